"""Errors far beyond their stated size: find them, allow for them, and tell the operator.

Most benches have ordinary errors, and a few have a gross one, such as the wrong ENR table. If the
readings favour that, the fit is repeated with the error widened to its gross size, and with the
bench corrected by the estimate, since so large an error is not linear.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from labnoise.bench_error_entry import Finding
from labnoise.bench_errors import ADVICE, BENCH_ERRORS
from labnoise.extract.readings.observations import Observations
from labnoise.extract.setup import Setup
from labnoise.measurement import BiasPoint, NoisePath
from labnoise.notices import Notice
from labnoise.notices.bench import BENCH_ERROR, BENCH_FAULT
from labnoise.results import BenchEstimate, PointResult

GROSS_LOG_ODDS = 3.5  # takes 3 % of benches to have any one gross error; judgement
_SUSPECT_LOG_ODDS = 1.0  # enough to be tried beside one that is gross
SIGNIFICANT = 2.5  # standard uncertainties of an estimate
_MOST_REFITS = 5


def allowing_for_faults(
    extract: Callable[[BiasPoint, Setup], PointResult], point: BiasPoint, setup: Setup
) -> tuple[PointResult, Setup]:
    """The result with warnings about the bench, and the setup that gave it."""
    result = extract(point, setup)
    used = setup
    corrections: dict[str, float] = {}
    if _gross(result, setup, GROSS_LOG_ODDS):
        # One fault can pass for another until both are free, so the first refit frees them all.
        suspects = _gross(result, setup, _SUSPECT_LOG_ODDS)
        for _ in range(_MOST_REFITS):
            corrections = {key: result.bench_errors[key].value for key in suspects}
            used = _with_faults(setup, corrections)
            result = extract(point, used)
            suspects = _gross(result, setup, GROSS_LOG_ODDS)
            if _is_settled(result.bench_errors, suspects, corrections):
                break
    warnings = [
        warning
        for key, estimate in result.bench_errors.items()
        if (warning := _warning(key, estimate, key in corrections))
    ]
    return replace(result, warnings=(*result.warnings, *warnings)), used


def _gross(result: PointResult, setup: Setup, log_odds: float) -> set[str]:
    """The errors with better odds than these. One that the user states to be so large is none."""
    return {
        key
        for key, estimate in result.bench_errors.items()
        if estimate.log_odds_gross > log_odds
        and getattr(setup.errors, key) < BENCH_ERRORS[key].gross
    }


def _is_settled(
    estimates: Mapping[str, BenchEstimate], suspects: set[str], corrections: Mapping[str, float]
) -> bool:
    return suspects == set(corrections) and all(
        abs(estimates[key].value - amount) < SIGNIFICANT * estimates[key].u
        for key, amount in corrections.items()
        if key in estimates
    )


def _with_faults(setup: Setup, amounts: Mapping[str, float]) -> Setup:
    """These errors at their gross size, on a bench corrected by these amounts."""

    def adjust(rows: Observations) -> Observations:
        sizes = {key: max(getattr(rows.sizes, key), BENCH_ERRORS[key].gross) for key in amounts}
        nonlinear = {key: amounts[key] for key in amounts if _is_corrected(key)}
        return replace(rows.corrected(nonlinear), sizes=replace(rows.sizes, **sizes))

    path = setup.path
    if path is not None and "passband_mhz2" in amounts:
        path = _with_sidebands(path, amounts["passband_mhz2"])
    return replace(setup, path=path, adjust_rows=adjust)


def _is_corrected(key: str) -> bool:
    """An estimate corrects the bench only if it is one number that stands by itself."""
    finding = BENCH_ERRORS[key].finding
    return finding is not None and not finding.less


def _with_sidebands(path: NoisePath, more_mhz2: float) -> NoisePath:
    passband = path.passband
    stated_hz = passband.if_hz if passband.sideband == "double" else 0.0
    if_hz = float(np.sqrt(max(stated_hz**2 + more_mhz2 * 1e12, 0)))
    return replace(path, passband=replace(passband, sideband="double", if_hz=if_hz))


def _warning(key: str, estimate: BenchEstimate, is_gross: bool) -> Notice | None:
    error = BENCH_ERRORS[key]
    text = _sentence(error.finding, estimate) if error.finding else None
    if is_gross:
        source = error.modes[0].budget
        text = text or f"The readings show a large error under '{source}'. {ADVICE[source]}"
        return BENCH_FAULT(f"{text} That is far beyond its stated uncertainty.")
    return BENCH_ERROR(f"{text} The result allows for that.") if text else None


def _sentence(finding: Finding, estimate: BenchEstimate) -> str | None:
    word = finding.words[estimate.value < 0]
    if not word or abs(estimate.value) < max(finding.notable, SIGNIFICANT * estimate.u):
        return None
    return finding.text.format(finding.shown(abs(estimate.value)), word)
