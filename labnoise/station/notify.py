"""The recipe's command for the end of a run."""

from __future__ import annotations

import os
import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from labnoise.notices.station import NOTIFY_FAILED
from labnoise.sequences.config.recipe import RecipeFile
from labnoise.sequences.control import POLL_S, log

_HURRIED_S = 5.0  # how long a process that was told to stop waits for the command
_LOGGED_BYTES = 2000


def missing_program(file: RecipeFile) -> str | None:
    """A warning for the evening, since in the morning nobody would have been told."""
    if file.recipe.notify is None:
        return None
    program = file.recipe.notify.command[0]
    if shutil.which(program) or shutil.which(file.path.absolute().parent / program):
        return None
    return NOTIFY_FAILED(f"The [notify] command will fail: there is no program '{program}'.")


def notify(
    file: RecipeFile,
    run: Path,
    state: str,
    exit_status: int,
    message: str,
    is_hurried: Callable[[], bool],
) -> str | None:
    """Run it, never through a shell, in the recipe's folder. Returns what went wrong, if any.

    Once `is_hurried()`, a slow command is left to finish by itself.
    """
    settings = file.recipe.notify
    if settings is None:
        return None
    facts = {
        "LABNOISE_RUN": str(run.resolve()),
        "LABNOISE_STATE": state,
        "LABNOISE_EXIT_STATUS": str(exit_status),
        "LABNOISE_MESSAGE": message.replace("\0", ""),
    }
    try:
        # A file, not a pipe: a child of the command could hold a pipe open for ever.
        with tempfile.TemporaryFile() as output:
            process = subprocess.Popen(
                settings.command,
                cwd=file.path.parent,
                env={**os.environ, **facts},
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=subprocess.STDOUT,
            )
            problem = _wait_for(process, settings.timeout_s, is_hurried)
            output.seek(max(output.seek(0, os.SEEK_END) - _LOGGED_BYTES, 0))
            log.info("Ran %s: %s", settings.command, output.read().decode(errors="replace").strip())
    except (OSError, ValueError) as error:
        problem = f"failed: {error}"
    return problem and NOTIFY_FAILED(f"The [notify] command {problem}.")


def _wait_for(
    process: subprocess.Popen[bytes], timeout_s: float, is_hurried: Callable[[], bool]
) -> str | None:
    started_s = time.monotonic()
    while True:
        with suppress(subprocess.TimeoutExpired):
            status = process.wait(POLL_S)
            return f"ended with status {status}" if status else None
        waited_s = time.monotonic() - started_s
        if waited_s > timeout_s:
            process.kill()
            process.wait()
            return f"was ended after {timeout_s:g} s, its timeout_s"
        if waited_s > _HURRIED_S and is_hurried():
            return "is still running, and was left to finish"
