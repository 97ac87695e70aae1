"""The noise parameters of one or more results, drawn together."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from labnoise.report import svg
from labnoise.report.chart import Trace, line_chart
from labnoise.report.smith import Locus, ellipse_95, noise_circle, smith_chart
from labnoise.report.wording import frequency, frequency_axis
from labnoise.results import PointResult
from labnoise.twoport import FloatArray, NoiseParams

_COVERAGE = 1.96  # bands are 95 % intervals
_CIRCLES_DB: tuple[tuple[float, svg.Style], ...] = ((0.25, "line"), (0.5, "dashed"), (1, "dotted"))

_Shown = Sequence[tuple[svg.Pen, PointResult, NoiseParams]]
_Pick = Callable[[PointResult, NoiseParams], tuple[FloatArray | None, FloatArray | None]]


def noise_plots(traces: Sequence[tuple[str, PointResult]]) -> list[str]:
    """SVG images of NFmin, Rn, associated gain and Gamma-opt, with 95 % intervals.

    Each labelled result has one colour throughout. Those without noise parameters are left
    out, and so is the gain if none has it.
    """
    shown = [
        (svg.Pen(label, svg.colour(k)), point, point.noise)
        for k, (label, point) in enumerate(traces)
        if point.noise is not None and np.isfinite(point.noise.nfmin_db).any()
    ]
    if not shown:
        return []
    plots = [
        _against_frequency("Minimum noise figure", "NFmin (dB)", shown, _nfmin),
        _against_frequency("Noise resistance", "Rn (Ω)", shown, _rn),
    ]
    if any(point.associated_gain_db is not None for _, point, _ in shown):
        plots.append(_against_frequency("Associated gain", "Gain (dB)", shown, _gain))
    loci = [_optimum(*one, named=k == 0) for k, one in enumerate(shown)]
    return [*plots, smith_chart("Optimum source, Γopt", loci)]


def circles_plot(point: PointResult, noise: NoiseParams, row: int) -> str:
    """Noise circles at one frequency, among the sources that were presented to the device."""
    freq_hz = noise.freq_hz[row]
    loci = []
    if (rows := point.residuals) is not None:
        for k, state in enumerate(dict.fromkeys(rows.state.tolist())):
            mine = np.flatnonzero(rows.state == state)
            mine = mine[np.argsort(rows.freq_hz[mine])]
            here = mine[np.isclose(rows.freq_hz[mine], freq_hz, rtol=1e-6)]
            faint = svg.Pen("", svg.colour(k) + "44", "points")
            loci.append(Locus(faint, rows.gamma_source[mine]))
            loci.append(Locus(svg.Pen(state, svg.colour(k), "crosses"), rows.gamma_source[here]))
    if np.isfinite(noise.nfmin_db[row]):
        for above_db, style in _CIRCLES_DB:
            pen = svg.Pen(f"+{above_db:g} dB", svg.INK, style)
            loci.append(Locus(pen, noise_circle(noise, row, above_db)))
        best = svg.Pen(f"Γopt, {noise.nfmin_db[row]:.2f} dB", svg.INK, "points")
        loci.append(Locus(best, noise.gamma_opt[[row]]))
    what = "Noise circles" if rows is None else "Noise circles and sources"
    return smith_chart(f"{what} at {frequency(freq_hz)}", loci)


def _nfmin(point: PointResult, noise: NoiseParams) -> tuple[FloatArray, FloatArray | None]:
    return noise.nfmin_db, point.uncertainty.nfmin_db if point.uncertainty else None


def _rn(point: PointResult, noise: NoiseParams) -> tuple[FloatArray, FloatArray | None]:
    return noise.rn_ohm, point.uncertainty.rn_ohm if point.uncertainty else None


def _gain(point: PointResult, _: NoiseParams) -> tuple[FloatArray | None, FloatArray | None]:
    return point.associated_gain_db, point.associated_gain_db_u


def _against_frequency(title: str, y_label: str, shown: _Shown, pick: _Pick) -> str:
    unit_hz, x_label = frequency_axis(max(noise.freq_hz.max() for _, _, noise in shown))
    traces = []
    for pen, point, noise in shown:
        y, u = pick(point, noise)
        if y is None:
            continue
        x, spread = noise.freq_hz / unit_hz, None if u is None else _COVERAGE * u
        if point.extrapolated is None or not point.extrapolated.any():
            traces.append(Trace(pen, x, y, spread))
        else:
            beyond = svg.Pen("extrapolated", pen.colour, "dotted")
            traces.append(Trace(beyond, x, y, spread))
            traces.append(Trace(pen, x, np.where(point.extrapolated, np.nan, y)))
    return line_chart(title, x_label, y_label, traces)


def _optimum(pen: svg.Pen, point: PointResult, noise: NoiseParams, named: bool) -> Locus:
    known = np.flatnonzero(np.isfinite(noise.gamma_opt))
    if not len(known):
        return Locus(pen, noise.gamma_opt)
    rows = np.unique(known[np.linspace(0, len(known) - 1, 5).round().astype(int)]).tolist()
    apart = abs(noise.gamma_opt[rows[0]] - noise.gamma_opt[rows[-1]]) > 0.3
    ends = (rows[0], rows[-1]) if apart else (rows[0],)
    marks = [(row, frequency(noise.freq_hz[row]) if named and row in ends else "") for row in rows]
    u = point.uncertainty
    areas = [] if u is None else [ellipse_95(noise.gamma_opt[row], u, row) for row in rows]
    return Locus(pen, noise.gamma_opt, marks, areas)
