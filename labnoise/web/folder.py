"""The served folder. Every name that a browser sends becomes a path here, or is refused."""

import os
import posixpath
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime
from itertools import chain, count
from pathlib import Path, PurePosixPath
from typing import Literal

from labnoise.errors import InputError
from labnoise.formats.toml import read_toml_text
from labnoise.system import files

Kind = Literal["bench", "recipe", "manifest"]

# Files that may hold a transistor's S-parameters, and then those that are only ever tables.
NETWORK_SUFFIXES = (".s2p", ".ts", ".mdf", ".mdif", ".mdm", ".cti", ".citi", ".cir")
DATA_SUFFIXES = (*NETWORK_SUFFIXES, ".s1p", ".csv", ".tsv", ".txt", ".dat", ".prn", ".enr", ".xlsx")

_DEPTH = 3  # the folder, and two levels below it
_MOST_FOLDERS = 500
_WATCHED_SUFFIXES = (".toml", ".h5", ".pending", ".live")
_FILE_NAME = re.compile(r"\w[\w .,=()+-]{0,99}")
_FOLDER_NAME = re.compile(r"\w([\w +-]{0,58}[\w+-])?")
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)\s*\..*", re.IGNORECASE)
_TAIL_BYTES = 16_000
# The tables by which a TOML file's kind is known. The first kind that fits is taken.
_TABLES: dict[Kind, str] = {
    "bench": "vna",
    "recipe": "limits",
    "manifest": "device|bias|noise_figure",
}


class NotHereError(InputError):
    """The folder has no such file."""


@dataclass(frozen=True)
class Contents:
    """Names relative to the folder.

    `pending` are runs that have no file yet, and `busy` is what a process may be working on.
    """

    tomls: list[str]
    runs: list[str]
    pending: list[str]
    busy: list[str]


def kind_of(text: str) -> Kind | None:
    """The kind of a TOML file, even one with a mistake in it."""
    for kind, names in _TABLES.items():
        pattern = rf"^[ \t]*(\[+\s*({names})\s*[\].]|({names})\s*[=.])"
        if re.search(pattern, text, re.IGNORECASE | re.MULTILINE):
            return kind
    return None


