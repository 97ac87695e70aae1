"""What the report shows of one bias."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from labnoise.extract.setup import Setup
from labnoise.measurement import BiasPoint
from labnoise.report import diagnostics, tables
from labnoise.report.noise_figures import as_noise_figures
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
    numbers: Table | None = None
    details: Sequence[Table] = ()


def in_full(
    results: Labelled, freq_hz: float | None, measured: tuple[BiasPoint, Setup] | None
) -> list[Section]:
    """One bias by each method: side by side, then one at a time, then the circuit."""
    noisy = [(name, point) for name, point in results if point.noise is not None]
    sections = []
    if len(noisy) > 1 and freq_hz is not None:
        rows = [(name, bias_rows([point], freq_hz)[0]) for name, point in noisy]
        table = tables.methods_table(rows, freq_hz)
        sections.append(Section("Methods side by side", plots=noise_plots(noisy), tables=[table]))
    sections += [_method(name, point, freq_hz, measured) for name, point in results]
    shown: list[PointResult] = []
    for name, point in sorted(results, key=lambda labelled: not labelled[1].elements):
        if (point.measured_s or point.sparams) and not any(_adds_nothing(point, p) for p in shown):
            shown.append(point)
            sections.append(_circuit(name, point))
    return sections


def in_brief(results: Labelled) -> list[Section]:
    return [Section("", notes=_notes(results), plots=noise_plots(results))]


def _notes(results: Labelled) -> list[str]:
    said = [(name, text) for name, point in results for text in (point.failure, *point.warnings)]
    first = {text: name for name, text in reversed(said) if text}
    return [f"{name}: {text}" for text, name in reversed(first.items())]


def _method(
    name: str, point: PointResult, freq_hz: float | None, measured: tuple[BiasPoint, Setup] | None
) -> Section:
    plots = noise_plots([(name, point)])
    if point.noise is not None and (plots or point.residuals is not None):
        row = nearest_row(point.noise, freq_hz or point.noise.freq_hz.mean())
        plots.append(circles_plot(point, point.noise, row))
    if (rows := point.residuals) is not None and len(rows.freq_hz):
        states = list(dict.fromkeys(rows.state.tolist()))
        if (figures := measured and as_noise_figures(rows, *measured)) and len(figures.freq_hz):
            plots.append(diagnostics.reading_plots(figures, states)[0])
        plots += diagnostics.reading_plots(rows, states)
    plots += diagnostics.own_plots(point, of_circuit=False)
    budget = tables.budget_table(point)
    facts = {**point.details, "elements": dict(tables.element_facts(point))}
    return Section(
        f"Method: {name}",
        notes=[text for text in (point.failure, *point.warnings) if text],
        plots=plots + diagnostics.budget_plots(point),
        tables=[budget] if budget else [],
        numbers=tables.noise_table(point),
        details=tables.fact_tables("Details", facts),
    )


def _adds_nothing(point: PointResult, shown: PointResult) -> bool:
    """Whether it has no circuit, or the same one as far as the data can tell."""
    return not point.elements or (
        point.elements.keys() == shown.elements.keys()
        and all(
            abs(value - shown.elements[name]) <= 2 * shown.elements_u.get(name, 0.0)
            for name, value in point.elements.items()
        )
    )


def _circuit(name: str, point: PointResult) -> Section:
    misfit = "" if point.s_error_pct is None else f", {point.s_error_pct:.2f} % rms misfit"
    return Section(
        f"Circuit and S-parameters ({name}{misfit})" if point.elements else "S-parameters",
        plots=diagnostics.s_plots(point) + diagnostics.own_plots(point, of_circuit=True),
        schematic=schematic(point.elements),
        facts=tables.element_facts(point),
    )
