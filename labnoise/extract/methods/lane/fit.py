"""Generalised least squares at each frequency by itself, with tests for bad readings.

Arrays are (frequency, slot, ...), a slot being one source at that frequency. Readings are
relative, and `use` marks the slots that count. Suspects are found by their standardised
residuals (Baarda's test): the square of one is what chi-squared loses when that slot is dropped.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from labnoise.twoport import FloatArray

Mask: TypeAlias = NDArray[np.bool_]

_SUSPECT = 3.5**2  # squared standardised residual
_CLEAR_LEAD = 3.0  # in chi-squared, by which one explanation must beat the next
_MOST_DROPPED = 3


@dataclass(frozen=True, eq=False)
class Equations:
    """target = design @ unknowns + an error with this covariance."""

    design: FloatArray
    target: FloatArray
    covariance: FloatArray


class Solution:
    """`estimator` (frequency, unknown, slot) turns the targets into `unknowns`."""

    def __init__(self, equations: Equations, use: Mask) -> None:
        self.use = use
        pairs, eye = use[:, :, None] & use[:, None, :], np.eye(use.shape[1])
        weight = np.linalg.inv(np.where(pairs, equations.covariance, eye)) * pairs
        x = equations.design * use[..., None]
        size = np.linalg.norm(x, axis=1, keepdims=True) + 1e-300
        x = x / size
        weighted = x.mT @ weight
        normal = weighted @ x
        # A trace of ridge keeps a singular pattern finite, with an enormous uncertainty.
        ridge = 1e-13 * (1 + np.einsum("fii->f", normal))[:, None, None] * np.eye(x.shape[2])
        estimator = np.linalg.solve(normal + ridge, weighted)
        self.estimator = estimator / size.mT
        target = np.where(use, equations.target, 0)
        self.unknowns = np.einsum("fps,fs->fp", self.estimator, target)
        self.spare = np.maximum(use.sum(1) - x.shape[2], 0)
        residual = target - np.einsum("fsp,fp->fs", x * size, self.unknowns)
        self._pull = np.einsum("fst,ft->fs", weight, residual)
        self.chi2 = (self._pull * residual).sum(1)
        own = np.einsum("fss->fs", weight)
        checked = own - np.einsum("fps,fps->fs", weighted, estimator)
        self._checked = np.where(checked > 1e-6 * own, checked, 0) * (self.spare > 0)[:, None]

    @cached_property
    def suspicion(self) -> FloatArray:
        """Squared standardised residuals; 0 for a slot that no other can check."""
        return self._pull**2 / np.where(self._checked > 0, self._checked, np.inf)

    def scale(self) -> float:
        """The typical variance of the readings over the stated one; at least 1."""
        spare = self.spare[self.spare > 0]
        median_chi2 = spare * (1 - 2 / (9 * spare)) ** 3
        return max(1.0, np.median(self.chi2[self.spare > 0] / median_chi2)) if len(spare) else 1.0

    def misfit(self) -> FloatArray:
        """The variance to add to every reading to explain each frequency's residuals.

        It is pooled over the band, except where one frequency stands out.
        """
        room = self._checked.sum(1)
        own = (self.chi2 - self.spare) / np.where(room > 0, room, np.inf)
        limit = self.scale() * (self.spare + 5 * np.sqrt(2 * self.spare))
        usual = (self.chi2 <= limit) & (room > 0)
        pooled = (self.chi2 - self.spare)[usual].sum() / room[usual].sum() if usual.any() else 0.0
        return np.maximum(np.where(usual, 0, own), max(pooled, 0))


def find_bad_states(
    equations: Equations, use: Mask, state: NDArray[np.intp]
) -> tuple[list[int], list[int]]:
    """States that disagree with the rest over most of the band: (certain, one of these).

    The worst few are removed in turn before any is judged, so that two cannot hide each other.
    """
    solution, removed = Solution(equations, use), []
    certain: list[int] = []
    possible: list[int] = []
    for _ in range(int(np.clip(np.median(solution.spare) // 2, 1, _MOST_DROPPED))):
        scores = _state_scores(solution, state)
        worst = int(np.argmax(scores))
        removed.append(worst)
        before, solution = solution, Solution(equations, use & ~np.isin(state, removed))
        scale = solution.scale()
        if scores[worst] > _SUSPECT * scale:
            rivals = _rivals(before, state, worst, _CLEAR_LEAD * scale)
            certain, possible = (removed[:-1], rivals) if len(rivals) > 1 else (removed[:], [])
    return certain, possible


def _by_state(solution: Solution, state: NDArray[np.intp], index: int) -> FloatArray:
    return (solution.suspicion * (state == index)).max(1)


def _state_scores(solution: Solution, state: NDArray[np.intp]) -> FloatArray:
    scores = np.zeros(state.max() + 1)
    for index in range(len(scores)):
        present = ((state == index) & solution.use).any(1) & (solution.spare > 0)
        if present.any():
            scores[index] = np.median(_by_state(solution, state, index)[present])
    return scores


def _rivals(solution: Solution, state: NDArray[np.intp], worst: int, lead: float) -> list[int]:
    """The states that would explain the disagreement as well as the worst one does."""
    best = _by_state(solution, state, worst)
    return [
        index
        for index in range(state.max() + 1)
        if np.quantile((best - _by_state(solution, state, index))[best > 0], 0.75) < lead
    ]


def without_spikes(equations: Equations, use: Mask) -> Solution:
    """Drop single readings that the others at their frequency clearly contradict."""
    solution = Solution(equations, use)
    scale = solution.scale()
    for _ in range(_MOST_DROPPED):
        second, first = np.sort(solution.suspicion, axis=1)[:, -2:].T
        clear = (first > _SUSPECT * scale) & (first - second > _CLEAR_LEAD * scale)
        if not clear.any():
            break
        use = use & ~(clear[:, None] & (solution.suspicion == first[:, None]))
        solution = Solution(equations, use)
    return solution
