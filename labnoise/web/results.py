"""What the page shows of runs' results: the latest, one run, or any number side by side."""

from __future__ import annotations

from functools import lru_cache
from pathlib import Path
from string import ascii_uppercase

from starlette.datastructures import QueryParams

from labnoise.errors import InputError
from labnoise.formats.exporting import FORMATS
from labnoise.report.design import band_section, can_design, design_section
from labnoise.report.plots import noise_plots
from labnoise.report.section import Section
from labnoise.report.summary import names_of
from labnoise.report.tables import noise_table
from labnoise.sequences.live import bias_may_be_on, is_live
from labnoise.store import Run
from labnoise.store.summary import figures_at
from labnoise.web.queries import frequency_hz, number_in
from labnoise.web.runs import chosen_point, shown_state
from labnoise.web.views import Shown
from labnoise.web.workspace import Workspace

_EVENTS = 20


def latest(workspace: Workspace, query: QueryParams) -> Shown:
    """The results of the run in progress, or else of the newest run."""
    contents = workspace.folder.contents()
    names = [name for name in workspace.statuses(contents) if name in contents.runs]
    names = names or [entry.name for entry in workspace.runs.entries(contents) if entry.stored]
    return _with_plots(_at_bias(workspace, names[0])) if names else {}


def one_run(workspace: Workspace, query: QueryParams) -> Shown:
    """The query may also pick a `point`, a `method`, a frequency `ghz` and a wanted `gain`."""
    asked = {key: query.get(key, "") for key in ("run", "point", "method", "ghz", "gain")}
    shown = _at_bias(workspace, asked["run"], asked["point"], asked["method"], frequency_hz(query))
    run = shown["run"]
    if "point" in shown:
        sweep = shown["sweep"]
        gain_db = number_in(query, "gain")
        shown["noise_table"] = noise_table(shown["point"])
        shown["bias_names"] = names_of(sweep.rows.values())
        shown["design"] = _design(
            run.path, run.info.run_id, sweep.extraction, shown["row"].number, sweep.freq_hz, gain_db
        )
    return _with_plots(shown) | {
        "asked": asked,
        "formats": FORMATS,
        "methods": sorted({found.method for found in run.extractions()}),
        "events": list(run.events()[-_EVENTS:]),
    }


@lru_cache(maxsize=16)
def _design(
    path: Path,
    run_id: str,
    extraction: int,
    number: int,
    freq_hz: float | None,
    gain_db: float | None,
) -> list[Section]:
    """It is remembered, since the page polls. `run_id` tells apart two runs of one name."""
    point = Run(path, verify=False).result(extraction, number - 1)
    if freq_hz is None or point.sparams is None or not can_design(point, freq_hz):
        return []
    try:
        return [design_section(point, freq_hz, gain_db), band_section(point)]
    except InputError as error:  # a mistyped gain must not take the rest of the view with it
        return [Section("Design", notes=[str(error)])]


def compare(workspace: Workspace, query: QueryParams) -> Shown:
    """The runs are lettered A, B, ... The query's `a`, `b`, ... pick their biases."""
    if len(names := query.getlist("run")) < 2:
        raise InputError("Tick two runs or more to compare them.")
    wanted_hz = frequency_hz(query)
    sides: list[Shown] = []
    for index, name in enumerate(names):
        letter = _letters(index)
        side = _at_bias(workspace, name, query.get(letter.lower(), ""), freq_hz=wanted_hz)
        sides.append(side | {"letter": letter})
    known = [side for side in sides if "point" in side]
    freq_hz = wanted_hz or next(filter(None, (side["sweep"].freq_hz for side in known)), None)
    for side in known:
        side["figures"] = figures_at(side["point"], freq_hz) if freq_hz else None
    plots = noise_plots([(f"{side['letter']}: {side['name']}", side["point"]) for side in known])
    return {"sides": sides, "freq_hz": freq_hz, "ghz": query.get("ghz", ""), "plots": plots}


def _letters(index: int) -> str:
    """As a spreadsheet names its columns.

    >>> _letters(0), _letters(25), _letters(26)
    ('A', 'Z', 'AA')
    """
    before, last = divmod(index, len(ascii_uppercase))
    return (_letters(before - 1) if before else "") + ascii_uppercase[last]


def _at_bias(
    workspace: Workspace,
    name: str,
    number: str = "",
    method: str = "",
    freq_hz: float | None = None,
) -> Shown:
    run = workspace.runs.open(name)
    sweep = workspace.runs.sweep(run, method or None, freq_hz)
    live = is_live(run.path)
    shown: Shown = {"name": name, "run": run, "status": run.status, "sweep": sweep, "live": live}
    shown["shown_state"] = shown_state(run)
    shown["bias_may_be_on"] = bias_may_be_on(run.path)
    if sweep and sweep.rows:
        shown["row"], shown["point"] = chosen_point(run, sweep, number, live)
    return shown


def _with_plots(shown: Shown) -> Shown:
    if "point" not in shown:
        return shown
    return shown | {"plots": noise_plots([("", shown["point"])]), "maps": shown["sweep"].maps}
