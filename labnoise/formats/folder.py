"""A folder of results: which files are ours to replace, and which must be left alone."""

import itertools
import re
from collections.abc import Iterable
from pathlib import Path

from labnoise.errors import InputError, StoreError
from labnoise.formats import elements_csv, results_csv
from labnoise.formats.ascii import in_ascii

_SUFFIXES = (".s2p", ".ts", ".mdf", ".cir", ".csv")
_WINDOWS_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)


def signature(path: Path) -> str:
    """The first comment of an exported file. It holds the name, so a renamed copy is the user's."""
    return f"labnoise result {path.name}"


def safe_stem(name: str) -> str:
    """A name that is a plain file name on every system."""
    stem = re.sub(r"[^A-Za-z0-9.+=-]+", "_", in_ascii(name))[:60].strip("._-")
    return stem if stem and not _WINDOWS_DEVICES.fullmatch(stem) else f"device_{stem}".rstrip("_")


class ResultFolder:
    """Hands out paths that overwrite only earlier results, then removes the rest of those."""

    def __init__(self, folder: Path, inputs: Iterable[Path]) -> None:
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{folder} is a file. Results need a folder.")
        self.folder = folder
        self.written: list[Path] = []
        protected = {_identity(path) for path in inputs}
        present = list(folder.iterdir()) if folder.is_dir() else []
        self._stale = {p for p in present if _is_result(p) and _identity(p) not in protected}
        self._taken = {path.name.lower() for path in present if path not in self._stale}

    def claim(self, stem: str, suffix: str) -> Path:
        names = (f"{stem}{f'_{n}' * (n > 1)}{suffix}" for n in itertools.count(1))
        name = next(name for name in names if name.lower() not in self._taken)
        self._taken.add(name.lower())
        self.written.append(self.folder / name)
        return self.written[-1]

    def remove_stale(self) -> None:
        fresh = {_identity(path) for path in self.written}
        for path in self._stale:
            try:
                if _identity(path) not in fresh:
                    path.unlink(missing_ok=True)
            except OSError as error:
                raise StoreError(
                    f"Cannot remove the old result {path}: {error.strerror}."
                ) from None


def _identity(path: Path) -> object:
    """The same for two names of one file, as through a link or in another letter case."""
    try:
        status = path.stat()
    except OSError:
        return path
    return (status.st_dev, status.st_ino) if status.st_ino else path.resolve()


def _is_result(path: Path) -> bool:
    if path.suffix not in _SUFFIXES or not path.is_file():
        return False
    try:
        with path.open(encoding="utf-8-sig", errors="replace") as stream:
            first = stream.readline(1000).rstrip()
    except OSError:
        return False
    if path.suffix == ".csv" and re.fullmatch(r"elements(_\d+)?", path.stem):
        return first.startswith(elements_csv.HEADER_START)
    if path.suffix == ".csv":
        is_ours = first in (results_csv.header(()), results_csv.header(results_csv.WAVES))
        return bool(re.fullmatch(r"results(_\d+)?", path.stem)) and is_ours
    return first[2:] == signature(path)
