"""What an extraction returns. Everything refers to the mounting planes and 50 ohm."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import NDArray

from labnoise.measurement import Bias
from labnoise.twoport import ComplexArray, FloatArray, NoiseParams, SParams

if TYPE_CHECKING:
    import skrf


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
