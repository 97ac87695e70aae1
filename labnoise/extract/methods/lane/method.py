"""Lane's method: four noise parameters at each frequency, from four or more source impedances.

The noise factor with a source of admittance Ys = Gs + j Bs,

    F = Fmin + (Rn / Gs) |Ys - Yopt|^2,

is not linear in the noise parameters. Lane saw that it is linear in four combinations of them, so
least squares needs no starting values. Here those are the terms of the chain correlation matrix,
c = (C11, C22, Re C12, Im C12). Every reading, whether a noise figure or an output power, is

    reading_k = noiseless_k + kelvin_per_term . c

An amplifier known only by its input reflection reads that times an unknown gain g. The five
unknowns (g c, g) are still linear, and one source must differ from the rest in temperature.

No circuit and no smoothness in frequency are assumed. Unlike Lane, we weight the readings by their
scatter and by every bench error that bears on them, and test them against each other.

R. Q. Lane, "The determination of device noise parameters", Proc. IEEE, vol. 57, pp. 1461-1462,
1969.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from labnoise.bench_errors import MISFIT, NONLINEARITY, PER_DB, SCATTER
from labnoise.errors import InputError
from labnoise.extract.amplifier import require_hot_source, with_amplifier_waves
from labnoise.extract.methods.lane import findings
from labnoise.extract.methods.lane.fit import Equations, LinearFit
from labnoise.extract.methods.lane.grid import FEWEST_SOURCES, Grid
from labnoise.extract.methods.lane.lower_limit import nonlinearity
from labnoise.extract.methods.lane.screening import find_bad_states, without_spikes
from labnoise.extract.readings.observations import Observations
from labnoise.extract.readings.observe import observe
from labnoise.extract.setup import Setup
from labnoise.extract.uncertainty.propagation import budget_of, combined, propagate
from labnoise.extract.uncertainty.reading_errors import ReadingErrors
from labnoise.measurement import BiasPoint, NoiseFigures
from labnoise.results import PointResult
from labnoise.twoport import FloatArray, NoiseParams
from labnoise.twoport.chain_terms import as_matrix

LEAST_SCATTER = 1e-6  # relative; a stated scatter of zero would make the covariance singular
_MOST_MISS = 2.0  # the first fit's level is believed within this factor of a reading


def lane(point: BiasPoint, setup: Setup) -> PointResult:
    """Noise parameters at the mounting planes, from output powers or noise figures.

    A frequency whose answer is undetermined or unphysical is NaN, with a warning.
    """
    # 1. Write the readings as linear equations, frequency by frequency.
    rows = passive_rows(point, setup)
    grid = Grid(rows)
    _require_enough_sources(rows, grid)
    equations = _equations(rows, grid)

    # 2. A first fit, weighted by scatter alone, shows what the bench's errors do to the readings.
    first = _ChainTerms.of(without_spikes(equations, grid.filled))
    errors = _error_covariances(rows, grid, first)
    equations = replace(equations, covariance=np.sum(list(errors.values()), axis=0))

    # 3. Fit again with all the errors, leaving out bad sources and spikes.
    bad = find_bad_states(equations, grid.filled, grid.state)
    fit = without_spikes(equations, grid.filled & ~np.isin(grid.state, bad.certain))
    terms = _ChainTerms.of(fit)
    errors[MISFIT] = fit.misfit_variance()[:, None, None] * np.eye(grid.state.shape[1])

    # 4. Turn the chain terms into noise parameters, and each error into its share of the budget.
    covariances = {name: terms.slopes @ v @ terms.slopes.mT for name, v in errors.items()}
    noise = NoiseParams.from_chain(grid.freq_hz, as_matrix(terms.c))
    switched = setup.path.switched_readings if setup.path else False
    with np.errstate(invalid="ignore"):
        u = combined(budget_of(grid.freq_hz, terms.c, covariances).values())
        # Switched readings give noise waves only, so their noise parameters are not judged.
        meaningless = findings.is_meaningless(noise, u) & (not switched)
        impossible = (terms.gain <= 0) | (~noise.physical() & (not switched))
        no_answer, warnings = findings.rows_without_answer(grid, fit, meaningless, impossible)
        c = np.where(no_answer[:, None], np.nan, terms.c)
        budget = budget_of(grid.freq_hz, c, covariances)
        whole = np.sum(list(covariances.values()), axis=0)
        budget[NONLINEARITY] = nonlinearity(grid.freq_hz, c, whole)

    at = grid.frequency_of_row
    modelled_k = terms.gain[at] * rows.modelled_k(terms.c[at])
    rejected = grid.stray | grid.by_row(~fit.used)
    residual = (modelled_k / rows.measured_k - 1)[~rejected]
    condition = grid.condition(fit.used)
    result = PointResult(
        noise=noise.blanked(no_answer),
        uncertainty=combined(budget.values()),
        budget=budget,
        residuals=rows.residuals(modelled_k, rejected),
        plots=(findings.condition_plot(grid.freq_hz, condition),),
        details={
            "sources": grid.names.tolist(),
            "inconsistent_sources": grid.names[list(bad.certain)].tolist(),
            "rejected_readings": int(rejected.sum()),
            "residual_rms_db": float(np.sqrt(np.mean(residual**2)) / PER_DB),
            "condition_number": condition.tolist(),
        },
        warnings=(*findings.source_warnings(grid, fit, bad), *warnings),
    )
    if point.sparams is None:
        return result
    if point.sparams.ports == 2:
        return replace(result, sparams=setup.mount.strip(point.sparams))
    return with_amplifier_waves(result, point.sparams, c, covariances, switched)


def passive_rows(point: BiasPoint, setup: Setup) -> Observations:
    """The point's readings, every one with a named and passive source."""
    figures = point.noise_figures
    rows = observe(replace(point, noise_figures=figures and _named(figures)), setup)
    active = ~(abs(rows.gamma_source) < 1)
    if active.any():
        raise InputError(
            f"The source '{rows.state[active][0]}' reflects as much as it receives, or more, at "
            f"{rows.freq_hz[active][0] / 1e9:.6g} GHz. Measure it and the input fixture again."
        )
    return replace(rows, scatter=np.maximum(rows.scatter, LEAST_SCATTER))


