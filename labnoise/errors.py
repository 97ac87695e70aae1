"""The errors that a user is meant to read, each with its exit status."""


class LabnoiseError(Exception):
    """Base class. The message says what went wrong, where, and what to do."""

    exit_status = 1


class InputError(LabnoiseError, ValueError):
    """A file, option or argument cannot be used."""

    exit_status = 2


class InstrumentError(LabnoiseError):
    """An instrument cannot be reached, reports a fault, or fails a check."""

    exit_status = 3


class SafetyError(LabnoiseError):
    """Work stopped to protect the transistor."""

    exit_status = 4


class StoreError(LabnoiseError):
    """Data could not be written."""

    exit_status = 5


class ExtractionError(LabnoiseError):
    """The data are readable but do not determine an answer."""

    exit_status = 6


class BenchBusyError(LabnoiseError):
    """Another process is using the bench."""

    exit_status = 7


class LimitsNotMetError(LabnoiseError):
    """Not every part of a lot passed its limits."""

    exit_status = 10


ABORTED = 8  # the exit status after a request to stop


class Stop(KeyboardInterrupt):
    """Somebody asked for the work to end: by a signal, from the page, or with `labnoise safe`.

    Like Ctrl-C it passes `except Exception`, so that a loop does not go on to the next part.
    """

    def __init__(self, reason: str, exit_status: int = ABORTED) -> None:
        super().__init__(reason)
        self.exit_status = exit_status
