"""What a run would do, found without touching an instrument."""

from __future__ import annotations

import shutil
import time
from dataclasses import dataclass
from pathlib import Path

from labnoise.drivers.roles import SystemClock
from labnoise.errors import InputError
from labnoise.notices.station import DISK_NEARLY_FULL
from labnoise.sequences.bench import opened
from labnoise.sequences.calibrate.job import Job
from labnoise.sequences.calibrate.saved import calibration_path, load_calibration, review
from labnoise.sequences.config.bench_file import BenchFile
from labnoise.sequences.run.estimate import disk_bytes, run_time_s
from labnoise.sequences.run.plan import NullOperator, RunPlan
from labnoise.sequences.run.runner import load_device
from labnoise.station.notify import missing_program
from labnoise.store.summary import describe_duration


@dataclass(frozen=True)
class RunEstimate:
    """The fields of `--dry-run --json`. `time_s` leaves out any calibration."""

    points_total: int
    time_s: float
    disk_bytes: int
    simulated: bool
    calibration: str  # "saved", "needed" or "unused"
    cable_moves: int
    warnings: list[str]

    def describe(self) -> str:
        biases = f"{self.points_total} bias" + "es" * (self.points_total != 1)
        words = [
            f"{biases} on a {'simulated' if self.simulated else 'real'} bench: about "
            f"{describe_duration(self.time_s)} of bench time and {self.disk_bytes / 1e6:.3g} MB."
        ]
        if self.calibration == "needed":
            words.append("The bench will be calibrated first.")
        if self.cable_moves:
            words.append(f"Cable or load changes by hand: {self.cable_moves}.")
        return " ".join(words)


def estimate_run(plan: RunPlan, bench: BenchFile, out: Path | None) -> RunEstimate:
    """Raises InputError for a file that cannot be read or an unsuitable calibration."""
    warnings = list(plan.warnings)
    load_device(plan, warnings)
    if bench.config.simulation is not None:
        from labnoise.station.simulated_rack import marked

        bench = marked(bench)
    if out is not None and out.resolve() == calibration_path(bench).resolve():
        raise InputError(f"{out} is where {bench.path} keeps its calibration. Choose another name.")
    calibration = _calibration(plan, bench, warnings) if plan.uses_calibration else "unused"
    if problem := missing_program(plan.file):
        warnings.append(problem)
    needed = disk_bytes(plan)
    folder = next(place for place in (out or plan.file.path).resolve().parents if place.exists())
    if needed > (free := shutil.disk_usage(folder).free):
        text = f"{folder} has only {free / 1e6:.3g} MB free of {needed / 1e6:.3g} needed."
        warnings.append(DISK_NEARLY_FULL(text))
    return RunEstimate(
        len(plan.setpoints),
        run_time_s(plan, bench),
        needed,
        bench.config.simulation is not None,
        calibration,
        plan.cable_moves,
        warnings,
    )


def _calibration(plan: RunPlan, bench: BenchFile, warnings: list[str]) -> str:
    if (calibration := load_calibration(bench)) is not None:
        warnings += review(bench, calibration, plan.needs, time.time())
        return "saved"
    with opened(bench, SystemClock(), NullOperator()) as offline:
        Job(offline, plan.needs)  # reads the calibration's files, and checks their bands
    return "needed"
