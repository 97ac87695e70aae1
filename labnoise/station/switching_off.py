"""Switching a bench's bias off from outside a run: for `safe` and the watchdog."""

from __future__ import annotations

import queue
from contextlib import ExitStack, suppress
from pathlib import Path

from labnoise.drivers.config import MANUAL
from labnoise.errors import InputError
from labnoise.sequences import live
from labnoise.sequences.bench import opened
from labnoise.sequences.config.bench_file import BenchFile, parse_bench, parse_supplies
from labnoise.sequences.control import Control
from labnoise.sequences.run.plan import offline_rack
from labnoise.station.console import Console
from labnoise.station.prompts import AskingOperator
from labnoise.station.reaching import instruments_of
from labnoise.station.steering import signals_handled, steered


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
