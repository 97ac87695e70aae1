"""Pass or fail: a passive two-port's noise follows from its S-parameters and its temperature."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from labnoise.bench_errors import PER_DB, SCATTER, of_sound_bench
from labnoise.calibration import checks
from labnoise.calibration.diagnosis.outcome import SIGNIFICANT, Diagnosis
from labnoise.calibration.receiver_equation import decibels, kelvin
from labnoise.extract.readings.observations import Observations
from labnoise.extract.readings.observe import observe
from labnoise.extract.setup import Setup
from labnoise.extract.uncertainty.propagation import propagate
from labnoise.extract.uncertainty.reading_errors import ReadingErrors
from labnoise.measurement import Measurement
from labnoise.notices.calibration import WEAK_STANDARD
from labnoise.sequences.bench import COLD, HOT
from labnoise.twoport import T0, FloatArray, Mat2, NoisyTwoPort
from labnoise.twoport.chain_terms import as_terms
from labnoise.twoport.noise import noise_factor

Y_FACTOR = "Y factor"

_MOST_OUTSIDE = 0.2  # of a quantity's frequencies, which allows for interference
_LEAST_RISE_DB = 1.0  # with less, an error of the fixtures' loss is shrunk over fivefold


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
    """The noise figures are for the noise source; a measured one is NaN if Y is too small.

    `checked` says what the checks of the plane, the temperatures and the sideband measured.
    """

    freq_hz: FloatArray
    expected_nf_db: FloatArray
    measured_nf_db: FloatArray
    comparisons: tuple[Comparison, ...]
    problems: tuple[str, ...]
    warnings: tuple[str, ...]
    checked: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"Verification(passed={self.passed}, problems={self.problems})"

    @property
    def passed(self) -> bool:
        return not self.problems


def judge(
    measurement: Measurement, diagnoses: Sequence[Diagnosis] = (), warnings: Sequence[str] = ()
) -> Verification:
    """The one point is a passive standard, with each state read once at each frequency.

    The standard is at ambient, unless the device's thermometer says otherwise.
    """
    point = measurement.points[0]
    assert point.sparams is not None and point.readings is not None
    standard_k = point.temperatures.device_k or measurement.ambient_k
    allowed = replace(measurement, errors=of_sound_bench(measurement.errors))
    rows = observe(point, Setup.of(allowed))

    def thermal_noise(s: Mat2) -> Mat2:
        return NoisyTwoPort.passive(s, standard_k).c

    thermal = thermal_noise(point.sparams.at(rows.freq_hz).matrix)
    expected_db = decibels(rows.modelled_k(as_terms(thermal)))
    errors = ReadingErrors.of(rows, thermal_noise)
    comparisons = _compare(errors, decibels(rows.measured_k) - expected_db)
    problems = [fault for diagnosis in diagnoses for fault in diagnosis.faults]
    problems += checks.passivity("The standard", point.sparams) + _complaints(comparisons)
    notes = [*warnings, *(note for diagnosis in diagnoses for note in diagnosis.warnings)]

    cold = rows.state == COLD
    hot = rows.state == HOT
    rise_db = expected_db[hot] - expected_db[cold]
    if np.median(rise_db) < _LEAST_RISE_DB:
        weak = WEAK_STANDARD(
            f"The noise source raises the reading by only {np.median(rise_db):.2f} dB through this "
            "standard, so the fixtures' loss is barely tested. Verify on an attenuator of 3 to "
            "6 dB as well."
        )
        notes.append(weak)
    y = kelvin(point.readings.power_db[hot]) / kelvin(point.readings.power_db[cold])
    measured_nf_db = _noise_figure_db(rows, y, cold, hot)
    return Verification(
        freq_hz=rows.freq_hz[cold],
        expected_nf_db=10 * np.log10(noise_factor(thermal, rows.gamma_source)[cold]),
        measured_nf_db=np.where(rise_db < _LEAST_RISE_DB / 2, np.nan, measured_nf_db),
        comparisons=comparisons,
        problems=tuple(problems),
        warnings=tuple(dict.fromkeys(notes)),
        checked=tuple(diagnosis.summary for diagnosis in diagnoses),
    )


def _compare(errors: ReadingErrors, error_db: FloatArray) -> tuple[Comparison, ...]:
    """The Y factor, and each state's power if the receiver reads powers."""
    rows = errors.rows
    effects = {SCATTER: np.diag(rows.scatter), **errors.within_frequency()}
    each_row = np.eye(len(rows.state))
    quantities = {Y_FACTOR: each_row[rows.state == HOT] - each_row[rows.state == COLD]}
    if not rows.ratios_only:
        for state in dict.fromkeys(rows.state.tolist()):
            quantities[state] = each_row[rows.state == state]
    comparisons = []
    for name, weights in quantities.items():
        variance = sum(part.diagonal() for part in propagate(effects, weights).values())
        limit_db = SIGNIFICANT * np.sqrt(variance) / PER_DB
        comparisons.append(Comparison(name, weights @ error_db, limit_db))
    return tuple(comparisons)


def _noise_figure_db(
    rows: Observations, y: FloatArray, cold: NDArray[np.bool_], hot: NDArray[np.bool_]
) -> FloatArray:
    """From the Y factor, with the mismatches and the receiver's noise taken out."""
    noiseless_k = rows.noiseless_k
    with np.errstate(invalid="ignore", divide="ignore"):
        te_k = (noiseless_k[hot] - y * noiseless_k[cold]) / (y * rows.gain[cold] - rows.gain[hot])
        return 10 * np.log10(1 + te_k / T0)


def _complaints(comparisons: Sequence[Comparison]) -> list[str]:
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
