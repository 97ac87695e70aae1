"""Does the transistor amplify? Its direct currents may be right while the microwaves miss it.

Anything passive is reciprocal, so a transistor is known by |S21| > |S12|. That also holds for one
too small to have gain in 50 ohm.
"""

from __future__ import annotations

from functools import partial

from labnoise.measurement import Bias, BiasPoint
from labnoise.sequences.bias.errors import ComplianceTrip, TransistorFault
from labnoise.sequences.config.recipe_biases import BiasSetpoint
from labnoise.sequences.run.biasing import NotReached
from labnoise.sequences.run.context import RunContext
from labnoise.twoport import SParams

# At low frequency |S21| is 100 ohm times gm, and gm is at least Ids per volt. So any transistor
# above its knee passes with 0.5 mA, and 0.05 is still ten times a VNA's error.
_LEAST_EXCESS = 0.05
_LEAST_IDS_A = 0.5e-3
_LEAST_VDS_V = 0.5
_RECORD = "active_bias"


def _excess(sparams: SParams) -> float:
    """|S21| - |S12| where they differ most."""
    excess = abs(sparams.s[:, 1, 0]) - abs(sparams.s[:, 0, 1])
    return float(excess[abs(excess).argmax()])


def _amplifies(point: BiasPoint) -> bool:
    return point.sparams is not None and _excess(point.sparams) > _LEAST_EXCESS


def _should_amplify(bias: Bias) -> bool:
    return (bias.ids_a or 0.0) >= _LEAST_IDS_A and (bias.vds_v or 0.0) >= _LEAST_VDS_V


class GainCheck:
    """`active` is a bias at which the transistor was seen to amplify, with its S-parameters."""

    def __init__(self, context: RunContext) -> None:
        self._context = context
        self._strict = context.recipe.protection.check_transistor
        self.active = context.run.record(_RECORD, BiasPoint)

    def find_gain(self) -> None:
        """Try a few of the recipe's biases. Raises `TransistorFault` if one should have gain."""
        context = self._context
        context.control.update(activity="Checking the transistor's gain")
        if self.active is not None:
            self._check_again(self.active)
            return
        without_gain = []
        for setpoint in self._candidates():
            try:
                point = context.bench.biased(partial(self._measure, setpoint))
            except (ComplianceTrip, NotReached):
                continue  # the sweep itself will say so
            if _amplifies(point):
                with context.control.shielded():
                    context.run.add_record(_RECORD, point)
                self.active = point
                return
            without_gain.append(point)
        for point in without_gain:
            self._require_gain(point)

    def vet(self, point: BiasPoint) -> None:
        """If a point lacks the gain that it should have, look at the active bias again."""
        if self._strict and self.active and _should_amplify(point.bias) and not _amplifies(point):
            self._check_again(self.active)

    def _candidates(self) -> list[BiasSetpoint]:
        """At the highest Vds the middle gate setting, then the lowest and the highest of all."""
        setpoints = self._context.plan.setpoints
        if not setpoints:
            return []
        top_v = max(setpoint.vds_v for setpoint in setpoints)
        row = sorted((s for s in setpoints if s.vds_v == top_v), key=lambda s: s.drive)
        lowest = min((s for s in setpoints if s.vds_v), key=lambda s: s.drive, default=row[0])
        return list(dict.fromkeys([row[len(row) // 2], lowest, row[-1]])) if top_v else []

    def _measure(self, setpoint: BiasSetpoint) -> BiasPoint:
        self._context.routing.to_vna()
        bias, _ = self._context.biasing.reach(setpoint)
        return BiasPoint(self._context.sparams(), bias, name=setpoint.name)

    def _check_again(self, active: BiasPoint) -> None:
        context = self._context

        def measure() -> BiasPoint:
            context.routing.to_vna()
            context.biasing.restore(active.bias)
            return BiasPoint(context.sparams(), active.bias, name=active.name)

        try:
            point = context.bench.biased(measure)
        except ComplianceTrip as trip:
            raise TransistorFault(f"The transistor has changed. {trip}") from trip
        if _amplifies(point):
            self.active = point
        else:
            self._require_gain(point)

    def _require_gain(self, point: BiasPoint) -> None:
        if not (self._strict and point.sparams and _should_amplify(point.bias)):
            return
        cause = (
            "an attenuator or a thru is still in its place, an RF probe is lifted, or a path "
            "switch is stuck"
        )
        if _excess(point.sparams) < -_LEAST_EXCESS:
            cause = "it is connected backward, with its output on port 1"
        s21 = abs(point.sparams.s[:, 1, 0]).max()
        raise TransistorFault(
            f"The transistor has no gain. At {point.name} it draws "
            f"{(point.bias.ids_a or 0.0) * 1e3:.3g} mA, but |S21| is at most {s21:.2g}, and no "
            f"more than |S12|. Likely cause: {cause}."
        )
