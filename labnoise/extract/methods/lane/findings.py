"""Which frequencies of a Lane fit have an answer, and what to tell the user."""

from __future__ import annotations

import numpy as np

from labnoise.bench_errors import PER_DB
from labnoise.extract.bands import name_frequencies
from labnoise.extract.methods.lane.fit import LinearFit
from labnoise.extract.methods.lane.grid import FEWEST_SOURCES, Grid
from labnoise.extract.methods.lane.screening import BadStates
from labnoise.notices import classic_methods as notices
from labnoise.numerics import Mask
from labnoise.results import Plot, Series, Uncertainty
from labnoise.twoport import FloatArray, NoiseParams

# All of these are judgement.
ILL_CONDITIONED = 50.0  # ten times the condition number of a well spread pattern
SINGULAR = 1000.0  # a VNA's error of 0.001 could then put the sources on one circle
MEANINGLESS = 0.5  # uncertainty of Gamma-opt, and relative uncertainty of Fmin or Rn
POOR_VARIANCE_RATIO = 4.0  # the readings miss the fit by twice their stated errors
OFTEN_DROPPED_SHARE = 0.2  # of a state's readings: more is a fault, and not interference
OFTEN_DROPPED_COUNT = 3


def is_meaningless(noise: NoiseParams, u: Uncertainty) -> Mask:
    relative_u = [u.gamma_opt_re, u.gamma_opt_im, u.nfmin_db * PER_DB, u.rn_ohm / noise.rn_ohm]
    return np.max(relative_u, axis=0) > MEANINGLESS


def rows_without_answer(
    grid: Grid, fit: LinearFit, meaningless: Mask, impossible: Mask
) -> tuple[Mask, list[str]]:
    """The frequencies with no answer, and for each the first reason that applies."""
    condition = grid.condition(fit.used)
    too_few = grid.distinct_sources(fit.used) < FEWEST_SOURCES
    too_few |= fit.used.sum(1) < fit.unknowns.shape[1]
    ill_conditioned = ~too_few & (condition > ILL_CONDITIONED)
    undetermined = ~too_few & ((condition > SINGULAR) | meaningless)
    unphysical = ~too_few & ~undetermined & impossible
    findings = (
        (too_few, notices.TOO_FEW_SOURCES, "No result at {}: too few different sources remain."),
        (
            ill_conditioned,
            notices.ILL_CONDITIONED,
            "The source pattern is ill-conditioned at {}: the sources lie close together, or "
            "near one circle or line of the Smith chart. Add a source away from them.",
        ),
        (
            undetermined,
            notices.NO_ANSWER,
            "No result at {}: the readings leave the noise parameters undetermined.",
        ),
    )
    warnings: list[str] = [
        kind(text.format(name_frequencies(grid.freq_hz, rows)))
        for rows, kind, text in findings
        if rows.any()
    ]
    warnings += unphysical_warnings(grid.freq_hz, unphysical)
    return too_few | undetermined | unphysical, warnings


def unphysical_warnings(freq_hz: FloatArray, unphysical: Mask) -> list[str]:
    """Scatter makes a few rows unphysical. If most are, the rest share their fault."""
    if not unphysical.any():
        return []
    text = f"No result at {name_frequencies(freq_hz, unphysical)}: the fit is unphysical."
    if unphysical.sum() > (~unphysical).sum():
        advice = "Check the hot source's temperature or ENR, and the fixtures' loss."
        return [notices.MOSTLY_UNPHYSICAL(f"{text} {advice}")]
    return [notices.UNPHYSICAL_ROWS(f"{text} Average longer, or add sources near the optimum.")]


def source_warnings(grid: Grid, fit: LinearFit, bad: BadStates) -> list[str]:
    """Which sources were left out, and how well the others agree."""
    warnings: list[str] = []
    for index, name in enumerate(grid.names):
        read = grid.filled & (grid.state == index)
        dropped = (read & ~fit.used).any(1)
        if index in bad.certain:
            text = (
                f"The source '{name}' is inconsistent with the others, and was left out. Check its "
                "connection, and that its reflection file is its own."
            )
            warnings.append(notices.SOURCE_LEFT_OUT(text))
        elif dropped.sum() >= max(OFTEN_DROPPED_COUNT, OFTEN_DROPPED_SHARE * read.sum()):
            where = name_frequencies(grid.freq_hz, dropped)
            text = f"The source '{name}' is inconsistent at {where}, and left out there."
            warnings.append(notices.SOURCE_LEFT_OUT(text))
    if bad.one_of:
        text = (
            f"One of the sources {', '.join(grid.names[list(bad.one_of)])} is inconsistent with "
            "the others, but there are too few to tell which. The uncertainty has been widened."
        )
        warnings.append(notices.SOURCES_DISAGREE(text))
    else:
        warnings += misfit_warnings(fit.variance_ratio())
    if not fit.spare.any():
        text = "There is no spare source, so a bad reading would go unnoticed."
        warnings.append(notices.NO_SPARE_SOURCE(text))
    return warnings


def misfit_warnings(variance_ratio: float) -> list[str]:
    if variance_ratio <= POOR_VARIANCE_RATIO:
        return []
    text = (
        f"The readings miss the fit by {np.sqrt(variance_ratio):.1f} times their stated errors. "
        "The uncertainty has been widened to match."
    )
    return [notices.READINGS_MISS_FIT(text)]


def condition_plot(freq_hz: FloatArray, condition: FloatArray) -> Plot:
    ghz = freq_hz / 1e9
    series = (
        Series("these sources", ghz, np.log10(condition.clip(1)), "points"),
        Series("ill-conditioned above", ghz[[0, -1]], np.full(2, np.log10(ILL_CONDITIONED))),
    )
    return Plot("Conditioning of the source pattern", "Frequency (GHz)", "log10 condition", series)
