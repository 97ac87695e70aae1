"""A two-port's stability and gain, from its S-parameters. D is det S.

J. M. Rollett, "Stability and power-gain invariants of linear twoports", IRE Trans. Circuit
Theory, vol. 9, pp. 29-32, 1962.
M. L. Edwards and J. H. Sinsky, "A new criterion for linear 2-port stability using a single
geometrically derived parameter", IEEE Trans. Microwave Theory Tech., vol. 40, pp. 2303-2311, 1992.
S. J. Mason, "Power gain in feedback amplifier", Trans. IRE Professional Group on Circuit Theory,
vol. 1, no. 2, pp. 20-25, 1954.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from labnoise.twoport.matrix import Mat2


def _rollett_numerator(s: Mat2) -> Any:
    return 1 - abs(s.m11) ** 2 - abs(s.m22) ** 2 + abs(s.det()) ** 2


def stability_k(s: Mat2) -> Any:
    """K = (1 - |S11|^2 - |S22|^2 + |D|^2) / (2 |S12 S21|). Infinite if S12 = 0.

    >>> stability_k(Mat2(0, 0.5, 0.5, 0))  # a matched 6 dB pad
    2.125
    """
    return _rollett_numerator(s) / (2 * abs(s.m12 * s.m21))


def stability_mu(s: Mat2) -> Any:
    """mu = (1 - |S11|^2) / (|S22 - D S11*| + |S12 S21|).

    It is the distance from the centre of the Smith chart to the nearest load that makes the
    input's reflection exceed 1. The two-port is unconditionally stable if mu > 1.

    >>> stability_mu(Mat2(0, 0.5, 0.5, 0))
    4.0
    """
    return (1 - abs(s.m11) ** 2) / (abs(s.m22 - s.det() * s.m11.conjugate()) + abs(s.m12 * s.m21))


def max_gain(s: Mat2) -> Any:
    """The maximum available gain where mu > 1, and the maximum stable gain elsewhere.

        MSG = |S21 / S12|
        MAG = MSG (K - sqrt(K^2 - 1)) = 2 |S21|^2 / (B + sqrt(B^2 - 4 |S12 S21|^2))

    B is the numerator of K. The second form of MAG also holds for S12 = 0.

    >>> float(max_gain(Mat2(0, 0.5, 0.5, 0)))
    0.25
    """
    b = _rollett_numerator(s)
    with np.errstate(invalid="ignore", divide="ignore"):
        available = 2 * abs(s.m21) ** 2 / (b + np.sqrt(b**2 - 4 * abs(s.m12 * s.m21) ** 2))
        stable = np.divide(abs(s.m21), abs(s.m12))
        return np.where(stability_mu(s) > 1, available, stable)


def current_gain(s: Mat2) -> Any:
    """|h21|^2, with the output shorted: h21 = -2 S21 / ((1 - S11) (1 + S22) + S12 S21).

    >>> current_gain(Mat2(0, 0, 5, 0))
    100.0
    """
    return abs(2 * s.m21 / ((1 - s.m11) * (1 + s.m22) + s.m12 * s.m21)) ** 2


def unilateral_gain(s: Mat2) -> Any:
    """Mason's U = |S21 - S12|^2 / (B - 2 Re(S21 S12*)), where B is the numerator of K.

    It is the gain after lossless feedback has cancelled S12. It can be negative.

    >>> float(unilateral_gain(Mat2(0, 0, 5, 0)))
    25.0
    """
    return abs(s.m21 - s.m12) ** 2 / (_rollett_numerator(s) - 2 * np.real(s.m21 * np.conj(s.m12)))


def unity_gain_hz(power_gain: Any, freq_hz: Any) -> Any:
    """Where a gain that falls by 20 dB per decade reaches 1: fT from |h21|^2, and fmax from U.

    NaN unless the gain is above 1.

    >>> float(unity_gain_hz(100.0, 2e9))
    20000000000.0
    """
    return freq_hz * np.sqrt(np.where(power_gain > 1, power_gain, np.nan))
