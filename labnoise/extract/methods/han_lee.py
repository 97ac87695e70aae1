"""Han and Lee's method: a FET's noise sources and their correlation from three straight lines.

The core of the FET is Cgs in series with Ri, and gm with its delay tau; Cgd and the parasitics are
removed first. It has a noise voltage e in series with Ri and a noise current i at the drain:

    gate_ohm       = <e^2> / 4kT0
    drain_siemens  = <i^2> / 4kT0
    <e i*>         = rho exp(+j w tau) sqrt(<e^2> <i^2>)

With wT = gm / Cgs and r^2 = <e^2> / <i^2> (in ohm^2), the core's noise conductance Gn and its
optimum source Ropt + j Xopt lie exactly on three lines through the origin:

    y                 slope                 x                 the paper's equation
    Gn              = drain_siemens       * (w / wT)^2        (3)
    Xopt            = (1 + gm rho r)      * 1 / (w Cgs)       (5)
    Ropt^2 - Ri^2   = (1 - rho^2) r^2     * (wT / w)^2        (6)

The three slopes give the three unknowns. The intercepts and the scatter show how far to trust them.

J.-H. Han and K. Lee, "A systematic extraction method for noise sources and correlation
coefficient in MESFET", KAIST, Taejon. Its text says that (3) normalises the drain's noise current;
it is the equivalent input current.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from labnoise.devices.fet import noise_models
from labnoise.devices.fet.circuit import Circuit
from labnoise.errors import ExtractionError
from labnoise.extract.circuit.fit import CircuitFit
from labnoise.extract.noise.intrinsic import KnownNoise, for_json
from labnoise.extract.noise.known_misfit import comparison_plots, rms_misfit
from labnoise.extract.noise.known_trials import Trials
from labnoise.extract.setup import Setup
from labnoise.measurement import BiasPoint
from labnoise.notices.classic_methods import CORRELATION_AT_LIMIT, LINE_FALLS, POOR_LINE
from labnoise.results import Plot, PointResult, Series
from labnoise.twoport import FloatArray, Mat2
from labnoise.twoport.noise import currents_to_chain

FEWEST_ROWS = 3  # two fix a line, and a third shows its scatter

# A line is poor beyond these fractions of its rms height. The paper gives no limits: judgement.
LARGEST_INTERCEPT = 0.1
LARGEST_SCATTER = 0.15
COVERAGE_FACTOR = 2.0  # a negative slope within this many standard uncertainties may be zero
# Of each regression's slope, and of its intercept.
_UNITS = {"Gn": ("S", "S"), "Xopt": ("", "ohm"), "Ropt": ("ohm²", "ohm²")}


def han_lee(known: KnownNoise, fit: CircuitFit, point: BiasPoint, setup: Setup) -> PointResult:
    """The noise parameters of the delayed correlation, compared with a real one and with none."""
    # 1. Remove the parasitics and their noise.
    trials = Trials(known, fit, setup.device_temperature_at(point), setup.errors)
    if len(np.unique(trials.freq_hz)) < FEWEST_ROWS:
        raise ExtractionError("Han and Lee's lines need noise parameters at three frequencies.")
    circuit = cast(Circuit, trials.circuit)

    # 2. Fit the three lines, and solve their slopes for the sources (section III).
    lines = _three_lines(trials)
    drain_s, ropt_slope, warnings = _rising_slopes(trials, lines["Gn"].slope, lines["Ropt"].slope)
    gate_ohm, rho = sources_from_slopes(
        drain_s, lines["Xopt"].slope, ropt_slope, circuit.elements["gm"]
    )

    # 3. Compare three kinds of correlation with the known noise parameters (section IV).
    with np.errstate(invalid="ignore"):
        models = {
            "delayed": noise_models.hybrid(circuit, gate_ohm, drain_s, rho, delayed=True),
            "real": noise_models.hybrid(circuit, gate_ohm, drain_s, rho),
            "zero": noise_models.hybrid(circuit, ropt_slope * drain_s, drain_s),
        }
        values = {name: trials.values(sources)[0] for name, sources in models.items()}
        result = trials.result(models["delayed"])

    details = {
        **trials.stated(gate_ohm=gate_ohm, drain_siemens=drain_s, rho=rho),
        "unphysical_freq_hz": trials.freq_hz[~trials.physical].tolist(),
        "regressions": {name: line.describe(name, trials) for name, line in lines.items()},
        "misfit_by_correlation": {name: rms_misfit(v, trials.given) for name, v in values.items()},
    }
    labelled = {f"{name} correlation": v for name, v in values.items()}
    plots = [line.plot(name, trials.physical) for name, line in lines.items()]
    return replace(
        result,
        plots=(*plots, *comparison_plots(trials.freq_hz, labelled, trials.given)),
        details={"han_lee": details},
        warnings=(*warnings, *_poor_lines(lines), *result.warnings),
    )


def sources_from_slopes(gn: Any, xopt: Any, ropt: Any, gm: Any) -> tuple[Any, Any]:
    """`gate_ohm` and `rho` from the slopes of the three lines (Table 1), in SI units.

        rho r = (xopt - 1) / gm,    r^2 = ropt + (rho r)^2,    gate_ohm = r^2 gn

    An Xopt slope of 1 is Pospieszalski's model, with no correlation. The paper's FET has 1.2:

    >>> gate_ohm, rho = sources_from_slopes(gn=0.04, xopt=1.2, ropt=84.0, gm=0.05)
    >>> round(gate_ohm, 6), round(rho, 6)
    (4.0, 0.4)
    """
    rho_r = (xopt - 1) / gm
    r_squared = ropt + rho_r**2
    return r_squared * gn, rho_r / r_squared**0.5


def _three_lines(trials: Trials) -> dict[str, _Line]:
    elements = trials.circuit.elements
    c = core_chain(cast(Circuit, trials.circuit), trials.sources)
    g_n = c.m22
    x_opt = -c.m12.imag / g_n
    r_opt_squared = c.m11 / g_n - x_opt**2
    w_cgs = 2 * np.pi * trials.freq_hz * elements["Cgs"]
    over_ft_squared = (w_cgs / elements["gm"]) ** 2  # (w / wT)^2
    return {
        "Gn": _Line.fit("(f / fT)²", over_ft_squared, "Gn (S)", g_n),
        "Xopt": _Line.fit("1 / ωCgs (ohm)", 1 / w_cgs, "Xopt (ohm)", x_opt),
        "Ropt": _Line.fit(
            "(fT / f)²",
            1 / over_ft_squared,
            "Ropt² - Ri² (ohm²)",
            r_opt_squared - elements["Ri"] ** 2,
        ),
    }


def _rising_slopes(
    trials: Trials, gn: FloatArray, ropt: FloatArray
) -> tuple[FloatArray, FloatArray, list[str]]:
    """The slopes of the two lines that no physical sources can make fall; NaN if one does."""
    if gn[0, 0] > 0 and ropt[0, 0] > 0:
        return gn, ropt, []
    if gn[0, 0] > 0 and ropt[0, 0] > -COVERAGE_FACTOR * trials.uncertainty(ropt)[0]:
        warning = CORRELATION_AT_LIMIT(
            "The Ropt line falls, though by less than two uncertainties. It is taken as flat, "
            "which puts the correlation at its limit of 1."
        )
        return gn, ropt - ropt[0], [warning]  # the other trials keep their differences
    warning = LINE_FALLS(
        "No result: the Gn or the Ropt line falls, which no physical sources can cause. "
        "Check the circuit and the noise parameters, or try the temperatures method."
    )
    return gn * np.nan, ropt * np.nan, [warning]


def _poor_lines(lines: dict[str, _Line]) -> list[str]:
    """Each line should be straight, and pass through the origin."""
    warnings: list[str] = []
    for name, line in lines.items():
        intercept = abs(line.intercept[0, 0]) / line.height
        scatter = line.scatter / line.height
        if intercept > LARGEST_INTERCEPT or scatter > LARGEST_SCATTER:
            text = (
                f"The {name} line is doubtful: it misses the origin by {100 * intercept:.0f} % of "
                f"its height, and its points scatter by {100 * scatter:.0f} %."
            )
            warnings.append(POOR_LINE(text))
    return warnings


@dataclass(frozen=True, eq=False)
class _Line:
    """A regression in each trial: `x` and `y` are (trial, frequency), the rest (trial, 1)."""

    x_label: str
    y_label: str
    x: FloatArray
    y: FloatArray
    slope: FloatArray
    intercept: FloatArray

    @classmethod
    def fit(cls, x_label: str, x: FloatArray, y_label: str, y: FloatArray) -> _Line:
        """Weighted by 1 / x^2: errors grow with x, and one end would otherwise set the line."""
        weight = x**-2 / (x**-2).sum(1, keepdims=True)

        def mean(values: FloatArray) -> FloatArray:
            return (weight * values).sum(1, keepdims=True)

        slope = mean((x - mean(x)) * y) / mean((x - mean(x)) ** 2)
        return cls(x_label, y_label, x, y, slope, mean(y) - slope * mean(x))

    @property
    def height(self) -> float:
        """The rms of y."""
        return float(np.sqrt(np.mean(self.y[0] ** 2)))

    @property
    def scatter(self) -> float:
        """The standard deviation of the points about the line."""
        residual = (self.y - self.slope * self.x - self.intercept)[0]
        return float(np.sqrt((residual**2).sum() / (len(residual) - 2)))

    def describe(self, name: str, trials: Trials) -> dict[str, Any]:
        return {
            **trials.stated(slope=self.slope, intercept=self.intercept),
            "scatter": for_json(self.scatter),
            "scatter_pct": for_json(100 * self.scatter / self.height),
            "slope_unit": _UNITS[name][0],
            "intercept_and_scatter_unit": _UNITS[name][1],
        }

    def plot(self, name: str, physical: NDArray[np.bool_]) -> Plot:
        x = self.x[0]
        y = self.y[0]
        slope = self.slope[0, 0]
        intercept = self.intercept[0, 0]
        ends = np.array([0, x.max()])
        slope_unit, unit = _UNITS[name]
        label = f"slope {f'{slope:.4g} {slope_unit}'.strip()}, intercept {intercept:.3g} {unit}"
        series = (
            Series("de-embedded", x[physical], y[physical], "points"),
            Series(label, ends, intercept + slope * ends),
            Series("unphysical", x[~physical], y[~physical], "points"),
        )
        return Plot(f"Han-Lee: {name}", self.x_label, self.y_label, series)


def core_chain(circuit: Circuit, c_hybrid: Mat2) -> Mat2:
    """The chain correlation of the core alone: Cgs, Ri, gm and Rds, without Cgd."""
    a = Mat2(0.0, -1 / circuit.y_m, 0.0, -circuit.y_gs / circuit.y_m)  # B and D are all it takes
    return (currents_to_chain(a) @ circuit.sources_to_currents).congruence(c_hybrid)
