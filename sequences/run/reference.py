"""The reference bias, visited through a run to see the transistor change and the receiver drift.

The transistor is judged by its DC currents. While those hold, a change in the noise power
through it is taken for a change of the receiver's gain.
"""

from __future__ import annotations

from functools import partial

from labnoise.measurement import Bias
from labnoise.notices.run import REFERENCE_UNAVAILABLE, TRANSISTOR_CHANGED
from labnoise.sequences.bench import COLD, HOT
from labnoise.sequences.bias.errors import ComplianceTrip, TransistorFault
from labnoise.sequences.config.recipe_biases import BiasSetpoint
from labnoise.sequences.run.biasing import NotReached, setpoints_of
from labnoise.sequences.run.context import RunContext
from labnoise.sequences.run.drift import Drift
from labnoise.sequences.run.plan import SweepPass
from labnoise.sequences.run.trips import Trips

_CANDIDATES = 5
_LEAKAGE_GROWTH = 10  # a gate has failed if its current grows this many times
_LEAKAGE_SHARE = 0.1  # ... and passes this share of its limit


class Reference:
    """Is not `wanted` for a single bias, or where a person sets the bias."""

    def __init__(self, context: RunContext, drift: Drift, trips: Trips) -> None:
        self._context = context
        self._drift = drift
        self._trips = trips
        self._settings = context.recipe.reference
        self._first = context.run.record("reference_bias", Bias)
        self._last_s: float | None = None
        self._unstable_with: set[tuple[str, ...]] = set()
        self.wanted = len(context.plan.setpoints) > 1 and not context.bench.bias.by_hand

    @property
    def due(self) -> bool:
        if self._last_s is None:
            return True
        return self._context.bench_time_s - self._last_s >= self._settings.every_s

    def make_due(self) -> None:
        self._last_s = None

    def visit(self, sweep_pass: SweepPass) -> bool:
        """Whether the transistor was seen unchanged. Raises `TransistorFault` if it has changed."""
        context = self._context
        unchanged = False
        if self.wanted and sweep_pass.states not in self._unstable_with:
            context.control.update(activity="Reference bias")
            if self._first is None:
                self._establish(sweep_pass)
            if self._first is not None:
                context.bench.biased(partial(self._compare, sweep_pass, self._first))
                unchanged = True
        self._last_s = context.bench_time_s
        return unchanged

    def _route(self, sweep_pass: SweepPass) -> None:
        if sweep_pass.states:
            self._context.routing.to_noise(sweep_pass.states[0])
        else:
            self._context.routing.to_vna()

    def _candidates(self) -> list[BiasSetpoint]:
        """The recipe's own, or else biases from mid-sweep down."""
        if (given := self._settings.setpoint) is not None:
            return [given]
        live = [setpoint for setpoint in self._context.plan.setpoints if setpoint.vds_v > 0]
        live.sort(key=lambda setpoint: (setpoint.drive, setpoint.vds_v))
        lower_half = live[: len(live) // 2 + 1][::-1]
        return lower_half[:: max(1, len(lower_half) // _CANDIDATES)]

    def _establish(self, sweep_pass: SweepPass) -> None:
        context = self._context

        def reach(setpoint: BiasSetpoint) -> Bias:
            self._route(sweep_pass)
            return context.biasing.reach(setpoint)[0]

        for setpoint in self._candidates():
            if self._trips.certain(setpoint):
                continue
            try:
                self._first = context.bench.biased(partial(reach, setpoint))
            except (ComplianceTrip, NotReached) as error:
                context.note(
                    "reference",
                    REFERENCE_UNAVAILABLE(f"{setpoint.name} cannot be the reference bias. {error}"),
                )
                if isinstance(error, ComplianceTrip):
                    self._trips.learn_from(error)
                continue
            with context.control.shielded():
                context.run.add_record("reference_bias", self._first)
            return
        self.wanted = False
        context.note(
            "reference",
            REFERENCE_UNAVAILABLE("With no reference bias, changes and drift go unnoticed."),
        )

    def _compare(self, sweep_pass: SweepPass, first: Bias) -> None:
        context = self._context
        limits = context.recipe.limits
        states = sweep_pass.states
        self._route(sweep_pass)
        change = self._change(first)
        if change is None:
            if states and context.bench.receiver.reads_power:
                try:
                    self._drift.track(HOT if HOT in states else states[0])
                except ComplianceTrip as trip:  # the next bias will show whether it stays
                    self._trips.investigate(trip)
            return
        if states and COLD not in states:  # this load may just make it oscillate
            context.routing.to_noise(COLD)
            if self._change(first) is None:
                self._unstable_with.add(states)
                message = f"Behind {states[0]} the reference bias is left out: {change}"
                context.note("reference", REFERENCE_UNAVAILABLE(limits.reworded(message)))
                return
        level, vds_v = setpoints_of(first)
        where = f"{limits.describe_level(level)}, Vds = {vds_v:g} V"
        message = f"The transistor has changed. At the reference bias, {where}: {change}"
        context.note("device changed", TRANSISTOR_CHANGED(limits.reworded(message)))
        cause = self._trips.wiring_fault() or (
            "Check the transistor and its contacts. If the change is permanent, start a new run."
        )
        raise TransistorFault(f"{limits.reworded(message)} {cause}")

    def _change(self, first: Bias) -> str | None:
        """Apply the reference bias, and say how its currents differ from the first time."""
        context = self._context
        try:
            now, _ = context.biasing.settle_at(*setpoints_of(first))
        except ComplianceTrip as trip:
            return str(trip)
        if context.biasing.differs(first, now, self._settings.max_ids_change_pct):
            return f"Ids went from {_ma(first.ids_a):.4g} to {_ma(now.ids_a):.4g} mA."
        old_ma = abs(_ma(first.igs_a))
        new_ma = abs(_ma(now.igs_a))
        floor_ma = max(old_ma, _ma(context.bench.bias.gate_resolution_a))
        limit_ma = context.recipe.limits.igs_max_ma
        if new_ma > max(_LEAKAGE_GROWTH * floor_ma, _LEAKAGE_SHARE * limit_ma):
            return f"the gate current went from {old_ma:.3g} to {new_ma:.3g} mA."
        return None


def _ma(current_a: float | None) -> float:
    return (current_a or 0.0) * 1e3
