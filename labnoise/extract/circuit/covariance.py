"""The uncertainty of fitted elements, in the fit's coordinates.

With the weighted Jacobian J (unknown, datum) and the prior's precision P, the estimate moves by
G = A^-1 J for each weighted datum, where A = J J^T + P. Its covariance is

    G V G^T + A^-1 P A^-1

V is each weighted datum's variance without the VNA's stated errors. Those are systematic, and
also reach the noise readings, so they are carried separately, through the sensitivity to S.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from labnoise.extract.circuit.regression import CircuitEstimate
from labnoise.twoport import FloatArray


@dataclass(frozen=True, eq=False)
class Posterior:
    covariance: FloatArray  # (unknown, unknown)
    sensitivity: FloatArray  # (unknown, real part of S)


class Linearisation(NamedTuple):
    """A fit about its estimate. A datum is a real or an imaginary part of S."""

    jacobian: FloatArray  # J
    weights: FloatArray
    variance: FloatArray  # the diagonal of V


def linearise(estimate: CircuitEstimate) -> Linearisation:
    """With the VNA's stated errors counted in full in the weights."""
    weights = estimate.data.weights(estimate.variance, vna_share=1.0)
    _, derive = estimate.regression.weighted(estimate.x, weights)
    variance = weights**2 * estimate.data.variance_beyond_vna(estimate.variance)
    return Linearisation(derive()[0], np.repeat(weights.ravel(), 2), np.repeat(variance.ravel(), 2))


def posterior(estimate: CircuitEstimate) -> Posterior:
    jacobian, weights, variance = linearise(estimate)
    precision = estimate.parameters.precision
    inverse = np.linalg.inv(jacobian @ jacobian.T + precision)
    gain = inverse @ jacobian
    return Posterior((gain * variance) @ gain.T + inverse @ precision @ inverse, gain * weights)
