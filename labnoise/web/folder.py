"""The served folder. Every name that a browser sends becomes a path here, or is refused."""

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path, PurePosixPath

from labnoise.errors import InputError
from labnoise.formats.toml import read_toml_text

_DEPTH = 3  # the folder, and two levels below it
_MOST_FOLDERS = 500
_RUN_NAME = re.compile(r"\w[\w .+-]{0,99}")
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)\s*\..*", re.IGNORECASE)
_TAIL_BYTES = 16_000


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

    def file(self, name: str, suffix: str) -> Path:
        path = self.path(name)
        if path.suffix.lower() != suffix or not os.path.isfile(path):  # noqa: PTH113 (never raises)
            raise NotHereError(f"There is no '{name}' in this folder.")
        return path

    def new_run(self, name: str, recipe: Path) -> Path:
        """The path for a run: as named, or else after its recipe and the time."""
        stem = name.strip().removesuffix(".h5")
        if not stem:
            return self.root / f"{recipe.stem}-{datetime.now():%Y%m%d-%H%M%S}.h5"
        if not _RUN_NAME.fullmatch(stem) or _WINDOWS_DEVICE.fullmatch(f"{stem}.h5"):
            raise InputError("Name the run with up to 100 letters, digits, spaces and . _ + -")
        return self.path(f"{stem}.h5")

    def contents(self) -> Contents:
        names = sorted(map(self._relative, self._walk()), key=lambda name: (name.count("/"), name))
        return Contents(
            [name for name in names if name.lower().endswith(".toml")],
            [name for name in names if name.lower().endswith(".h5")],
            [name.removesuffix(".pending") for name in names if name.endswith(".pending")],
            [name.removesuffix(".live") for name in names if name.endswith(".live")],
        )

    def _relative(self, path: Path) -> str:
        return path.relative_to(self.root).as_posix()

    def _walk(self) -> Iterator[Path]:
        folders = [(self.root, 1)]
        for folder, depth in folders:
            with suppress(OSError), os.scandir(folder) as entries:
                for entry in entries:
                    if entry.name.startswith(".") or entry.name.endswith(".parts"):
                        continue
                    if entry.name.lower().endswith((".toml", ".h5", ".pending", ".live")):
                        if not entry.is_symlink() or self.holds(Path(entry)):
                            yield Path(entry)
                    elif entry.is_dir(follow_symlinks=False) and depth < _DEPTH:
                        folders += [(Path(entry), depth + 1)] * (len(folders) < _MOST_FOLDERS)

    def having_table(self, names: list[str], table: str) -> list[str]:
        """The TOML files with this table, even those with a mistake in them."""
        pattern = re.compile(rf"(?:^|\r)\s*(\[\s*{table}\s*[\].]|{table}\s*[=.])", re.I | re.M)
        found = []
        for name in names:
            with suppress(InputError, OSError):
                if pattern.search(read_toml_text(self.file(name, ".toml"))):
                    found.append(name)
        return found

    def tail(self, path: Path) -> list[str]:
        """The last lines of a log; none if it is absent or leads outside."""
        if self.holds(path):
            with suppress(OSError), path.open("rb") as file:
                start = file.seek(max(file.seek(0, os.SEEK_END) - _TAIL_BYTES, 0))
                return file.read().decode("utf-8", "replace").splitlines()[start > 0 :]
        return []
