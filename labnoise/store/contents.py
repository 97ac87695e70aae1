"""What a run holds besides its Measurement and Results. These field names are the file format."""

from __future__ import annotations

import platform
import uuid
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import cache
from typing import Any, Literal

from labnoise.twoport import FloatArray

# "interrupted" is never stored: it is a run left "running" by a process that has died.
State = Literal["running", "paused", "stopped", "failed", "finished", "interrupted"]


def now() -> datetime:
    return datetime.now(UTC)


@cache
def software_versions() -> dict[str, str]:
    from importlib.metadata import version

    found = {name: version(name) for name in ("labnoise", "numpy", "scipy", "h5py", "pyvisa")}
    return {**found, "python": platform.python_version(), "system": platform.system()}


@dataclass(frozen=True, kw_only=True)
class RunInfo:
    """What is known when a run starts.

    `instruments` maps each role to the instrument's identity. `summary_freq_hz` is where the
    summary compares the biases. `details` holds any other JSON values.
    """

    points_total: int
    recipe_text: str = ""
    recipe_path: str = ""
    bench_text: str = ""
    bench_path: str = ""
    imported_from: str = ""
    instruments: Mapping[str, str] = field(default_factory=dict)
    summary_freq_hz: float | None = None
    details: Mapping[str, Any] = field(default_factory=dict)
    started: datetime = field(default_factory=now)
    versions: Mapping[str, str] = field(default_factory=software_versions)
    run_id: str = field(default_factory=lambda: uuid.uuid4().hex)


@dataclass(frozen=True)
class Status:
    """A run's state, and why. `bench_time_s` is the instruments' time so far."""

    state: State
    reason: str = ""
    bench_time_s: float | None = None
    time: datetime = field(default_factory=now)


@dataclass(frozen=True)
class Event:
    """Something worth knowing in the morning: a retry, a compliance trip, a skipped state."""

    kind: str
    message: str
    point: int | None = None
    bench_time_s: float | None = None
    time: datetime = field(default_factory=now)


@dataclass(frozen=True)
class PointLog:
    """When a bias point was stored, and any JSON values that its sequence keeps with it."""

    bench_time_s: float | None = None
    details: Mapping[str, Any] = field(default_factory=dict)
    time: datetime = field(default_factory=now)


@dataclass(frozen=True)
class Mark:
    """Warnings about a point that arose after it was stored. `resume` measures it again."""

    warnings: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class IvCurve:
    """One DC curve: a row per step, as measured, at one gate setting."""

    vgs_setpoint_v: float
    vgs_v: FloatArray
    vds_v: FloatArray
    ids_a: FloatArray
    igs_a: FloatArray | None = None
    warnings: tuple[str, ...] = ()
    igs_setpoint_a: float | None = None  # a bipolar's base current; `vgs_setpoint_v` is then NaN


@dataclass(frozen=True, eq=False)
class DriftReading:
    """A periodic reference reading, and the change of receiver gain that it shows.

    `tilt_db` is the change at the top of the noise band less the change at the bottom.
    """

    bench_time_s: float
    freq_hz: FloatArray
    power_db: FloatArray
    drift_db: float
    drift_db_u: float | None = None
    next_point: int | None = None
    time: datetime = field(default_factory=now)
    tilt_db: float = 0.0


@dataclass(frozen=True)
class Extraction:
    """One method applied to the run. `number` counts from 1, in the order they were added."""

    number: int
    method: str
    options: Mapping[str, Any] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    versions: Mapping[str, str] = field(default_factory=software_versions)
    time: datetime = field(default_factory=now)
