"""Reaching a bias: settling, and the searches for a drain or gate current."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from labnoise.errors import SafetyError
from labnoise.measurement import Bias
from labnoise.notices import Notice
from labnoise.notices import run as notices
from labnoise.sequences.bench import Bench
from labnoise.sequences.bias.errors import ComplianceTrip
from labnoise.sequences.bias.output import rounded
from labnoise.sequences.config.recipe import Recipe
from labnoise.sequences.config.recipe_biases import BiasSetpoint

_MAX_TRIALS = 20  # halvings of one step, once the target is bracketed
_MAX_TRIPS = 6  # in one search; a target just under the limit takes about three
_FORWARD_TOLERANCE = 0.02
_FORWARD_STEP_V = 0.03  # about n k T / q, in which a diode's current grows e-fold
_VDS_SHORTFALL_V = 0.05  # worth a warning


class NotReached(SafetyError):
    """No gate level within the limits gives the current that was asked for."""


def setpoints_of(bias: Bias) -> tuple[float, float]:
    """The gate's level and Vds that the guard was given for this bias."""
    level = bias.vgs_setpoint_v if bias.igs_setpoint_a is None else bias.igs_setpoint_a
    return level or 0.0, bias.vds_setpoint_v or 0.0


class Biasing:
    def __init__(self, bench: Bench, recipe: Recipe) -> None:
        self._guard = bench.bias
        self._clock = bench.clock
        self._recipe = recipe
        self._behind_a_tee = bench.config.drain.series_ohm > 0
        self._read_by_hand: Bias | None = None
        self.idss_a = 0.0  # once measured

    def reach(self, setpoint: BiasSetpoint) -> tuple[Bias, tuple[Notice, ...]]:
        """Like `settle_at`, searching for the gate's level if need be."""
        if setpoint.level is not None:
            return self.settle_at(setpoint.level, setpoint.vds_v)
        ids_a = (setpoint.idss_pct or 0.0) / 100 * self.idss_a
        if setpoint.ids_ma is not None:
            ids_a = setpoint.ids_ma / 1e3
        level = self._level_for_ids(ids_a, setpoint.vds_v)
        bias, warnings = self.settle_at(level, setpoint.vds_v)
        return replace(bias, ids_setpoint_a=ids_a), warnings

    def settle_at(self, level: float, vds_v: float) -> tuple[Bias, tuple[Notice, ...]]:
        """The bias once its current is steady, and warnings if it is not as asked."""
        self._guard.set(level, vds_v)
        bias, warnings = self._settled()
        if self._behind_a_tee and vds_v - (bias.vds_v or 0.0) > _VDS_SHORTFALL_V:
            why = "it is set by hand" if self._guard.by_hand else "it must stay within [limits]"
            warnings += (
                notices.BIAS_NOT_REACHED(
                    f"The transistor has {bias.vds_v:.3g} V, not {vds_v:g} V. The supply does not "
                    f"make up for the drop across series_ohm, because {why}."
                ),
            )
        return bias, warnings

    def _settled(self) -> tuple[Bias, tuple[Notice, ...]]:
        settle = self._recipe.settle
        if self._guard.by_hand:  # a person is not asked twice running about one bias
            last = self._read_by_hand
            if last is None or setpoints_of(last) != self._guard.setpoints:
                self._clock.sleep(settle.time_s)
                last = self._guard.measure()
            self._read_by_hand = last
            return last, ()
        bias = self._guard.measure()
        waited_s = 0.0
        while settle.time_s:
            self._clock.sleep(settle.time_s)
            waited_s += settle.time_s
            before = bias
            bias = self._guard.measure()
            if not self.differs(before, bias, settle.ids_pct):
                break
            if waited_s >= settle.max_time_s:
                text = self._guard.limits.reworded(f"Ids was still moving after {waited_s:g} s.")
                return bias, (notices.BIAS_NOT_SETTLED(text),)
        return bias, ()

    def restore(self, bias: Bias) -> None:
        """Return to a bias that was already measured, if it has been left."""
        level, vds_v = setpoints_of(bias)
        if self._guard.setpoints == (rounded(level), rounded(vds_v)):
            return
        if self._guard.by_hand:
            self._guard.set(level, vds_v)
        else:
            self.settle_at(level, vds_v)

    def watch(self) -> Bias | None:
        """Read the supplies, which shows a trip or a lost output; a person is not troubled."""
        return None if self._guard.by_hand else self._guard.measure()

    def differs(self, before: Bias, after: Bias, percent: float) -> bool:
        """Whether Ids changed by more than `percent`, and by enough to be measured."""
        old_a = before.ids_a or 0.0
        change_a = abs((after.ids_a or 0.0) - old_a)
        return change_a > max(abs(old_a) * percent / 100, self._guard.resolution_a)

    def _level_for_ids(self, ids_a: float, vds_v: float) -> float:
        guard = self._guard
        limits = guard.limits

        def current_a(level: float) -> float:
            guard.set(level, vds_v)
            return guard.measure().ids_a or 0.0

        start, present_vds_v = guard.setpoints
        if not present_vds_v or start < limits.pinch_off_v or limits.objection(start, vds_v):
            start = limits.pinch_off_v
        bounds = (limits.pinch_off_v, limits.highest_level)
        tolerance = self._recipe.search.tolerance_pct / 100
        return find_level(
            current_a, ids_a, start, bounds, guard.gate_step, tolerance, limits.describe_level
        )

    def forward_gate(self, ig_a: float) -> Bias:
        """Drive about this current into the gate, at Vds = 0."""
        guard = self._guard

        def current_a(vgs_v: float) -> float:
            guard.set(vgs_v, 0.0, forward=True)
            return guard.measure().igs_a or 0.0

        bounds = (0.0, guard.limits.forward_vgs_max_v or 0.0)
        start_v = max(guard.setpoints[0], 0.0)
        step_v = min(guard.gate_step, _FORWARD_STEP_V)
        vgs_v = find_level(current_a, ig_a, start_v, bounds, step_v, _FORWARD_TOLERANCE)
        guard.set(vgs_v, 0.0, forward=True)
        self._clock.sleep(self._recipe.settle.time_s)
        return guard.measure()


