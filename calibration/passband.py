"""The frequencies that one reading takes in: a mixer's sidebands, and the bandwidth of each.

Behind a cable a load turns with frequency, so a reading is the mean over these frequencies of
what each would read. The arrays here are shaped (sample, reading).
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.polynomial.legendre import leggauss

from labnoise.measurement import Passband
from labnoise.twoport import ComplexArray, FloatArray, Mat2, SParams
from labnoise.twoport.sparams import require_band

# A reflection that turns by φ rms across the bandwidth shrinks by φ² / 2: here, by 0.0005.
_NEGLIGIBLE_TURN_RAD = 0.03
_SAMPLES_PER_RAD = 3  # beyond two; keeps Gauss's rule for a turning reflection within 0.001
_MOST_SAMPLES = 16


@dataclass(frozen=True, eq=False)
class Samples:
    """Readings listed at `centre_hz` (reading,), each sampled at `offset_hz` (sample, 1) from it.

    `weight` (sample, 1) sums to 1.
    """

    centre_hz: FloatArray
    offset_hz: FloatArray
    weight: FloatArray

    @classmethod
    def of(cls, freq_hz: FloatArray, passband: Passband, round_trip_s: float) -> Samples:
        """`round_trip_s` is the longest echo on the bench. It sets how finely to sample."""
        offset_hz = np.zeros(1)
        weight = np.ones(1)
        turn_rad = 2 * np.pi * round_trip_s * passband.bandwidth_hz / np.sqrt(12)
        if turn_rad > _NEGLIGIBLE_TURN_RAD:
            place, weight = leggauss(min(2 + int(_SAMPLES_PER_RAD * turn_rad), _MOST_SAMPLES))
            offset_hz = place * passband.bandwidth_hz / 2
        if passband.sideband == "double":
            offset_hz = np.concatenate([offset_hz - passband.if_hz, offset_hz + passband.if_hz])
            weight = np.tile(weight, 2)
        return cls(freq_hz, offset_hz[:, None], weight[:, None] / weight.sum())

    @property
    def is_single(self) -> bool:
        return len(self.weight) == 1

    @property
    def freq_hz(self) -> FloatArray:
        return self.centre_hz + self.offset_hz

    def mean(self, values: Any) -> Any:
        """Over each reading's samples, which are the last axis but one."""
        return values[..., 0, :] if self.is_single else (values * self.weight).sum(-2)

    def two_port(self, network: SParams) -> Mat2:
        return Mat2.of(self._at(network))

    def reflection(self, network: SParams) -> ComplexArray:
        return self._at(network)[..., 0, 0]

    def level(self, name: str, have_hz: FloatArray, values: FloatArray) -> FloatArray:
        """A table that varies slowly, interpolated linearly."""
        require_band(name, have_hz, self.centre_hz)
        return np.interp(self.freq_hz, have_hz, values)

    def _at(self, network: SParams) -> ComplexArray:
        """A sideband may lie beyond the file's last row. Only the phase is continued there."""
        if self.is_single:
            return network.at(self.centre_hz).s[None]
        require_band(network.name, network.freq_hz, self.centre_hz)
        wanted_hz = self.freq_hz.ravel()
        nearest_hz = wanted_hz.clip(*network.freq_hz[[0, -1]])
        s = network.at(nearest_hz).s
        beyond = wanted_hz != nearest_hz
        mirror_hz = (2 * nearest_hz - wanted_hz)[beyond].clip(*network.freq_hz[[0, -1]])
        s[beyond] *= np.exp(1j * np.angle(s[beyond] * network.at(mirror_hz).s.conj()))
        return s.reshape(*self.freq_hz.shape, *s.shape[1:])


def echo_delay_s(network: SParams | None) -> float:
    """The typical group delay of a one-port's reflection, or through a two-port and back."""
    if network is None or len(network.freq_hz) < 2:
        return 0.0
    wave = network.s[:, -1, 0]
    turn_rad = np.angle(wave[1:] * wave[:-1].conj())
    slopes = np.sort(turn_rad / np.diff(network.freq_hz))
    return float(network.ports * abs(slopes[len(slopes) // 2]) / (2 * np.pi))
