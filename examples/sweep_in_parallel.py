"""Measure a sweep on the simulated bench from a script, then extract it again on all cores."""

import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import labnoise


def command(*words: str, cwd: str) -> None:
    line = [sys.executable, "-m", "labnoise", *words]
    subprocess.run(line, cwd=cwd, check=True, stdout=subprocess.DEVNULL)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        command("init", ".", cwd=folder)
        command(
            "run", "sweep.toml", "--bench", "bench.toml", "--out", "run.h5", "--yes", cwd=folder
        )
        with ProcessPoolExecutor() as pool:
            results = labnoise.extract_from(Path(folder) / "run.h5", executor=pool)
    measured = [point for point in results.points if point.noise is not None]
    best = min(measured, key=lambda point: point.noise.nfmin_db.mean())
    print(
        f"Quietest of {len(measured)}: Vds {best.bias.vds_v:.2f} V, {best.bias.ids_a * 1e3:.1f} mA"
    )


if __name__ == "__main__":  # needed wherever processes are started by spawning, as on Windows
    main()
