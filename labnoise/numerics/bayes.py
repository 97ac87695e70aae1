"""Bayesian linear least squares: posteriors, evidence, and weights for competing models.

The data are y = D x + e, with e standard normal, so they must be whitened first. A model uses
some of D's columns, with a Gaussian prior: A x - t is standard normal. Then

    V = (D'D + A'A)^-1        x = V (D'y + A't)
    log evidence = log |det A| + log sqrt(det V) - (|y - D x|^2 + |A x - t|^2) / 2

apart from a constant that all models share. See D. J. C. MacKay, "Bayesian interpolation",
Neural Computation 4 (3), 415-447, 1992.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack

Floats = NDArray[np.floating]

TINY = float(np.finfo(float).tiny)  # stands in for zero as a divisor
CLEARANCE = 0.9  # standard deviations; a limit further away moves the mean by under a third of one
FAR_TAIL = -30.0  # standard deviations; a little further, erfc underflows
MOST_TRUNCATIONS = 60
MOST_NARROWING = 0.9  # of a variance by one cut, so that later cuts can still move the mean
ROBUST_PASSES = 4
CAUCHY_WIDTH = 2.0  # a residual of this many scales gets half weight
MEDIAN_TO_SCALE = 1.5  # of absolute residuals; 1.48 for a normal distribution


@dataclass(frozen=True, eq=False)
class LinearPrior:
    """`rows` @ x - `target` is standard normal, for the coefficients x of `columns`.

    `rows` is square, and diagonal beyond its first `coupled` rows and columns.
    """

    columns: NDArray[np.intp]
    rows: Floats
    target: Floats
    log_odds: float = 0.0
    coupled: int = 0

    @property
    def mean(self) -> Floats:
        return self.root @ self.target

    @property
    def log_determinant(self) -> float:
        """log |det A|, from the pivots of its LU factors."""
        head = self.coupled
        pivots = self.rows.diagonal().copy()
        if head:
            pivots[:head] = lapack.dgetrf(self.rows[:head, :head])[0].diagonal()
        return float(np.log(abs(pivots)).sum())

    @property
    def root(self) -> Floats:
        """R, with R R' the covariance."""
        head = self.coupled
        root = np.diag(np.append(np.zeros(head), 1 / self.rows.diagonal()[head:]))
        if head:
            root[:head, :head] = np.linalg.inv(self.rows[:head, :head])
        return root


@dataclass(frozen=True, eq=False)
class Posterior:
    """`mean` and `covariance` are over the prior's columns. The evidence includes its odds."""

    prior: LinearPrior
    mean: Floats
    information_root: Floats  # lower triangular: the Cholesky factor of the covariance's inverse
    log_evidence: float

    @cached_property
    def covariance(self) -> Floats:
        inverse = lapack.dtrtri(self.information_root, lower=True)[0]
        return inverse.T @ inverse

    def padded(self, size: int) -> Floats:
        """The mean over all of the design's columns."""
        full = np.zeros(size)
        full[self.prior.columns] = self.mean
        return full


class LinearFit:
    """A whitened `design` (row, column) and `data` (row,), for any number of priors.

    One reading of 3 +- 1, against a prior of 1 +- 1:

    >>> fit = LinearFit(np.array([[1.0]]), np.array([3.0]))
    >>> found = fit.posterior(LinearPrior(np.array([0]), np.eye(1), np.array([1.0])))
    >>> round(float(found.mean[0]), 6), round(float(found.covariance[0, 0]), 6)
    (2.0, 0.5)
    """

    def __init__(self, design: Floats, data: Floats) -> None:
        self.design = design
        self.data = data
        self.information = design.T @ design
        self._by_column = np.ascontiguousarray(design.T)
        self._projection = design.T @ data

    def posterior(self, prior: LinearPrior) -> Posterior:
        columns = prior.columns
        information = self.information.take(columns, 0).take(columns, 1)
        root, failed = lapack.dpotrf(information + prior.rows.T @ prior.rows, lower=True)
        if failed:
            raise np.linalg.LinAlgError("the model's coefficients are not determined")
        projection = self._projection[columns] + prior.rows.T @ prior.target
        mean = lapack.dpotrs(root, projection, lower=True)[0]
        residual = self.data - mean @ self._by_column.take(columns, 0)
        prior_residual = prior.rows @ mean - prior.target
        chi_square = residual @ residual + prior_residual @ prior_residual
        log_volume = prior.log_determinant - np.log(root.diagonal()).sum()
        log_evidence = float(log_volume - chi_square / 2 + prior.log_odds)
        return Posterior(prior, mean, root, log_evidence)


