"""Generalised least squares for noise models that are linear in their coefficients.

A model is a `Candidate`: some of the columns of a shared design, and a Gaussian prior on
their coefficients. The readings are whitened once, after which each candidate costs one small
solve and yields its evidence, so models can be compared and averaged.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack

from labnoise.twoport import FloatArray, Mat2
from labnoise.twoport.chain_terms import as_matrix, as_terms

_TOTAL_U = 3.0  # so wide that only the readings set the total
_MARGIN = 1e-3  # least eigenvalue of the normalised sources, which keeps Gamma-opt defined


@dataclass(frozen=True)
class SourcePrior:
    """A prior on the first three coefficients: gate a, drain b and cross term x.

    They are scaled so that the output noise, a + b + 2x, is about 1. The prior holds the
    gate's share of that total and the correlation x / sqrt(ab). `gate` fixes a itself instead.
    """

    share: float
    share_u: float
    correlation: float
    correlation_u: float
    gate: float | None = None

    def rows(self, near: FloatArray) -> tuple[FloatArray, FloatArray]:
        """(A, t) with A (a, b, x) - t standard normal, linearised about `near`."""
        a, b, x = near[:3].tolist()
        size = max(a + b + 2 * x, 0.2)
        a, b = max(a, 0.02 * size), max(b, 0.02 * size)
        half, lean = self.correlation / 2, math.sqrt(b / a)
        rows = [[1.0, 1.0, 2.0], [1 - self.share, -self.share, -2 * self.share]]
        rows.append([-half * lean, -half / lean, 1.0])
        target = [1.0, 0.0, 0.0]
        sd = [_TOTAL_U, self.share_u * size, max(self.correlation_u, 1e-4) * math.sqrt(a * b)]
        if self.gate is not None:
            rows[1], target[1], sd[1] = [1.0, 0.0, 0.0], self.gate, 1e-5
        spread = np.array(sd)
        return rows / spread[:, None], target / spread


@dataclass(frozen=True, eq=False)
class Candidate:
    """Columns with independent priors N(mean, sd^2), the first three under `sources` if given."""

    name: str
    columns: NDArray[np.intp]
    mean: FloatArray
    sd: FloatArray
    sources: SourcePrior | None = None
    log_weight: float = 0.0
    additions: tuple[str, ...] = ()

    def with_columns(
        self,
        columns: NDArray[np.intp],
        sd: FloatArray | float,
        log_weight: float = 0.0,
        *names: str,
    ) -> Candidate:
        """This model with more terms, expected to be zero."""
        zeros = np.zeros(len(columns))
        return replace(
            self,
            columns=np.concatenate([self.columns, columns]),
            mean=np.concatenate([self.mean, zeros]),
            sd=np.concatenate([self.sd, zeros + sd]),
            log_weight=self.log_weight + log_weight,
            additions=self.additions + names,
        )

    def prior(self, near: FloatArray) -> tuple[FloatArray, FloatArray]:
        rows, target = np.diag(1 / self.sd), self.mean / self.sd
        if self.sources is not None:
            rows[:3, :3], target[:3] = self.sources.rows(near)
        return rows, target


@dataclass(frozen=True, eq=False)
class Estimate:
    """A candidate's posterior. `x` and `covariance` are over its own columns."""

    candidate: Candidate
    x: FloatArray
    covariance: FloatArray
    prior_rows: FloatArray
    left: FloatArray  # the whitened residuals
    log_evidence: float

    def padded(self, size: int) -> FloatArray:
        """x over all columns."""
        full = np.zeros(size)
        full[self.candidate.columns] = self.x
        return full


