"""What an extraction returns. Everything refers to the mounting planes and 50 ohm."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import NDArray

from labnoise.errors import InputError
from labnoise.measurement import Bias
from labnoise.notices import code_of, is_doubtful
from labnoise.plotting import plot_noise
from labnoise.reprs import Columns, describe_band, short_repr
from labnoise.twoport import T0, ComplexArray, FloatArray, Mat2, NoiseParams, SParams, gains
from labnoise.twoport.circles import min_noise_measure
from labnoise.twoport.design import Design, design
from labnoise.twoport.sparams import within

if TYPE_CHECKING:
    import skrf

Verdict = Literal["ok", "doubtful", "failed"]

_MOST_GAIN_DB = 200  # beyond any amplifier
_FURTHER_COLUMNS = (
    "associated_gain_db",
    "associated_gain_db_u",
    "tmin_k",
    "tmin_k_u",
    "stability_k",
    "stability_mu",
    "max_gain_db",
    "noise_measure",
)


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """Standard uncertainties at each noise frequency."""

    nfmin_db: FloatArray
    gamma_opt_re: FloatArray
    gamma_opt_im: FloatArray
    rn_ohm: FloatArray
    gamma_opt_correlation: FloatArray  # between the real and imaginary parts

    __repr__ = short_repr


@dataclass(frozen=True, eq=False)
class NoiseWaves:
    """Noise waves in kelvin at each noise frequency, with their standard uncertainties.

    `labnoise.twoport.waves` defines them. `t_const_k` is NaN if the readings were switched.
    """

    t_unc_k: FloatArray
    t_cos_k: FloatArray
    t_sin_k: FloatArray
    t_const_k: FloatArray
    t_unc_k_u: FloatArray
    t_cos_k_u: FloatArray
    t_sin_k_u: FloatArray
    t_const_k_u: FloatArray

    __repr__ = short_repr

    def labelled(self) -> dict[str, tuple[FloatArray, FloatArray]]:
        """Each wave with its uncertainty, under its usual symbol."""
        return {
            "Tunc": (self.t_unc_k, self.t_unc_k_u),
            "Tcos": (self.t_cos_k, self.t_cos_k_u),
            "Tsin": (self.t_sin_k, self.t_sin_k_u),
            "Tconst": (self.t_const_k, self.t_const_k_u),
        }


@dataclass(frozen=True)
class BenchEstimate:
    """A bench error as the readings show it, in the unit of its key in ErrorSizes."""

    value: float
    u: float
    log_odds_gross: float


@dataclass(frozen=True, eq=False)
class Residuals:
    """Measured against modelled, one row per reading."""

    quantity: Literal["power", "noise figure"]
    freq_hz: FloatArray
    state: NDArray[np.str_]
    gamma_source: ComplexArray
    measured_db: FloatArray
    modelled_db: FloatArray
    rejected: NDArray[np.bool_]

    __repr__ = short_repr


@dataclass(frozen=True, eq=False)
class Series:
    label: str
    x: FloatArray
    y: FloatArray
    style: Literal["line", "points"] = "line"

    __repr__ = short_repr


@dataclass(frozen=True, eq=False)
class Plot:
    """A method's own diagnostic, described as data so that the report can draw it."""

    title: str
    x_label: str
    y_label: str
    series: tuple[Series, ...]
    of_circuit: bool = False  # about the small-signal circuit rather than the noise

    __repr__ = short_repr


