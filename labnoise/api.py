"""The Python interface: load a measurement, extract from it, export the results."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from labnoise import formats
from labnoise.errors import InputError
from labnoise.extract import run
from labnoise.extract.options import ExtractOptions
from labnoise.measurement import Measurement
from labnoise.results import Results


def is_run(path: Path) -> bool:
    """Whether the path is a run, finished or not. HDF5 is imported only if it may be one."""
    if path.suffix.lower() == ".toml":
        return False
    from labnoise import store

    return store.is_run(path) or path.suffix.lower() in (".h5", ".hdf5")


def load(path: str | PathLike[str], **read_options: Any) -> Measurement:
    """Read a run, a manifest or a network file.

    `read_options`, such as `swap_ports=True`, apply to a network file only.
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

    The kinds are touchstone, touchstone2, mdif, csv and spice. Anything that a format cannot
    hold is reported through the `warnings` module.
    """
    exported = formats.export(results, Path(folder), kinds)
    for message in exported.warnings:
        warnings.warn(message, stacklevel=2)
    return list(exported.files)
