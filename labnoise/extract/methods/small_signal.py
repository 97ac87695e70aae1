"""The small-signal method: a fitted circuit as a result, with its diagnostics."""

from __future__ import annotations

import numpy as np

from labnoise.devices.fet.elements import EXTRINSIC
from labnoise.extract.circuit import intrinsic
from labnoise.extract.circuit.fit import CircuitFit, ColdAnalysis
from labnoise.results import Plot, PointResult, Series
from labnoise.twoport import Mat2

_PLOTTED = 41  # frequencies
_IN_VIEW = 4  # times the largest optimised value
_UNITS = {
    "Cgs": ("fF", 1e15),
    "Cgd": ("fF", 1e15),
    "Cds": ("fF", 1e15),
    "gm": ("mS", 1e3),
    "tau": ("ps", 1e12),
    "Ri": ("ohm", 1.0),
    "Rds": ("ohm", 1.0),
}


def describe(fit: CircuitFit, cold: ColdAnalysis) -> PointResult:
    """The result of one bias. `elements_u` includes the VNA's stated errors."""
    details = {"circuit": dict(fit.details)}
    if cold.details:
        details["cold_fet"] = dict(cold.details)
    return PointResult(
        elements=fit.elements,
        elements_u=dict(zip(fit.free, fit.total_sigma.tolist(), strict=True)),
        s_error_pct=fit.s_error_pct,
        sparams=fit.model,
        measured_s=fit.measured,
        model_s=fit.model,
        plots=(*_intrinsic_plots(fit, cold), *cold.plots),
        details=details,
        warnings=(*cold.warnings, *fit.warnings),
    )


def _intrinsic_plots(fit: CircuitFit, cold: ColdAnalysis) -> list[Plot]:
    """Each intrinsic element against frequency, before and after optimisation."""
    stride = -(-len(fit.measured.freq_hz) // _PLOTTED)
    freq_hz, s = fit.measured.freq_hz[::stride], Mat2.of(fit.measured.s[::stride])
    if cold.prior is None:
        first, before = "before: no parasitics", {}
    else:
        first, before = (
            "before: cold-FET parasitics",
            dict(zip(EXTRINSIC, cold.prior.mean, strict=True)),
        )
    initial = intrinsic.against_frequency(s, freq_hz, before)
    final = intrinsic.against_frequency(s, freq_hz, fit.elements)
    ghz = freq_hz / 1e9
    ends = ghz[[0, -1]]
    plots = []
    for name, (unit, factor) in _UNITS.items():
        # Parasitics left in place can resonate, and the pole would flatten everything else.
        shown = ~(abs(initial[name]) > _IN_VIEW * abs(final[name]).max())
        series = (
            Series(first, ghz[shown], initial[name][shown] * factor, "points"),
            Series("after: optimised parasitics", ghz, final[name] * factor, "points"),
            Series("optimised value", ends, np.full(2, fit.elements[name] * factor)),
        )
        title = f"Intrinsic {name} against frequency"
        plots.append(Plot(title, "Frequency (GHz)", f"{name} ({unit})", series, of_circuit=True))
    return plots
