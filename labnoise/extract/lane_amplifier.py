"""Readings of an amplifier or receiver of which only the input reflection is known.

    reading = G (1 - |Gs|^2) / |1 - Gs Gin|^2 (Ts + Te(Gs))

The gain G is unknown, so the result is the noise of everything up to the detector.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from labnoise.calibration.noise_path import PathRows, kelvin
from labnoise.errors import InputError
from labnoise.extract import error_terms as terms
from labnoise.extract.error_terms import PER_DB, ErrorTerm
from labnoise.extract.observations import Observations, Sensitivity, as_matrix, select
from labnoise.extract.setup import Setup
from labnoise.measurement import BiasPoint
from labnoise.twoport import T0, ComplexArray, FloatArray, Mat2, SParams
from labnoise.twoport.noise import noise_factor

_STEP = 1e-6


@dataclass(frozen=True, eq=False)
class AmplifierObservations(Observations):
    """`gain` is the input mismatch alone; the readings are larger by the unknown G."""

    quantity = "power"

    path: PathRows
    gamma_input: ComplexArray

    def sensitivity(self, c: FloatArray) -> Sensitivity:
        p, z, both = self.path, self.sizes, _STEP * np.array([[1], [1j]])
        modelled = self.modelled_k(c)

        def slope(gamma_input: Any = self.gamma_input, **moved: Any) -> FloatArray:
            gamma, source_k, mismatch = _input(replace(p, **moved), gamma_input)
            reading = mismatch * (source_k + T0 * (noise_factor(as_matrix(c), gamma) - 1))
            return np.atleast_2d((reading / modelled - 1) / _STEP)

        load = self._by_state(slope(gamma_state=p.gamma_state + both))
        match = slope(self.gamma_input + both)
        enr = slope(hot_k=p.hot_k + (p.hot_k - T0) * _STEP)
        decades = np.log10(self.measured_k)[None]
        return Sensitivity(
            [
                ErrorTerm(terms.ENR, "level", enr * z.enr_db * PER_DB),
                ErrorTerm(
                    terms.AMBIENT, "common", slope(ambient_k=p.ambient_k + _STEP) * z.ambient_k
                ),
                ErrorTerm(terms.LINEARITY, "common", decades * z.linearity_db * PER_DB),
                ErrorTerm(terms.VNA, "ripple", match * np.hypot(z.vna_reflection, z.vna_trace)),
                ErrorTerm(terms.FIXTURES, "level", enr * z.fixture_loss_db * PER_DB),
                ErrorTerm(
                    terms.FIXTURES, "ripple", load * np.hypot(z.load_reflection, z.vna_trace)
                ),
                ErrorTerm(terms.SWITCH, "level", load * z.switch_reflection),
            ]
        )


def observe_amplifier(point: BiasPoint, setup: Setup, reflection: SParams) -> AmplifierObservations:
    if point.readings is None or setup.path is None:
        raise InputError("An amplifier known only by its input reflection needs output powers.")
    if not setup.mount.at(point.readings.freq_hz).is_empty:
        raise InputError(
            "A holder or pads cannot be removed from an input reflection alone. "
            "Give whatever precedes the amplifier as the input fixture."
        )
    readings = select(point.readings, np.isfinite(point.readings.power_db))
    if not len(readings.freq_hz):
        raise InputError("There are no output powers to extract from.")
    path = PathRows.of(setup.path, readings.freq_hz, readings.state, setup.ambient_at(point))
    gamma_input = reflection.at(readings.freq_hz).gamma
    gamma, source_k, mismatch = _input(path, gamma_input)
    stated_db = np.zeros(len(gamma)) if readings.scatter_db is None else readings.scatter_db
    unit_terms = as_matrix(np.eye(4)[:, None])
    return AmplifierObservations(
        freq_hz=readings.freq_hz,
        state=readings.state,
        gamma_source=gamma,
        measured_k=kelvin(
            readings.power_db - (0 if readings.drift_db is None else readings.drift_db)
        ),
        scatter=np.where(stated_db > 0, stated_db, setup.errors.reading_db) * PER_DB,
        gain=mismatch,
        source_k=source_k,
        offset=np.zeros(len(gamma)),
        design=(noise_factor(unit_terms, gamma) - 1).T,
        sizes=setup.errors,
        path=path,
        gamma_input=gamma_input,
    )


def _input(path: PathRows, gamma_input: Any) -> tuple[Any, Any, Any]:
    """The source's reflection and temperature at the amplifier, and their mismatch."""
    with np.errstate(invalid="ignore", divide="ignore"):  # the receiver's part is not used
        seen = path.response(Mat2(gamma_input, 0j, 1 + 0j, 0j))
    gamma = seen.gamma_source
    return gamma, seen.source_k, (1 - abs(gamma) ** 2) / abs(1 - gamma * gamma_input) ** 2
