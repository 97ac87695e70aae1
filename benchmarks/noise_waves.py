"""Networks as S-parameters with noise waves, for benches that share no algebra with labnoise.

b = S a + n, where the correlation <n n^H> is in kelvin. Arrays are (frequency, 2, 2).
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from labnoise import NoiseParams
from labnoise.twoport import ComplexArray

T0 = 290.0


def matrix(m11: object, m12: object, m21: object, m22: object) -> ComplexArray:
    entries = np.broadcast_arrays(m11, m12, m21, m22)
    return np.stack(entries, -1).reshape(-1, 2, 2).astype(complex)


def _adjoint(m: ComplexArray) -> ComplexArray:
    return m.conj().mT


@dataclass(frozen=True)
class Network:
    s: ComplexArray
    noise_k: ComplexArray

    @classmethod
    def passive(cls, s: ComplexArray, temperature_k: float) -> Network:
        """Bosma's theorem."""
        return cls(s, temperature_k * (np.eye(2) - s @ _adjoint(s)))

    @classmethod
    def source(cls, gamma: ComplexArray, temperature_k: object) -> Network:
        """A one-port, as port 2 of a network whose port 1 is dead."""
        return cls(matrix(0, 0, 0, gamma), matrix(0, 0, 0, (1 - abs(gamma) ** 2) * temperature_k))

    @classmethod
    def active(cls, s: ComplexArray, noise: NoiseParams) -> Network:
        """From four noise parameters (Wedge and Rutledge, 1992)."""
        s11, s21, opt = s[:, 0, 0], s[:, 1, 0], noise.gamma_opt
        tmin_k = T0 * (10 ** (noise.nfmin_db / 10) - 1)
        steep_k = 4 * T0 * noise.rn_ohm / 50 / abs(1 + opt) ** 2
        back = tmin_k * (abs(s11) ** 2 - 1) + steep_k * abs(1 - s11 * opt) ** 2
        onward = abs(s21) ** 2 * (tmin_k + steep_k * abs(opt) ** 2)
        cross = s11 / s21 * onward - steep_k * (s21 * opt).conj()
        return cls(s, matrix(back, cross, cross.conj(), onward))

    def then(self, other: Network) -> Network:
        """This network's port 2 joined to the other's port 1."""
        a, b = self.s, other.s
        loop = 1 / (1 - a[:, 1, 1] * b[:, 0, 0])
        # How the waves that leave each network reach the two outer ports.
        first = matrix(1, a[:, 0, 1] * b[:, 0, 0] * loop, 0, b[:, 1, 0] * loop)
        second = matrix(a[:, 0, 1] * loop, 0, b[:, 1, 0] * a[:, 1, 1] * loop, 1)
        s = np.concatenate([first @ a[:, :, :1], second @ b[:, :, 1:]], axis=2)
        noise_k = first @ self.noise_k @ _adjoint(first) + second @ other.noise_k @ _adjoint(second)
        return Network(s, noise_k)
