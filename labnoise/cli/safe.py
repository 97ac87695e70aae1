"""`labnoise safe`."""

from __future__ import annotations

import sys
from contextlib import ExitStack
from pathlib import Path

from labnoise.errors import BenchBusyError
from labnoise.formats.toml import read_toml_text
from labnoise.sequences.config.bench_file import BenchFile
from labnoise.station.bias_record import record_bias_off
from labnoise.station.output import BRIEF_PATIENCE_S, write_last_words
from labnoise.station.reaching import bench_lock, is_external
from labnoise.station.switching_off import for_switching_off, switch_off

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
    with ExitStack() as stack:
        doubt = _take_over(file, stack)
        if (is_external(file) or mistake is None) and (caution := switch_off(file, remote=remote)):
            write_last_words(sys.stderr, f"Warning: {caution}\n", BRIEF_PATIENCE_S)
        if doubt is None:
            record_bias_off(file)
    if mistake is not None:
        warning = f"Warning: only the supplies' tables were used. {mistake}\n"
        write_last_words(sys.stderr, warning, BRIEF_PATIENCE_S)
    if doubt is not None:
        raise BenchBusyError(f"The bias was ramped off, but {doubt}")
    print("The bias is off.")


def _take_over(file: BenchFile, stack: ExitStack) -> str | None:
    """Stop any work and hold the bench. If that fails, say why the bias may not stay off."""
    try:
        lock = bench_lock(file)
        stack.enter_context(lock.asking_to_stop())
        if holder := lock.holder():
            write_last_words(sys.stderr, f"Stopping {holder}.\n", BRIEF_PATIENCE_S)
        stack.enter_context(lock.held(file.path, _PATIENCE_S, watchdog_s=_PATIENCE_S))
    except BenchBusyError:
        if holder := lock.holder():
            return (
                f"{holder} did not stop and may switch it on again. "
                "End that process, then run this again."
            )
    except OSError as error:
        return (
            f"a run could be using the bench unseen, and switch it on again: {error.filename}: "
            f"{error.strerror}. Make sure that there is none."
        )
    return None
