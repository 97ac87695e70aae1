"""What the report, the page and `labnoise design` show to an amplifier's designer."""

from __future__ import annotations

import math

import numpy as np

from labnoise.report import svg, wording
from labnoise.report.chart import Trace, line_chart
from labnoise.report.section import Section, Table
from labnoise.report.smith import CIRCLE_STEPS, Locus, negative_region, noise_circle, smith_chart
from labnoise.report.wording import MISSING, number, polar
from labnoise.results import PointResult
from labnoise.twoport import FloatArray, Mat2, NoiseParams, circles, gains
from labnoise.twoport.design import LEAST_MARGIN, Design, Match, best_stable_match

_NOISE_CIRCLES_DB: tuple[tuple[float, svg.Style], ...] = ((0.25, "line"), (1, "dashed"))
_GAIN_STYLES: tuple[svg.Style, ...] = ("line", "dashed", "dotted")
_MOST_POINTS = 400  # of a curve against frequency

_Matches = dict[str, Match | None]


def can_design(point: PointResult, freq_hz: float) -> bool:
    return bool(np.isfinite(point.two_port_at(freq_hz)[0].m21).all())


def design_section(point: PointResult, freq_hz: float, gain_db: float | None = None) -> Section:
    """The figures, circles and sources at one frequency. Raises InputError outside the band."""
    found = point.design(freq_hz, gain_db)
    s, noise = point.two_port_at(freq_hz)
    gains_db = _gains_to_show(found)
    with np.errstate(all="ignore"):
        plots = [_source_plane(found, s, noise, gains_db), _load_plane(found, s)]
    tables = [Table(f"Figures at {wording.frequency(freq_hz)}", rows=_figures(found))]
    if found.noise_match is not None:
        matches: _Matches = {"Γopt, output matched": found.noise_match}
        if not _is_noise_match(quietest := best_stable_match(s, noise), found):
            matches["Best stable"] = quietest
        for level in sorted(gains_db):
            if level == gain_db or (quietest and level > quietest.gain_db):
                match = best_stable_match(s, noise, level)
                if match or level == gain_db or all(matches.values()):  # one refusal is enough
                    matches[f"Best stable for {level:g} dB"] = match
        tables.append(_matches_table(matches))
    title = f"Design at {wording.frequency(freq_hz)}"
    return Section(title, notes=_notes(found, point), plots=plots, tables=tables)


def _is_noise_match(match: Match | None, found: Design) -> bool:
    if match is None or found.noise_match is None:
        return False
    return match.gamma_source == found.noise_match.gamma_source and math.isclose(
        match.output_vswr, 1
    )


def _gains_to_show(found: Design) -> list[float]:
    """Whole decibels below the maximum, 2 dB apart, and the wanted gain. The highest is first."""
    if not math.isfinite(found.max_gain_db):
        return [] if found.wanted_gain_db is None else [found.wanted_gain_db]
    levels = [math.floor(found.max_gain_db) - 2.0 * k for k in range(len(_GAIN_STYLES))]
    if (wanted := found.wanted_gain_db) is not None:
        levels.remove(min(levels, key=lambda level: abs(level - wanted)))
        levels.append(wanted)
    return sorted(levels, reverse=True)


def _notes(found: Design, point: PointResult) -> list[str]:
    notes = []
    if point.verdict == "doubtful":
        notes.append("This result is doubtful: read its warnings before you design with it.")
    if found.noise_match is None:
        return [*notes, "There are no noise parameters at this frequency."]
    if not found.noise_match.stable:
        notes.append(
            "Unstable with the source at Γopt and the output matched: the stage may oscillate."
        )
    if found.stable_match is None:
        wanted = found.wanted_gain_db
        gives = "" if wanted is None else f" gives {wanted:g} dB and"
        remedy = (
            f"The maximum available gain is {found.max_gain_db:.1f} dB."
            if found.stability_mu > 1
            else "Stabilise the transistor with source inductance or a resistor at its output."
        )
        notes.append(f"No source{gives} is safely stable. {remedy}")
    return notes