class Solver:
    """A design (row, column) and residuals, both already whitened."""

    def __init__(self, design: FloatArray, residual: FloatArray) -> None:
        self.design, self.residual = design, residual
        self._by_column = np.ascontiguousarray(design.T)
        self._gram, self._projection = design.T @ design, design.T @ residual

    def solve(self, candidate: Candidate, near: FloatArray) -> Estimate:
        columns = candidate.columns
        rows, target = candidate.prior(near)
        information = self._gram.take(columns, 0).take(columns, 1) + rows.T @ rows
        root, failed = lapack.dpotrf(information, lower=True)
        if failed:
            raise np.linalg.LinAlgError("the noise model is not determined")
        inverse = lapack.dtrtri(root, lower=True)[0]
        covariance = inverse.T @ inverse
        x = inverse.T @ (inverse @ (self._projection[columns] + rows.T @ target))
        left, strain = self.residual - x @ self._by_column.take(columns, 0), rows @ x - target
        volume = np.log(abs(lapack.dgetrf(rows)[0].diagonal()) / root.diagonal()).sum()
        evidence = volume - (left @ left + strain @ strain) / 2 + candidate.log_weight
        return Estimate(candidate, x, covariance, rows, left, float(evidence))

    def settle(self, candidate: Candidate, near: FloatArray) -> Estimate:
        """Solve until the prior is linearised about the answer itself."""
        near = near[:3]
        for _ in range(30):
            estimate = self.solve(candidate, near)
            if candidate.sources is None or abs(estimate.x[:3] - near).max() < 3e-3:
                break
            near = near + 0.8 * (estimate.x[:3] - near)
        return estimate


def combine(x: FloatArray, stack: FloatArray) -> FloatArray:
    """Sums of the stack's members, weighted by x (..., member)."""
    flat = stack.reshape(len(stack), math.prod(stack.shape[1:]))
    return (x @ flat).reshape(x.shape[:-1] + stack.shape[1:])


def weights(estimates: Sequence[Estimate]) -> FloatArray:
    """Each model's posterior probability."""
    evidence = np.array([estimate.log_evidence for estimate in estimates])
    odds = np.exp(evidence - evidence.max())
    return odds / odds.sum()


def _least_eigenvalue(c: FloatArray) -> FloatArray:
    gap = np.sqrt((c[:, 0] - c[:, 1]) ** 2 / 4 + c[:, 2] ** 2 + c[:, 3] ** 2)
    return (c[:, 0] + c[:, 1]) / 2 - gap


def keep_physical(estimate: Estimate, basis: FloatArray) -> tuple[Estimate, float]:
    """The nearest estimate whose sources are positive definite, and its cost in chi-square.

    `basis` (column, frequency, 4) gives the sources. v^H C v >= 0 is linear in the coefficients,
    so the worst direction v is added as a constraint until none is left (cutting planes).
    """
    basis = basis[estimate.candidate.columns]
    x, cuts, cost = estimate.x, [], 0.0
    for _ in range(60):
        sources = combine(x, basis)
        least = _least_eigenvalue(sources)
        worst = least.argmin()
        if least[worst] > _MARGIN / 2:
            break
        from scipy.optimize import nnls

        v = np.linalg.eigh(as_matrix(sources[worst]).array())[1][:, 0]
        form = as_terms(Mat2.hermitian(abs(v[0]) ** 2, abs(v[1]) ** 2, 2 * v[0] * v[1].conj()))
        cuts.append(basis[:, worst] @ form)
        root = np.linalg.cholesky(estimate.covariance)
        # Least-distance programming (Lawson and Hanson): min |y| with G y >= h.
        system = np.vstack([(np.array(cuts) @ root).T, _MARGIN - np.array(cuts) @ estimate.x])
        system /= np.linalg.norm(system, axis=0)
        goal = np.eye(len(system))[-1]
        left = system @ nnls(system, goal, maxiter=2000)[0] - goal
        if abs(left[-1]) < 1e-14:
            break
        y = -left[:-1] / left[-1]
        x, cost = estimate.x + root @ y, float(y @ y)
    return replace(estimate, x=x), cost


def lifted(sources: FloatArray) -> FloatArray:
    """Sources (frequency, 4) with any negative eigenvalue that is left raised to zero."""
    shortfall = np.maximum(_MARGIN / 4 - _least_eigenvalue(sources), 0)
    return sources + shortfall[:, None] * np.array([1.0, 1.0, 0.0, 0.0])
