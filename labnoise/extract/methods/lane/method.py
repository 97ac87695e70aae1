"""Lane's method: four noise parameters at each frequency, from four or more source impedances.

No circuit and no smoothness in frequency are assumed. Each reading is linear in the chain
correlation matrix, and is weighted by its scatter and by every bench error that bears on it.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from labnoise import bench_errors as terms
from labnoise.errors import ExtractionError, InputError
from labnoise.extract.bands import name_frequencies
from labnoise.extract.methods.lane.fit import (
    Equations,
    Mask,
    Solution,
    find_bad_states,
    without_spikes,
)
from labnoise.extract.methods.lane.grid import Grid
from labnoise.extract.readings.observations import Observations
from labnoise.extract.readings.observe import observe
from labnoise.extract.setup import Setup
from labnoise.extract.uncertainty.propagation import budget_of, combined
from labnoise.extract.uncertainty.reading_errors import ReadingErrors
from labnoise.measurement import BiasPoint, NoiseFigures
from labnoise.results import Plot, PointResult, Series, Uncertainty
from labnoise.twoport import FloatArray, NoiseParams
from labnoise.twoport.chain_terms import as_matrix

_ILL_CONDITIONED = 50.0
_SINGULAR = 1000.0
_MEANINGLESS = 0.5  # uncertainty of Gamma-opt, and relative uncertainty of Fmin or Rn


@dataclass(frozen=True, eq=False)
class _Fit:
    """`c` holds the chain terms, and `estimator` their slopes against the relative readings."""

    solution: Solution
    c: FloatArray
    gain: FloatArray
    estimator: FloatArray

    @classmethod
    def of(cls, solution: Solution) -> _Fit:
        x, slopes = solution.unknowns, solution.estimator
        if x.shape[1] == 4:
            return cls(solution, x, np.ones(len(x)), slopes)
        gain = np.where(x[:, 4] != 0, x[:, 4], 1.0)  # the unknowns are (G c, G)
        c = x[:, :4] / gain[:, None]
        estimator = (slopes[:, :4] - c[..., None] * slopes[:, 4:]) / gain[:, None, None]
        return cls(solution, c, gain, estimator)


def lane(point: BiasPoint, setup: Setup) -> PointResult:
    """Noise parameters at the mounting planes, from output powers or noise figures.

    If the point's S-parameters are a one-port, they are an amplifier's input reflection; its
    gain is then fitted too, which takes a fifth source at another temperature.
    A frequency whose answer is undetermined or unphysical is NaN, with a warning.
    """
    seen = _observe(point, setup)
    grid = Grid(seen)
    _require_enough(seen, grid)
    equations = _equations(seen, grid)
    errors = _error_covariances(seen, grid, _Fit.of(without_spikes(equations, grid.filled)))
    equations = replace(equations, covariance=np.sum(list(errors.values()), axis=0))
    bad, suspects = find_bad_states(equations, grid.filled, grid.state)
    fit = _Fit.of(without_spikes(equations, grid.filled & ~np.isin(grid.state, bad)))
    use, misfit = fit.solution.use, fit.solution.misfit()

    errors[terms.MISFIT] = misfit[:, None, None] * np.eye(use.shape[1])
    spread = {name: fit.estimator @ v @ fit.estimator.mT for name, v in errors.items()}
    noise, condition = NoiseParams.from_chain(grid.freq_hz, as_matrix(fit.c)), grid.condition(use)
    with np.errstate(invalid="ignore"):
        total = combined(budget_of(grid.freq_hz, fit.c, spread).values())
        good, warnings = _judge(grid, fit, noise, total, condition)
        c = np.where(good[:, None], fit.c, np.nan)
        budget = budget_of(grid.freq_hz, c, spread)
    rejected = grid.stray | grid.by_row(~use)
    rows = grid.frequency_of_row
    modelled_k = fit.gain[rows] * seen.modelled_k(fit.c[rows])
    two_port = point.sparams is not None and point.sparams.ports == 2
    return PointResult(
        sparams=setup.mount.strip(point.sparams) if point.sparams and two_port else None,
        noise=NoiseParams.from_chain(grid.freq_hz, as_matrix(c)),
        uncertainty=combined(budget.values()),
        budget=budget,
        residuals=seen.residuals(modelled_k, rejected),
        plots=(_condition_plot(grid, condition),),
        details={
            "sources": grid.names.tolist(),
            "inconsistent_sources": grid.names[bad].tolist(),
            "rejected_readings": int(rejected.sum()),
            "residual_rms_db": _rms_db((modelled_k / seen.measured_k - 1)[~rejected]),
            "condition_number": condition.tolist(),
        },
        warnings=(*_blame(seen, grid, fit.solution, bad, suspects), *warnings),
    )


def _observe(point: BiasPoint, setup: Setup) -> Observations:
    figures = point.noise_figures
    seen = observe(replace(point, noise_figures=figures and _named(figures)), setup)
    if (active := ~(abs(seen.gamma_source) < 1)).any():
        raise InputError(
            f"The source '{seen.state[active][0]}' reflects as much as it receives, or more, at "
            f"{seen.freq_hz[active][0] / 1e9:.6g} GHz. Measure it and the input fixture again."
        )
    return replace(seen, scatter=np.maximum(seen.scatter, 1e-6))


def _named(figures: NoiseFigures) -> NoiseFigures:
    """Number unnamed sources in the order in which they come at each frequency."""
    if figures.state is not None:
        return figures
    order = np.argsort(figures.freq_hz, kind="stable")
    rank, rising = np.empty(len(order), int), figures.freq_hz[order]
    rank[order] = np.arange(len(order)) - np.searchsorted(rising, rising)
    return replace(figures, state=np.array([f"source {k + 1}" for k in rank]))


def _require_enough(seen: Observations, grid: Grid) -> None:
    if (most := grid.distinct_sources(grid.filled).max()) < 4:
        raise InputError(
            "The lane method needs four or more different source impedances at a frequency, and "
            f"these data have {most}, among the states {', '.join(grid.names[:8])}. Add states, "
            "or use output-power for three loads or f50 for one."
        )
    if not seen.gain_is_known and np.ptp(seen.noiseless_k / seen.gain) < 1:
        raise ExtractionError(
            "The amplifier's gain is unknown, so one source must be hotter or colder than the "
            "rest. Mark the noise source's on state as hot."
        )


def _equations(seen: Observations, grid: Grid) -> Equations:
    design, known_k = seen.kelvin_per_term, seen.noiseless_k
    if not seen.gain_is_known:
        design, known_k = np.column_stack([design, known_k]), 0 * known_k
    return Equations(
        grid.of(design) / grid.measured_k[..., None],
        1 - grid.of(known_k) / grid.measured_k,
        grid.scatter_covariance,
    )


def _error_covariances(seen: Observations, grid: Grid, pilot: _Fit) -> dict[str, FloatArray]:
    """Each source of error as a covariance (frequency, slot, slot) of the relative readings."""
    # Where the pilot fit is wild, the errors of a quiet device are the better guide.
    sane = (grid.condition(grid.filled) < _SINGULAR) & (pilot.gain > 0)
    c, rows = (pilot.c * sane[:, None])[grid.frequency_of_row], grid.frequency_of_row
    # Errors scale with the true level. Scaled with the readings, they would bias the fit low.
    level = grid.of(pilot.gain[rows] * seen.modelled_k(c)) / grid.measured_k
    level = np.where(sane[:, None], level.clip(0.5, 2), 1.0)
    errors: dict[str, FloatArray] = {terms.SCATTER: grid.scatter_covariance}
    for source, effect in ReadingErrors.of(seen, c).within_frequency().items():
        by_slot = grid.of(effect.T) * level[..., None]
        errors[source] = errors.get(source, 0) + by_slot @ by_slot.mT
    return errors


def _judge(
    grid: Grid, fit: _Fit, noise: NoiseParams, u: Uncertainty, condition: FloatArray
) -> tuple[Mask, list[str]]:
    """The frequencies that have an answer, and what to say about the others."""
    use = fit.solution.use
    few = (grid.distinct_sources(use) < 4) | (use.sum(1) < fit.solution.unknowns.shape[1])
    relative = [u.gamma_opt_re, u.gamma_opt_im, u.nfmin_db * terms.PER_DB, u.rn_ohm / noise.rn_ohm]
    ill = ~few & (condition > _ILL_CONDITIONED)
    vague = ~few & ((condition > _SINGULAR) | (np.max(relative, axis=0) > _MEANINGLESS))
    unphysical = ~few & ~vague & ~(noise.physical() & (fit.gain > 0))
    remarks = (
        (few, "No result at {}: too few different sources remain there."),
        (
            ill,
            "The source pattern is ill-conditioned at {}: the sources lie close together, or "
            "near one circle or line of the Smith chart. Add a source away from them.",
        ),
        (vague, "No result at {}: the readings leave the noise parameters undetermined."),
        (
            unphysical,
            "No result at {}: the fit is unphysical. Average longer, or add sources near the "
            "optimum.",
        ),
    )
    said = [text.format(name_frequencies(grid.freq_hz, at)) for at, text in remarks if at.any()]
    return ~(few | vague | unphysical), said


def _blame(
    seen: Observations, grid: Grid, solution: Solution, bad: list[int], suspects: list[int]
) -> list[str]:
    advice = "Check its connection, and that its reflection file is its own."
    said = [
        f"The source '{name}' is inconsistent with the others, and was left out. {advice}"
        for name in grid.names[bad]
    ]
    for index, name in enumerate(grid.names):
        read = grid.filled & (grid.state == index)
        dropped = (read & ~solution.use).any(1)
        if index not in bad and dropped.sum() >= max(3, 0.2 * read.sum()):
            where = name_frequencies(grid.freq_hz, dropped)
            said.append(f"The source '{name}' is inconsistent at {where}, and left out there.")
    if suspects:
        said.append(
            f"One of the sources {', '.join(grid.names[suspects])} is inconsistent with the "
            "others, but there are too few to tell which. The uncertainty has been widened."
        )
    elif (scale := solution.scale()) > 4:
        said.append(
            f"The {seen.quantity} readings miss the fit by {np.sqrt(scale):.1f} times their "
            "stated errors. The uncertainty has been widened to match."
        )
    if not solution.spare.any():
        said.append("There is no spare source, so a bad reading would go unnoticed.")
    return said


def _rms_db(relative: FloatArray) -> float:
    return float(np.sqrt(np.mean(relative**2)) / terms.PER_DB)


def _condition_plot(grid: Grid, condition: FloatArray) -> Plot:
    ghz = grid.freq_hz / 1e9
    limit = Series("ill-conditioned above", ghz[[0, -1]], np.full(2, np.log10(_ILL_CONDITIONED)))
    series = (Series("these sources", ghz, np.log10(condition.clip(1)), "points"), limit)
    return Plot("Conditioning of the source pattern", "Frequency (GHz)", "log10 condition", series)
