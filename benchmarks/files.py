"""What a long sweep costs to export and to read back, and how soon an oversized file is refused.

Run as `python -m benchmarks.files`. Times are processor time.
"""

import tempfile
import time
import tracemalloc
from dataclasses import replace
from pathlib import Path

from labnoise.errors import InputError
from labnoise.extract.run import extract
from labnoise.formats import export, limits, load_measurement, read_networks
from labnoise.measurement import Bias
from labnoise.results import Results

MANIFEST = Path(__file__).parents[1] / "tests/data/reference/x350/noisy/measurement.toml"
BIASES = 1000


def sweep() -> Results:
    results = extract(load_measurement(MANIFEST), "output-power")
    biases = (Bias(vgs_v=-0.02 * (k % 50), vds_v=1 + 0.1 * (k // 50)) for k in range(BIASES))
    return replace(results, points=[replace(results.points[0], bias=bias) for bias in biases])


def exports(folder: Path) -> None:
    results = sweep()
    for name in ("touchstone", "mdif", "csv"):
        start = time.process_time()
        summary, *files = export(results, folder, name).files
        written = time.process_time()
        count = sum(len(read_networks(path)) for path in files)
        print(
            f"{name}: {count} biases written in {written - start:.1f} s, "
            f"read in {time.process_time() - written:.1f} s"
        )
    tracemalloc.start()
    export(results, folder, ())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    print(f"results.json: {summary.stat().st_size / 1e6:.1f} MB, {peak / 1e6:.1f} MB of memory")


def refusals(folder: Path) -> None:
    rows = "".join(f"{k} 0.1 0.2 0.3 0.4 0.5 0.6 0.7 0.8\n" for k in range(limits.MAX_POINTS * 5))
    (folder / "long.s2p").write_text("# MHz S RI R 50\n" + rows, encoding="ascii")
    with (folder / "large.s2p").open("wb") as stream:
        stream.truncate(limits.MAX_FILE_BYTES + 1)
    header = "point,f_mhz,s11_re,s11_im,s21_re,s21_im,s12_re,s12_im,s22_re,s22_im\n"
    numbered = (f"{k},{row.replace(' ', ',')}\n" for k, row in enumerate(rows.splitlines()))
    (folder / "long.csv").write_text(header + "".join(numbered), encoding="ascii")
    for name in ("long.s2p", "long.csv", "large.s2p"):
        start = time.process_time()
        try:
            read_networks(folder / name)
        except InputError:
            print(f"{name}: refused in {time.process_time() - start:.1f} s")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        exports(Path(scratch))
        refusals(Path(scratch))
