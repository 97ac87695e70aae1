"""What comes before the bias points: I-V curves, cold-FET data and Idss."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from labnoise.errors import SafetyError
from labnoise.measurement import Bias, ColdFet
from labnoise.sequences.bias.guard import ComplianceTrip
from labnoise.sequences.run.biasing import NotReached
from labnoise.sequences.run.context import RunContext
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


def measure_iv_curves(context: RunContext) -> None:
    if (iv := context.recipe.iv) is None:
        return
    done = context.run.iv_curves()
    for index, vgs_v in enumerate(iv.vgs_v):
        if index in done:
            continue
        context.control.update(activity=f"I-V curve at Vgs {vgs_v:g} V")
        curve = context.bench.biased(partial(_iv_curve, context, vgs_v, iv.vds_v))
        with context.control.shielded():
            context.run.add_iv_curve(index, curve)
        for warning in curve.warnings:
            after_trip(context, warning)


def _iv_curve(context: RunContext, vgs_v: float, drain_v: list[float]) -> IvCurve:
    """The curve ends at a compliance trip, if it meets one."""
    context.routing.to_vna()
    rows: list[Bias] = []
    warnings: tuple[str, ...] = ()
    try:
        for vds_v in sorted(drain_v):
            context.bench.bias.set(vgs_v, vds_v)
            rows.append(context.bench.bias.measure())
    except ComplianceTrip as trip:
        warnings = (str(trip),)
    table = np.array([(r.vgs_v, r.vds_v, r.ids_a, r.igs_a) for r in rows], float).reshape(-1, 4)
    return IvCurve(vgs_v, table[:, 0], table[:, 1], table[:, 2], table[:, 3], warnings)


def measure_cold_fet(context: RunContext) -> None:
    tests, run = context.recipe.cold_fet, context.run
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
        except (ComplianceTrip, NotReached) as error:
            with context.control.shielded():
                run.add_record(name, Omitted(str(error)))
            message = f"Cold-FET test {index + 1} was left out. {error}"
            if isinstance(error, ComplianceTrip):
                after_trip(context, message)
            else:
                context.note("not reached", message)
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


def idss_a(context: RunContext) -> float | None:
    """Idss, if the recipe needs it: measured once, and kept for any later sitting."""
    vds_v = context.recipe.search.idss_vds_v
    if vds_v is None:
        return None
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


def after_trip(context: RunContext, message: str) -> None:
    """Record a compliance trip, then go on or stop as the recipe says."""
    context.note("compliance", message)
    if context.recipe.protection.on_compliance == "stop":
        raise SafetyError(f'{message} Stopped, as on_compliance = "stop" asks.')
