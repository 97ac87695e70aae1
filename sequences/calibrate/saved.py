"""The saved calibration of a bench, and whether it serves a run. No instrument is touched."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from labnoise.calibration.record import Calibration, Needs
from labnoise.errors import InputError
from labnoise.sequences.calibrate.example_enr import require_own_enr
from labnoise.sequences.calibrate.inputs import facts, read_given
from labnoise.sequences.config.bench_file import BenchFile
from labnoise.sequences.hints import command
from labnoise.store import load_record, save_record

_KIND = "calibration"


def calibration_path(file: BenchFile) -> Path:
    return file.folder / file.config.calibration.file


def load_calibration(file: BenchFile) -> Calibration | None:
    """None if the bench has never been calibrated."""
    path = calibration_path(file)
    if not path.exists():
        return None
    # The first format holds no passband. `review` makes sure that the bench's is unchanged.
    return replace(load_record(path, Calibration, _KIND), passband=file.config.passband)


def save_calibration(file: BenchFile, calibration: Calibration) -> None:
    save_record(calibration_path(file), calibration, _KIND)


def review(
    file: BenchFile, calibration: Calibration, needs: Needs, now_s: float, *, resuming: bool = False
) -> list[str]:
    """Warnings for a run that uses `calibration`. Raises InputError if it cannot."""
    given = read_given(file)
    if not resuming:  # a run that has begun is worth finishing, whatever its ENR table
        require_own_enr(file, given.enr)
    refuse(file, calibration, calibration.refusals(needs, facts(file, given)))
    return calibration.cautions(needs, now_s, file.config.calibration.max_age_days)


def refuse(file: BenchFile, calibration: Calibration, reasons: Sequence[str]) -> None:
    if reasons:
        again = command("calibrate", "--bench", file.path)
        raise InputError(
            f"The calibration of {calibration.date} in {calibration_path(file)} cannot be used. "
            f"{' '.join(reasons)} To calibrate again: {again} "
            "(add --recipe RECIPE to cover that recipe's frequencies, or --only receiver to keep "
            "the other steps that still hold)."
        )
