"""Text files as people save them: any usual encoding, line ending and decimal mark."""

from __future__ import annotations

import codecs
import io
import math
import os
import re
import stat
from collections.abc import Callable, Iterator, Sequence, Sized
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Self, TextIO, TypeAlias

from labnoise.errors import InputError, StoreError
from labnoise.formats import limits, workbook
from labnoise.formats.ascii import SPELL_OUT
from labnoise.formats.options import how_to_give
from labnoise.notices import Notice, prefixed
from labnoise.notices.files import COLUMNS_UNUSED, DATA_SKIPPED
from labnoise.spelling import did_you_mean
from labnoise.spelling import suggestion as suggestion
from labnoise.system import files

PathLike: TypeAlias = str | os.PathLike[str]
Warn: TypeAlias = Callable[[str], object] | None

_MAX_WARNINGS = 20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LOOKALIKES = {"\u2212": "-", "\u2013": "-", "\u00a0": " ", "\u202f": " ", "\u200b": ""}
_NUMBER = re.compile(r"[+-]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][+-]?\d+)?")
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")


class LegacyText(str):
    """The text of a file that is not in Unicode, and was taken to be in the Western code page."""


class _NothingHere(InputError):
    """A section of a file is empty, or holds something else than what is being read."""

    def __init__(self, line: int | None, reason: str, message: str) -> None:
        super().__init__(message)
        self.line = line
        self.reason = reason


def quoted(text: str) -> str:
    """A piece of a file, short and harmless enough to put in a message."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def is_number(word: str) -> bool:
    return _NUMBER.fullmatch(word) is not None


def read_text(path: PathLike, max_bytes: int | None = None) -> str:
    """A file's text with "\\n" line ends, whatever its encoding."""
    return _as_text(Path(path), _read_bytes(Path(path), max_bytes or limits.MAX_FILE_BYTES))


def _read_bytes(path: Path, max_bytes: int) -> bytes:
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise InputError(f"{path} is a folder or a device, not a file.")
        if status.st_size > max_bytes:
            raise InputError(f"{path} is larger than the limit of {max_bytes / 2**20:g} MB.")
        return path.read_bytes()
    except FileNotFoundError:
        raise InputError(f"{path}: no such file.{_similar_file(path)}") from None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}.") from None


def _as_text(path: Path, raw: bytes) -> str:
    if raw.startswith(workbook.ZIP_SIGNATURE):
        raise InputError(f"{path} is a workbook or an archive, where text is needed.")
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(
            f"{path} is an old (.xls) or password-protected workbook. Save it as .xlsx or CSV."
        )
    decoded = _decode(raw)
    text = decoded.rstrip("\x1a")  # DOS ends a file with Ctrl-Z
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"{path}, line {line}: binary data. The file is damaged, or not text.")
    return type(decoded)(text.replace("\ufeff", ""))


def _similar_file(path: Path) -> str:
    try:
        names = [entry.name for entry in path.parent.iterdir()]
    except OSError:
        return ""
    return f" {did_you_mean(path.name, names, similarity=0.85)}".rstrip()


