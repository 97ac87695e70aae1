"""Filters that turn two white noises into a pair with a given correlation matrix.

The 2x2 filter is H(f) = A0 + sum_k Ak / (1 + j f / fk), with real Ak, and is fitted so that
H H^H = C. Such a filter is a few first-order sections, which any SPICE can hold.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from labnoise.numerics.least_squares import minimise
from labnoise.numerics.parameters import ParameterSet, Prior
from labnoise.twoport import ComplexArray, FloatArray

_ORDERS = (0, 2, 3, 4, 6, 8, 11, 14)
_POLE_MARGIN = 2.0  # poles run from this far below the band to this far above it
_BETWEEN_WEIGHT = 0.05
_OUTSIDE_WEIGHT = 1e-4
_STEPS = 120
_RESOLUTION = 1e-3  # the relative error in C that counts as one standard deviation
_GAIN = Prior(0.0, 1e3, lower=-np.inf)  # gains are of order 1, so this leaves them free


@dataclass(frozen=True, eq=False)
class Filter:
    poles_hz: FloatArray
    gains: FloatArray  # (1 + pole, output, white source)


def filters(freq_hz: FloatArray, c: ComplexArray, floor: FloatArray) -> Iterator[Filter]:
    """Ever closer fits, of rising order, to `c` shaped (frequency, 2, 2).

    `floor` (2, 2) is noise so small that errors in it do not show.
    """
    f, target, weight = _targets(freq_hz, c)
    levels, axes = np.linalg.eigh(target)
    target = (axes * levels.clip(0)[:, None]) @ _adjoint(axes)
    whiten = np.linalg.inv(np.linalg.cholesky(target + floor)) * np.sqrt(weight)[:, None, None]
    scale = np.sqrt(np.diagonal(target + floor, axis1=1, axis2=2).real.mean(0))[:, None]
    h = np.linalg.cholesky(target.real.mean(0) + floor) + np.zeros_like(target)
    for order in _ORDERS:
        poles_hz = np.geomspace(freq_hz[0] / _POLE_MARGIN, freq_hz[-1] * _POLE_MARGIN, order)
        sections = np.column_stack([np.ones_like(f), 1 / (1 + 1j * f[:, None] / poles_hz)])
        # Neighbouring sections are nearly alike, so the fit works in an orthonormal mix of them.
        mix = np.linalg.inv(np.linalg.qr(np.vstack([sections.real, sections.imag]), "r"))
        basis = sections @ mix
        start = np.einsum("fk,fij->kij", basis.conj(), h / scale).real
        gains = _refine(start, basis, whiten * scale.T, whiten @ target @ _adjoint(whiten)) * scale
        h = np.einsum("fk,kij->fij", basis, gains)
        yield Filter(poles_hz, np.einsum("mk,kij->mij", mix, gains))


def _targets(freq_hz: FloatArray, c: ComplexArray) -> tuple[FloatArray, ComplexArray, FloatArray]:
    """The given points, and lightly weighted ones that keep the fit tame between and outside."""
    from scipy.interpolate import CubicSpline

    outside = np.array([freq_hz[0] / 30, freq_hz[0] / 3, freq_hz[-1] * 3, freq_hz[-1] * 30])
    parts = [(freq_hz, c, 1.0), (outside, c[[0, 0, -1, -1]], _OUTSIDE_WEIGHT)]
    if len(freq_hz) > 1:
        between = np.geomspace(freq_hz[0], freq_hz[-1], 40)[1:-1]
        spline = CubicSpline(np.log(freq_hz), c)
        parts.append((between, spline(np.log(between)), _BETWEEN_WEIGHT))
    return (
        np.concatenate([f for f, _, _ in parts]),
        np.concatenate([values for _, values, _ in parts]),
        np.concatenate([np.full(len(f), weight) for f, _, weight in parts]),
    )


def _adjoint(m: NDArray[Any]) -> NDArray[Any]:
    return m.conj().swapaxes(-1, -2)


def _real_parts(m: ComplexArray) -> FloatArray:
    """The four real numbers of each Hermitian matrix, with frequency flattened in."""
    cross = m[..., 0, 1] * np.sqrt(2)
    return np.concatenate([m[..., 0, 0].real, m[..., 1, 1].real, cross.real, cross.imag], -1)


def _refine(
    gains: FloatArray, basis: ComplexArray, whiten: ComplexArray, target: ComplexArray
) -> FloatArray:
    """The gains that minimise (W H)(W H)^H - target."""
    names = [str(k) for k in range(gains.size)]
    parameters = ParameterSet(names, dict.fromkeys(names, _GAIN), {})

    def model(x: FloatArray) -> tuple[FloatArray, Callable[[], FloatArray]]:
        h = whiten @ np.einsum("fk,kij->fij", basis, parameters.values(x).reshape(gains.shape))

        def jacobian() -> FloatArray:
            half = np.einsum("fk,fai,fbj->kijfab", basis, whiten, h.conj())
            slopes = _real_parts(half + _adjoint(half)).reshape(1, gains.size, -1)
            return slopes * (_GAIN.sigma / _RESOLUTION)

        return _real_parts(h @ _adjoint(h) - target)[None] / _RESOLUTION, jacobian

    x, _ = minimise(model, parameters, gains.reshape(1, -1) / _GAIN.sigma, steps=_STEPS)
    return parameters.values(x).reshape(gains.shape)
