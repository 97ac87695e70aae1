"""A run's units, wherever they are: merged into RUN.h5, or still files in RUN.h5.parts.

A part is an HDF5 image with a seal. It takes precedence over a merged unit of the same key, and
an empty file KEY.gone withdraws one. No file stays open between calls, so a merge can replace
RUN.h5 under a reader, on Windows too.
"""

import io
import os
import stat
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import BinaryIO, TypeVar

import h5py

from labnoise.errors import InputError
from labnoise.store import additions, briefs, hdf, layout, seal
from labnoise.store.codec import Tree
from labnoise.store.outage import OutageWait
from labnoise.system import files
from labnoise.system.lock import FileLock

T = TypeVar("T")

_PART = ".h5"
_WITHDRAWN = ".gone"
_GONE = (FileNotFoundError, PermissionError)  # merged meanwhile; Windows says so either way


class DamagedError(InputError):
    """Stored data fail their checksum."""


def parts_folder(path: Path) -> Path:
    return path.with_name(path.name + ".parts")


def writer_lock(path: Path) -> FileLock:
    return FileLock(parts_folder(path) / "lock")


def list_parts(path: Path, suffix: str = _PART) -> set[str]:
    try:
        names = os.listdir(parts_folder(path))  # noqa: PTH208 (a Path for each is slow)
    except (FileNotFoundError, NotADirectoryError):
        return set()
    stems = (name.removesuffix(suffix) for name in names if name.endswith(suffix))
    return set(filter(layout.is_unit, (stem.replace(".", "/") for stem in stems)))


def _sealed_part(key: str, tree: Tree) -> bytes:
    stream = io.BytesIO()
    stream.write(hdf.image(layout.RUN_FORMAT, {key: tree}))
    if briefs.covers(key):
        writer = briefs.Writer(stream)
        writer.add(key, briefs.pack(key, tree))
        writer.finish()
    seal.append_seal(stream)
    return stream.getvalue()


def _version(stream: BinaryIO) -> tuple[int, ...]:
    """What changes when a file is edited or replaced."""
    status = os.fstat(stream.fileno())
    return status.st_ino, status.st_size, status.st_mtime_ns


def _some(tree: Tree, only: Collection[str] | None) -> Tree:
    return tree if only is None else {name: tree[name] for name in only if name in tree}


