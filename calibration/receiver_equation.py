"""The receiver equation: what the receiver reads from a source at plane 4.

Behind an isolator, a source of reflection Γ and available noise temperature T reads

    P = G [M T + (1 - M) Ti + Tr],    M = (1 - |Γ|²)(1 - |Γr|²) / |1 - Γ Γr|²            (1)

    P   the reading, as a temperature                   K
    G   the receiver's gain
    M   the mismatch factor: the share of the available power that the receiver accepts
    Γr  the receiver's input reflection
    Ti  the isolator's temperature                      K
    Tr  the receiver's own noise temperature            K

(1 - M) Ti is the isolator's thermal noise, which the source reflects back. With no isolator,
the receiver's own noise depends on the source, through its four noise parameters:

    P = G M [T + Te(Γ)]                                                                  (2)

Call the part of P / G that depends on the source X. The noise source, off and on, calibrates:

    G = (Ph - Pc) / (Xh - Xc),    and then    P = Pc + G (X - Xc)                        (3)

A transistor's output reflection can pass 1. M and T then both turn negative, through infinity
for T. So the code holds a source as the noise wave that it sends, N = (1 - |Γ|²) T, which stays
finite and positive.

Source for the noise waves, of which (1) is the case of a passive one-port facing another:
S. W. Wedge and D. B. Rutledge, "Wave techniques for noise modeling and measurement", IEEE Trans.
Microwave Theory Tech. 40(11), 2004-2012, 1992, doi:10.1109/22.168757.
tests/calibration/test_cascade.py checks the whole against a circuit simulator's bench.

Every argument is a number or an array with one value per reading; they broadcast.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from labnoise.twoport import T0, Z0, Mat2


def kelvin(reading_db: Any) -> Any:
    """A reading as a temperature, from dB relative to 290 K."""
    return T0 * 10 ** (reading_db / 10)


def decibels(reading_k: Any) -> Any:
    return 10 * np.log10(reading_k / T0)


def squared(wave: Any) -> Any:
    """|wave|²."""
    return (wave * wave.conjugate()).real


def acceptance(gamma: Any, gamma_receiver: Any) -> Any:
    """M / (1 - |Γ|²): the share of a source's wave N that the receiver accepts."""
    return (1 - squared(gamma_receiver)) / squared(1 - gamma * gamma_receiver)


def input_behind_isolator_k(gamma: Any, wave_k: Any, gamma_receiver: Any, isolator_k: Any) -> Any:
    """X = M T + (1 - M) Ti, of equation (1).

    A source with Γ = 0.5 at 1000 K, into a matched isolator at 300 K, has M = 0.75:

    >>> input_behind_isolator_k(0.5, (1 - 0.5**2) * 1000.0, 0.0, 300.0)
    825.0
    """
    accepted = acceptance(gamma, gamma_receiver)
    mismatch = accepted * (1 - squared(gamma))
    return accepted * wave_k + (1 - mismatch) * isolator_k


def input_without_isolator_k(gamma: Any, wave_k: Any, gamma_receiver: Any, noise: Mat2) -> Any:
    """X = M [T + Te(Γ)], of equation (2). `noise` is the receiver's chain correlation matrix."""
    return acceptance(gamma, gamma_receiver) * (wave_k + added_wave_k(gamma, noise))


def added_wave_k(gamma: Any, noise: Mat2) -> Any:
    """(1 - |Γ|²) Te(Γ): a two-port's noise, as an addition to its source's wave.

    This is F = 1 + [1, Z] C [1, Z*]ᵀ / Re Z multiplied through, so it holds for |Γ| = 1 too.
    A series resistor of 25 ohm at 290 K, fed from 50 ohm, has Te = 145 K:

    >>> added_wave_k(0.0, Mat2(25.0, 0.0, 0.0, 0.0))
    145.0
    """
    voltage = 1 - gamma
    current = Z0 * (1 + gamma)
    cross = 2 * (voltage * current.conjugate() * noise.m12).real
    return T0 / Z0 * (squared(voltage) * noise.m11.real + squared(current) * noise.m22.real + cross)


def receiver_gain(hot_reading_k: Any, cold_reading_k: Any, hot_x_k: Any, cold_x_k: Any) -> Any:
    """G, of equation (3). Hot less cold removes Tr.

    >>> receiver_gain(20600.0, 1600.0, 9800.0, 300.0)
    2.0
    """
    return (hot_reading_k - cold_reading_k) / (hot_x_k - cold_x_k)
