"""The bench around the part: as calibrated, or else as its file and typical parts describe it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from labnoise.errors import InputError
from labnoise.measurement import Device, Enr, NoisePath, ReceiverCalibration, Section, SourceState
from labnoise.sequences.bench import COLD, HOT, load_position
from labnoise.sequences.calibrate.inputs import (
    K1,
    K2,
    RECEIVER_INPUT,
    SIDES,
    SOURCE_PATH,
    Given,
    facts,
    read_given,
    sections_of,
    source_key,
)
from labnoise.sequences.calibrate.saved import calibration_path, load_calibration
from labnoise.sequences.config.bench_file import BenchFile
from labnoise.sequences.config.bench_parts import DEVICE, temperatures_of
from labnoise.sequences.run.plan import RunPlan
from labnoise.sim_instruments.clock import VirtualClock
from labnoise.sim_instruments.physics.bench import Bench as SimulatedBench
from labnoise.station import simulated_rack
from labnoise.twoport import T0, FloatArray, SParams

_POINTS = 2001  # enough to follow the phase of a metre of cable over 40 GHz
_EDGE_MARGIN = 0.05  # of the frequency, for the sidebands of the first and last reading


@dataclass(frozen=True, eq=False)
class ExpectedBench:
    path: NoisePath
    device: Device  # with its holder and pads
    ambient_k: float
    calibrated: bool
    assumptions: tuple[str, ...]


def expected_bench(
    file: BenchFile, plan: RunPlan, device: Device, part_hz: FloatArray, ambient_k: float
) -> ExpectedBench:
    """Typical parts cover all of `part_hz`, so that oscillation is sought beyond the sweep too."""
    given = read_given(file)
    marked = file if file.config.simulation is None else simulated_rack.marked(file)
    try:
        calibration = load_calibration(file)
        refusals = calibration.refusals(plan.needs, facts(marked, given)) if calibration else []
    except InputError as error:
        calibration = None
        refusals = [str(error)]
    if calibration is not None and not refusals:
        dated = (f"The bench is as calibrated on {calibration.date}.",)
        mounted = calibration.mounted(device)
        return ExpectedBench(calibration.noise_path(), mounted, ambient_k, True, dated)

    settings = simulated_rack.settings_of(file)
    layout = simulated_rack.layout_of(file, with_transistor=False)
    typical = _TypicalParts(SimulatedBench(settings, layout, VirtualClock()), given, part_hz)
    path = typical.path(file, plan)
    assumptions = [f"{calibration_path(file)} is not used. {refusal}" for refusal in refusals[:1]]
    assumptions.append(typical.describe(path, float(np.median(plan.noise_freq_hz))))
    if file.config.calibration.pads != "none":
        assumptions.append("The pads are not known before the calibration, and are left out.")
    return ExpectedBench(path, device, ambient_k, False, tuple(assumptions))


class _TypicalParts:
    """The files that the bench names, and the simulated bench's parts for all that it does not."""

    def __init__(self, bench: SimulatedBench, given: Given, band_hz: FloatArray) -> None:
        self._bench = bench
        self._given = given
        low_hz = band_hz[0] * (1 - _EDGE_MARGIN)
        self._freq_hz = np.linspace(low_hz, band_hz[-1] * (1 + _EDGE_MARGIN), _POINTS)

    def path(self, file: BenchFile, plan: RunPlan) -> NoisePath:
        config = file.config
        enr = self._given.enr
        if config.calibration.source_path == "measure":
            enr = Enr(enr.freq_hz, enr.enr_db, enr.name, self._two_port(SOURCE_PATH))
        stated = {*config.typed_k, *config.thermometers} - {DEVICE}
        input_fixture, input_sections = self._fixture(file, K1)
        output_fixture, output_sections = self._fixture(file, K2)
        return NoisePath(
            sources={state: self._source(state) for state in plan.states},
            enr=enr,
            receiver=self._receiver(file, plan.noise_freq_hz),
            input_fixture=input_fixture,
            output_fixture=output_fixture,
            input_sections=input_sections,
            output_sections=output_sections,
            temperatures=temperatures_of({p: self._bench.temperature_k(p) for p in stated}),
            passband=config.passband,
        )

    def describe(self, path: NoisePath, freq_hz: float) -> str:
        at = np.array([freq_hz])
        losses = [
            f"{name} loses {-20 * np.log10(abs(part.at(at).s[0, 1, 0])):.2f} dB"
            for name, part in (("K1", path.input_fixture), ("K2", path.output_fixture))
            if part is not None
        ]
        receiver = f"the receiver's noise is {self._receiver_k(at)[0]:.0f} K"
        return (
            "Parts that the bench file gives no data for are those of a typical coaxial bench. "
            f"At {freq_hz / 1e9:.4g} GHz, {', '.join([*losses, receiver])}."
        )

    def _two_port(self, name: str) -> SParams:
        if name in self._given.networks:
            return self._given.networks[name]
        s = self._bench.two_port(name, self._freq_hz).s
        return SParams(self._freq_hz, (s * np.ones(_POINTS)).array(), name)

    def _reflection(self, key: str, typical: Callable[[FloatArray], np.ndarray]) -> SParams:
        given = self._given.networks.get(key)
        return given or SParams.one_port(self._freq_hz, typical(self._freq_hz), key)

    def _source(self, state: str) -> SourceState:
        def gamma(freq_hz: FloatArray) -> np.ndarray:
            return self._bench.at_plane_1(load_position(state), state == HOT, freq_hz).gamma

        return SourceState(self._reflection(source_key(state), gamma), hot=state == HOT)

    def _fixture(self, file: BenchFile, name: str) -> tuple[SParams | None, tuple[Section, ...]]:
        if getattr(file.config.calibration, f"{SIDES[name]}_fixture") == "none":
            return None, ()
        specs = sections_of(file.config, name).items()
        sections = tuple(Section(self._two_port(key), spec.temperature_k) for key, spec in specs)
        return self._two_port(name), sections

    def _receiver_k(self, freq_hz: FloatArray) -> FloatArray:
        """Its noise temperature behind a matched source."""
        if (noise := self._given.receiver_noise) is not None:
            return np.interp(freq_hz, noise.freq_hz, T0 * (noise.noise_factor(0.0) - 1))
        port = self._bench.receiver.two_port(freq_hz, 0.0, self._bench.ambient_k)
        return np.real(port.c.m22) / abs(port.s.m21) ** 2

    def _receiver(self, file: BenchFile, freq_hz: FloatArray) -> ReceiverCalibration:
        """Its gain is 1, and has no bearing on the uncertainty."""
        bench = self._bench

        def level_db(state: str) -> FloatArray:
            source = bench.at_plane_1(load_position(state), state == HOT, freq_hz)
            return 10 * np.log10((source.noise_k + self._receiver_k(freq_hz)) / T0)

        port = bench.receiver.two_port(self._freq_hz, 0.0, bench.ambient_k)
        noise = self._given.receiver_noise
        if file.config.calibration.receiver_noise == "measure":
            noise = port.noise_params(self._freq_hz)
        reflection = self._reflection(RECEIVER_INPUT, lambda _: port.s.m11)
        return ReceiverCalibration(reflection, freq_hz, level_db(COLD), level_db(HOT), noise)
