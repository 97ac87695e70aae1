"""The bench as one cascade of noisy two-ports, each at its own temperature.

    source state | 1 | K1's sections | 2 | DUT | 3 | K2's sections | 4 | receiver

`Cascade.response` walks from left to right. At each plane it holds the reflection Γ looking
back toward the source, and the noise wave N, in kelvin, that comes from there. `passive.py` has
the step through a section, and `receiver_equation.py` the last one.

Arrays are (sample, reading), a sample being one frequency of the reading's passband. They may
have further leading axes, so that one call works out many variations of the bench.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from labnoise.calibration import receiver_equation as equation
from labnoise.calibration import source_states
from labnoise.calibration.passband import Samples, echo_delay_s
from labnoise.calibration.passive import THRU, PassiveStage, transmit
from labnoise.calibration.receiver_equation import kelvin, squared
from labnoise.errors import InputError
from labnoise.measurement import NoisePath, Section, Temperatures
from labnoise.twoport import T0, Z0, FloatArray, Mat2, SParams
from labnoise.twoport.sparams import require_band


@dataclass(frozen=True)
class CalibrationReading:
    """The noise source, off or on, at plane 4, and what the receiver read from it."""

    gamma: Any
    source_k: Any
    isolator_k: Any
    reading_k: Any


@dataclass(frozen=True)
class Receiver:
    """`noise` is its chain correlation matrix, or None behind an isolator.

    An isolator that leaks lets the receiver's own noise depend a little on its source, by
    Re(`leakage_k` Γ). `drift` is the gain now, over that at the calibration.
    """

    samples: Samples
    gamma: Any
    noise: Mat2 | None
    isolator_k: Any
    cold: CalibrationReading
    hot: CalibrationReading
    leakage_k: Any = 0j
    drift: Any = 1.0

    def input_k(self, gamma: Any, wave_k: Any, isolator_k: Any) -> Any:
        """X, of the receiver equation."""
        if self.noise is not None:
            return equation.input_without_isolator_k(gamma, wave_k, self.gamma, self.noise)
        ideal_k = equation.input_behind_isolator_k(gamma, wave_k, self.gamma, isolator_k)
        return ideal_k + (self.leakage_k * gamma).real

    @cached_property
    def calibration(self) -> tuple[Any, Any]:
        """G and Xc, shaped (1, reading)."""

        def input_k(read: CalibrationReading) -> Any:
            wave_k = (1 - squared(read.gamma)) * read.source_k
            each_k = self.input_k(read.gamma, wave_k, read.isolator_k)
            return self.samples.mean(each_k)[..., None, :]

        cold_k = input_k(self.cold)
        hot_k = input_k(self.hot)
        gain = equation.receiver_gain(self.hot.reading_k, self.cold.reading_k, hot_k, cold_k)
        return gain, cold_k


@dataclass(frozen=True)
class Response:
    """A reading is the mean over its samples of  noiseless_k + gain (1 - |Γ2|²) Te(Γ2).

    Te is the noise temperature of the two-port between planes 2 and 3.
    """

    gamma_2: Any
    noiseless_k: Any
    gain: Any


@dataclass(frozen=True)
class Cascade:
    """Everything around the DUT, for each of a list of readings.

    With no `receiver`, a reading is the noise wave at plane 4. `round_trip_s` (reading,) is the
    delay from the DUT to the source state and back. `bias_noise_s` is a noise current across
    plane 2, as the conductance at 290 K that would make it.
    """

    samples: Samples
    state_gamma: Any
    state_k: Any
    k1: tuple[PassiveStage, ...]
    k2: tuple[PassiveStage, ...]
    receiver: Receiver | None
    round_trip_s: FloatArray
    bias_noise_s: Any = 0.0

    def response(self, s: Mat2) -> Response:
        """With a two-port of S-parameters `s` between planes 2 and 3."""
        gamma = self.state_gamma
        wave_k = (1 - squared(gamma)) * self.state_k
        for section in self.k1:
            gamma, wave_k, _ = section.transmit(gamma, wave_k)
        gamma_2 = gamma
        wave_k = wave_k + T0 * Z0 * self.bias_noise_s * squared(1 + gamma)

        gamma, gain = transmit(s, gamma)
        wave_k = gain * wave_k
        for section in self.k2:
            gamma, wave_k, passed = section.transmit(gamma, wave_k)
            gain = gain * passed

        receiver = self.receiver
        if receiver is None:
            return Response(gamma_2, wave_k, gain)
        receiver_gain, cold_input_k = receiver.calibration
        input_k = receiver.input_k(gamma, wave_k, receiver.isolator_k)
        reading_k = receiver.cold.reading_k + receiver_gain * (input_k - cold_input_k)
        gain = gain * equation.acceptance(gamma, receiver.gamma) * receiver_gain
        return Response(gamma_2, receiver.drift * reading_k, receiver.drift * gain)

    def reading_k(self, sparams: SParams, te_k: Any = 0.0) -> FloatArray:
        """Each reading, with a two-port of noise temperature `te_k` between planes 2 and 3."""
        response = self.response(self.samples.two_port(sparams))
        added_k = (1 - squared(response.gamma_2)) * te_k
        return self.samples.mean(response.noiseless_k + response.gain * added_k)

    def passive_reading_k(self, sparams: SParams, temperature_k: float) -> FloatArray:
        """Each reading, with a passive two-port at `temperature_k` between planes 2 and 3."""
        s = self.samples.two_port(sparams)
        response = self.response(s)
        _, own_k, passed = PassiveStage(s, temperature_k, temperature_k).transmit(
            response.gamma_2, 0.0
        )
        return self.samples.mean(response.noiseless_k + response.gain * own_k / passed)

    def receiver_gain(self) -> FloatArray:
        """G, for each reading."""
        assert self.receiver is not None
        return self.receiver.calibration[0][0]

    def receiver_noise_k(self) -> FloatArray:
        """The receiver's own noise temperature, with the cold noise source at its input."""
        assert self.receiver is not None
        cold = self.receiver.cold
        return cold.reading_k / self.receiver_gain() - self.samples.mean(cold.source_k)

    @classmethod
    def of(
        cls,
        path: NoisePath,
        freq_hz: FloatArray,
        state: NDArray[np.str_],
        ambient_k: float,
        temperatures: Temperatures | None = None,
        *,
        to_receiver: bool = True,
    ) -> Cascade:
        """The bench for readings at `freq_hz` of the sources named in `state`, both (reading,).

        `temperatures` were read with them. Unless `to_receiver`, the cascade ends at plane 3.
        """
        names = set(state.tolist())
        source_states.require_states(path, names)
        round_trip_s = np.full(len(state), echo_delay_s(path.input_fixture))
        for name in names:
            round_trip_s[state == name] += echo_delay_s(path.sources[name].reflection)
        longest_s = max(round_trip_s.max(), echo_delay_s(path.output_fixture))
        samples = Samples.of(freq_hz, path.passband, longest_s)
        now = temperatures.over(path.temperatures) if temperatures else path.temperatures

        gamma = np.empty(samples.freq_hz.shape, complex)
        state_k = np.empty(gamma.shape)
        for name in names:
            rows = state == name
            own = Samples(freq_hz[rows], samples.offset_hz, samples.weight)
            gamma[:, rows] = own.reflection(path.sources[name].reflection)
            state_k[:, rows] = source_states.noise_temperature_k(path, name, own, ambient_k, now)

        k1 = _stages(path.input_fixture, path.input_sections, samples, ambient_k)
        if not to_receiver:
            return cls(samples, gamma, state_k, k1, (), None, round_trip_s)
        k2 = _stages(path.output_fixture, path.output_sections, samples, ambient_k)
        receiver = _receiver(path, samples, ambient_k, now)
        return cls(samples, gamma, state_k, k1, k2, receiver, round_trip_s)


