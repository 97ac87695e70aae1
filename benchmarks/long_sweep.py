"""Time per point and peak memory of a short and a long sweep, and the software's share of time.

    python -m benchmarks.long_sweep [--biases 200 2000]

Each is the `sweep.toml` of `labnoise init` with more biases, run by the real command. The
simulators share its process, so their work counts against labnoise. It needs Linux.
"""

import argparse
import json
import os
import re
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from labnoise.cli.init import write_examples
from labnoise.store import Run

_DRAIN_VOLTAGES = 4  # in sweep.toml


@dataclass(frozen=True)
class Figures:
    biases: int
    point_s: float  # from the first point stored to the last
    whole_s: float  # with start-up, calibration and the final merge
    cpu_s: float
    peak_mb: float
    file_mb: float
    bench_s: float


def measure(folder: Path, biases: int) -> Figures:
    write_examples(folder)
    recipe = folder / "sweep.toml"
    gate_v = np.linspace(-0.7, -0.2, biases // _DRAIN_VOLTAGES).round(5).tolist()
    text = re.sub(r"(?m)^vgs_v = .*", f"vgs_v = {gate_v}", recipe.read_text("utf-8"), count=1)
    recipe.write_text(text, "utf-8")
    words = ["run", "sweep.toml", "--bench", "bench.toml", "--out", "run.h5", "--yes", "--json"]
    started = time.perf_counter()
    command = [sys.executable, "-m", "labnoise", *words]
    with subprocess.Popen(
        command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    ) as process:
        events = map(json.loads, process.stdout)
        stored = [time.perf_counter() for event in events if event["event"] == "point"]
        _, status, usage = os.wait4(process.pid, 0)
    whole_s = time.perf_counter() - started
    if status:
        raise SystemExit((folder / "run.h5.log").read_text("utf-8")[-2000:])
    return Figures(
        len(stored),
        (stored[-1] - stored[0]) / (len(stored) - 1),
        whole_s,
        usage.ru_utime + usage.ru_stime,
        usage.ru_maxrss / 1024,
        (folder / "run.h5").stat().st_size / 1e6,
        Run(folder / "run.h5").status.bench_time_s,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--biases", type=int, nargs=2, default=[200, 2000])
    found = []
    print("biases  ms/point  whole s   CPU s  peak MB  file MB  bench h  software's share")
    for biases in parser.parse_args().biases:
        with tempfile.TemporaryDirectory() as folder:
            found.append(one := measure(Path(folder), biases))
        print(
            f"{one.biases:6}{one.point_s * 1e3:10.1f}{one.whole_s:9.1f}{one.cpu_s:8.1f}"
            f"{one.peak_mb:9.0f}{one.file_mb:9.0f}{one.bench_s / 3600:9.1f}"
            f"{100 * one.whole_s / one.bench_s:16.2f} %",
            flush=True,
        )
    short, long = found
    print(f"Time per point, long over short: {long.point_s / short.point_s:.2f}")
    print(f"Peak memory, long over short: {long.peak_mb / short.peak_mb:.2f}")


if __name__ == "__main__":
    main()
