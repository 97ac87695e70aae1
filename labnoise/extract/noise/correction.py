"""A smooth correction for whatever a noise model leaves out.

No model of a real device is exact, and a good fit to the S-parameters does not prove one. So each
model is also tried with a correction of unknown shape, as in M. C. Kennedy and A. O'Hagan,
"Bayesian calibration of computer models", J. R. Statist. Soc. B 63 (3), 425-464, 2001:

    C_A(f) = model(f) + L(f) [ sum_k E_k P_k(f) ] L(f)^H

L L^H is a rough answer, so the Hermitian 2x2 coefficients E_k are fractions of the device's own
noise. P_k are Legendre polynomials in sqrt(f), since noise changes faster at the low end of a band.
The prior of E_k is normal about zero, and narrows with k. Its overall size is weighed by evidence.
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
from labnoise.extract.uncertainty.propagation import square_root
from labnoise.twoport import FloatArray

NAME = "smooth correction beyond the circuit"

DEFAULT_ORDER = 5
SIZES = (0.03, 0.1, 0.2, 0.4, 0.8)  # to be weighed: the prior's sd of E_0, as a fraction
TERM_SD = np.array([1.0, 1.0, 0.5, 0.5])  # of E11, E22, Re E12 and Im E12, at size 1
UNSEEN_SIZE = 0.2  # what real devices need; judgement, checked by benchmarks/vendor_noise.py


class SmoothCorrection:
    """Adds its terms to `basis`. `reference` (frequency, 4) is the rough answer."""

    def __init__(
        self, basis: NoiseBasis, readings: NoiseReadings, reference: FloatArray, order: int
    ) -> None:
        self._root = square_root(reference)
        curves = polynomials(np.sqrt(readings.freq_hz), np.sqrt(readings.band_hz), order)
        self.columns = basis.add(transformed(self._root, on_each_term(curves)), MISFIT)
        self._unit_sd = (TERM_SD / (1 + np.arange(order + 1)[:, None])).ravel()
        # In these units the rough answer is the identity, which suits a test of eigenvalues.
        self.whole_device = Positive(transformed(self._root.inv(), basis.chain))

    def of_size(self, size: float, log_odds: float = 0.0, name: str = NAME) -> NoiseModel:
        return about_zero(self.columns, size * self._unit_sd, name, log_odds)

    def unseen(self, information: FloatArray) -> FloatArray:
        """Independent errors (k, own column) for the corrections that the readings cannot test."""
        sd = UNSEEN_SIZE * self._unit_sd
        seen, directions = np.linalg.eigh(
            information[np.ix_(self.columns, self.columns)] * np.outer(sd, sd)
        )
        return (directions / (1 + np.maximum(seen, 0))).T * sd