def _figures(found: Design) -> list[tuple[str, str]]:
    stable = found.stability_mu > 1
    mu = f"{number(found.stability_mu)}: {'un' if stable else ''}conditionally stable"
    rows = [
        ("K", number(found.stability_k)),
        ("μ", mu),
        (f"Maximum {'available' if stable else 'stable'} gain", _unit(found.max_gain_db, "dB")),
        ("fT, extrapolated", _unit(found.ft_hz / 1e9, "GHz")),
        ("fmax, extrapolated", _unit(found.fmax_hz / 1e9, "GHz")),
    ]
    if found.noise_match is None:
        return rows
    measure = found.noise_measure
    cascade = f" (a cascade: {10 * math.log10(1 + measure):.2f} dB)" if measure >= 0 else ""
    return [
        *rows,
        ("NFmin", f"{found.nfmin_db:.2f} dB, or {found.tmin_k:.1f} K"),
        ("Zopt", f"{wording.impedance(found.z_opt_ohm)} Ω"),
        ("Rn", _unit(found.rn_ohm, "Ω")),
        ("Minimum noise measure", number(measure, 3) + cascade),
    ]


def _unit(value: float, unit: str) -> str:
    return f"{value:.1f} {unit}" if math.isfinite(value) else MISSING


def _matches_table(matches: _Matches) -> Table:
    header = ("Source", "NF (dB)", "Gain (dB)", "Γs", "Zs (Ω)", "ΓL", "Output VSWR", "Stability")
    rows = [(name, *_match_cells(match)) for name, match in matches.items()]
    note = (
        "The margin is the distance on the Smith chart from the source or the load to its "
        f"stability circle. Where μ ≤ 1, the best stable ones keep at least {LEAST_MARGIN:g}, "
        "by mismatching the output if need be."
    )
    return Table("Sources and loads", header, rows, note=note)


def _match_cells(match: Match | None) -> tuple[str, ...]:
    if match is None:
        return (*[MISSING] * 6, "no such source")
    # Beyond the chart's width, a margin says nothing more.
    margin = f"margin {match.margin:.2f}" if match.margin < 2 else "margin over 2"
    return (
        number(match.nf_db),
        number(match.gain_db, 1),
        polar(match.gamma_source),
        wording.impedance(match.z_source_ohm),
        polar(match.gamma_load),
        number(match.output_vswr),
        margin if match.stable else "UNSTABLE",
    )


def _source_plane(found: Design, s: Mat2, noise: NoiseParams, gains_db: list[float]) -> str:
    stability = circles.source_stability(s)
    loci = [_unstable(stability)]
    for level, style in zip(gains_db, _GAIN_STYLES, strict=False):
        outline = circles.gain_circle(s, 10 ** (level / 10)).outline(CIRCLE_STEPS)
        loci.append(Locus(svg.Pen(f"gain {level:g} dB", svg.colour(2), style), outline))
    through = abs(s.m21) ** 2
    passed = circles.Quadratic(-through, 0.0, through)  # |S21|² (1 - |Γ|²)
    ratios = {"Available gain": (passed, stability)}
    if found.noise_match is not None:
        for above_db, style in _NOISE_CIRCLES_DB:
            pen = svg.Pen(f"NF {found.nfmin_db + above_db:.2f} dB", svg.colour(0), style)
            loci.append(Locus(pen, noise_circle(noise, above_db)))
        ratios["Noise figure"] = (circles.noise_circle(noise, 0.0), circles.PASSIVE)
    loci += [Locus(pen, np.array([match.gamma_source])) for pen, match in _marked(found)]
    at = wording.frequency(found.freq_hz)
    return smith_chart(f"Source: noise, gain and stability at {at}", loci, ratios)


