"""What the steps of one run share."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import numpy as np

from labnoise.calibration.record import Calibration
from labnoise.errors import StoreError
from labnoise.notices import Notice, prefixed
from labnoise.notices.run import FOLDER_AWAY
from labnoise.sequences.bench import Bench
from labnoise.sequences.run.biasing import Biasing
from labnoise.sequences.run.plan import RunPlan
from labnoise.sequences.run.routing import Routing
from labnoise.store import Event, Run, RunWriter
from labnoise.twoport import SParams

_NOTHING_THERE = 0.01  # |S21| of a path that a switch may have left open


class RunContext:
    def __init__(
        self, bench: Bench, plan: RunPlan, calibration: Calibration | None, run: RunWriter
    ) -> None:
        self.bench = bench
        self.plan = plan
        self.run = run
        self.recipe = plan.recipe
        self.control = bench.control
        self.biasing = Biasing(bench, plan.recipe)
        self.routing = Routing(bench, plan.recipe.protection.drain_off_while_switching)
        self.index: int | None = None  # of the current point
        self._calibration = calibration
        self._zero_s = bench.clock.monotonic() - time_so_far_s(run)

    @property
    def calibration(self) -> Calibration:
        assert self._calibration is not None, "every run that reads noise has one"
        return self._calibration

    @property
    def bench_time_s(self) -> float:
        """The time that this run has had the bench, before and after any interruptions."""
        return self.bench.clock.monotonic() - self._zero_s

    def note(self, kind: str, message: Notice) -> None:
        """Warn now, and keep it in the run for the morning."""
        where = "" if self.index is None else f"Point {self.index + 1}: "
        self.control.warn(prefixed(where, message))
        self._record(kind, message)

    def record_retries(self, event: str, content: dict[str, Any]) -> None:
        """A listener for the bench's `Control`."""
        if event == "retry":
            self._record("retry", content["message"])

    def watch_the_folder(self) -> None:
        """While the run's folder is away the store waits. Say so, and stay stoppable."""
        control = self.control
        name = self.run.path.resolve().parent

        def waiting(waited_s: float) -> None:
            control.warn(FOLDER_AWAY(f"{name} cannot be reached. The run waits for it."))
            control.checkpoint()
            if control.stop is not None:  # even in a write, which has not begun
                raise control.stop

        def returned(waited_s: float) -> None:
            self.note("folder", FOLDER_AWAY(f"{name} could not be reached for {waited_s:.0f} s."))

        self.run.outage.on_wait = waiting
        self.run.outage.on_return = returned

    def _record(self, kind: str, message: str) -> None:
        # This may run on the way down. A full disk shows itself at the next point.
        with self.control.shielded(), suppress(StoreError):
            self.run.add_event(Event(kind, message, self.index, self.bench_time_s))

    def prepare_vna(self) -> None:
        """Set its power and sweep. This comes before the transistor is routed or biased."""
        vna = self.bench.vna
        freq_hz = self.plan.s_freq_hz
        self.bench.retry(vna.set_power)
        if len(freq_hz):
            self.bench.retry(lambda: vna.configure(freq_hz[0], freq_hz[-1], len(freq_hz)))
            self.bench.retry(vna.confirm_correction)

    def sparams(self) -> SParams:
        """The corrected S-parameters at the present bias."""
        vna = self.bench.vna
        measured = self.bench.retry(vna.measure)
        if np.median(abs(measured.s[:, 1, 0])) < _NOTHING_THERE and self.routing.repeat():
            measured = self.bench.retry(vna.measure)
        self.confirm()
        return self._calibration.correct(measured) if self._calibration else measured

    def confirm(self) -> None:
        """Make sure that the bias and the switches held through what was just measured."""
        self.biasing.watch()
        self.routing.confirm()


def time_so_far_s(run: Run) -> float:
    """The last bench time that the run recorded."""
    times = [status.bench_time_s for status in run.status_history]
    times += [run.point_log(index).bench_time_s for index in run.done[-1:]]
    times += [reading.bench_time_s for reading in run.drift()[-1:]]
    return max((time_s for time_s in times if time_s is not None), default=0.0)
