"""The report: one self-contained HTML file."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from datetime import datetime
from functools import cache
from typing import Any

import numpy as np

from labnoise.bench_errors import PER_DB
from labnoise.errors import InputError
from labnoise.extract.options import ExtractOptions
from labnoise.extract.setup import Setup
from labnoise.measurement import Measurement
from labnoise.report import bench_plots, sections, selectors, wording
from labnoise.report.design import band_section
from labnoise.report.facts import fact_tables
from labnoise.report.frame import template
from labnoise.report.plots import Labelled, is_cooled
from labnoise.report.section import Section
from labnoise.report.stated import OWN_BLOCK, own_block
from labnoise.report.summary import (
    BiasRow,
    advice_of,
    best_row,
    bias_rows,
    names_of,
    shown_frequency,
)
from labnoise.report.verdict import improve_first, judge
from labnoise.results import PointResult, Results
from labnoise.store import DriftReading, IvCurve
from labnoise.store.advice import with_stability
from labnoise.twoport import T0

_ALL_IN_FULL = 8  # biases; above this, the others get their noise parameters only
_ALL_PLOTTED = 600  # above this, the others get their row of the table only


@dataclass(frozen=True, kw_only=True)
class Extras:
    """What else to show, and where to look.

    `bias` (from 1) is shown in full; by default the one with the lowest NFmin. Biases and
    methods are compared at `freq_hz`; by default mid-band. The best stable source is found for
    `gain_db`, among other gains. `stated` noise parameters are laid over the bias shown in full.
    `brief` may repeat the results in a form that is quicker to load, without S-parameters,
    budgets and plots; only the biases shown in full are then read from the results themselves.
    Likewise `two_ports` may repeat the first result's S-parameters and noise parameters.
    """

    bias: int | None = None
    freq_hz: float | None = None
    brief: Sequence[Results] = ()
    drift: Sequence[DriftReading] = ()
    iv_curves: Sequence[IvCurve] = ()
    gain_db: float | None = None
    stated: Labelled = ()
    two_ports: Sequence[PointResult] = ()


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
    provenance = provenance or {}
    extras = extras or Extras()
    brief = [replace(r, points=list(r.points)) for r in extras.brief or results]
    order = sorted(range(len(brief)), key=lambda k: not _is_noisy(brief[k]))
    brief = [brief[k] for k in order]
    whole = [results[k] for k in order]
    if order and order[0] != 0:
        extras = replace(extras, two_ports=())  # they are another method's
    with np.errstate(all="ignore"):  # NaN is an answer here: it is drawn as a gap
        content = _results(brief, whole, measurement, extras)
        content |= _bench(measurement, brief, provenance, extras)
        general = measurement.warnings if measurement else ()
        verdict = judge(brief, general, provenance, content.get("advice"))
    name = measurement.device.name if measurement else brief[0].device if brief else ""
    only_circuit = {r.method for r in brief} == {"small-signal"}
    return template("report.html").render(
        title=f"{name}: {'equivalent circuit' if only_circuit else 'noise parameters'}",
        subtitle=_subtitle(len(content["rows"]), brief, provenance.get("started")),
        notes=measurement.device.notes if measurement else "",
        simulated=any(r.simulated for r in brief) or bool(measurement and measurement.simulated),
        methods=[_name(r) for r in brief],
        verdict=verdict,
        dc_curves=bench_plots.iv_plots(extras.iv_curves),
        **content,
    )


def _subtitle(biases: int, results: Sequence[Results], started: datetime | str | None) -> str:
    when = f"{started:%Y-%m-%d %H:%M %Z}" if isinstance(started, datetime) else started
    count = "1 bias" if biases == 1 else f"{biases} biases"
    return " · ".join(filter(None, [count, ", ".join(r.method for r in results), when]))


def _results(
    brief: Sequence[Results],
    whole: Sequence[Results],
    measurement: Measurement | None,
    extras: Extras,
) -> dict[str, Any]:
    points = brief[0].points if brief else []
    freq_hz = shown_frequency(points, extras.freq_hz)
    rows = bias_rows(points, freq_hz)
    if extras.bias is not None and not 1 <= extras.bias <= len(rows):
        raise InputError(f"There is no bias {extras.bias}: the run has {len(rows)}.")
    if not rows:
        return {"rows": [], "featured": None}
    best = best_row(rows)
    usable = next((row for row in rows if row.failure is None), rows[0])
    featured = rows[extras.bias - 1] if extras.bias else best or usable
    two_port = cache((extras.two_ports or whole[0].points).__getitem__)
    brief_names = [_name(r) for r in brief]

    def at(row: BiasRow, among: Sequence[Results]) -> Labelled:
        named = zip(brief_names, among, strict=True)
        return [
            (name, r.points[row.number - 1]) for name, r in named if row.number <= len(r.points)
        ]

    def in_full(row: BiasRow) -> tuple[PointResult, list[Section]]:
        stated = extras.stated if row is featured else ()
        return _in_full(at(row, whole), _measured(measurement, row), stated, freq_hz)

    point, (results, *fit) = in_full(featured)
    abridged = len(rows) > _ALL_IN_FULL
    others = {
        row.number: sections.in_brief(at(row, brief)) if abridged else in_full(row)[1]
        for row in rows
        if row is not featured and len(rows) <= _ALL_PLOTTED
    }
    design = selectors.designs(point, freq_hz or extras.freq_hz, extras.gain_db)
    return {
        "rows": rows,
        "names": names_of(rows),
        "stability": {
            row.number: with_stability(row.figures, two_port(row.number - 1))
            for row in rows
            if row.figures and len(rows) <= _ALL_PLOTTED
        },
        "other_methods": [
            (_name(r), bias_rows(r.points, freq_hz)) for r in brief[1:] if _is_noisy(r)
        ],
        "frequency": freq_hz and wording.frequency(freq_hz),
        "best": best,
        "tmin": _tmin(best) if best and is_cooled(point) else None,
        "advice": advice_of(rows, two_port),
        "featured": featured,
        "improve": improve_first(point),
        "results": results,
        "design": design,
        "band": design and band_section(point),
        "fit": fit,
        "others": others,
        "abridged": abridged,
        "maps": selectors.maps(points, freq_hz, two_port),
    }


def _measured(measurement: Measurement | None, row: BiasRow) -> sections.Measured | None:
    if measurement is None or row.number > len(measurement.points):
        return None
    return measurement.points[row.number - 1], Setup.of(measurement)


def _in_full(
    results: Labelled, measured: sections.Measured | None, stated: Labelled, freq_hz: float | None
) -> tuple[PointResult, list[Section]]:
    """The leading method's result, and the sections of its bias: first the noise parameters."""
    name, point = results[0]
    if measured is not None:
        as_measured, setup = measured
        if point.temperature_k is None:  # a method with no noise model does not record it
            point = replace(point, temperature_k=setup.device_temperature_at(as_measured))
        block = own_block(as_measured, setup)
        if block and point.noise is None and not point.failure:
            name = OWN_BLOCK
            point = replace(block, temperature_k=point.temperature_k)
        elif block and name != OWN_BLOCK:
            stated = [(OWN_BLOCK, block), *stated]
    main = sections.main_results(name, point, stated)
    return point, [main, *sections.the_fit(results, freq_hz, measured)]


def _tmin(row: BiasRow) -> str:
    fmin = 10 ** (row.nfmin_db / 10)
    return wording.with_uncertainty(T0 * (fmin - 1), T0 * fmin * PER_DB * row.nfmin_db_u, 1)


def _is_noisy(results: Results) -> bool:
    return shown_frequency(results.points, None) is not None


def _name(results: Results) -> str:
    if results.method == "small-signal" and _is_noisy(results):
        return OWN_BLOCK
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
    notes = []
    stated = []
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
        stated = fact_tables("Conditions", conditions)
    return {
        "calibration": Section("", notes=notes, plots=plots, tables=stated),
        "provenance": Section("", tables=fact_tables("Record", facts)),
    }


def _chosen(options: Mapping[str, Any]) -> str:
    defaults = asdict(ExtractOptions())
    changed = [
        f"{name} = {value}"
        for name, value in options.items()
        if (tuple(value) if isinstance(value, list) else value) != defaults.get(name)
    ]
    return ", ".join(changed) or "the defaults"