def find_level(
    current_a: Callable[[float], float],
    target_a: float,
    start: float,
    bounds: tuple[float, float],
    step: float,
    tolerance: float,
    describe: Callable[[float], str] = "Vgs = {:.4g} V".format,
) -> float:
    """The level within `bounds` where a rising `current_a` is `target_a`.

    It walks in ramp steps until the target is bracketed, so it never overshoots by more than
    one step, and then halves the bracket. A compliance trip counts as too much current,
    unless it keeps happening.
    """
    lowest, highest = bounds
    below: float | None = None
    above: float | None = None
    level = start
    trials = 0
    nearest_a = 0.0
    trips = 0
    while trials < _MAX_TRIALS:
        try:
            nearest_a = current_a(level)
            if abs(nearest_a - target_a) <= tolerance * target_a:
                return level
            too_much = nearest_a > target_a
        except ComplianceTrip:
            too_much = True
            trips += 1
            if trips == _MAX_TRIPS or level == lowest:
                raise
            if below is None:  # walking down from here would trip at every step
                above = level
                level = lowest
                continue
        if too_much:
            above = level
        else:
            below = level
        if below is not None and above is not None:
            level = (below + above) / 2
            trials += 1
        elif level == (lowest if too_much else highest):
            break
        else:
            level = max(level - step, lowest) if too_much else min(level + step, highest)
    raise NotReached(
        f"Nothing from {describe(lowest)} to {describe(highest)} gives {target_a * 1e3:.4g} mA: "
        f"the search ended at {describe(level)} with {nearest_a * 1e3:.4g} mA."
    )
