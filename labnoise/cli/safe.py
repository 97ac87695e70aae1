"""`labnoise safe`."""

from __future__ import annotations

import queue
import sys
from contextlib import ExitStack, suppress
from pathlib import Path

from labnoise.cli.console import Console
from labnoise.cli.opening import bench_lock, instruments_of
from labnoise.cli.prompts import AskingOperator
from labnoise.cli.steering import signals_handled
from labnoise.errors import BenchBusyError, InputError
from labnoise.sequences import live
from labnoise.sequences.bench import opened
from labnoise.sequences.bench_file import BenchFile, load_bench
from labnoise.sequences.control import Control

_PATIENCE_S = 15.0


def safe(*, bench: Path) -> None:
    """Ramp the bias off, now: the drain, then the gate. Any run on the bench is stopped first.

    Parameters
    ----------
    bench
        The bench file.
    """
    file = load_bench(bench)
    lock = bench_lock(file)
    for subject in lock.subjects():
        with suppress(InputError, OSError):
            live.send(subject, "bias-off")
            print(f"Stopping the work on {subject}.", file=sys.stderr)
    with ExitStack() as stack:
        try:
            stack.enter_context(lock.held(file.path, wait_s=_PATIENCE_S))
        except BenchBusyError:
            print("Another process still holds the bench; going on without it.", file=sys.stderr)
        switch_off(file)
    print("The bias is off.")


def switch_off(file: BenchFile) -> None:
    """Reaches only the supplies, and takes no lock."""
    control = Control()
    with control.shielded(), signals_handled(control), instruments_of(file) as found:
        reachable, clock, hands = found
        operator = AskingOperator(control, Console(), queue.Queue(), hands, yes=True, remote=False)
        with opened(reachable, clock, operator, control) as bench:
            bench.bias.off()
