"""What the report shows of one bias."""

from __future__ import annotations

import numpy as np

from labnoise.extract.setup import Setup
from labnoise.measurement import BiasPoint
from labnoise.report import diagnostics, tables, wording
from labnoise.report.facts import fact_tables
from labnoise.report.noise_figures import as_noise_figures
from labnoise.report.plots import Labelled, circles_plot, noise_plots
from labnoise.report.schematic import schematic
from labnoise.report.section import Section
from labnoise.report.stated import OWN_BLOCK, differences_table
from labnoise.report.summary import bias_rows
from labnoise.results import PointResult

Measured = tuple[BiasPoint, Setup]


def main_results(name: str, point: PointResult, stated: Labelled) -> Section:
    """The leading method's noise parameters, with any `stated` ones laid over them."""
    differences = (differences_table(point, *one) for one in stated)
    numbers = tables.noise_table(point, f" from {name}" if name == OWN_BLOCK else "")
    plots = noise_plots([(name, point)], stated)
    return Section(
        "",
        notes=[point.failure] if point.failure else [],
        numbers=numbers,
        plots=plots,
        tables=[table for table in differences if table],
        remarks=[] if plots or point.failure else ["There are no noise parameters."],
    )


def the_fit(results: Labelled, freq_hz: float | None, measured: Measured | None) -> list[Section]:
    """One bias by each method: side by side, then one at a time, then the circuit."""
    noisy = [(name, point) for name, point in results if point.noise is not None]
    sections = []
    if len(noisy) > 1 and freq_hz is not None:
        rows = [(name, bias_rows([point], freq_hz)[0]) for name, point in noisy]
        table = tables.methods_table(rows, freq_hz)
        sections.append(Section("Methods side by side", plots=noise_plots(noisy), tables=[table]))
    sections += [
        _method(name, point, freq_hz, measured, leads=k == 0)
        for k, (name, point) in enumerate(results)
    ]
    shown: list[PointResult] = []
    for name, point in sorted(results, key=lambda labelled: not labelled[1].elements):
        if (point.measured_s or point.sparams) and not any(_adds_nothing(point, p) for p in shown):
            shown.append(point)
            sections.append(_circuit(name, point))
    return sections


def in_brief(results: Labelled) -> list[Section]:
    return [Section("", notes=_notes(results), plots=noise_plots(results))]


def _notes(results: Labelled) -> list[str]:
    messages = [
        (name, text) for name, point in results for text in (point.failure, *point.warnings)
    ]
    first = {text: name for name, text in reversed(messages) if text}
    return [f"{name}: {text}" for text, name in reversed(first.items())]


def _method(
    name: str, point: PointResult, freq_hz: float | None, measured: Measured | None, leads: bool
) -> Section:
    """The noise parameters of the method that `leads` are in `main_results`."""
    plots = [] if leads else noise_plots([(name, point)])
    if point.noise is not None and len(point.noise.freq_hz):
        plots.append(circles_plot(point, point.noise, freq_hz or point.noise.freq_hz.mean()))
    if (rows := point.residuals) is not None and len(rows.freq_hz):
        states = list(dict.fromkeys(rows.state.tolist()))
        if (figures := measured and as_noise_figures(rows, *measured)) and len(figures.freq_hz):
            plots.append(diagnostics.reading_plots(figures, states)[0])
        plots += diagnostics.reading_plots(rows, states)
    plots += diagnostics.own_plots(point, of_circuit=False)
    beside = (tables.budget_table(point), tables.bench_errors_table(point))
    listed = None if leads else tables.noise_table(point)
    facts = {**point.details, "elements": dict(tables.element_facts(point))}
    return Section(
        f"Method: {name} ({point.verdict})",
        notes=[text for text in (point.failure, *point.warnings) if text],
        plots=plots + diagnostics.budget_plots(point),
        tables=[table for table in beside if table],
        details=([listed] if listed else []) + fact_tables("Details", facts),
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
        remarks=_on_cold_cpd(point),
    )


def _on_cold_cpd(point: PointResult) -> list[str]:
    """Why the cold FET's drain capacitance is not the circuit's Cpd."""
    pinch_off = point.details.get("cold_fet", {}).get("pinch_off")
    if not pinch_off or "Cpd" not in point.elements:
        return []
    both = wording.with_prefix(float(np.mean(pinch_off["Cpd_plus_Cds"])), "F")
    parting = "These data cannot part the two."
    if pinch_off["Cpd"] is not None:
        parting = (
            f"If Cds shrinks in proportion to Cb, Cpd is {wording.element('Cpd', pinch_off['Cpd'])}"
            ", where the line meets Cb = 0; any fixed part of Cds makes that too high."
        )
    fitted = wording.element("Cpd", point.elements["Cpd"], point.elements_u.get("Cpd"))
    return [
        f"Pinched off, the cold FET shows only the sum Cpd + Cds, about {both}. {parting} The "
        f"circuit's Cpd, {fitted}, is fitted to the biased S-parameters too, and is the one used."
    ]
