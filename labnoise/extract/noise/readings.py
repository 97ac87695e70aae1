"""What the fits over frequency share: their readings, their grid, and their warnings."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np

from labnoise.bench_errors import PER_DB
from labnoise.errors import ExtractionError, InputError
from labnoise.extract.noise.fit import Fit
from labnoise.extract.readings.observations import Observations
from labnoise.extract.readings.observe import no_readings, select
from labnoise.measurement import BiasPoint
from labnoise.twoport import FloatArray
from labnoise.twoport.sparams import SAME_FREQUENCY

MOST_ROWS = 3000  # the readings' covariance is dense; long before this, scatter stops mattering
FEWEST_FREQUENCIES = 3
STRAINED = 4.0  # variance of the bench errors that the fit needs, over that stated


def thinned(point: BiasPoint, states: Collection[str] | None = None) -> tuple[BiasPoint, list[str]]:
    """The point with a number of readings that can be fitted, and a warning if any were left."""
    name = "noise_figures" if point.readings is None else "readings"
    table = getattr(point, name)
    if table is None or len(table.freq_hz) <= MOST_ROWS:
        return point, []
    used = np.ones(len(table.freq_hz), bool)
    if states is not None and name == "readings":
        used = np.isin(table.state, list(states))
    step = -(-used.sum() // MOST_ROWS)
    if step == 1:
        return point, []
    grid = np.unique(table.freq_hz)
    keep = np.isin(table.freq_hz, np.append(grid[::step], grid[-1]))
    changes: dict[str, Any] = {name: select(table, keep), "noise_freq_hz": result_grid(point)}
    return replace(point, **changes), [f"Only one frequency in {step} was used in the noise fit."]


def result_grid(point: BiasPoint) -> FloatArray:
    """The frequencies of the point's readings, and any others that it asks for."""
    table = point.readings or point.noise_figures
    if table is None or not len(table.freq_hz):
        raise no_readings()
    if point.noise_freq_hz is None:
        return np.unique(table.freq_hz)
    return merged(table.freq_hz, point.noise_freq_hz)


def merged(kept_hz: FloatArray, more_hz: FloatArray) -> FloatArray:
    """Both lists in order, without those of the second that only rounding parts from the first."""
    kept_hz = np.unique(kept_hz)
    after = np.searchsorted(kept_hz, more_hz * (1 - SAME_FREQUENCY)).clip(max=len(kept_hz) - 1)
    return np.union1d(kept_hz, more_hz[abs(kept_hz[after] - more_hz) > SAME_FREQUENCY * more_hz])


def measured_band(rows: Observations) -> tuple[float, float]:
    count = len(np.unique(rows.freq_hz))
    if count < FEWEST_FREQUENCIES:
        raise InputError(
            f"This method fits across frequency and needs readings at {FEWEST_FREQUENCIES} or "
            f"more frequencies; there are {count}."
        )
    return float(rows.freq_hz.min()), float(rows.freq_hz.max())


def require_spread(rows: Observations) -> None:
    """Refuse readings that were all taken with one source impedance."""
    _, first, index = np.unique(rows.freq_hz, return_index=True, return_inverse=True)
    gamma = rows.gamma_source
    if abs(gamma - gamma[first][index]).max() < 0.15 and abs(gamma).max() < 0.3:
        raise InputError(
            "All the readings have nearly the same source impedance, which cannot show how noise "
            "depends on it. Add the 10 and 250 ohm loads, or use --method f50."
        )


def too_quiet(than: str) -> ExtractionError:
    return ExtractionError(
        f"The readings show less noise than {than}. Check the ENR table, the fixtures' loss and "
        "the temperatures."
    )


def fit_report(
    fit: Fit, modelled_k: FloatArray, strain: tuple[float, str], unphysical_cost: float
) -> tuple[dict[str, Any], list[str], list[str]]:
    """How well the readings were fitted: details, the list of outliers, and reasons for doubt."""
    rows, dropped = fit.problem.rows, fit.rejected
    left_db = (1 - modelled_k / rows.measured_k)[~dropped] / PER_DB
    details = {"residual_rms_db": float(np.sqrt(np.mean(left_db**2)))}
    notes, warnings = [], []
    if dropped.any():
        places = [
            f"{freq / 1e9:.6g} GHz" + ("" if state == "source" else f" ({state})")
            for freq, state in zip(rows.freq_hz[dropped], rows.state[dropped], strict=True)
        ]
        more = f" and {len(places) - 12} more" if len(places) > 12 else ""
        notes.append(
            f"Rejected {len(places)} of {len(dropped)} readings as outliers: "
            f"{', '.join(places[:12])}{more}."
        )
    if dropped.mean() > 0.2:
        warnings.append("So many outliers suggest a fault in one source state, or a wrong model.")
    if (extra_db := np.sqrt(fit.extra_variance) / PER_DB) > 3 * np.median(rows.scatter) / PER_DB:
        warnings.append(
            f"The readings scatter about the model by {extra_db:.2f} dB more than stated, and the "
            "uncertainty has grown to match. Check for swapped loads, a loose connection, "
            "oscillation, or a calibration made with other cables."
        )
    if strain[0] > STRAINED:
        warnings.append(
            f"The readings disagree with the calibration by {np.sqrt(strain[0]):.1f} times its "
            f"stated errors (mostly: {strain[1]}). The uncertainty has grown, but may still be "
            "too small: check the fixtures, the ENR table and the receiver calibration."
        )
    if unphysical_cost > 9:
        warnings.append(
            "The readings are best fitted by noise that no device can have. This is the nearest "
            "physical answer: do not trust it until the calibration has been checked."
        )
    return details, notes, warnings
