"""What an extraction returns. Everything refers to the mounting planes and 50 ohm."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import NDArray

from labnoise.measurement import Bias
from labnoise.notices import code_of, is_doubtful
from labnoise.twoport import T0, ComplexArray, FloatArray, Mat2, NoiseParams, SParams, gains

if TYPE_CHECKING:
    import skrf

Verdict = Literal["ok", "doubtful", "failed"]


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """Standard uncertainties at each noise frequency."""

    nfmin_db: FloatArray
    gamma_opt_re: FloatArray
    gamma_opt_im: FloatArray
    rn_ohm: FloatArray
    gamma_opt_correlation: FloatArray  # between the real and imaginary parts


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


@dataclass(frozen=True, eq=False)
class Series:
    label: str
    x: FloatArray
    y: FloatArray
    style: Literal["line", "points"] = "line"


@dataclass(frozen=True, eq=False)
class Plot:
    """A method's own diagnostic, described as data so that the report can draw it."""

    title: str
    x_label: str
    y_label: str
    series: tuple[Series, ...]
    of_circuit: bool = False  # about the small-signal circuit rather than the noise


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
        """M = (Fmin - 1) / (1 - 1 / Ga) with the source at Gamma-opt, as a ratio (not in dB)."""
        if self.noise is None:
            return None
        gain_db = np.nan if self.associated_gain_db is None else self.associated_gain_db
        return gains.noise_measure(self.noise.fmin, 10 ** (gain_db / 10))

    def _of_sparams(self, figure: Callable[[Mat2], FloatArray]) -> FloatArray | None:
        if self.noise is None:
            return None
        if self.sparams is None:
            return np.full(len(self.noise.freq_hz), np.nan)
        with np.errstate(all="ignore"):
            return figure(Mat2.of(self.sparams.at_or_nan(self.noise.freq_hz)))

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
