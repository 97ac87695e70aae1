"""A Hermitian 2x2 matrix as four real terms, in which the noise factor is linear.

For a chain correlation matrix, c = (C11, C22, Re C12, Im C12) is in ohm, siemens, 1 and 1:

    F - 1 = (C11 + |Zs|^2 C22 + 2 Rs Re C12 + 2 Xs Im C12) / Rs,    Zs = Rs + j Xs
"""

from __future__ import annotations

from typing import Any

import numpy as np

from labnoise.twoport import forms
from labnoise.twoport.matrix import IDENTITY, FloatArray, Mat2


def as_terms(c: Mat2) -> FloatArray:
    """(C11, C22, Re C12, Im C12) along a new last axis."""
    out = np.empty((*np.broadcast(*c.entries).shape, 4))
    out[..., 0] = np.real(c.m11)
    out[..., 1] = np.real(c.m22)
    out[..., 2] = np.real(c.m12)
    out[..., 3] = np.imag(c.m12)
    return out


def as_matrix(c: FloatArray) -> Mat2:
    """The matrix whose terms lie along the last axis of `c`."""
    return Mat2.hermitian(c[..., 0], c[..., 1], c[..., 2] + 1j * c[..., 3])


def noise_factor_terms(gamma_source: Any, transfer: Mat2 = IDENTITY) -> FloatArray:
    """F - 1 per unit of each chain term, for a source seen through `transfer`.

    `transfer` refers the noise sources to the source's plane. With [a, b] = [1, Zs] transfer, the
    factors are (|a|^2, |b|^2, 2 Re a* b, 2 Im a* b) / Rs, along a new last axis.

    >>> noise_factor_terms(np.array(0j))  # a 50 ohm source
    array([2.e-02, 5.e+01, 2.e+00, 0.e+00])
    """
    z = forms.impedance(gamma_source)
    a = transfer.m11 + z * transfer.m21
    b = transfer.m12 + z * transfer.m22
    rows = as_terms(Mat2.hermitian(abs(a) ** 2, abs(b) ** 2, 2 * np.conj(a) * b))
    return rows / z.real[..., None]
