"""Any number of runs side by side, each at one bias."""

from __future__ import annotations

from string import ascii_uppercase

from markupsafe import Markup
from starlette.datastructures import QueryParams

from labnoise.errors import InputError
from labnoise.report.plots import noise_plots
from labnoise.store.summary import figures_at
from labnoise.web.views import Shown, frequency_hz, run_at_bias
from labnoise.web.workspace import Workspace


def compare(workspace: Workspace, query: QueryParams) -> Shown:
    """The runs are lettered A, B, ... The query's `a`, `b`, ... pick their biases."""
    if len(names := query.getlist("run")) < 2:
        raise InputError("Tick two runs or more to compare them.")
    sides = []
    for index, name in enumerate(names):
        letter = _letters(index)
        side = run_at_bias(workspace, name, query.get(letter.lower(), ""))
        sides.append(side | {"letter": letter})
    known = [side for side in sides if "point" in side]
    usual_hz = next(filter(None, (side["sweep"].freq_hz for side in known)), None)
    freq_hz = frequency_hz(query) or usual_hz
    for side in known if freq_hz else ():
        side["figures"] = figures_at(side["point"], freq_hz)
    plots = noise_plots([(f"{side['letter']}: {side['name']}", side["point"]) for side in known])
    return {
        "sides": sides,
        "freq_hz": freq_hz,
        "ghz": query.get("ghz", ""),
        "plots": map(Markup, plots),
    }


def _letters(index: int) -> str:
    """As a spreadsheet names its columns.

    >>> _letters(0), _letters(25), _letters(26)
    ('A', 'Z', 'AA')
    """
    before, last = divmod(index, len(ascii_uppercase))
    return (_letters(before - 1) if before else "") + ascii_uppercase[last]
