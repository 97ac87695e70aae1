"""Read a run, finished or not, while it is written or merged."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from typing import Generic, TypeVar, overload

from labnoise.errors import InputError
from labnoise.measurement import BiasPoint, ColdFet, Measurement
from labnoise.notices.files import RUN_DAMAGED, RUN_INCOMPLETE
from labnoise.results import PointResult, Results
from labnoise.store import briefs, codec, layout
from labnoise.store.contents import (
    DriftReading,
    Event,
    Extraction,
    IvCurve,
    Mark,
    PointLog,
    RunInfo,
    Status,
)
from labnoise.store.parts import DamagedError, Units, parts_folder, writer_lock

T = TypeVar("T")
Point = TypeVar("Point", BiasPoint, PointResult)

_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
# How far a method stands behind those that measure the noise: these model it, or give none.
_BEHIND = {"han-lee": 1, "temperatures": 1, "small-signal": 2}


class Lazy(Sequence[T], Generic[T]):
    """A sequence that loads each item when asked for it, and keeps none."""

    def __init__(self, load: Callable[[int], T], indices: Sequence[int]) -> None:
        self._load = load
        self._indices = indices

    def __len__(self) -> int:
        return len(self._indices)

    def __iter__(self) -> Iterator[T]:
        return map(self._load, self._indices)

    @overload
    def __getitem__(self, at: int) -> T: ...
    @overload
    def __getitem__(self, at: slice) -> Lazy[T]: ...
    def __getitem__(self, at: int | slice) -> T | Lazy[T]:
        if isinstance(at, slice):
            return Lazy(self._load, self._indices[at])
        return self._load(self._indices[at])


class Run:
    """A run as it stood when opened; open it again to see later points. Nothing needs closing.

    Points are known by their index in the recipe, from 0. With `verify`, the raw data's
    checksums are checked now, and a damaged point counts as not yet measured.
    """

    def __init__(self, path: str | os.PathLike[str], *, verify: bool = True) -> None:
        self.path = Path(path)
        # Asked on both sides of the listing, so that a run just starting or just ending is
        # not taken for one that died.
        lock = writer_lock(self.path.resolve())
        self._live = lock.is_held()
        self._units = units = Units(self.path.resolve() if self.path.is_symlink() else self.path)
        self._live = self._live or lock.is_held()
        raw = [key for key in units.loose if not layout.is_result(key)]
        units.verify_parts(raw if verify else units.loose & {layout.INFO, layout.SETUP})
        if verify:
            units.verify_merged(results=False)
        self.info = self._load(layout.INFO, RunInfo)
        self._require_own_parts()

    def _require_own_parts(self) -> None:
        units = self._units
        if layout.INFO in units.loose and layout.INFO in units.merged:
            with suppress(DamagedError):
                if units.read_merged(layout.INFO)["run_id"] != self.info.run_id:
                    raise InputError(
                        f"{parts_folder(self.path)} belongs to another run than {self.path}. "
                        "Rename one of them."
                    )

    def _load(self, key: str, cls: type[T]) -> T:
        return codec.decode(self._units.read(key), cls)

    def _numbered(self, group: str, cls: type[T], index: int) -> T:
        return self._load(layout.key(group, index), cls)

    def _all(self, group: str, cls: type[T]) -> Lazy[T]:
        return Lazy(partial(self._numbered, group, cls), self._units.indices(group))

    def _by_index(self, group: str, cls: type[T]) -> dict[int, T]:
        return {index: self._numbered(group, cls, index) for index in self._units.indices(group)}

    @property
    def status(self) -> Status:
        """The present state, and why the run stopped."""
        status = Status("running", time=self.info.started)
        for index in reversed(self._units.indices(layout.STATUS)):
            with suppress(DamagedError):
                status = self._numbered(layout.STATUS, Status, index)
                break
        if status.state in ("running", "paused") and not self._live:
            reason = (
                "Its process ended without a word: it was killed, the power failed, or its "
                "folder was out of reach."
            )
            if not parts_folder(self._units.path).is_dir():
                reason += f" If the run was copied, {parts_folder(self.path).name} must go with it."
            return replace(status, state="interrupted", reason=reason)
        if status.state == "finished" and self._units.loose and not self._live:
            unmerged = (
                f"Its data are still in {parts_folder(self.path).name}, perhaps because another "
                f"program had {self.path.name} open. 'labnoise resume' merges them."
            )
            return replace(status, reason=f"{status.reason} {unmerged}".strip())
        return status

    @property
    def status_history(self) -> Sequence[Status]:
        return self._all(layout.STATUS, Status)

    @property
    def damaged(self) -> list[str]:
        """The units that failed their checksum, such as "points/000012"."""
        return sorted(self._units.damaged)

    @property
    def done(self) -> list[int]:
        """The indices of the finished points, rising: the order of `measurement().points`."""
        return self._units.indices(layout.POINTS)

    @property
    def points_done(self) -> int:
        return self._units.count(layout.POINTS)

    def has_point(self, index: int) -> bool:
        return layout.key(layout.POINTS, index) in self._units

    def point(self, index: int) -> BiasPoint:
        return self._with_mark(self._numbered(layout.POINTS, BiasPoint, index), index)

    @property
    def marked(self) -> list[int]:
        """The indices of the points that came into doubt after they were stored."""
        return self._units.indices(layout.MARKS)

    def _with_mark(self, point: Point, index: int) -> Point:
        if layout.key(layout.MARKS, index) not in self._units:
            return point
        mark: Mark = self._numbered(layout.MARKS, Mark, index)
        return replace(point, warnings=tuple(dict.fromkeys((*mark.warnings, *point.warnings))))

    def point_log(self, index: int) -> PointLog:
        tree = self._units.read(layout.key(layout.POINTS, index), only={"log"})
        return codec.decode(tree["log"], PointLog)

    def first_pass(self, index: int) -> BiasPoint | None:
        """The half of a point that was measured before the cables moved, if there is one."""
        key = layout.key(layout.FIRST_PASS, index)
        return self._load(key, BiasPoint) if key in self._units else None

    @cached_property
    def setup(self) -> Measurement:
        """The measurement without its bias points and cold-FET data."""
        return self._load(layout.SETUP, Measurement)

    def measurement(self) -> Measurement:
        """Everything finished so far. Its points load when asked for."""
        warnings = [RUN_DAMAGED(f"{key} is damaged, and was left out.") for key in self.damaged]
        if (done := self.points_done) < self.info.points_total:
            text = f"The run has {done} of its {self.info.points_total} bias points."
            warnings.append(RUN_INCOMPLETE(text))
        return replace(
            self.setup,
            points=Lazy(self.point, self.done),
            cold_fet=tuple(self.cold_fet().values()),
            warnings=(*self.setup.warnings, *warnings),
        )

    def cold_fet(self) -> dict[int, ColdFet]:
        return self._by_index(layout.COLD_FET, ColdFet)

    def iv_curves(self) -> dict[int, IvCurve]:
        return self._by_index(layout.IV_CURVES, IvCurve)

    def drift(self) -> Sequence[DriftReading]:
        return self._all(layout.DRIFT, DriftReading)

    def events(self) -> Sequence[Event]:
        return self._all(layout.EVENTS, Event)

    def record(self, name: str, cls: type[T]) -> T | None:
        """A dataclass stored under `name`, such as "calibration"; None if there is none."""
        key = layout.record_key(name)
        return self._load(key, cls) if key in self._units else None

    def extractions(self) -> Sequence[Extraction]:
        """Oldest first."""
        return self._all(layout.EXTRACTIONS, Extraction)

    def extraction(self, method: str | None = None) -> Extraction | None:
        """The extraction to show, by `method` if given. Every view of a run asks here.

        It is the one that covers the most points; of those, the one that says most about the
        measured noise; and of those, the latest.
        """

        def rank(found: Extraction) -> tuple[int, int, int]:
            covered = self._units.count(layout.results_group(found.number))
            return min(covered, self.points_done), -_BEHIND.get(found.method, 0), found.number

        candidates = [found for found in self.extractions() if method in (None, found.method)]
        return max(candidates, key=rank, default=None)

    def has_result(self, extraction: int, index: int) -> bool:
        return layout.key(layout.results_group(extraction), index) in self._units

    def result(self, extraction: int, index: int, *, brief: bool = False) -> PointResult:
        """One point's result; a missing or damaged one comes back as a `failure`.

        `brief` is several times faster: it leaves out S-parameters, budget, residuals, plots.
        """
        failure = "Not extracted yet."
        if self.has_result(extraction, index):
            key = layout.key(layout.results_group(extraction), index)
            try:
                tree = self._units.read(key, briefs.RESULT_MEMBERS if brief else None)
                return self._with_mark(codec.decode(tree, PointResult), index)
            except DamagedError:
                self._units.damaged.add(key)
                failure = "The stored result is damaged: extract it again."
        with suppress(DamagedError):
            known = self._units.read(layout.key(layout.POINTS, index), only={"name", "bias"})
            return replace(codec.decode(known, PointResult), failure=failure)
        return PointResult(failure="The stored point is damaged: resume the run.")

    def two_ports(self, extraction: int) -> Sequence[PointResult]:
        """The S-parameters and noise parameters alone, for each finished point. They load fast."""
        return Lazy(partial(self.two_port, extraction), self.done)

    def two_port(self, extraction: int, index: int) -> PointResult:
        """One of `two_ports`. It is empty if the result is missing or damaged."""
        if self.has_result(extraction, index):
            key = layout.key(layout.results_group(extraction), index)
            with suppress(DamagedError):
                return codec.decode(self._units.read(key, {"sparams", "noise"}), PointResult)
        return PointResult()

    def results(self, method: str | None = None, *, brief: bool = False) -> Results | None:
        """The results of `extraction(method)`: a lazy one for each finished point."""
        if (found := self.extraction(method)) is None:
            return None
        points = Lazy(partial(self.result, found.number, brief=brief), self.done)
        return Results(
            found.method,
            points,
            device=self.setup.device.name,
            simulated=self.setup.simulated,
            options=found.options,
            warnings=found.warnings,
            input_files=self.setup.input_files,
        )


def is_run(path: str | os.PathLike[str]) -> bool:
    """Whether `path` should be opened as a run: an HDF5 file, or one with parts beside it."""
    try:
        with Path(path).open("rb") as file:
            return file.read(8) == _HDF5_SIGNATURE or parts_folder(Path(path)).is_dir()
    except OSError:
        return False


def load_measurement(path: str | os.PathLike[str]) -> Measurement:
    """The measurement in a run, finished or not."""
    return Run(path).measurement()
