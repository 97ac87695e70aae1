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
from labnoise.sequences.live import is_live
from labnoise.store.summary import figures_at
from labnoise.web import benches
from labnoise.web.desk import Desk
from labnoise.web.runs import chosen_point

Shown: TypeAlias = dict[str, Any]
View: TypeAlias = Callable[[Desk, QueryParams], Shown]

_LISTED = 30
_EVENTS = 20


def frame(desk: Desk) -> Shown:
    """What every page has: the bench picker."""
    contents = desk.folder.contents()
    names = desk.folder.having_table(contents.tomls, "vna")
    used = [status.bench for status in desk.statuses(contents).values()]
    return {
        "folder": desk.folder.root,
        "benches": names,
        "bench_in_use": next((desk.folder.name(desk.folder.root / b) for b in used if b), ""),
    }


def home(desk: Desk, query: QueryParams) -> Shown:
    return {"recipes": desk.folder.having_table(desk.folder.contents().tomls, "limits")}


def single(part: str) -> View:
    """A page that is all one part, about the runs in its query."""

    def view(desk: Desk, query: QueryParams) -> Shown:
        names = [desk.runs.path(name).name for name in query.getlist("run")]
        return {"title": " and ".join(names), "part": f"/parts/{part}?{query}"}

    return view


def report(desk: Desk, query: QueryParams) -> Shown:
    name = query.get("run", "")
    return {"title": desk.runs.path(name).name, "name": name}


def work(desk: Desk, query: QueryParams) -> Shown:
    contents = desk.folder.contents()
    works = desk.work(contents)
    going = {one.subject for one in works if one.running}
    resumable = {*contents.runs, *contents.pending} - going
    return {"works": works, "stored": contents.runs, "resumable": resumable}


def instruments(desk: Desk, query: QueryParams) -> Shown:
    name = query.get("bench", "")
    path = desk.folder.file(name, ".toml")
    bench, check = load_bench(path), desk.last_check(name)
    statuses = desk.statuses(desk.folder.contents()).values()
    using = next(
        (s for s in statuses if desk.folder.name(desk.folder.root / s.bench) == name), None
    )
    return {
        "bench": bench.config,
        "rows": benches.instrument_rows(bench, using.instruments if using else {}, check),
        "check": check,
        "busy": using is not None or (check is not None and check.running),
    }


def estimate(desk: Desk, query: QueryParams) -> Shown:
    bench, recipe = (desk.folder.file(query.get(key, ""), ".toml") for key in ("bench", "recipe"))
    return {
        "estimate": benches.estimate(bench, recipe),
        "recipe": load_recipe(recipe).recipe,
        "busy": instruments(desk, query)["busy"],
    }


def runs(desk: Desk, query: QueryParams) -> Shown:
    entries = desk.runs.entries(desk.folder.contents())
    shown = entries if query.get("all") else entries[:_LISTED]
    return {"entries": shown, "count": len(entries), "listed": _LISTED}


def latest(desk: Desk, query: QueryParams) -> Shown:
    """The results of the run in progress, or else of the newest run."""
    contents = desk.folder.contents()
    names = [name for name in desk.statuses(contents) if name in contents.runs]
    names = names or [entry.name for entry in desk.runs.entries(contents) if entry.stored]
    return _results(desk, names[0], "") if names else {}


def one_run(desk: Desk, query: QueryParams) -> Shown:
    shown = _results(desk, query.get("run", ""), query.get("point", ""))
    return {**shown, "events": list(shown["run"].events()[-_EVENTS:])}


def compare(desk: Desk, query: QueryParams) -> Shown:
    if len(names := query.getlist("run")) != 2:
        raise InputError("Tick two runs to compare them.")
    sides = [_side(desk, name, query.get(key, "")) for name, key in zip(names, "ab", strict=True)]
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


def _side(desk: Desk, name: str, number: str) -> Shown:
    run = desk.runs.open(name)
    sweep, live = desk.runs.sweep(run), is_live(run.path)
    shown: Shown = {"name": name, "run": run, "status": run.status, "sweep": sweep, "live": live}
    if sweep and sweep.rows:
        shown["row"], shown["point"] = chosen_point(run, sweep, number, live)
    return shown


def _results(desk: Desk, name: str, number: str) -> Shown:
    shown = _side(desk, name, number)
    if "point" in shown:
        shown["plots"] = list(map(Markup, noise_plots([("", shown["point"])])))
        shown["maps"] = list(map(Markup, shown["sweep"].maps))
    return shown
