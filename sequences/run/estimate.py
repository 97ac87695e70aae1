"""How long a plan takes, and how much disk it needs."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Protocol

from labnoise.drivers.roles import Receiver, Switch, Vna
from labnoise.sequences.bench import COLD, load_position
from labnoise.sequences.config.bench_file import BenchFile
from labnoise.sequences.config.recipe_biases import BiasSetpoint
from labnoise.sequences.run.plan import SPOT_FREQUENCIES, RunPlan, SweepPass, offline_rack

# These were counted on simulated runs.
_SEARCH_TRIALS = 8
_STEPS_PER_BIAS = 7  # readings, changes of compliance, and the watch on the gate
_STEPS_PER_COLD_TEST = 20
_TRANSISTOR_CHECK_STEPS = 30
_NOISE_PATH_CHECK_AVERAGES = 180  # in all
_LEAST_POINT_S = 0.01
_FIXED_BYTES = 500_000
_POINT_BYTES = 70_000
_BYTES_PER_S_FREQUENCY = 290
_BYTES_PER_READING = 300


class Instruments(Protocol):
    """What a rack and an opened bench have in common."""

    @property
    def vna(self) -> Vna: ...
    @property
    def receiver(self) -> Receiver: ...
    @property
    def loads(self) -> Switch: ...
    @property
    def path(self) -> Switch: ...


class Countdown:
    """The time left: its estimate, scaled by how the estimate has done so far."""

    def __init__(self, estimate_s: float) -> None:
        self._estimate_s = estimate_s
        self._expected_s = 0.0
        self._spent_s = 0.0

    def after(self, expected_s: float, spent_s: float) -> float:
        self._expected_s += expected_s
        self._spent_s += spent_s
        return max(self._estimate_s - self._expected_s, 0.0) * self._spent_s / self._expected_s


def switching_s(rack: Instruments, states: Sequence[str]) -> float:
    """Visiting these states' loads, and making sure after each visit that the switches stayed."""
    loads = len({load_position(state) for state in states})
    visits = loads if rack.loads.by_hand else 2 * loads - 1
    again_s = sum(one.switching_time_s for one in (rack.loads, rack.path) if not one.by_hand)
    check_s = again_s + rack.receiver.reading_time_s(1, False) if again_s else 0.0
    return visits * check_s + (visits > 1) * visits * rack.loads.switching_time_s


def pass_time_s(plan: RunPlan, sweep_pass: SweepPass, rack: Instruments) -> float:
    """One bias in one pass, without its ramps. With a target, this is the most it may take."""
    states = sweep_pass.states
    time_s = _LEAST_POINT_S + plan.recipe.settle.time_s
    if sweep_pass.sparams and len(plan.s_freq_hz):
        time_s += rack.vna.sweep_time_s(len(plan.s_freq_hz))
        time_s += 2 * rack.path.switching_time_s * bool(states)
    if not states or plan.recipe.noise is None:
        return time_s
    if plan.recipe.noise.target_nfmin_db is not None:
        return time_s + plan.recipe.noise.max_time_s
    receiver = rack.receiver
    count = len(plan.noise_freq_hz)
    loads = len({load_position(state) for state in states})
    parts = [plan.averages]
    if plan.half_averages and loads > 1 and not rack.loads.by_hand:
        parts = [plan.half_averages] * 2
    for averages in parts:
        time_s += loads * count * receiver.reading_time_s(averages)
        if COLD in states and receiver.reads_power:
            time_s += count * receiver.reading_time_s(averages, False)
    if COLD in states:
        time_s += min(count, SPOT_FREQUENCIES) * receiver.reading_time_s(1)  # ranging
    return time_s + switching_s(rack, states)


def run_time_s(plan: RunPlan, bench: BenchFile) -> float:
    """The whole run, without any calibration."""
    recipe = plan.recipe
    ramp = bench.config.ramp
    biases = len(plan.setpoints)
    with offline_rack(bench) as rack:
        step_s = ramp.dwell_s + rack.gate.step_time_s + rack.drain.step_time_s
        sparams_s = pass_time_s(plan, SweepPass(True, ()), rack)
        time_s = sparams_s + (0 if rack.drain.by_hand else _TRANSISTOR_CHECK_STEPS * step_s)
        if plan.states:
            time_s += rack.receiver.reading_time_s(_NOISE_PATH_CHECK_AVERAGES)
        for sweep_pass in plan.passes:
            pass_s = biases * pass_time_s(plan, sweep_pass, rack)
            pass_s += _ramp_steps(plan.setpoints, recipe.limits.pinch_off_v, ramp.step_v) * step_s
            if sweep_pass.states and biases > 1:
                visits = min(pass_s // recipe.reference.every_s + 1, biases) + 1
                readings = min(len(plan.noise_freq_hz), SPOT_FREQUENCIES)
                pass_s += visits * readings * rack.receiver.reading_time_s(plan.averages)
            time_s += pass_s
    cold_tests = len(recipe.cold_fet.pinched_vgs_v) + len(recipe.cold_fet.forward_ig_ma)
    time_s += cold_tests * (sparams_s + _STEPS_PER_COLD_TEST * step_s)
    if iv := recipe.iv:
        steps_down = max(iv.vds_v) / ramp.step_v
        time_s += len(iv.levels) * (max(len(iv.vds_v), steps_down) + steps_down) * step_s
    return time_s


def _ramp_steps(setpoints: Sequence[BiasSetpoint], pinch_off_v: float, step_v: float) -> float:
    steps = 0
    vgs_v = pinch_off_v
    vds_v = 0.0
    for setpoint in setpoints:
        steps += _STEPS_PER_BIAS + math.ceil(abs(setpoint.vds_v - vds_v) / step_v)
        vds_v = setpoint.vds_v
        if setpoint.vgs_v is not None:
            steps += math.ceil(abs(setpoint.vgs_v - vgs_v) / step_v)
            vgs_v = setpoint.vgs_v
        elif setpoint.level is None:
            steps += _SEARCH_TRIALS
    return steps


def disk_bytes(plan: RunPlan) -> int:
    """The most that the run needs: twice its final size, while its parts are merged."""
    readings = len(plan.noise_freq_hz) * len(plan.states)
    point = _POINT_BYTES + _BYTES_PER_S_FREQUENCY * len(plan.s_freq_hz)
    return 2 * (_FIXED_BYTES + len(plan.setpoints) * (point + _BYTES_PER_READING * readings))
