"""labnoise design"""

from __future__ import annotations

import json as json_format
import math
from dataclasses import asdict
from pathlib import Path

from labnoise.errors import InputError
from labnoise.formats import read_networks
from labnoise.formats.summary import plain
from labnoise.results import PointResult, Results
from labnoise.store import Run, best_bias, is_run
from labnoise.store.summary import describe_point, middle_frequency

# For terminals and log files that have only ASCII.
_PLAIN_TEXT = str.maketrans(
    {"Γ": "Gamma-", "Ω": "ohm", "μ": "mu", "∠": "at", "°": " deg", "−": "-", "–": "-", "≤": "<="}
)


def design(
    source: Path,
    /,
    *,
    ghz: float | None = None,
    gain_db: float | None = None,
    bias: int | None = None,
    method: str | None = None,
    json: bool = False,
) -> None:
    """Show stability, gains, Zopt and the best stable source, at one frequency.

    Parameters
    ----------
    source
        A run, or a network file such as a data sheet's Touchstone file.
    ghz
        The frequency. By default the recipe's, or mid-band.
    gain_db
        Find the quietest stable source that gives at least this gain.
    bias
        The bias's number, from 1. By default, that of lowest NFmin at this frequency.
    method
        Use a run's latest extraction by this method.
    json
        Print one JSON object.
    """
    if ghz is not None and not 0 < ghz < math.inf:
        raise InputError("--ghz takes a positive frequency, in GHz.")
    results, brief, usual_hz = _read(source, method)
    points = results.points
    freq_hz = usual_hz if ghz is None else ghz * 1e9
    if bias is None:
        best = best_bias(brief.points, freq_hz)
        bias = best.position + 1 if best else 1
    if not 1 <= bias <= len(points):
        raise InputError(f"There is no bias {bias}: {source} has {len(points)}.")
    point = points[bias - 1]
    freq_hz = freq_hz or middle_frequency(point)
    if freq_hz is None:
        raise InputError(f"{point.failure or 'There are no noise parameters.'} Give --ghz.")
    if json:
        about = {"bias": bias, "simulated": results.simulated, "verdict": point.verdict}
        figures = asdict(point.design(freq_hz, gain_db))
        print(json_format.dumps(plain(about | figures), indent=2))
    else:
        _print(results, bias, freq_hz, gain_db)


def _read(source: Path, method: str | None) -> tuple[Results, Results, float | None]:
    """The results, a copy that is quick to search, and any summary frequency of the recipe's."""
    if is_run(source):
        run = Run(source)
        if (results := run.results(method)) is None:
            by = f" by '{method}'" if method else ""
            raise InputError(f"{source} has no extraction{by}. 'labnoise extract' adds one.")
        return results, run.results(method, brief=True) or results, run.info.summary_freq_hz
    if method is not None or source.suffix.lower() == ".toml":
        raise InputError(
            "This command does not extract. Store the measurement with 'labnoise import', extract "
            "it, and give the run. A network file is used as it is, with no --method."
        )
    points = [
        PointResult(one.name, one.bias, sparams=one.sparams, noise=one.noise, warnings=one.warnings)
        for one in read_networks(source)
    ]
    results = Results("", points, source.name)
    return results, results, None


def _print(results: Results, bias: int, freq_hz: float, gain_db: float | None) -> None:
    from labnoise.report.design import design_section, where_unstable

    point = results.points[bias - 1]
    section = design_section(point, freq_hz, gain_db)
    about = [
        results.device + " (SIMULATED: not a measurement)" * results.simulated,
        f"bias {bias}" * (len(results.points) > 1),
        describe_point(point),
        results.method and f"method {results.method}",
    ]
    lines = [", ".join(filter(None, about))]
    for table in section.tables:
        rows = [table.header, *table.rows] if table.header else table.rows
        lines += ["", table.title, *_aligned([[_plain(cell) for cell in row] for row in rows])]
        lines += [_plain(table.note)] * bool(table.note)
    notes = [*section.notes, *where_unstable(point), *(f"Warning: {w}" for w in point.warnings)]
    lines += [""] * bool(notes) + [_plain(note) for note in notes]
    print("\n".join(lines))


def _plain(text: str) -> str:
    return text.translate(_PLAIN_TEXT)


def _aligned(rows: list[list[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [("  " + "  ".join(map(str.ljust, row, widths))).rstrip() for row in rows]
