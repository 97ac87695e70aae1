"""Fit a linear noise model to readings: reject spikes, choose a model, and draw up a budget.

Bench errors are neither ignored nor fitted one by one. They enter the readings' covariance,
which weights the fit against them and gives each source's share of the result's uncertainty.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cholesky, solve_triangular

from labnoise.bench_errors import CIRCUIT, MISFIT, PER_DB, PRIOR, SCATTER
from labnoise.extract.noise.solver import Candidate, Estimate, Solver, combine, lifted, weights
from labnoise.extract.readings.observations import Observations
from labnoise.extract.uncertainty.propagation import from_covariance, off_the_edge, parameter_slopes
from labnoise.extract.uncertainty.reading_errors import ReadingErrors
from labnoise.numerics.outliers import screen
from labnoise.results import Uncertainty
from labnoise.twoport import FloatArray, Mat2
from labnoise.twoport.chain_terms import as_matrix, as_terms


@dataclass(frozen=True, eq=False)
class Space:
    """Chain terms = fixed + transfer (x @ basis) transfer^H, at each frequency.

    `basis` (column, frequency, 4) holds normalised sources, which must sum to a positive
    definite matrix.
    """

    freq_hz: FloatArray
    basis: FloatArray
    transfer: Mat2
    fixed: FloatArray

    @cached_property
    def chain_basis(self) -> FloatArray:
        unit = as_terms(self.transfer.carry(as_matrix(np.eye(4)[:, None, :])))
        return (self.basis.transpose(1, 0, 2) @ unit.transpose(1, 0, 2)).transpose(1, 0, 2)

    def sources(self, x: FloatArray) -> FloatArray:
        """The sources of the first len(x) columns."""
        return lifted(combine(x, self.basis[: len(x)]))

    def chain(self, x: FloatArray) -> FloatArray:
        return self.fixed + as_terms(self.transfer.carry(as_matrix(self.sources(x))))

    def equations(self, rows: Observations) -> tuple[FloatArray, FloatArray]:
        """(design, residual): the readings less the fixed noise, relative to the readings."""
        at = np.searchsorted(self.freq_hz, rows.freq_hz)
        by_frequency = self.chain_basis.transpose(1, 0, 2)
        design = (by_frequency[at] @ rows.per_term[..., None])[..., 0]
        return design, (rows.measured_k - rows.modelled_k(self.fixed[at])) / rows.unit_k


def rough_fit(
    design: FloatArray, residual: FloatArray, candidate: Candidate, near: FloatArray
) -> FloatArray:
    """A first answer that spikes cannot drag far, with no account of the bench's errors."""
    design = design[:, candidate.columns]
    rows, target = candidate.prior(near)
    x = np.linalg.solve(rows, target)
    for _ in range(4):
        left = abs(residual - design @ x)
        scale = max(1.5 * np.sort(left)[len(left) // 2], 0.05 * PER_DB)
        weighted = design.T / (scale**2 + left**2 / 4)
        x = np.linalg.solve(
            weighted @ design + rows.T @ rows, weighted @ residual + rows.T @ target
        )
    return x


@dataclass(frozen=True, eq=False)
class Problem:
    """Readings, the space to fit them in, and all that is uncertain besides.

    The circuit's own errors are standard normal unknowns that follow the space's columns:
    `circuit_rows` (k, row) is their effect on the readings, `circuit_chain` (k, frequency, 4)
    on the answer. `bias[source]` is the error that a source's shared errors put straight into
    the answer, beside what they do through the readings.
    """

    rows: Observations
    space: Space
    errors: ReadingErrors
    near: FloatArray
    circuit_rows: FloatArray
    circuit_chain: FloatArray
    bias: dict[str, FloatArray] = field(default_factory=dict)

    @cached_property
    def equations(self) -> tuple[FloatArray, FloatArray]:
        design, residual = self.space.equations(self.rows)
        return np.hstack([design, self.circuit_rows.T]), residual

    @cached_property
    def outputs(self) -> FloatArray:
        """The chain terms (column, frequency, 4) per unit of every unknown."""
        return np.concatenate([self.space.chain_basis, self.circuit_chain])

    def with_circuit(self, candidate: Candidate) -> Candidate:
        first = len(self.space.basis)
        return candidate.with_columns(np.arange(first, first + len(self.circuit_rows)), 1.0)


class Fit:
    """A problem, screened for spikes and whitened. `loosest` spans every model to be tried."""

    def __init__(self, problem: Problem, loosest: Candidate) -> None:
        self.problem = problem
        design, residual = problem.equations
        covariance = problem.errors.covariance()
        loosest = problem.with_circuit(loosest)
        rows, target = loosest.prior(problem.near)
        freedom = design[:, loosest.columns] @ np.linalg.inv(rows)
        screening = screen(residual - freedom @ target, covariance + freedom @ freedom.T)
        self.rejected: NDArray[np.bool_] = screening.rejected
        self.extra_variance = screening.extra_variance
        self._kept = kept = ~screening.rejected
        if not kept.all():
            covariance = covariance.compress(kept, 0).compress(kept, 1)
        covariance.flat[:: len(covariance) + 1] += self.extra_variance
        self._root = cholesky(covariance.T, lower=True, overwrite_a=True, check_finite=False)
        self.solver = self.solver_for(design, residual)

    def solver_for(self, design: FloatArray, residual: FloatArray) -> Solver:
        both = np.column_stack([design, residual])[self._kept]
        white = solve_triangular(self._root, both, lower=True, check_finite=False)
        return Solver(white[:, :-1], white[:, -1])

    def solve(self, candidate: Candidate) -> Estimate:
        return self.solver.solve(self.problem.with_circuit(candidate), self.problem.near)

    def settle(self, candidate: Candidate) -> Estimate:
        return self.solver.settle(self.problem.with_circuit(candidate), self.problem.near)

    def _unwhiten(self, white: FloatArray) -> FloatArray:
        """Weights on the readings, from weights on the whitened ones."""
        full = np.zeros((len(self._kept), *white.shape[1:]))
        full[self._kept] = solve_triangular(
            self._root, white, lower=True, trans="T", check_finite=False
        )
        return full

    def strain(self, estimate: Estimate) -> tuple[float, str]:
        """By what factor the residuals overstrain the shared errors' stated variance (1 if
        they do not), and the source that takes most of it."""
        errors, pull = self.problem.errors, self._unwhiten(estimate.left)
        taken = {source: float(((e @ pull) ** 2).sum()) for source, e in errors.shared.items()}
        total, worst = sum(taken.values()), max(taken, key=taken.__getitem__)
        if total < max(20, len(pull) / 4):  # too little to be worth the sum below
            return 1.0, worst
        shared = errors.all_shared()[:, self._kept].T
        white = solve_triangular(self._root, shared, lower=True, check_finite=False)
        expected = max(float(np.vdot(white.T, white.T)), 1.0)
        return (total / expected if total > expected + 5 * np.sqrt(2 * expected) else 1.0), worst

    def budget(
        self,
        estimate: Estimate,
        rivals: Sequence[Estimate],
        chain: FloatArray,
        is_misfit: Callable[[NDArray[np.intp]], NDArray[np.bool_]],
        strain: float,
        rivals_are: str = MISFIT,
    ) -> dict[str, Uncertainty]:
        """Each source's uncertainty in the noise parameters of `chain`.

        What the `rivals`, weighted by their evidence, would add goes under `rivals_are`.
        `is_misfit` picks the columns whose prior stands for a misfit of the model.
        """
        problem, columns = self.problem, estimate.candidate.columns
        outputs = problem.outputs.transpose(1, 2, 0)
        spread = _projected(estimate.covariance, outputs.take(columns, -1))
        slopes = parameter_slopes(problem.space.freq_hz, off_the_edge(chain, spread))
        every = slopes @ outputs
        reach = every.take(columns, -1)
        gain = estimate.covariance @ self._unwhiten(self.solver.design[:, columns]).T
        covariances = problem.errors.through(gain)
        covariances[SCATTER] = covariances[SCATTER] + self.extra_variance * gain @ gain.T
        pulled = estimate.covariance @ estimate.prior_rows.T
        of_circuit = columns >= len(problem.space.basis)
        of_misfit = is_misfit(columns) & ~of_circuit
        groups = {CIRCUIT: of_circuit, PRIOR: ~of_circuit & ~of_misfit, MISFIT: of_misfit}
        covariances |= {name: pulled[:, on] @ pulled[:, on].T for name, on in groups.items()}
        parts = {source: _projected(part, reach) for source, part in covariances.items()}
        for source, bias in problem.bias.items():
            indirect = combine(reach, gain @ problem.errors.shared[source].T)
            whole = indirect + slopes @ bias.transpose(1, 2, 0)
            parts[source] += whole @ whole.transpose(0, 2, 1) - indirect @ indirect.transpose(
                0, 2, 1
            )
        parts[MISFIT] += (strain - 1) * sum(parts[source] for source in problem.errors.shared)

        parts[rivals_are] += _positive_part(
            _projected(_excess(estimate, rivals, every.shape[-1]), every)
        )
        return {source: from_covariance(part) for source, part in parts.items()}


def _projected(covariance: FloatArray, through: FloatArray) -> FloatArray:
    """A covariance carried through one matrix per frequency."""
    return combine(through, covariance) @ through.mT


def _excess(estimate: Estimate, rivals: Sequence[Estimate], size: int) -> FloatArray:
    """The mean square error about `estimate` if the rivals hold, less its own covariance."""
    centre, mixture = estimate.padded(size), np.zeros((size, size))
    for weight, rival in zip(weights(rivals), rivals, strict=True):
        if weight > 1e-3:
            apart, own = rival.padded(size) - centre, rival.candidate.columns
            mixture += weight * np.outer(apart, apart)
            mixture[np.ix_(own, own)] += weight * rival.covariance
    columns = estimate.candidate.columns
    mixture[np.ix_(columns, columns)] -= estimate.covariance
    return mixture


def _positive_part(v: FloatArray) -> FloatArray:
    """Differences of covariances (frequency, 4, 4) as covariances: none may lower the total."""
    spread = np.sqrt(np.maximum(np.einsum("fii->fi", v), 0))
    limit = spread[:, :, None] * spread[:, None, :]
    return np.clip(v, -limit, limit)
