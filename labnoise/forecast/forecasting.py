"""The forecast itself: the bench as it is, and then with each thing that could be added."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from labnoise.devices import BIPOLAR
from labnoise.forecast.changes import Kind, changes
from labnoise.forecast.expected_bench import ExpectedBench, expected_bench
from labnoise.forecast.plans import usual_recipe, within_file
from labnoise.forecast.rehearsal import Load, Rehearsal
from labnoise.formats.network import Network
from labnoise.measurement import Bias
from labnoise.reprs import describe_span
from labnoise.results import PointResult
from labnoise.sequences.adaptive.planner import Costs
from labnoise.sequences.config.bench_file import BenchFile
from labnoise.sequences.config.recipe import ColdFetTests, RecipeFile
from labnoise.sequences.run.estimate import run_time_s, switching_s
from labnoise.sequences.run.plan import RunPlan, make_plan, offline_rack
from labnoise.sequences.run.runner import load_device
from labnoise.station import simulated_rack
from labnoise.station.part_file import with_noise
from labnoise.twoport import FloatArray

WORTHWHILE = 0.05  # a smaller fall of the uncertainty is within the forecast's own error
_GATE_LEAKAGE_A = 50e-9  # of a sound low-noise FET; judgement


@dataclass(frozen=True)
class Improvement:
    """`nfmin_db_u` is the rms over the band with this change, and `ratio` that over the present."""

    kind: Kind
    description: str
    nfmin_db_u: float
    ratio: float

    @property
    def worthwhile(self) -> bool:
        return self.ratio <= 1 - WORTHWHILE


@dataclass(frozen=True, eq=False)
class Forecast:
    """`result` is what a run would give at one bias. `time_s` is for all, without calibrating.

    `true_nfmin_db` is the part's, by its file or by assumption.
    `improvements` holds the best of each kind, the most useful first.
    """

    freq_hz: FloatArray
    true_nfmin_db: FloatArray
    result: PointResult
    biases: int
    time_s: float
    calibrated: bool
    loads: Sequence[Load]
    improvements: Sequence[Improvement]
    assumptions: Sequence[str]


def forecast(
    network: Network, bench: BenchFile, recipe: RecipeFile | None = None, *, improve: bool = True
) -> Forecast:
    """`network` is the part at its mounting planes. Without `improve`, no change is tried."""
    whole_plan = make_plan(recipe or usual_recipe(network.sparams, bench), bench)
    simulation = simulated_rack.settings_of(bench)  # its defaults, for a real bench
    room_k = bench.config.thermometer.temperature_k or simulation.ambient_k
    part = with_noise(network, whole_plan.recipe.device.temperature_k or room_k)
    plan = within_file(whole_plan, part.sparams)
    expected = expected_bench(bench, plan, load_device(plan, []), part.sparams.freq_hz, room_k)
    bias, about_bias = _bias(network, plan, bench)
    rehearsal = Rehearsal(part, bias, plan, bench, expected)
    # A simulator that plays a file leaves the cold-FET tests out.
    if plan.recipe.cold_fet != ColdFetTests() and simulation.device.file is None:
        rehearsal.add_cold_tests()

    states = rehearsal.usable(expected.path, plan.states)
    passes = [
        replace(one, states=tuple(state for state in one.states if state in states))
        for one in plan.passes
    ]
    time_s = run_time_s(replace(whole_plan, passes=tuple(passes)), bench)
    result = PointResult(failure="The part could oscillate behind the noise source itself.")
    improvements = []
    if states:
        result = rehearsal.result(expected.path, states)
        if improve:
            improvements = _improvements(rehearsal, expected, plan, result)
    noise = plan.recipe.noise
    if states and noise is not None and noise.target_nfmin_db is not None:
        with offline_rack(bench) as rack:
            costs = Costs(rack.receiver.reading_time_s, switching_s(rack, states))
            result, spent_s = rehearsal.planned_result(states, costs)
        time_s += len(plan.setpoints) * (spent_s - noise.max_time_s)
    assumptions = [*network.warnings, *part.assumptions, *about_bias, *expected.assumptions]
    assumptions += _about_the_run(plan, whole_plan, recipe is None, bool(rehearsal.cold_fet))
    return Forecast(
        freq_hz=plan.noise_freq_hz,
        true_nfmin_db=np.interp(plan.noise_freq_hz, part.noise.freq_hz, part.noise.nfmin_db),
        result=result,
        biases=len(plan.setpoints),
        time_s=time_s,
        calibrated=expected.calibrated,
        loads=rehearsal.loads(expected.path, plan.states),
        improvements=improvements,
        assumptions=assumptions,
    )


def _bias(network: Network, plan: RunPlan, bench: BenchFile) -> tuple[Bias, list[str]]:
    """The currents that the supplies would read, as far as they bear on the fit; and in words.

    A FET's gate current rules shot noise in or out. A bipolar's collector current gives its gm.
    """
    bias = network.bias
    if plan.recipe.limits.bipolar or BIPOLAR.resembles(
        network.sparams.matrix, network.sparams.freq_hz
    ):
        currents_ma = {setpoint.ids_ma for setpoint in plan.setpoints}
        if bias.ids_a is None and len(currents_ma) == 1 and (ids_ma := currents_ma.pop()):
            return replace(bias, ids_a=ids_ma / 1e3), []
        return bias, []
    if bias.igs_a is not None:
        return bias, []
    with offline_rack(bench) as rack:
        is_read = rack.gate.range.resolution_a < _GATE_LEAKAGE_A
    if not is_read:
        return bias, ["The gate's supply cannot read its leakage, so shot noise stays possible."]
    assumption = f"The gate leaks only {_GATE_LEAKAGE_A * 1e9:g} nA, and its supply reads that."
    return replace(bias, igs_a=-_GATE_LEAKAGE_A), [assumption]


def _nfmin_db_u(result: PointResult, count: int) -> FloatArray:
    """Infinite where NFmin is undetermined."""
    if result.uncertainty is None or len(result.uncertainty.nfmin_db) != count:
        return np.full(count, np.inf)
    return np.nan_to_num(result.uncertainty.nfmin_db, nan=np.inf, posinf=np.inf)


def _improvements(
    rehearsal: Rehearsal, bench: ExpectedBench, plan: RunPlan, present: PointResult
) -> list[Improvement]:
    """They are compared where the present bench has an answer. None may risk an oscillation."""
    count = len(plan.noise_freq_hz)
    present_u = _nfmin_db_u(present, count)
    compared = np.isfinite(present_u) | ~np.isfinite(present_u).any()
    at_risk = {
        load.name for load in rehearsal.loads(bench.path, plan.states) if load.could_oscillate
    }

    def rms(u: FloatArray) -> float:
        return float(np.sqrt(np.mean(u[compared] ** 2)))

    found = []
    for change in changes(bench.path, plan.noise_freq_hz, bench.ambient_k, rehearsal.reads_power):
        wanted = (*plan.states, *change.new_states)
        loads = rehearsal.loads(change.path, wanted)
        states = rehearsal.usable(change.path, wanted)
        if not states or any(one.could_oscillate and one.name not in at_risk for one in loads):
            continue
        u = rms(_nfmin_db_u(rehearsal.result(change.path, states), count))
        if np.isfinite(u):
            found.append(Improvement(change.kind, change.description, u, u / rms(present_u)))
    best: dict[str, Improvement] = {}
    for improvement in sorted(found, key=lambda one: one.nfmin_db_u):
        best.setdefault(improvement.kind, improvement)
    return list(best.values())


def _about_the_run(
    plan: RunPlan, whole_plan: RunPlan, is_usual: bool, has_cold: bool
) -> Iterator[str]:
    recipe = plan.recipe
    band = describe_span(plan.noise_freq_hz)
    if is_usual:
        readings = f"{plan.averages} averages at {len(plan.noise_freq_hz)} frequencies, {band}"
        yield f"With no recipe: one bias, every load, {readings}."
    if len(plan.noise_freq_hz) < len(whole_plan.noise_freq_hz):
        yield f"The file ends within the recipe's band, so the forecast is only for {band}."
    if len(plan.setpoints) > 1:
        yield "The uncertainty is for the file's bias. The time is for all the recipe's biases."
    if has_cold:
        yield "The cold-FET tests work, and find the parasitics that the file suggests."
    elif recipe.cold_fet != ColdFetTests():
        yield "The cold-FET tests add nothing."
    if recipe.device.temperature_k is not None:
        yield f"The file is taken to describe the part at {recipe.device.temperature_k:g} K."
    if recipe.noise is not None and recipe.noise.target_nfmin_db is not None:
        yield f"Changes to the bench are compared at {plan.averages} averages, with no target."
    yield "The bench's errors are as under [uncertainty], and the receiver is not overloaded."
