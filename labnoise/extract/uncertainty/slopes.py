"""The slope of each reading against each quantity of the bench, by finite differences.

One call of the cascade works out a whole batch of benches, each with one quantity moved.
"""

from __future__ import annotations

from dataclasses import fields
from functools import cache
from typing import Any

import numpy as np

from labnoise.bench_errors import BLUR
from labnoise.calibration.deviation import Deviation
from labnoise.extract.readings.observations import DeviceNoise, Observations

_STEP = 1e-6  # in each quantity's own unit
_BLUR_STEP_RAD = 0.03  # of a second difference, which needs a longer step
_BATCH_VALUES = 3200  # benches times readings; measured to be fastest, as it fits the cache

# The benches: (quantity, change). A complex quantity is moved in both directions.
_MOVES: list[tuple[str, complex]] = [
    (quantity.name, _STEP * direction)
    for quantity in fields(Deviation)
    for direction in ((1, 1j) if isinstance(quantity.default, complex) else (1,))
]
_TURNS: list[tuple[str, complex]] = [
    ("plane_2_rad", _BLUR_STEP_RAD),
    ("plane_2_rad", -_BLUR_STEP_RAD),
]
# In the order of the cascade, so that a later batch need not repeat the parts that come before.
_BENCHES = [*_TURNS, *_MOVES]


@cache
def _batch(first: int, count: int) -> Deviation:
    """Some of the benches. Each quantity that one of them moves is shaped (bench, 1, 1)."""
    moves = _BENCHES[first : first + count]
    changes = {
        name: np.array([change if moved == name else 0 for moved, change in moves])[:, None, None]
        for name, _ in moves
    }
    return Deviation(**changes)


def reading_slopes(rows: Observations, noise: DeviceNoise) -> dict[str, Any]:
    """For each quantity, g (row,) such that a change dq changes a reading by Re(g dq) of itself."""
    unmoved_k = rows.model.reading_k(noise) if callable(noise) else rows.modelled_k(noise)
    size = len(unmoved_k)
    count = max(_BATCH_VALUES // size, 1)
    relative = np.empty((len(_BENCHES), size))
    for first in range(0, len(_BENCHES), count):
        moved_k = rows.model.deviated(_batch(first, count)).reading_k(noise)
        relative[first : first + count] = moved_k.reshape(-1, size) / unmoved_k - 1
    slopes: dict[str, Any] = {}
    for (quantity, change), each in zip(_MOVES, relative[len(_TURNS) :], strict=True):
        slopes[quantity] = slopes.get(quantity, 0) + each / change
    slopes[BLUR] = relative[: len(_TURNS)].mean(0) / _BLUR_STEP_RAD**2
    return slopes
