"""The small-signal method: the equivalent circuit alone, as a result.

1. Cold-FET data, if there are any, give the parasitics (`extract.circuit.cold_fet`).
2. With the parasitics taken off, direct formulas give the intrinsic elements at each frequency
   (`Family.intrinsic_curves`).
3. A least-squares fit refines all the elements together (`extract.circuit.fit`).

The check is that of G. Dambrine, A. Cappy, F. Heliodore and E. Playez, "A new method for
determining the FET small-signal equivalent circuit", IEEE Trans. Microwave Theory Tech., vol. 36,
no. 7, pp. 1151-1159, 1988: inside the right parasitics, the intrinsic elements do not change with
frequency. So the result plots them, before and after step 3.
"""

from __future__ import annotations

import math

import numpy as np

from labnoise.devices import unit
from labnoise.extract.circuit import CircuitFit, ColdAnalysis
from labnoise.results import Plot, PointResult, Series
from labnoise.twoport import Mat2

PLOTTED_FREQUENCIES = 41
IN_VIEW = 4  # times the largest optimised value
PLOT_UNITS = {"F": ("fF", 1e15), "S": ("mS", 1e3), "s": ("ps", 1e12), "ohm": ("ohm", 1.0)}


def describe(fit: CircuitFit, cold: ColdAnalysis) -> PointResult:
    """The result of one bias. `elements_u` includes the VNA's stated errors."""
    details = {"circuit": fit.details}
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
    stride = math.ceil(len(fit.measured.freq_hz) / PLOTTED_FREQUENCIES)
    freq_hz = fit.measured.freq_hz[::stride]
    s = Mat2.of(fit.measured.s[::stride])
    before = fit.family.intrinsic_curves(s, freq_hz, cold.elements)
    after = fit.family.intrinsic_curves(s, freq_hz, fit.elements)
    before_label = "before: cold-FET parasitics" if cold.elements else "before: no parasitics"
    ghz = freq_hz / 1e9
    plots = []
    for name in after:
        label, factor = PLOT_UNITS[unit(name)]
        # Parasitics left in place can resonate, and the pole would flatten everything else.
        shown = ~(abs(before[name]) > IN_VIEW * abs(after[name]).max())
        series = (
            Series(before_label, ghz[shown], before[name][shown] * factor, "points"),
            Series("after: optimised parasitics", ghz, after[name] * factor, "points"),
            Series("optimised value", ghz[[0, -1]], np.full(2, fit.elements[name] * factor)),
        )
        title = f"Intrinsic {name} against frequency"
        plots.append(Plot(title, "Frequency (GHz)", f"{name} ({label})", series, of_circuit=True))
    return plots
