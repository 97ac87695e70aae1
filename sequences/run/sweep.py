"""The bench procedure: check the transistor; then bias, settle, S-parameters, noise, record."""

from __future__ import annotations

from dataclasses import asdict, replace
from functools import partial

from labnoise.measurement import Bias, BiasPoint
from labnoise.notices import Notice
from labnoise.notices import run as notices
from labnoise.sequences.bench import COLD
from labnoise.sequences.bias.errors import ComplianceTrip, TransistorFault
from labnoise.sequences.config.recipe_biases import BiasSetpoint
from labnoise.sequences.control import log
from labnoise.sequences.run import dc_steps
from labnoise.sequences.run.biasing import NotReached, setpoints_of
from labnoise.sequences.run.context import RunContext
from labnoise.sequences.run.drift import Drift, SignalLost
from labnoise.sequences.run.estimate import Countdown, pass_time_s
from labnoise.sequences.run.extracting import LiveExtraction
from labnoise.sequences.run.gain_check import GainCheck
from labnoise.sequences.run.gate_watch import GateWatch
from labnoise.sequences.run.noise_path_check import check_noise_path
from labnoise.sequences.run.noise_step import NoiseStep
from labnoise.sequences.run.plan import SweepPass
from labnoise.sequences.run.progress import Progress
from labnoise.sequences.run.reference import Reference
from labnoise.sequences.run.stability import loop_gain
from labnoise.sequences.run.temperatures import Thermometers
from labnoise.sequences.run.trips import Trips


