"""Noise as waves (Wedge and Rutledge, 1992), a route that the extractors do not take.

A two-port sends out b = S a + c. Wave powers are in kelvin, so a matched load at T sends T.
Frequencies may be numbers or arrays.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from labnoise.twoport import T0, Z0, FloatArray, Mat2, NoiseParams
from labnoise.twoport.matrix import IDENTITY


@dataclass(frozen=True, slots=True)
class OnePort:
    """A reflection, and the noise power that it sends into a matched load."""

    gamma: Any
    noise_k: Any

    @classmethod
    def thermal(cls, gamma: Any, temperature_k: Any) -> OnePort:
        return cls(gamma, temperature_k * (1 - abs(gamma) ** 2))

    def through(self, port: TwoPort) -> OnePort:
        """What is seen at the two-port's output with this at its input."""
        s = port.s
        c = port.c
        passed = s.m21 / (1 - s.m11 * self.gamma)
        returned = passed * self.gamma
        own = abs(returned) ** 2 * c.m11 + 2 * returned * c.m12 + c.m22
        return OnePort(s.m22 + returned * s.m12, abs(passed) ** 2 * self.noise_k + own.real)


@dataclass(frozen=True, slots=True)
class TwoPort:
    """S-parameters and the correlation <c c^H> of the noise waves."""

    s: Mat2
    c: Mat2

    @classmethod
    def passive(cls, s: Mat2, temperature_k: Any) -> TwoPort:
        """Bosma's theorem."""
        return cls(s, (IDENTITY - s @ s.h) * temperature_k)

    def flipped(self) -> TwoPort:
        s = self.s
        c = self.c
        return TwoPort(Mat2(s.m22, s.m21, s.m12, s.m11), Mat2(c.m22, c.m21, c.m12, c.m11))

    def then(self, following: TwoPort) -> TwoPort:
        a = self.s
        b = following.s
        bounce = 1 / (1 - a.m22 * b.m11)
        left = Mat2(1.0, a.m12 * b.m11 * bounce, 0.0, b.m21 * bounce)
        right = Mat2(a.m12 * bounce, 0.0, b.m21 * a.m22 * bounce, 1.0)
        s = Mat2(
            a.m11 + left.m12 * a.m21,
            right.m11 * b.m12,
            left.m22 * a.m21,
            b.m22 + right.m21 * b.m12,
        )
        return TwoPort(s, left.congruence(self.c) + right.congruence(following.c))

    def noise_params(self, freq_hz: FloatArray) -> NoiseParams:
        """From Te (1 - |G|^2) = Ta + |G|^2 Tb + 2 Re(G Tc), the waves referred to the input."""
        s = self.s
        waves = Mat2(1.0, -s.m11 / s.m21, 0.0, 1 / s.m21).congruence(self.c)
        t_b = waves.m11
        t_a = waves.m22
        t_c = waves.m12
        root = np.sqrt((t_a + t_b) ** 2 - 4 * abs(t_c) ** 2)
        t_min = (t_a - t_b + root) / 2
        width = (t_a + t_b + root) / 2
        gamma_opt = -np.conj(t_c) / width
        rn_ohm = Z0 * width * abs(1 + gamma_opt) ** 2 / (4 * T0)
        return NoiseParams(freq_hz, 10 * np.log10(1 + t_min / T0), gamma_opt, rn_ohm)


@dataclass(frozen=True, slots=True)
class Norton:
    """A two-port's admittances and its short-circuit noise currents, <i i^H> / 4k."""

    y: Mat2
    c: Mat2

    @classmethod
    def passive(cls, y: Mat2, temperature_k: float) -> Norton:
        return cls(y, (y + y.h) * (temperature_k / 2))

    @classmethod
    def of(cls, port: TwoPort) -> Norton:
        to_current = port.s.plus_identity().inv()
        return cls(
            to_current @ (IDENTITY - port.s) * (1 / Z0), to_current.congruence(port.c) * (1 / Z0)
        )

    def beside(self, y: Mat2, temperature_k: float) -> Norton:
        """With a passive network in parallel."""
        other = Norton.passive(y, temperature_k)
        return Norton(self.y + y, self.c + other.c)

    def behind(self, z: Mat2, temperature_k: float) -> Norton:
        """With a passive network in series."""
        divider = (self.y @ z).plus_identity().inv()
        y = divider @ self.y
        return Norton(y, divider.congruence(self.c) + y.congruence((z + z.h) * (temperature_k / 2)))

    def waves(self) -> TwoPort:
        to_wave = (self.y * Z0).plus_identity().inv()
        return TwoPort((to_wave * 2).plus_identity(-1), to_wave.congruence(self.c) * (4 * Z0))


def pi_network(first: Any, second: Any, bridge: Any) -> Mat2:
    """The Y matrix of two admittances to ground and one between the ports."""
    return Mat2(first + bridge, -bridge, -bridge, second + bridge)


def tee_network(first: Any, second: Any, common: Any) -> Mat2:
    """The Z matrix of an impedance in each port and one to ground."""
    return Mat2(first + common, common, common, second + common)
