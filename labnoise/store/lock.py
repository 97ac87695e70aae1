"""A lock file that the system releases when its holder dies.

Readers ask whether it is held without writing anything, and without being taken for its holder
by one another.
"""

import os
import sys
import time
from contextlib import suppress
from pathlib import Path

if sys.platform == "win32":
    import msvcrt

    def _lock(descriptor: int, shared: bool) -> None:
        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)

else:
    import fcntl

    def _lock(descriptor: int, shared: bool) -> None:
        fcntl.flock(descriptor, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | fcntl.LOCK_NB)


_PATIENCE_S = 1.0  # `is_held` takes the lock for an instant, and must not turn a writer away


def _try(descriptor: int, shared: bool = False) -> bool:
    try:
        _lock(descriptor, shared)
    except (BlockingIOError, PermissionError):
        return False
    return True


class FileLock:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._descriptor: int | None = None

    @property
    def mine(self) -> bool:
        return self._descriptor is not None

    def acquire(self) -> bool:
        """Take the lock, making its folder if need be. False if another holds it."""
        deadline = time.monotonic() + _PATIENCE_S
        while time.monotonic() < deadline:
            self.path.parent.mkdir(exist_ok=True)
            with suppress(FileNotFoundError):  # the last holder is just removing it
                if self._take():
                    return True
            time.sleep(0.02)
        return False

    def _take(self) -> bool:
        descriptor = os.open(self.path, os.O_RDWR | os.O_CREAT, 0o666)
        try:
            if _try(descriptor) and os.path.samestat(os.fstat(descriptor), self.path.stat()):
                self._descriptor = descriptor
        finally:
            if not self.mine:
                os.close(descriptor)
        return self.mine

    def release(self) -> None:
        """Let go, and remove the file."""
        if self._descriptor is None:
            return
        descriptor, self._descriptor = self._descriptor, None
        if sys.platform == "win32":  # which cannot remove an open file
            os.close(descriptor)
        with suppress(OSError):
            self.path.unlink()
        if sys.platform != "win32":
            os.close(descriptor)

    def is_held(self) -> bool:
        try:
            with self.path.open("rb") as file:
                return not _try(file.fileno(), shared=True)
        except OSError:
            return False