class Folder:
    def __init__(self, root: Path) -> None:
        if not root.is_dir():
            raise InputError(f"{root} is not a folder. 'labnoise init {root}' makes one.")
        self.root = root.resolve()

    def holds(self, path: Path) -> bool:
        """Whether `path` is inside, after following any links."""
        try:
            return path.resolve().is_relative_to(self.root)
        except (OSError, ValueError, RuntimeError):
            return False

    def name(self, path: Path) -> str:
        return path.resolve().relative_to(self.root).as_posix() if self.holds(path) else str(path)

    def path(self, name: str) -> Path:
        """Where `name` is or would be."""
        parts = PurePosixPath(name).parts
        plain = parts and not any(part.startswith((".", "/")) for part in parts)
        # Checked as text first: on Windows, even looking at \\host\share contacts that host.
        if not plain or "\\" in name or ":" in name or not self.holds(self.root / name):
            raise NotHereError(f"There is no '{name}' in this folder.")
        return self.root / name

    def may_name(self, home: Path, name: str) -> bool:
        """Whether a TOML file in `home` that names this file stays inside, and off hidden files."""
        name = name.replace("\\", "/")
        try:
            self.path(posixpath.normpath(posixpath.join(self.name(home), name)))
        except NotHereError:
            return False
        return self.holds(home / name)

    def file(self, name: str, *suffixes: str) -> Path:
        path = self.path(name)
        is_file = os.path.isfile(path)  # noqa: PTH113 (it never raises)
        if path.suffix.lower() not in suffixes or not is_file:
            raise NotHereError(f"There is no '{name}' in this folder.")
        return path

    def data_file(self, name: str) -> Path:
        return self.file(name, *DATA_SUFFIXES)

    def subfolder(self, name: str) -> Path:
        """One that the page can see into. It need not exist yet."""
        parts = PurePosixPath(name.strip()).parts
        if len(parts) >= _DEPTH or not all(_is_name(_FOLDER_NAME, part) for part in parts):
            raise InputError("Name the folder with letters, digits, spaces and _ + -")
        return self.path("/".join(parts)) if parts else self.root

    def new_file(self, home: Path, name: str, suffix: str) -> Path:
        """The path for a file that the user has named."""
        stem = name.strip().removesuffix(suffix)
        if not _is_name(_FILE_NAME, stem):
            raise InputError(
                f"'{name[:100]}' cannot be a file's name. Start with a letter or a digit, and use "
                "up to 100 letters, digits, spaces and . , _ + - = ( )"
            )
        return self.path(posixpath.normpath(f"{self.name(home)}/{stem}{suffix}"))

    def new_run(self, name: str, recipe: Path, device: str = "") -> Path:
        """The path for a run: as named, or else after its part or its recipe, and the time."""
        if name.strip().removesuffix(".h5"):
            return self.new_file(self.root, name, ".h5")
        stem = re.sub(r"\W+", "-", device).strip("-")[:60] or recipe.stem
        return self.root / f"{stem}-{datetime.now():%Y%m%d-%H%M%S}.h5"

    def unused(self, path: Path) -> Path:
        """`path`, with a number added if it is taken."""
        numbered = (path.with_stem(f"{path.stem}-{number}") for number in count(2))
        return next(one for one in chain([path], numbered) if not os.path.lexists(one))

    @contextmanager
    def creating(self, path: Path) -> Iterator[Path]:
        """A draft to write, which becomes `path` if the block ends well. Nothing is replaced."""
        taken = InputError(f"There is already a {self.name(path)}. Choose another name or folder.")
        if os.path.lexists(path):
            raise taken
        with files.writing(path), files.temporary(path, self.root) as draft:
            yield draft
            path.parent.mkdir(parents=True, exist_ok=True)
            try:
                files.publish(draft, path)
            except FileExistsError:
                raise taken from None

    def contents(self) -> Contents:
        names = self._names(_WATCHED_SUFFIXES)
        return Contents(
            [name for name in names if name.lower().endswith(".toml")],
            [name for name in names if name.lower().endswith(".h5")],
            [name.removesuffix(".pending") for name in names if name.endswith(".pending")],
            [name.removesuffix(".live") for name in names if name.endswith(".live")],
        )

    def data_files(self) -> list[str]:
        return self._names(DATA_SUFFIXES)

    def data_files_from(self, home: Path) -> list[str]:
        """As a TOML file in `home` would name them."""
        paths = (os.path.relpath(self.root / name, home) for name in self.data_files())
        return [Path(path).as_posix() for path in paths]

    def _names(self, suffixes: tuple[str, ...]) -> list[str]:
        names = (path.relative_to(self.root).as_posix() for path in self._walk(suffixes))
        return sorted(names, key=lambda name: (name.count("/"), name))

    def _walk(self, suffixes: tuple[str, ...]) -> Iterator[Path]:
        folders = [(self.root, 1)]
        for folder, depth in folders:
            with suppress(OSError), os.scandir(folder) as entries:
                for entry in entries:
                    if entry.name.startswith(".") or entry.name.endswith(".parts"):
                        continue
                    if entry.name.lower().endswith(suffixes):
                        if not entry.is_symlink() or self.holds(Path(entry)):
                            yield Path(entry)
                    elif entry.is_dir(follow_symlinks=False) and depth < _DEPTH:
                        folders += [(Path(entry), depth + 1)] * (len(folders) < _MOST_FOLDERS)

    def kind(self, name: str) -> Kind | None:
        with suppress(InputError, OSError):
            return kind_of(read_toml_text(self.file(name, ".toml")))
        return None

    def of_kind(self, kind: Kind, contents: Contents) -> list[str]:
        return [name for name in contents.tomls if self.kind(name) == kind]

    def tail(self, path: Path) -> list[str]:
        """The last lines of a log; none if it is absent or leads outside."""
        if self.holds(path):
            with suppress(OSError), path.open("rb") as file:
                start = file.seek(max(file.seek(0, os.SEEK_END) - _TAIL_BYTES, 0))
                return file.read().decode("utf-8", "replace").splitlines()[start > 0 :]
        return []


def _is_name(pattern: re.Pattern[str], name: str) -> bool:
    return bool(pattern.fullmatch(name)) and not _WINDOWS_DEVICE.fullmatch(f"{name}.")
