"""What the page shows. Each function gives a template's variables for one query."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeAlias

from starlette.datastructures import QueryParams

from labnoise.errors import InputError
from labnoise.lot import parse_limits
from labnoise.lot.quantities import QUANTITIES
from labnoise.sequences.config.bench_file import load_bench
from labnoise.sequences.config.recipe import load_recipe
from labnoise.station.starters import TYPICAL_BENCHES, typical_bench
from labnoise.web import benches, extracting
from labnoise.web.folder import NETWORK_SUFFIXES
from labnoise.web.forms import drafts
from labnoise.web.jobs import OFF_THE_BENCH
from labnoise.web.uploads import SUFFIXES
from labnoise.web.wiring import wiring_of
from labnoise.web.workspace import Workspace

Shown: TypeAlias = dict[str, Any]
View: TypeAlias = Callable[[Workspace, QueryParams], Shown]

_LISTED = 30
_FILES_LISTED = 200


def frame(workspace: Workspace) -> Shown:
    """What every page has: the bench picker."""
    contents = workspace.folder.contents()
    names = workspace.folder.of_kind("bench", contents)
    used = [status.bench for status in workspace.statuses(contents).values()]
    return {
        "folder": workspace.folder.root,
        "benches": names,
        "bench_in_use": next(
            (workspace.folder.name(workspace.folder.root / b) for b in used if b), ""
        ),
    }


def home(workspace: Workspace, query: QueryParams) -> Shown:
    return {"recipes": workspace.folder.of_kind("recipe", workspace.folder.contents())}


def single(part: str) -> View:
    """A page that is all one part, about the runs in its query."""

    def view(workspace: Workspace, query: QueryParams) -> Shown:
        names = [workspace.runs.path(name).name for name in query.getlist("run")]
        title = " and ".join(names) if len(names) <= 2 else f"{len(names)} runs"
        return {"title": title, "part": f"/parts/{part}?{query}"}

    return view


def run_page(workspace: Workspace, query: QueryParams) -> Shown:
    form = {"name": query.get("run", ""), "options": extracting.option_fields()}
    return single("run")(workspace, query) | form


def editor(workspace: Workspace, query: QueryParams) -> Shown:
    """Only the form's frame. A file's text may hold secrets, so that needs the token."""
    asked = {key: query.get(key, "") for key in ("file", "new")}
    origin = drafts.origin_of(workspace, **asked)
    return {"title": origin.path.name, "origin": origin, "asked": asked}


def benches_page(workspace: Workspace, query: QueryParams) -> Shown:
    own: list[Shown] = []
    for name in workspace.folder.of_kind("bench", workspace.folder.contents()):
        try:
            config = load_bench(workspace.folder.file(name, ".toml")).config
            own.append({"name": name, "config": config, "wiring": wiring_of(config)})
        except InputError as error:
            own.append({"name": name, "problem": error})
    typical = [
        {"kind": kind, "description": text, "wiring": wiring_of(typical_bench(kind).config)}
        for kind, text in TYPICAL_BENCHES.items()
    ]
    return {"title": "Benches", "own": own, "typical": typical}


def files_page(workspace: Workspace, query: QueryParams) -> Shown:
    return {"title": "Files", "suffixes": SUFFIXES}


def files(workspace: Workspace, query: QueryParams) -> Shown:
    folder = workspace.folder
    kinds: dict[str, str | None] = {name: folder.kind(name) for name in folder.contents().tomls}
    for name in folder.data_files():
        if home := name.rpartition("/")[0]:
            kinds.setdefault(home, "folder")
        kinds[name] = "network" if name.lower().endswith(NETWORK_SUFFIXES) else "data"
    known = [(name, kind) for name, kind in kinds.items() if kind]
    matching = [one for one in known if query.get("find", "").lower() in one[0].lower()]
    return {"files": matching[:_FILES_LISTED], "count": len(matching)}


def report(workspace: Workspace, query: QueryParams) -> Shown:
    name = query.get("run", "")
    return {"title": workspace.runs.path(name).name, "name": name, "query": query}


def lot(workspace: Workspace, query: QueryParams) -> Shown:
    count = len([workspace.runs.path(name) for name in query.getlist("run")])
    shown: Shown = {"title": f"A lot of {count} runs", "query": query, "quantities": QUANTITIES}
    try:
        parse_limits(query.getlist("limits"))
    except InputError as error:
        shown["problem"] = error  # beside the form, where it can be put right
    return shown


def work(workspace: Workspace, query: QueryParams) -> Shown:
    contents = workspace.folder.contents()
    works = workspace.work(contents)
    going = {one.subject for one in works if one.running}
    resumable = {*contents.runs, *contents.pending} - going
    return {
        "works": works,
        "stored": contents.runs,
        "resumable": resumable,
        "off_the_bench": OFF_THE_BENCH,
    }


def instruments(workspace: Workspace, query: QueryParams) -> Shown:
    name = query.get("bench", "")
    path = workspace.folder.file(name, ".toml")
    bench = load_bench(path)
    check = workspace.last_check(name)
    using = workspace.status_on(name)
    return {
        "name": name,
        "bench": bench.config,
        "calibration": benches.calibration_state(bench),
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
