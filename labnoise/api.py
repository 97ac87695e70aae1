"""The Python interface: measure, load a measurement, extract from it, export the results.

The functions that measure import the instruments' code when called, so extraction never loads it.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from labnoise import formats
from labnoise.errors import InputError
from labnoise.extract import run
from labnoise.extract.options import ExtractOptions
from labnoise.measurement import Measurement
from labnoise.results import Results

if TYPE_CHECKING:
    from labnoise.drivers.roles import Prompt
    from labnoise.station.editable_recipe import Recipe
    from labnoise.station.open_bench import OpenBench


def is_run(path: Path) -> bool:
    """Whether the path is a run, finished or not. HDF5 is imported only if it may be one."""
    if path.suffix.lower() == ".toml":
        return False
    from labnoise import store

    return store.is_run(path) or path.suffix.lower() in (".h5", ".hdf5")


def load(path: str | PathLike[str], **read_options: Any) -> Measurement:
    """Read a run, a manifest or a network file.

    `read_options`, such as `swap_ports=True`, apply to a network file only. Such a file can also
    be given a table of its noise figures, as `noise_figure="nf50.csv"`, and its `ambient_k`.
    """
    path = Path(path)
    if not is_run(path):
        return formats.load_measurement(path, **read_options)
    if read_options:
        raise InputError(f"{path} is a run, so '{next(iter(read_options))}' does not apply to it.")
    from labnoise import store

    return replace(store.load_measurement(path), input_files=(path.resolve(),))


def extract_from(
    source: Measurement | str | PathLike[str],
    method: str | None = None,
    options: ExtractOptions | None = None,
    *,
    executor: Executor | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Results:
    """Extract every bias of a measurement, or of the file that holds one.

    `method` is by default the best that the data allow. Biases are shared out through
    `executor`, if one is given, and `progress` is called with the number done and their total.
    A bias that gives no answer has `failure` set; if none gives one, its error is raised.
    """
    measurement = source if isinstance(source, Measurement) else load(source)
    return run.extract(measurement, method, options, executor=executor, progress=progress)


def export(
    results: Results, folder: str | PathLike[str], kinds: Sequence[str] = ("touchstone",)
) -> list[Path]:
    """Write `results.json` and the files of each kind, and return their paths.

    The kinds are touchstone, touchstone2, mdif, csv, spice, elements and spice-sweep. Anything
    that a format cannot hold is reported through the `warnings` module.
    """
    exported = formats.export(results, Path(folder), kinds)
    for message in exported.warnings:
        warnings.warn(message, stacklevel=2)
    return list(exported.files)


def load_recipe(path: str | PathLike[str]) -> Recipe:
    """Read a recipe, to change it in code: `recipe.noise.averages = 64`.

    Its tables and keys are attributes. It is checked again each time that it is used.
    """
    from labnoise.station.editable_recipe import Recipe
    from labnoise.station.open_bench import recipe_file

    return Recipe(recipe_file(path))


def open_bench(
    path: str | PathLike[str],
    *,
    yes: bool = False,
    ask: Callable[[Prompt], object] | None = None,
    progress: Callable[[dict[str, Any]], object] | None = None,
) -> OpenBench:
    """Take hold of a bench, to check, calibrate, verify and measure. Use it in a `with` block.

    `yes` gives the usual answer to each question, and takes the transistor as mounted.
    `ask(prompt)` does or answers each other prompt, and `progress(event)` gets the events of
    `labnoise run --json` as dicts. Without them, both go to the terminal or the notebook.
    """
    from labnoise.sequences.config.bench_file import load_bench
    from labnoise.station.open_bench import OpenBench
    from labnoise.station.session import Interaction

    interaction = Interaction(yes=yes, ask=ask, progress=progress)
    return OpenBench(load_bench(Path(path).absolute()), interaction)


def measure(
    recipe: Recipe | str | PathLike[str],
    bench: str | PathLike[str],
    out: str | PathLike[str],
    *,
    device: str | None = None,
    yes: bool = False,
    ask: Callable[[Prompt], object] | None = None,
    progress: Callable[[dict[str, Any]], object] | None = None,
) -> Results:
    """Measure a recipe into the new run `out`, calibrating the bench first if need be.

    `device` names the part, in place of the recipe's name. For the other arguments see
    `open_bench`. However this ends, the bias is ramped off and the finished points are kept.
    A run with no usable result raises an error.
    """
    from labnoise.sequences.config.bench_file import load_bench
    from labnoise.station import running
    from labnoise.station.open_bench import recipe_file, results_of
    from labnoise.station.session import Interaction

    path = Path(out).absolute()
    file = load_bench(Path(bench).absolute())
    plan = running.plan_for(recipe_file(recipe), file, device)
    running.run(plan, file, path, Interaction(yes=yes, ask=ask, progress=progress))
    return results_of(path)


def resume(
    run: str | PathLike[str],
    *,
    trust: bool = False,
    yes: bool = False,
    ask: Callable[[Prompt], object] | None = None,
    progress: Callable[[dict[str, Any]], object] | None = None,
) -> Results:
    """Switch the bias off, continue an interrupted run, and return all its results.

    For a run that you did not begin here, it first shows what that would load, contact and
    write, and asks; `trust` agrees beforehand. For the other arguments see `open_bench`.
    """
    from labnoise.station import running
    from labnoise.station.open_bench import results_of
    from labnoise.station.session import Interaction

    path = Path(run).absolute()
    running.resume(path, Interaction(yes=yes, ask=ask, progress=progress), trust=trust)
    return results_of(path)
