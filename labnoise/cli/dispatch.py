"""Parse one command, run it, and turn its errors into a message and an exit status."""

import difflib
import importlib
import io
import os
import sys
from collections.abc import Mapping
from contextlib import suppress
from importlib.metadata import version

import cyclopts

from labnoise.errors import InputError, LabnoiseError
from labnoise.twoport import OutOfBandError

INTERRUPTED, BROKEN_PIPE = 130, 141


def dispatch(words: list[str], targets: Mapping[str, str]) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a legacy code page must not stop a run
    debug = "--debug" in words
    try:
        status = _run([word for word in words if word != "--debug"], targets)
        _flush_output()
        return status
    except (Exception, KeyboardInterrupt) as error:
        if debug:
            raise
        if isinstance(error, BrokenPipeError):  # as with `| head`
            _flush_output()
            return BROKEN_PIPE
        message, status = _explain(error)
        with suppress(OSError):  # the terminal may be what has gone
            print(f"labnoise: {message}", file=sys.stderr)
        return status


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
        close = difflib.get_close_matches(name, targets, n=1)
        hint = f"Did you mean '{close[0]}'?" if close else "See 'labnoise --help'."
        raise InputError(f"There is no command '{name}'. {hint}")
    module, attribute = targets[name].split(":")
    app = cyclopts.App(
        name="labnoise", version_flags=[], default_parameter=cyclopts.Parameter(negative=())
    )
    app.command(getattr(importlib.import_module(f"labnoise.cli.{module}"), attribute), name=name)
    command, bound, _ = app.parse_args(words, print_error=False, exit_on_error=False)
    status = command(*bound.args, **bound.kwargs)
    return status if isinstance(status, int) else 0


def _explain(error: BaseException) -> tuple[str, int]:
    if isinstance(error, LabnoiseError):
        return str(error), error.exit_status
    if isinstance(error, cyclopts.CycloptsError | OutOfBandError):
        return str(error), InputError.exit_status
    if isinstance(error, KeyboardInterrupt):
        return "Interrupted.", INTERRUPTED
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}.", InputError.exit_status
    return f"Unexpected {type(error).__name__}: {error}. Run again with --debug to see where.", 1
