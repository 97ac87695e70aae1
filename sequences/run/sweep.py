"""The bench procedure: bias, settle, S-parameters, noise, record."""

from __future__ import annotations

from dataclasses import asdict, replace
from functools import partial

from labnoise.errors import InstrumentError
from labnoise.measurement import Bias, BiasPoint
from labnoise.sequences.bench import COLD
from labnoise.sequences.bias.guard import ComplianceTrip
from labnoise.sequences.config.recipe import Target
from labnoise.sequences.control import log
from labnoise.sequences.run import dc_steps
from labnoise.sequences.run.biasing import NotReached
from labnoise.sequences.run.context import RunContext
from labnoise.sequences.run.estimate import pass_time_s
from labnoise.sequences.run.extracting import LiveExtraction
from labnoise.sequences.run.noise_step import NoiseStep
from labnoise.sequences.run.plan import Pass
from labnoise.sequences.run.reference import Reference
from labnoise.sequences.run.stability import loop_gain
from labnoise.store import PointLog


class Sweep:
    """Measures whatever of the plan the run does not hold yet."""

    def __init__(self, context: RunContext) -> None:
        self._context, self._run, self._plan = context, context.run, context.plan
        self._bench, self._control = context.bench, context.control
        self._reference = Reference(context, self._gate_for)
        self._extraction = LiveExtraction(context)
        self._idss_a: float | None = None
        self._ambient_k, self._thermometer_lost = context.run.setup.ambient_k, False
        self._expected_s = self._spent_s = self._left_s = 0.0

    def measure(self) -> None:
        context, passes = self._context, self._plan.passes
        dc_steps.measure_iv_curves(context)
        dc_steps.measure_cold_fet(context)
        self._idss_a = dc_steps.idss_a(context)
        self._extraction.catch_up()
        visit_s = [pass_time_s(self._plan, trip, self._bench) for trip in passes]
        self._left_s = sum(len(self._waiting(n)) * time_s for n, time_s in enumerate(visit_s))
        for number, trip in enumerate(passes):
            waiting = self._waiting(number)
            visiting = bool(waiting) and not self._could_oscillate(number, waiting)
            for index in waiting:
                self._pause_if_asked()
                context.index, started_s = index, context.bench_time_s
                if visiting and (index == waiting[0] or self._reference.due):
                    self._reference.visit(trip)
                self._point(number, index)
                self._report(visit_s[number], context.bench_time_s - started_s)
            context.index = None
            if visiting:
                self._reference.visit(trip)  # vouches for the last points too

    def _could_oscillate(self, number: int, waiting: list[int]) -> bool:
        """Whether this pass's load is unsafe at some bias, and so no place for the reference."""
        context, states = self._context, self._plan.passes[number].states
        if not states or COLD in states:
            return False
        path, most = context.calibration.noise_path(), context.recipe.protection.max_loop_gain
        for index in waiting:
            point = self._part(number - 1, index)
            if point and point.sparams and loop_gain(point.sparams, path, states[0])[0] >= most:
                message = f"Behind {states[0]} the transistor could oscillate, so the reference "
                context.note("reference", message + "bias is left out and drift goes unnoticed.")
                return True
        return False

    def _waiting(self, number: int) -> list[int]:
        """The points that still need this pass."""
        last = number == len(self._plan.passes) - 1
        unfinished = (i for i in range(len(self._plan.targets)) if not self._run.has_point(i))
        return [index for index in unfinished if last or self._part(number, index) is None]

    def _part(self, number: int, index: int) -> BiasPoint | None:
        """A point as it stood after an earlier pass."""
        if number == 0:
            return self._run.first_pass(index)
        return self._run.record(f"pass_{number}_point_{index}", BiasPoint)

    def _point(self, number: int, index: int) -> None:
        context, target = self._context, self._plan.targets[index]
        so_far = self._part(number - 1, index) if number else None
        self._control.update(activity=target.name)
        try:
            point = self._bench.biased(
                partial(self._visit, self._plan.passes[number], target, so_far)
            )
        except (ComplianceTrip, NotReached) as error:
            tripped = isinstance(error, ComplianceTrip)
            bias = error.bias if isinstance(error, ComplianceTrip) else Bias(None, target.vds_v)
            point = so_far or BiasPoint(None, bias, name=target.name)
            self._finish(index, replace(point, warnings=(*point.warnings, str(error))))
            if tripped:
                dc_steps.after_trip(context, str(error))
            else:
                context.note("not reached", f"{target.name} was skipped. {error}")
            return
        if number == len(self._plan.passes) - 1 or (
            self._plan.passes[number].states and not point.readings
        ):
            self._finish(index, point)
            return
        with self._control.shielded():
            if number == 0:
                self._run.add_first_pass(index, point, PointLog(context.bench_time_s))
            else:
                self._run.add_record(f"pass_{number}_point_{index}", point)

    def _visit(self, trip: Pass, target: Target, so_far: BiasPoint | None) -> BiasPoint:
        context = self._context
        if so_far is None:
            context.routing.to_vna()
            bias, warnings = context.biasing.settle_at(self._gate_for(target), target.vds_v)
            for warning in warnings:
                context.note("settling", warning)
            so_far = BiasPoint(context.sparams(), bias, name=target.name, warnings=warnings)
        if trip.states:
            so_far = NoiseStep(context, so_far, self._reference.drift_db).measure(trip.states)
            context.routing.park()
        return self._with_ambient(so_far)

    def _with_ambient(self, point: BiasPoint) -> BiasPoint:
        """A thermometer that stops answering is not worth the rest of the night."""
        if not self._thermometer_lost:
            try:
                self._ambient_k = self._bench.ambient_k()
                return replace(point, ambient_k=self._ambient_k)
            except InstrumentError as error:
                self._thermometer_lost = True
                self._context.note("thermometer", f"{error} Its last reading is used from here.")
        warning = "The ambient temperature is an earlier reading: the thermometer failed."
        return replace(point, ambient_k=self._ambient_k, warnings=(*point.warnings, warning))

    def _gate_for(self, target: Target) -> float:
        if target.vgs_v is not None:
            return target.vgs_v
        if target.ids_ma is not None:
            ids_a = target.ids_ma / 1e3
        else:
            ids_a = (target.idss_pct or 0.0) / 100 * (self._idss_a or 0.0)
        return self._context.biasing.gate_for_ids(ids_a, target.vds_v)

    def _finish(self, index: int, point: BiasPoint) -> None:
        """A point is announced only once it is on the disk."""
        run, total = self._run, len(self._plan.targets)
        with self._control.shielded():
            point = run.add_point(index, point, PointLog(self._context.bench_time_s))
            log.info("Stored point %d of %d: %s", index + 1, total, point.name)
            self._control.emit(
                "point",
                index=index,
                points_done=run.points_done,
                points_total=total,
                bias=asdict(point.bias),
                skipped=point.sparams is None,
            )
            self._control.update(points_done=run.points_done)
        self._control.checkpoint()
        self._extraction.add(index, point)

    def _report(self, expected_s: float, spent_s: float) -> None:
        """The estimate for the rest, scaled by how the estimate has done so far."""
        self._expected_s += expected_s
        self._spent_s += spent_s
        left_s = max(self._left_s - self._expected_s, 0.0) * self._spent_s / self._expected_s
        self._control.update(elapsed_s=self._context.bench_time_s, remaining_s=left_s)

    def _pause_if_asked(self) -> None:
        control, context = self._control, self._context
        control.checkpoint()
        if not control.pause_requested:
            return
        self._bench.bias.off()
        with control.shielded():
            self._run.set_state("paused", bench_time_s=context.bench_time_s)
        log.info("Paused")
        control.update(state="paused", activity="Paused, with the bias off")
        control.wait_while_paused()
        with control.shielded():
            self._run.set_state("running", bench_time_s=context.bench_time_s)
        control.update(state="running")
        self._reference.make_due()
