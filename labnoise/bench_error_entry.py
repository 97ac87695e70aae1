"""What an entry in the list of bench errors can say. The list is in `bench_errors.py`."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Literal, Protocol, TypeAlias

import numpy as np

# How an error varies across the band: see extract/uncertainty/shapes.py.
Shape: TypeAlias = Literal["common", "level", "ripple", "local"]


class Rows(Protocol):
    """What the size of a change may depend on. Each has one value per reading."""

    @property
    def freq_hz(self) -> Any: ...
    @property
    def is_load(self) -> Any: ...
    @property
    def has_own_k(self) -> Any:
        """Whether the source state has a temperature of its own, as a heated load does."""

    @property
    def has_assumed_gamma(self) -> Any:
        """Whether it is the noise source, on, with its reflection taken to be that when off."""

    @property
    def round_trip_s(self) -> Any:
        """From the DUT to the source state and back."""

    @property
    def levels(self) -> Mapping[str, Any]:
        """The powers behind `gain_db`, `cold_reading_db` and `hot_reading_db`, over the highest."""


Change: TypeAlias = complex | Callable[[Rows], Any]


@dataclass(frozen=True)
class Mode:
    """One random variable. `moves` has the change of each quantity, per unit of the error."""

    budget: str
    shape: Shape
    moves: Mapping[str, Change]
    each_state: bool = False  # one variable for each source state

    def changes(self, rows: Rows) -> dict[str, Any]:
        return {name: move(rows) if callable(move) else move for name, move in self.moves.items()}


@dataclass(frozen=True)
class Finding:
    """What to tell the operator if the fit finds an error's first mode beyond `notable`.

    `text` has places for the amount, as `shown`, and for one of `words`: (if positive, if
    negative). An empty word says nothing. Where the readings show only the difference between
    two errors, `less` names the other.
    """

    text: str
    words: tuple[str, str]
    notable: float
    less: str = ""
    shown: Callable[[float], float] = float


@dataclass(frozen=True)
class BenchError:
    """Beside its ordinary size, an error may have two more.

    `sound` is that on a bench with no fault, just after its calibration. `gross` is that on a
    bench where this has gone badly wrong; the fit tests for it, unless it is 0.
    """

    modes: tuple[Mode, ...]
    finding: Finding | None = None
    sound: float = np.inf
    gross: float = 0.0
