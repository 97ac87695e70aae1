"""The recipe's command for the end of a run."""

from __future__ import annotations

import os
import shutil
import subprocess
from pathlib import Path

from labnoise.sequences.config.recipe import RecipeFile
from labnoise.sequences.control import log


def missing_program(file: RecipeFile) -> str | None:
    """A warning for the evening, since in the morning nobody would have been told."""
    if file.recipe.notify is None:
        return None
    program = file.recipe.notify.command[0]
    if shutil.which(program) or shutil.which(file.path.absolute().parent / program):
        return None
    return f"The [notify] command will fail: there is no program '{program}'."


def notify(file: RecipeFile, run: Path, state: str, exit_status: int, message: str) -> str | None:
    """Run it, never through a shell, in the recipe's folder. Returns what went wrong, if any."""
    if (settings := file.recipe.notify) is None:
        return None
    facts = {
        "LABNOISE_RUN": str(run.resolve()),
        "LABNOISE_STATE": state,
        "LABNOISE_EXIT_STATUS": str(exit_status),
        "LABNOISE_MESSAGE": message.replace("\0", ""),
    }
    try:
        done = subprocess.run(
            settings.command,
            cwd=file.path.parent,
            env={**os.environ, **facts},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            timeout=settings.timeout_s,
            check=False,
        )
    except (OSError, ValueError, subprocess.TimeoutExpired) as error:
        return f"The [notify] command failed: {error}"
    log.info("Ran %s: %s", settings.command, done.stdout.decode(errors="replace")[-2000:].strip())
    return f"The [notify] command ended with status {done.returncode}." if done.returncode else None
