"""Finding the bench and the recipe of a run that is to be continued. Only TOML text is read."""

from __future__ import annotations

import os
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from labnoise.errors import InputError
from labnoise.sequences.config.bench_file import BenchFile, load_bench, parse_bench
from labnoise.sequences.config.recipe import RecipeFile, load_recipe, parse_recipe
from labnoise.sequences.run.pending import Pending
from labnoise.sequences.run.resuming import require_same
from labnoise.station.editable_recipe import is_changed
from labnoise.store import Run


@dataclass(frozen=True)
class RunFiles:
    """What a run would be continued with.

    `mistake` says why it cannot be. It is raised only once the bias is off, for which `bench`
    and `recipe` are still good enough.
    """

    run: Path
    bench: BenchFile
    recipe: RecipeFile
    bench_is_copy: bool = False  # the text from inside the run, not from a file
    bench_is_chosen: bool = False  # by the user, who has opened it; not named by the run
    unmoved: bool = False  # the run says that it was begun where it is now
    may_calibrate: bool = False
    mistake: InputError | None = None


def files_of_run(run: Run) -> RunFiles:
    """The files as they are now, since an address may have changed; else the run's copies."""
    copies = copies_in_run(run)
    files = copies
    try:
        files = replace(files, recipe=_present_recipe(run, copies.recipe))
    except InputError as mistake:
        files = replace(files, mistake=mistake)
    try:
        if copies.bench.path.exists():
            bench = load_bench(copies.bench.path)
            require_same_kind(bench, copies.bench)
            files = replace(files, bench=bench, bench_is_copy=False)
    except InputError as mistake:
        files = replace(files, mistake=mistake)
    return files


def copies_in_run(run: Run) -> RunFiles:
    info = run.info
    if not info.bench_text:
        raise InputError(f"{run.path} was not measured by 'labnoise run', so it cannot be resumed.")
    first_path = str(info.details.get("run_path", ""))
    bench = parse_bench(info.bench_text, _located(run.path, first_path, info.bench_path))
    recipe = parse_recipe(info.recipe_text, _located(run.path, first_path, info.recipe_path))
    unmoved = first_path == str(run.path.resolve())
    return RunFiles(
        run.path, bench, with_notify_of(recipe, None), bench_is_copy=True, unmoved=unmoved
    )


def files_of_pending(run: Path, pending: Pending) -> RunFiles:
    """For a run that was stopped in its calibration."""
    bench = load_bench(_located(run, "", pending.bench))
    path = _located(run, "", pending.recipe)
    copy = parse_recipe(pending.recipe_text, path) if pending.recipe_text else None
    if copy is not None and is_changed(copy):
        recipe = with_notify_of(copy, load_recipe(path) if path.exists() else None)
    else:
        recipe = load_recipe(path)
    return RunFiles(run, bench, recipe, may_calibrate=True)


def require_same_kind(bench: BenchFile, original: BenchFile) -> None:
    if (bench.config.simulation is None) != (original.config.simulation is None):
        raise InputError(f"{bench.path}: one run cannot mix simulated and real data.")


def with_notify_of(file: RecipeFile, other: RecipeFile | None) -> RecipeFile:
    """A command is only ever taken from a recipe file, never from the copy inside a run."""
    notify = None if other is None else other.recipe.notify
    return replace(file, recipe=file.recipe.model_copy(update={"notify": notify}))


def is_network_path(path: str | os.PathLike[str]) -> bool:
    """On Windows, merely looking at such a path contacts its host."""
    return os.fspath(path).replace("\\", "/").startswith("//")


def _present_recipe(run: Run, copy: RecipeFile) -> RecipeFile:
    if not copy.path.exists():
        return copy
    if is_changed(copy):
        with suppress(InputError):  # the file may since have been edited for another part
            return with_notify_of(copy, load_recipe(copy.path))
        return copy
    present = load_recipe(copy.path)
    then = copy.recipe.model_dump(exclude={"notify"})
    require_same(run, present.path, then, present.recipe.model_dump(exclude={"notify"}))
    return present


def _located(run: Path, first_path: str, recorded: str) -> Path:
    """A file of the run's, which goes with it if the folder has been moved or copied.

    `first_path` is where the run was when `recorded` was recorded, if that is known.
    """
    if "\0" in recorded:
        raise InputError(f"{run} is damaged: {recorded!r} is not a file's name.")
    folder = run.resolve().parent
    beside = folder / Path(recorded.replace("\\", "/")).name
    with suppress(ValueError):  # on Windows, two drives have no relative path
        moved = folder / os.path.relpath(recorded, Path(first_path).parent)
        if first_path and moved.exists():
            return moved.resolve()
    on_another_host = is_network_path(recorded) and Path(recorded).drive != folder.drive
    if on_another_host or not Path(recorded).parent.is_dir():
        return beside
    return Path(recorded)
