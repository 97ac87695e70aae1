"""Parse one command, run it, and turn its errors into a message and an exit status."""

import importlib
import io
import os
import sys
from collections.abc import Mapping
from importlib.metadata import version
from pathlib import Path

import cyclopts

from labnoise.errors import InputError, LabnoiseError, Stop
from labnoise.spelling import did_you_mean
from labnoise.station.ending import ENDING_VARIABLE, Ending, write_ending
from labnoise.station.output import BRIEF_PATIENCE_S, READER_PATIENCE_S, write_last_words
from labnoise.twoport import OutOfBandError

INTERRUPTED = 130  # as a shell reports SIGINT
BROKEN_PIPE = 141  # and SIGPIPE


def dispatch(words: list[str], targets: Mapping[str, str]) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a legacy code page must not stop a run
    ending_path = os.environ.pop(ENDING_VARIABLE, None)  # not for the programs that we start
    patience_s = READER_PATIENCE_S
    try:
        ending = Ending(_run([word for word in words if word != "--debug"], targets))
        _flush_output()
    except (Exception, KeyboardInterrupt) as error:
        if "--debug" in words:
            raise
        ending = _explain(error)
        if isinstance(error, KeyboardInterrupt):
            patience_s = BRIEF_PATIENCE_S
        else:
            _flush_output()
    if ending_path:
        write_ending(Path(ending_path), ending)
    if ending.message:
        write_last_words(sys.stderr, f"labnoise: {ending.message}\n", patience_s)
    return ending.exit_status


def _flush_output() -> None:
    """If nobody is reading any more, keep Python from complaining of that as it exits."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _run(words: list[str], targets: Mapping[str, str]) -> int:
    name = words[0] if words else ""
    if name == "--version":
        print(version("labnoise"))
        return 0
    if name not in targets:
        hint = did_you_mean(name, targets) or "See 'labnoise --help'."
        raise InputError(f"There is no command '{name}'. {hint}")
    module, attribute = targets[name].split(":")
    app = cyclopts.App(
        name="labnoise", version_flags=[], default_parameter=cyclopts.Parameter(negative=())
    )
    app.command(getattr(importlib.import_module(f"labnoise.cli.{module}"), attribute), name=name)
    command, bound, _ = app.parse_args(words, print_error=False, exit_on_error=False)
    status = command(*bound.args, **bound.kwargs)
    return status if isinstance(status, int) else 0


def _explain(error: BaseException) -> Ending:
    if isinstance(error, LabnoiseError | Stop):
        return Ending(error.exit_status, str(error))
    if isinstance(error, cyclopts.CycloptsError | OutOfBandError):
        return Ending(InputError.exit_status, str(error))
    if isinstance(error, KeyboardInterrupt):
        return Ending(INTERRUPTED, "Interrupted.")
    if isinstance(error, BrokenPipeError):  # as with `| head`
        return Ending(BROKEN_PIPE)
    if isinstance(error, OSError) and error.filename:
        return Ending(InputError.exit_status, f"{error.filename}: {error.strerror}.")
    message = f"Unexpected {type(error).__name__}: {error}. Run again with --debug to see where."
    return Ending(LabnoiseError.exit_status, message)
