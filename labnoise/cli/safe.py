"""`labnoise safe`."""

from __future__ import annotations

import sys
from contextlib import ExitStack, suppress
from pathlib import Path

from labnoise.errors import BenchBusyError, InputError
from labnoise.formats.toml import read_toml_text
from labnoise.sequences import live
from labnoise.station.reaching import bench_lock, outlives_us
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
