"""The store's cost per bias point, for a short run and a long one.

    python -m benchmarks.store

Each point has 201 S-parameter and 41 noise frequencies, and a result with a ten-part budget.
Times are processor time, which leaves out waiting for the disk. Windows gives neither the peak
memory nor the time of `show`.
"""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from pathlib import Path

from labnoise.results import Results
from labnoise.store import Run, add_results
from tests.store.samples import point, result, start


def show(path: Path, *flags: str) -> None:
    command = [sys.executable, "-m", "labnoise", "show", str(path), *flags]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)


def measure(count: int) -> dict[str, float]:
    figures = {}

    @contextmanager
    def timed(name: str, per: int = count) -> Iterator[None]:
        began = sum(os.times()[:4])
        yield
        figures[name] = (sum(os.times()[:4]) - began) * 1e3 / per

    raw, extracted = point(0), result(0)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "run.h5"
        with start(path, total=count) as writer:
            with timed("write a point (ms)"):
                for index in range(count):
                    writer.add_point(index, raw)
            number = writer.begin_extraction("output-power")
            with timed("write a result (ms)"):
                for index in range(count):
                    writer.add_result(number, index, extracted)
            with timed("show --json, unfinished run (ms)", per=1):
                show(path, "--json")
            with timed("show, unfinished run (ms)", per=1):
                show(path)
            with timed("merge and verify, per bias (ms)"):
                writer.finish()
        with timed("show, finished run (ms)", per=1):
            show(path)
        with timed("read a point (ms)"):
            for _ in Run(path).measurement().points:
                pass
        figures["file size per bias (kB)"] = path.stat().st_size / count / 1e3
        with timed("add an extraction, per bias (ms)"):
            add_results(path, Results("f50", [extracted] * count))
    if sys.platform != "win32":
        import resource

        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        figures["peak memory (MB)"] = peak / (1e6 if sys.platform == "darwin" else 1e3)
    return figures


def main() -> None:
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        short, long = pool.map(measure, (200, 1000))
    print("| | 200 biases | 1,000 biases |\n|---|---|---|")
    for name in short:
        print(f"| {name} | {short[name]:.1f} | {long[name]:.1f} |")


if __name__ == "__main__":
    main()
