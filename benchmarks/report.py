"""The time to write a run's report, and its size, from one bias to five hundred.

    python -m benchmarks.report

Each run holds two methods' results at 201 S-parameter and 41 noise frequencies. The time is
that of the whole `labnoise report` command, start-up included.
"""

import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

from labnoise.store import add_results, save_measurement
from tests.report.samples import measured, sweep


def main() -> None:
    for gates, drains in ((1, 1), (6, 4), (25, 20)):
        with tempfile.TemporaryDirectory() as folder:
            run, points = Path(folder) / "run.h5", [*measured().points] * (gates * drains)
            save_measurement(run, replace(measured(), points=points))
            for method in ("output-power", "f50"):
                add_results(run, sweep(gates, drains, method))
            began = time.perf_counter()
            command = [sys.executable, "-m", "labnoise", "report", str(run)]
            subprocess.run(command, check=True, capture_output=True)
            seconds = time.perf_counter() - began
            megabytes = run.with_suffix(".html").stat().st_size / 1e6
            print(f"{len(points):4d} biases  {seconds:5.1f} s  {megabytes:5.1f} MB")


if __name__ == "__main__":
    main()
