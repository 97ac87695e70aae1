"""Seeded random benches, and what a user would record on them.

Nothing here is shared with the extractor's model of the bench. Readings come from a cascade of
noise waves, with a real isolator and amplifier for a receiver. Errors have other shapes in
frequency than the extractor assumes: a reflection's error turns at a random rate, and a level's
wanders between table points.

Every bench has the errors of a sound one. `Faults` adds those of an ordinary lab, undeclared.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from benchmarks.noise_waves import T0, Network, matrix
from benchmarks.random_devices import Transistor
from labnoise import (
    Bias,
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
from labnoise.bench_errors import of_sound_bench
from labnoise.twoport import ComplexArray, FloatArray

# Each load's reflection at its own connector.
THREE_LOADS: Mapping[str, complex] = {"r10": -2 / 3, "r250": 2 / 3}
TUNER: Mapping[str, complex] = {
    f"t{k}": (0.5 if k % 2 else 0.75) * np.exp(2j * np.pi * k / 6) for k in range(6)
}
_OFFSET_S = {"short": 12e-12, "open": 12e-12}  # of such a state, beyond the other loads
_POINTS = 201
_NOISE = slice(None, None, 5)  # 41 noise frequencies among them
_GATE_CURRENT_A = -1e-7  # as a supply reads it; too small for its shot noise to matter
_DB_PER_NEPER = 8.686

Curve = Callable[[FloatArray], ComplexArray]  # against frequency


@dataclass(frozen=True)
class Faults:
    """How a bench differs from what its user writes down. The default is in no way."""

    loads_warm_k: float = 0.0
    source_warm_k: float = 0.0
    isolator_warm_k: float = 0.0
    isolation_db: float = np.inf
    bandwidth_hz: float = 0.0
    if_hz: float = 0.0  # of a double-sideband mixer
    compression_db: float = 0.0  # at the highest reading
    gain_db: float = 0.0  # since the calibration
    tilt_db: float = 0.0  # at the top of the band; the opposite at the bottom
    loads_gain_db: float = 0.0  # in the loads' passes, over the noise source's
    enr_ripple_db: float = 0.0
    input_delay_s: float = 0.0  # of K1, beyond its file
    output_delay_s: float = 0.0
    input_loss_db: float = 0.0
    gm_change: float = 0.0  # from the S-parameters' pass to the noise's

    @classmethod
    def ordinary(cls, seed: int) -> Faults:
        """All at once, at sizes that are judgement and were not measured on hardware."""
        rng = np.random.default_rng([seed, 2])
        return cls(
            loads_warm_k=rng.uniform(0, 6),
            source_warm_k=rng.uniform(0, 5),
            isolator_warm_k=rng.uniform(0, 10),
            isolation_db=rng.uniform(16, 22),
            bandwidth_hz=4e6,
            compression_db=rng.uniform(0, 0.2),
            gain_db=rng.normal(0, 0.07),
            tilt_db=rng.normal(0, 0.04),
            loads_gain_db=rng.normal(0, 0.015),
            enr_ripple_db=rng.uniform(0, 0.08),
            input_delay_s=rng.normal(0, 0.6e-12),
            output_delay_s=rng.normal(0, 0.3e-12),
            input_loss_db=rng.normal(0, 0.05),
            gm_change=rng.normal(0, 0.01),
        )


NO_FAULTS = Faults()


@dataclass(frozen=True)
class Trial:
    measurement: Measurement
    truth: NoiseParams


class RandomBench:
    """The same seed gives the same bench and the same errors, whichever sources it has."""

    def __init__(
        self, seed: int, band_hz: tuple[float, float], sizes: ErrorSizes, faults: Faults = NO_FAULTS
    ) -> None:
        self.rng = rng = np.random.default_rng([seed, 1])
        self.stated_sizes = sizes
        self.sizes = sizes = of_sound_bench(sizes)
        self.faults = faults
        self.band_hz = band_hz
        self.freq_hz = freq_hz = np.linspace(*band_hz, _POINTS)
        self.noise_hz = freq_hz[_NOISE]
        self.ambient_k = rng.uniform(291, 301)
        self.k1 = self._fixture()
        self.k2 = self._fixture()
        self.receiver = self._receiver()
        self.noise_source = {"cold50": self._turning(0.03), "hot50": self._turning(0.04)}
        self.enr_fall_db = rng.uniform(0, 1.5)
        self.enr_ripple = self._turning(faults.enr_ripple_db, 6)
        self.line = self._turning(1.0, 8)
        self.bend = rng.normal(0, sizes.linearity_db) / 10
        self.drift_db = self._level(sizes.receiver_gain_db)[_NOISE]

        self.known_ambient_k = self.ambient_k + rng.normal(0, sizes.ambient_k)
        table_db = self._enr_db(freq_hz) + self._level(sizes.enr_db)
        self.known_enr = Enr(freq_hz[::20], table_db[::20])
        self.known_k1 = self._known_fixture(self.k1(freq_hz))
        self.known_k2 = self._known_fixture(self.k2(freq_hz))
        self.gamma_receiver = self._known_reflection(self.receiver(freq_hz).s[:, 0, 0])
        self.vna = [self._ripple(sizes.vna_reflection) for _ in range(4)]
        tracking = sizes.vna_transmission_db / _DB_PER_NEPER
        self.tracking = matrix(*(1 + self._ripple(tracking) for _ in range(4)))
        self.calibration_scatter_db = rng.normal(0, sizes.receiver_cal_db, (2, len(self.noise_hz)))
        self.highest_k: float | None = None  # the level that compresses by `compression_db`

    # The parts, as functions of frequency.

    def _place(self, freq_hz: FloatArray) -> FloatArray:
        low_hz, high_hz = self.band_hz
        return (freq_hz - low_hz) / (high_hz - low_hz)

    def _turning(self, size: complex, most_turns: float = 4.0) -> Curve:
        turns = self.rng.uniform(0.1, most_turns)
        start = self.rng.random()
        return lambda freq_hz: size * np.exp(2j * np.pi * (start - turns * self._place(freq_hz)))

    def _fixture(self) -> Curve:
        """A lossy line between a series inductance and a shunt capacitance."""
        flat_db = self.rng.uniform(0.1, 0.4)
        skin_db = self.rng.uniform(0.2, 1.2)
        phase = self._turning(1.0, 2.0)
        reactances = 1j * self.rng.uniform(0, 0.2, 2)

        def s(freq_hz: FloatArray) -> ComplexArray:
            height = freq_hz / self.band_hz[1]
            through = 10 ** (-(flat_db + skin_db * np.sqrt(height)) / 20) * phase(freq_hz)
            z, y = reactances[:, None] * height
            series = matrix(z, 2, 2, z) / (2 + z)[:, None, None]
            shunt = matrix(-y, 2, 2, -y) / (2 + y)[:, None, None]
            first, line, last = (
                Network.passive(part, 0) for part in (series, matrix(0, through, through, 0), shunt)
            )
            return first.then(line).then(last).s

        return s

    def _receiver(self) -> Callable[[FloatArray], Network]:
        """An isolator, and an amplifier that has four noise parameters of its own."""
        rng = self.rng
        match = self._turning(rng.uniform(0.03, 0.15))
        leak = self._turning(10 ** (-self.faults.isolation_db / 20))
        forward = self._turning(0.93)
        amplifier_match = self._turning(rng.uniform(0.1, 0.4))
        gamma_opt = self._turning(rng.uniform(0.1, 0.4))
        gain_db = rng.uniform(-5, 5)
        tmin_k = rng.uniform(150, 700)
        steepness = rng.uniform(1.2, 2.0)  # 4 N T0 / Tmin, which lies between 1 and 2

        def network(freq_hz: FloatArray) -> Network:
            place = self._place(freq_hz)
            s = matrix(match(freq_hz), leak(freq_hz), forward(freq_hz), 0)
            isolator = Network.passive(s, self.ambient_k + self.faults.isolator_warm_k)
            excess = tmin_k * (1 + place) / T0
            opt = gamma_opt(freq_hz)
            rn_ohm = 50 * steepness * excess / 4 * abs(1 + opt) ** 2 / (1 - abs(opt) ** 2)
            noise = NoiseParams(freq_hz, 10 * np.log10(1 + excess), opt, rn_ohm)
            s = matrix(amplifier_match(freq_hz), 0, 10 ** ((gain_db - place) / 20), 0)
            return isolator.then(Network.active(s, noise))

        return network

    def _enr_db(self, freq_hz: FloatArray) -> FloatArray:
        return 15.2 - self.enr_fall_db * self._place(freq_hz)

    def _state_k(self, name: str, freq_hz: FloatArray) -> FloatArray | float:
        if name not in self.noise_source:
            return self.ambient_k + self.faults.loads_warm_k
        enr_db = self._enr_db(freq_hz) + self.enr_ripple(freq_hz).real
        stated_k = T0 * (1 + 10 ** (enr_db / 10)) if name == "hot50" else self.ambient_k
        return stated_k + self.faults.source_warm_k

    def _load(self, name: str, gamma: complex) -> Curve:
        def seen(freq_hz: FloatArray) -> ComplexArray:
            loss = 10 ** (-0.01 * np.sqrt(freq_hz / self.band_hz[1]))
            offset = np.exp(-4j * np.pi * freq_hz * _OFFSET_S.get(name, 0.0))
            return gamma * loss * offset * self.line(freq_hz)

        return seen

    def _line(self, freq_hz: FloatArray, delay_s: float, loss_db: float = 0.0) -> Network:
        through = 10 ** (-loss_db / 20) * np.exp(-2j * np.pi * freq_hz * delay_s)
        return Network.passive(matrix(0, through, through, 0), self.ambient_k)

    # What the instruments report.

    def _ripple(self, size: float) -> ComplexArray:
        return self._turning(size * complex(*self.rng.normal(size=2)), 2.5)(self.freq_hz)

    def _level(self, size: float) -> FloatArray:
        corners = self.rng.normal(size=5)
        wander = np.interp(self._place(self.freq_hz), np.linspace(0, 1, 5), corners)
        return size * (0.9 * self.rng.normal() + 0.53 * wander)  # together, of unit variance

    def _scatter(self, shape: tuple[int, ...]) -> ComplexArray:
        real, imaginary = self.rng.normal(0, self.sizes.vna_trace, (2, *shape))
        return real + 1j * imaginary

    def _known_fixture(self, s: ComplexArray) -> SParams:
        loss, turn = (self._level(self.sizes.fixture_loss_db) for _ in range(2))
        through = 10 ** ((loss + 1j * turn) / 20)
        first, last = (self._ripple(self.sizes.fixture_reflection) for _ in range(2))
        wrong = s * matrix(1, through, through, 1) + matrix(first, 0, 0, last)
        return SParams(self.freq_hz, wrong + self._scatter(wrong.shape))

    def _known_reflection(self, gamma: ComplexArray) -> SParams:
        error = self._ripple(self.sizes.load_reflection) + self._scatter(gamma.shape)
        return SParams.one_port(self.freq_hz, gamma + error)

    def _known_device(self, s: ComplexArray) -> SParams:
        """Through the residual error boxes of a calibrated VNA."""
        echoed = s @ np.linalg.inv(np.eye(2) - matrix(self.vna[2], 0, 0, self.vna[3]) @ s)
        wrong = matrix(self.vna[0], 0, 0, self.vna[1]) + echoed * self.tracking
        return SParams(self.freq_hz, wrong + self._scatter(wrong.shape) * np.maximum(1, abs(wrong)))

    def _passband_hz(self) -> FloatArray:
        """Every frequency that the readings take in, one set after another."""
        faults = self.faults
        offsets_hz = np.add.outer(
            [-faults.if_hz, faults.if_hz], np.array([-0.3, 0.3]) * faults.bandwidth_hz
        )
        return np.add.outer(np.unique(offsets_hz), self.noise_hz).ravel()

    def _power_k(self, whole: Network) -> FloatArray:
        return whole.noise_k[:, 1, 1].real.reshape(-1, len(self.noise_hz)).mean(0)

    def _indicated_db(self, power_k: FloatArray) -> FloatArray:
        compression_db = self.faults.compression_db * power_k / (self.highest_k or np.inf)
        return 10 * np.log10(power_k / T0) * (1 + self.bend) - compression_db

    def _calibration(self) -> ReceiverCalibration:
        freq_hz = self._passband_hz()
        levels_db = []
        for name, gamma in self.noise_source.items():
            source = Network.source(gamma(freq_hz), self._state_k(name, freq_hz))
            levels_db.append(self._indicated_db(self._power_k(source.then(self.receiver(freq_hz)))))
        cold_db, hot_db = levels_db + self.calibration_scatter_db
        return ReceiverCalibration(self.gamma_receiver, self.noise_hz, cold_db, hot_db)

    def path(self, loads: Mapping[str, complex]) -> tuple[dict[str, Curve], NoisePath]:
        """The true source reflections, and the noise path as the user knows it."""
        gammas = self.noise_source | {name: self._load(name, g) for name, g in loads.items()}
        sources = {
            name: SourceState(self._known_reflection(gamma(self.freq_hz)), hot=name == "hot50")
            for name, gamma in gammas.items()
        }
        path = NoisePath(sources, self.known_enr, self._calibration(), self.known_k1, self.known_k2)
        return gammas, path

    def _in_noise_pass(self, device: Transistor) -> Transistor:
        gm = device.elements["gm"] * (1 + self.faults.gm_change)
        return replace(device, elements={**device.elements, "gm": gm})

    def point(self, device: Transistor, gammas: Mapping[str, Curve], spikes: int = 0) -> BiasPoint:
        """The receiver's time is that of four states, however many there are."""
        rng, sizes, faults = self.rng, self.sizes, self.faults
        freq_hz = self._passband_hz()
        dut = self._in_noise_pass(device).noisy(freq_hz, self.ambient_k)
        chain = (
            Network.passive(self.k1(freq_hz), self.ambient_k)
            .then(self._line(freq_hz, faults.input_delay_s, faults.input_loss_db))
            .then(Network.active(dut.s.array(), dut.params(freq_hz)))
            .then(self._line(freq_hz, faults.output_delay_s))
            .then(Network.passive(self.k2(freq_hz), self.ambient_k))
            .then(self.receiver(freq_hz))
        )
        tilt_db = faults.tilt_db * (2 * self._place(self.noise_hz) - 1)
        powers_k = []
        for name, nominal in gammas.items():
            gamma = nominal(freq_hz) + sizes.switch_reflection * complex(*rng.normal(size=2))
            contact = self._line(freq_hz, 0.0, rng.normal(0, sizes.switch_loss_db))
            source = Network.source(gamma, self._state_k(name, freq_hz)).then(contact)
            gain_db = self.drift_db + faults.gain_db + tilt_db
            gain_db += faults.loads_gain_db * (name not in self.noise_source)
            powers_k.append(self._power_k(source.then(chain)) * 10 ** (gain_db / 10))
        power_k = np.concatenate(powers_k)
        self.highest_k = self.highest_k or power_k.max()

        scatter_db = np.full(len(power_k), sizes.reading_db * np.sqrt(len(gammas) / 4))
        power_db = self._indicated_db(power_k) + rng.normal(0, scatter_db)
        power_db[rng.integers(len(power_db), size=spikes)] += rng.uniform(0.3, 3, spikes)
        readings = Readings(
            np.tile(self.noise_hz, len(gammas)),
            np.repeat(list(gammas), len(self.noise_hz)),
            power_db,
            scatter_db,
        )
        s = device.noisy(self.freq_hz, self.ambient_k).s.array()
        return BiasPoint(self._known_device(s), readings=readings)

    def trial(self, device: Transistor, loads: Mapping[str, complex] = THREE_LOADS) -> Trial:
        gammas, path = self.path(loads)
        point = self.point(device, gammas, spikes=int(self.rng.integers(4)))
        point = replace(point, bias=Bias(igs_a=_GATE_CURRENT_A))
        path = replace(path, receiver=self._calibration())  # now that the compression is known
        measurement = Measurement(
            [point], path=path, ambient_k=self.known_ambient_k, errors=self.stated_sizes
        )
        truth = self._in_noise_pass(device).noisy(self.noise_hz, self.ambient_k)
        return Trial(measurement, truth.params(self.noise_hz))
