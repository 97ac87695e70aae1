"""A lock file that the system releases when its holder dies.

Readers ask whether it is held without writing anything, and without being taken for its holder
by one another.
"""

import os
import sys
import time
from contextlib import suppress
from pathlib import Path

from labnoise.system.files import open_unfollowed, remove

_PATIENCE_S = 1.0  # `is_held` takes the lock for an instant, and must not turn a writer away
_POLL_S = 0.02
_NOTE_START = 1  # Windows lets nobody else read the locked byte, which is the first
_NOTE_BYTES = 8192

if sys.platform == "win32":
    import ctypes
    import msvcrt
    from ctypes import wintypes

    _FAIL_IMMEDIATELY = 1  # flags of LockFileEx
    _EXCLUSIVE = 2
    _OVERLAPPED_BYTES = 32  # an OVERLAPPED structure; all zero, it means the file's start
    _kernel32 = ctypes.WinDLL("kernel32")

    def _try_lock(descriptor: int, shared: bool) -> bool:
        handle = wintypes.HANDLE(msvcrt.get_osfhandle(descriptor))
        flags = _FAIL_IMMEDIATELY if shared else _FAIL_IMMEDIATELY | _EXCLUSIVE
        start = ctypes.create_string_buffer(_OVERLAPPED_BYTES)
        return bool(_kernel32.LockFileEx(handle, flags, 0, 1, 0, start))

    def _close(descriptor: int) -> None:
        """Windows may keep the lock of a closed file for a while, unless it is unlocked first."""
        _kernel32.UnlockFile(wintypes.HANDLE(msvcrt.get_osfhandle(descriptor)), 0, 0, 1, 0)
        os.close(descriptor)

else:
    import fcntl

    def _try_lock(descriptor: int, shared: bool) -> bool:
        try:
            fcntl.flock(descriptor, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):
            return False
        return True

    _close = os.close


class FileLock:
    """One holder at a time, among all processes and within this one. Any thread may release it.

    `for_all_users` lets other accounts see and take the lock, whatever the holder's umask.
    """

    def __init__(self, path: Path, *, for_all_users: bool = False) -> None:
        self.path = path
        self._for_all_users = for_all_users
        self._descriptor: int | None = None

    @property
    def mine(self) -> bool:
        return self._descriptor is not None

    def acquire(self, wait_s: float = _PATIENCE_S) -> bool:
        """Take the lock, making its folder if need be. False if another still holds it.

        Raises OSError if the lock's file cannot be made.
        """
        deadline = time.monotonic() + wait_s
        while True:
            self.path.parent.mkdir(exist_ok=True)
            with suppress(FileNotFoundError):  # the last holder is just removing it
                if self._take():
                    return True
            if time.monotonic() >= deadline:
                return False
            time.sleep(_POLL_S)

    def _open_to_lock(self) -> int:
        try:
            return open_unfollowed(self.path, os.O_RDWR | os.O_CREAT)
        except PermissionError:
            if not self.path.exists():
                raise
            return open_unfollowed(self.path, os.O_RDONLY)  # it is another user's file

    def _take(self) -> bool:
        try:
            descriptor = self._open_to_lock()
        except PermissionError:
            time.sleep(_POLL_S)  # Windows also refuses a file that the last holder is removing
            descriptor = self._open_to_lock()
        try:
            locked = _try_lock(descriptor, shared=False)
            if locked and os.path.samestat(os.fstat(descriptor), self.path.stat()):
                self._descriptor = descriptor
            if self.mine and self._for_all_users and sys.platform != "win32":
                with suppress(OSError):
                    os.fchmod(descriptor, 0o666)
        finally:
            if not self.mine:
                _close(descriptor)
        return self.mine

    def release(self) -> None:
        """Let go, and remove the file."""
        descriptor = self._descriptor
        if descriptor is None:
            return
        self._descriptor = None
        if sys.platform == "win32":  # which cannot remove an open file
            _close(descriptor)
            remove(self.path)
        else:
            remove(self.path)
            _close(descriptor)

    def is_held(self) -> bool:
        """Whether anybody holds it. This needs no permission to write."""
        try:
            descriptor = self._open_to_read()
        except OSError:
            return False
        try:
            return not _try_lock(descriptor, shared=True)
        except OSError:  # a file system without locks
            return False
        finally:
            _close(descriptor)

    def leave_note(self, text: str) -> None:
        """Tell those who find the lock held who holds it, if its file can be written."""
        if self._descriptor is not None:
            with suppress(OSError):
                os.ftruncate(self._descriptor, _NOTE_START)
                os.lseek(self._descriptor, _NOTE_START, os.SEEK_SET)
                os.write(self._descriptor, text.encode(errors="replace"))

    def note(self) -> str:
        """What the last holder left, or an empty string."""
        with suppress(OSError), os.fdopen(self._open_to_read(), "rb", buffering=0) as file:
            file.seek(_NOTE_START)
            return file.read(_NOTE_BYTES).decode(errors="replace")
        return ""

    def _open_to_read(self) -> int:
        """Without waiting, should a named pipe stand in the file's place."""
        return open_unfollowed(self.path, os.O_RDONLY | getattr(os, "O_NONBLOCK", 0))
