"""Readings of an amplifier or receiver of which only the input reflection is known.

    reading = G (1 - |Gs|^2) / |1 - Gs Gin|^2 (Ts + Te(Gs))

The gain G is unknown, so the result is the noise of everything up to the detector.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from labnoise.calibration.noise_path import kelvin
from labnoise.errors import InputError
from labnoise.extract.readings.observations import Observations, Sensitivity
from labnoise.extract.readings.observe import select
from labnoise.extract.setup import Setup
from labnoise.extract.uncertainty import error_terms as terms
from labnoise.extract.uncertainty.error_terms import PER_DB, ErrorTerm
from labnoise.measurement import BiasPoint, NoisePath, Readings
from labnoise.twoport import T0, FloatArray, Mat2, SParams, forms
from labnoise.twoport.chain_terms import as_matrix
from labnoise.twoport.noise import noise_factor

_STEP = 1e-6


@dataclass(frozen=True, eq=False)
class _Front:
    """What precedes the amplifier, at each reading. Fields broadcast, so each may be a batch."""

    gamma_state: Any
    state_k: Any
    ambient_k: Any
    fixture: Mat2
    gamma_input: Any

    def presented(self) -> tuple[Any, Any, Any]:
        """The source's reflection and temperature at the amplifier, and their mismatch."""
        gamma = forms.output_reflection(self.fixture, self.gamma_state)
        passed = forms.available_gain(self.fixture, self.gamma_state)
        source_k = self.ambient_k + passed * (self.state_k - self.ambient_k)
        return gamma, source_k, (1 - abs(gamma) ** 2) / abs(1 - gamma * self.gamma_input) ** 2


@dataclass(frozen=True, eq=False)
class AmplifierObservations(Observations):
    """`gain` is the input mismatch alone; the readings are larger by the unknown G."""

    quantity = "power"

    front: _Front
    is_hot: NDArray[np.bool_]

    def sensitivity(self, c: FloatArray) -> Sensitivity:
        f, z, both = self.front, self.sizes, _STEP * np.array([[1], [1j]])
        modelled = self.modelled_k(c)

        def slope(**moved: Any) -> FloatArray:
            gamma, source_k, mismatch = replace(f, **moved).presented()
            reading = mismatch * (source_k + T0 * (noise_factor(as_matrix(c), gamma) - 1))
            return np.atleast_2d((reading / modelled - 1) / _STEP)

        load = self.by_state(slope(gamma_state=f.gamma_state + both))
        match = slope(gamma_input=f.gamma_input + both)
        enr = slope(state_k=f.state_k + self.is_hot * (f.state_k - T0) * _STEP) * PER_DB
        warmth = slope(ambient_k=f.ambient_k + _STEP, state_k=f.state_k + ~self.is_hot * _STEP)
        decades = np.log10(modelled / T0)[None]
        return Sensitivity(
            [
                ErrorTerm(terms.ENR, "level", enr * z.enr_db),
                ErrorTerm(terms.AMBIENT, "common", warmth * z.ambient_k),
                ErrorTerm(terms.LINEARITY, "common", decades * z.linearity_db * PER_DB),
                ErrorTerm(terms.VNA, "ripple", match * np.hypot(z.vna_reflection, z.vna_trace)),
                ErrorTerm(terms.FIXTURES, "level", enr * z.fixture_loss_db),
                ErrorTerm(terms.FIXTURES, "ripple", load * z.load_reflection),
                ErrorTerm(terms.FIXTURES, "local", load * z.vna_trace),
                ErrorTerm(terms.SWITCH, "level", load * z.switch_reflection),
            ]
        )


def observe_amplifier(point: BiasPoint, setup: Setup, reflection: SParams) -> AmplifierObservations:
    if (
        point.readings is None
        or setup.path is None
        or not np.isfinite(point.readings.power_db).any()
    ):
        raise InputError("An amplifier known only by its input reflection needs output powers.")
    readings = select(point.readings, np.isfinite(point.readings.power_db))
    if not setup.mount.at(readings.freq_hz).is_empty:
        raise InputError(
            "A holder or pads cannot be removed from an input reflection alone. "
            "Give whatever precedes the amplifier as the input fixture."
        )
    front = _front(setup.path, readings, setup.ambient_at(point), reflection)
    gamma, source_k, mismatch = front.presented()
    stated_db = np.zeros(len(gamma)) if readings.scatter_db is None else readings.scatter_db
    drift_db = 0 if readings.drift_db is None else readings.drift_db
    return AmplifierObservations(
        freq_hz=readings.freq_hz,
        state=readings.state,
        gamma_source=gamma,
        measured_k=kelvin(readings.power_db - drift_db),
        scatter=np.where(stated_db > 0, stated_db, setup.errors.reading_db) * PER_DB,
        gain=mismatch,
        source_k=source_k,
        offset=np.zeros(len(gamma)),
        design=(noise_factor(as_matrix(np.eye(4)[:, None]), gamma) - 1).T,
        sizes=setup.errors,
        front=front,
        is_hot=np.isin(readings.state, [n for n, s in setup.path.sources.items() if s.hot]),
    )


def _front(path: NoisePath, readings: Readings, ambient_k: float, reflection: SParams) -> _Front:
    freq_hz = readings.freq_hz
    gamma, state_k = np.empty(len(freq_hz), complex), np.empty(len(freq_hz))
    for name in np.unique(readings.state).tolist():
        if (source := path.sources.get(name)) is None:
            known = ", ".join(path.sources)
            raise InputError(f"The readings name a source '{name}' that is not one of: {known}.")
        rows = readings.state == name
        gamma[rows] = source.reflection.at(freq_hz[rows]).gamma
        own_k = source.temperature_k or ambient_k
        state_k[rows] = path.enr.hot_k(freq_hz[rows]) if source.hot else own_k
    k1 = path.input_fixture
    fixture = Mat2(0.0, 1.0, 1.0, 0.0) if k1 is None else k1.at(freq_hz).matrix
    return _Front(gamma, state_k, ambient_k, fixture, reflection.at(freq_hz).gamma)
