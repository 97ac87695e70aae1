"""Waiting for a run's folder to come back, as after a network share or a USB disk has dropped."""

import errno
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from labnoise.errors import LabnoiseError, StoreError

T = TypeVar("T")

PATIENCE_S = 900.0  # longer than a file server takes to restart
_RETRY_S = 0.25
_LINK_FAULTS = {errno.EIO, errno.ESTALE, errno.ENOTCONN, errno.ETIMEDOUT, errno.EHOSTDOWN}
_WINDOWS_LINK_FAULTS = {21, 53, 55, 59, 64, 67, 121}  # drive not ready, or network name lost


class OutageWait:
    """Repeats a read or a write for as long as `folder` is away.

    `on_wait` is called at each try with the seconds waited so far, and may raise to give up.
    `on_return` is called with the whole wait, once the work has succeeded.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.on_wait: Callable[[float], None] = lambda waited_s: None
        self.on_return: Callable[[float], None] = lambda waited_s: None
        self._given_up = False

    def through(self, work: Callable[[], T]) -> T:
        began = time.monotonic()
        failures = 0
        while True:
            try:
                result = work()
                break
            except (OSError, LabnoiseError) as error:
                failures += 1
                # A folder that is back already may have been away when the work failed.
                if not self._is_away(error) and not (failures == 1 and _was_missing(error)):
                    raise
                self._wait(time.monotonic() - began, error)
        self._given_up = False
        if failures:
            self.on_return(time.monotonic() - began)
        return result

    def _wait(self, waited_s: float, error: Exception) -> None:
        if self._given_up or waited_s > PATIENCE_S:
            self._given_up = True
            raise StoreError(
                f"The folder {self.folder.parent} is out of reach. What was stored before is "
                "safe. Restore the disk or the network share, then resume the run."
            ) from error
        self._given_up = True  # stays so if `on_wait` raises: tidying up must not wait again
        self.on_wait(waited_s)
        self._given_up = False
        time.sleep(_RETRY_S)

    def _is_away(self, error: BaseException) -> bool:
        cause = _system_error(error)
        if cause is not None and (
            cause.errno in _LINK_FAULTS or getattr(cause, "winerror", 0) in _WINDOWS_LINK_FAULTS
        ):
            return True
        try:
            return not self.folder.is_dir()
        except OSError:
            return True


def _was_missing(error: BaseException) -> bool:
    return isinstance(_system_error(error), FileNotFoundError)


def _system_error(error: BaseException | None) -> OSError | None:
    while error is not None and not isinstance(error, OSError):
        error = error.__cause__
    return error
