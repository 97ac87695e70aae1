"""Seeded random benches, and what a user would record on them with errors at the stated sizes.

Nothing here is shared with the extractor's model of the bench. Readings come from a cascade of
noisy two-ports, and errors have other shapes in frequency than the extractor assumes: a
reflection's error turns at a random rate, and a level's wanders between table points.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from benchmarks.random_devices import Transistor
from labnoise import (
    BiasPoint,
    Enr,
    ErrorSizes,
    Measurement,
    NoiseParams,
    NoisePath,
    Readings,
    ReceiverCalibration,
    SourceState,
    SParams,
)
from labnoise.twoport import T0, ComplexArray, FloatArray, Mat2, NoisyTwoPort, forms

THREE_LOADS: Mapping[str, complex] = {"r10": -2 / 3, "r250": 2 / 3}
TUNER: Mapping[str, complex] = {
    f"t{k}": (0.5 if k % 2 else 0.75) * np.exp(2j * np.pi * k / 6) for k in range(6)
}
_NOISE = slice(None, None, 5)  # 41 noise frequencies among the 201


@dataclass(frozen=True)
class Trial:
    measurement: Measurement
    truth: NoiseParams


class RandomBench:
    """The same seed gives the same bench and the same errors, whichever sources it has."""

    def __init__(self, seed: int, band_hz: tuple[float, float], sizes: ErrorSizes) -> None:
        self.rng = rng = np.random.default_rng([seed, 1])
        self.sizes, self.freq_hz = sizes, np.linspace(*band_hz, 201)
        self.place = np.linspace(0, 1, 201)
        self.ambient_k = rng.uniform(291, 301)
        self.k1, self.k2 = self._fixture(), self._fixture()
        self.gamma_receiver = self._turning(rng.uniform(0.03, 0.15))
        self.noise_source = {"cold50": self._turning(0.03), "hot50": self._turning(0.04)}
        self.enr_db = 15.2 - rng.uniform(0, 1.5) * self.place
        self.gain = 10 ** (rng.uniform(-0.5, 0.5) - 0.1 * self.place)
        self.receiver_k = rng.uniform(200, 900) * (1 + self.place)
        self.line = 10 ** (-0.01 * np.sqrt(self.place)) * self._turning(1.0)
        self.bend = rng.normal(0, sizes.linearity_db) / 10
        self.known_ambient_k = self.ambient_k + rng.normal(0, sizes.ambient_k)
        self.known_enr = Enr(self.freq_hz[::20], (self.enr_db + self._level(sizes.enr_db))[::20])
        self.known_k1, self.known_k2 = self._known_fixture(self.k1), self._known_fixture(self.k2)
        self.known_receiver = self._calibrate()
        self.drift_db = self._level(sizes.receiver_gain_db)
        self.vna = [self._ripple(sizes.vna_reflection) for _ in range(4)]
        self.tracking = [1 + self._ripple(sizes.vna_transmission_db / 8.686) for _ in range(4)]

    def _turning(self, size: complex, most_turns: float = 4.0) -> ComplexArray:
        turns = self.rng.uniform(0.1, most_turns)
        return size * np.exp(2j * np.pi * (self.rng.random() - turns * self.place))

    def _ripple(self, size: float) -> ComplexArray:
        return self._turning(size * complex(*self.rng.normal(size=2)), 2.5)

    def _level(self, size: float) -> FloatArray:
        wander = np.interp(self.place, np.linspace(0, 1, 5), self.rng.normal(size=5))
        return size * (0.9 * self.rng.normal() + 0.53 * wander)

    def _scatter(self, shape: tuple[int, ...]) -> ComplexArray:
        return self.sizes.vna_trace * (
            self.rng.normal(size=shape) + 1j * self.rng.normal(size=shape)
        )

    def _fixture(self) -> Mat2:
        loss_db = self.rng.uniform(0.1, 0.4) + self.rng.uniform(0.2, 1.2) * np.sqrt(self.place)
        through = 10 ** (-loss_db / 20) * self._turning(1.0, 2.0)
        line = forms.s_to_a(Mat2(0j, through, through, 0j))
        series, shunt = (1j * self.rng.uniform(0, 0.2) * self.place for _ in range(2))
        return forms.a_to_s(Mat2(1, 50 * series, 0, 1) @ line @ Mat2(1, 0, shunt / 50, 1))

    def _known_fixture(self, s: Mat2) -> SParams:
        z = self.sizes
        through = 10 ** (
            (self._level(z.fixture_loss_db) + 1j * self._level(z.fixture_loss_db)) / 20
        )
        first, second = self._ripple(z.fixture_reflection), self._ripple(z.fixture_reflection)
        wrong = Mat2(s.m11 + first, s.m12 * through, s.m21 * through, s.m22 + second).array()
        return SParams(self.freq_hz, wrong + self._scatter(wrong.shape))

    def _known_reflection(self, gamma: ComplexArray) -> SParams:
        error = self._ripple(self.sizes.load_reflection) + self._scatter(gamma.shape)
        return SParams.one_port(self.freq_hz, gamma + error)

    def _state_k(self, name: str) -> FloatArray | float:
        return T0 * (1 + 10 ** (self.enr_db / 10)) if name == "hot50" else self.ambient_k

    def _read_db(self, gamma: ComplexArray, available_k: FloatArray | float) -> FloatArray:
        mismatch = (1 - abs(gamma) ** 2) * (1 - abs(self.gamma_receiver) ** 2)
        mismatch /= abs(1 - gamma * self.gamma_receiver) ** 2
        total_k = mismatch * available_k + (1 - mismatch) * self.ambient_k + self.receiver_k
        return 10 * np.log10(self.gain * total_k / T0) * (1 + self.bend)

    def _calibrate(self) -> ReceiverCalibration:
        cold, hot = (
            self._read_db(gamma, self._state_k(name))[_NOISE]
            + self.rng.normal(0, self.sizes.receiver_cal_db, 41)
            for name, gamma in self.noise_source.items()
        )
        reflection = self._known_reflection(self.gamma_receiver)
        return ReceiverCalibration(reflection, self.freq_hz[_NOISE], cold, hot)

    def _known_device(self, s: Mat2) -> SParams:
        """Through the residual error boxes of a calibrated VNA."""
        directivity = Mat2(self.vna[0], 0, 0, self.vna[1])
        echoed = s @ (Mat2(-self.vna[2], 0, 0, -self.vna[3]) @ s).plus_identity().inv()
        tracked = Mat2(*(m * t for m, t in zip(echoed.entries, self.tracking, strict=True)))
        wrong = (directivity + tracked).array()
        return SParams(self.freq_hz, wrong + self._scatter(wrong.shape) * np.maximum(1, abs(wrong)))

    def path(self, loads: Mapping[str, complex]) -> tuple[dict[str, ComplexArray], NoisePath]:
        """The true source reflections, and the noise path as the user knows it."""
        gammas = self.noise_source | {name: gamma * self.line for name, gamma in loads.items()}
        sources = {
            name: SourceState(self._known_reflection(gamma), hot=name == "hot50")
            for name, gamma in gammas.items()
        }
        path = NoisePath(sources, self.known_enr, self.known_receiver, self.known_k1, self.known_k2)
        return gammas, path

    def point(
        self, device: Transistor, gammas: Mapping[str, ComplexArray], spikes: int = 0
    ) -> BiasPoint:
        """The receiver's time is that of four states, however many there are."""
        z, dut = self.sizes, device.noisy(self.freq_hz, self.ambient_k)
        k1, k2 = (NoisyTwoPort.passive(s, self.ambient_k) for s in (self.k1, self.k2))
        chain, scatter_db = k1.then(dut).then(k2), z.reading_db * np.sqrt(len(gammas) / 4)
        powers = []
        for name, nominal in gammas.items():
            gamma = nominal + z.switch_reflection * complex(*self.rng.normal(size=2))
            passed = 10 ** (self.rng.normal(0, z.switch_loss_db) / 10)
            source_k = self.ambient_k + passed * (self._state_k(name) - self.ambient_k)
            gamma = gamma * passed
            own_k = T0 * (chain.noise_factor(gamma) - 1)
            available_k = forms.available_gain(chain.s, gamma) * (source_k + own_k)
            read_db = self._read_db(forms.output_reflection(chain.s, gamma), available_k)
            powers.append((read_db + self.drift_db)[_NOISE] + self.rng.normal(0, scatter_db, 41))
        power_db = np.concatenate(powers)
        power_db[self.rng.integers(len(power_db), size=spikes)] += self.rng.uniform(0.3, 3, spikes)
        readings = Readings(
            np.tile(self.freq_hz[_NOISE], len(gammas)),
            np.repeat(list(gammas), 41),
            power_db,
            np.full(len(power_db), scatter_db),
        )
        return BiasPoint(self._known_device(dut.s), readings=readings)

    def trial(self, device: Transistor, loads: Mapping[str, complex] = THREE_LOADS) -> Trial:
        gammas, path = self.path(loads)
        point = self.point(device, gammas, spikes=int(self.rng.integers(4)))
        measurement = Measurement(
            [point], path=path, ambient_k=self.known_ambient_k, errors=self.sizes
        )
        freq_hz = self.freq_hz[_NOISE]
        return Trial(measurement, device.noisy(freq_hz, self.ambient_k).params(freq_hz))
