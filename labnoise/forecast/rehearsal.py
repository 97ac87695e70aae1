"""One bias of a run, on paper: the readings that the part would give, and their extraction."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from labnoise.calibration.cascade import Cascade
from labnoise.calibration.mount import Mount
from labnoise.calibration.receiver_equation import decibels
from labnoise.errors import ExtractionError
from labnoise.extract.circuit import CircuitFit, ColdAnalysis, analyse_cold, fit_circuit
from labnoise.extract.extractor import Extractor
from labnoise.extract.noise.misfit import POOR_CIRCUIT, circuit_misfit
from labnoise.extract.procedures import mounted
from labnoise.extract.setup import Setup
from labnoise.forecast.cold_tests import cold_sweeps
from labnoise.forecast.expected_bench import ExpectedBench
from labnoise.measurement import Bias, BiasPoint, ColdFet, Measurement, NoisePath, Readings
from labnoise.results import PointResult
from labnoise.sequences.adaptive import planner
from labnoise.sequences.bench import COLD, load_position
from labnoise.sequences.config.bench_file import BenchFile
from labnoise.sequences.run.plan import RunPlan
from labnoise.sequences.run.stability import loop_gain
from labnoise.station.part_file import PartFile
from labnoise.twoport import T0, FloatArray, Mat2, SParams
from labnoise.twoport.noise import noise_factor

READING_SCATTER_DB = 0.03  # of one unaveraged reading of a noise figure meter; judgement


@dataclass(frozen=True)
class Load:
    """A position of the switch. `loop_gain` is the largest that is known, and at `freq_hz`.

    A run leaves a load out by its loop gain within the sweep, which is all that the run sees.
    """

    name: str
    loop_gain: float
    freq_hz: float | None
    could_oscillate: bool
    left_out: bool


class Rehearsal:
    """A part and a recipe, to be tried on the expected bench and on variations of it."""

    def __init__(
        self, part: PartFile, bias: Bias, plan: RunPlan, file: BenchFile, bench: ExpectedBench
    ) -> None:
        self._part = part
        self._plan = plan
        self._bench = bench
        self._errors = file.config.uncertainty.sizes()
        self.reads_power = file.config.receiver.reading == "power"
        self._point = BiasPoint(
            self._mounted(plan.s_freq_hz)[0], bias, noise_freq_hz=plan.noise_freq_hz
        )
        has_mount = not Mount(bench.device).at(plan.s_freq_hz).is_empty
        self._widest = self._point.sparams  # a holder is known only over the sweep
        if not has_mount:
            self._widest = part.sparams.at(part.noise.freq_hz)
        self._circuit: CircuitFit | None = None  # each fit starts from the first
        self.cold_fet: tuple[ColdFet, ...] = ()
        self._cold = ColdAnalysis()

    def add_cold_tests(self) -> None:
        """Those of the recipe, if a FET's circuit fits the part."""
        setup = Setup.of(self._measurement(self._bench.path, ()), self._plan.options)
        with suppress(ExtractionError), np.errstate(all="ignore"):
            fit = fit_circuit(mounted(self._point, setup), setup, self._cold, bias=self._point.bias)
            if circuit_misfit(fit, setup.errors) <= POOR_CIRCUIT:
                self.cold_fet = tuple(cold_sweeps(fit, self._plan.recipe.cold_fet, setup))
                self._cold = replace(analyse_cold(self.cold_fet, setup), warnings=())

    def _mounted(self, freq_hz: FloatArray) -> tuple[SParams, Mat2]:
        """Between planes 2 and 3: the S-parameters, and the chain correlation matrix."""
        noise = self._part.noise
        inner = Mat2(*(np.interp(freq_hz, noise.freq_hz, c) for c in noise.chain().entries))
        mount = Mount(self._bench.device).at(freq_hz)
        outer = mount.embed(self._part.sparams.at(freq_hz).matrix, self._bench.ambient_k)
        sparams = SParams(freq_hz, outer.s.array(), self._part.sparams.name)
        return sparams, outer.added + outer.transfer.congruence(inner)

    def loads(self, path: NoisePath, states: Sequence[str]) -> list[Load]:
        assert self._point.sparams is not None and self._widest is not None
        most = self._plan.recipe.protection.max_loop_gain
        loads: dict[str, Load] = {}
        for state in states:
            in_sweep = loop_gain(self._point.sparams, path, state)
            gain, freq_hz = max(in_sweep, loop_gain(self._widest, path, state))
            name = load_position(state)
            if name not in loads or gain > loads[name].loop_gain:
                where_hz = freq_hz if gain else None
                loads[name] = Load(name, gain, where_hz, gain >= most, in_sweep[0] >= most)
        return list(loads.values())

    def usable(self, path: NoisePath, states: Sequence[str]) -> list[str]:
        """The states that a run would read: none, if it could not read the noise source."""
        left_out = {load.name for load in self.loads(path, states) if load.left_out}
        if load_position(COLD) in left_out:
            return []
        return [state for state in states if load_position(state) not in left_out]

    def result(self, path: NoisePath, states: Sequence[str]) -> PointResult:
        """With the recipe's averaging. The readings are exact, and carry their usual scatter."""
        freq_hz = self._plan.noise_freq_hz
        readings = self._read(path, np.repeat(freq_hz, len(states)), np.tile(states, len(freq_hz)))
        scatter_db = READING_SCATTER_DB / np.sqrt(self._plan.averages)
        if scatter_db > self._errors.reading_db:
            readings = replace(readings, scatter_db=np.full(len(readings.state), scatter_db))
        return self._extract(path, readings)

    def planned_result(
        self, states: Sequence[str], costs: planner.Costs
    ) -> tuple[PointResult, float]:
        """With the recipe's target, and the receiver time that the planner would spend on it."""
        noise = self._plan.recipe.noise
        assert noise is not None and noise.target_nfmin_db is not None
        path = self._bench.path
        random = np.random.default_rng(0)  # the planner finds the scatter from its own readings
        rounds_s = []

        def read(rows: Sequence[planner.Row]) -> Readings:
            freq_hz, state, averages = map(np.array, zip(*rows, strict=True))
            rounds_s.append(sum(map(costs.reading_s, averages.tolist())) + costs.switching_s)
            exact = self._read(path, freq_hz, state)
            error_db = random.normal(0, READING_SCATTER_DB / np.sqrt(averages))
            return replace(exact, power_db=exact.power_db + error_db)

        readings, warnings = planner.plan_readings(
            read,
            self._point,
            replace(self._measurement(path, ()), cold_fet=self.cold_fet),
            self._plan.noise_freq_hz,
            states,
            noise.target_nfmin_db,
            costs,
            noise.max_time_s,
            method=self._plan.recipe.extract.method,
            options=self._plan.options,
        )
        result = self._extract(path, readings)
        return replace(result, warnings=(*warnings, *result.warnings)), sum(rounds_s)

    def _read(self, path: NoisePath, freq_hz: FloatArray, state: np.ndarray) -> Readings:
        assert self._point.sparams is not None
        sparams = self._point.sparams
        cascade = Cascade.of(path, freq_hz, state, self._bench.ambient_k)
        gamma_source = cascade.response(cascade.samples.two_port(sparams)).gamma_2
        te_k = T0 * (noise_factor(self._mounted(freq_hz)[1], gamma_source) - 1)
        power_db = decibels(cascade.reading_k(sparams, te_k))
        if self.reads_power:
            return Readings(freq_hz, state, power_db)
        cold_db = np.interp(freq_hz, freq_hz[state == COLD], power_db[state == COLD])
        return Readings(freq_hz, state, power_db - cold_db, ratios_only=True)

    def _measurement(self, path: NoisePath, points: Sequence[BiasPoint]) -> Measurement:
        bench = self._bench
        return Measurement(points, bench.device, (), path, bench.ambient_k, self._errors)

    def _extract(self, path: NoisePath, readings: Readings) -> PointResult:
        point = replace(self._point, readings=readings)
        method = self._plan.recipe.extract.method
        extractor = Extractor(self._measurement(path, [point]), method, self._plan.options)
        extractor.cold = self._cold
        extractor.fit = self._circuit
        result = extractor.point(point)
        self._circuit = self._circuit or extractor.fit
        return result
