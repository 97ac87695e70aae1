"""What the report shows of one bias."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

from labnoise.report import diagnostics, tables
from labnoise.report.plots import circles_plot, noise_plots
from labnoise.report.schematic import schematic
from labnoise.report.summary import bias_rows, nearest_row
from labnoise.report.tables import Table
from labnoise.results import PointResult

Labelled = Sequence[tuple[str, PointResult]]


@dataclass(frozen=True)
class Section:
    """A heading and what goes under it. Plots and the schematic are SVG; the rest is text."""

    title: str
    notes: Sequence[str] = ()
    plots: Sequence[str] = ()
    schematic: str | None = None
    facts: Sequence[tuple[str, str]] = ()
    tables: Sequence[Table] = ()
    folded: Sequence[Table] = field(default_factory=tuple)


def in_full(results: Labelled, freq_hz: float | None) -> list[Section]:
    """One bias by each method: side by side, then one at a time, then the circuit."""
    noisy = [(name, point) for name, point in results if point.noise is not None]
    sections = []
    if len(noisy) > 1 and freq_hz is not None:
        rows = [(name, bias_rows([point], freq_hz)[0]) for name, point in noisy]
        table = tables.methods_table(rows, freq_hz)
        sections.append(Section("Methods side by side", plots=noise_plots(noisy), tables=[table]))
    drawn: set[str] = set()
    for name, point in results:
        sections.append(_method(name, point, freq_hz, drawn))
        if circuit := _circuit(name, point, drawn):
            sections.append(circuit)
    return sections


def in_brief(results: Labelled) -> list[Section]:
    return [Section("", notes=_notes(results), plots=noise_plots(results))]


def _notes(results: Labelled) -> list[str]:
    said = [(name, text) for name, point in results for text in (point.failure, *point.warnings)]
    first = {text: name for name, text in reversed(said) if text}
    return [f"{name}: {text}" for text, name in reversed(first.items())]


def _new(plots: Sequence[str], drawn: set[str]) -> list[str]:
    """Those that an earlier method has not shown already."""
    fresh = [plot for plot in plots if plot not in drawn]
    drawn.update(fresh)
    return fresh


def _method(name: str, point: PointResult, freq_hz: float | None, drawn: set[str]) -> Section:
    plots = noise_plots([(name, point)])
    if plots and point.noise is not None:
        row = nearest_row(point.noise, freq_hz or point.noise.freq_hz.mean())
        plots.append(circles_plot(point, point.noise, row))
    plots += diagnostics.reading_plots(point.residuals) + diagnostics.budget_plots(point)
    plots += _new([diagnostics.method_plot(plot) for plot in point.plots], drawn)
    budget, values = tables.budget_table(point), tables.noise_table(point)
    return Section(
        f"Method: {name}",
        notes=[text for text in (point.failure, *point.warnings) if text],
        plots=plots,
        tables=[budget] if budget else [],
        folded=([values] if values else []) + tables.fact_tables("Details", point.details),
    )


def _circuit(name: str, point: PointResult, drawn: set[str]) -> Section | None:
    plots = _new(diagnostics.s_plots(point), drawn)
    drawing = _new([x for x in (schematic(point.elements),) if x], drawn)
    if not (plots or drawing):
        return None
    misfit = "" if point.s_error_pct is None else f", {point.s_error_pct:.2f} % rms misfit"
    return Section(
        f"Circuit and S-parameters ({name}{misfit})" if drawing else f"S-parameters ({name})",
        plots=plots,
        schematic=drawing[0] if drawing else None,
        facts=tables.element_facts(point) if drawing else (),
    )
