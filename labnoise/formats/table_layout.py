"""Find the tables in a file, as spreadsheets, instruments and people lay them out."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import chain, islice
from typing import TypeVar

from labnoise.formats import limits
from labnoise.formats.frequency import UNIT_PATTERN
from labnoise.formats.options import how_to_give
from labnoise.formats.table import FREQUENCY, MISSING, WITH_UNIT, Table, squash
from labnoise.formats.table_biases import label_columns
from labnoise.formats.text import TextFile, is_number, quoted
from labnoise.notices.files import DATA_SKIPPED, FORMAT_ASSUMED

T = TypeVar("T")
_Line = tuple[int, str]

SECTION_START = r'"?BEGIN( CH\d|"?[ \t,;]*$)'  # a PNA names its channel; a FieldFox does not

_SECTION_END = re.compile(r'[ \t"]*END"?[ ]*([\t,;]|$)', re.IGNORECASE)
_MAX_PREAMBLE = 1000
_DELIMITERS = ("\t", ";", "|", ",", " ")
_MARK = r"(?!#N/A|#[A-Z/0]+[!?])(?:[#!%]+|//)"  # #DIV/0! is a spreadsheet's error, not a comment
_COMMENT = re.compile(rf'\s*"?{_MARK}')
_TRAILING_COMMENT = re.compile(rf"(?<=\s)(?!%){_MARK}")
_SUMMARIES = frozenset(("total", "totals", "sum", "average", "mean"))
_UNIT_CELL = re.compile(rf"{UNIT_PATTERN}|dbm?|deg|degrees|rad|ohms?|linear|[mun]?[vaw]|k|s|c|")
_REMARKS = re.compile(r"notes?|comments?|remarks?|")
_DATE_OR_TIME = re.compile(r"\d+[-/.]\d+[-/.]\d+([T ].*)?|\d+:\d\d(:[\d.]+)?")
_DATE_THEN_TIME = re.compile(r"\b(\d{1,4}[-/.]\d\d?[-/.]\d{1,4}) (?=\d\d?:\d\d)")
_MISTYPED_NUMBER = re.compile(r"(?=.*\d)[-+.,\d]*[^\d\s]?[-+.,\d]*")  # one wrong character


def read_tables(
    file: TextFile,
    read: Callable[[Table], T],
    *,
    columns: str | None = None,
    usual: Sequence[str] = (),
) -> list[T]:
    """What `read` makes of the file's table, or of each of its sections that has what is wanted.

    `columns` is the user's header, which overrides the file's. `usual` names the columns of a
    table that has no header but is just that wide.
    """
    has_sections = re.search(r'^[ \t"]*BEGIN( |"?[ \t,;]*$)', file.text, re.MULTILINE | re.I)
    found = []
    for lines in _sections(file) if has_sections else [file.lines()]:
        with file.section():
            found.append(read(_table(file, lines, columns, usual)))
    file.require_some(found)
    return found


def only_table(file: TextFile, found: Sequence[T]) -> T:
    if len(found) > 1:
        raise file.error(None, f"it holds {len(found)} tables, where one is needed. Keep one.")
    return found[0]


def _sections(file: TextFile) -> Iterator[Iterator[_Line]]:
    """The lines between each BEGIN and its END."""
    lines = file.lines()
    count = 0
    for line, text in lines:
        word = text.strip('" \t,;').upper()
        if re.match(r"BEGIN\b", word):
            count += 1
            file.limit(line, count, limits.MAX_BIASES, "blocks")
            section = _until_end(file, line, lines)
            yield section
            for _ in section:  # what is left of one that was skipped
                pass
        elif word[:1].isdigit() and re.search(r"[,;\t]", word):
            raise file.error(line, "these data stand outside BEGIN and END.")


def _until_end(file: TextFile, start: int, lines: Iterator[_Line]) -> Iterator[_Line]:
    line = start
    for line, text in lines:
        if _SECTION_END.match(text):
            return
        yield line, text
    raise file.error(line, "END is missing: the file is cut short.")


def _table(
    file: TextFile, rest: Iterator[_Line], columns: str | None, usual: Sequence[str]
) -> Table:
    """Find the header under any title, and the rows under it."""
    given = [] if columns is None else [name.strip() for name in columns.split(",")]
    above: list[_Line] = []
    for line, text in islice(rest, _MAX_PREAMBLE):
        if not _COMMENT.match(text) and (delimiter := _delimiter_of_data(text, above, given)):
            break
        above.append((line, text))
    else:
        problem = file.error(None, "found no rows of numbers. Is this the right file?")
        raise file.nothing_here(above[0][0] if above else None, "it has no numbers", problem)
    width = len(_trimmed(_cells(text, delimiter)))
    plain = [(n, _cells(title, delimiter)) for n, title in above if not _COMMENT.match(title)]
    _refuse_mistyped_rows(file, plain, width)
    if given:
        table = Table(file, line, given)
    else:
        table = (
            _header(file, plain, width)
            or _commented_header(file, above, width)
            or _usual_header(file, line, width, usual)
        )
    for number, cells in plain[-1:] if given or table.header_is_assumed else ():
        if any(map(_is_value, cells)):
            file.warn(
                number, DATA_SKIPPED("this row has a number in it, but was taken for a title.")
            )
    file.limit(table.line, len(table.names), limits.MAX_COLUMNS, "columns")
    _fill(table, _rows(table, chain([(line, text)], rest), delimiter))
    return table


def _fill(table: Table, rows: Iterable[tuple[int, list[str]]]) -> None:
    """A table with columns for the bias may hold many sweeps, and the limits apply to each."""
    file = table.file
    frequency = _frequency_column(table.names) if label_columns(table) else None
    repeats = Counter[str]()
    for line, cells in rows:
        table.lines.append(line)
        table.rows.append(cells)
        file.limit(line, len(table.rows) * len(cells), limits.MAX_CELLS, "cells")
        if frequency is None:
            file.limit(line, len(table.rows), limits.MAX_POINTS, "rows")
        else:
            repeats[cells[frequency]] += 1
            file.limit(line, len(repeats), limits.MAX_POINTS, "frequencies")
            file.limit(line, repeats[cells[frequency]], limits.MAX_BIASES, "rows at one frequency")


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
    with_unit = WITH_UNIT.fullmatch(cell[:100])
    return is_number(with_unit[1] if with_unit else cell)


def _frequency_column(cells: list[str]) -> int | None:
    return next((k for k, cell in enumerate(cells) if FREQUENCY.fullmatch(squash(cell))), None)


def _delimiter_of_data(text: str, above: list[_Line], given: list[str]) -> str | None:
    """The delimiter, if this is the first row of data.

    It is right under a header; or all numbers, dates and times; or fits the user's header.
    """
    headers = [header for _, header in above if not _COMMENT.match(header)][-2:]
    for delimiter in _DELIMITERS:
        cells = _cells(text, delimiter)
        for names in map(partial(_cells, delimiter=delimiter), headers):
            headed = len(names) > 1 and _frequency_column(names) is not None
            if headed and any(map(_is_value, cells)):
                return delimiter
    frequency = _frequency_column(given)
    for delimiter in _DELIMITERS:
        cells = _trimmed(_cells(text, delimiter))
        filled = [cell for cell in cells if cell and not _DATE_OR_TIME.fullmatch(cell[:100])]
        values = sum(map(_is_value, filled))
        fits = frequency is not None and len(cells) == len(given) and _is_value(cells[frequency])
        if values > 1 and (values == len(filled) or fits):
            return delimiter
    return None


def _refuse_mistyped_rows(file: TextFile, plain: list[tuple[int, list[str]]], width: int) -> None:
    """A first row with a slip in it must not pass for a title."""
    first = None
    for line, cells in reversed(plain):
        cells = [cell[:100] for cell in _trimmed(cells)]
        numeric = [_is_value(cell) or bool(_MISTYPED_NUMBER.fullmatch(cell)) for cell in cells]
        as_wide = len(cells) == width and (_is_value(cells[0]) or 2 * sum(numeric) > width)
        if not (as_wide or all(numeric)) or not any(map(_is_value, cells)):
            break
        first = line, [cell for cell in cells if not _is_value(cell)]
    if first is not None:
        line, words = first
        fault = "a value is missing"
        if words and words[0].lower() not in MISSING:
            fault = f"{quoted(words[0])} is not a number"
        raise file.error(line, f"{fault}. If this row is a title, start it with #.")


def _header(file: TextFile, plain: list[tuple[int, list[str]]], width: int) -> Table | None:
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
            problem = Table(file, line, names).ask(
                "the header has no frequency column. Name it as in frequency_ghz"
            )
            raise file.nothing_here(line, "it has no frequency column", problem)
    return None


def _commented_header(file: TextFile, above: list[_Line], width: int) -> Table | None:
    """As NumPy writes it."""
    for line, text in reversed(above):
        for between in _DELIMITERS if _COMMENT.match(text) else ():
            names = _trimmed(_cells(_COMMENT.sub("", text, count=1).strip(), between))
            if len(names) == width and _frequency_column(names) is not None:
                message = f"the only header is this comment, which was used: {quoted(text)}."
                file.warn(line, FORMAT_ASSUMED(message))
                return Table(file, line, names, header_is_comment=True)
    return None


def _usual_header(file: TextFile, line: int, width: int, usual: Sequence[str]) -> Table:
    if width == len(usual):
        return Table(file, line, list(usual), header_is_assumed=True)
    example = ",".join(["frequency_ghz", *(usual[1:] or ("s11_db", "s11_deg"))])
    raise file.error(
        line,
        f"the {width} columns have no header. Add one, or name them as in "
        f"{how_to_give('columns', example)}.",
    )


def _rows(table: Table, lines: Iterable[_Line], delimiter: str) -> Iterator[tuple[int, list[str]]]:
    width = len(table.names)
    named = len(_trimmed(table.names))
    needed = len(_trimmed([name * (not _REMARKS.fullmatch(squash(name))) for name in table.names]))
    for line, text in lines:
        if _COMMENT.match(text):
            continue
        uncommented = text if '"' in text else _TRAILING_COMMENT.split(text, maxsplit=1)[0]
        cells = _cells(uncommented, delimiter)
        if len(cells) < needed and delimiter != " ":  # the mark was in a cell, as in "die #3"
            cells = _cells(text, delimiter)
        if len(cells) == named + 1 and delimiter == " ":  # a time stamp may be two words
            cells = _cells(_DATE_THEN_TIME.sub(r"\1T", uncommented, count=1), delimiter)
        if cells == table.names or not any(cells):
            continue
        if cells[0].lower() in _SUMMARIES:
            raise table.file.error(line, f"the row {quoted(cells[0])} is not data. Remove it.")
        if len(cells) < needed or any(cells[named:]):
            hint = ""
            if len(cells) > named:
                hint = " Are there decimal commas?" * (delimiter == ",")
                hint += (
                    f" To name more columns, give the header with {how_to_give('columns', '...')}."
                )
            raise table.file.error(
                line, f"expected {named} values, as in the header, not {len(cells)}.{hint}"
            )
        yield line, (cells + [""] * width)[:width]