def _named(figures: NoiseFigures) -> NoiseFigures:
    """Number unnamed sources in the order in which they come at each frequency."""
    if figures.state is not None:
        return figures
    order = np.argsort(figures.freq_hz, kind="stable")
    rising_hz = figures.freq_hz[order]
    rank = np.empty(len(order), int)
    rank[order] = np.arange(len(order)) - np.searchsorted(rising_hz, rising_hz)
    return replace(figures, state=np.array([f"source {k + 1}" for k in rank]))


def _require_enough_sources(rows: Observations, grid: Grid) -> None:
    most = grid.distinct_sources(grid.filled).max()
    if most < FEWEST_SOURCES:
        raise InputError(
            "The lane method needs four or more different source impedances at a frequency, and "
            f"these data have {most}, among the states {', '.join(grid.names[:8])}. Add states, "
            "or use output-power, which fits across frequency."
        )
    if not rows.gain_is_known:
        require_hot_source(rows)


def _equations(rows: Observations, grid: Grid) -> Equations:
    """Each equation is divided by its reading, so that its error is relative."""
    design = grid.by_slot(rows.kelvin_per_term) / grid.measured_k[..., None]
    noiseless = grid.by_slot(rows.noiseless_k) / grid.measured_k
    if rows.gain_is_known:
        return Equations(design, 1 - noiseless, grid.scatter_covariance())
    design = np.concatenate([design, noiseless[..., None]], axis=-1)
    return Equations(design, np.ones_like(noiseless), grid.scatter_covariance())


@dataclass(frozen=True, eq=False)
class _ChainTerms:
    """c (frequency, 4), g (frequency,), and dc / d(relative reading) (frequency, 4, slot)."""

    c: FloatArray
    gain: FloatArray
    slopes: FloatArray

    @classmethod
    def of(cls, fit: LinearFit) -> _ChainTerms:
        unknowns = fit.unknowns
        if unknowns.shape[1] == 4:
            return cls(unknowns, np.ones(len(unknowns)), fit.estimator)
        # The unknowns are (g c, g), so dc = (d(g c) - c dg) / g.
        gain = np.where(unknowns[:, 4] != 0, unknowns[:, 4], 1.0)
        c = unknowns[:, :4] / gain[:, None]
        slopes = (fit.estimator[:, :4] - c[..., None] * fit.estimator[:, 4:]) / gain[:, None, None]
        return cls(c, gain, slopes)


def _error_covariances(rows: Observations, grid: Grid, first: _ChainTerms) -> dict[str, FloatArray]:
    """Each source of error as a covariance (frequency, slot, slot) of the relative readings."""
    at = grid.frequency_of_row
    # Where the first fit is wild, the errors of a noiseless device are the better guide.
    sound = (grid.condition(grid.filled) < findings.SINGULAR) & (first.gain > 0)
    c = (first.c * sound[:, None])[at]
    # Errors scale with the true level. Scaled with the readings, they would bias the fit low.
    level = grid.by_slot(first.gain[at] * rows.modelled_k(c)) / grid.measured_k
    level = np.where(sound[:, None], level.clip(1 / _MOST_MISS, _MOST_MISS), 1.0)
    effects = ReadingErrors.of(rows, c).within_frequency()
    bench = propagate({name: grid.effects(effect) * level for name, effect in effects.items()})
    return {SCATTER: grid.scatter_covariance(), **bench}
