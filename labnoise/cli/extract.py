"""`labnoise extract`."""

from __future__ import annotations

import multiprocessing
import os
import signal
import sys
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import numpy as np
from cyclopts import Parameter
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from labnoise import api, formats
from labnoise.errors import InputError, StoreError
from labnoise.extract import run
from labnoise.extract.options import ExtractOptions, Method
from labnoise.formats import Format, ReadOptions
from labnoise.measurement import Measurement
from labnoise.results import Results
from labnoise.station.outcome import require_usable_result

if TYPE_CHECKING:
    from labnoise.store import ResultStream

_BIASES_PER_PROCESS = 50  # fewer do not repay starting a process


def extract(
    source: Annotated[Path, Parameter(name="INPUT")],
    /,
    *,
    method: Method | None = None,
    out: Path | None = None,
    format: tuple[Format, ...] = (),
    noise_figure: Path | None = None,
    ambient_k: float | None = None,
    correlation_from: Path | None = None,
    jobs: int | None = None,
    options: Annotated[ExtractOptions | None, Parameter(name="*")] = None,
    reading: Annotated[ReadOptions | None, Parameter(name="*")] = None,
) -> None:
    """Extract an equivalent circuit and noise parameters. A run also keeps the results.

    Parameters
    ----------
    source
        A run, a manifest, or a network file such as Touchstone.
    method
        By default, the best that the data allow.
    out
        Folder for results.json and one .s2p file per bias. Without it, results are only shown.
    format
        Another kind of file to write. May be repeated.
    noise_figure
        With a network file: a table of its noise figures, so that f50 needs no manifest.
        --columns and --sheet then describe this table.
    ambient_k
        With a network file: the room's temperature in kelvin.
    correlation_from
        For f50: a three-load run or manifest of the same device, to take the correlation from.
    jobs
        Processes to use on a long sweep. By default, one per core.
    """
    if jobs is not None and jobs < 1:
        raise InputError("--jobs must be 1 or more.")
    if out is None and format:
        raise InputError("--format needs --out, the folder to write to.")
    if out is not None and out.exists() and not out.is_dir():
        raise InputError(f"--out takes a folder, and {out} is a file.")
    usual = asdict(ReadOptions())
    given = {k: v for k, v in asdict(reading or ReadOptions()).items() if v != usual[k]}
    beside = {"noise_figure": noise_figure, "ambient_k": ambient_k}
    given |= {name: value for name, value in beside.items() if value is not None}
    measurement = api.load(source, **given)
    options = options or ExtractOptions()
    if correlation_from is not None:
        options = _with_correlation(options, correlation_from)
    with ExitStack() as stack:
        stream = None
        if api.is_run(source):
            from labnoise.store import ResultStream

            stream = stack.enter_context(ResultStream(source, len(measurement.points)))
        results = _extract(measurement, method, options, jobs, stream)
        stack.enter_context(Console(stderr=True).status("Writing"))
        exported = out and formats.export(results, out, ("touchstone", *format))
        try:
            if stream is not None:
                stream.finish(results)
        except StoreError as error:
            print(f"Warning: the results were not added to the run. {error}", file=sys.stderr)
    from labnoise.cli.tables import print_results  # brings in HDF5, so not before memory's peak

    print_results(results)
    if exported:
        for warning in exported.warnings:
            print(f"Warning: {warning}")
        print(f"Wrote {len(exported.files)} files to {out}")
    require_usable_result(results)


def _extract(
    measurement: Measurement,
    method: str | None,
    options: ExtractOptions,
    jobs: int | None,
    stream: ResultStream | None,
) -> Results:
    """While other processes extract, this one has time to write their results to `stream`."""
    total = len(measurement.points)
    console = Console(stderr=True)
    jobs = jobs or min(os.cpu_count() or 1, total // _BIASES_PER_PROCESS, 61)  # Windows' limit
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    quiet = total < 2 or not console.is_terminal
    with _pool(jobs) as pool, Progress(*columns, console=console, disable=quiet) as bar:
        task = bar.add_task("Extracting", total=total)
        return run.extract(
            measurement,
            method,
            options,
            executor=pool,
            progress=lambda done, _: bar.update(task, completed=done),
            on_result=stream.put if stream and pool else None,
        )


@contextmanager
def _pool(jobs: int) -> Iterator[Executor | None]:
    if jobs < 2:
        yield None
        return
    ignore_ctrl_c = (signal.SIGINT, signal.SIG_IGN)  # this process reports it, once
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(jobs, context, signal.signal, ignore_ctrl_c) as pool:
        yield pool


def _with_correlation(options: ExtractOptions, path: Path) -> ExtractOptions:
    """The mean correlation over the biases of a three-load measurement, and its spread."""
    if options.correlation is not None:
        raise InputError("Give --correlation or --correlation-from, not both.")
    points = api.extract_from(path, "output-power").points
    found = np.array(
        [
            (point.correlation, point.correlation_u)
            for point in points
            if point.correlation is not None
        ]
    )
    if not len(found):
        raise InputError(f"{path} gives no correlation: no FET circuit was fitted to it.")
    mean = found[:, 0].mean()
    spread = np.sqrt(found[:, 0].var() + np.mean(found[:, 1] ** 2))
    print(f"Correlation from {path}: {mean:.3f} ± {spread:.3f}")
    return replace(
        options,
        correlation=float(np.clip(mean, -0.99, 0.99)),
        correlation_u=options.correlation_u or float(min(spread, 1)),
    )
