"""Merge a run's parts into one file: write a new RUN.h5, verify it, rename it, remove the parts."""

import io
import os
import shutil
import threading
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

import h5py

from labnoise.errors import StoreError
from labnoise.store import additions, briefs, hdf, layout, seal
from labnoise.store.codec import Tree
from labnoise.store.parts import Units, parts_folder
from labnoise.store.templates import TemplateWriter
from labnoise.system import files

NewUnits = Iterable[tuple[str, Tree]]


class _Shield(io.RawIOBase):
    """A file whose writes never fail, for HDF5, which can crash the process when one does.

    From the first failure on, writes are kept in memory, so that HDF5 can close in good order.
    """

    def __init__(self, file: io.FileIO) -> None:
        self._file = file
        self._position = 0
        self._size = file.seek(0, os.SEEK_END)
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
        start = self._position
        size = len(buffer)
        self._file.seek(start)
        block = bytearray(self._file.read(size).ljust(size, b"\0"))
        for offset, held in self._held:
            low = max(start, offset)
            high = min(start + size, offset + len(held))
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
        units.remove_parts()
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
    # The briefs follow the HDF5, whose end is not known yet, so they wait in a file of their own.
    with files.temporary(draft) as waiting, waiting.open("x+b") as spool:
        writer = briefs.Writer(spool)
        yield from _write_hdf5(draft, units, _noting_briefs(new, writer))
        if units is not None:
            yield from _copy_briefs(draft, units, writer)
        writer.finish()
        spool.seek(0)
        with draft.open("r+b") as stream:
            stream.seek(0, os.SEEK_END)
            shutil.copyfileobj(spool, stream)
            seal.append_seal(stream)
            stream.flush()
            os.fsync(stream.fileno())


def _write_hdf5(draft: Path, units: Units | None, new: NewUnits) -> Iterator[None]:
    keys = []
    extend = units is not None and _can_extend(units)
    with draft.open("xb") as start:
        if units is not None and extend:
            with units.path.open("rb") as old:
                if not seal.is_intact(old, copy_to=start):
                    raise hdf.ChecksumError("it changed while it was being copied")
    with io.FileIO(draft, "r+") as raw:
        shield = _Shield(raw)
        with hdf.extending(shield) if extend else hdf.creating(shield, layout.RUN_FORMAT) as file:
            for key in _fill(file, units, new, extend):
                keys.append(key)
                if shield.failure:
                    break
                yield
        if shield.failure:
            raise shield.failure
    yield from _read_back(draft, keys)


def _noting_briefs(new: NewUnits, writer: briefs.Writer) -> NewUnits:
    for key, tree in new:
        if briefs.covers(key):
            writer.add(key, briefs.pack(key, tree))
        yield key, tree


def _copy_briefs(draft: Path, units: Units, writer: briefs.Writer) -> Iterator[None]:
    """The briefs of the earlier units. A unit with none that can be trusted gets a new one."""
    with draft.open("rb") as stream, hdf.reading(stream) as file:
        for key in sorted(filter(briefs.covers, units.merged | units.loose)):
            brief = None
            with suppress(*hdf.DAMAGE):  # without a brief, a unit is only slower to show
                brief = units.brief(key) or briefs.pack(key, _verified(file, key))
            if brief is not None:
                writer.add(key, brief)
            yield


def _verified(file: h5py.File, key: str) -> Tree:
    return hdf.read(file, key, partial(additions.without_additions, key))


def _can_extend(units: Units) -> bool:
    """A file that is intact, and loses nothing, is copied as bytes: far faster than by units."""
    if not units.sealed or units.left_out or units.dropped:
        return False
    return not units.loose & units.merged


def _read_back(draft: Path, keys: list[str]) -> Iterator[None]:
    with draft.open("rb") as stream, hdf.reading(stream) as file:
        for key in keys:
            try:
                # Results are most of the objects, and were verified or made just now: they need
                # only be there.
                if layout.is_result(key):
                    hdf.read_some(file, key, ())
                else:
                    _verified(file, key)
            except hdf.DAMAGE as error:
                raise hdf.ChecksumError(f"{key} is damaged") from error
            yield


def _fill(file: h5py.File, units: Units | None, new: NewUnits, extend: bool) -> Iterator[str]:
    if units is not None:
        if units.merged and not extend:
            yield from _copy_merged(file, units)
        yield from _copy_parts(file, units)
    writer = TemplateWriter(file)
    for key, tree in new:
        writer.write(key, tree)
        yield key


def _copy_merged(file: h5py.File, units: Units) -> Iterator[str]:
    kept = units.merged - units.loose
    with ExitStack() as stack:
        try:
            old = stack.enter_context(units.open_merged())
        except hdf.DAMAGE:
            if kept:
                raise
            return  # it was lost during the run, but the parts hold everything
        additions.carry_over(old, file)
        for key in sorted(units.left_out):
            # It may be somebody's edit, or mostly sound: keep it if HDF5 can still copy it.
            with suppress(*hdf.DAMAGE):
                hdf.copy(old, file, key, f"{layout.DAMAGED}/{key.replace('/', '.')}")
        for key in sorted(kept):
            with _blaming(key):
                hdf.copy(old, file, key)
            yield key


def _copy_parts(file: h5py.File, units: Units) -> Iterator[str]:
    for key in sorted(units.loose):
        with _blaming(key), hdf.reading(units.part_image(key)) as part:
            hdf.copy(part, file, key)
        yield key


@contextmanager
def _blaming(key: str) -> Iterator[None]:
    try:
        yield
    except hdf.DAMAGE as error:
        raise hdf.ChecksumError(f"{key} is damaged") from error
