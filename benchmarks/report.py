"""The time to write a run's report, and its size, from one bias to five hundred.

    python -m benchmarks.report

Each run holds two methods' results at 201 S-parameter and 41 noise frequencies. The time is
the processor time of the whole `labnoise report` command, start-up included (on Windows, the
elapsed time). Storing the largest run takes a minute or two.
"""

import os
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

from labnoise.store import add_results, save_measurement
from tests.report.samples import measured, sweep


def clock() -> float:
    times = os.times()
    return time.perf_counter() if os.name == "nt" else times.children_user + times.children_system


def main() -> None:
    for gates, drains in ((1, 1), (6, 4), (25, 20)):
        with tempfile.TemporaryDirectory() as folder:
            run, points = Path(folder) / "run.h5", [*measured().points] * (gates * drains)
            save_measurement(run, replace(measured(), points=points))
            for method in ("output-power", "f50"):
                add_results(run, sweep(gates, drains, method))
            began = clock()
            command = [sys.executable, "-m", "labnoise", "report", str(run)]
            subprocess.run(command, check=True, capture_output=True)
            seconds = clock() - began
            megabytes = run.with_suffix(".html").stat().st_size / 1e6
            print(f"{len(points):4d} biases  {seconds:5.1f} s  {megabytes:5.1f} MB", flush=True)


if __name__ == "__main__":
    main()
