"""A table of numbers against frequency: its columns by name, and an account of those not used."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from labnoise.errors import InputError
from labnoise.formats.frequency import UNIT_PATTERN, check_range, hertz_per_unit
from labnoise.formats.options import how_to_give
from labnoise.formats.text import TextFile, quoted
from labnoise.spelling import did_you_mean
from labnoise.twoport import FloatArray

FREQUENCY = re.compile(rf"(?:frequency|freq|f|stimulus)(?:in)?({UNIT_PATTERN})?")
WITH_UNIT = re.compile(rf"(\S+?)\s*({UNIT_PATTERN}|db)", re.IGNORECASE)
MISSING = ("", "-", "nan", "na", "n/a", "#n/a", "null", "none")

_MISSPELT = 0.82  # difflib's similarity: "gama_re" is this near "gamma_re", but "stage" not "state"


def squash(name: str) -> str:
    """A column's name without case or punctuation: "ENR (dB)" and "enr_db" are the same."""
    name = re.sub(r"\|([^|]+)\|", r"\1 mag", name.lower())
    return re.sub(r"[\W_]+", "", name.replace("°", "deg").replace("∠", "ang"))


@dataclass
class Table:
    """Cells by column. Reading a column marks it as used; `report_unused` names the rest."""

    file: TextFile
    line: int
    names: list[str]
    header_is_comment: bool = False
    header_is_assumed: bool = False
    lines: list[int] = field(default_factory=list)
    rows: list[list[str]] = field(default_factory=list)
    _used: set[int] = field(default_factory=set)

    def find(self, pattern: str | re.Pattern[str]) -> int | None:
        """The one column whose squashed name matches."""
        found = [k for k, name in enumerate(self.names) if re.fullmatch(pattern, squash(name))]
        if len(found) > 1:
            first, second = (quoted(self.names[k]) for k in found[:2])
            raise self.ask(f"the columns {first} and {second} mean the same. Rename one")
        return found[0] if found else None

    def ask(self, problem: str) -> InputError:
        """A problem that another header would solve. `problem` ends with what to change in it."""
        option = how_to_give("columns", "frequency_ghz,...")
        return self.file.error(self.line, f"{problem}, or give the header with {option}.")

    def lacks(self, usual_name: str) -> InputError:
        names = ", ".join(quoted(name) for name in self.names[:12])
        problem = self.ask(f"expected a column '{usual_name}', among {names}. Rename it")
        return self.file.nothing_here(self.line, f"it has no '{usual_name}'", problem)

    def peek(self, column: int) -> list[str]:
        """A column's cells, which does not count as using it."""
        return [row[column] for row in self.rows]

    def use(self, column: int) -> None:
        self._used.add(column)

    def text(self, column: int) -> list[str]:
        self.use(column)
        return self.peek(column)

    def numbers(self, column: int, *, gaps: bool = False, in_db: bool = False) -> FloatArray:
        """A column's values. With `gaps`, an empty cell is NaN rather than an error."""
        values = np.full(len(self.rows), np.nan)
        for k, (line, cell) in enumerate(zip(self.lines, self.text(column), strict=True)):
            if cell.lower() not in MISSING:
                bare = cell[:-2].rstrip() if in_db and cell.lower().endswith("db") else cell
                values[k] = self.file.number(line, bare)
            elif not gaps:
                raise self.file.error(line, f"{quoted(self.names[column])} has no value.")
        return values

    def frequency_hz(self, given_unit: str | None) -> FloatArray:
        if (column := self.find(FREQUENCY)) is None:
            raise self.lacks("frequency_ghz")
        named = FREQUENCY.fullmatch(squash(self.names[column]))
        stated = named[1] if named and not (given_unit and self.header_is_comment) else None
        hertz = hertz_per_unit(self.file, self.line, stated, given_unit) if stated else None
        values = np.empty(len(self.rows))
        for k, (line, cell) in enumerate(zip(self.lines, self.text(column), strict=True)):
            own = WITH_UNIT.fullmatch(cell[:100])
            if own and own[2].lower() != "db":
                cell = own[1]
                scale = hertz_per_unit(self.file, line, own[2], None)
            else:
                scale = hertz or hertz_per_unit(self.file, line, None, given_unit)
            values[k] = self.file.number(line, cell) * scale
        check_range(self.file, self.lines, values)
        return values

    def only(self, rows: Sequence[int]) -> Table:
        """The same table with only these rows."""
        return replace(self, lines=[self.lines[k] for k in rows], rows=[self.rows[k] for k in rows])

    def unused_columns(self) -> list[int]:
        """The columns that hold something and have not been read."""
        return [k for k in range(len(self.names)) if k not in self._used and any(self.peek(k))]

    def unused(self) -> list[str]:
        return [self.names[k] or f"column {k + 1}" for k in self.unused_columns()]

    def report_unused(self, absent: Iterable[str] = (), advice: str = "") -> None:
        """Warn of the unused columns; but refuse one that misspells an optional, `absent` one."""
        unused = self.unused()
        wanted = list(absent)
        for name in unused:
            if hint := did_you_mean(re.sub(r"\W+", "_", name).strip("_"), wanted, _MISSPELT):
                sentences = (f"the column {quoted(name)} is not known.", hint, advice, "Rename it")
                raise self.ask(" ".join(filter(None, sentences)))
        self.file.report_unused(self.line, unused, advice)
