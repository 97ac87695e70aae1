"""Lossy lines, which may be warmer at one end than at the other.

Temperatures are in kelvin, at port 1 and at port 2. Frequencies may be numbers or arrays.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from labnoise.sim_instruments.physics.waves import TwoPort
from labnoise.twoport import Mat2
from labnoise.twoport.matrix import ZERO

REFERENCE_HZ = 10e9  # where losses and reflections are stated
_SLICES = 48  # of a graded line: 3 dB from 296 to 15 K is then right within 0.01 K


class Line(NamedTuple):
    """A lossy line between two small lossless reflections, which is passive by construction."""

    loss_db: float
    skin_loss_db: float  # further loss at 10 GHz, which grows as the root of frequency
    delay_s: float
    reflection: float  # at 10 GHz

    def transmission(self, freq_hz: Any) -> Any:
        """S21 of the line alone."""
        total_db = self.loss_db + self.skin_loss_db * (freq_hz / REFERENCE_HZ) ** 0.5
        return 10 ** (-total_db / 20) * delayed(freq_hz, self.delay_s)


def delayed(freq_hz: Any, delay_s: float, angle: float = 0.0) -> Any:
    return np.exp(1j * (angle - 2 * np.pi * freq_hz * delay_s))


def matched(transmission: Any) -> Mat2:
    return Mat2(0 * transmission, transmission, transmission, 0 * transmission)


def mismatch(gamma: Any) -> TwoPort:
    """A lossless step that reflects `gamma` at port 2. It adds no noise."""
    passed = (1 - abs(gamma) ** 2) ** 0.5
    return TwoPort(Mat2(-gamma.conjugate(), passed, passed, gamma), ZERO)


def graded(s: Mat2, first_k: float, last_k: float) -> TwoPort:
    """A passive two-port whose loss lies evenly along a uniform gradient of temperature.

    Each port sends out the noise that it would at one temperature: the mean over thin slices,
    weighted by how much of each slice's noise reaches that port. For a matched line this is exact.
    """
    if first_k == last_k:
        return TwoPort.passive(s, first_k)
    position = (np.arange(_SLICES) + 0.5) / _SLICES
    slice_k = first_k + (last_k - first_k) * position
    reaching_first = np.power.outer(abs(s.m21 * s.m12), position)
    weights = reaching_first / reaching_first.sum(-1, keepdims=True)
    roots = Mat2((weights @ slice_k) ** 0.5, 0.0, 0.0, (weights @ slice_k[::-1]) ** 0.5)
    return TwoPort(s, roots.congruence(TwoPort.passive(s, 1.0).c))
