"""Tables of numbers against frequency, as spreadsheets, instruments and people write them."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice

import numpy as np

from labnoise.formats import limits
from labnoise.formats.frequency import UNIT_PATTERN, check_range, hertz_per_unit
from labnoise.formats.options import how_to_give
from labnoise.formats.text import TextFile, is_number, quoted
from labnoise.notices.files import FORMAT_ASSUMED
from labnoise.spelling import suggestion
from labnoise.twoport import FloatArray

_Line = tuple[int, str]

_MAX_PREAMBLE = 1000
_DELIMITERS = ("\t", ";", "|", ",", " ")
_MARK = r"(?!#N/A|#[A-Z/0]+[!?])(?:[#!%]+|//)"  # #DIV/0! is a spreadsheet's error, not a comment
_COMMENT = re.compile(rf'\s*"?{_MARK}')
_TRAILING_COMMENT = re.compile(rf"(?<=\s)(?!%){_MARK}")
_SUMMARIES = frozenset(("total", "totals", "sum", "average", "mean"))
_FREQUENCY = re.compile(rf"(?:frequency|freq|f|stimulus)(?:in)?({UNIT_PATTERN})?")
_WITH_UNIT = re.compile(rf"(\S+?)\s*({UNIT_PATTERN}|db)", re.IGNORECASE)
_UNIT_CELL = re.compile(rf"{UNIT_PATTERN}|db|deg|degrees|ohms?|")
_MISSING = ("", "-", "nan", "na", "n/a", "#n/a", "null", "none")
_REMARKS = re.compile(r"|notes?|comments?|remarks?|index|id|no|date|time|timestamp|unnamed\d*")


def squash(name: str) -> str:
    """A column's name without case or punctuation: "ENR (dB)" and "enr_db" are the same."""
    return re.sub(r"[\W_]+", "", name.lower().replace("°", "deg"))


@dataclass
class Table:
    """Cells by column. Taking a column marks it as understood; `refuse_others` checks the rest."""

    file: TextFile
    line: int
    names: list[str]
    header_is_comment: bool = False
    lines: list[int] = field(default_factory=list)
    rows: list[list[str]] = field(default_factory=list)
    _taken: set[int] = field(default_factory=set)

    def find(self, pattern: str | re.Pattern[str]) -> int | None:
        """The one column whose squashed name matches."""
        found = [k for k, name in enumerate(self.names) if re.fullmatch(pattern, squash(name))]
        if len(found) > 1:
            first, second = (quoted(self.names[k]) for k in found[:2])
            raise self.file.error(self.line, f"the columns {first} and {second} mean the same.")
        self._taken.update(found)
        return found[0] if found else None

    def require(self, pattern: str | re.Pattern[str], usual_name: str) -> int:
        if (column := self.find(pattern)) is None:
            names = ", ".join(quoted(name) for name in self.names[:12])
            raise self.file.error(self.line, f"expected a column '{usual_name}', among {names}.")
        return column

    def text(self, column: int) -> list[str]:
        self._taken.add(column)
        return [row[column] for row in self.rows]

    def numbers(self, column: int, *, gaps: bool = False) -> FloatArray:
        """A column's values. With `gaps`, an empty cell is NaN rather than an error."""
        in_db = squash(self.names[column]).endswith("db")
        values = np.full(len(self.rows), np.nan)
        for k, (line, cell) in enumerate(zip(self.lines, self.text(column), strict=True)):
            if cell.lower() not in _MISSING:
                bare = cell[:-2].rstrip() if in_db and cell.lower().endswith("db") else cell
                values[k] = self.file.number(line, bare)
            elif not gaps:
                raise self.file.error(line, f"{quoted(self.names[column])} has no value.")
        return values

    def frequency_hz(self, given_unit: str | None) -> FloatArray:
        column = self.require(_FREQUENCY, "frequency_ghz")
        named = _FREQUENCY.fullmatch(squash(self.names[column]))
        stated = named[1] if named and not (given_unit and self.header_is_comment) else None
        hertz = hertz_per_unit(self.file, self.line, stated, given_unit) if stated else None
        values = np.empty(len(self.rows))
        for k, (line, cell) in enumerate(zip(self.lines, self.text(column), strict=True)):
            own = _WITH_UNIT.fullmatch(cell[:100])
            if own and own[2].lower() != "db":
                cell, scale = own[1], hertz_per_unit(self.file, line, own[2], None)
            else:
                scale = hertz or hertz_per_unit(self.file, line, None, given_unit)
            values[k] = self.file.number(line, cell) * scale
        check_range(self.file, self.lines, values)
        return values

    def refuse_others(self, known: Iterable[str], advice: str = "") -> None:
        """A misspelt optional column must not pass for an absent one."""
        for k, name in enumerate(self.names):
            if k not in self._taken and not _REMARKS.fullmatch(squash(name)):
                hint = f"{suggestion(name, known)} {advice}".strip()
                raise self.file.error(self.line, f"the column {quoted(name)} is not known. {hint}")


