"""What comes before the bias points: Idss, I-V curves and cold-FET data."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from labnoise.errors import SafetyError
from labnoise.measurement import Bias, ColdFet
from labnoise.notices.run import BIAS_NOT_REACHED, COMPLIANCE_TRIP
from labnoise.sequences.bias.errors import ComplianceTrip
from labnoise.sequences.run.biasing import NotReached
from labnoise.sequences.run.context import RunContext
from labnoise.sequences.run.trips import Trips
from labnoise.store import IvCurve


@dataclass(frozen=True)
class Idss:
    """The drain current at Vgs = 0."""

    ids_a: float
    vds_v: float


@dataclass(frozen=True)
class Omitted:
    """Stands for a cold-FET test that could not be made, so that it is not tried again."""

    reason: str


def measure_iv_curves(context: RunContext, trips: Trips) -> None:
    if (iv := context.recipe.iv) is None:
        return
    done = context.run.iv_curves()
    for index, level in enumerate(iv.levels):
        if index in done:
            continue
        where = context.recipe.limits.describe_level(level)
        context.control.update(activity=f"I-V curve at {where}")
        rows, trip = context.bench.biased(partial(_sweep_drain, context, level, iv.vds_v))
        if trip:
            trips.investigate(trip)
        with context.control.shielded():
            context.run.add_iv_curve(index, _curve(context, level, rows, trip))
        if trip:
            trips.stop_if_asked(trip)


def _sweep_drain(
    context: RunContext, level: float, drain_v: list[float]
) -> tuple[list[Bias], ComplianceTrip | None]:
    """The curve ends at a compliance trip, if it meets one."""
    context.routing.to_vna()
    rows: list[Bias] = []
    try:
        for vds_v in sorted(drain_v):
            context.bench.bias.set(level, vds_v)
            rows.append(context.bench.bias.measure())
    except ComplianceTrip as trip:
        return rows, trip
    return rows, None


def _curve(
    context: RunContext, level: float, rows: list[Bias], trip: ComplianceTrip | None
) -> IvCurve:
    bipolar = context.recipe.limits.bipolar
    return IvCurve(
        vgs_setpoint_v=np.nan if bipolar else level,
        vgs_v=np.array([row.vgs_v for row in rows], float),
        vds_v=np.array([row.vds_v for row in rows], float),
        ids_a=np.array([row.ids_a for row in rows], float),
        igs_a=np.array([row.igs_a for row in rows], float),
        warnings=(COMPLIANCE_TRIP(str(trip)),) if trip else (),
        igs_setpoint_a=level if bipolar else None,
    )


def measure_cold_fet(context: RunContext, trips: Trips) -> None:
    tests = context.recipe.cold_fet
    run = context.run
    steps = [partial(_pinched, context, vgs_v) for vgs_v in tests.pinched_vgs_v]
    steps += [partial(_forward, context, ig_ma) for ig_ma in sorted(tests.forward_ig_ma)]
    done = run.cold_fet()
    for index, step in enumerate(steps):
        name = f"cold_fet_{index}_omitted"
        if index in done or run.record(name, Omitted) is not None:
            continue
        context.control.update(activity=f"Cold FET, {index + 1} of {len(steps)}")
        try:
            cold = context.bench.biased(step)
        except ComplianceTrip as error:
            trip = ComplianceTrip(f"Cold-FET test {index + 1} was left out. {error}", error.bias)
            trips.investigate(trip)
            with context.control.shielded():
                run.add_record(name, Omitted(str(error)))
            trips.stop_if_asked(trip)
        except NotReached as error:
            with context.control.shielded():
                run.add_record(name, Omitted(str(error)))
            context.note(
                "not reached", BIAS_NOT_REACHED(f"Cold-FET test {index + 1} was left out. {error}")
            )
        else:
            with context.control.shielded():
                run.add_cold_fet(index, cold)


def _pinched(context: RunContext, vgs_v: float) -> ColdFet:
    context.routing.to_vna()
    bias, _ = context.biasing.settle_at(vgs_v, 0.0)
    return ColdFet(context.sparams(), bias.vgs_v)


def _forward(context: RunContext, ig_ma: float) -> ColdFet:
    context.routing.to_vna()
    bias = context.biasing.forward_gate(ig_ma / 1e3)
    return ColdFet(context.sparams(), bias.vgs_v, bias.igs_a)


def idss_a(context: RunContext) -> float:
    """Idss, or 0 if the recipe has no use for it. It is measured once and kept in the run."""
    vds_v = context.recipe.search.idss_vds_v
    if vds_v is None:
        return 0.0
    if (known := context.run.record("idss", Idss)) is None:
        context.control.update(activity="Idss")

        def measure() -> Bias:
            context.routing.to_vna()
            return context.biasing.settle_at(0.0, vds_v)[0]

        try:
            known = Idss(context.bench.biased(measure).ids_a or 0.0, vds_v)
        except ComplianceTrip as trip:
            raise SafetyError(
                f"Idss cannot be measured within the limits. {trip} Lower idss_vds_v, or give "
                "ids_ma in place of idss_pct."
            ) from trip
        with context.control.shielded():
            context.run.add_record("idss", known)
    return known.ids_a
