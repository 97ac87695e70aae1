"""Results as tables on the terminal."""

from __future__ import annotations

from collections import Counter

import numpy as np
from rich import box
from rich.console import Console
from rich.table import Table

from labnoise.notices import UNCODED, code_of, prefixed
from labnoise.results import NoiseWaves, PointResult, Results, Verdict
from labnoise.store.summary import describe_bias, figures_at, middle_frequency
from labnoise.twoport import FloatArray

_MOST_BIASES = 60
_MOST_WARNINGS = 12
_MOST_WAVE_ROWS = 50


def print_results(results: Results) -> None:
    """One bias in full, or a line for each of several."""
    console = Console(markup=False, highlight=False, emoji=False)
    simulated = " (SIMULATED: not a measurement)" if results.simulated else ""
    console.print(f"{results.device}{simulated}, method {results.method}", style="bold")
    if len(results.points) == 1:
        point = results.points[0]
        _print_point(console, point)
        warnings = [*results.warnings, *point.warnings]
        verdicts = {point.verdict}
    else:
        of_points, verdicts = _print_sweep(console, results)
        warnings = [*results.warnings, *of_points]
    for warning in warnings:
        code = "" if code_of(warning) == UNCODED else f" [{code_of(warning)}]"
        console.print(f"Warning: {warning}{code}", style="yellow", soft_wrap=True)
    if "doubtful" in verdicts:
        where = "" if len(results.points) == 1 else " at the marked biases"
        console.print(f"Doubtful{where}: the error bars may not hold.", style="bold yellow")


def number_table(*headings: str) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for heading in headings:
        table.add_column(heading, justify="right", overflow="fold")
    return table


def _number(value: float | None, u: float | None = None, digits: int = 3) -> str:
    if value is None or not np.isfinite(value):
        return "none"
    spread = "" if u is None or not np.isfinite(u) else f" ± {u:.{digits}f}"
    return f"{value:.{digits}f}{spread}"


def _print_point(console: Console, point: PointResult) -> None:
    if bias := describe_bias(point.bias):
        console.print(bias)
    if point.failure:
        console.print(f"No result: {point.failure}", soft_wrap=True)
    if point.elements:
        console.print(_elements(point))
    if point.s_error_pct is not None:
        console.print(f"The circuit fits the S-parameters to {point.s_error_pct:.2f} % rms.\n")
    if point.noise is None:
        return
    if point.noise_waves is None or np.isfinite(point.noise.nfmin_db).any():
        console.print(_noise(point))
    if point.noise_waves is not None:
        console.print(_waves(point.noise.freq_hz, point.noise_waves))
    if model := point.details.get("noise_model"):
        console.print(
            f"Noise model: {', '.join([model, *point.details.get('noise_additions', ())])}."
        )
    shares = {
        source: float(np.mean(u.nfmin_db[known] ** 2))
        for source, u in point.budget.items()
        if (known := np.isfinite(u.nfmin_db)).any()
    }
    if shares:
        largest = sorted(shares, key=shares.__getitem__, reverse=True)[:3]
        parts = ", ".join(f"{source} {np.sqrt(shares[source]):.3f} dB" for source in largest)
        console.print(f"± is one standard uncertainty. Largest in NFmin: {parts}.", soft_wrap=True)


def _elements(point: PointResult) -> Table:
    from labnoise.report.wording import element  # slow to import, and a sweep's table needs none

    cells = []
    for name, value in point.elements.items():
        cells += [name, element(name, value, point.elements_u.get(name))]
    table = Table.grid(padding=(0, 2))
    for first in range(0, len(cells), 4):
        table.add_row(*cells[first : first + 4])
    return table


def _noise(point: PointResult) -> Table:
    noise = point.noise
    u = point.uncertainty
    gain = point.associated_gain_db
    assert noise is not None
    table = number_table("GHz", "NFmin dB", "|Gamma-opt|", "deg", "Rn ohm", "Gain dB", "")
    physical = noise.physical()
    for i, freq_hz in enumerate(noise.freq_hz):
        gamma = noise.gamma_opt[i]
        beyond = point.extrapolated is not None and point.extrapolated[i]
        unphysical = np.isfinite(noise.nfmin_db[i]) and not physical[i]
        table.add_row(
            f"{freq_hz / 1e9:.5g}",
            _number(noise.nfmin_db[i], u.nfmin_db[i] if u else None),
            _number(abs(gamma), np.hypot(u.gamma_opt_re[i], u.gamma_opt_im[i]) if u else None),
            _number(np.angle(gamma, deg=True), digits=1),
            _number(noise.rn_ohm[i], u.rn_ohm[i] if u else None, 2),
            _number(None if gain is None else gain[i], digits=1),
            "unphysical" if unphysical else "extrapolated" if beyond else "",
        )
    return table


def _waves(freq_hz: FloatArray, waves: NoiseWaves) -> Table:
    columns = waves.labelled()
    table = number_table("GHz", *(f"{label} K" for label in columns))
    step = -(-len(freq_hz) // _MOST_WAVE_ROWS)
    if step > 1:
        table.caption = f"One frequency in {step} is shown."
    for i in range(0, len(freq_hz), step):
        cells = [_number(value[i], u[i], 1) for value, u in columns.values()]
        table.add_row(f"{freq_hz[i] / 1e9:.5g}", *cells)
    return table


def _print_sweep(console: Console, results: Results) -> tuple[list[str], set[Verdict]]:
    """Prints the biases. Returns their warnings, with a count of each, and their verdicts."""
    verdicts = set()
    rows = []
    freq_hz = None
    seen = Counter[str]()
    for position, point in enumerate(results.points):
        seen.update([*point.warnings, *filter(None, [point.failure])])
        verdicts.add(point.verdict)
        if position >= _MOST_BIASES:
            continue
        freq_hz = freq_hz or middle_frequency(point)
        found = figures_at(point, freq_hz) if freq_hz else None
        rows.append(
            (
                str(position + 1),
                "" if point.verdict == "ok" else point.verdict,
                describe_bias(point.bias) or point.name,
                _number(point.s_error_pct, digits=2),
                _number(found.nfmin_db, found.nfmin_db_u) if found else "none",
                _number(found.associated_gain_db if found else None, digits=1),
            )
        )
    headings = ["", "", "Bias", "S error\n%"]
    if freq_hz:
        headings += [f"NFmin dB at\n{freq_hz / 1e9:.5g} GHz", "Gain\ndB"]
    table = number_table(*headings)
    for row in rows:
        table.add_row(*row[: len(headings)])
    console.print(table)
    total = len(results.points)
    if total > len(rows):
        console.print(f"... and {total - len(rows)} more biases.")
    common: list[str] = [
        prefixed(f"({count} of {total}) ", text) for text, count in seen.most_common(_MOST_WARNINGS)
    ]
    if len(seen) > len(common):
        common.append(f"{len(seen) - len(common)} more, in results.json and the report.")
    return common, verdicts
