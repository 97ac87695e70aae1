"""Plots that show whether to trust a result: measured against modelled, and the budget."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from labnoise.report import svg
from labnoise.report.chart import Trace, bar_chart, line_chart
from labnoise.report.smith import Locus, smith_chart
from labnoise.report.wording import frequency_axis
from labnoise.results import Plot, PointResult, Residuals
from labnoise.twoport import FloatArray, SParams

_REJECTED = svg.Pen("rejected", svg.ALARM, "crosses")
_MOST_S_POINTS = 400
NEGLIGIBLE = 0.01  # of the largest: a smaller source of uncertainty is not listed


def rms(values: FloatArray) -> float:
    """Over the frequencies that have a value."""
    known = values[np.isfinite(values)]
    return float(np.sqrt(np.mean(known**2))) if len(known) else float("nan")


def nfmin_budget(point: PointResult) -> dict[str, float]:
    shares = {source: rms(u.nfmin_db) for source, u in point.budget.items()}
    return {source: u for source, u in shares.items() if u > 0}


def budget_plots(point: PointResult) -> list[str]:
    if point.noise is None or not (shares := nfmin_budget(point)):
        return []
    unit_hz, x_label = frequency_axis(point.noise.freq_hz.max())
    x = point.noise.freq_hz / unit_hz
    visible = {name: u for name, u in shares.items() if u > NEGLIGIBLE * max(shares.values())}
    largest = sorted(shares, key=shares.__getitem__, reverse=True)[:5]
    traces = [
        Trace(svg.Pen(source, svg.colour(k)), x, point.budget[source].nfmin_db)
        for k, source in enumerate(largest)
    ]
    if point.uncertainty is not None:
        traces.append(Trace(svg.Pen("total", svg.INK, "dashed"), x, point.uncertainty.nfmin_db))
    return [
        bar_chart("Sources of uncertainty in NFmin (rms)", visible, "dB"),
        line_chart(
            "Uncertainty in NFmin: the largest sources",
            x_label,
            "Standard uncertainty (dB)",
            traces,
        ),
    ]


def s_plots(point: PointResult) -> list[str]:
    measured = point.measured_s or point.sparams
    model = point.model_s
    if measured is None or measured.ports != 2:
        return []
    unit_hz, x_label = frequency_axis(measured.freq_hz.max())

    def both(*names: str) -> Iterator[tuple[svg.Pen, FloatArray, np.ndarray]]:
        for k, name in enumerate(names):
            yield svg.Pen(f"{name} measured", svg.colour(k), "points"), *_entry(measured, name)
        if model is not None:
            for name in names:
                yield svg.Pen("modelled", svg.INK, "fine", f"{name} modelled"), *_entry(model, name)

    through = list(both("S21", "S12"))
    size = [Trace(pen, f / unit_hz, 20 * np.log10(abs(s))) for pen, f, s in through]
    phase = [Trace(pen, f / unit_hz, _degrees(s)) for pen, f, s in through]
    reflections = [Locus(pen, s, freq_hz=f) for pen, f, s in both("S11", "S22")]
    plots = [
        smith_chart("S11 and S22", reflections),
        line_chart("S21 and S12: magnitude", x_label, "Magnitude (dB)", size),
        line_chart("S21 and S12: phase", x_label, "Phase (°)", phase),
    ]
    if model is not None:
        misses = []
        for k, name in enumerate(("S11", "S22", "S21", "S12")):
            freq_hz, s = _entry(measured, name)
            miss_pct = 100 * abs(s - _entry(model, name)[1]) / rms(abs(s))
            misses.append(Trace(svg.Pen(name, svg.colour(k), "fine"), freq_hz / unit_hz, miss_pct))
        plots.append(line_chart("S: measured less modelled", x_label, "Miss (% of rms)", misses))
    return plots


def _entry(sparams: SParams, name: str) -> tuple[FloatArray, np.ndarray]:
    every = -(-len(sparams.freq_hz) // _MOST_S_POINTS)
    return sparams.freq_hz[::every], sparams.s[::every, int(name[1]) - 1, int(name[2]) - 1]


def _degrees(s: np.ndarray) -> FloatArray:
    """Unwrapped, and placed by the middle of the band, where scatter cannot cost a turn."""
    phase = np.unwrap(np.nan_to_num(np.angle(s)))
    middle = len(s) // 2
    return np.degrees(phase - phase[middle] + np.angle(s[middle]))


def reading_plots(rows: Residuals, states: Sequence[str]) -> tuple[str, str]:
    """The readings and their residuals. Each state's colour is that of its place in `states`."""
    unit_hz, x_label = frequency_axis(rows.freq_hz.max())
    x = rows.freq_hz / unit_hz
    left_db = rows.measured_db - rows.modelled_db
    levels = []
    misses = []
    for k, state in enumerate(states):
        mine = np.flatnonzero(rows.state == state)
        mine = mine[np.argsort(x[mine])]
        kept = mine[~rows.rejected[mine]]
        pen = svg.Pen(state, svg.colour(k), "points")
        levels.append(Trace(pen, x[kept], rows.measured_db[kept]))
        of_model = svg.Pen("", svg.colour(k), "fine", f"{state} modelled")
        levels.append(Trace(of_model, x[mine], rows.modelled_db[mine]))
        misses.append(Trace(pen, x[kept], left_db[kept]))
    levels.append(Trace(_REJECTED, x[rows.rejected], rows.measured_db[rows.rejected]))
    # A spike would flatten the rest, so it is drawn at the edge.
    edge = 1.3 * np.nanmax(abs(left_db[~rows.rejected]), initial=0.01)
    at_edge = svg.Pen("rejected (at the edge if beyond)", svg.ALARM, "crosses")
    misses.append(Trace(at_edge, x[rows.rejected], left_db[rows.rejected].clip(-edge, edge)))
    name, y_label = {
        "power": ("Output power", "Reading (dB above 290 K)"),
        "noise figure": ("Noise figure", "Noise figure (dB)"),
    }[rows.quantity]
    return (
        line_chart(f"{name}: measured (dots) and modelled", x_label, y_label, levels),
        line_chart(f"{name}: measured less modelled", x_label, "Residual (dB)", misses),
    )


def own_plots(point: PointResult, *, of_circuit: bool) -> list[str]:
    """The plots that the method described, less any with nothing to show."""
    return [
        _drawn(plot)
        for plot in point.plots
        if plot.of_circuit == of_circuit and any(np.isfinite(s.y).any() for s in plot.series)
    ]


def _drawn(plot: Plot) -> str:
    traces = [
        Trace(svg.Pen(s.label, svg.colour(k), s.style), np.asarray(s.x), np.asarray(s.y))
        for k, s in enumerate(plot.series)
    ]
    return line_chart(plot.title, plot.x_label, plot.y_label, traces)
