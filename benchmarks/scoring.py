"""How far results lie from the truth, and whether their error bars say so."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from benchmarks.random_benches import Trial
from labnoise import ExtractOptions, LabnoiseError, extract_from
from labnoise.twoport import FloatArray

NORMAL_95 = 1.96
CHI_SQUARE_2_95 = 5.991
# A result is wrong if NFmin is out by both of these at some frequency.
WRONG_DB = 0.05
WRONG_U = 3.0

HEADING = (
    "| | Runs | NFmin error, dB | Stated u, dB | Γopt error | Rn error, % "
    "| Covered, %: NFmin | Γopt | Rn | Silently wrong | Doubtful, % | No answer, % |\n"
    + "|---" * 12
    + "|"
)


@dataclass(frozen=True)
class Score:
    """`error` and `in_units_of_95` are (3, frequency): NFmin in dB, Gamma-opt, and relative Rn."""

    error: FloatArray
    in_units_of_95: FloatArray
    nfmin_db_u: FloatArray
    doubtful: bool
    warnings: tuple[str, ...]

    @property
    def rms(self) -> FloatArray:
        return np.sqrt(np.nanmean(self.error**2, axis=1))

    @property
    def silently_wrong(self) -> bool:
        wrong = self.error[0] > np.maximum(WRONG_DB, WRONG_U * self.nfmin_db_u)
        return bool(wrong.any()) and not self.doubtful


def score(trial: Trial, method: str, options: ExtractOptions | None = None) -> Score | None:
    """None if the method gave no answer at all."""
    try:
        point = extract_from(trial.measurement, method, options).points[0]
    except LabnoiseError:
        return None
    noise, u, truth = point.noise, point.uncertainty, trial.truth
    if noise is None or u is None or np.isnan(noise.nfmin_db).all():
        return None
    nfmin_db = noise.nfmin_db - truth.nfmin_db
    gamma = noise.gamma_opt - truth.gamma_opt
    rn_ohm = noise.rn_ohm - truth.rn_ohm
    x = gamma.real / u.gamma_opt_re
    y = gamma.imag / u.gamma_opt_im
    r = u.gamma_opt_correlation
    ellipse = np.sqrt((x**2 - 2 * r * x * y + y**2) / (1 - r**2) / CHI_SQUARE_2_95)
    return Score(
        abs(np.array([nfmin_db, gamma, rn_ohm / truth.rn_ohm])),
        abs(np.array([nfmin_db / u.nfmin_db / NORMAL_95, ellipse, rn_ohm / u.rn_ohm / NORMAL_95])),
        u.nfmin_db,
        point.verdict != "ok",
        point.warnings,
    )


def table_row(label: str, outcomes: Mapping[object, Score | None]) -> str:
    """One row under HEADING. Errors are medians of each run's rms over the band."""
    scores = {name: one for name, one in outcomes.items() if one is not None}
    if not scores:
        return f"| {label} | {len(outcomes)} | no answer |"
    scaled = np.concatenate([one.in_units_of_95 for one in scores.values()], axis=1)
    answered = np.isfinite(scaled).all(0)
    covered = 100 * (scaled[:, answered] < 1).mean(1)
    nfmin_db, gamma, rn = np.median([one.rms for one in scores.values()], axis=0)
    u_db = np.nanmedian(np.concatenate([one.nfmin_db_u for one in scores.values()]))
    silent = [str(name) for name, one in scores.items() if one.silently_wrong]
    named = f" ({', '.join(silent)})" if 0 < len(silent) < 6 and len(outcomes) > 1 else ""
    doubtful = 100 * np.mean([one.doubtful for one in scores.values()])
    unanswered = 100 * (1 - answered.mean() * len(scores) / len(outcomes))
    return (
        f"| {label} | {len(outcomes)} | {nfmin_db:.3f} | {u_db:.3f} | {gamma:.3f} "
        f"| {100 * rn:.1f} | {covered[0]:.0f} | {covered[1]:.0f} | {covered[2]:.0f} "
        f"| {len(silent)}{named} | {doubtful:.0f} | {unanswered:.0f} |"
    )
