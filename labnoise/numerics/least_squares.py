"""Bounded Levenberg-Marquardt with a Gaussian prior, from many starting points at once.

With residuals r(x) in standard deviations, and a prior of centre x0 and precision P, it minimises

    chi2(x) = r . r + (x - x0) . P (x - x0),    lower <= x <= upper.

With the Jacobian J = dr/dx, each step h solves

    (H + mu I) h = -g,    H = J J^T + P,    g = J r + P (x - x0).

The damping mu falls after a step that gains what this model predicts, and rises after one that
gains nothing. A step that leaves a curved valley gets a second-order correction, as in
M. K. Transtrum and J. P. Sethna, "Improvements to the Levenberg-Marquardt algorithm for nonlinear
least-squares minimization", arXiv:1201.5885, 2012.

SciPy's `least_squares` finds the same minima, and the tests hold this code to it. It takes one
start at a time, which is several times slower on problems as small as ours.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from labnoise.numerics import FloatArray
from labnoise.numerics.parameters import ParameterSet

# From coordinates (start, unknown): the residuals (start, datum), and a function that gives
# their Jacobian (start, unknown, datum) if it is needed.
Model: TypeAlias = Callable[[FloatArray], tuple[FloatArray, Callable[[], FloatArray]]]

# These set the speed of the search and not its answer. Judgement, tuned on benchmarks/circuit.py.
DAMPING_FACTOR = 8.0
GOOD_GAIN = 0.5  # of the predicted fall in chi-square
LIGHT_DAMPING = 10.0  # in the prior's curvature; above it, a short step does not show a minimum
HOPELESS_STEPS = 100.0  # a start that trails the best by this many of its own steps is given up
BOUND_PASSES = 4  # rounds of fixing unknowns at the bounds that a step crosses
OVERFLOW = 1e100  # a chi-square beyond this counts as infinite


def minimise(
    model: Model,
    parameters: ParameterSet,
    x: FloatArray,
    *,
    damping: float = 1e-4,
    steps: int = 60,
    tolerance: float = 0.01,
    second_order: bool = True,
) -> tuple[FloatArray, FloatArray]:
    """Each start's minimum (start, unknown) and its chi-square (start,), the prior's included.

    `damping` is the first step's, relative to the largest curvature. The search ends when no
    start that could still become the best expects to gain more than `tolerance`.
    `second_order` needs residuals that keep their meaning from one call of `model` to the next.

    One reading of 3 +- 1, and a prior of 1 +- 1, meet half way:

    >>> from labnoise.numerics.parameters import Prior
    >>> parameters = ParameterSet(["a"], {"a": Prior(1.0, 1.0)}, {})
    >>> def model(x):
    ...     return x - 3.0, lambda: np.ones((1, 1, 1))
    >>> x, chi_square = minimise(model, parameters, np.zeros((1, 1)))
    >>> round(x.item(), 2), round(chi_square.item(), 2)
    (2.0, 2.0)
    """
    residual, derive = model(x)
    cost = _chi_square(residual, parameters, x)
    jacobian = derive()
    residual[np.isinf(cost)] = 0.0
    jacobian[np.isinf(cost)] = 0.0
    mu: FloatArray | None = None
    for _ in range(steps):
        curvature = jacobian @ jacobian.swapaxes(1, 2) + parameters.precision
        gradient = _times(jacobian, residual) + parameters.half_gradient(x)
        if mu is None:
            mu = damping * curvature.max(axis=(1, 2), initial=1.0)
        damped = curvature + mu[:, None, None] * np.eye(x.shape[1])
        step, inverse = _bounded_step(damped, gradient, parameters.lower - x, parameters.upper - x)
        predicted_gain = -(step * (2 * gradient + _times(curvature, step))).sum(1)

        negligible = abs(predicted_gain) < tolerance
        hopeless = cost - cost.min() > HOPELESS_STEPS * abs(predicted_gain)
        finished = ((negligible | hopeless) & (mu < LIGHT_DAMPING)) | np.isinf(cost)
        if finished.all():
            break

        trial: FloatArray = x + step
        new_residual, derive = model(trial)
        new_cost = _chi_square(new_residual, parameters, trial)
        if second_order and not ((cost - new_cost > GOOD_GAIN * predicted_gain) | finished).all():
            nonlinear = np.nan_to_num(new_residual) - residual - (step[:, None] @ jacobian)[:, 0]
            correction = _times(inverse, _times(jacobian, nonlinear))
            is_small = (correction**2).sum(1) < (step**2).sum(1)
            trial = parameters.clip(trial - correction * is_small[:, None])
            new_residual, derive = model(trial)
            new_cost = _chi_square(new_residual, parameters, trial)

        better = new_cost < cost
        as_predicted = (cost - new_cost > GOOD_GAIN * predicted_gain) | negligible
        kept_or_raised = np.where(better, mu, np.maximum(mu * DAMPING_FACTOR, 1.0))
        mu = np.where(as_predicted & (predicted_gain >= 0), mu / DAMPING_FACTOR, kept_or_raised)
        if better.all():
            x = trial
            cost = new_cost
            residual = new_residual
            jacobian = derive()
        elif better.any():
            x = np.where(better[:, None], trial, x)
            cost = np.where(better, new_cost, cost)
            residual[better] = new_residual[better]
            jacobian[better] = derive()[better]
    return x, cost


def equivalent_residuals(
    curvature: FloatArray, gradient: FloatArray, chi_square: float
) -> tuple[FloatArray, FloatArray]:
    """A few residuals r and their Jacobian J with J J^T, J r and r . r as given.

    A model with too many residuals to hold can add up its normal equations piece by piece, and
    hand these to `minimise`, with `second_order` off.

    >>> r, j = equivalent_residuals(np.array([[4.0]]), np.array([6.0]), 25.0)
    >>> (j @ j.T).item(), (j @ r).item(), (r @ r).item()
    (4.0, 6.0, 25.0)
    """
    eigenvalues, axes = np.linalg.eigh(curvature)
    rounding = np.finfo(float).eps * eigenvalues.max(initial=1.0)
    roots = np.sqrt(np.maximum(eigenvalues, rounding))
    reducible = (gradient @ axes) / roots
    irreducible = np.sqrt(max(chi_square - reducible @ reducible, 0.0))
    jacobian = np.column_stack([axes * roots, np.zeros(len(roots))])
    return np.append(reducible, irreducible), jacobian


def _bounded_step(
    curvature: FloatArray, gradient: FloatArray, least: FloatArray, most: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Newton steps within limits, and the inverse curvature of the unknowns left free."""
    pinned = ((least >= 0) & (gradient > 0)) | ((most <= 0) & (gradient < 0))
    step = np.zeros_like(gradient)
    for _ in range(BOUND_PASSES):
        free = ~pinned
        both_free = free[:, :, None] & free[:, None, :]
        inverse = np.linalg.inv(np.where(both_free, curvature, np.eye(free.shape[1]))) * both_free
        step = step * pinned
        unbounded = step - _times(inverse, gradient + _times(curvature, step))
        step = np.minimum(np.maximum(unbounded, least), most)
        crossed = step != unbounded
        if not crossed.any():
            break
        pinned = pinned | crossed
    return step, inverse


def _times(matrices: FloatArray, vectors: FloatArray) -> FloatArray:
    return (matrices @ vectors[..., None])[..., 0]


def _chi_square(residual: FloatArray, parameters: ParameterSet, x: FloatArray) -> FloatArray:
    cost = np.einsum("km,km->k", residual, residual) + parameters.chi_square(x)
    return np.where(cost < OVERFLOW, cost, np.inf)
