"""Reaching a bias: settling, and the searches for a drain or gate current."""

from __future__ import annotations

from collections.abc import Callable

from labnoise.errors import SafetyError
from labnoise.measurement import Bias
from labnoise.sequences.bench import Bench
from labnoise.sequences.bias.guard import ComplianceTrip
from labnoise.sequences.config.recipe import Recipe

_MAX_TRIALS = 30  # once the target is bracketed
_FINEST_V = 1e-4
_FORWARD_TOLERANCE = 0.02


class NotReached(SafetyError):
    """No gate voltage within the limits gives the current that was asked for."""


class Biasing:
    def __init__(self, bench: Bench, recipe: Recipe) -> None:
        self._guard = bench.bias
        self._clock = bench.clock
        self._recipe = recipe
        self._step_v = bench.config.ramp.step_v

    def settle_at(self, vgs_v: float, vds_v: float) -> tuple[Bias, tuple[str, ...]]:
        """The bias once its current is steady, and a warning if it never was."""
        settle, guard = self._recipe.settle, self._guard
        guard.set(vgs_v, vds_v)
        if guard.by_hand:
            self._clock.sleep(settle.time_s)
            return guard.measure(), ()
        bias, waited_s = guard.measure(), 0.0
        while settle.time_s:
            self._clock.sleep(settle.time_s)
            before, bias, waited_s = bias, guard.measure(), waited_s + settle.time_s
            if not self.differs(before, bias, settle.ids_pct):
                break
            if waited_s >= settle.max_time_s:
                return bias, (f"Ids was still moving after {waited_s:g} s.",)
        return bias, ()

    def restore(self, vgs_v: float, vds_v: float) -> None:
        """Return to a bias that was already measured, if it has been left."""
        if self._guard.setpoints_v != (round(vgs_v, 9), round(vds_v, 9)):
            if self._guard.by_hand:
                self._guard.set(vgs_v, vds_v)
            else:
                self.settle_at(vgs_v, vds_v)

    def watch(self) -> Bias | None:
        """Read the supplies, which shows a trip or a lost output; a person is not troubled."""
        return None if self._guard.by_hand else self._guard.measure()

    def differs(self, before: Bias, after: Bias, percent: float) -> bool:
        """Whether Ids changed by more than `percent`, and by enough to be measured."""
        old_a, new_a = before.ids_a or 0.0, after.ids_a or 0.0
        return abs(new_a - old_a) > max(abs(old_a) * percent / 100, self._guard.resolution_a)

    def gate_for_ids(self, ids_a: float, vds_v: float) -> float:
        guard, limits = self._guard, self._guard.limits

        def current_a(vgs_v: float) -> float:
            guard.set(vgs_v, vds_v)
            return guard.measure().ids_a or 0.0

        start_v = guard.setpoints_v[0] if guard.setpoints_v[1] else limits.pinch_off_v
        start_v = max(start_v, limits.pinch_off_v)
        if limits.objection(start_v, vds_v):
            start_v = limits.pinch_off_v
        bounds = (limits.pinch_off_v, limits.vgs_max_v)
        tolerance = self._recipe.search.tolerance_pct / 100
        return find_level(current_a, ids_a, start_v, bounds, self._step_v, tolerance)

    def forward_gate(self, ig_a: float) -> Bias:
        """Drive about this current into the gate, at Vds = 0."""
        guard = self._guard

        def current_a(vgs_v: float) -> float:
            guard.set(vgs_v, 0.0, forward=True)
            return guard.measure().igs_a or 0.0

        bounds = (0.0, guard.limits.forward_vgs_max_v or 0.0)
        start_v, step_v = (
            max(guard.setpoints_v[0], 0.0),
            min(self._step_v, 0.03),
        )  # a diode is steep
        vgs_v = find_level(current_a, ig_a, start_v, bounds, step_v, _FORWARD_TOLERANCE)
        guard.set(vgs_v, 0.0, forward=True)
        self._clock.sleep(self._recipe.settle.time_s)
        return guard.measure()


def find_level(
    current_a: Callable[[float], float],
    target_a: float,
    start_v: float,
    bounds: tuple[float, float],
    step_v: float,
    tolerance: float,
) -> float:
    """The voltage within `bounds` where a rising `current_a` is `target_a`.

    It walks in ramp steps until the target is bracketed, so it never overshoots by more than
    one step, and then halves the bracket. A compliance trip counts as too much current.
    """
    below: float | None = None
    above: float | None = None
    level_v, trials, nearest_a = start_v, 0, 0.0
    while trials < _MAX_TRIALS:
        try:
            nearest_a = current_a(level_v)
            if abs(nearest_a - target_a) <= tolerance * target_a:
                return level_v
            too_much = nearest_a > target_a
        except ComplianceTrip:
            too_much = True
        below, above = (below, level_v) if too_much else (level_v, above)
        if below is not None and above is not None:
            if above - below < _FINEST_V:
                break
            level_v, trials = (below + above) / 2, trials + 1
        elif level_v == bounds[0 if too_much else 1]:
            break
        else:
            level_v = min(max(level_v + (-step_v if too_much else step_v), bounds[0]), bounds[1])
    raise NotReached(
        f"No gate voltage from {bounds[0]:g} to {bounds[1]:g} V gives {target_a * 1e3:.4g} mA: "
        f"the search ended at {level_v:.4g} V with {nearest_a * 1e3:.4g} mA."
    )