def read_table(
    file: TextFile,
    lines: Iterable[_Line] | None = None,
    *,
    columns: str | None = None,
    usual: Sequence[str] = (),
    max_rows: int | None = None,
) -> Table:
    """Find the header under any title, and the rows under it.

    `columns` is the user's header, which overrides the file's. `usual` names the columns of a
    table that has no header but is just that wide.
    """
    rest = iter(file.lines() if lines is None else lines)
    above: list[_Line] = []
    for line, text in islice(rest, _MAX_PREAMBLE):
        if not _COMMENT.match(text) and (delimiter := _delimiter_of_data(text, above)):
            break
        above.append((line, text))
    else:
        raise file.error(None, "found no rows of numbers. Is this the right file?")
    width = len(_trimmed(_cells(text, delimiter)))
    if columns is not None:
        table = Table(file, line, [name.strip() for name in columns.split(",")])
    else:
        table = _header(file, above, delimiter, width) or _no_header(file, line, width, usual)
    file.limit(table.line, len(table.names), limits.MAX_COLUMNS, "columns")
    for number, cells in _rows(table, chain([(line, text)], rest), delimiter):
        table.lines.append(number)
        table.rows.append(cells)
        file.limit(number, len(table.rows), max_rows or limits.MAX_POINTS, "rows")
    return table


def _cells(text: str, delimiter: str) -> list[str]:
    if delimiter == " ":  # a unit stays with the word before it
        unit = rf"(?i:{UNIT_PATTERN}|db)(?!\S)"
        return [
            cell.strip('"') for cell in re.findall(rf'"[^"]*"|\S+(?: ?[(\[]\S+| {unit})?', text)
        ]
    if '"' not in text:
        return [cell.strip() for cell in text.split(delimiter)]
    try:
        (cells,) = csv.reader([text], delimiter=delimiter, skipinitialspace=True)
    except csv.Error:
        return [text]
    return [cell.strip() for cell in cells]


def _trimmed(cells: list[str]) -> list[str]:
    return cells[: max((k + 1 for k, cell in enumerate(cells) if cell), default=0)]


def _is_value(cell: str) -> bool:
    with_unit = _WITH_UNIT.fullmatch(cell[:100])
    return is_number(with_unit[1] if with_unit else cell)


def _frequency_column(cells: list[str]) -> int | None:
    return next((k for k, cell in enumerate(cells) if _FREQUENCY.fullmatch(squash(cell))), None)


def _delimiter_of_data(text: str, above: list[_Line]) -> str | None:
    """The delimiter, if this is the first row of data: all numbers, or right under a header."""
    headers = [header for _, header in above if not _COMMENT.match(header)][-2:]
    for delimiter in _DELIMITERS:
        cells = _cells(text, delimiter)
        for names in (_cells(header, delimiter) for header in headers):
            headed = len(names) > 1 and _frequency_column(names) is not None
            if headed and any(map(_is_value, cells)):
                return delimiter
    for delimiter in _DELIMITERS:
        filled = [cell for cell in _cells(text, delimiter) if cell]
        if len(filled) > 1 and all(map(_is_value, filled)):
            return delimiter
    return None


def _header(file: TextFile, above: list[_Line], delimiter: str, width: int) -> Table | None:
    plain = [(line, _cells(text, delimiter)) for line, text in above if not _COMMENT.match(text)]
    for place in range(len(plain) - 1, -1, -1)[:2]:
        line, names = plain[place]
        if len(names) > 1 and _frequency_column(names) is not None:
            for units_line, units in plain[place + 1 :]:
                if len(units) != len(names) or not all(
                    _UNIT_CELL.fullmatch(squash(unit)) or not unit.strip("-=") for unit in units
                ):
                    raise file.error(units_line, "expected numbers or units under the header.")
                names = [f"{n} {unit}".strip(" -=") for n, unit in zip(names, units, strict=True)]
            return Table(file, line, names)
    for line, names in plain[-1:]:
        if any(map(_is_value, names[:1])):
            raise file.error(line, "this row is neither a header nor all numbers.")
        if len(_trimmed(names)) == width:
            raise file.error(
                line,
                "the header has no frequency column. Name it as in frequency_ghz, or give the "
                f"header with {how_to_give('columns', 'frequency_ghz,...')}.",
            )
    for line, text in reversed(above):  # as NumPy writes it; never overrides a plain header
        for between in _DELIMITERS if _COMMENT.match(text) else ():
            names = _trimmed(_cells(_COMMENT.sub("", text, count=1).strip(), between))
            if len(names) == width and _frequency_column(names) is not None:
                file.warn(
                    line,
                    FORMAT_ASSUMED(
                        f"the only header is this comment, which was used: {quoted(text)}."
                    ),
                )
                return Table(file, line, names, header_is_comment=True)
    return None


def _no_header(file: TextFile, line: int, width: int, usual: Sequence[str]) -> Table:
    if width == len(usual):
        return Table(file, line, list(usual))
    example = ",".join(["frequency_ghz", *(usual[1:] or ("s11_db", "s11_deg"))])
    raise file.error(
        line,
        f"the {width} columns have no header. Add one, or name them as in "
        f"{how_to_give('columns', example)}.",
    )


def _rows(table: Table, lines: Iterable[_Line], delimiter: str) -> Iterator[tuple[int, list[str]]]:
    named, width = len(_trimmed(table.names)), len(table.names)
    for line, text in lines:
        if _COMMENT.match(text):
            continue
        if '"' not in text:
            text = _TRAILING_COMMENT.split(text, maxsplit=1)[0]
        cells = _cells(text, delimiter)
        if cells == table.names or not any(cells):
            continue
        if cells[0].lower() in _SUMMARIES:
            raise table.file.error(line, f"the row {quoted(cells[0])} is not data. Remove it.")
        if len(cells) < named or len(_trimmed(cells)) > named:
            commas = " Are there decimal commas?" * (delimiter == "," and len(cells) > named)
            raise table.file.error(
                line, f"expected {named} values, as in the header, not {len(cells)}.{commas}"
            )
        yield line, (cells + [""] * width)[:width]
