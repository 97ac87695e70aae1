"""Extraction speed, side by side with the script a user would write.

python -m benchmarks.speed [--biases 1000]
"""

from __future__ import annotations

import argparse
import json
import shutil
import subprocess
import sys
import sysconfig
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline
from threadpoolctl import threadpool_limits

from benchmarks import baseline
from benchmarks.random_benches import THREE_LOADS, RandomBench
from benchmarks.random_devices import Transistor, random_transistor
from labnoise import (
    Bias,
    BiasPoint,
    ErrorSizes,
    Measurement,
    PointResult,
    extract_from,
    load,
    store,
)
from labnoise.twoport import FloatArray

REFERENCE = Path(__file__).parents[1] / "tests" / "data" / "reference"
COMMAND = str(Path(sysconfig.get_path("scripts")) / "labnoise")


def median_ms(work: Callable[[], object], repeats: int = 7) -> float:
    work()
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return 1e3 * float(np.median(times))


def elements_of(case: str) -> dict[str, float]:
    return json.loads((REFERENCE / case / "truth.json").read_text(encoding="utf-8"))["elements"]


def sweep(biases: int) -> tuple[Measurement, list[Transistor]]:
    """The x350 circuit on a random bench, its gate swept in 25 steps at each drain voltage."""
    elements, bench = elements_of("x350"), RandomBench(0, (2e9, 22e9), ErrorSizes())
    gammas, path = bench.path(THREE_LOADS)
    points, devices = [], []
    for index in range(biases):
        gate, drain = index % 25 / 24, index // 25 % 40 / 39
        scales = {"gm": 0.6 + 0.6 * gate, "Cgs": 0.85 + 0.25 * gate, "Cgd": 1.1 - 0.3 * drain}
        scales["Rds"] = 1.1 - 0.3 * gate + 0.3 * drain
        moved = {name: value * scales.get(name, 1) for name, value in elements.items()}
        devices.append(
            Transistor("x350", False, (2e9, 22e9), moved, "prc", 0.9 + gate / 2, 0.27, 0.24)
        )
        bias = Bias(vgs_setpoint_v=-0.6 + 0.5 * gate, vds_setpoint_v=1 + 2 * drain)
        points.append(replace(bench.point(devices[-1], gammas, spikes=index % 3), bias=bias))
    return Measurement(points, path=path, ambient_k=bench.known_ambient_k), devices


def _row(label: str, ours_ms: float, theirs_ms: float) -> None:
    print(f"| {label} | {ours_ms:.1f} | {theirs_ms:.0f} | {theirs_ms / ours_ms:.1f} |")


def _spikes(result: PointResult) -> NDArray[np.bool_]:
    assert result.residuals is not None
    return result.residuals.rejected


def first_point(case: str) -> None:
    measurement, near = load(REFERENCE / case / "noisy" / "measurement.toml"), elements_of(case)
    spikes = _spikes(extract_from(measurement).points[0])
    _row(
        f"First point, {case}, with its cold-FET data",
        median_ms(lambda: extract_from(measurement)),
        median_ms(lambda: baseline.fit(measurement, measurement.points[0], near, spikes)),
    )


def point_in_sweep() -> None:
    measurement, devices = sweep(101)
    first = replace(measurement, points=measurement.points[:1])
    ours_ms = median_ms(lambda: extract_from(measurement), 3) - median_ms(
        lambda: extract_from(first)
    )
    some = list(zip(measurement.points, devices, extract_from(measurement).points, strict=True))[
        ::7
    ]

    def by_baseline(point: BiasPoint, device: Transistor, ours: PointResult) -> FloatArray:
        return baseline.fit(measurement, point, device.elements, _spikes(ours))

    theirs_ms = [median_ms(partial(by_baseline, *each), 1) for each in some]
    _row("A point in a sweep, against the baseline's mean", ours_ms / 100, np.mean(theirs_ms))
    _row("The same, against its median", ours_ms / 100, np.median(theirs_ms))


def accuracy(trials: int = 60) -> None:
    """Both fits on random dies and benches, the baseline starting 5 % from the true circuit."""
    errors = []
    for seed in range(trials):
        device = random_transistor(np.random.default_rng(seed))
        if device.packaged:
            continue
        trial = RandomBench(seed, device.band_hz, ErrorSizes()).trial(device)
        point, ours = trial.measurement.points[0], extract_from(trial.measurement).points[0]
        assert ours.noise is not None
        with np.errstate(invalid="ignore"):
            theirs = baseline.fit(trial.measurement, point, device.elements, _spikes(ours))
        errors.append(np.array([ours.noise.nfmin_db, theirs]) - trial.truth.nfmin_db)
    rms_db = np.sqrt(np.mean(np.square(errors), axis=2))
    answered = np.isfinite(rms_db[:, 1])
    ours_db, theirs_db = np.median(rms_db[answered], axis=0)
    print(
        f"\nMedian NFmin error on {answered.sum()} random dies: {ours_db:.3f} dB; baseline "
        f"{theirs_db:.3f} dB, with no physical answer on {(~answered).sum()} more"
    )


