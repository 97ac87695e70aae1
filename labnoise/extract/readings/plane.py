"""Find the input's reference plane from the readings, before a method fits them.

An error of 1 ps turns the loads by 0.3 rad at 26 GHz, which is too far for a linear error. The
readings show it well, since the device's gain depends sharply on its source. So it is estimated
here, roughly, and the bench is corrected by it. The method's own fit then finds what is left.
"""

from __future__ import annotations

import numpy as np

from labnoise.bench_errors import PER_DB
from labnoise.extract.readings.observations import Observations, state_members
from labnoise.numerics.bayes import LinearPrior, robust_mean
from labnoise.numerics.remembered import remembered
from labnoise.twoport import FloatArray

_KEY = "input_delay_ps"
_STEP_PS = 0.01
_LEAST_TURN_RAD = 0.02  # of a wave at the top of the band; its square is lost in the scatter
_LINEAR_TURN_RAD = 0.15  # after a longer step, another is taken
_MOST_STEPS = 4
# What else may be wrong, as standard uncertainties. They need only be generous.
_NOISE_TERM_U = 0.3  # relative, of each chain term's level, slope and curvature
_STATE_LEVEL_U = 0.15 * PER_DB
_OTHER_ERRORS_U = 0.04 * PER_DB  # of one reading


def with_fitted_plane(rows: Observations, c: FloatArray) -> Observations:
    """`c` (row, 4) are rough chain terms of the device."""
    size_ps = getattr(rows.sizes, _KEY)
    radians_per_ps = 2 * np.pi * rows.freq_hz.max() * 1e-12
    if rows.quantity != "power" or rows.ratios_only or size_ps * radians_per_ps < _LEAST_TURN_RAD:
        return rows
    for _ in range(_MOST_STEPS):
        delay_ps = _remaining_delay_ps(rows, c, size_ps)
        turn_rad = abs(delay_ps) * radians_per_ps
        if turn_rad > _LEAST_TURN_RAD:
            rows = rows.corrected({_KEY: delay_ps})
        if not turn_rad > _LINEAR_TURN_RAD:
            break
    return rows


@remembered
def _level_slope_and_curvature(freq_hz: FloatArray) -> FloatArray:
    """The first three Legendre polynomials across the band, shaped (row, 3)."""
    place = np.interp(freq_hz, [freq_hz.min(), freq_hz.max()], [-1, 1])
    return np.polynomial.legendre.legvander(place, 2)


def _remaining_delay_ps(rows: Observations, c: FloatArray, size_ps: float) -> float:
    """A linear fit of the delay, beside smooth changes of c and a level for each state."""
    modelled_k = rows.modelled_k(c)
    moved_k = rows.model.deviated(rows.deviation_by({_KEY: _STEP_PS})).reading_k(c)
    delay = (moved_k - modelled_k) / rows.unit_k * size_ps / _STEP_PS

    curves = _level_slope_and_curvature(rows.freq_hz)
    cross = np.sqrt(abs(c[:, 0] * c[:, 1]))
    terms = rows.per_term * np.column_stack([c[:, 0], c[:, 1], cross, cross]) * _NOISE_TERM_U
    smooth = (terms[:, :, None] * curves[:, None, :]).reshape(len(curves), -1)
    levels = state_members(rows.state).T * _STATE_LEVEL_U
    design = np.column_stack([delay, smooth, levels])

    count = design.shape[1]
    standard_normal = LinearPrior(np.arange(count), np.eye(count), np.zeros(count))
    residual = (rows.measured_k - modelled_k) / rows.unit_k
    scatter = float(np.hypot(rows.scatter.mean(), _OTHER_ERRORS_U))
    return size_ps * float(robust_mean(design, residual, standard_normal, scatter)[0])
