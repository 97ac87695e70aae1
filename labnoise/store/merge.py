"""Merge a run's parts into one file: write a new RUN.h5, verify it, rename it, remove the parts."""

import io
import os
import shutil
import threading
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import h5py

from labnoise.errors import StoreError
from labnoise.store import files, hdf, layout
from labnoise.store.codec import Tree
from labnoise.store.parts import Units, list_parts, parts_folder

NewUnits = Iterable[tuple[str, Tree]]


class _Shield(io.RawIOBase):
    """A file whose writes never fail, for HDF5, which can crash the process when one does.

    From the first failure on, writes are kept in memory, so that HDF5 can close in good order.
    """

    def __init__(self, file: io.FileIO) -> None:
        self._file = file
        self._position = self._size = 0
        self._held: list[tuple[int, bytes]] = []
        self.failure: OSError | None = None

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._size)[whence]
        return self._position

    def write(self, data: Any) -> int:
        block = bytes(data)
        if self.failure is None:
            try:
                self._file.seek(self._position)
                rest = memoryview(block)
                while rest:
                    rest = rest[self._file.write(rest) :]
            except OSError as error:
                self.failure = error
        if self.failure is not None:
            self._held.append((self._position, block))
        self._position += len(block)
        self._size = max(self._size, self._position)
        return len(block)

    def readinto(self, buffer: Any) -> int:
        start, size = self._position, len(buffer)
        self._file.seek(start)
        block = bytearray(self._file.read(size).ljust(size, b"\0"))
        for offset, held in self._held:
            low, high = max(start, offset), min(start + size, offset + len(held))
            if low < high:
                block[low - start : high - start] = held[low - offset : high - offset]
        memoryview(buffer).cast("B")[:] = block
        self._position += size
        return size

    def truncate(self, size: int | None = None) -> int:
        self._size = self._position if size is None else size
        try:
            self._file.truncate(self._size)
        except OSError as error:
            self.failure = self.failure or error
        return self._size


def merge(units: Units, new: NewUnits = ()) -> None:
    """Replace RUN.h5 by a file of all `units` and the `new` ones. Hold the writer's lock."""
    with files.writing(units.path), files.temporary(units.path, parts_folder(units.path)) as draft:
        build(draft, units, new)
        with suppress(FileNotFoundError):
            shutil.copymode(units.path, draft)
        files.replace(draft, units.path)
        # The spare setup goes first: while it exists, the parts are taken to be complete.
        for key in sorted(list_parts(units.path), key=lambda key: key != layout.SETUP):
            files.remove(units.part_path(key))
    units.refresh()


def build(draft: Path, units: Units | None, new: NewUnits) -> None:
    """Write and verify a whole run at `draft`."""
    cancelled = threading.Event()
    # Signals reach only the main thread, so Ctrl-C cannot break into a write by HDF5.
    with ThreadPoolExecutor(1) as worker:
        try:
            worker.submit(_run_until, cancelled, _steps(draft, units, new)).result()
        except hdf.ChecksumError as error:
            raise StoreError(f"The run was not merged, and is unchanged: {error}.") from error
        finally:
            cancelled.set()


def _run_until(cancelled: threading.Event, steps: Any) -> None:
    for _ in steps:
        if cancelled.is_set():
            steps.close()


def _steps(draft: Path, units: Units | None, new: NewUnits) -> Iterator[None]:
    keys = []
    with io.FileIO(draft, "x+") as raw:
        shield = _Shield(raw)
        with hdf.creating(shield, layout.RUN_FORMAT) as file:
            for key in _fill(file, units, new):
                keys.append(key)
                if shield.failure:
                    break
                yield
        if shield.failure:
            raise shield.failure
        os.fsync(raw.fileno())
    with draft.open("rb") as stream, hdf.reading(stream) as file:
        for key in keys:
            try:
                # Results are most of the objects, and can be extracted again: they need only
                # be there. Their checksums are checked when they are read in full.
                hdf.read(file, key, () if layout.is_result(key) else None)
            except hdf.DAMAGE as error:
                raise hdf.ChecksumError(f"{key} is damaged") from error
            yield


def _fill(file: h5py.File, units: Units | None, new: NewUnits) -> Iterator[str]:
    if units is not None:
        yield from _copy(file, units)
    for key, tree in new:
        hdf.write(file, key, tree)
        yield key


def _copy(file: h5py.File, units: Units) -> Iterator[str]:
    with ExitStack() as stack:
        if kept := units.merged - units.loose:
            old = stack.enter_context(units.open_merged())
        for key in sorted(kept | units.loose):
            try:
                if key in kept:
                    hdf.copy(old, file, key)
                else:
                    with hdf.reading(units.part_image(key)) as part:
                        hdf.copy(part, file, key)
            except hdf.DAMAGE as error:
                raise hdf.ChecksumError(f"{key} is damaged") from error
            yield key