def _load_plane(found: Design, s: Mat2) -> str:
    loci = [_unstable(circles.load_stability(s))]
    for pen, match in _marked(found):
        of_load = svg.Pen(f"load for {pen.label}", pen.colour, pen.style)
        loci.append(Locus(of_load, np.array([match.gamma_load])))
    return smith_chart(f"Load: stability at {wording.frequency(found.freq_hz)}", loci)


def _unstable(stability: circles.Quadratic) -> Locus:
    pen = svg.Pen("unstable (shaded)", svg.ALARM)
    return Locus(pen, stability.outline(CIRCLE_STEPS), areas=[negative_region(stability)])


def _marked(found: Design) -> list[tuple[svg.Pen, Match]]:
    marked = []
    if found.noise_match is not None:
        marked.append((svg.Pen("Γopt", svg.INK, "points"), found.noise_match))
    if found.stable_match is not None and not _is_noise_match(found.stable_match, found):
        wanted = "" if found.wanted_gain_db is None else f", {found.wanted_gain_db:g} dB"
        pen = svg.Pen(f"best stable{wanted}", svg.colour(1), "crosses")
        marked.append((pen, found.stable_match))
    return marked


def band_section(point: PointResult) -> Section:
    """Stability and gain over all the S-parameters: an amplifier can oscillate out of its band."""
    assert point.sparams is not None
    freq_hz = point.sparams.freq_hz
    s = point.sparams.matrix
    unit_hz, x_label = wording.frequency_axis(freq_hz.max())
    every = math.ceil(len(freq_hz) / _MOST_POINTS)

    def chart(title: str, y_label: str, curves: dict[str, FloatArray], *more: Trace) -> str:
        traces = [
            Trace(svg.Pen(name, svg.colour(k)), freq_hz[::every] / unit_hz, y[::every])
            for k, (name, y) in enumerate(curves.items())
        ]
        return line_chart(title, x_label, y_label, [*traces, *more])

    with np.errstate(all="ignore"):
        mu = gains.stability_mu(s)
        limit = Trace(svg.Pen("limit", svg.ALARM, "dotted"), freq_hz[[0, -1]] / unit_hz, np.ones(2))
        ratios = {
            "maximum gain": gains.max_gain(s),
            "Mason's U": gains.unilateral_gain(s),
            "|h21|²": gains.current_gain(s),
            "|S21|²": abs(s.m21) ** 2,
        }
        plots = [
            chart("Stability", "Stability factor", {"K": gains.stability_k(s), "μ": mu}, limit),
            chart("Gains", "Gain (dB)", {name: 10 * np.log10(y) for name, y in ratios.items()}),
        ]
    if point.noise is not None and (measure := point.noise_measure) is not None:
        x = point.noise.freq_hz / unit_hz
        traces = [
            Trace(svg.Pen("minimum noise measure", svg.colour(0)), x, measure),
            Trace(svg.Pen("Fmin − 1", svg.colour(1), "dashed"), x, point.noise.fmin - 1),
        ]
        plots.append(line_chart("Noise measure", x_label, "Ratio to 290 K", traces))
    return Section("Over the band", notes=where_unstable(point), plots=plots)


def where_unstable(point: PointResult) -> list[str]:
    """A sentence on the frequencies at which some terminations can cause oscillation, if any."""
    assert point.sparams is not None
    freq_hz = point.sparams.freq_hz
    with np.errstate(all="ignore"):
        unsafe_hz = freq_hz[gains.stability_mu(point.sparams.matrix) <= 1]
    if not len(unsafe_hz):
        return []
    low = wording.frequency(unsafe_hz[0])
    high = wording.frequency(unsafe_hz[-1])
    return [
        f"Only conditionally stable (μ ≤ 1) at {len(unsafe_hz)} of {len(freq_hz)} frequencies, "
        f"from {low} to {high}. Check your networks there too, and below the measured band."
    ]
