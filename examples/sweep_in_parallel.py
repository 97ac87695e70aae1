"""Measure a sweep on the simulated bench, then extract it again on all cores."""

import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import labnoise
import labnoise.cli


def main(folder: Path) -> None:
    labnoise.cli.main(["init", str(folder)])  # a simulated bench, and two recipes
    run = folder / "run.h5"
    labnoise.measure(folder / "sweep.toml", bench=folder / "bench.toml", out=run, yes=True)
    with ProcessPoolExecutor() as pool:
        results = labnoise.extract_from(run, executor=pool)
    usable = [point for point in results.points if point.verdict != "failed"]
    best = min(usable, key=lambda point: point.noise.nfmin_db.mean())
    ids_ma = best.bias.ids_a * 1e3
    print(f"Quietest of {len(usable)}: Vds {best.bias.vds_v:.2f} V, {ids_ma:.1f} mA")


if __name__ == "__main__":  # needed wherever processes are started by spawning, as on Windows
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
