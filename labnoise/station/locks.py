"""One process per bench. The operating system frees the locks of a process that dies.

Each instrument has three lock files in a folder that all users of the computer share:

| Suffix    | Held by                                                                  |
|-----------|--------------------------------------------------------------------------|
| .lock     | Whoever is using the instrument                                          |
| .watchdog | That user's watchdog, so that no new run starts under its ramp           |
| .stop     | `labnoise safe`, to ask the user to stop. Nothing is left if `safe` dies |
"""

from __future__ import annotations

import hashlib
import os
import sys
import tempfile
import time
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from labnoise.errors import BenchBusyError
from labnoise.system.lock import FileLock

_PATIENCE_S = 0.5  # for a holder that is just ending
_WATCHDOG_PATIENCE_S = 120.0  # its retries take a minute by default


def shared_path(key: str, suffix: str) -> Path:
    """A file for the instrument `key`, the same for every account and temporary folder."""
    return _shared_folder() / (hashlib.sha256(key.encode()).hexdigest()[:24] + suffix)


def _shared_folder() -> Path:
    windows = sys.platform == "win32"
    parent = Path(os.environ.get("PROGRAMDATA", "C:/ProgramData") if windows else "/tmp")
    if not os.access(parent, os.W_OK):
        parent = Path(tempfile.gettempdir())
    folder = parent / "labnoise-locks"
    folder.mkdir(exist_ok=True)
    if not folder.is_symlink():
        with suppress(OSError):
            folder.chmod(0o777)  # the users of one computer share its bench
    return folder


class BenchLock:
    """A lock on each of `keys`: one per instrument, so that it follows them between files.

    A further lock beside `bench_path`, if its folder can be written, reaches other computers
    and containers that use the same bench file.
    """

    def __init__(self, keys: Iterable[str], bench_path: Path | None = None) -> None:
        self._stems = {key: shared_path(key, "") for key in sorted(keys)}
        self.watchdog_paths = [Path(f"{stem}.watchdog") for stem in self._stems.values()]
        self._optional_stem: Path | None = None
        if bench_path is not None:
            self._optional_stem = bench_path.resolve().with_name(f".{bench_path.resolve().name}")
            self._stems[str(bench_path)] = self._optional_stem
        self._locks = {key: _lock(stem, ".lock") for key, stem in self._stems.items()}
        self._stop_locks = [_lock(stem, ".stop") for stem in self._stems.values()]

    @contextmanager
    def held(
        self, subject: Path, wait_s: float = _PATIENCE_S, watchdog_s: float = _WATCHDOG_PATIENCE_S
    ) -> Iterator[None]:
        """Hold the bench while working on `subject`, once any watchdog has done its work."""
        deadline = time.monotonic() + wait_s
        with ExitStack() as stack:
            for key, lock in self._locks.items():
                stack.callback(lock.release)
                if self._is_refused(key, deadline - time.monotonic()):
                    raise BenchBusyError(
                        f"The bench is in use: {key} is held by {_holder(lock)}. "
                        "Wait for it, or stop it with 'labnoise safe'."
                    )
            self.sign(subject)
            self._wait_for_watchdog(watchdog_s)
            yield

    def _is_refused(self, key: str, wait_s: float) -> bool:
        lock = self._locks[key]
        if self._stems[key] != self._optional_stem:
            return not lock.acquire(wait_s)
        with suppress(OSError):
            return lock.path.parent.is_dir() and not lock.acquire(wait_s)
        return False

    def _wait_for_watchdog(self, wait_s: float) -> None:
        deadline = time.monotonic() + wait_s
        while any(FileLock(path).is_held() for path in self.watchdog_paths):
            if time.monotonic() > deadline:
                raise BenchBusyError(
                    "The watchdog of a killed run is still switching the bias off. "
                    "Check the supplies, then try again."
                )
            time.sleep(0.05)

    def sign(self, subject: Path) -> None:
        """Say what the bench is being used for."""
        for lock in self._locks.values():
            lock.leave_note(f"process {os.getpid()} (working on {subject.resolve()})")

    def holder(self) -> str:
        """Who else has the bench; empty if nobody has."""
        others = [lock for lock in self._locks.values() if not lock.mine and lock.is_held()]
        return " and ".join(dict.fromkeys(map(_holder, others)))

    @contextmanager
    def asking_to_stop(self) -> Iterator[None]:
        """Ask whoever has the bench, or takes it during the block, to let go of it."""
        with ExitStack() as stack:
            for lock in self._stop_locks:
                stack.callback(lock.release)
                with suppress(OSError):
                    lock.acquire(_PATIENCE_S / len(self._stop_locks))  # or another is asking
            yield

    def is_asked_to_stop(self) -> bool:
        return any(lock.is_held() for lock in self._stop_locks)


def _lock(stem: Path, suffix: str) -> FileLock:
    return FileLock(Path(f"{stem}{suffix}"), for_all_users=True)


def _holder(lock: FileLock) -> str:
    return lock.note() or "another process"