def _stages(
    whole: SParams | None, sections: Sequence[Section], samples: Samples, ambient_k: float
) -> tuple[PassiveStage, ...]:
    if whole is None and not sections:
        return (PassiveStage.of(THRU, (), ambient_k),)
    return tuple(
        PassiveStage.of(samples.two_port(section.network), section.temperature_k, ambient_k)
        for section in sections or [Section(whole)]  # type: ignore[arg-type]
    )


def _receiver(path: NoisePath, samples: Samples, ambient_k: float, now: Temperatures) -> Receiver:
    record = path.receiver
    if record is None:
        raise InputError("The output powers need a receiver calibration, and none was given.")
    source_states.require_states(path, {path.cold_state, path.hot_state})
    require_band("The receiver calibration", record.freq_hz, samples.centre_hz)
    # What was not recorded at the calibration is taken to be unchanged since.
    then = record.temperatures.over(path.temperatures.over(now))
    ambient_then_k = record.ambient_k or ambient_k

    def calibration(name: str, reading_db: FloatArray) -> CalibrationReading:
        gamma = samples.reflection(path.sources[name].reflection)
        source_k = source_states.noise_temperature_k(path, name, samples, ambient_then_k, then)
        return CalibrationReading(
            gamma=gamma,
            source_k=np.broadcast_to(source_k, gamma.shape),
            isolator_k=then.isolator_k or ambient_then_k,
            reading_k=kelvin(np.interp(samples.centre_hz, record.freq_hz, reading_db)),
        )

    noise = None
    if record.noise is not None:
        name = "The receiver's noise parameters"
        chain = record.noise.chain()
        noise = Mat2(*(samples.level(name, record.noise.freq_hz, part) for part in chain.entries))
    return Receiver(
        samples=samples,
        gamma=samples.reflection(record.reflection),
        noise=noise,
        isolator_k=now.isolator_k or ambient_k,
        cold=calibration(path.cold_state, record.cold_db),
        hot=calibration(path.hot_state, record.hot_db),
    )
