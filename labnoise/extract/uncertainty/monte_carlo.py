"""Uncertainty by trial: draw a bench that is wrong by the stated amounts, and extract again.

The draws come from the same list as the linear budget. They act through the whole cascade, so
the comparison tests the linearisation.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from labnoise.bench_error_entry import Shape
from labnoise.bench_errors import CIRCUIT, MISFIT, PASSBAND, PRIOR, ErrorSizes
from labnoise.calibration.deviation import Deviation
from labnoise.errors import ExtractionError, InputError
from labnoise.extract.readings.observations import Observations
from labnoise.extract.readings.vna import vna_errors
from labnoise.extract.setup import Setup
from labnoise.extract.uncertainty.propagation import combined, from_covariance, parameter_values
from labnoise.extract.uncertainty.reading_errors import changes_of
from labnoise.extract.uncertainty.shapes import shapes
from labnoise.measurement import BiasPoint
from labnoise.results import PointResult
from labnoise.twoport import FloatArray, SParams

# These describe what is not known about the device, so no disturbance of the data shows them.
# A passband is a mean over several benches, and not one that could be drawn.
_NOT_DRAWN = (CIRCUIT, PRIOR, MISFIT, PASSBAND)
_LEAST_ANSWERED = 0.5  # of the trials


def by_trials(
    result: PointResult,
    point: BiasPoint,
    setup: Setup,
    extract: Callable[[BiasPoint, Setup], PointResult],
) -> PointResult:
    """The result with its total uncertainty from trials. The budget stays the linear one."""
    if result.noise is None or result.uncertainty is None:
        return result
    table = point.readings or point.noise_figures
    if table is None:
        raise InputError("Monte Carlo trials disturb the noise readings, and this input has none.")
    trials = setup.options.monte_carlo
    band_hz = float(table.freq_hz.min()), float(table.freq_hz.max())
    values = []
    for seed in range(trials):
        draw = _Draw(seed, band_hz, setup.adjust_rows)
        drawn_point = replace(point, sparams=draw.sparams(point.sparams, setup.errors))
        try:
            trial = extract(drawn_point, replace(setup, adjust_rows=draw.rows)).noise
        except ExtractionError:
            continue
        if trial is not None:
            values.append(parameter_values(trial))
    if len(values) < _LEAST_ANSWERED * trials:
        raise ExtractionError("Most Monte Carlo trials had no answer: the data are marginal.")

    apart = np.array(values) - parameter_values(result.noise)
    products = apart[..., :, None] * apart[..., None, :]
    answered = np.isfinite(products).sum(0)
    drawn = np.nansum(products, 0) / np.where(answered > _LEAST_ANSWERED * trials, answered, np.nan)
    others = [result.budget[source] for source in _NOT_DRAWN if source in result.budget]
    total = combined([from_covariance(drawn), *others])
    ratio = (total.nfmin_db / result.uncertainty.nfmin_db)[np.isfinite(total.nfmin_db)]
    summary = {
        "trials": len(values),
        "nfmin_u_over_linear": float(np.median(ratio)) if len(ratio) else None,
    }
    return replace(result, uncertainty=total, details={**result.details, "monte_carlo": summary})


@dataclass(frozen=True)
class _Draw:
    """One trial's errors. It draws the same ones each time that it is asked."""

    seed: int
    band_hz: tuple[float, float]
    correct: Callable[[Observations], Observations] | None  # for the faults that were found

    def sparams(self, network: SParams | None, sizes: ErrorSizes) -> SParams | None:
        """With the VNA's residual errors."""
        if network is None or network.ports != 2:
            return network
        rng = np.random.default_rng([self.seed, 0])
        changes = vna_errors(network.matrix, sizes)
        amounts = np.array([self._curve(rng, "ripple", network.freq_hz) for _ in changes])
        return replace(network, s=network.s + np.einsum("kn,knij->nij", amounts, changes))

    def rows(self, rows: Observations) -> Observations:
        """With fresh scatter, and every other error of the bench."""
        if self.correct is not None:
            rows = self.correct(rows)
        rng = np.random.default_rng([self.seed, 1])
        names, state = np.unique(rows.state, return_inverse=True)
        deviation: dict[str, Any] = defaultdict(float)
        for _, mode, changes in changes_of(rows):
            if mode.budget in _NOT_DRAWN:
                continue
            count = len(names) if mode.each_state else 1
            curves = np.array([self._curve(rng, mode.shape, rows.freq_hz) for _ in range(count)])
            amount = curves[state % count, np.arange(len(state))]
            for quantity, change in changes.items():
                deviation[quantity] = deviation[quantity] + amount * change
        measured_k = rows.measured_k * np.exp(rng.normal(0, rows.scatter))
        return replace(rows, measured_k=measured_k).deviated(Deviation(**deviation))

    def _curve(self, rng: np.random.Generator, shape: Shape, freq_hz: FloatArray) -> FloatArray:
        """An error of unit variance at each of these frequencies."""
        curves = shapes(shape, freq_hz, self.band_hz)
        return curves @ rng.normal(size=curves.shape[1])