@dataclass(frozen=True, eq=False)
class PointResult:
    """One bias. If it could not be extracted, `failure` says why and the rest is empty.

    `sparams` is what gets exported; `measured_s` and `model_s` share the measured grid.
    `intrinsic_noise` is the hybrid correlation matrix of (e_gs, i_ds) over 4kT0, shaped
    (noise frequency, 2, 2), which with `elements` at `temperature_k` gives `noise`.
    `budget` splits `uncertainty` by source. `details` holds plain JSON values.
    `method` is the one that gave this result; it is empty in results stored without it.

    The properties from `tmin_k` on have one value per noise frequency, NaN where there is no
    answer. They are None for a result with no noise parameters.
    """

    name: str = ""
    bias: Bias = field(default_factory=Bias)
    elements: Mapping[str, float] = field(default_factory=dict)
    elements_u: Mapping[str, float] = field(default_factory=dict)
    s_error_pct: float | None = None
    sparams: SParams | None = None
    measured_s: SParams | None = None
    model_s: SParams | None = None
    noise: NoiseParams | None = None
    uncertainty: Uncertainty | None = None
    budget: Mapping[str, Uncertainty] = field(default_factory=dict)
    associated_gain_db: FloatArray | None = None
    associated_gain_db_u: FloatArray | None = None
    extrapolated: NDArray[np.bool_] | None = None  # per noise frequency
    intrinsic_noise: ComplexArray | None = None
    temperature_k: float | None = None
    residuals: Residuals | None = None
    plots: tuple[Plot, ...] = ()
    details: Mapping[str, Any] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    failure: str | None = None
    method: str = ""
    simulated: bool = False
    noise_waves: NoiseWaves | None = None
    bench_errors: Mapping[str, BenchEstimate] = field(default_factory=dict)
    correlation: float | None = None  # of a FET's gate and drain sources, which f50 can be given
    correlation_u: float | None = None

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A pickle from release 0.1 has no `bench_errors`."""
        vars(self).update({"bench_errors": {}, **state})

    def __repr__(self) -> str:
        facts = ["SIMULATED" * self.simulated, self._label(), self.method, self.verdict]
        if self.failure is not None:
            facts.append(self.failure)
        elif self.noise is not None:
            facts.append(f"frequencies {describe_band(self.noise.freq_hz)}")
            nfmin_db = self.noise.nfmin_db[np.isfinite(self.noise.nfmin_db)]
            if len(nfmin_db):
                facts.append(f"NFmin {nfmin_db.min():.3g} to {nfmin_db.max():.3g} dB")
        if self.warnings:
            facts.append(f"warnings: {', '.join(dict.fromkeys(self.warning_codes))}")
        return f"<PointResult: {'; '.join(filter(None, facts))}>"

    def _label(self) -> str:
        """The point's name, or else its measured voltages."""
        volts = {"Vgs": self.bias.vgs_v, "Vds": self.bias.vds_v}
        return self.name or ", ".join(f"{n} {v:.3g} V" for n, v in volts.items() if v is not None)

    @property
    def warning_codes(self) -> tuple[str, ...]:
        """The stable code of each of `warnings`. docs/warnings.md explains them."""
        return tuple(code_of(warning) for warning in self.warnings)

    @property
    def verdict(self) -> Verdict:
        """Whether to use this result.

        "failed": it holds nothing usable. "doubtful": a warning gives a reason why the error
        bars may not hold. "ok": no such reason is known, though there may be other warnings.
        """
        if self.noise is not None:
            has_answer = bool(self.noise.physical().any())
            if self.noise_waves is not None and np.isnan(self.noise_waves.t_const_k).all():
                has_answer = bool(np.isfinite(self.noise_waves.t_unc_k).any())
        else:
            has_answer = bool(self.elements)
        if self.failure is not None or not has_answer:
            return "failed"
        return "doubtful" if any(map(is_doubtful, self.warnings)) else "ok"

    @property
    def tmin_k(self) -> FloatArray | None:
        """The minimum noise temperature, T0 (Fmin - 1)."""
        return None if self.noise is None else T0 * (self.noise.fmin - 1)

    @property
    def tmin_k_u(self) -> FloatArray | None:
        """The standard uncertainty of `tmin_k`: T0 Fmin (ln 10 / 10) u(NFmin)."""
        if self.noise is None:
            return None
        nfmin_db_u = np.nan if self.uncertainty is None else self.uncertainty.nfmin_db
        return T0 * self.noise.fmin * np.log(10) / 10 * nfmin_db_u

    @property
    def stability_k(self) -> FloatArray | None:
        """Rollett's K."""
        return self._of_sparams(gains.stability_k)

    @property
    def stability_mu(self) -> FloatArray | None:
        """Edwards and Sinsky's mu: above 1, no passive source or load causes oscillation."""
        return self._of_sparams(gains.stability_mu)

    @property
    def max_gain_db(self) -> FloatArray | None:
        """The maximum available gain where mu > 1, and the maximum stable gain elsewhere."""
        return self._of_sparams(lambda s: 10 * np.log10(gains.max_gain(s)))

    @property
    def noise_measure(self) -> FloatArray | None:
        """The minimum of M = (F - 1) / (1 - 1 / Ga) over all sources, as a ratio (not in dB)."""
        noise = self.noise
        return None if noise is None else self._of_sparams(lambda s: min_noise_measure(s, noise))

    def _of_sparams(self, figure: Callable[[Mat2], FloatArray]) -> FloatArray | None:
        if self.noise is None:
            return None
        with np.errstate(all="ignore"):
            return figure(self._s_at(self.noise.freq_hz))

    def _s_at(self, freq_hz: FloatArray) -> Mat2:
        if self.sparams is None or self.sparams.ports != 2:
            return Mat2.of(np.full((len(freq_hz), 2, 2), complex(np.nan, np.nan)))
        return Mat2.of(self.sparams.at_or_nan(freq_hz))

    def two_port_at(self, freq_hz: float) -> tuple[Mat2, NoiseParams]:
        """S and the noise parameters at one frequency, in arrays shaped (1,). NaN is unknown."""
        at_hz = np.array([float(freq_hz)])
        unknown = np.array([np.nan])
        noise = self.noise or NoiseParams(at_hz, unknown, unknown + 0j, unknown)
        return self._s_at(at_hz), noise.row_at(freq_hz)

    def design(self, freq_hz: float, gain_db: float | None = None) -> Design:
        """The figures for an amplifier's design, at any frequency in the band.

        Its `stable_match` is the quietest stable one with at least `gain_db` of gain.
        """
        if self.sparams is None or self.sparams.ports != 2:
            reason = self.failure or "This result does not have them."
            raise InputError(f"The design figures need all four S-parameters. {reason}")
        if not within(np.array([freq_hz]), self.sparams.freq_hz).all():
            low, high = self.sparams.freq_hz[[0, -1]] / 1e9
            raise InputError(
                f"{freq_hz / 1e9:.6g} GHz is outside the S-parameters' band, "
                f"{low:.6g} to {high:.6g} GHz. Choose a frequency inside it."
            )
        if gain_db is not None and not abs(gain_db) <= _MOST_GAIN_DB:
            raise InputError(f"The wanted gain is in dB, and must lie within ±{_MOST_GAIN_DB}.")
        return design(*self.two_port_at(freq_hz), gain_db)

    def to_table(self) -> dict[str, NDArray[Any]]:
        """Columns by name, with a row per noise frequency. `pandas.DataFrame` takes them.

        The names are those of results.json. Without noise parameters there are no columns.
        """
        if self.noise is None:
            return {}
        unknown = np.full(len(self.noise.freq_hz), np.nan)
        gamma_opt = self.noise.gamma_opt
        gamma_opt = np.where(np.isfinite(gamma_opt), gamma_opt, complex(np.nan, np.nan))
        parameters = {
            "nfmin_db": self.noise.nfmin_db,
            "gamma_opt_re": gamma_opt.real,
            "gamma_opt_im": gamma_opt.imag,
            "rn_ohm": self.noise.rn_ohm,
        }
        table: dict[str, NDArray[Any]] = {"freq_hz": self.noise.freq_hz}
        for name, values in parameters.items():
            table[name] = values
            table[f"{name}_u"] = getattr(self.uncertainty, name, unknown)
        table["gamma_opt_correlation"] = getattr(self.uncertainty, "gamma_opt_correlation", unknown)
        for name in _FURTHER_COLUMNS:
            column = getattr(self, name)
            table[name] = unknown if column is None else column
        if self.noise_waves is not None:
            table |= vars(self.noise_waves)
        measured = np.zeros(len(unknown), bool)
        table["extrapolated"] = measured if self.extrapolated is None else self.extrapolated
        return Columns(table)

    def plot(self, figure: Any = None) -> Any:
        """Draw the noise parameters and the gain, and return the matplotlib figure.

        Give the `figure` of an earlier call to draw over it.
        """
        curves = [] if self.noise is None else [(self._label() or self.method, self.to_table())]
        title = ["SIMULATED" * self.simulated, self._label(), self.method, self.verdict]
        return plot_noise(curves, ", ".join(filter(None, title)), figure)

    def to_network(self) -> skrf.Network:
        """This point as a scikit-rf Network, with the noise rows that have an answer."""
        import skrf

        if self.sparams is None:
            raise ValueError(f"This point has no S-parameters: {self.failure}")
        frequency = skrf.Frequency.from_f(self.sparams.freq_hz, unit="Hz")
        network = skrf.Network(frequency=frequency, s=self.sparams.s, name=self.name or None)
        if self.noise is not None and (known := np.isfinite(self.noise.nfmin_db)).any():
            network.set_noise_a(
                skrf.Frequency.from_f(self.noise.freq_hz[known], unit="Hz"),
                nfmin_db=self.noise.nfmin_db[known],
                gamma_opt=self.noise.gamma_opt[known],
                rn=self.noise.rn_ohm[known],
            )
        return network


