"""Becoming a run's only writer, and letting go again."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from labnoise.errors import InputError, StoreError
from labnoise.store.parts import list_parts, parts_folder, writer_lock
from labnoise.system import files
from labnoise.system.lock import FileLock

_RESERVE = "reserve"
_RESERVE_BYTES = 64 * 1024


def require_new(path: str | os.PathLike[str]) -> None:
    """Raise the InputError that creating a run at `path` would, without touching anything."""
    path = Path(path)
    if path.is_dir():
        raise InputError(f"{path} is a folder. A run needs a file's name, such as run.h5.")
    if os.path.lexists(path):
        raise InputError(
            f"{path} already exists, and a run is never overwritten. Choose another name, or "
            f"continue an unfinished run with 'labnoise resume {path}'."
        )
    if list_parts(path):
        raise InputError(
            f"{parts_folder(path)} holds the data of an earlier run of this name. "
            f"Continue it with 'labnoise resume {path}', or choose another name. Removing that "
            "folder discards its data."
        )


@contextmanager
def creating(path: Path) -> Iterator[tuple[FileLock, Path]]:
    require_new(path)
    with files.writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
    lock = acquire(path)
    draft = files.temporary(path, parts_folder(path))
    with released_on_error(lock), files.writing(path), draft as name:
        require_new(path)
        yield lock, name


def acquire(path: Path) -> FileLock:
    lock = writer_lock(path)
    if lock.path.is_symlink():
        files.remove(lock.path)
    with files.writing(path):
        if not lock.acquire():
            raise StoreError(f"Another process is writing {path}. Wait for it, or stop it.")
    for leftover in parts_folder(path).glob(f".*{files.TEMPORARY_SUFFIX}"):
        files.remove(leftover)
    return lock


def release(lock: FileLock) -> None:
    if lock.mine:
        free_reserve(lock)
        lock.release()
        with suppress(OSError):
            lock.path.parent.rmdir()


@contextmanager
def released_on_error(lock: FileLock) -> Iterator[None]:
    try:
        yield
    except BaseException:
        release(lock)
        raise


def reserve_space(lock: FileLock) -> None:
    """Hold some disk back, so that a run that fills it can still say why it stopped."""
    free_reserve(lock)  # in a run from elsewhere, that name could be a link to any file
    with suppress(OSError), lock.path.with_name(_RESERVE).open("xb") as reserve:
        reserve.write(os.urandom(_RESERVE_BYTES))


def free_reserve(lock: FileLock) -> None:
    files.remove(lock.path.with_name(_RESERVE))
