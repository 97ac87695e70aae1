"""Runs as the page shows them. What has been read once is remembered, since pages poll."""

from __future__ import annotations

import threading
import time
from collections import OrderedDict
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import lru_cache, partial
from pathlib import Path

from labnoise.errors import InputError
from labnoise.report.maps import maps_of
from labnoise.report.summary import BiasRow, advice_of, best_row, bias_rows, shown_frequency
from labnoise.results import PointResult
from labnoise.sequences.live import bias_may_be_on, is_live
from labnoise.sequences.run.pending import read_pending
from labnoise.station.outcome import has_usable_result
from labnoise.store import Run, Status
from labnoise.store.advice import BiasAdvice
from labnoise.store.hdf import OtherKindError
from labnoise.store.parts import parts_folder
from labnoise.web.folder import Contents, Folder, NotHereError

_READING_S = 1.0  # a long sweep's results fill in over several polls
_SWEEPS_KEPT = 200  # a comparison reads each of its runs at every poll


@dataclass(frozen=True)
class Entry:
    """A run's line in the list. One that cannot be opened has a `problem` instead of a status."""

    name: str
    started: datetime
    problem: str = ""
    status: Status | None = None
    device: str = ""
    simulated: bool = False
    points_done: int = 0
    points_total: int = 0
    stored: bool = True
    shown_state: str = ""  # see `shown_state`
    bias_may_be_on: bool = False


@dataclass
class Sweep:
    """One extraction's figures at one frequency, by the point's index."""

    extraction: int
    method: str
    freq_hz: float | None = None
    rows: dict[int, BiasRow] = field(default_factory=dict)
    maps: list[str] = field(default_factory=list)
    advice: BiasAdvice | None = None
    complete: bool = True

    @property
    def best(self) -> BiasRow | None:
        return best_row(list(self.rows.values()))


class Runs:
    def __init__(self, folder: Folder) -> None:
        self._folder = folder
        self._sweeps: OrderedDict[tuple[object, ...], Sweep] = OrderedDict()
        self._guard = threading.Lock()

    def path(self, name: str) -> Path:
        path = self._folder.file(name, ".h5")
        if not self._folder.holds(parts_folder(path)):
            raise NotHereError(f"The parts of '{name}' are not in this folder.")
        return path

    def open(self, name: str) -> Run:
        return Run(self.path(name), verify=False)

    def entries(self, contents: Contents) -> list[Entry]:
        """Newest first."""
        found = []
        for name in contents.pending:
            with suppress(OSError, NotHereError):
                found += _pending_entries(name, self._folder.path(name))
        for name in contents.runs:
            with suppress(OSError, NotHereError):
                path = self.path(name)
                stamp = tuple(
                    p.stat().st_mtime_ns for p in (path, parts_folder(path)) if p.exists()
                )
                entry = _remembered_entry(name, path, stamp)
                if entry and entry.status and entry.status.state in ("running", "paused"):
                    entry = _entry(name, path)  # its process may have died, changing no file
                found += [entry] if entry else []
        found = [
            replace(entry, bias_may_be_on=bias_may_be_on(self._folder.root / entry.name))
            for entry in found
        ]
        return sorted(found, key=lambda entry: entry.started, reverse=True)

    def sweep(self, run: Run, method: str | None, freq_hz: float | None) -> Sweep | None:
        """The extraction to show, as far as it has been read. None asks for the run's usual."""
        if (found := run.extraction(method) or run.extraction()) is None:
            return None
        key = (run.path, run.info.run_id, found.number, found.time, freq_hz)
        with self._guard:
            sweep = self._sweeps.setdefault(key, Sweep(found.number, found.method))
            self._sweeps.move_to_end(key)
            if len(self._sweeps) > _SWEEPS_KEPT:
                self._sweeps.popitem(last=False)
            known = len(sweep.rows)
            _read_more(run, sweep, freq_hz or run.info.summary_freq_hz)
            if len(sweep.rows) > known:
                sweep.maps = maps_of(list(sweep.rows.values()), sweep.freq_hz)
                sweep.advice = advice_of(sweep.rows.values(), partial(run.two_port, found.number))
            return replace(sweep, rows=dict(sorted(sweep.rows.items())))


def shown_state(run: Run) -> str:
    """The run's state; but "finished", which is shown in green, only if it gave a result."""
    state = run.status.state
    results = run.results(brief=True) if state == "finished" else None
    if results is not None and len(results.points) and not has_usable_result(results):
        return "no result"
    return state


def _read_more(run: Run, sweep: Sweep, wanted_hz: float | None) -> None:
    deadline = time.monotonic() + _READING_S
    sweep.complete = False
    for index in run.done:
        if index not in sweep.rows and run.has_result(sweep.extraction, index):
            result = run.result(sweep.extraction, index, brief=True)
            sweep.freq_hz = sweep.freq_hz or shown_frequency([result], wanted_hz)
            sweep.rows[index] = replace(bias_rows([result], sweep.freq_hz)[0], number=index + 1)
            if time.monotonic() > deadline:
                return
    sweep.complete = True


def chosen_point(run: Run, sweep: Sweep, number: str, live: bool) -> tuple[BiasRow, PointResult]:
    """The bias asked for; else the newest while measuring, and the best afterwards."""
    newest = sweep.rows[max(sweep.rows)]
    asked = next((row for row in sweep.rows.values() if str(row.number) == number), None)
    row = asked or (newest if live else sweep.best or newest)
    return row, run.result(sweep.extraction, row.number - 1)


def _pending_entries(name: str, path: Path) -> list[Entry]:
    if (pending := read_pending(path)) is None:
        return []
    began = _changed(path.with_name(path.name + ".pending"))
    status = Status("running" if is_live(path) else "interrupted", "Nothing is measured yet.")
    entry = Entry(name, began, status=status, points_total=pending.points_total, stored=False)
    return [replace(entry, shown_state=status.state)]


def _changed(path: Path) -> datetime:
    return datetime.fromtimestamp(path.stat().st_mtime).astimezone()


@lru_cache(maxsize=4096)
def _remembered_entry(name: str, path: Path, stamp: tuple[int, ...]) -> Entry | None:
    return _entry(name, path)


def _entry(name: str, path: Path) -> Entry | None:
    try:
        run = Run(path, verify=False)
        return Entry(
            name,
            run.info.started,
            status=run.status,
            shown_state=shown_state(run),
            device=run.setup.device.name,
            simulated=run.setup.simulated,
            points_done=run.points_done,
            points_total=run.info.points_total,
        )
    except OtherKindError:
        return None
    except InputError as error:
        return Entry(name, _changed(path), str(error), stored=False)