def whole_command(biases: int) -> None:
    """`labnoise extract` on a stored run: reading, extracting, exporting and storing.

    It is set against the extraction alone, on one core; and `labnoise show` follows it.
    """
    measurement = sweep(biases)[0]
    start = time.perf_counter()
    extract_from(measurement)
    alone_s = time.perf_counter() - start
    with tempfile.TemporaryDirectory() as folder:
        run = Path(folder) / "run.h5"
        store.save_measurement(run, measurement)
        words = [COMMAND, "extract", str(run), "--out", str(Path(folder) / "out")]
        seconds, memory = _watched(words, _resident_kb)
        show = partial(subprocess.run, [COMMAND, "show", str(run)], capture_output=True, check=True)
        show_ms = median_ms(show, 5)
    print(f"labnoise extract, {biases} biases: {seconds:.1f} s, {memory}")
    print(f"  the extraction alone, on one core: {alone_s:.1f} s; labnoise show: {show_ms:.0f} ms")


def many_frequencies(count: int = 410) -> None:
    """The peak memory of `labnoise extract` on one bias: x350's readings on a finer grid."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(shutil.copytree(REFERENCE / "x350" / "exact", Path(scratch) / "x350"))
        for path in (folder / "readings.csv", folder / "receiver_cal.csv"):
            header = path.read_text(encoding="ascii").partition("\n")[0]
            table = np.loadtxt(path, delimiter=",", skiprows=1)
            ghz = np.linspace(table[0, 0], table[-1, 0], count)
            levels_db = CubicSpline(table[:, 0], table[:, 1:])(ghz)
            levels_db += np.random.default_rng(0).normal(0, 0.02, levels_db.shape)
            rows = np.column_stack([ghz, levels_db])
            np.savetxt(path, rows, delimiter=",", header=header, comments="")
        _, memory = _watched([COMMAND, "extract", str(folder / "measurement.toml")], _peak_kb)
    print(f"labnoise extract, one bias of {count} frequencies: {memory}")


def _watched(words: list[str], memory_kb: Callable[[int], int]) -> tuple[float, str]:
    """A command's time in seconds, and its peak memory in words."""
    start = time.perf_counter()
    peak_kb = 0
    with subprocess.Popen(words, stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            peak_kb = max(peak_kb, memory_kb(process.pid))
            time.sleep(0.1)
    if process.returncode:
        raise SystemExit("labnoise extract failed")
    memory = f"{peak_kb / 1024:.0f} MB in all processes" if peak_kb else "memory not measured"
    return time.perf_counter() - start, memory


def _peak_kb(pid: int) -> int:
    """The most that one process has held so far, on Linux; 0 elsewhere."""
    try:
        status = Path(f"/proc/{pid}/status").read_text(encoding="ascii").split()
        return int(status[status.index("VmHWM:") + 1])
    except (OSError, ValueError):
        return 0


def _resident_kb(pid: int) -> int:
    """Of a process and its children, on Linux; 0 elsewhere."""
    try:
        status = Path(f"/proc/{pid}/status").read_text(encoding="ascii").split()
        children = Path(f"/proc/{pid}/task/{pid}/children").read_text(encoding="ascii").split()
        return int(status[status.index("VmRSS:") + 1]) + sum(_resident_kb(int(c)) for c in children)
    except (OSError, ValueError):
        return 0


def start_up() -> None:
    ours_ms, numpy_ms = (
        median_ms(lambda words=words: subprocess.run(words, capture_output=True, check=True), 15)
        for words in ([COMMAND, "--help"], [sys.executable, "-c", "import numpy"])
    )
    print(f"labnoise --help: {ours_ms:.0f} ms; importing NumPy: {numpy_ms:.0f} ms")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--biases", type=int, default=1000)
    biases = parser.parse_args().biases
    print("| | labnoise, ms | Baseline, ms | Times faster |\n|---|---|---|---|")
    with threadpool_limits(1):  # which is also the baseline's fastest setting
        first_point("tsc4x15")
        first_point("x350")
        point_in_sweep()
        accuracy()
    for count in (biases // 4, biases // 2, biases):
        whole_command(count)
    many_frequencies()
    start_up()


if __name__ == "__main__":
    main()
