"""The noise of a passive two-port, at one temperature or along a gradient.

Look back toward the source from any plane. What is there reflects Γ, and sends a noise wave
N = (1 - |Γ|²) T, in kelvin. A passive two-port S changes the pair to

    Γ' = S22 + S12 S21 Γ / (1 - S11 Γ)
    N' = t [N - (1 - |Γ|²) Tin] + (1 - |Γ'|²) Tout,    t = |S21 / (1 - S11 Γ)|²

At one temperature, Tin = Tout: only the source's departure from that temperature is passed on.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from labnoise.calibration.receiver_equation import squared
from labnoise.twoport import T0, Mat2, NoisyTwoPort, forms

THRU = Mat2(0.0, 1.0, 1.0, 0.0)
_LEAST_LOSS = 1e-6  # nepers of power; keeps tanh(a / 2) / a at its limit of 1/2


def transmit(s: Mat2, gamma: Any) -> tuple[Any, Any]:
    """(Γ', t) of any two-port behind a source that reflects Γ."""
    wave = s.m21 / (1 - s.m11 * gamma)
    return s.m22 + s.m12 * gamma * wave, squared(wave)


@dataclass(frozen=True)
class PassiveStage:
    """A section at some frequencies. `stated_k` is its `Section.temperature_k`."""

    s: Mat2
    in_k: Any
    out_k: Any
    stated_k: Sequence[float] = ()

    @classmethod
    def of(cls, s: Mat2, stated_k: Sequence[float], ambient_k: Any) -> PassiveStage:
        """With a gradient, the loss is spread evenly, and any mismatch lies at the ends.

        Summing the thermal noise along a line that loses exp(-a) and runs from T1 to T2 gives

            Tin = T1 + w (T2 - T1),    Tout = T2 - w (T2 - T1),    w = tanh(a / 2) / a

        exp(-a) is the maximum available gain, which the mismatches do not change, so cosh a is
        Rollett's factor. A line of 3 dB from 296 K to 15 K sends this much from a source at 0 K:

        >>> line = PassiveStage.of(Mat2(0.0, 0.5**0.5, 0.5**0.5, 0.0), (296.0, 15.0), 296.0)
        >>> round(float(line.transmit(0.0, 0.0)[1]), 1)
        69.7
        """
        if len(stated_k) < 2:
            temperature_k = stated_k[0] if stated_k else ambient_k
            return cls(s, temperature_k, temperature_k, stated_k)
        first_k, last_k = stated_k
        rollett = (1 - squared(s.m11) - squared(s.m22) + squared(s.det())) / abs(2 * s.m12 * s.m21)
        loss = np.maximum(np.arccosh(np.maximum(rollett, 1)), _LEAST_LOSS)
        shift_k = np.tanh(loss / 2) / loss * (last_k - first_k)
        return cls(s, first_k + shift_k, last_k - shift_k, stated_k)

    def transmit(self, gamma: Any, wave_k: Any) -> tuple[Any, Any, Any]:
        """(Γ', N', t), from the source's (Γ, N).

        A matched 3 dB pad at 300 K halves a source's excess over 300 K:

        >>> pad = PassiveStage(Mat2(0.0, 0.5**0.5, 0.5**0.5, 0.0), 300.0, 300.0)
        >>> round(pad.transmit(0.0, 1300.0)[1])
        800
        """
        gamma_out, passed = transmit(self.s, gamma)
        excess_k = wave_k - (1 - squared(gamma)) * self.in_k
        return gamma_out, passed * excess_k + (1 - squared(gamma_out)) * self.out_k, passed

    def noisy(self) -> NoisyTwoPort:
        """The same stage in chain form: C = (Tout A J Aᴴ - Tin J) / 2 T0, J = [[0, 1], [1, 0]]."""
        a = forms.s_to_a(self.s)
        swap = THRU
        turned = a @ swap @ a.h
        return NoisyTwoPort(a, (turned * self.out_k - swap * self.in_k) * (1 / (2 * T0)))
