"""A bias point's readings as equations, whichever kind it has."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import fields, replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from labnoise.errors import InputError
from labnoise.extract.readings.figures import figure_rows
from labnoise.extract.readings.observations import Observations
from labnoise.extract.readings.powers import power_rows
from labnoise.extract.setup import Setup
from labnoise.measurement import BiasPoint, NoiseFigures, Readings
from labnoise.twoport import SParams

_Table = TypeVar("_Table", Readings, NoiseFigures)


def observe(
    point: BiasPoint,
    setup: Setup,
    sparams: SParams | None = None,
    states: Collection[str] | None = None,
) -> Observations:
    """A point's output powers or, if it has none, its noise figures.

    `sparams` are the device's at the mounting planes, by default as measured. `states` keeps
    only the powers read with those source states.
    """
    rows = _rows(point, setup, sparams, states)
    return rows if setup.adjust_rows is None else setup.adjust_rows(rows)


def _rows(
    point: BiasPoint, setup: Setup, sparams: SParams | None, states: Collection[str] | None
) -> Observations:
    if point.readings is not None and setup.path is not None:
        readings = point.readings
        keep = np.isfinite(readings.power_db)
        if states is not None:
            keep &= np.isin(readings.state, list(states))
        if keep.any() and point.sparams is not None:
            if sparams is None:
                is_amplifier = point.sparams.ports == 1
                sparams = point.sparams if is_amplifier else setup.mount.strip(point.sparams)
            readings = readings if keep.all() else select(readings, keep)
            return power_rows(readings, sparams, setup, point)
    if point.noise_figures is not None and np.isfinite(point.noise_figures.nf_db).any():
        figures = point.noise_figures
        return figure_rows(select(figures, np.isfinite(figures.nf_db)), setup.errors)
    raise no_readings()


def no_readings() -> InputError:
    return InputError(
        "There are no noise readings to extract from. This method needs a run, or a manifest "
        "with [readings] or [noise_figure]; for S-parameters alone use --method small-signal."
    )


def select(table: _Table, keep: NDArray[np.bool_]) -> _Table:
    """Some rows of a table."""
    columns = {column.name: getattr(table, column.name) for column in fields(table)}
    kept: dict[str, Any] = {k: v[keep] for k, v in columns.items() if isinstance(v, np.ndarray)}
    return replace(table, **kept)
