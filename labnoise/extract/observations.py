"""Readings as equations that are linear in the device's chain correlation matrix.

    measured_k = gain * (source_k + T0 * design @ c) + offset

with c = (C11, C22, Re C12, Im C12) at the mounting planes. Output powers and noise figures
both take this form, so every method can use either.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Collection
from dataclasses import dataclass, field, fields, replace
from typing import Any, ClassVar, Literal, TypeVar

import numpy as np
from numpy.typing import NDArray

from labnoise.calibration.mount import MountAt
from labnoise.calibration.noise_path import PathRows, Response, decibels, kelvin
from labnoise.errors import InputError
from labnoise.extract import error_terms as terms
from labnoise.extract.error_terms import PER_DB, ErrorTerm
from labnoise.extract.setup import Setup
from labnoise.measurement import BiasPoint, ErrorSizes, NoiseFigures, NoisePath, Readings
from labnoise.results import Residuals
from labnoise.twoport import T0, ComplexArray, FloatArray, Mat2, SParams, forms
from labnoise.twoport.matrix import IDENTITY
from labnoise.twoport.noise import noise_factor

_STEP = 1e-6
_Table = TypeVar("_Table", Readings, NoiseFigures)


def as_terms(c: Mat2) -> FloatArray:
    """(C11, C22, Re C12, Im C12) along a new last axis."""
    out = np.empty((*np.broadcast(*c.entries).shape, 4))
    out[..., 0], out[..., 1] = np.real(c.m11), np.real(c.m22)
    out[..., 2], out[..., 3] = np.real(c.m12), np.imag(c.m12)
    return out


def as_matrix(c: FloatArray) -> Mat2:
    return Mat2.hermitian(c[..., 0], c[..., 1], c[..., 2] + 1j * c[..., 3])


def _design(gamma_source: Any, transfer: Mat2 = IDENTITY) -> FloatArray:
    z = forms.impedance(gamma_source)
    a, b = transfer.m11 + z * transfer.m21, transfer.m12 + z * transfer.m22
    rows = as_terms(Mat2.hermitian(abs(a) ** 2, abs(b) ** 2, 2 * np.conj(a) * b))
    return rows / z.real[..., None]


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """The bench's errors, and `to_s` (row, 2, 2): a change dS of the device's S-parameters
    changes a modelled reading by the fraction Re sum(to_s * dS). None if it has no effect."""

    errors: list[ErrorTerm]
    to_s: ComplexArray | None = None


@dataclass(frozen=True, eq=False)
class Observations(ABC):
    """One row per reading. `scatter` is each reading's relative standard deviation."""

    quantity: ClassVar[Literal["power", "noise figure"]]

    freq_hz: FloatArray
    state: NDArray[np.str_]
    gamma_source: ComplexArray
    measured_k: FloatArray
    scatter: FloatArray
    gain: FloatArray
    source_k: FloatArray
    offset: FloatArray
    design: FloatArray
    sizes: ErrorSizes
    expected_k: FloatArray | None = field(default=None, kw_only=True)

    @property
    def unit_k(self) -> FloatArray:
        """What relative errors are relative to."""
        return self.measured_k if self.expected_k is None else self.expected_k

    def expecting(self, c: FloatArray) -> Observations:
        """These rows, with errors relative to a rough model's readings.

        Relative to the readings themselves, a shared error such as the ENR's would favour low
        answers, which shrink the scatter (Peelle's puzzle).
        """
        bounds = self.measured_k / 10, self.measured_k * 10
        return replace(self, expected_k=np.clip(self.modelled_k(c), *bounds))

    @property
    def per_term(self) -> FloatArray:
        """The relative change (row, 4) of each reading per unit of each chain term."""
        return self.design * (T0 * self.gain / self.unit_k)[:, None]

    def modelled_k(self, c: FloatArray) -> FloatArray:
        """The readings that chain terms c, one set per row, would give."""
        return self.gain * (self.source_k + T0 * (self.design * c).sum(-1)) + self.offset

    @abstractmethod
    def sensitivity(self, c: FloatArray) -> Sensitivity:
        """How errors move the readings of a device whose chain terms are near c."""

    def with_device(self, s: Mat2) -> Observations:
        """The same readings, of a device with these S-parameters at each row."""
        return self

    def residuals(self, modelled_k: FloatArray, rejected: NDArray[np.bool_]) -> Residuals:
        with np.errstate(invalid="ignore"):
            measured, modelled = decibels(self.measured_k), decibels(modelled_k)
        return Residuals(
            self.quantity, self.freq_hz, self.state, self.gamma_source, measured, modelled, rejected
        )

    def _by_state(self, effect: FloatArray) -> FloatArray:
        """Split errors into one for each source state."""
        member = self.state == np.unique(self.state)[:, None]
        return (member[:, None] * effect).reshape(-1, len(self.state))


