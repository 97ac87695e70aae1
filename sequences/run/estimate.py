"""How long a plan takes, and how much disk it needs."""

from __future__ import annotations

import math
from typing import Protocol

from labnoise.drivers.roles import Receiver, Switch, Vna
from labnoise.sequences.bench import COLD, load_position
from labnoise.sequences.config.bench_file import BenchFile
from labnoise.sequences.run.plan import SPOT_FREQUENCIES, Pass, Plan, offline_rack

_SEARCH_TRIALS = 8
_FIXED_BYTES, _POINT_BYTES = 500_000, 70_000
_BYTES_PER_S_FREQUENCY, _BYTES_PER_READING = 290, 300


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


def load_visit_s(rack: Instruments) -> float:
    """Going to a load, and making sure afterwards that the switches stayed."""
    again_s = sum(one.switching_time_s for one in (rack.loads, rack.path) if not one.by_hand)
    check_s = again_s + rack.receiver.reading_time_s(1, False) if again_s else 0.0
    return rack.loads.switching_time_s + check_s


def pass_time_s(plan: Plan, trip: Pass, rack: Instruments) -> float:
    """One bias in one pass, without its ramps. With a target, this is the most it may take."""
    time_s = 0.01 + plan.recipe.settle.time_s
    if trip.sparams and len(plan.s_freq_hz):
        time_s += rack.vna.sweep_time_s(len(plan.s_freq_hz))
        time_s += 2 * rack.path.switching_time_s * bool(trip.states)
    if not trip.states or plan.recipe.noise is None:
        return time_s
    if plan.recipe.noise.target_nfmin_db is not None:
        return time_s + plan.recipe.noise.max_time_s
    receiver, count = rack.receiver, len(plan.noise_freq_hz)
    loads = len({load_position(state) for state in trip.states})
    time_s += loads * count * receiver.reading_time_s(plan.averages)
    time_s += loads * load_visit_s(rack) - rack.loads.switching_time_s * (loads == 1)
    if COLD in trip.states:
        time_s += min(count, SPOT_FREQUENCIES) * receiver.reading_time_s(1)  # ranging
        time_s += count * receiver.reading_time_s(plan.averages, False) * receiver.reads_power
    return time_s


def run_time_s(plan: Plan, bench: BenchFile) -> float:
    """The whole run, without any calibration."""
    recipe, ramp = plan.recipe, bench.config.ramp
    with offline_rack(bench) as rack:
        step_s = ramp.dwell_s + rack.gate.step_time_s + rack.drain.step_time_s
        bias_s = _ramp_steps(plan, ramp.step_v) * step_s
        time_s = 0.0
        for trip in plan.passes:
            pass_s = len(plan.targets) * pass_time_s(plan, trip, rack) + bias_s
            if trip.states and len(plan.targets) > 1:
                visits = min(pass_s // recipe.reference.every_s + 1, len(plan.targets)) + 1
                readings = min(len(plan.noise_freq_hz), SPOT_FREQUENCIES)
                pass_s += visits * readings * rack.receiver.reading_time_s(plan.averages)
            time_s += pass_s
        if cold := len(recipe.cold_fet.pinched_vgs_v) + len(recipe.cold_fet.forward_ig_ma):
            time_s += cold * (pass_time_s(plan, Pass(True, ()), rack) + 20 * step_s)
    if iv := recipe.iv:
        steps = max(len(iv.vds_v), max(iv.vds_v) / ramp.step_v) + max(iv.vds_v) / ramp.step_v
        time_s += len(iv.vgs_v) * steps * step_s
    return time_s


def _ramp_steps(plan: Plan, step_v: float) -> float:
    steps, vgs_v, vds_v = 0.0, plan.recipe.limits.pinch_off_v, 0.0
    for target in plan.targets:
        steps += 4 + math.ceil(abs(target.vds_v - vds_v) / step_v)
        if target.vgs_v is None:
            steps += _SEARCH_TRIALS
        else:
            steps, vgs_v = steps + math.ceil(abs(target.vgs_v - vgs_v) / step_v), target.vgs_v
        vds_v = target.vds_v
    return steps


def disk_bytes(plan: Plan) -> int:
    """The most that the run needs: twice its final size, while its parts are merged."""
    readings = len(plan.noise_freq_hz) * len(plan.states)
    point = _POINT_BYTES + _BYTES_PER_S_FREQUENCY * len(plan.s_freq_hz)
    return 2 * (_FIXED_BYTES + len(plan.targets) * (point + _BYTES_PER_READING * readings))
