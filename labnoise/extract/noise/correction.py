"""A smooth correction for whatever a noise model leaves out.

No model of a real device is exact, and a good fit to the S-parameters does not prove one. So each
model is also tried with a correction of unknown shape, as in M. C. Kennedy and A. O'Hagan,
"Bayesian calibration of computer models", J. R. Statist. Soc. B 63 (3), 425-464, 2001:

    C_A(f) = model(f) + L(f) [ sum_k E_k P_k(f) ] L(f)^H

L L^H is a rough answer, so the Hermitian 2x2 coefficients E_k are fractions of the device's own
noise: E11 changes Tmin, E22 the rise away from the optimum, and E12 moves Gamma-opt. P_k are
Legendre polynomials in sqrt(f), since noise changes faster at the low end of a band. The prior of
E_k is normal about zero, and narrows with k. Its overall size is weighed by the evidence.
"""

from __future__ import annotations

import numpy as np

from labnoise.bench_errors import MISFIT
from labnoise.devices.noise_sources import NoiseModel
from labnoise.extract.noise.basis import (
    NoiseBasis,
    Positive,
    about_zero,
    on_each_term,
    polynomials,
    transformed,
)
from labnoise.extract.noise.readings import NoiseReadings
from labnoise.twoport import FloatArray, Mat2

NAME = "smooth correction beyond the circuit"

# Judgement, set on the tuning half of benchmarks/vendor_noise.py.
DEFAULT_ORDER = 5
SIZES = (0.03, 0.1, 0.2, 0.4, 0.8)  # to be weighed: the prior's sd of E_0, as a fraction
TERM_SD = np.array([1.0, 1.0, 0.5, 0.5])  # of E11, E22, Re E12 and Im E12, at size 1
DECAY = 1.0  # the sd of E_k falls as 1 / (1 + k) to this power
UNSEEN_SIZE = 0.2  # what real devices need
LEAST_WAVE_SHARE = 0.15  # of either wave, so that a rough answer cannot rule one out


def noise_wave_root(c: FloatArray) -> Mat2:
    """L, with L L^H the chain matrix of terms c (frequency, 4), that splits the noise factor as

        (F - 1) Re Z = α² |Z + Zopt*|² + β² |Z - Zopt|²

    The columns of L are α (Zopt*, 1) and β (-Zopt, 1). The first part alone is left at Zopt.

    >>> root = noise_wave_root(np.array([[25.0, 0.01, 0.0, 0.0]]))
    >>> complex((root.m11 / root.m21)[0])  # Zopt* is sqrt(25 / 0.01) ohm
    (50+0j)
    """
    r_opt = np.sqrt(np.maximum(c[:, 0] * c[:, 1] - c[:, 3] ** 2, 0)) / c[:, 1]
    z_opt = r_opt - 1j * c[:, 3] / c[:, 1]
    # α² + β² = C22, and (α² - β²) Ropt = Re C12.
    share = np.clip((1 + c[:, 2] / (c[:, 1] * r_opt)) / 2, LEAST_WAVE_SHARE, 1 - LEAST_WAVE_SHARE)
    alpha = np.sqrt(c[:, 1] * share)
    beta = np.sqrt(c[:, 1] * (1 - share))
    return Mat2(alpha * (r_opt - 1j * z_opt.imag), -beta * z_opt, alpha, beta)


class SmoothCorrection:
    """Adds its terms to `basis`. `reference` (frequency, 4) is the rough answer."""

    def __init__(
        self, basis: NoiseBasis, readings: NoiseReadings, reference: FloatArray, order: int
    ) -> None:
        root = noise_wave_root(reference)
        curves = polynomials(np.sqrt(readings.freq_hz), np.sqrt(readings.band_hz), order)
        self.columns = basis.add(transformed(root, on_each_term(curves)), MISFIT)
        self._unit_sd = (TERM_SD / np.arange(1, order + 2)[:, None] ** DECAY).ravel()
        # In these units the rough answer is the identity, which suits a test of eigenvalues.
        self.whole_device = Positive(transformed(root.inv(), basis.chain))

    def of_size(self, size: float, log_odds: float = 0.0, name: str = NAME) -> NoiseModel:
        return about_zero(self.columns, size * self._unit_sd, name, log_odds)

    def unseen(self, information: FloatArray) -> FloatArray:
        """Independent errors (k, own column) for the corrections that the readings cannot test."""
        sd = UNSEEN_SIZE * self._unit_sd
        seen, directions = np.linalg.eigh(
            information[np.ix_(self.columns, self.columns)] * np.outer(sd, sd)
        )
        return (directions / (1 + np.maximum(seen, 0))).T * sd
