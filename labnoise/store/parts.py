"""A run's units, wherever they are: merged into RUN.h5, or still files in RUN.h5.parts.

A part is an HDF5 image followed by its SHA-256, which HDF5 ignores. It takes precedence over
a merged unit of the same key. No file stays open between calls, so a merge can replace RUN.h5
under a reader, on Windows too.
"""

import hashlib
import io
import os
import re
from collections import defaultdict
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import h5py

from labnoise.errors import InputError
from labnoise.store import files, hdf, layout
from labnoise.store.codec import Tree
from labnoise.store.lock import FileLock

_PART_NAME = re.compile(r"(\w+)\.(\w+)\.h5")
_DIGEST_BYTES = 32
_GONE = (FileNotFoundError, PermissionError)  # merged meanwhile; Windows says so either way


class DamagedError(InputError):
    """Stored data fail their checksum."""


def parts_folder(path: Path) -> Path:
    return path.with_name(path.name + ".parts")


def writer_lock(path: Path) -> FileLock:
    return FileLock(parts_folder(path) / "lock")


def list_parts(path: Path) -> set[str]:
    try:
        names = os.listdir(parts_folder(path))  # noqa: PTH208 (a Path for each is slow)
    except (FileNotFoundError, NotADirectoryError):
        return set()
    return {"/".join(found.groups()) for name in names if (found := _PART_NAME.fullmatch(name))}


class Units:
    """The units that a run had when this was made, and those written through it since."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.damaged: set[str] = set()
        self.refresh()

    def refresh(self) -> None:
        # Parts first: any that a merge removes meanwhile are in RUN.h5 by then.
        self.loose = list_parts(self.path)
        self.merged = self._list_merged()
        self._names: dict[str, set[str]] = defaultdict(set)
        self._next: dict[str, int] = {}
        for key in self.loose | self.merged:
            self._index(key)

    def _list_merged(self) -> set[str]:
        try:
            with self.open_merged() as file:
                hdf.require_format(file, layout.RUN_FORMAT, self.path)
                return {f"{group}/{name}" for group in file for name in hdf.members(file[group].id)}
        except InputError:
            raise
        except (FileNotFoundError, PermissionError, IsADirectoryError) as error:
            if isinstance(error, FileNotFoundError) and layout.SETUP in self.loose:
                return set()  # deleted, but never merged, so the parts hold everything
            raise InputError(f"Cannot read the run {self.path}: {error.strerror}.") from error
        except hdf.DAMAGE as error:
            if layout.SETUP in self.loose:  # never merged, so the parts hold everything
                return set()
            raise InputError(f"{self.path} is not a labnoise run, or is damaged.") from error

    def _index(self, key: str) -> None:
        group, _, name = key.partition("/")
        self._names[group].add(name)
        if name.isdigit():
            self._next[group] = max(self.next_index(group), int(name) + 1)

    def __contains__(self, key: str) -> bool:
        return key in self.loose or key in self.merged

    def indices(self, group: str) -> list[int]:
        return sorted(map(int, list(self._names.get(group, ()))))

    def next_index(self, group: str) -> int:
        """One past the highest index that `group` has had, damaged units included."""
        return self._next.get(group, 0)

    def count(self, group: str) -> int:
        return len(self._names.get(group, ()))

    def part_path(self, key: str) -> Path:
        return parts_folder(self.path) / f"{key.replace('/', '.')}.h5"

    @contextmanager
    def open_merged(self) -> Iterator[h5py.File]:
        with self.path.open("rb") as stream, hdf.reading(stream) as file:
            yield file

    def part_image(self, key: str) -> io.BytesIO:
        data = self.part_path(key).read_bytes()
        image = data[:-_DIGEST_BYTES]
        if hashlib.sha256(image).digest() != data[-_DIGEST_BYTES:]:
            raise hdf.ChecksumError("its checksum does not match")
        return io.BytesIO(image)

    def read(self, key: str, only: Collection[str] | None = None) -> Tree:
        if key in self.loose:
            with self._checking(key), suppress(*_GONE), hdf.reading(self.part_image(key)) as file:
                return hdf.read(file, key, only)
        return self.read_merged(key, only)

    def read_merged(self, key: str, only: Collection[str] | None = None) -> Tree:
        with self._checking(key), self.open_merged() as file:
            return hdf.read(file, key, only)

    @contextmanager
    def _checking(self, key: str) -> Iterator[None]:
        try:
            yield
        except hdf.DAMAGE as error:
            raise DamagedError(
                f"{key} of {self.path} is damaged: {error}. "
                f"'labnoise resume {self.path}' measures a damaged point again."
            ) from error

    def write(self, key: str, tree: Tree) -> None:
        image = hdf.image(layout.RUN_FORMAT, {key: tree})
        files.write_atomically(self.part_path(key), image + hashlib.sha256(image).digest())
        self.loose.add(key)
        self.damaged.discard(key)
        self._index(key)

    def drop(self, key: str) -> None:
        """Remove a unit's part, and leave the unit out of the next merge."""
        files.remove(self.part_path(key))
        self._forget(key, self.loose)
        self._forget(key, self.merged)
        self.damaged.discard(key)

    def verify_parts(self, keys: Collection[str]) -> list[str]:
        """Forget the parts among `keys` that fail their checksum, and return them."""
        bad = []
        for key in keys:
            try:
                self.part_image(key)
            except _GONE:
                continue
            except (hdf.ChecksumError, OSError):
                bad.append(key)
        for key in bad:
            self._forget(key, self.loose)
        return bad

    def verify_merged(self) -> None:
        """Forget the merged units that fail their checksum. This reads them all."""
        for key in self.merged - self.loose:
            try:
                self.read(key)
            except DamagedError:
                self._forget(key, self.merged)

    def _forget(self, key: str, place: set[str]) -> None:
        place.discard(key)
        if key not in self:
            group, _, name = key.partition("/")
            self._names[group].discard(name)
            self.damaged.add(key)
