"""Files that appear whole or not at all, and that survive a power cut once written."""

import errno
import os
import sys
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from labnoise.errors import StoreError

TEMPORARY_SUFFIX = ".tmp"
_PATIENCE_S = 10.0


class InUseError(StoreError):
    """Windows will not replace a file that another program has open."""


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn the system's refusal to write `path` into a StoreError."""
    try:
        yield
    except OSError as error:
        remedies = {
            errno.ENOSPC: "Make room on the disk",
            errno.EACCES: "Check the folder's permissions",
            errno.ENOENT: "Check that the folder is still there",
        }
        remedy = remedies.get(error.errno or 0, "Check the disk and its free space")
        raise StoreError(
            f"Cannot write {path}: {error.strerror or error}. What was stored before is safe. "
            f"{remedy}, then try again."
        ) from error


@contextmanager
def temporary(path: Path, folder: Path | None = None) -> Iterator[Path]:
    """A fresh name for the next `path`, beside it or in `folder`, removed on leaving."""
    name = (folder or path.parent) / f".{uuid.uuid4().hex}{TEMPORARY_SUFFIX}"
    try:
        yield name
    finally:
        remove(name)


def remove(path: Path) -> None:
    """Remove a file that is no longer needed. If Windows will not, it can stay."""
    with suppress(OSError):
        path.unlink()


def delete(path: Path) -> None:
    """Remove a file that must not stay."""
    with writing(path):
        path.unlink()
    sync_folder(path.parent)


def write_durably(path: Path, data: bytes) -> None:
    with path.open("xb") as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())


def write_atomically(path: Path, data: bytes) -> None:
    """Create or replace `path`. A reader, or a crash, sees the old file or the new one."""
    with writing(path), temporary(path) as draft:
        write_durably(draft, data)
        replace(draft, path)


@contextmanager
def replacing(path: Path, patience_s: float = _PATIENCE_S) -> Iterator[Path]:
    """A draft to write, which takes the place of `path` if the block ends without an error.

    A reader sees the old file or the new one. Unlike `write_atomically`, this does not wait for
    the disk, so it suits files that can be made again. Raises OSError.
    """
    with temporary(path) as draft:
        yield draft
        _rename(draft, path, patience_s)


def replace(source: Path, target: Path) -> None:
    """Give `source` the name `target`, durably, in place of any file of that name."""
    try:
        _rename(source, target, _PATIENCE_S)
    except PermissionError as error:
        if sys.platform != "win32":
            raise
        raise InUseError(
            f"Cannot replace {target}: another program has it open, or it is read-only. "
            "What was stored before is safe. Close that program, then try again."
        ) from error
    sync_folder(target.parent)


def _rename(source: Path, target: Path, patience_s: float) -> None:
    deadline = time.monotonic() + patience_s
    while True:
        try:
            source.replace(target)
            return
        except PermissionError:
            # Windows refuses while a reader or a virus scanner has the target open.
            if sys.platform != "win32" or time.monotonic() > deadline:
                raise
            time.sleep(0.01)


def open_unfollowed(path: Path, flags: int) -> int:
    """`os.open`, but never through a symbolic link: the folder may have come from anybody."""
    if path.is_symlink():
        raise OSError(errno.ELOOP, "It is a link to another file", str(path))
    return os.open(path, flags | getattr(os, "O_NOFOLLOW", 0) | getattr(os, "O_BINARY", 0), 0o666)


def publish(source: Path, target: Path) -> None:
    """Give `source` the name `target`, or raise FileExistsError."""
    try:
        os.link(source, target)
    except OSError:  # FAT and some network shares have no hard links
        if os.path.lexists(target):
            raise FileExistsError(target) from None
        source.rename(target)
    sync_folder(target.parent)


def sync_folder(folder: Path) -> None:
    """Make a rename durable. Windows, and some file systems elsewhere, offer no way to."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
