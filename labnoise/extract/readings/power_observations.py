"""Output noise powers as equations in the device's noise, and their sensitivity to the bench."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from labnoise.calibration.mount import MountAt
from labnoise.calibration.noise_path import PathRows, Response, kelvin
from labnoise.errors import InputError
from labnoise.extract.readings.observations import STEP, Observations, Sensitivity
from labnoise.extract.setup import Setup
from labnoise.extract.uncertainty import error_terms as terms
from labnoise.extract.uncertainty.error_terms import PER_DB, ErrorTerm
from labnoise.measurement import BiasPoint, NoisePath, Readings
from labnoise.twoport import T0, FloatArray, Mat2, SParams, forms
from labnoise.twoport.chain_terms import as_matrix, noise_factor_terms
from labnoise.twoport.noise import noise_factor


@dataclass(frozen=True, eq=False)
class PowerObservations(Observations):
    """Output noise powers, through the mount, the fixtures and the receiver."""

    quantity = "power"

    path: PathRows
    mount: MountAt
    s: Mat2
    ratios_only: bool

    def with_device(self, s: Mat2) -> PowerObservations:
        return replace(self, s=s, **_equations(self.path, self.mount, s))

    def sensitivity(self, c: FloatArray) -> Sensitivity:
        slope = self._slopes(as_matrix(c))
        z, whole = self.sizes, np.ones((1, len(self.state)))

        def pair(name: str) -> FloatArray:
            return np.array([slope[name], slope[name + "j"]])

        load = self.by_state(pair("state"))
        mismatch = np.concatenate([pair("k1_11"), pair("k1_22"), pair("k2_11")])
        loss = np.concatenate([pair("k1_21"), pair("k2_21")])
        calibration = np.array([slope["cold"], slope["hot"]])
        decades = np.log10(self.unit_k / self.path.cold_reading_k)
        bend = decades - slope["hot"] * np.log10(self.path.hot_reading_k / self.path.cold_reading_k)
        # A transmission is the mean of two traces; its error here acts on both directions.
        trace = np.concatenate([load, mismatch, loss * 0.7, pair("receiver")]) * z.vna_trace
        errors = [
            ErrorTerm(terms.ENR, "level", slope["enr"][None] * z.enr_db * PER_DB),
            ErrorTerm(terms.AMBIENT, "common", slope["ambient"][None] * z.ambient_k),
            ErrorTerm(terms.RECEIVER, "local", calibration * z.receiver_cal_db * PER_DB),
            ErrorTerm(terms.RECEIVER, "level", whole * z.receiver_gain_db * PER_DB),
            ErrorTerm(terms.LINEARITY, "common", bend[None] * z.linearity_db * PER_DB),
            ErrorTerm(terms.FIXTURES, "ripple", mismatch * z.fixture_reflection),
            ErrorTerm(terms.FIXTURES, "level", loss * z.fixture_loss_db * PER_DB / 2),
            ErrorTerm(terms.FIXTURES, "ripple", load * z.load_reflection),
            ErrorTerm(terms.FIXTURES, "ripple", pair("receiver") * z.load_reflection),
            ErrorTerm(terms.FIXTURES, "local", trace),
            ErrorTerm(terms.SWITCH, "level", load * z.switch_reflection),
            ErrorTerm(
                terms.SWITCH,
                "common",
                self.by_state(slope["k1_21"][None]) * z.switch_loss_db * PER_DB / 2,
            ),
        ]
        if self.ratios_only:  # nothing is known of the gain at any frequency
            errors.append(ErrorTerm(terms.RECEIVER, "local", whole))
        to_s = Mat2(*(slope[n] - 1j * slope[n + "j"] for n in ("s11", "s12", "s21", "s22")))
        return Sensitivity(errors, to_s.array())

    def _slopes(self, c: Mat2) -> dict[str, FloatArray]:
        """Relative derivatives of the readings, from one batch in which each row moves one
        quantity. A name ending in j is the imaginary direction."""
        complex_names = ["state", "k1_11", "k1_22", "k1_21", "k2_11", "k2_21", "receiver"]
        complex_names += ["s11", "s12", "s21", "s22"]
        names = [*complex_names, *(n + "j" for n in complex_names), "enr", "ambient", "cold", "hot"]
        step = dict(zip(names, STEP * np.eye(len(names), len(names) + 1)[..., None], strict=True))
        d = step | {name: step[name] + 1j * step[name + "j"] for name in complex_names}
        p, k1, k2 = self.path, self.path.k1, self.path.k2
        through_1, through_2 = 1 + d["k1_21"], 1 + d["k2_21"]
        moved = replace(
            p,
            gamma_state=p.gamma_state + d["state"],
            k1=Mat2(
                k1.m11 + d["k1_11"], k1.m12 * through_1, k1.m21 * through_1, k1.m22 + d["k1_22"]
            ),
            k2=Mat2(k2.m11 + d["k2_11"], k2.m12 * through_2, k2.m21 * through_2, k2.m22),
            gamma_receiver=p.gamma_receiver + d["receiver"],
            hot_k=p.hot_k + (p.hot_k - T0) * d["enr"],
            ambient_k=p.ambient_k + d["ambient"],
            cold_reading_k=p.cold_reading_k * (1 + d["cold"]),
            hot_reading_k=p.hot_reading_k * (1 + d["hot"]),
        )
        s = self.s + Mat2(d["s11"], d["s12"], d["s21"], d["s22"])
        outer = self.mount.embed(s, p.ambient_k)
        response = moved.response(outer.s)
        c_outer = c if self.mount.is_empty else outer.added + outer.transfer.carry(c)
        readings = response.reading_k(T0 * (noise_factor(c_outer, response.gamma_source) - 1))
        return dict(zip(names, (readings[:-1] / readings[-1] - 1) / STEP, strict=True))


def _equations(path: PathRows, mount: MountAt, s: Mat2) -> dict[str, Any]:
    outer = mount.embed(s, path.ambient_k)
    r: Response = path.response(outer.s)
    z, t = forms.impedance(r.gamma_source), outer.transfer
    return {
        "gamma_source": forms.reflection((t.m12 + z * t.m22) / (t.m11 + z * t.m21)),
        "gain": r.gain,
        "source_k": r.source_k + T0 * (noise_factor(outer.added, r.gamma_source) - 1),
        "offset": r.offset,
        "design": noise_factor_terms(r.gamma_source, t),
    }


def power_rows(
    readings: Readings, sparams: SParams, path: NoisePath, setup: Setup, point: BiasPoint
) -> PowerObservations:
    freq_hz = readings.freq_hz
    rows = PathRows.of(path, freq_hz, readings.state, setup.ambient_at(point))
    if (dead := ~(rows.receiver_gain() > 0)).any():
        raise InputError(
            f"The receiver calibration's hot reading is not above its cold one at "
            f"{freq_hz[dead][0] / 1e9:.6g} GHz. Check that the columns are not swapped and that "
            "the noise source was driven, then calibrate again."
        )
    mount, s = setup.mount.at(freq_hz), sparams.at(freq_hz).matrix
    equations = _equations(rows, mount, s)
    measured = kelvin(readings.power_db - (0 if readings.drift_db is None else readings.drift_db))
    if readings.ratios_only:
        measured = _rescaled(measured, freq_hz, rows.is_hot, equations)
    scatter_db = np.full(len(freq_hz), setup.errors.reading_db)
    if readings.scatter_db is not None:
        scatter_db = np.where(readings.scatter_db > 0, readings.scatter_db, scatter_db)
    return PowerObservations(
        freq_hz=freq_hz,
        state=readings.state,
        measured_k=measured,
        scatter=scatter_db * PER_DB,
        sizes=setup.errors,
        path=rows,
        mount=mount,
        s=s,
        ratios_only=readings.ratios_only,
        **equations,
    )


def _rescaled(
    measured: FloatArray, freq_hz: FloatArray, hot: NDArray[np.bool_], equations: dict[str, Any]
) -> FloatArray:
    """Y factors as powers, scaled so that hot less cold is what the S-parameters predict."""
    index = np.unique(freq_hz, return_inverse=True)[1]

    def rise(values: FloatArray) -> FloatArray:
        means = [np.bincount(index, values * on) / np.bincount(index, on) for on in (hot, ~hot)]
        return means[0] - means[1]

    with np.errstate(invalid="ignore", divide="ignore"):
        scale = rise(equations["gain"] * equations["source_k"] + equations["offset"]) / rise(
            measured
        )
    usable = np.isfinite(scale) & (scale > 0)
    if not usable.any():
        raise InputError("No Y factor is above 1. Check that the noise source was driven.")
    return measured * np.where(usable, scale, np.median(scale[usable]))[index]
