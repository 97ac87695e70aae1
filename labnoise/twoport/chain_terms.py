"""A Hermitian 2x2 matrix as four real terms, in which the noise factor is linear."""

from __future__ import annotations

from typing import Any

import numpy as np

from labnoise.twoport import FloatArray, Mat2, forms
from labnoise.twoport.matrix import IDENTITY


def as_terms(c: Mat2) -> FloatArray:
    """(C11, C22, Re C12, Im C12) along a new last axis."""
    out = np.empty((*np.broadcast(*c.entries).shape, 4))
    out[..., 0], out[..., 1] = np.real(c.m11), np.real(c.m22)
    out[..., 2], out[..., 3] = np.real(c.m12), np.imag(c.m12)
    return out


def as_matrix(c: FloatArray) -> Mat2:
    return Mat2.hermitian(c[..., 0], c[..., 1], c[..., 2] + 1j * c[..., 3])


def noise_factor_terms(gamma_source: Any, transfer: Mat2 = IDENTITY) -> FloatArray:
    """F - 1 per unit of each chain term, for a source seen through `transfer`."""
    z = forms.impedance(gamma_source)
    a, b = transfer.m11 + z * transfer.m21, transfer.m12 + z * transfer.m22
    rows = as_terms(Mat2.hermitian(abs(a) ** 2, abs(b) ** 2, 2 * np.conj(a) * b))
    return rows / z.real[..., None]
