"""What the page shows. Each function gives a template's variables for one query."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeAlias

from markupsafe import Markup
from starlette.datastructures import QueryParams

from labnoise.errors import InputError
from labnoise.report.plots import noise_plots
from labnoise.sequences.config.bench_file import load_bench
from labnoise.sequences.config.recipe import load_recipe
from labnoise.sequences.live import bias_may_be_on, is_live
from labnoise.store.summary import figures_at
from labnoise.web import benches
from labnoise.web.runs import chosen_point, shown_state
from labnoise.web.workspace import Workspace

Shown: TypeAlias = dict[str, Any]
View: TypeAlias = Callable[[Workspace, QueryParams], Shown]

_LISTED = 30
_EVENTS = 20


def frame(workspace: Workspace) -> Shown:
    """What every page has: the bench picker."""
    contents = workspace.folder.contents()
    names = workspace.folder.having_table(contents.tomls, "vna")
    used = [status.bench for status in workspace.statuses(contents).values()]
    return {
        "folder": workspace.folder.root,
        "benches": names,
        "bench_in_use": next(
            (workspace.folder.name(workspace.folder.root / b) for b in used if b), ""
        ),
    }


def home(workspace: Workspace, query: QueryParams) -> Shown:
    return {"recipes": workspace.folder.having_table(workspace.folder.contents().tomls, "limits")}


def single(part: str) -> View:
    """A page that is all one part, about the runs in its query."""

    def view(workspace: Workspace, query: QueryParams) -> Shown:
        names = [workspace.runs.path(name).name for name in query.getlist("run")]
        return {"title": " and ".join(names), "part": f"/parts/{part}?{query}"}

    return view


def report(workspace: Workspace, query: QueryParams) -> Shown:
    name = query.get("run", "")
    return {"title": workspace.runs.path(name).name, "name": name}


def work(workspace: Workspace, query: QueryParams) -> Shown:
    contents = workspace.folder.contents()
    works = workspace.work(contents)
    going = {one.subject for one in works if one.running}
    resumable = {*contents.runs, *contents.pending} - going
    return {"works": works, "stored": contents.runs, "resumable": resumable}


def instruments(workspace: Workspace, query: QueryParams) -> Shown:
    name = query.get("bench", "")
    path = workspace.folder.file(name, ".toml")
    bench = load_bench(path)
    check = workspace.last_check(name)
    statuses = workspace.statuses(workspace.folder.contents()).values()
    using = next(
        (s for s in statuses if workspace.folder.name(workspace.folder.root / s.bench) == name),
        None,
    )
    return {
        "bench": bench.config,
        "rows": benches.instrument_rows(bench, using.instruments if using else {}, check),
        "check": check,
        "busy": using is not None or (check is not None and check.running),
    }


def estimate(workspace: Workspace, query: QueryParams) -> Shown:
    bench, recipe = (
        workspace.folder.file(query.get(key, ""), ".toml") for key in ("bench", "recipe")
    )
    return {
        "estimate": benches.estimate(bench, recipe),
        "recipe": load_recipe(recipe).recipe,
        "busy": instruments(workspace, query)["busy"],
    }


def runs(workspace: Workspace, query: QueryParams) -> Shown:
    entries = workspace.runs.entries(workspace.folder.contents())
    shown = entries if query.get("all") else entries[:_LISTED]
    return {"entries": shown, "count": len(entries), "listed": _LISTED}


def latest(workspace: Workspace, query: QueryParams) -> Shown:
    """The results of the run in progress, or else of the newest run."""
    contents = workspace.folder.contents()
    names = [name for name in workspace.statuses(contents) if name in contents.runs]
    names = names or [entry.name for entry in workspace.runs.entries(contents) if entry.stored]
    return _results(workspace, names[0], "") if names else {}


def one_run(workspace: Workspace, query: QueryParams) -> Shown:
    shown = _results(workspace, query.get("run", ""), query.get("point", ""))
    return {**shown, "events": list(shown["run"].events()[-_EVENTS:])}


def compare(workspace: Workspace, query: QueryParams) -> Shown:
    if len(names := query.getlist("run")) != 2:
        raise InputError("Tick two runs to compare them.")
    sides = [
        _side(workspace, name, query.get(key, "")) for name, key in zip(names, "ab", strict=True)
    ]
    known = [
        {**side, "letter": letter}
        for side, letter in zip(sides, "AB", strict=True)
        if "point" in side
    ]
    plots = noise_plots([(f"{s['letter']}: {s['name']}", s["point"]) for s in known])
    return {"sides": sides, "plots": map(Markup, plots), **_differences(known)}


def _differences(sides: list[Shown]) -> Shown:
    """Both biases at one frequency, the first's, if both have results there."""
    if len(sides) == 2 and (freq_hz := sides[0]["sweep"].freq_hz):
        figures = [figures_at(side["point"], freq_hz) for side in sides]
        if all(figures):
            return {"figures": figures}
    return {}


def _side(workspace: Workspace, name: str, number: str) -> Shown:
    run = workspace.runs.open(name)
    sweep = workspace.runs.sweep(run)
    live = is_live(run.path)
    shown: Shown = {"name": name, "run": run, "status": run.status, "sweep": sweep, "live": live}
    shown["shown_state"] = shown_state(run)
    shown["bias_may_be_on"] = bias_may_be_on(run.path)
    if sweep and sweep.rows:
        shown["row"], shown["point"] = chosen_point(run, sweep, number, live)
    return shown


def _results(workspace: Workspace, name: str, number: str) -> Shown:
    shown = _side(workspace, name, number)
    if "point" in shown:
        shown["plots"] = list(map(Markup, noise_plots([("", shown["point"])])))
        shown["maps"] = list(map(Markup, shown["sweep"].maps))
    return shown
