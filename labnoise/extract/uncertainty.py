"""From the covariance of a chain correlation matrix to noise parameters with a budget."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import numpy as np

from labnoise.extract.observations import as_matrix
from labnoise.results import Uncertainty
from labnoise.twoport import FloatArray, NoiseParams


def parameter_values(noise: NoiseParams) -> FloatArray:
    """(NFmin, Re Gamma-opt, Im Gamma-opt, Rn) along a new last axis."""
    return np.stack([noise.nfmin_db, noise.gamma_opt.real, noise.gamma_opt.imag, noise.rn_ohm], -1)


def parameter_slopes(freq_hz: FloatArray, c: FloatArray) -> FloatArray:
    """d(parameter_values)/d(chain terms), shaped (frequency, 4, 4)."""
    cross = np.sqrt(abs(c[:, 0] * c[:, 1]))
    step = 1e-7 * np.stack([abs(c[:, 0]), abs(c[:, 1]), cross, cross])
    moved = np.concatenate([c + np.eye(4)[:, None, :] * step[..., None], c[None]])
    values = parameter_values(NoiseParams.from_chain(freq_hz, as_matrix(moved)))
    with np.errstate(invalid="ignore", divide="ignore"):
        return ((values[:4] - values[4]) / step[..., None]).transpose(1, 2, 0)


def from_covariance(v: FloatArray) -> Uncertainty:
    """From the covariance (frequency, 4, 4) of `parameter_values`."""
    u = np.sqrt(np.maximum(np.einsum("fii->if", v), 0))
    both = u[1] * u[2]
    return Uncertainty(u[0], u[1], u[2], u[3], v[:, 1, 2] / np.where(both > 0, both, 1))


def combined(parts: Iterable[Uncertainty]) -> Uncertainty:
    """Independent uncertainties, in quadrature."""
    parts = list(parts)
    u = np.array([[p.nfmin_db, p.gamma_opt_re, p.gamma_opt_im, p.rn_ohm] for p in parts])
    cross = (u[:, 1] * u[:, 2] * np.array([p.gamma_opt_correlation for p in parts])).sum(0)
    total = np.sqrt((u**2).sum(0))
    both = total[1] * total[2]
    return Uncertainty(total[0], total[1], total[2], total[3], cross / np.where(both > 0, both, 1))


def budget_of(
    freq_hz: FloatArray, c: FloatArray, covariances: Mapping[str, FloatArray]
) -> dict[str, Uncertainty]:
    """Propagate each source's covariance (frequency, 4, 4) of the chain terms c, linearly."""
    slopes = parameter_slopes(freq_hz, c)
    stack = slopes @ np.array(list(covariances.values())) @ slopes.transpose(0, 2, 1)
    return {source: from_covariance(v) for source, v in zip(covariances, stack, strict=True)}