class Units:
    """The units that a run had when this was made, and those written through it since."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.damaged: set[str] = set()
        self.outage: OutageWait | None = None  # a writer waits for its folder; a reader does not
        if parts_folder(path).is_symlink():
            raise InputError(
                f"{parts_folder(path)} is a link to another folder, and labnoise does not follow "
                "links in a run. Put the folder itself in its place."
            )
        self.refresh()

    def refresh(self) -> None:
        # Parts first: any that a merge removes meanwhile are in RUN.h5 by then.
        self.loose = list_parts(self.path)
        self.dropped = list_parts(self.path, _WITHDRAWN)
        self.merged = self._list_merged() - self.dropped
        self.left_out: set[str] = set()  # in RUN.h5, but damaged
        self._sealed: bool | None = None
        self._briefs: briefs.Places = {}
        self._sealed_version: tuple[int, ...] = ()
        self._names: dict[str, set[str]] = defaultdict(set)
        self._next: dict[str, int] = {}
        for key in self.loose | self.merged:
            self._index(key)

    def _list_merged(self) -> set[str]:
        try:
            with self.open_merged() as file:
                hdf.require_format(file, layout.RUN_FORMAT, self.path)
                groups = filter(layout.is_group, hdf.members(file.id))
                keys = {key for group in groups for key in self._list_group(file, group)}
                self.damaged |= self._set_aside(file) - keys - self.loose
                return keys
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

    def _list_group(self, file: h5py.File, group: str) -> list[str]:
        with suppress(*hdf.DAMAGE):
            if hdf.is_own_group(file.id, group):
                keys = (f"{group}/{name}" for name in hdf.members(file[group].id))
                return list(filter(layout.is_unit, keys))
        self.damaged.add(group)
        return []

    def _set_aside(self, file: h5py.File) -> set[str]:
        """The points that an earlier merge found damaged."""
        with suppress(*hdf.DAMAGE):
            if hdf.is_own_group(file.id, layout.DAMAGED):
                keys = (name.replace(".", "/") for name in hdf.members(file[layout.DAMAGED].id))
                return {key for key in keys if key.startswith(layout.POINTS)}
        return set()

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

    def part_path(self, key: str, suffix: str = _PART) -> Path:
        return parts_folder(self.path) / (key.replace("/", ".") + suffix)

    @contextmanager
    def open_merged(self) -> Iterator[h5py.File]:
        with self.path.open("rb") as stream, hdf.reading(stream) as file:
            yield file

    @property
    def sealed(self) -> bool:
        """Whether RUN.h5 is, to the last byte, as labnoise wrote it."""
        if self._sealed is None:
            self._sealed = False
            with suppress(*hdf.DAMAGE), self.path.open("rb") as stream:
                self._sealed_version = _version(stream)
                if seal.is_intact(stream):
                    self._briefs = briefs.locate(stream)
                    self._sealed = True
        return self._sealed

    def brief(self, key: str) -> bytes | None:
        """The unit's brief, if it has one under an intact seal."""
        if key in self.loose:
            with suppress(*_GONE):
                image = self.part_image(key)
                place = briefs.locate(image).get(key)
                return None if place is None else briefs.read(image, place)
        elif self.sealed and key in self._briefs:
            with self.path.open("rb") as stream:
                if _version(stream) == self._sealed_version:
                    return briefs.read(stream, self._briefs[key])
            self._sealed = None  # RUN.h5 has changed since its seal was checked
        return None

    def patiently(self, work: Callable[[], T]) -> T:
        return work() if self.outage is None else self.outage.through(work)

    def part_image(self, key: str) -> io.BytesIO:
        path = self.part_path(key)
        if not stat.S_ISREG(path.lstat().st_mode):
            raise hdf.ChecksumError("it is not an ordinary file")
        image = io.BytesIO(path.read_bytes())
        if not seal.is_intact(image):
            raise hdf.ChecksumError("its checksum does not match")
        return image

    def read(self, key: str, only: Collection[str] | None = None) -> Tree:
        """A unit, or `only` some of its members. Either way, it is verified."""
        return self.patiently(partial(self._read, key, only))

    def _read(self, key: str, only: Collection[str] | None) -> Tree:
        # Checking the whole file's seal does not repay one small unit.
        worth_it = layout.is_result(key) or key in self.loose or self._sealed
        if worth_it and briefs.covers(key, only):
            with self._checking(key):
                if (brief := self.brief(key)) is not None:
                    return _some(briefs.unpack(brief), only)
        if key in self.loose:
            with self._checking(key), suppress(*_GONE), hdf.reading(self.part_image(key)) as file:
                return hdf.read(file, key) if only is None else hdf.read_some(file, key, only)
            self._sealed = None  # a merge has replaced RUN.h5
        return self.read_merged(key, only)

    def read_merged(self, key: str, only: Collection[str] | None = None) -> Tree:
        with self._checking(key), self.open_merged() as file:
            if only is not None and self.sealed:
                return hdf.read_some(file, key, only)
            tree = hdf.read(file, key, partial(additions.without_additions, key))
        return _some(tree, only)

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
        image = _sealed_part(key, tree)
        self.patiently(partial(files.write_atomically, self.part_path(key), image))
        self.loose.add(key)
        self.damaged.discard(key)
        self._index(key)

    def drop(self, key: str) -> None:
        """Make a unit count as never written, whether it is a part or is merged."""
        if key in self.merged:
            self.patiently(partial(files.write_atomically, self.part_path(key, _WITHDRAWN), b""))
            self.dropped.add(key)
        if key in self.loose:
            self.patiently(partial(files.delete, self.part_path(key)))
        self._forget(key, self.loose)
        self._forget(key, self.merged)
        self.left_out.discard(key)
        self.damaged.discard(key)

    def remove_parts(self) -> None:
        """After a merge. In this order, a kill at any moment leaves the same run."""
        for key in list_parts(self.path, _WITHDRAWN):
            files.delete(self.part_path(key, _WITHDRAWN))
        # The spare setup goes first: while it exists, the parts are taken to be complete.
        for key in sorted(list_parts(self.path), key=lambda key: key != layout.SETUP):
            files.remove(self.part_path(key))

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

    def verify_merged(self, *, results: bool = True) -> None:
        """Forget the merged units that fail their checksum. Without a seal, this reads them."""
        if self.sealed:
            return
        for key in self.merged - self.loose:
            if results or not layout.is_result(key):
                try:
                    self.read(key)
                except DamagedError:
                    self._forget(key, self.merged)

    def _forget(self, key: str, place: set[str]) -> None:
        if place is self.merged and key in place:
            self.left_out.add(key)
        place.discard(key)
        if key not in self:
            group, _, name = key.partition("/")
            self._names[group].discard(name)
            self.damaged.add(key)
