"""Do the error bars hold, and do three loads match a tuner?

    python -m benchmarks.coverage [--trials 300] [--first 0]

Each trial is a random transistor on a random bench, with no cold-FET data, up to three
interference spikes, and every error drawn at its default size.
"""

from __future__ import annotations

import argparse
import warnings
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass

import numpy as np

from benchmarks.random_benches import THREE_LOADS, TUNER, RandomBench, Trial
from benchmarks.random_devices import random_transistor
from labnoise import ErrorSizes, LabnoiseError, extract_from
from labnoise.twoport import FloatArray

METHODS = ("output-power", "f50", "lane")
NORMAL_95, CHI_SQUARE_2_95 = 1.96, 5.991
WRONG_MINIMUM = 5.0  # rms error over the band, in standard uncertainties


@dataclass(frozen=True)
class Score:
    """Per frequency, for NFmin (dB), Rn (relative) and Gamma-opt: shaped (3, frequency)."""

    error: FloatArray
    in_units_of_95: FloatArray
    nfmin_db_u: FloatArray
    warnings: tuple[str, ...]


def score(trial: Trial, method: str) -> Score | str:
    """How far the method's answer is from the truth, or why it gave none."""
    try:
        point = extract_from(trial.measurement, method).points[0]
    except LabnoiseError as error:
        return str(error)
    noise, u, truth = point.noise, point.uncertainty, trial.truth
    assert noise is not None and u is not None
    nfmin, rn = noise.nfmin_db - truth.nfmin_db, noise.rn_ohm - truth.rn_ohm
    gamma, r = noise.gamma_opt - truth.gamma_opt, u.gamma_opt_correlation
    x, y = gamma.real / u.gamma_opt_re, gamma.imag / u.gamma_opt_im
    ellipse = np.sqrt((x**2 - 2 * r * x * y + y**2) / (1 - r**2) / CHI_SQUARE_2_95)
    return Score(
        abs(np.array([nfmin, rn / truth.rn_ohm, gamma])),
        np.array([abs(nfmin / u.nfmin_db) / NORMAL_95, abs(rn / u.rn_ohm) / NORMAL_95, ellipse]),
        u.nfmin_db,
        point.warnings,
    )


def make_trial(seed: int, method: str) -> Trial:
    device = random_transistor(np.random.default_rng(seed))
    bench = RandomBench(seed, device.band_hz, ErrorSizes())
    return bench.trial(device, TUNER if method == "lane" else THREE_LOADS)


def run_trial(seed: int) -> dict[str, Score | str]:
    return {method: score(make_trial(seed, method), method) for method in METHODS}


def _report(method: str, seeds: range, outcomes: list[Score | str]) -> None:
    scores = {s: o for s, o in zip(seeds, outcomes, strict=True) if isinstance(o, Score)}
    error = np.array([s.error for s in scores.values()])
    scaled = np.array([s.in_units_of_95 for s in scores.values()])
    answered = np.isfinite(scaled).all(1)
    covered = 100 * ((scaled < 1) & answered[:, None]).sum((0, 2)) / answered.sum()
    median = np.nanmedian(np.sqrt(np.nanmean(error**2, axis=2)), axis=0)
    u = np.nanmedian([s.nfmin_db_u for s in scores.values()])
    distance = NORMAL_95 * np.sqrt(np.nanmean(scaled**2, axis=2)).max(1)
    far = [seed for seed, d in zip(scores, distance, strict=True) if d > WRONG_MINIMUM]
    print(
        f"| {method} | {covered[0]:.1f} | {covered[1]:.1f} | {covered[2]:.1f} "
        f"| {median[0]:.3f} | {100 * median[1]:.1f} | {median[2]:.4f} | {u:.3f} "
        f"| {100 * (1 - answered.mean()):.1f} | {len(outcomes) - len(scores)} | {far or 0} |"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=300)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    arguments = parser.parse_args()
    warnings.filterwarnings("ignore", "Mean of empty slice")  # a tuner may have no answer at all
    seeds = range(arguments.first, arguments.first + arguments.trials)
    with ProcessPoolExecutor() as pool:
        trials = list(pool.map(run_trial, seeds, chunksize=5))
    print(
        "| Method | NFmin covered, % | Rn covered, % | Gamma-opt covered, % | NFmin error, dB "
        "| Rn error, % | Gamma-opt error | Stated u(NFmin), dB | Rows without answer, % "
        f"| Trials refused | Seeds beyond {WRONG_MINIMUM:g} u |\n" + "|---" * 11 + "|"
    )
    for method in METHODS:
        _report(method, seeds, [trial[method] for trial in trials])
    pairs = np.array(
        [
            [np.nanmean(ours.error**2, axis=1), np.nanmean(tuner.error**2, axis=1)]
            for trial in trials
            if isinstance(ours := trial["output-power"], Score)
            and isinstance(tuner := trial["lane"], Score)
        ]
    )
    pairs = pairs[np.isfinite(pairs).all((1, 2))]
    wins = 100 * (pairs[:, 0] < pairs[:, 1]).mean(0)
    print(
        f"\nThree loads beat the seven-state tuner in {wins[0]:.0f} % of trials for NFmin, "
        f"{wins[2]:.0f} % for Gamma-opt and {wins[1]:.0f} % for Rn."
    )


if __name__ == "__main__":
    main()
