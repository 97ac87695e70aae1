"""Han and Lee's method: the noise sources and their correlation from three straight lines.

For the core without Cgd, with wT = gm / Cgs, r^2 = <e^2> / <i^2> and a correlation that is
rho exp(+jw tau), these hold exactly:

    Gn              = <i^2> / 4kT0      * (w / wT)^2
    Xopt            = (1 + gm rho r)    * 1 / (w Cgs)
    Ropt^2 - Ri^2   = (1 - rho^2) r^2   * (wT / w)^2

J.-H. Han and K. Lee, "A systematic extraction method for noise sources and correlation
coefficient in MESFET".
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from labnoise.devices.fet import noise_models
from labnoise.errors import ExtractionError
from labnoise.extract.circuit.fit import CircuitFit
from labnoise.extract.noise.intrinsic import KnownNoise, core_chain, plain
from labnoise.extract.noise.known_trials import Trials
from labnoise.extract.setup import Setup
from labnoise.measurement import BiasPoint
from labnoise.results import Plot, PointResult, Series
from labnoise.twoport import FloatArray

_FAR_FROM_ORIGIN = 0.1  # an intercept, as a fraction of the line's height
_SCATTERED = 0.15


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
    def through(cls, x_label: str, x: FloatArray, y_label: str, y: FloatArray) -> _Line:
        # Errors grow with x, which spans decades: unweighted, one end would set the line.
        weight = x**-2 / (x**-2).sum(1, keepdims=True)

        def mean(values: FloatArray) -> FloatArray:
            return (weight * values).sum(1, keepdims=True)

        slope = mean((x - mean(x)) * y) / mean((x - mean(x)) ** 2)
        return cls(x_label, y_label, x, y, slope, mean(y) - slope * mean(x))

    @property
    def height(self) -> float:
        return float(np.sqrt(np.mean(self.y[0] ** 2)))

    @property
    def scatter(self) -> float:
        """The standard deviation of the points about the line."""
        left = (self.y - self.slope * self.x - self.intercept)[0]
        return float(np.sqrt((left**2).sum() / (len(left) - 2)))

    def describe(self, trials: Trials) -> dict[str, Any]:
        stated = trials.stated(slope=self.slope, intercept=self.intercept)
        relative = 100 * self.scatter / self.height
        return {**stated, "scatter": plain(self.scatter), "scatter_pct": plain(relative)}

    def plot(self, name: str, physical: np.ndarray) -> Plot:
        x, y, slope, intercept = self.x[0], self.y[0], self.slope[0, 0], self.intercept[0, 0]
        ends = np.array([0, x.max()])
        series = (
            Series("de-embedded", x[physical], y[physical], "points"),
            Series(f"slope {slope:.4g}, intercept {intercept:.3g}", ends, intercept + slope * ends),
            Series("unphysical", x[~physical], y[~physical], "points"),
        )
        return Plot(f"Han-Lee: {name}", self.x_label, self.y_label, series)


def han_lee(known: KnownNoise, fit: CircuitFit, point: BiasPoint, setup: Setup) -> PointResult:
    """The noise parameters of the delayed correlation, compared with a real one and with none."""
    trials = Trials(known, fit, setup.device_temperature_at(point), setup.errors)
    if len(np.unique(trials.freq_hz)) < 3:
        raise ExtractionError("Han and Lee's lines need noise parameters at three frequencies.")
    circuit, lines = trials.circuit, _lines(trials)
    drain_s, uncorrelated, said = _physical_slopes(trials, lines["Gn"].slope, lines["Ropt"].slope)
    correlated = (lines["Xopt"].slope - 1) / circuit.elements["gm"]  # rho r
    ratio = uncorrelated + correlated**2
    gate_ohm, rho = ratio * drain_s, correlated / np.sqrt(ratio)
    with np.errstate(invalid="ignore"):
        models = {
            "delayed": noise_models.hybrid(circuit, gate_ohm, drain_s, rho, delayed=True),
            "real": noise_models.hybrid(circuit, gate_ohm, drain_s, rho),
            "zero": noise_models.hybrid(circuit, uncorrelated * drain_s, drain_s),
        }
        values = {name: trials.values(sources) for name, sources in models.items()}
        result = trials.result(models["delayed"])
    details = {
        **trials.stated(gate_ohm=gate_ohm, drain_siemens=drain_s, rho=rho),
        "unphysical_freq_hz": trials.freq_hz[~trials.physical].tolist(),
        "regressions": {name: line.describe(trials) for name, line in lines.items()},
        "misfit_by_correlation": {name: trials.misses(v) for name, v in values.items()},
    }
    plots = tuple(line.plot(name, trials.physical) for name, line in lines.items())
    return replace(
        result,
        plots=plots + trials.comparison({f"{name} correlation": v for name, v in values.items()}),
        details={"han_lee": details},
        warnings=(*said, *_doubts(lines), *result.warnings),
    )


def _lines(trials: Trials) -> dict[str, _Line]:
    e, c = trials.circuit.elements, core_chain(trials.circuit, trials.sources)
    susceptance = 2 * np.pi * trials.freq_hz * e["Cgs"]
    ratio = (susceptance / e["gm"]) ** 2
    x_opt = -c.m12.imag / c.m22
    r_opt_squared = c.m11 / c.m22 - x_opt**2
    return {
        "Gn": _Line.through("(f / fT)²", ratio, "Gn (S)", c.m22),
        "Xopt": _Line.through("1 / ωCgs (ohm)", 1 / susceptance, "Xopt (ohm)", x_opt),
        "Ropt": _Line.through(
            "(fT / f)²", 1 / ratio, "Ropt² - Ri² (ohm²)", r_opt_squared - e["Ri"] ** 2
        ),
    }


def _physical_slopes(
    trials: Trials, gn: FloatArray, r_opt: FloatArray
) -> tuple[FloatArray, FloatArray, list[str]]:
    """The slopes of the two lines that no physical sources can make fall."""
    if gn[0, 0] > 0 and r_opt[0, 0] > 0:
        return gn, r_opt, []
    if gn[0, 0] > 0 and r_opt[0, 0] > -2 * trials.spread(r_opt)[0]:
        held = (
            "The Ropt line falls, though by less than two uncertainties. It is taken as flat, "
            "which puts the correlation at its limit of 1."
        )
        return gn, r_opt - r_opt[0], [held]
    impossible = (
        "No result: the Gn or the Ropt line falls, which no physical sources can cause. "
        "Check the circuit and the noise parameters, or try the temperatures method."
    )
    return gn * np.nan, r_opt * np.nan, [impossible]


def _doubts(lines: dict[str, _Line]) -> list[str]:
    """Each line should be straight, and pass through the origin."""
    said = []
    for name, line in lines.items():
        offset, scatter = abs(line.intercept[0, 0]) / line.height, line.scatter / line.height
        if offset > _FAR_FROM_ORIGIN or scatter > _SCATTERED:
            said.append(
                f"The {name} line is doubtful: it misses the origin by {100 * offset:.0f} % of "
                f"its height, and its points scatter by {100 * scatter:.0f} %."
            )
    return said
