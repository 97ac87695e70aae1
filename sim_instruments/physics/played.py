"""A user's own transistor, played from its S-parameters and noise parameters.

A file holds one bias and no direct currents. So the built-in transistor answers the supplies,
and these data take the place of its microwave behaviour whenever it conducts.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from labnoise.sim_instruments.physics.waves import TwoPort
from labnoise.twoport import T0, Z0, Mat2, NoiseParams, SParams

# Below either of these a transistor is cold or pinched off, and its file says nothing of it.
_LEAST_VDS_V = 0.3
_LEAST_IDS_A = 2e-4


class PlayedTransistor:
    """Beyond their band the data keep their last value. `noise` is interpolated linearly."""

    def __init__(self, sparams: SParams, noise: NoiseParams) -> None:
        self._sparams = sparams
        self._noise_hz = noise.freq_hz
        # The noise waves at the input: the inverse of `TwoPort.noise_params`.
        t_min = T0 * (10 ** (noise.nfmin_db / 10) - 1)
        width = 4 * T0 * noise.rn_ohm / (Z0 * abs(1 + noise.gamma_opt) ** 2)
        t_a = t_min + width * abs(noise.gamma_opt) ** 2
        t_b = width - t_min
        t_c = -width * noise.gamma_opt.conj()
        self._waves_k = (t_b, t_a, t_c)

    @staticmethod
    def applies(vds_v: float, ids_a: float) -> bool:
        return vds_v >= _LEAST_VDS_V and ids_a >= _LEAST_IDS_A

    def two_port(self, freq_hz: Any) -> TwoPort:
        """At the mounting planes."""
        s = held_at_edges(self._sparams, freq_hz)
        waves = Mat2.hermitian(*(np.interp(freq_hz, self._noise_hz, k) for k in self._waves_k))
        return TwoPort(s, Mat2(1.0, s.m11, 0.0, s.m21).congruence(waves))


def held_at_edges(network: SParams, freq_hz: Any) -> Mat2:
    """A file's S at one frequency or at many. Beyond its band it keeps its last value."""
    inside_hz = np.clip(np.atleast_1d(freq_hz), network.freq_hz[0], network.freq_hz[-1])
    s = network.at(inside_hz).s
    return Mat2.of(s) if np.ndim(freq_hz) else Mat2(*s.ravel().tolist())
