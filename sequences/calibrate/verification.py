"""Pass or fail: a passive two-port's noise follows from its S-parameters and its temperature."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from labnoise.bench_errors import PER_DB, of_sound_bench
from labnoise.calibration import checks
from labnoise.calibration.receiver_equation import decibels, kelvin
from labnoise.extract.readings.observations import Observations
from labnoise.extract.readings.observe import observe
from labnoise.extract.setup import Setup
from labnoise.extract.uncertainty.reading_errors import ReadingErrors
from labnoise.measurement import Measurement
from labnoise.sequences.bench import COLD, HOT
from labnoise.twoport import T0, FloatArray, NoisyTwoPort
from labnoise.twoport.chain_terms import as_terms
from labnoise.twoport.noise import noise_factor

Y_FACTOR = "Y factor"

_COVERAGE = 3.0  # standard uncertainties
_MOST_OUTSIDE = 0.2  # of a quantity's frequencies, which allows for interference
_LEAST_RISE_DB = 1.0


@dataclass(frozen=True, eq=False)
class Comparison:
    """One source state's readings, or the Y factor, less what the standard should give."""

    name: str
    error_db: FloatArray
    limit_db: FloatArray

    @property
    def outside(self) -> NDArray[np.bool_]:
        return ~(abs(self.error_db) <= self.limit_db)

    @property
    def passed(self) -> bool:
        return bool(self.outside.mean() <= _MOST_OUTSIDE)


@dataclass(frozen=True, eq=False)
class Verification:
    """The noise figures are for the noise source; a measured one is NaN if Y is too small."""

    freq_hz: FloatArray
    expected_nf_db: FloatArray
    measured_nf_db: FloatArray
    comparisons: tuple[Comparison, ...]
    problems: tuple[str, ...]
    warnings: tuple[str, ...]

    @property
    def passed(self) -> bool:
        return not self.problems


def judge(measurement: Measurement) -> Verification:
    """The one point is a passive standard at ambient, each state read once at each frequency."""
    point, setup = measurement.points[0], Setup.of(measurement)
    assert point.sparams is not None and point.readings is not None
    rows = observe(point, replace(setup, errors=of_sound_bench(setup.errors)))
    s = point.sparams.at(rows.freq_hz).matrix
    thermal = NoisyTwoPort.passive(s, measurement.ambient_k).c
    expected_k = rows.modelled_k(as_terms(thermal))
    error_db = decibels(rows.measured_k) - decibels(expected_k)
    effects_db = _effects(rows, measurement.ambient_k) / PER_DB
    cold, hot = rows.state == COLD, rows.state == HOT

    def compare(name: str, error_db: FloatArray, effects_db: FloatArray) -> Comparison:
        return Comparison(name, error_db, _COVERAGE * np.linalg.norm(effects_db, axis=0))

    y_effects_db = effects_db[:, hot] - effects_db[:, cold]
    comparisons = [compare(Y_FACTOR, error_db[hot] - error_db[cold], y_effects_db)]
    if not point.readings.ratios_only:
        for state in dict.fromkeys(rows.state.tolist()):
            own = rows.state == state
            comparisons.append(compare(state, error_db[own], effects_db[:, own]))
    problems = checks.passivity("The standard", point.sparams) + _diagnosis(comparisons)
    rises_db = decibels(expected_k[hot]) - decibels(expected_k[cold])
    rise_db = np.median(rises_db)
    weak = (
        f"The noise source raises the reading by only {rise_db:.2f} dB through this standard, so "
        "the fixtures' loss is barely tested. Verify on an attenuator of 3 to 6 dB as well."
    )
    y = kelvin(point.readings.power_db[hot]) / kelvin(point.readings.power_db[cold])
    return Verification(
        rows.freq_hz[cold],
        10 * np.log10(noise_factor(thermal, rows.gamma_source)[cold]),
        np.where(rises_db < _LEAST_RISE_DB / 2, np.nan, _noise_figure_db(rows, y, cold, hot)),
        tuple(comparisons),
        tuple(problems),
        (weak,) if rise_db < _LEAST_RISE_DB else (),
    )


def _effects(rows: Observations, ambient_k: float) -> FloatArray:
    """The relative change (error, row) of each residual per standard uncertainty.

    An error in the standard's S-parameters also changes the noise that is expected of it.
    """
    errors = ReadingErrors.of(rows, lambda s: NoisyTwoPort.passive(s, ambient_k).c)
    return np.concatenate([np.diag(rows.scatter), *errors.within_frequency().values()])


def _noise_figure_db(
    rows: Observations, y: FloatArray, cold: NDArray[np.bool_], hot: NDArray[np.bool_]
) -> FloatArray:
    """From the Y factor, with the mismatches and the receiver's noise taken out."""
    noiseless_k = rows.noiseless_k
    with np.errstate(invalid="ignore", divide="ignore"):
        te_k = (noiseless_k[hot] - y * noiseless_k[cold]) / (y * rows.gain[cold] - rows.gain[hot])
        return 10 * np.log10(1 + te_k / T0)


def _diagnosis(comparisons: list[Comparison]) -> list[str]:
    failed = [one for one in comparisons if not one.passed]
    names = {one.name for one in failed}
    if not failed:
        return []
    if Y_FACTOR not in names and COLD in names:
        cause = "The receiver's gain has changed: run 'labnoise calibrate --only receiver'."
    elif names <= {Y_FACTOR, HOT}:
        cause = (
            "The loss from the noise source to the receiver is not as calibrated, or the "
            "receiver is not linear. Check the connectors, K1 and K2, and the source's drive."
        )
    else:
        cause = (
            "Check the connections, the ambient temperature and the receiver's isolator, then "
            "calibrate again."
        )
    return [
        *(
            f"{one.name} is outside its limit at {one.outside.sum()} of {len(one.error_db)} "
            f"frequencies, by up to {abs(one.error_db).max():.2f} dB from what is expected."
            for one in failed
        ),
        cause,
    ]