@dataclass(frozen=True, eq=False)
class FigureObservations(Observations):
    """Noise figures, taken to come from a Y-factor measurement on a bench like ours."""

    quantity = "noise figure"

    def sensitivity(self, c: FloatArray) -> Sensitivity:
        sizes, modelled = self.sizes, self.modelled_k(c)
        moved = self.gamma_source + _STEP * np.array([[1], [1j]])
        to_gamma = (T0 * noise_factor(as_matrix(c), moved) / modelled - 1) / _STEP
        level = np.full((1, len(modelled)), PER_DB)
        return Sensitivity(
            [
                ErrorTerm(terms.ENR, "level", level * sizes.enr_db),
                ErrorTerm(terms.AMBIENT, "common", sizes.ambient_k / modelled[None]),
                ErrorTerm(terms.LINEARITY, "common", level * sizes.linearity_db),
                ErrorTerm(terms.FIXTURES, "level", level * sizes.fixture_loss_db),
                ErrorTerm(terms.FIXTURES, "ripple", to_gamma * sizes.fixture_reflection),
                ErrorTerm(
                    terms.FIXTURES, "ripple", self._by_state(to_gamma) * sizes.load_reflection
                ),
            ]
        )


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

        load = self._by_state(pair("state"))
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
                self._by_state(slope["k1_21"][None]) * z.switch_loss_db * PER_DB / 2,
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
        step = dict(zip(names, _STEP * np.eye(len(names), len(names) + 1)[..., None], strict=True))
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
        return dict(zip(names, (readings[:-1] / readings[-1] - 1) / _STEP, strict=True))


def _equations(path: PathRows, mount: MountAt, s: Mat2) -> dict[str, Any]:
    outer = mount.embed(s, path.ambient_k)
    r: Response = path.response(outer.s)
    z, t = forms.impedance(r.gamma_source), outer.transfer
    return {
        "gamma_source": forms.reflection((t.m12 + z * t.m22) / (t.m11 + z * t.m21)),
        "gain": r.gain,
        "source_k": r.source_k + T0 * (noise_factor(outer.added, r.gamma_source) - 1),
        "offset": r.offset,
        "design": _design(r.gamma_source, t),
    }


def observe(
    point: BiasPoint,
    setup: Setup,
    sparams: SParams | None = None,
    states: Collection[str] | None = None,
) -> Observations:
    """A point's output powers or, if it has none, its noise figures.

    `sparams` are the device's at the mounting planes, by default as measured. `states` keeps
    only the powers read with those source states.
    """
    if point.readings is not None and setup.path is not None:
        readings = point.readings
        keep = np.isfinite(readings.power_db)
        if states is not None:
            keep &= np.isin(readings.state, list(states))
        if keep.any() and point.sparams is not None:
            sparams = sparams or setup.mount.strip(point.sparams)
            readings = readings if keep.all() else select(readings, keep)
            path = setup.path.on_range(point.receiver_range)
            return _powers(readings, sparams, path, setup, point)
    if point.noise_figures is not None and np.isfinite(point.noise_figures.nf_db).any():
        figures = point.noise_figures
        return _figures(select(figures, np.isfinite(figures.nf_db)), setup.errors)
    raise no_readings()


def no_readings() -> InputError:
    return InputError(
        "There are no noise readings to extract from. This method needs a run, or a manifest "
        "with [readings] or [noise_figure]; for S-parameters alone use --method small-signal."
    )


def select(table: _Table, keep: NDArray[np.bool_]) -> _Table:
    """Some rows of a table."""
    columns = {column.name: getattr(table, column.name) for column in fields(table)}
    kept: dict[str, Any] = {k: v[keep] for k, v in columns.items() if isinstance(v, np.ndarray)}
    return replace(table, **kept)


def _figures(figures: NoiseFigures, sizes: ErrorSizes) -> FigureObservations:
    gamma, ones = np.asarray(figures.gamma_source, complex), np.ones(len(figures.freq_hz))
    if (abs(gamma) >= 1).any():
        raise InputError("A noise figure's source reflection is 1 or more; it must be passive.")
    return FigureObservations(
        figures.freq_hz,
        np.full(len(ones), "source") if figures.state is None else figures.state,
        gamma,
        kelvin(figures.nf_db),
        ones * sizes.noise_figure_db * PER_DB,
        ones,
        ones * T0,
        ones * 0,
        _design(gamma),
        sizes,
    )


def _powers(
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
