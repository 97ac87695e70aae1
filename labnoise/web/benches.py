"""What the page says before a run: the instruments' state, the calibration's, and the estimate."""

from __future__ import annotations

import json
import subprocess
import tempfile
import threading
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any, Literal

from labnoise.calibration.record import Needs
from labnoise.drivers.config import MANUAL
from labnoise.errors import InputError
from labnoise.sequences.calibrate.saved import calibration_path, load_calibration, review
from labnoise.sequences.config.bench_file import BenchFile, load_bench
from labnoise.station.ending import read_ending
from labnoise.station.simulated_rack import marked
from labnoise.web import jobs
from labnoise.web.parts_list import ROLES

_ESTIMATE_S = 120
_DAY_S = 86400
_estimating = threading.Lock()


@dataclass(frozen=True)
class InstrumentRow:
    role: str
    model: str
    address: str
    state: Literal["in use", "ok", "fault", "by hand", "not checked"]
    detail: str = ""


def instrument_rows(
    bench: BenchFile, in_use: Mapping[str, str], check: jobs.Outcome | None
) -> list[InstrumentRow]:
    """`in_use` are the identities from work in progress, which are newer than any check."""
    checked = {found["name"]: found for found in _findings(check)}
    rows = []
    for name, table in bench.config.instrument_tables().items():
        where = (ROLES.get(name, name), table.model, table.address or "")
        if table.model == MANUAL:
            rows.append(InstrumentRow(*where, "by hand"))
        elif name in in_use:
            rows.append(InstrumentRow(*where, "in use", in_use[name]))
        elif found := checked.get(name):
            detail = " · ".join(filter(None, (found["message"], found["identity"])))
            rows.append(InstrumentRow(*where, "ok" if found["ok"] else "fault", detail))
        else:
            rows.append(InstrumentRow(*where, "not checked"))
    return rows


def _findings(check: jobs.Outcome | None) -> list[dict[str, Any]]:
    """What `check --json` printed, among its other lines."""
    for line in check.lines if check else ():
        with suppress(ValueError, KeyError):
            if line.startswith("{"):
                return list(json.loads(line)["instruments"])
    return []


@dataclass(frozen=True)
class CalibrationState:
    """`made_s` is when the oldest step that drifts was made; None if there is no calibration."""

    made_s: float | None = None
    max_age_days: float = 0.0
    problem: str = ""  # why it cannot be used
    warnings: tuple[str, ...] = ()

    @property
    def age_s(self) -> float:
        """A simulated bench's clock can be ahead of the real one."""
        return max(time.time() - (self.made_s or 0.0), 0.0)

    @property
    def state(self) -> Literal["unusable", "none", "old", "ok"]:
        if self.problem:
            return "unusable"
        if self.made_s is None:
            return "none"
        return "old" if self.age_s > self.max_age_days * _DAY_S else "ok"


def calibration_state(bench: BenchFile) -> CalibrationState:
    """It is read again only when a file beside it, or beside the bench, changes."""
    places = {bench.folder, calibration_path(bench).parent}
    return _calibration_state(bench.path, frozenset(_stamp(one) for one in places if one.is_dir()))


@lru_cache(maxsize=32)
def _calibration_state(path: Path, stamp: object) -> CalibrationState:
    bench = load_bench(path)
    made_s = None
    try:
        if (calibration := load_calibration(bench)) is None:
            return CalibrationState()
        made_s = calibration.created_s
        bench = bench if bench.config.simulation is None else marked(bench)
        warnings = review(bench, calibration, Needs(), made_s)  # `state` judges its age
    except InputError as error:
        return CalibrationState(made_s, problem=str(error))
    return CalibrationState(made_s, bench.config.calibration.max_age_days, "", tuple(warnings))


def estimate(bench: Path, recipe: Path) -> dict[str, Any]:
    """What `run --dry-run --json` says, asked again only when a file beside either changes."""
    with _estimating:
        found = _dry_run(bench, recipe, _stamp(bench.parent) | _stamp(recipe.parent))
    if isinstance(found, str):
        raise InputError(found)
    return found


def _stamp(folder: Path) -> frozenset[tuple[str, int]]:
    stamps = []
    for path in folder.iterdir():
        with suppress(OSError):
            if path.is_file() and path.suffix != ".log":
                stamps.append((path.name, path.stat().st_mtime_ns))
    return frozenset(stamps)


@lru_cache(maxsize=32)
def _dry_run(bench: Path, recipe: Path, stamp: object) -> dict[str, Any] | str:
    with tempfile.TemporaryDirectory(prefix="labnoise-") as folder:
        ending_path = Path(folder) / "ending"
        try:
            done = subprocess.run(
                jobs.command_line(["run", recipe, "--bench", bench, "--dry-run", "--json"]),
                stdin=subprocess.DEVNULL,
                capture_output=True,
                encoding="utf-8",
                env=jobs.environment(ending_path),
                timeout=_ESTIMATE_S,
            )
        except subprocess.TimeoutExpired:
            raise InputError(f"The estimate took more than {_ESTIMATE_S} s.") from None
        ending = read_ending(ending_path)
    if done.returncode:
        return ending.message if ending else done.stderr or "The dry run failed."
    return dict(json.loads(done.stdout))
