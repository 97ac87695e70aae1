"""What the steps of one run share."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import numpy as np

from labnoise.calibration.record import Calibration
from labnoise.errors import StoreError
from labnoise.sequences.bench import Bench
from labnoise.sequences.run.biasing import Biasing
from labnoise.sequences.run.plan import Plan
from labnoise.sequences.run.routing import Routing
from labnoise.store import Event, Run, RunWriter
from labnoise.twoport import SParams

_NOTHING_THERE = 0.01  # |S21| of a path that a switch may have left open


class RunContext:
    def __init__(
        self, bench: Bench, plan: Plan, calibration: Calibration | None, run: RunWriter
    ) -> None:
        self.bench, self.plan, self.run = bench, plan, run
        self._calibration = calibration
        self.recipe, self.control = plan.recipe, bench.control
        self.biasing = Biasing(bench, plan.recipe)
        self.routing = Routing(bench, plan.recipe.protection.drain_off_while_switching)
        self.index: int | None = None  # of the point in hand
        self._zero_s = bench.clock.monotonic() - time_so_far_s(run)
        self._vna_ready = False

    @property
    def calibration(self) -> Calibration:
        assert self._calibration is not None, "every run that reads noise has one"
        return self._calibration

    @property
    def bench_time_s(self) -> float:
        """The time that this run has had the bench, over all its sittings."""
        return self.bench.clock.monotonic() - self._zero_s

    def note(self, kind: str, message: str) -> None:
        """Warn now, and keep it in the run for the morning."""
        self.control.warn(message if self.index is None else f"Point {self.index + 1}: {message}")
        self._record(kind, message)

    def record_retries(self, event: str, content: dict[str, Any]) -> None:
        """A listener for the bench's `Control`."""
        if event == "retry":
            self._record("retry", content["message"])

    def _record(self, kind: str, message: str) -> None:
        # This may run on the way down. A full disk shows itself at the next point.
        with self.control.shielded(), suppress(StoreError):
            self.run.add_event(Event(kind, message, self.index, self.bench_time_s))

    def sparams(self) -> SParams:
        """The corrected S-parameters at the present bias."""
        vna, freq_hz = self.bench.vna, self.plan.s_freq_hz
        if not self._vna_ready:
            self.bench.retry(lambda: vna.configure(freq_hz[0], freq_hz[-1], len(freq_hz)))
            self._vna_ready = True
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