@dataclass(frozen=True, eq=False)
class Results:
    """One method applied to every bias of a measurement, in the measurement's order."""

    method: str
    points: Sequence[PointResult]
    device: str = "device"
    simulated: bool = False
    options: Mapping[str, Any] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    input_files: tuple[Path, ...] = ()  # the measurement's; an export never overwrites them

    @property
    def warning_codes(self) -> tuple[str, ...]:
        """The stable code of each of `warnings`."""
        return tuple(code_of(warning) for warning in self.warnings)

    def __repr__(self) -> str:
        # A stored run's points load one by one when asked for, so none is looked at here.
        count = len(self.points)
        return f"<Results: {self._title()}, {count} {'bias' if count == 1 else 'biases'}>"

    def _title(self) -> str:
        return f"{'SIMULATED ' * self.simulated}{self.device} by {self.method}"

    def to_table(self) -> dict[str, NDArray[Any]]:
        """Columns by name, with a row per bias and noise frequency. `pandas.DataFrame` takes them.

        `point` counts the biases from 1. A bias with no noise parameters has one row, so that a
        failure stays in view. What is unknown is NaN.
        """
        tables = []
        for number, point in enumerate(self.points, 1):
            labels = {
                "point": number,
                "name": point.name,
                "simulated": self.simulated,
                "verdict": point.verdict,
                **{name: np.nan if v is None else v for name, v in asdict(point.bias).items()},
            }
            columns = point.to_table()
            rows = len(columns["freq_hz"]) if columns else 1
            tables.append({name: np.full(rows, value) for name, value in labels.items()} | columns)

        def column(table: Mapping[str, NDArray[Any]], name: str) -> NDArray[Any]:
            filler = False if name == "extrapolated" else np.nan
            return table[name] if name in table else np.full(len(table["point"]), filler)

        names = dict.fromkeys(name for table in tables for name in table)
        return Columns({name: np.concatenate([column(t, name) for t in tables]) for name in names})

    def plot(self, figure: Any = None) -> Any:
        """As `PointResult.plot`, with a curve for each bias that has noise parameters."""
        curves = [
            (f"{point._label() or f'bias {number}'} ({point.verdict})", point.to_table())
            for number, point in enumerate(self.points, 1)
            if point.noise is not None
        ]
        return plot_noise(curves, self._title(), figure)
