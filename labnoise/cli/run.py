"""`labnoise run` and `labnoise resume`."""

from __future__ import annotations

import json as json_format
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from labnoise.cli.dry_run import forecast
from labnoise.cli.show import print_summary
from labnoise.drivers.roles import Prompt
from labnoise.errors import BenchBusyError, InputError, LabnoiseError
from labnoise.sequences import live
from labnoise.sequences.bench import Bench
from labnoise.sequences.config.bench_file import BenchFile, load_bench
from labnoise.sequences.config.recipe import RecipeFile, load_recipe
from labnoise.sequences.control import Stop, log
from labnoise.sequences.hints import command
from labnoise.sequences.run import resuming
from labnoise.sequences.run.context import time_so_far_s
from labnoise.sequences.run.pending import read_pending
from labnoise.sequences.run.plan import make_plan, offline_rack
from labnoise.sequences.run.runner import outcome, resume_run, start_run
from labnoise.station.console import Console, lost_output_ignored
from labnoise.station.notify import notify
from labnoise.station.opening import Stopped, open_bench
from labnoise.station.run_log import logging_beside
from labnoise.store import Run, RunWriter, require_new


def run(
    recipe: Path,
    *,
    bench: Path,
    out: Path | None = None,
    yes: bool = False,
    dry_run: bool = False,
    json: bool = False,
    remote: bool = False,
) -> None:
    """Measure a recipe, store it and extract it, calibrating the bench first if need be.

    Parameters
    ----------
    recipe
        The recipe file.
    bench
        The bench file.
    out
        The new run's .h5 file. An existing one is never overwritten.
    yes
        Start without asking. On a real bench, work for a person's hands is still waited for.
    dry_run
        Check every limit and range, and estimate time and disk. Nothing moves.
    json
        Print progress as one JSON object per line.
    remote
        Wait for prompts to be answered on the operator's page, not at the terminal.
    """
    if out is not None:
        require_new(out)
    file = load_bench(bench)
    plan = make_plan(load_recipe(recipe), file)
    ahead = forecast(plan, file, out)
    if dry_run:
        words = [*(f"Warning: {note}" for note in ahead.warnings), ahead.describe()]
        print(json_format.dumps(asdict(ahead)) if json else "\n".join(words))
        return
    if out is None:
        raise InputError("Give the run's file with --out, as in --out run.h5.")
    out.parent.mkdir(parents=True, exist_ok=True)
    with _reported(_Job(out, plan.file), json) as console:
        log.info("Run of %s on %s. %s", recipe, bench, ahead.describe())
        with open_bench(file, yes=yes, remote=remote, subject=out, console=console) as opened:
            for warning in ahead.warnings:
                opened.control.warn(warning)
            console.say(ahead.describe())
            opened.control.update(points_total=ahead.points_total, remaining_s=ahead.time_s)
            _confirm(opened, "Start the run?")
            start_run(opened, plan, out, simulated=ahead.simulated)


def resume(
    path: Annotated[Path, Parameter(name="RUN")],
    /,
    *,
    yes: bool = False,
    json: bool = False,
    remote: bool = False,
) -> None:
    """Switch the bias off, then continue an interrupted run. No finished point is repeated.

    Parameters
    ----------
    path
        The run's .h5 file.
    yes
        Continue without asking. On a real bench, work for a person's hands is still waited for.
    json
        Print progress as one JSON object per line.
    remote
        Wait for prompts to be answered on the operator's page, not at the terminal.
    """
    if (pending := read_pending(path)) is not None:
        recipe, bench = Path(pending.recipe), Path(pending.bench)
        run(recipe, bench=bench, out=path, yes=yes, json=json, remote=remote)
        return
    stored = Run(path)
    if stored.status.state in ("running", "paused") or live.is_live(path):
        raise BenchBusyError(f"{path} is still being measured by another process.")
    with _reported(job := _Job(path), json) as console:
        if _is_whole(stored):
            console.say(f"{path} is finished: there is nothing to resume.")
            return
        log.info("Resuming with %d of %d points", stored.points_done, stored.info.points_total)
        file = resuming.original_bench(stored)
        with suppress(InputError):  # the bias goes off before any complaint
            file = _present_bench(stored)
        with open_bench(
            file,
            yes=yes,
            remote=remote,
            subject=path,
            console=console,
            start_s=time_so_far_s(stored),
        ) as opened:
            opened.bias.off()
            job.recipe = resuming.present_recipe(stored)
            plan = make_plan(job.recipe, _present_bench(stored))
            done = f"{stored.points_done} of {stored.info.points_total}"
            _confirm(opened, f"The bias is off, and {done} points are done. Continue?")
            resume_run(opened, plan, path)


def _present_bench(stored: Run) -> BenchFile:
    """Raises InputError for a bench file that cannot even be opened for this run."""
    file = resuming.present_bench(stored)
    if (file.config.simulation is None) != (
        resuming.original_bench(stored).config.simulation is None
    ):
        raise InputError(f"{file.path}: one run cannot mix simulated and real data.")
    offline_rack(file).close()
    return file


def _is_whole(stored: Run) -> bool:
    if stored.status.state != "finished":
        return False
    with RunWriter.resume(stored.path) as checked:
        return not checked.damaged and checked.points_done == checked.info.points_total


def _confirm(bench: Bench, question: str) -> None:
    prompt = Prompt("confirm", question, details={"usual": True}, choices=("yes", "no"))
    if bench.operator.ask(prompt) != "yes":
        raise Stop("Not started.")


@dataclass
class _Job:
    run: Path
    recipe: RecipeFile | None = None


@contextmanager
def _reported(job: _Job, as_json: bool) -> Iterator[Console]:
    """Log the work, and say how it ended: in the log, the output and the recipe's command."""
    with logging_beside(job.run), Console(as_json=as_json) as console:
        try:
            yield console
        except (Exception, KeyboardInterrupt) as error:
            state, message = outcome(error)
            log.error(message, exc_info=not isinstance(error, LabnoiseError))
            status = getattr(error, "exit_status", 1 if isinstance(error, Exception) else 130)
            _announce(
                job, console, "stopped" if isinstance(error, Stopped) else state, status, message
            )
            refused = isinstance(error, InputError | BenchBusyError)
            if not refused and (job.run.exists() or read_pending(job.run)):
                console.say(f"To continue: {command('resume', job.run)}")
            raise
        log.info("Finished")
        _announce(job, console, "finished", 0, "")
    if not as_json:
        with lost_output_ignored(sys.stdout):
            print_summary(Run(job.run))


def _announce(job: _Job, console: Console, state: str, exit_status: int, message: str) -> None:
    console.hide_bar()
    if job.recipe and (problem := notify(job.recipe, job.run, state, exit_status, message)):
        log.warning(problem)
        console.listen("warning", {"message": problem})
    console.listen("end", {"state": state, "exit_status": exit_status, "message": message})