class Sweep:
    """Measures whatever of the plan the run does not hold yet, or holds only as suspect."""

    def __init__(self, context: RunContext, extraction: LiveExtraction) -> None:
        self._context = context
        self._plan = context.plan
        self._bench = context.bench
        self._control = context.control
        self._extraction = extraction
        self._progress = Progress(context)
        self._trips = Trips(context)
        self._gain = GainCheck(context)
        self._gate = GateWatch(context, self._trips)
        self._drift = Drift(context)
        self._reference = Reference(context, self._drift, self._trips)
        self._thermometers = Thermometers(context)

    def measure(self) -> None:
        try:
            self._measure()
        except (TransistorFault, SignalLost) as fault:
            raise type(fault)(f"{fault}{self._mark_suspects()}") from fault

    def _measure(self) -> None:
        context = self._context
        self._extraction.catch_up()
        self._pause_if_asked()
        context.prepare_vna()
        context.biasing.idss_a = dc_steps.idss_a(context)
        if self._progress.waiting(0):
            self._gain.find_gain()
        dc_steps.measure_iv_curves(context, self._trips)
        dc_steps.measure_cold_fet(context, self._trips)
        visit_s = [pass_time_s(self._plan, one, self._bench) for one in self._plan.passes]
        countdown = Countdown(
            sum(len(self._progress.waiting(number)) * s for number, s in enumerate(visit_s))
        )
        for number, time_s in enumerate(visit_s):
            if waiting := self._progress.waiting(number):
                self._measure_pass(number, waiting, countdown, time_s)

    def _measure_pass(
        self, number: int, waiting: list[int], countdown: Countdown, visit_s: float
    ) -> None:
        context = self._context
        sweep_pass = self._plan.passes[number]
        if COLD in sweep_pass.states and self._gain.active is not None:
            tracked = self._reference.wanted and bool(context.run.drift())
            check_noise_path(context, self._gain.active, self._drift, anchor=not tracked)
        with_reference = not self._could_oscillate(number, waiting)
        self._reference.make_due()
        for index in waiting:
            self._pause_if_asked()
            context.index = index
            started_s = context.bench_time_s
            if with_reference and self._reference.due:
                self._visit_reference(sweep_pass)
            self._point(number, index)
            left_s = countdown.after(visit_s, context.bench_time_s - started_s)
            self._control.update(elapsed_s=context.bench_time_s, remaining_s=left_s)
        context.index = None
        if with_reference:
            self._visit_reference(sweep_pass)  # vouches for the last points too
        if not (with_reference and self._reference.wanted):
            self._bench.biased(self._gate.settle_doubt)

    def _visit_reference(self, sweep_pass: SweepPass) -> None:
        if self._reference.visit(sweep_pass):
            self._progress.confirm()

    def _mark_suspects(self) -> str:
        """Mark the points since the last good reference, and say so."""
        if self._bench.bias.by_hand:  # there is no reference, and no check at each point
            return ""
        warning = notices.TRANSISTOR_CHANGED(
            "The transistor or its connections changed, perhaps before this point was measured. "
            "After the repair, 'labnoise resume' measures it again."
        )
        if not (count := self._progress.mark_unconfirmed(warning)):
            return ""
        return f" Points since the last good reference, marked for 'resume' to repeat: {count}."

    def _could_oscillate(self, number: int, waiting: list[int]) -> bool:
        """Whether this pass's load is unsafe at some bias, and so no place for the reference."""
        context = self._context
        states = self._plan.passes[number].states
        if not states or COLD in states:
            return False
        path = context.calibration.noise_path()
        most = context.recipe.protection.max_loop_gain
        for index in waiting:
            point = self._progress.after_pass(number - 1, index)
            if point and point.sparams and loop_gain(point.sparams, path, states[0])[0] >= most:
                message = f"Behind {states[0]} the transistor could oscillate, so the reference "
                context.note(
                    "reference",
                    notices.REFERENCE_UNAVAILABLE(
                        message + "bias is left out and drift goes unnoticed."
                    ),
                )
                return True
        return False

    def _point(self, number: int, index: int) -> None:
        setpoint = self._plan.setpoints[index]
        sweep_pass = self._plan.passes[number]
        so_far = self._progress.after_pass(number - 1, index) if number else None
        unmeasured = so_far or BiasPoint(None, _asked_for(setpoint), name=setpoint.name)
        self._control.update(activity=setpoint.name)
        if so_far is None and self._trips.certain(setpoint):
            text = f"It was not tried, since lower biases have tripped. {self._trips.last_by_drain}"
            self._context.note("not tried", notices.COMPLIANCE_TRIP(text))
            self._skip(index, unmeasured, notices.COMPLIANCE_TRIP(text))
            return
        try:
            point = self._bench.biased(partial(self._visit, sweep_pass, setpoint, so_far))
        except NotReached as error:
            self._context.note(
                "not reached", notices.BIAS_NOT_REACHED(f"{setpoint.name} was skipped. {error}")
            )
            self._skip(index, unmeasured, notices.BIAS_NOT_REACHED(str(error)))
            return
        except ComplianceTrip as trip:
            self._after_trip(index, so_far or replace(unmeasured, bias=trip.bias), trip)
            return
        self._trips.note_success(*setpoints_of(point.bias))
        last = number == len(self._plan.passes) - 1
        if last or (sweep_pass.states and not point.readings):
            self._finish(index, point)
        else:
            self._progress.store_part(number, index, point)

    def _after_trip(self, index: int, point: BiasPoint, trip: ComplianceTrip) -> None:
        self._trips.investigate(trip)
        self._skip(index, point, notices.COMPLIANCE_TRIP(str(trip)))
        if index not in self._progress.repeated:  # or a run could never be resumed past it
            self._trips.stop_if_asked(trip)
            self._trips.count(trip)

    def _visit(
        self, sweep_pass: SweepPass, setpoint: BiasSetpoint, so_far: BiasPoint | None
    ) -> BiasPoint:
        context = self._context
        if so_far is None:
            context.routing.to_vna()
            bias, warnings = context.biasing.reach(setpoint)
            for warning in warnings:
                context.note("settling", warning)
            so_far = BiasPoint(context.sparams(), bias, name=setpoint.name, warnings=warnings)
            self._gain.vet(so_far)
        if sweep_pass.states:
            so_far = NoiseStep(context, so_far, self._drift).measure(sweep_pass.states)
        self._gate.confirm(so_far.bias)
        if sweep_pass.states:
            context.routing.park()
        return self._thermometers.added_to(so_far)

    def _skip(self, index: int, point: BiasPoint, reason: Notice) -> None:
        self._finish(index, replace(point, warnings=(*point.warnings, reason)))

    def _finish(self, index: int, point: BiasPoint) -> None:
        """A point is announced only once it is on the disk."""
        run = self._context.run
        total = len(self._plan.setpoints)
        with self._control.shielded():
            point = self._progress.store(index, point)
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

    def _pause_if_asked(self) -> None:
        control = self._control
        context = self._context
        control.checkpoint()
        if not control.pause_requested:
            return
        self._bench.bias.off()
        with control.shielded():
            context.run.set_state("paused", bench_time_s=context.bench_time_s)
        log.info("Paused")
        control.update(state="paused", activity="Paused, with the bias off")
        control.wait_while_paused()
        with control.shielded():
            context.run.set_state("running", bench_time_s=context.bench_time_s)
        control.update(state="running")
        self._reference.make_due()


def _asked_for(setpoint: BiasSetpoint) -> Bias:
    base_a = None if setpoint.ib_ua is None else setpoint.level
    return Bias(setpoint.vgs_v, setpoint.vds_v, igs_setpoint_a=base_a)
