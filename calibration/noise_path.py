"""What the receiver reads, given the bench and the two-port between planes 2 and 3.

Everything passive is at ambient Ta, so only departures from Ta travel. The reading is

    cold + G (M Ga (Tout - Ta) + N(Gamma4) - N(Gamma_cold))

where `cold` is the calibration's cold reading, M the receiver's mismatch factor, Ga the
available gain of K2, and N what the receiver would read from a source at ambient. Behind an
isolator N is just Ta. Factors of 1 - |Gamma_out|^2 are multiplied through, so nothing
misbehaves when the DUT's output reflection reaches or passes 1.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from labnoise.errors import InputError
from labnoise.measurement import NoisePath
from labnoise.twoport import T0, Z0, FloatArray, Mat2, NoiseParams, SParams
from labnoise.twoport.sparams import require_band


def kelvin(reading_db: Any) -> Any:
    return T0 * 10 ** (reading_db / 10)


def decibels(reading_k: Any) -> Any:
    return 10 * np.log10(reading_k / T0)


def _power(wave: Any) -> Any:
    return abs(wave) ** 2


def _pass(s: Mat2, gamma_source: Any) -> tuple[Any, Any]:
    """A two-port's output reflection, and the power gain of the wave that its source sends."""
    wave = s.m21 / (1 - s.m11 * gamma_source)
    return s.m22 + s.m12 * gamma_source * wave, _power(wave)


@dataclass(frozen=True)
class Response:
    """A reading is gain * (source_k + Te) + offset, Te being the DUT's at `gamma_source`."""

    gamma_source: Any  # at plane 2
    source_k: Any
    gain: Any
    offset: Any

    def reading_k(self, te_k: Any) -> Any:
        return self.gain * (self.source_k + te_k) + self.offset


@dataclass(frozen=True)
class PathRows:
    """A noise path with one value per reading. Fields broadcast, so each may be a batch."""

    gamma_state: Any
    is_hot: Any
    state_excess_k: Any  # of a state other than the noise source, above ambient
    k1: Mat2
    k2: Mat2
    gamma_receiver: Any
    gamma_cold: Any
    gamma_hot: Any
    hot_k: Any
    cold_reading_k: Any
    hot_reading_k: Any
    ambient_k: Any
    warming_k: Any  # ambient now, less ambient at the calibration
    receiver_noise: Mat2 | None

    @classmethod
    def of(
        cls, path: NoisePath, freq_hz: FloatArray, state: NDArray[np.str_], ambient_k: float
    ) -> PathRows:
        needed = {path.cold_state, path.hot_state, *state.tolist()}
        if missing := sorted(needed - set(path.sources)):
            raise InputError(
                f"No reflection is known for the source state '{missing[0]}'. "
                f"The known states are: {', '.join(path.sources)}."
            )
        grid, index = np.unique(freq_hz, return_inverse=True)
        gammas = {name: path.sources[name].reflection.at(grid).gamma[index] for name in needed}
        gamma, is_hot = np.zeros(len(state), complex), np.zeros(len(state), bool)
        excess_k = np.zeros(len(state))
        for name in needed:
            rows, source = state == name, path.sources[name]
            gamma[rows], is_hot[rows] = gammas[name][rows], source.hot
            if source.temperature_k is not None:
                excess_k[rows] = source.temperature_k - ambient_k

        def fixture(network: SParams | None) -> Mat2:
            if network is None:
                return Mat2(0j, 1 + 0j, 1 + 0j, 0j)
            return Mat2.of(network.at(grid).s[index])

        receiver = path.receiver
        if receiver is None:
            raise InputError("The output powers need a receiver calibration, and none was given.")
        require_band("The receiver calibration", receiver.freq_hz, grid)
        return cls(
            gamma,
            is_hot,
            excess_k,
            fixture(path.input_fixture),
            fixture(path.output_fixture),
            receiver.reflection.at(grid).gamma[index],
            gammas[path.cold_state],
            gammas[path.hot_state],
            path.enr.hot_k(freq_hz),
            kelvin(np.interp(freq_hz, receiver.freq_hz, receiver.cold_db)),
            kelvin(np.interp(freq_hz, receiver.freq_hz, receiver.hot_db)),
            ambient_k,
            0.0 if receiver.ambient_k is None else ambient_k - receiver.ambient_k,
            None if receiver.noise is None else _chain_at(receiver.noise, freq_hz),
        )

    def _accepted(self, gamma: Any) -> Any:
        """The receiver's mismatch factor over 1 - |gamma|^2."""
        return (1 - _power(self.gamma_receiver)) / _power(1 - gamma * self.gamma_receiver)

    def _floor_k(self, gamma: Any, ambient_k: Any) -> Any:
        """N: the reading over G of a source at ambient, less any constant."""
        c = self.receiver_noise
        if c is None:
            return ambient_k
        v, i = 1 - gamma, Z0 * (1 + gamma)
        own = np.real(_power(v) * c.m11 + _power(i) * c.m22 + 2 * v * np.conj(i) * c.m12) / Z0
        return self._accepted(gamma) * ((1 - _power(gamma)) * ambient_k + T0 * own)

    def receiver_gain(self) -> Any:
        """G, from the calibration."""
        then_k = self.ambient_k - self.warming_k
        mismatch = self._accepted(self.gamma_hot) * (1 - _power(self.gamma_hot))
        step_k = self._floor_k(self.gamma_hot, then_k) - self._floor_k(self.gamma_cold, then_k)
        rise_k = mismatch * (self.hot_k - then_k) + step_k
        return (self.hot_reading_k - self.cold_reading_k) / rise_k

    def receiver_noise_k(self) -> Any:
        """Tr of a receiver behind an isolator."""
        return self.cold_reading_k / self.receiver_gain() - (self.ambient_k - self.warming_k)

    def response(self, s: Mat2) -> Response:
        """How the reading depends on the noise of a DUT with these S-parameters."""
        gamma_source, into_k1 = _pass(self.k1, self.gamma_state)
        unreflected = 1 - _power(gamma_source)
        excess_k = np.where(self.is_hot, self.hot_k - self.ambient_k, self.state_excess_k)
        available = (1 - _power(self.gamma_state)) * into_k1 / unreflected
        source_k = self.ambient_k + excess_k * available

        gamma_out, through_dut = _pass(s, gamma_source)
        gamma_4, through_k2 = _pass(self.k2, gamma_out)
        passed, onward = unreflected * through_dut, self._accepted(gamma_4) * through_k2
        floor_k = self._floor_k(gamma_4, self.ambient_k) - self._floor_k(
            self.gamma_cold, self.ambient_k - self.warming_k
        )
        displaced_k = onward * (1 - _power(gamma_out)) * self.ambient_k
        g = self.receiver_gain()
        offset = self.cold_reading_k + g * (floor_k - displaced_k)
        return Response(gamma_source, source_k, g * onward * passed, offset)


def _chain_at(noise: NoiseParams, freq_hz: FloatArray) -> Mat2:
    require_band("The receiver's noise parameters", noise.freq_hz, freq_hz)
    return Mat2(*(np.interp(freq_hz, noise.freq_hz, entry) for entry in noise.chain().entries))
