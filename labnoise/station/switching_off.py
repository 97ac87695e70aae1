"""Switching a bench's bias off from outside a run: for `safe` and the watchdog."""

from __future__ import annotations

from contextlib import ExitStack, suppress
from pathlib import Path

from labnoise.drivers.config import MANUAL
from labnoise.errors import InputError, LabnoiseError
from labnoise.sequences.bench import Bench, opened
from labnoise.sequences.config.bench_file import BenchFile, parse_bench, parse_supplies
from labnoise.sequences.run.plan import offline_rack
from labnoise.station.prompts import AskingOperator
from labnoise.station.reaching import instruments_of
from labnoise.station.session import Interaction, Session


def for_switching_off(text: str, path: Path) -> tuple[BenchFile, InputError | None]:
    """The bench; or, if its file has a mistake, just its supplies and that mistake."""
    try:
        file = parse_bench(text, path)
        offline_rack(file).close()
    except InputError as mistake:
        with suppress(InputError):
            return parse_supplies(text, path), mistake
        raise
    return file, None


def switch_off(
    file: BenchFile,
    *,
    pinch_off_v: float | None = None,
    remote: bool = False,
    patient: bool = False,
) -> str | None:
    """Reaches only the supplies and any `[noise_source]`. It takes no lock, and no signal
    interrupts it. Returns a warning if the noise source's drive could not be switched off.

    If the drain cannot be switched off, the gate goes to `pinch_off_v`. `patient` waits as long
    for a lost supply as a run would.
    """
    remote = remote and MANUAL in (file.config.gate.model, file.config.drain.model)
    session = Session(file.path, Interaction(yes=True, remote=remote, is_command=True))
    with session.control.shielded(), session, ExitStack() as stack:
        if remote:
            stack.enter_context(session.steered())
        instruments = stack.enter_context(instruments_of(file))
        operator = AskingOperator(session, instruments.simulated_operator)
        bench = stack.enter_context(
            opened(instruments.file, instruments.clock, operator, session.control)
        )
        bench.retry.patient = patient
        try:
            bench.bias.off(pinch_off_v=pinch_off_v)
        finally:
            caution = _switch_drive_off(bench)
    return caution


def _switch_drive_off(bench: Bench) -> str | None:
    """It harms no transistor, so it comes last, and is not waited for."""
    if (drive := bench.noise_source) is None:
        return None
    bench.retry.patient = False
    try:
        bench.retry(lambda: drive.set(False))
    except LabnoiseError as error:
        return f"The noise source's drive may still be on. {error}"
    return None