def _decode(raw: bytes) -> str:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return raw.decode(encoding, "replace")
    head = raw[:400]
    even = head[0::2].count(0)
    odd = head[1::2].count(0)
    if abs(even - odd) > len(head) / 4:  # UTF-16 with no mark: every other byte of ASCII is 0
        return raw.decode("utf-16-le" if odd > even else "utf-16-be", "replace")
    try:
        return raw.decode("utf-8")
    except UnicodeDecodeError:
        return LegacyText(raw.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace"))


class TextFile:
    """A data file being read: its lines, its numbers, and messages that name the line.

    Use it in a `with` block: only at the end is it known whether the decimal mark was clear.
    A sheet of a workbook is read as a table whose lines are its rows.
    """

    def __init__(self, path: PathLike, sheet: str | None = None) -> None:
        self.path = Path(path)
        self.warnings: dict[str, str] = {}  # each message once, with its first place
        raw = _read_bytes(self.path, limits.MAX_FILE_BYTES)
        self.is_workbook = raw.startswith(workbook.ZIP_SIGNATURE)
        self.text = self._sheet(raw, sheet) if self.is_workbook else _as_text(self.path, raw)
        self._skipped: _NothingHere | None = None
        if not self.text.isascii():
            for odd, plain in _LOOKALIKES.items():
                self.text = self.text.replace(odd, plain)
        if self.text.count("\n") > limits.MAX_LINES:
            raise self.error(None, f"more than the limit of {limits.MAX_LINES:,} lines.")
        if not self.text or self.text.isspace():
            raise self.error(None, "the file is empty.")
        self._point_line: int | None = None
        self._comma: tuple[int, str] | None = None
        self._comma_is_decimal = False

    def _sheet(self, raw: bytes, name: str | None) -> str:
        sheet = workbook.read_sheet(self.path, raw, name)
        if sheet.others:
            others = ", ".join(map(quoted, sheet.others))
            option = how_to_give("sheet", sheet.others[0])
            message = f"the sheet {quoted(sheet.name)} was read, not {others}. See {option}."
            self.warn(None, DATA_SKIPPED(message))
        return sheet.text

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        if failure is not None or self._comma is None:
            return
        line, word = self._comma
        if self._point_line is not None:
            raise self.error(
                line,
                f"{quoted(word)} has a comma, but line {self._point_line} has a decimal point. "
                "Use one decimal mark throughout, and no thousands separators.",
            )
        if not self._comma_is_decimal:
            raise self.error(
                line,
                f"the comma in {quoted(word)} could be a decimal mark or a thousands separator. "
                "Save the file with decimal points and no separators.",
            )

    def lines(self, comment: str | None = None) -> Iterator[tuple[int, str]]:
        """The number and text of each line that is not blank once its `comment` is cut off."""
        for number, line in enumerate(io.StringIO(self.text, newline="\n"), 1):
            if len(line) > limits.MAX_LINE_CHARACTERS:
                limit = f"{limits.MAX_LINE_CHARACTERS:,}"
                raise self.error(number, f"longer than the limit of {limit} characters.")
            if comment:
                line = line.partition(comment)[0].strip()
            if line.strip(" \t\n\f,;"):
                yield number, line.rstrip("\n")

    def error(self, line: int | None, message: str) -> InputError:
        return InputError(self._at(line, message))

    def warn(self, line: int | None, message: Notice) -> None:
        if len(self.warnings) < _MAX_WARNINGS:
            self.warnings.setdefault(message, prefixed(self._at(line, ""), message))
        else:
            more = DATA_SKIPPED("there are more warnings about this file than are listed.")
            self.warnings.setdefault(more, prefixed(self._at(None, ""), more))

    def report_unused(self, line: int | None, names: Sequence[str], advice: str = "") -> None:
        """Name the columns that were not read."""
        if names:
            listed = ", ".join(map(quoted, names))
            columns = f"the columns {listed} are" if len(names) > 1 else f"the column {listed} is"
            self.warn(line, COLUMNS_UNUSED(f"{columns} not used. {advice}".rstrip()))

    def report_skipped(self, lines: Any, why: str) -> None:
        """Count the rows that were left out. `why` is in the plural, as "have no reading"."""
        if len(lines):
            message = f"{len(lines)} rows {why}, and were left out."
            self.warn(int(min(lines)), DATA_SKIPPED(message))

    def nothing_here(
        self, line: int | None, reason: str, problem: InputError | None = None
    ) -> InputError:
        """What to raise for a section that is empty or foreign: see `section`."""
        return _NothingHere(line, reason, str(problem or self.error(line, f"{reason}.")))

    @contextmanager
    def section(self) -> Iterator[None]:
        """Read one section. If it raises `nothing_here`, it is skipped with a warning."""
        try:
            yield
        except _NothingHere as empty:
            self._skipped = self._skipped or empty
            self.warn(empty.line, DATA_SKIPPED(f"a section was skipped: {empty.reason}."))

    def require_some(self, found: Sized) -> None:
        """If every section was skipped, raise the problem of the first."""
        if not len(found):
            raise InputError(str(self._skipped or self.error(None, "there are no data in it.")))

    def report(self, warn: Warn) -> None:
        if warn:
            for message in self.warnings.values():
                warn(message)

    def _at(self, line: int | None, message: str) -> str:
        return f"{self.path}{f', line {line}' if line else ''}: {message}"

    def limit(self, line: int | None, count: int, most: int, things: str) -> None:
        if count > most:
            raise self.error(line, f"more than the limit of {most:,} {things}.")

    def number(self, line: int, word: str) -> float:
        if not is_number(word) or not math.isfinite(value := float(word.replace(",", "."))):
            raise self.error(line, f"{quoted(word)} is not a number.")
        if "," in word:
            self._comma = self._comma or (line, word)
            self._comma_is_decimal |= not _THOUSANDS.fullmatch(word)
        elif "." in word:
            self._point_line = self._point_line or line
        return value

    def numbers(self, line: int, text: str) -> list[float]:
        """A row of numbers parted by spaces, semicolons or commas."""
        words = text.replace(";", " ").split()
        if "," in text:
            decimal = all(is_number(word) and not word.endswith(",") for word in words)
            if "." in text or len(words) == 1 or not decimal:
                words = text.replace(";", " ").replace(",", " ").split()
        elif self._point_line and "_" not in text:  # nearly every row: take the fast way
            try:
                if math.isfinite(sum(values := list(map(float, words)))):
                    return values
            except ValueError:
                pass
        return [self.number(line, word) for word in words]


@contextmanager
def replacing(path: Path, encoding: str = "utf-8") -> Iterator[TextIO]:
    """A stream whose text takes the place of `path` only once all of it is written."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with (
            files.replacing(path) as draft,
            draft.open("w", encoding=encoding, errors=SPELL_OUT, newline="\n") as stream,
        ):
            yield stream
    except OSError as error:
        raise StoreError(f"Cannot write {path}: {error.strerror}.") from None


def one_line(text: str) -> str:
    """Text that cannot break out of a comment in any file that we write."""
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())[:300]
