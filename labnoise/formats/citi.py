"""Read CITIfiles, from network analysers and from simulators."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from labnoise.formats import limits
from labnoise.formats.frequency import hertz_per_unit
from labnoise.formats.named import named_block
from labnoise.formats.network import Block, complex_from
from labnoise.formats.options import ReadOptions
from labnoise.formats.text import TextFile, quoted
from labnoise.formats.variables import Variable, without_prefix
from labnoise.notices.files import DATA_MISSING
from labnoise.spelling import suggestion
from labnoise.twoport import ComplexArray, FloatArray

_FORMS = {"RI": "ri", "MAGANGLE": "ma", "MA": "ma", "DBANGLE": "db", "DB": "db", "MAG": None}
_REMARKS = ("NAME", "COMMENT", "CONSTANT")
_KEYWORDS = ("CITIFILE", "VAR", "DATA", "VAR_LIST_BEGIN", "SEG_LIST_BEGIN", "BEGIN", *_REMARKS)
_Lines = Iterator[tuple[int, str]]


@dataclass
class _Package:
    """Declarations, then one list per variable and one array per datum, in the same order."""

    file: TextFile
    line: int
    variables: list[tuple[str, int]] = field(default_factory=list)
    data: list[tuple[str, str | None]] = field(default_factory=list)
    lists: list[FloatArray] = field(default_factory=list)
    arrays: list[ComplexArray | None] = field(default_factory=list)
    row_lines: list[int] = field(default_factory=list)

    def take(self, line: int, words: list[str], rest: _Lines) -> None:
        keyword = words[0].upper()
        if keyword == "VAR":
            self._declare_variable(line, words)
        elif keyword == "DATA":
            if len(words) < 3 or words[-1].upper() not in _FORMS:
                hint = suggestion(words[-1], _FORMS)
                raise self.file.error(line, f"DATA needs a name and a format. {hint}")
            self.data.append(("".join(words[1:-1]), _FORMS[words[-1].upper()]))
        elif keyword in ("VAR_LIST_BEGIN", "SEG_LIST_BEGIN"):
            self._list(line, keyword, rest)
        elif keyword == "BEGIN":
            self._array(line, rest)
        elif keyword not in _REMARKS:
            hint = suggestion(keyword, _KEYWORDS)
            raise self.file.error(line, f"{quoted(words[0])} is not a CITIfile keyword. {hint}")

    def _declare_variable(self, line: int, words: list[str]) -> None:
        if len(words) != 4 or not re.fullmatch(r"0*[1-9]\d{0,17}", words[3]) or self.arrays:
            raise self.file.error(line, "expected VAR, a name, MAG and a count, before the data.")
        self.variables.append((words[1], int(words[3])))
        self.file.limit(line, int(words[3]), limits.MAX_POINTS, "points")
        others = [count for name, count in self.variables if not _is_frequency(name)]
        self.file.limit(line, len(others), 30, "variables")
        self.file.limit(line, math.prod(others), limits.MAX_BIASES, "blocks")

    def _until(self, start: int, end: str, rest: _Lines) -> _Lines:
        for line, text in rest:
            if text.upper().strip(",;") in (end, "END"):
                return
            yield line, text
        raise self.file.error(start, f"this has no {end}: the file is cut short.")

    def _list(self, start: int, keyword: str, rest: _Lines) -> None:
        if len(self.lists) == len(self.variables):
            raise self.file.error(start, "this list has no VAR line.")
        name, count = self.variables[len(self.lists)]
        values: list[float] = []
        for line, text in self._until(start, keyword.replace("BEGIN", "END"), rest):
            if keyword.startswith("VAR"):
                values.append(self.file.number(line, text.strip(",;")))
                self.file.limit(line, len(values), limits.MAX_POINTS, "points")
                continue
            segment = self.file.numbers(line, re.sub("(?i)^SEG", "", text))
            if len(segment) != 3 or not 1 <= segment[2] <= count - len(values):
                raise self.file.error(line, f"expected SEG, start, stop and up to {count} points.")
            values += np.linspace(segment[0], segment[1], int(segment[2])).tolist()
        if len(values) != count:
            raise self.file.error(start, f"{name} has {len(values)} values, not {count}.")
        self.lists.append(np.array(values))

    def _array(self, start: int, rest: _Lines) -> None:
        if len(self.arrays) == len(self.data):
            raise self.file.error(start, "this block has no DATA line.")
        name, form = self.data[len(self.arrays)]
        count = math.prod(n for _, n in self.variables)
        lines = []
        rows: list[list[float]] = []
        for line, text in self._until(start, "END", rest):
            if len(rows) == count:
                raise self.file.error(line, f"{name} has more than its {count} rows.")
            lines.append(line)
            rows.append(self.file.numbers(line, text))
            if len(rows[-1]) != (2 if form else 1):
                raise self.file.error(line, f"expected {'two numbers' if form else 'one number'}.")
        if not rows:
            self.file.warn(start, DATA_MISSING(f"{name} is declared, but is empty."))
            self.arrays.append(None)
            return
        if len(rows) != count:
            raise self.file.error(start, f"{name} has {len(rows)} rows, not {count}.")
        parts = np.array(rows).T
        if form is None:
            self.arrays.append(parts[0] + 0j)
        else:
            cure = "If the values are in dB, the DATA line needs DBANGLE."
            self.arrays.append(complex_from(self.file, lines, form, parts[0], parts[1], cure))
        self.row_lines = self.row_lines or lines

    def blocks(self, options: ReadOptions) -> Iterator[Block]:
        names = [name for name, _ in self.variables]
        axis = next((k for k, name in enumerate(names) if _is_frequency(name)), None)
        if len(self.arrays) < len(self.data):
            raise self.file.error(self.line, "a block of data is missing: the file is cut short.")
        if not self.row_lines:
            raise self.file.nothing_here(self.line, "this package has no data")
        if axis is None:
            raise self.file.nothing_here(self.line, "this package has no frequencies")
        if len(self.lists) < len(names):
            raise self.file.error(self.line, "the frequencies or another variable are not listed.")
        named = zip(self.data, self.arrays, strict=True)
        arrays = {name: array for (name, _), array in named if array is not None}
        freq_hz = self.lists[axis] * hertz_per_unit(self.file, None, "Hz", options.frequency_unit)
        index = np.arange(len(self.row_lines)).reshape([count for _, count in self.variables])
        sweeps = np.moveaxis(index, axis, -1).reshape(-1, len(freq_hz))
        others = [k for k in range(len(names)) if k != axis]
        settings = itertools.product(*(self.lists[k].tolist() for k in others))
        for rows, values in zip(sweeps, settings, strict=True):
            columns = {name: array[rows] for name, array in arrays.items()}
            variables = {names[k]: Variable(v) for k, v in zip(others, values, strict=True)}
            lines = [self.row_lines[row] for row in rows]
            yield named_block(self.file, lines, freq_hz, columns, options, variables)


def _is_frequency(name: str) -> bool:
    return without_prefix(name).lower() in ("freq", "frequency", "f")


def read_blocks(file: TextFile, options: ReadOptions) -> list[Block]:
    packages: list[_Package] = []
    listed = 0
    lines = (each for each in file.lines("!") if not each[1].startswith("#"))
    for line, text in lines:
        words = text.strip(",;").split()
        if words[0].upper() == "CITIFILE":
            # One short SEG line can stand for a long list.
            listed += sum(len(values) for last in packages[-1:] for values in last.lists)
            file.limit(line, listed, limits.MAX_LINES, "points in all")
            packages.append(_Package(file, line))
            file.limit(line, len(packages), limits.MAX_BIASES, "blocks")
        elif packages:
            packages[-1].take(line, words, lines)
    blocks: list[Block] = []
    for package in packages:
        with file.section():
            blocks += package.blocks(options)
        file.limit(package.line, len(blocks), limits.MAX_BIASES, "blocks")
    return blocks
