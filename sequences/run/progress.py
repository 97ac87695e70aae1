"""How far each bias has come through the plan's passes, and which must be measured again."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from labnoise.measurement import BiasPoint
from labnoise.notices import Notice, code_of
from labnoise.notices.run import COMPLIANCE_TRIP
from labnoise.sequences.run.context import RunContext
from labnoise.store import PointLog, Run


@dataclass(frozen=True, eq=False)
class Confirmed:
    """The passes that each point had behind it when the reference bias was found unchanged."""

    passes_done: NDArray[np.int8]


def points_to_repeat(run: Run) -> set[int]:
    """The points that are marked as suspect, or were skipped."""
    return {*run.marked, *(index for index in run.done if _was_skipped(run.point(index)))}


def _was_skipped(point: BiasPoint) -> bool:
    tripped = COMPLIANCE_TRIP.code in map(code_of, point.warnings)
    return point.sparams is None or tripped


class Progress:
    """A point that is to be repeated stays in the run until its new data are ready."""

    def __init__(self, context: RunContext) -> None:
        self._context = context
        self._run = context.run
        self._passes = len(context.plan.passes)
        self.repeated = frozenset(points_to_repeat(self._run))
        indices = range(len(context.plan.setpoints))
        self._passes_done = np.array([self._found_done(index) for index in indices], np.int8)
        self._confirmed = np.zeros_like(self._passes_done)
        self._confirmations = 0
        while (found := self._run.record(self._confirmation_name, Confirmed)) is not None:
            self._confirmed = np.minimum(found.passes_done, self._passes_done)
            self._confirmations += 1

    @property
    def _confirmation_name(self) -> str:
        return f"confirmed_{self._confirmations}"

    def _found_done(self, index: int) -> int:
        if index in self.repeated:
            return 0
        if self._run.has_point(index):
            return self._passes
        earlier = range(self._passes - 1)
        return max((n + 1 for n in earlier if self.after_pass(n, index) is not None), default=0)

    def waiting(self, number: int) -> list[int]:
        """The points that still need this pass."""
        return np.flatnonzero(self._passes_done <= number).tolist()

    def after_pass(self, number: int, index: int) -> BiasPoint | None:
        """A point as it stood after an earlier pass."""
        if number == 0:
            return self._run.first_pass(index)
        return self._run.record(_part_name(number, index), BiasPoint)

    def store_part(self, number: int, index: int, point: BiasPoint) -> None:
        with self._context.control.shielded():
            self._make_room(index)
            if number == 0:
                self._run.add_first_pass(index, point, PointLog(self._context.bench_time_s))
            else:
                self._run.add_record(_part_name(number, index), point)
            self._passes_done[index] = number + 1

    def store(self, index: int, point: BiasPoint) -> BiasPoint:
        """Finish a point, and return it as stored."""
        with self._context.control.shielded():
            self._make_room(index)
            self._passes_done[index] = self._passes
            return self._run.add_point(index, point, PointLog(self._context.bench_time_s))

    def _make_room(self, index: int) -> None:
        if index in self.repeated and self._passes_done[index] == 0:
            parts = tuple(_part_name(number, index) for number in range(1, self._passes))
            self._run.reopen_point(index, records=parts)

    def confirm(self) -> None:
        """The reference bias is unchanged, so all that was measured so far stands."""
        self._confirmed = self._passes_done.copy()
        with self._context.control.shielded():
            while self._run.record(self._confirmation_name, Confirmed) is not None:
                self._confirmations += 1  # past one that is damaged
            self._run.add_record(self._confirmation_name, Confirmed(self._confirmed))
        self._confirmations += 1

    def mark_unconfirmed(self, warning: Notice) -> int:
        """Mark what was measured since the last `confirm`; return how many points that is."""
        suspect = np.flatnonzero(self._passes_done > self._confirmed).tolist()
        with self._context.control.shielded():
            for index in suspect:
                self._run.mark_point(index, warning)
        return len(suspect)


def _part_name(number: int, index: int) -> str:
    return f"pass_{number}_point_{index}"
