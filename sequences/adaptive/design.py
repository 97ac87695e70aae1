"""Choosing readings by what they would tell about NFmin for the time they take.

Readings and NFmin are jointly normal, so the worth of a reading is known before it is made:
each one changes their covariance P by a matrix of rank one. For row i read with weight
w = 1 / scatter^2, this is the Kalman filter's update:

    P' = P - w P[:, i] P[i, :] / (1 + w P[i, i])
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from labnoise.numerics.outliers import is_outlier, robust_scale
from labnoise.twoport import FloatArray

SPREAD_SHARE = 0.25  # of the time goes evenly to all frequencies and loads
_LONGEST = 64  # averages in one reading, so that a burst of interference spoils little
_EXACT_DB = 1e-3  # a scatter that counts as none
_LOOK_AHEAD = 7  # levels, so that a reading worth its tuning time only when long is still found

# The averages that a row may get in one plan. Powers of two suit every receiver.
LEVELS = (0, *(2**k for k in range(6)), *(_LONGEST * n for n in range(1, 65)))


def jitter_db(row: NDArray[np.intp], power_db: FloatArray, averages: NDArray[np.intp]) -> float:
    """The scatter of one unaveraged reading, from the rows that were read more than once."""
    order = np.argsort(row, kind="stable")
    variance = 1 / averages[order]
    steps = np.diff(power_db[order]) / np.sqrt(variance[1:] + variance[:-1])
    steps = abs(steps[np.diff(row[order]) == 0])
    if not len(steps):
        return 0.0
    z = steps / _EXACT_DB
    return float(np.sqrt(np.mean(steps[~is_outlier(z, robust_scale(z))] ** 2)))


def in_readings(averages: int) -> list[int]:
    """The readings that together make up this many averages."""
    whole, rest = divmod(averages, _LONGEST)
    return [_LONGEST] * whole + [rest] * (rest > 0)


class Forecast:
    """The uncertainty of NFmin at each frequency, as candidate rows are read.

    `design` (row, p) and `nfmin_db` (frequency, p) are linear in p standard normal unknowns.
    `weight` is what each row has had so far: the sum of 1 / scatter^2 over its readings.
    """

    def __init__(self, design: FloatArray, nfmin_db: FloatArray, weight: FloatArray) -> None:
        both = np.concatenate([design, nfmin_db])
        seen = design[weight > 0] * np.sqrt(weight[weight > 0])[:, None]
        # Shrinking the directions seen, not subtracting covariances, keeps wide priors exact.
        _, strength, directions = np.linalg.svd(seen, full_matrices=False)
        both = both - (both @ directions.T * (1 - 1 / np.hypot(1, strength))) @ directions
        self.rows = len(design)
        self._covariance = both @ both.T

    @property
    def nfmin_db_u(self) -> FloatArray:
        return np.sqrt(np.maximum(np.diag(self._covariance)[self.rows :], 0))

    def worth(self, weight: FloatArray, emphasis: FloatArray) -> FloatArray:
        """The fall in `emphasis` @ variance if a row gained `weight` (row, choice)."""
        rows = self.rows
        shared_variance = emphasis @ self._covariance[rows:, :rows] ** 2
        return (
            shared_variance[:, None]
            * weight
            / (1 + weight * np.diag(self._covariance)[:rows, None])
        )

    def read(self, row: int, weight: float) -> None:
        column = self._covariance[row].copy()
        self._covariance -= np.outer(column, column * weight / (1 + weight * column[row]))


def floor_db(design: FloatArray, nfmin_db: FloatArray) -> FloatArray:
    """What systematic errors would leave if every row were read without scatter."""
    return Forecast(design, nfmin_db, np.full(len(design), _EXACT_DB**-2)).nfmin_db_u


@dataclass(frozen=True, eq=False)
class ReadingPlan:
    """The averages to add to each row, how long they take, and the uncertainty foreseen."""

    averages: NDArray[np.intp]
    time_s: float
    spread_s: float
    spread_rows: int
    nfmin_db_u: FloatArray


def plans(
    forecast: Forecast,
    time_s: FloatArray,
    scatter_db: Callable[[int], float],
    spread: Iterator[int],
    spread_averages: int,
    credit_s: float,
) -> Iterator[ReadingPlan]:
    """Ever longer plans, each adding the most useful reading to the one before.

    `time_s` is the cost of each of LEVELS. The frequencies that are least certain count most.
    Rows from `spread` are mixed in to keep their share of the time; `credit_s` is how far ahead
    of that share they start.
    """
    levels = np.array(LEVELS)
    weight = np.array([sum(scatter_db(a) ** -2 for a in in_readings(n)) for n in LEVELS])
    level = np.zeros(forecast.rows, np.intp)
    spread_rows = 0
    spent_s = 0.0
    spread_s = 0.0
    while True:
        yield ReadingPlan(levels[level], spent_s, spread_s, spread_rows, forecast.nfmin_db_u)
        for_spread = spread_s + credit_s < SPREAD_SHARE * spent_s
        higher = np.minimum(level[:, None] + np.arange(_LOOK_AHEAD) + 1, len(levels) - 1)
        if for_spread:
            row = next(spread)
            spread_rows += 1
            wanted = np.searchsorted(levels, levels[level[row]] + spread_averages)
            new = min(int(wanted), len(levels) - 1)
        else:
            worth = forecast.worth(weight[higher] - weight[level, None], forecast.nfmin_db_u**2)
            worth /= np.maximum(time_s[higher] - time_s[level, None], 1e-9)
            row, choice = divmod(int(worth.argmax()), higher.shape[1])
            new = higher[row, choice]
        if new == level[row]:
            return
        forecast.read(row, weight[new] - weight[level[row]])
        step_s = time_s[new] - time_s[level[row]]
        spent_s += step_s
        spread_s += step_s if for_spread else 0.0
        level[row] = new


def coarse_to_fine(count: int) -> list[int]:
    """The numbers below `count`, ordered so that any first few cover the whole range evenly."""
    order = [0]
    distance = np.arange(count)
    while len(order) < count:
        order.append(int(distance.argmax()))
        distance = np.minimum(distance, abs(np.arange(count) - order[-1]))
    return order
