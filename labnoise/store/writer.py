"""Write a run. When a method returns, what it was given is on the disk."""

from __future__ import annotations

import json
import os
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import fields, replace
from pathlib import Path
from typing import Any, Self

from labnoise.errors import StoreError
from labnoise.measurement import BiasPoint, ColdFet, Measurement
from labnoise.results import PointResult
from labnoise.store import access, codec, hdf, layout, merge
from labnoise.store.codec import Tree
from labnoise.store.contents import (
    DriftReading,
    Event,
    Extraction,
    IvCurve,
    Mark,
    PointLog,
    RunInfo,
    State,
    Status,
    software_versions,
)
from labnoise.store.merge import NewUnits
from labnoise.store.outage import OutageWait
from labnoise.store.parts import parts_folder
from labnoise.store.reader import Run
from labnoise.system import files
from labnoise.system.lock import FileLock


class RunWriter(Run):
    """A run's only writer, from `create` or `resume`. It also reads, and sees its own writes.

    Use it in a `with` block. Raw data are written once: a second write is a StoreError, as is
    a full disk. While the run's folder is away, reads and writes wait: see `outage`. Its methods
    may be called from several threads.
    """

    def __init__(self, path: Path, lock: FileLock) -> None:
        self._lock = lock
        self._guard = threading.RLock()
        super().__init__(path)
        self.outage = self._units.outage = OutageWait(parts_folder(self._units.path))

    @classmethod
    def create(
        cls,
        path: str | os.PathLike[str],
        info: RunInfo,
        setup: Measurement,
        records: Mapping[str, object] | None = None,
    ) -> Self:
        """Start a run, in one step, in the state "running". It never overwrites anything.

        `setup` is the measurement with no points or cold-FET data yet. `records` are
        dataclasses to keep with it (see `save_record`), such as {"calibration": ...}.
        """
        path = Path(path)
        header = _header(info, setup, records or {})
        with access.creating(path) as (lock, draft):
            files.write_durably(draft, hdf.image(layout.RUN_FORMAT, header))
            files.publish(draft, path)
            writer = cls(path, lock)
            for key, tree in header.items():  # spares, in case RUN.h5 is damaged
                writer._units.write(key, tree)
            access.reserve_space(lock)
            return writer

    @classmethod
    def resume(cls, path: str | os.PathLike[str]) -> Self:
        """Open a run to continue it; its state stays as it was until `set_state`.

        Every checksum is checked. What is damaged is listed in `damaged`, and counts as not
        yet measured.
        """
        writer = cls.open(Path(path))
        with access.released_on_error(writer._lock):
            if writer.status.state == "finished" and writer._units.loose and not writer.damaged:
                with suppress(files.InUseError):
                    writer.merge()  # the last merge was cut short, or could not be done
        return writer

    @classmethod
    def open(cls, path: Path) -> Self:
        """Become the writer of a run, and check every checksum."""
        Run(path, verify=False)  # leave no folder beside something that is not a run
        lock = access.acquire(path.resolve())
        with access.released_on_error(lock):
            writer = cls(path, lock)
            writer._units.verify_parts(list(filter(layout.is_result, writer._units.loose)))
            writer._units.verify_merged()
            return writer

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Let go of the run. If it is still "running", it will read as "interrupted"."""
        access.release(self._lock)

    @contextmanager
    def _changing(self) -> Iterator[None]:
        with self._guard:
            if not self._lock.mine:
                raise StoreError(f"{self.path} has been closed.")
            yield

    def _write(self, key: str, tree: Tree, once: bool = True) -> None:
        with self._changing():
            if once and key in self._units:
                raise StoreError(f"{key} is already in {self.path}, and raw data never change.")
            if layout.INFO not in self._units.loose:  # marks the folder as this run's
                self._units.write(layout.INFO, self._units.read(layout.INFO))
            self._units.write(key, tree)

    def _append(self, group: str, record: object) -> None:
        with self._guard:
            self._write(layout.key(group, self._units.next_index(group)), codec.encode(record))

    def add_point(self, index: int, point: BiasPoint, log: PointLog | None = None) -> BiasPoint:
        """Finish a point (a skipped one too), and return it as stored.

        What it leaves as None is taken from its first pass, whose warnings it also gets.
        """
        if (first := self.first_pass(index)) is not None:
            point = _completed(point, first)
        if not self.has_point(index):  # any result that it has is of damaged data
            self._drop_results(index)
        self._write(layout.key(layout.POINTS, index), _logged(point, log))
        return point

    def add_first_pass(self, index: int, point: BiasPoint, log: PointLog | None = None) -> None:
        """Keep the half of a point that is measured before the cables move."""
        self._write(layout.key(layout.FIRST_PASS, index), _logged(point, log))

    def mark_point(self, index: int, warning: str) -> None:
        """From now on the point, and every result of it, carries this warning."""
        key = layout.key(layout.MARKS, index)
        earlier = self._load(key, Mark).warnings if key in self._units else ()
        mark = Mark(tuple(dict.fromkeys((*earlier, warning))))
        self._write(key, codec.encode(mark), once=False)

    def reopen_point(self, index: int, records: Iterable[str] = ()) -> None:
        """Make a point, with its first pass, results, mark and `records`, count as not measured.

        Its raw data move to `superseded`. If this is cut short, call it again.
        """
        raw = [layout.key(group, index) for group in (layout.FIRST_PASS, layout.POINTS)]
        with self._changing():
            for key in filter(self._units.__contains__, raw):
                number = self._units.next_index(layout.SUPERSEDED)
                self._write(layout.key(layout.SUPERSEDED, number), self._units.read(key))
            self._drop_results(index)
            for key in (*map(layout.record_key, records), *raw, layout.key(layout.MARKS, index)):
                self._units.drop(key)

    def _drop_results(self, index: int) -> None:
        for number in self._units.indices(layout.EXTRACTIONS):
            self._units.drop(layout.key(layout.results_group(number), index))

    def add_cold_fet(self, index: int, cold: ColdFet) -> None:
        self._write(layout.key(layout.COLD_FET, index), codec.encode(cold))

    def add_iv_curve(self, index: int, curve: IvCurve) -> None:
        self._write(layout.key(layout.IV_CURVES, index), codec.encode(curve))

    def add_drift(self, reading: DriftReading) -> None:
        self._append(layout.DRIFT, reading)

    def add_event(self, event: Event) -> None:
        self._append(layout.EVENTS, event)

    def add_record(self, name: str, record: object) -> None:
        """Keep any dataclass (see `save_record`) under a name of a-z, 0-9 and _."""
        self._write(layout.record_key(name), codec.encode(record))

    @property
    def next_extraction(self) -> int:
        return self._units.next_index(layout.EXTRACTIONS) or 1

    def begin_extraction(self, method: str, options: Mapping[str, Any] | None = None) -> int:
        """The number for `add_result`.

        A resumed run gets the one that it had before, unless labnoise's version has changed.
        """
        wanted = json.loads(json.dumps(dict(options or {})))
        version = software_versions()["labnoise"]
        for old in self.extractions():
            if (old.method, old.options, old.versions.get("labnoise")) == (method, wanted, version):
                return old.number
        number = self.next_extraction
        tree = codec.encode(Extraction(number, method, wanted))
        self._write(layout.key(layout.EXTRACTIONS, number), tree)
        return number

    def add_result(self, extraction: int, index: int, result: PointResult) -> None:
        """Store the result of the point `index`, in place of any earlier one."""
        key = layout.key(layout.results_group(extraction), index)
        self._write(key, codec.encode(result), once=False)

    def set_state(self, state: State, reason: str = "", bench_time_s: float | None = None) -> None:
        """Record a change of state. "stopped" and "failed" find room even on a full disk."""
        if state == "running":
            access.reserve_space(self._lock)
        elif state != "paused":
            access.free_reserve(self._lock)
        self._append(layout.STATUS, Status(state, reason, bench_time_s))

    def finish(
        self, reason: str = "", bench_time_s: float | None = None, state: State = "finished"
    ) -> None:
        """Merge the parts into RUN.h5 and give it its last state, in one step; then close.

        If this fails or is killed, the run is unfinished and whole: resume it and finish again.
        If another program holds RUN.h5 open, as Windows allows, the run finishes unmerged.
        """
        key = layout.key(layout.STATUS, self._units.next_index(layout.STATUS))
        try:
            self.merge(lambda: [(key, codec.encode(Status(state, reason, bench_time_s)))])
        except files.InUseError:
            self.set_state(state, reason, bench_time_s)
        self.close()

    def merge(self, new: Callable[[], NewUnits] = tuple) -> None:
        """Write RUN.h5 again in one step, with all the parts and what `new` gives."""
        with self._changing():
            self._units.patiently(lambda: merge.merge(self._units, new()))


def save_measurement(
    path: str | os.PathLike[str], measurement: Measurement, info: RunInfo | None = None
) -> None:
    """Store a whole measurement as a finished run, in one step. It never overwrites."""

    def units() -> Iterator[tuple[str, Tree]]:
        about = info or RunInfo(points_total=len(measurement.points))
        yield from _header(about, replace(measurement, points=(), cold_fet=()), {}).items()
        for index, cold in enumerate(measurement.cold_fet):
            yield layout.key(layout.COLD_FET, index), codec.encode(cold)
        for index, point in enumerate(measurement.points):
            yield layout.key(layout.POINTS, index), _logged(point, None)
        yield layout.key(layout.STATUS, 0), codec.encode(Status("finished"))

    with access.creating(Path(path)) as (lock, draft):
        merge.build(draft, None, units())
        files.publish(draft, Path(path))
    access.release(lock)


def _header(info: RunInfo, setup: Measurement, records: Mapping[str, object]) -> dict[str, Tree]:
    if setup.points or setup.cold_fet:
        raise ValueError("Add points and cold-FET data after creating the run.")
    extra = {layout.record_key(name): codec.encode(item) for name, item in records.items()}
    return {layout.INFO: codec.encode(info), **extra, layout.SETUP: codec.encode(setup)}


def _logged(point: BiasPoint, log: PointLog | None) -> Tree:
    return {**codec.encode(point), "log": codec.encode(log or PointLog())}


def _completed(point: BiasPoint, first: BiasPoint) -> BiasPoint:
    absent = [field.name for field in fields(point) if getattr(point, field.name) is None]
    warnings = tuple(dict.fromkeys(first.warnings + point.warnings))
    return replace(point, warnings=warnings, **{name: getattr(first, name) for name in absent})
