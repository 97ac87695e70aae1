"""Starting and continuing a run, for the commands and the Python interface alike."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass, replace
from pathlib import Path

from labnoise.drivers.roles import Prompt
from labnoise.errors import BenchBusyError, ExtractionError, InputError, LabnoiseError, Stop
from labnoise.sequences import live
from labnoise.sequences.bench import Bench
from labnoise.sequences.config.bench_file import BenchFile
from labnoise.sequences.config.recipe import RecipeFile
from labnoise.sequences.control import log
from labnoise.sequences.hints import command
from labnoise.sequences.run.context import time_so_far_s
from labnoise.sequences.run.estimate import run_time_s
from labnoise.sequences.run.pending import read_pending
from labnoise.sequences.run.plan import RunPlan, make_plan, offline_rack
from labnoise.sequences.run.resuming import is_complete
from labnoise.sequences.run.runner import outcome, resume_run, start_run
from labnoise.station import own_runs, stored_run
from labnoise.station.bias_record import record_bias_off
from labnoise.station.dry_run import RunEstimate, estimate_run
from labnoise.station.editable_recipe import for_device, without_lines
from labnoise.station.notify import notify
from labnoise.station.opening import Station
from labnoise.station.outcome import require_usable_result
from labnoise.station.received import reviewed
from labnoise.station.run_log import logging_beside
from labnoise.station.session import Interaction, Session
from labnoise.station.signals import INTERRUPTED
from labnoise.store import Run, require_new


def plan_for(recipe: RecipeFile, bench: BenchFile, device: str | None = None) -> RunPlan:
    """The plan, whose `file` is the recipe exactly as it will be measured and stored."""
    plan = make_plan(without_lines(recipe), bench)
    plan = replace(plan, file=recipe if device is None else for_device(recipe, device))
    if bench.config.simulation is None:
        return plan
    from labnoise.station.played_run import fitted_to_file  # a real bench loads no simulator

    return fitted_to_file(plan, bench)


def run(
    plan: RunPlan,
    bench: BenchFile,
    out: Path,
    interaction: Interaction,
    station: Station | None = None,
    *,
    confirmed: bool = False,
) -> None:
    """Measure a new run, on the bench's `station` if that is open already.

    A command asks before it starts, unless that is `confirmed` already.
    """
    require_new(out)
    estimate = estimate_run(plan, bench, out)
    out.parent.mkdir(parents=True, exist_ok=True)
    with _reported(out, interaction) as report:
        report.recipe = plan.file
        own_runs.remember(out, bench.path, plan.file.path)
        confirm = interaction.is_command and not confirmed
        _start(report.session, plan, estimate, bench, station, confirm=confirm)


def resume(
    path: Path, interaction: Interaction, station: Station | None = None, *, trust: bool = False
) -> None:
    """Switch the bias off, then measure what the run lacks.

    With a `station`, that bench is used and not the one that the run names.
    """
    pending = read_pending(path)
    stored = Run(path) if pending is None else None
    if live.is_live(path) or (stored and stored.status.state in ("running", "paused")):
        raise BenchBusyError(f"{path} is still being measured by another process.")
    with _reported(path, interaction) as report:
        if stored is not None and is_complete(stored):
            report.session.say(f"{path} is finished: there is nothing to resume.")
        elif stored is not None:
            _continue(report, stored, station, trust)
        elif pending is not None:
            files = _on(station, stored_run.files_of_pending(path, pending))
            files, asked = reviewed(files, report.session, trust=trust)
            plan = plan_for(files.recipe, files.bench)
            estimate = estimate_run(plan, files.bench, path)
            report.recipe = files.recipe
            confirm = interaction.is_command and not asked
            _start(report.session, plan, estimate, files.bench, station, confirm=confirm)


def _start(
    session: Session,
    plan: RunPlan,
    estimate: RunEstimate,
    file: BenchFile,
    station: Station | None,
    *,
    confirm: bool,
) -> None:
    log.info("Run of %s on %s. %s", plan.file.path, file.path, estimate.describe())
    with _held(station, file, session) as held, held.work(session) as bench:
        held.expect_waits_of(_bias_time_s(plan, file))
        for warning in estimate.warnings:
            bench.control.warn(warning)
        session.say(f"{plan.recipe.device.name}: {estimate.describe()}")
        bench.control.update(points_total=estimate.points_total, remaining_s=estimate.time_s)
        if confirm:
            _confirm(bench, "Start the run?")
        start_run(bench, plan, session.subject, simulated=estimate.simulated)


def _continue(report: _Report, stored: Run, station: Station | None, trust: bool) -> None:
    session = report.session
    log.info("Resuming with %d of %d points", stored.points_done, stored.info.points_total)
    copies = stored_run.copies_in_run(stored)
    files, asked = reviewed(_on(station, stored_run.files_of_run(stored)), session, trust=trust)
    try:
        stored_run.require_same_kind(files.bench, copies.bench)
        offline_rack(files.bench).close()
    except InputError as mistake:
        if station is not None or files.bench_is_copy:
            raise
        files, asked = reviewed(replace(copies, mistake=mistake), session, trust=trust)
    station_held = _held(station, files.bench, session, time_so_far_s(stored))
    with station_held as held, held.work(session) as bench:
        bench.bias.off(pinch_off_v=files.recipe.recipe.limits.pinch_off_v)  # before any complaint
        record_bias_off(held.file, stored.path)
        report.recipe = files.recipe
        if files.mistake is not None:
            raise files.mistake
        plan = plan_for(files.recipe, files.bench)
        held.expect_waits_of(_bias_time_s(plan, files.bench))
        if session.interaction.is_command and not asked:
            done = f"{stored.points_done} of {stored.info.points_total}"
            _confirm(bench, f"The bias is off, and {done} points are done. Continue?")
        resume_run(bench, plan, stored.path)


def _on(station: Station | None, files: stored_run.RunFiles) -> stored_run.RunFiles:
    if station is None:
        return files
    return replace(files, bench=station.file, bench_is_copy=False, bench_is_chosen=True)


def _held(
    station: Station | None, file: BenchFile, session: Session, start_s: float = 0.0
) -> AbstractContextManager[Station]:
    return Station(file, session.subject, start_s) if station is None else nullcontext(station)


def _bias_time_s(plan: RunPlan, file: BenchFile) -> float:
    """The time for one bias, which no single sweep or reading exceeds."""
    return run_time_s(plan, file) / max(len(plan.setpoints), 1)


def _confirm(bench: Bench, question: str) -> None:
    prompt = Prompt("confirm", question, details={"usual": True}, choices=("yes", "no"))
    if bench.operator.ask(prompt) != "yes":
        raise Stop("Not started.")


@dataclass
class _Report:
    """`recipe` is set once its [notify] command may be run."""

    session: Session
    recipe: RecipeFile | None = None

    def announce(self, state: str, exit_status: int, message: str) -> None:
        control = self.session.control
        with control.shielded():
            if self.recipe is not None:
                ending = (self.session.subject, state, exit_status, message)
                if problem := notify(self.recipe, *ending, lambda: control.stop is not None):
                    control.warn(problem)
            control.emit("end", state=state, exit_status=exit_status, message=message)


@contextmanager
def _reported(path: Path, interaction: Interaction) -> Iterator[_Report]:
    """Log the work, and say how it ended: in the log, the output and the recipe's command."""
    with Session(path, interaction) as session, logging_beside(path):
        report = _Report(session)
        try:
            with session.steered():
                yield report
            require_usable_result(Run(path, verify=False).results(brief=True))
        except (Exception, KeyboardInterrupt) as error:
            state, message = outcome(error)
            log.error(message, exc_info=not isinstance(error, LabnoiseError | Stop))
            usual_status = 1 if isinstance(error, Exception) else INTERRUPTED
            report.announce(state, getattr(error, "exit_status", usual_status), message)
            futile = isinstance(error, InputError | BenchBusyError | ExtractionError)
            if not futile and (path.exists() or read_pending(path)):
                session.say(f"To continue: {command('resume', path)}")
            raise
        log.info("Finished")
        report.announce("finished", 0, "")