def probabilities(posteriors: Sequence[Posterior]) -> Floats:
    """Each model's probability, given that one of them holds."""
    log_evidence = np.array([posterior.log_evidence for posterior in posteriors])
    odds = np.exp(log_evidence - log_evidence.max())
    return odds / odds.sum()


def truncated(posterior: Posterior, limits: Callable[[Floats], Floats]) -> tuple[Posterior, float]:
    """The posterior given that g @ x >= 0, and the log of the probability that this had.

    `limits(x)` gives the rows g (limit, coefficient); curved limits give their tangents near x.
    The Gaussian is cut at the nearest limit and replaced by the Gaussian of the same mean and
    covariance, until the mean is clear of every limit. The result keeps the first covariance,
    which is the larger one.

    A standard normal variable that is known to be positive has the mean sqrt(2 / pi):

    >>> prior = LinearPrior(np.array([0]), np.eye(1), np.zeros(1))
    >>> cut, log_p = truncated(Posterior(prior, np.zeros(1), np.eye(1), 0.0), lambda x: np.eye(1))
    >>> round(float(cut.mean[0]), 3), round(math.exp(log_p), 3)
    (0.798, 0.5)
    """
    mean = posterior.mean
    covariance = posterior.covariance
    log_probability = 0.0
    already_cut: set[int] = set()  # these are cut again only if the mean has crossed them
    for _ in range(MOST_TRUNCATIONS):
        rows = limits(mean)
        along = rows @ covariance
        sd = np.sqrt(np.maximum((along * rows).sum(1), TINY))
        clearance = rows @ mean / sd
        clearance[[k for k in already_cut if clearance[k] > 0]] = np.inf
        nearest = int(clearance.argmin())
        z = float(clearance[nearest])
        if not z < CLEARANCE:
            break
        log_inside, shift = _positive_part(z)
        direction = along[nearest] / sd[nearest]
        mean = mean + shift * direction
        narrowing = min(max(shift * (shift + z), 0.0), MOST_NARROWING)
        covariance = covariance - narrowing * np.outer(direction, direction)
        log_probability += log_inside
        already_cut.add(nearest)
    if not log_probability:
        return posterior, 0.0
    log_evidence = posterior.log_evidence + log_probability
    return replace(posterior, mean=mean, log_evidence=log_evidence), log_probability


def _positive_part(z: float) -> tuple[float, float]:
    """For a normal variable z +- 1: the log of its chance to be positive, and the rise of its mean
    if it is. That rise is the density over the chance, the inverse Mills ratio."""
    log_density = -z * z / 2 - math.log(math.tau) / 2
    if z < FAR_TAIL:
        rise = -z - (1 - 2 / (z * z)) / z
        return log_density - math.log(rise), rise
    log_chance = math.log(math.erfc(-z / math.sqrt(2)) / 2)
    return log_chance, math.exp(log_density - log_chance)


def robust_mean(design: Floats, data: Floats, prior: LinearPrior, least_scale: float) -> Floats:
    """A first estimate that outliers cannot drag far, for data whose scatter is not known.

    Least squares is repeated with Cauchy's weights, on the scale of the median residual.
    """
    design = design[:, prior.columns]
    x = prior.mean
    prior_information = prior.rows.T @ prior.rows
    prior_projection = prior.rows.T @ prior.target
    for _ in range(ROBUST_PASSES):
        residual = abs(data - design @ x)
        scale = max(MEDIAN_TO_SCALE * np.sort(residual)[len(residual) // 2], least_scale)
        weighted = design.T / (scale**2 + (residual / CAUCHY_WIDTH) ** 2)
        information = weighted @ design + prior_information
        x = lapack.dposv(information, weighted @ data + prior_projection)[1]
    return x
