"""A receiver's noise as noise waves, the form that radio astronomers use.

A source of reflection Gs and temperature Ts, on an input of reflection Gin, gives the power

    P = g [ Ts (1 - |Gs|^2) |F|^2 + Tunc |w|^2 + Tcos Re w + Tsin Im w + Tconst ]

    F = sqrt(1 - |Gin|^2) / (1 - Gs Gin),    w = Gs F

Tunc is the uncorrelated noise that leaves the input and comes back from the source. Tcos and Tsin
are the part of it that is correlated with the output. Tconst does not depend on the source. All
are in kelvin. The four are a linear function of the chain correlation matrix, and say the same.

R. P. Meys, "A wave approach to the noise properties of linear microwave devices", IEEE Trans.
Microwave Theory Tech., vol. 26, pp. 34-37, 1978.
A. E. E. Rogers and J. D. Bowman, "Absolute calibration of a wideband antenna and spectrometer for
accurate sky noise temperature measurements", Radio Science, vol. 47, RS0K06, 2012.
"""

from __future__ import annotations

import numpy as np

from labnoise.twoport.chain_terms import as_matrix
from labnoise.twoport.forms import Z0
from labnoise.twoport.matrix import ComplexArray, FloatArray, Mat2
from labnoise.twoport.noise import T0


def waves_per_term(gamma_input: ComplexArray) -> FloatArray:
    """Matrices (frequency, 4, 4) from the chain terms to (Tunc, Tcos, Tsin, Tconst).

    With a = sqrt(1 - |Gin|^2), the source's impedance is Zs = Z0 (F + w) / (F - w) and
    F = a + w Gin. So [1, Zs] is proportional to [1, w] Q, and the noise is [1, w] W [1, w]^H:

        Q = [[a, Z0 a], [Gin - 1, Z0 (Gin + 1)]],    W = (T0 / Z0) Q C Q^H

    A matched 3 dB pad at T0 has Te = 290 K, and sends half of T0 back toward the source:

    >>> chain_terms = np.array([18.75, 0.0075, 0.125, 0.0])
    >>> (waves_per_term(np.zeros(1, complex))[0] @ chain_terms).round(6) + 0.0
    array([145.,   0.,   0., 290.])
    """
    with np.errstate(invalid="ignore"):  # an input that reflects more than it receives has none
        a = np.sqrt(1 - abs(gamma_input) ** 2)
    q = Mat2(a, Z0 * a, gamma_input - 1, Z0 * (gamma_input + 1))
    each_term = as_matrix(np.eye(4)[:, None, :])
    w = q.congruence(each_term) * (T0 / Z0)
    waves = np.array([w.m22, 2 * w.m12.real, 2 * w.m12.imag, w.m11])  # (wave, term, frequency)
    return waves.transpose(2, 0, 1)
