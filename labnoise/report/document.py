"""The report: one self-contained HTML file."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cache
from importlib.metadata import version
from importlib.resources import files
from typing import Any

import jinja2
import numpy as np

from labnoise.errors import InputError
from labnoise.extract.options import ExtractOptions
from labnoise.extract.setup import Setup
from labnoise.measurement import Measurement
from labnoise.report import bench_plots, sections, tables, wording
from labnoise.report.maps import maps_of
from labnoise.report.sections import Section
from labnoise.report.summary import BiasRow, best_row, bias_rows, shown_frequency
from labnoise.report.verdict import improve_first, judge
from labnoise.results import Results
from labnoise.store import DriftReading, IvCurve

_ALL_IN_FULL = 8  # biases; above this, the others get their noise parameters only
_ALL_PLOTTED = 600  # above this, the others get their row of the table only


@dataclass(frozen=True, kw_only=True)
class Extras:
    """What else to show, and where to look.

    `bias` (from 1) is shown in full; by default the one with the lowest NFmin. Biases and
    methods are compared at the measured frequency nearest to `freq_hz`; by default mid-band.
    `brief` may repeat the results in a form that is quicker to load, without S-parameters,
    budgets and plots; only the biases shown in full are then read from the results themselves.
    """

    bias: int | None = None
    freq_hz: float | None = None
    brief: Sequence[Results] = ()
    drift: Sequence[DriftReading] = ()
    iv_curves: Sequence[IvCurve] = ()


def render_report(
    results: Sequence[Results],
    measurement: Measurement | None = None,
    provenance: Mapping[str, Any] | None = None,
    extras: Extras | None = None,
) -> str:
    """The HTML report of one measurement, extracted by one or more methods.

    The first method that gives noise parameters leads. `provenance` is any nested JSON-like
    mapping, shown as tables; its "state", "message", "points_done", "points_total" and
    "warnings" also bear on the verdict.
    """
    provenance, extras = provenance or {}, extras or Extras()
    loaded = [replace(r, points=list(r.points)) for r in extras.brief or results]
    order = sorted(range(len(loaded)), key=lambda k: not _is_noisy(loaded[k]))
    loaded, whole = [loaded[k] for k in order], [results[k] for k in order]
    with np.errstate(all="ignore"):  # NaN is an answer here: it is drawn as a gap
        content = _results(loaded, whole, measurement, extras)
        content |= _bench(measurement, loaded, provenance, extras)
        verdict = judge(loaded, measurement.warnings if measurement else (), provenance)
    only_circuit = {r.method for r in loaded} == {"small-signal"}
    return _template().render(
        name=measurement.device.name if measurement else loaded[0].device if loaded else "",
        subject="equivalent circuit" if only_circuit else "noise parameters",
        notes=measurement.device.notes if measurement else "",
        simulated=any(r.simulated for r in loaded) or bool(measurement and measurement.simulated),
        methods=[r.method for r in loaded],
        started=provenance.get("started"),
        verdict=verdict,
        version=version("labnoise"),
        **content,
    )


def _results(
    results: Sequence[Results],
    whole: Sequence[Results],
    measurement: Measurement | None,
    extras: Extras,
) -> dict[str, Any]:
    points = results[0].points if results else []
    freq_hz = shown_frequency(points, extras.freq_hz)
    rows = bias_rows(points, freq_hz)
    if extras.bias is not None and not 1 <= extras.bias <= len(rows):
        raise InputError(f"There is no bias {extras.bias}: the run has {len(rows)}.")
    if not rows:
        return {"rows": [], "featured": None, "maps": bench_plots.iv_plots(extras.iv_curves)}
    best = best_row(rows)
    usable = next((row for row in rows if row.failure is None), rows[0])
    featured = rows[extras.bias - 1] if extras.bias else best or usable

    def at(row: BiasRow, among: Sequence[Results]) -> sections.Labelled:
        return [(_name(r), r.points[row.number - 1]) for r in among if row.number <= len(r.points)]

    def shown(row: BiasRow) -> list[Section]:
        if row is not featured and len(rows) > _ALL_IN_FULL:
            return sections.in_brief(at(row, results))
        if measurement is None or row.number > len(measurement.points):
            return sections.in_full(at(row, whole), freq_hz, None)
        measured = measurement.points[row.number - 1], Setup.of(measurement)
        return sections.in_full(at(row, whole), freq_hz, measured)

    others = [row for row in rows if row is not featured and len(rows) <= _ALL_PLOTTED]
    return {
        "rows": rows,
        "rivals": [(_name(r), bias_rows(r.points, freq_hz)) for r in results[1:] if _is_noisy(r)],
        "frequency": freq_hz and wording.frequency(freq_hz),
        "best": best,
        "featured": featured,
        "improve": improve_first(whole[0].points[featured.number - 1]),
        "sections": shown(featured),
        "others": {row.number: shown(row) for row in others},
        "abridged": len(rows) > _ALL_IN_FULL,
        "maps": maps_of(rows, freq_hz) + bench_plots.iv_plots(extras.iv_curves),
    }


def _is_noisy(results: Results) -> bool:
    return shown_frequency(results.points, None) is not None


def _name(results: Results) -> str:
    common = results.options.get("common", "source")
    return results.method if common == "source" else f"{results.method}, common {common}"


def _bench(
    measurement: Measurement | None,
    results: Sequence[Results],
    provenance: Mapping[str, Any],
    extras: Extras,
) -> dict[str, Any]:
    facts = {key: value for key, value in provenance.items() if key != "warnings"}
    facts["options"] = {r.method: _chosen(r.options) for r in results}
    plots = bench_plots.drift_plots(measurement, extras.drift)
    notes, stated = [], []
    if measurement is not None:
        if measurement.path is None:
            notes.append("These data came with no calibration of a noise bench.")
        elif not plots:
            notes.append("The receiver's drift was not tracked in this measurement.")
        plots = bench_plots.calibration_plots(measurement) + plots
        conditions = {
            "ambient_k": measurement.ambient_k,
            "device_temperature_k": measurement.device.temperature_k,
            "cold-FET measurements": len(measurement.cold_fet),
            "standard uncertainties assumed": asdict(measurement.errors),
        }
        stated = tables.fact_tables("Conditions", conditions)
    return {
        "calibration": Section("", notes=notes, plots=plots, tables=stated),
        "provenance": Section("", tables=tables.fact_tables("Record", facts)),
    }


def _chosen(options: Mapping[str, Any]) -> str:
    defaults = asdict(ExtractOptions())
    changed = [
        f"{name} = {value}"
        for name, value in options.items()
        if (tuple(value) if isinstance(value, list) else value) != defaults.get(name)
    ]
    return ", ".join(changed) or "the defaults"


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("labnoise.report"),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    static = files("labnoise.report") / "static"
    environment.globals.update(
        number=wording.number,
        figure_cells=tables.figure_cells,
        style=(static / "report.css").read_text(encoding="utf-8"),
        script=(static / "report.js").read_text(encoding="utf-8"),
    )
    return environment.get_template("report.html")
