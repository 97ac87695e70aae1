"""A two-port's stability and gain, from its S-parameters. D is det S.

J. M. Rollett, "Stability and power-gain invariants of linear twoports", IRE Trans. Circuit
Theory, vol. 9, pp. 29-32, 1962.
M. L. Edwards and J. H. Sinsky, "A new criterion for linear 2-port stability using a single
geometrically derived parameter", IEEE Trans. Microwave Theory Tech., vol. 40, pp. 2303-2311, 1992.
H. A. Haus and R. B. Adler, Circuit Theory of Linear Noisy Networks, Wiley, 1959.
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


def noise_measure(noise_factor: Any, available_gain: Any) -> Any:
    """M = (F - 1) / (1 - 1 / Ga): the F - 1 of an endless cascade of such stages.

    NaN where Ga <= 1, since such a stage does not amplify.

    >>> float(noise_measure(1.5, 2.0))
    1.0
    """
    gain = np.where(available_gain > 1, available_gain, np.nan)
    return (noise_factor - 1) / (1 - 1 / gain)
