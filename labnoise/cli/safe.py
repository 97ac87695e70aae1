"""`labnoise safe`."""

from __future__ import annotations

import queue
import sys
from contextlib import ExitStack, suppress
from pathlib import Path

from labnoise.cli.console import Console
from labnoise.cli.opening import bench_lock, instruments_of, outlives_us
from labnoise.cli.prompts import AskingOperator
from labnoise.cli.steering import signals_handled, steered
from labnoise.drivers.config import MANUAL
from labnoise.errors import BenchBusyError, InputError
from labnoise.formats.toml import read_toml_text
from labnoise.sequences import live
from labnoise.sequences.bench import opened
from labnoise.sequences.bench_file import BenchFile, parse_bench, parse_supplies
from labnoise.sequences.control import Control
from labnoise.sequences.plan import offline_rack

_PATIENCE_S = 15.0


def safe(*, bench: Path, remote: bool = False) -> None:
    """Ramp the bias off, now: the drain, then the gate. Any run on the bench is stopped first.

    Parameters
    ----------
    bench
        The bench file.
    remote
        Where a person sets the bias, prompt on the operator's page, not at the terminal.
    """
    file, mistake = for_switching_off(read_toml_text(bench), bench)
    busy = False
    with ExitStack() as stack:
        try:
            lock = bench_lock(file)
            for subject in lock.subjects():
                with suppress(InputError, OSError):
                    live.send(subject, "bias-off")
                    print(f"Stopping the work on {subject}.", file=sys.stderr)
            stack.enter_context(lock.held(file.path, _PATIENCE_S, watchdog_s=_PATIENCE_S))
        except (BenchBusyError, OSError) as error:
            busy = isinstance(error, BenchBusyError)
            print("The bench's lock could not be had; going on without it.", file=sys.stderr)
        if outlives_us(file) or mistake is None:
            switch_off(file, remote=remote)
    if mistake is not None:
        print(f"Warning: only the supplies' tables were used. {mistake}", file=sys.stderr)
    if busy:
        raise BenchBusyError(
            f"The bias was ramped off, but {lock.holder()} did not stop and may switch it on "
            "again. End that process, then run this again."
        )
    print("The bias is off.")


def for_switching_off(text: str, path: Path) -> tuple[BenchFile, InputError | None]:
    """The bench; or, if its file has a mistake, just its supplies and that mistake."""
    try:
        offline_rack(file := parse_bench(text, path)).close()
    except InputError as mistake:
        with suppress(InputError):
            return parse_supplies(text, path), mistake
        raise
    return file, None


def switch_off(file: BenchFile, *, remote: bool = False, patient: bool = False) -> None:
    """Reaches only the supplies, and takes no lock."""
    control = Control()
    with control.shielded(), ExitStack() as stack:
        stack.enter_context(signals_handled(control))
        remote = remote and MANUAL in (file.config.gate.model, file.config.drain.model)
        answers: queue.Queue[live.Request] = queue.Queue()
        if remote:
            answers = stack.enter_context(steered(file.path, control, remote=True))
        reachable, clock, hands = stack.enter_context(instruments_of(file))
        operator = AskingOperator(control, Console(), answers, hands, yes=True, remote=remote)
        bench = stack.enter_context(opened(reachable, clock, operator, control))
        bench.retry.patient = patient
        bench.bias.off()
