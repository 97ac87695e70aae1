"""Bounded Levenberg-Marquardt with a Gaussian prior, from many starting points at once."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from labnoise.extract.numerics.parameters import Space
from labnoise.twoport import FloatArray

# From coordinates (start, unknown): weighted residuals (start, datum), and a function that
# gives their Jacobian (start, unknown, datum).
Model: TypeAlias = Callable[[FloatArray], tuple[FloatArray, Callable[[], FloatArray]]]


def minimise(
    model: Model,
    space: Space,
    x: FloatArray,
    *,
    damping: float = 1e-4,
    steps: int = 60,
    tolerance: float = 0.01,
) -> tuple[FloatArray, FloatArray]:
    """Each start's minimum and its chi-square, the prior's included.

    `damping` is the first step's, relative to the largest curvature. The search ends when no
    start that could still become the best expects to gain more than `tolerance`.
    """
    residual, derive = model(x)
    cost = _cost(residual, space, x)
    jacobian = derive()
    residual[np.isinf(cost)], jacobian[np.isinf(cost)] = 0.0, 0.0
    shift: FloatArray | None = None
    for _ in range(steps):
        curvature = jacobian @ jacobian.swapaxes(1, 2) + space.precision
        gradient = _times(jacobian, residual) + space.pull(x)
        if shift is None:
            shift = damping * curvature.max(axis=(1, 2), initial=1.0)
        damped = curvature + shift[:, None, None] * np.eye(x.shape[1])
        step, inverse = bounded_step(damped, gradient, space.lower - x, space.upper - x)
        expected = -(step * (2 * gradient + _times(curvature, step))).sum(1)
        resting = (abs(expected) < tolerance) & (shift < 10)
        hopeless = (cost - cost.min() > 100 * abs(expected)) & (shift < 10) | np.isinf(cost)
        if (resting | hopeless).all():
            break
        trial: FloatArray = x + step
        new_residual, derive = model(trial)
        new_cost = _cost(new_residual, space, trial)
        if not ((cost - new_cost > 0.5 * expected) | resting | hopeless).all():
            # The valleys are narrow and curved: bend the step back to the floor.
            bend = np.nan_to_num(new_residual) - residual - (step[:, None] @ jacobian)[:, 0]
            back = _times(inverse, _times(jacobian, bend))
            modest = (back**2).sum(1) < (step**2).sum(1)
            trial = space.clip(trial - back * modest[:, None])
            new_residual, derive = model(trial)
            new_cost = _cost(new_residual, space, trial)
        better = new_cost < cost
        good = (cost - new_cost > 0.5 * expected) | (abs(expected) < tolerance)
        worse_shift = np.maximum(shift * 8, 1.0)
        shift = np.where(good & (expected >= 0), shift / 8, np.where(better, shift, worse_shift))
        if better.all():
            x, residual, cost, jacobian = trial, new_residual, new_cost, derive()
        elif better.any():
            x, cost = np.where(better[:, None], trial, x), np.where(better, new_cost, cost)
            residual[better], jacobian[better] = new_residual[better], derive()[better]
    return x, cost


def bounded_step(
    curvature: FloatArray, gradient: FloatArray, least: FloatArray, most: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Newton steps within limits, and the inverse curvature of the unknowns left free."""
    pinned: NDArray[np.bool_] = ((least >= 0) & (gradient > 0)) | ((most <= 0) & (gradient < 0))
    step = np.zeros_like(gradient)
    for _ in range(4):
        free = ~pinned
        both = free[:, :, None] & free[:, None, :]
        inverse = np.linalg.inv(np.where(both, curvature, np.eye(free.shape[1]))) * both
        step = step * pinned
        wanted = step - _times(inverse, gradient + _times(curvature, step))
        step = np.minimum(np.maximum(wanted, least), most)
        if not (crossed := step != wanted).any():
            break
        pinned = pinned | crossed
    return step, inverse


def _times(matrices: FloatArray, vectors: FloatArray) -> FloatArray:
    return (matrices @ vectors[..., None])[..., 0]


def _cost(residual: FloatArray, space: Space, x: FloatArray) -> FloatArray:
    cost = np.einsum("km,km->k", residual, residual) + space.penalty(x)
    return np.where(cost < 1e100, cost, np.inf)
