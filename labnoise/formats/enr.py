"""Read a noise source's excess noise ratio: a table, or a Keysight .enr file."""

import re
from functools import partial

import numpy as np

from labnoise.formats import limits, quantities
from labnoise.formats.frequency import UNITS, rising
from labnoise.formats.options import ReadOptions
from labnoise.formats.table import Table
from labnoise.formats.table_layout import only_table, read_tables
from labnoise.formats.text import PathLike, TextFile, Warn, quoted
from labnoise.measurement import Enr
from labnoise.twoport import FloatArray

_Rows = tuple[list[int], FloatArray, FloatArray]

# By how many numbers a line of a Keysight file has: what follows the frequency and the ENR.
_FURTHER_NUMBERS = {
    2: (),
    3: ("uncertainty",),
    **dict.fromkeys((7, 8, 11), ("uncertainty", "reflections")),
}
_ENR = "enr|excessnoiseratio"
_LOWEST_TOP_HZ = 1e5
_ENR_RANGE_DB = (-40.0, 70.0)


def read_enr(
    path: PathLike,
    *,
    frequency_unit: str | None = None,
    columns: str | None = None,
    sheet: str | None = None,
    warn: Warn = None,
) -> Enr:
    """The ENR table in a file. `warn` is told of anything odd. Raises InputError."""
    unit = ReadOptions(frequency_unit=frequency_unit).frequency_unit
    with TextFile(path, sheet) as file:
        declared = re.search(r"^[ \t]*\[Filetype\b", file.text, re.MULTILINE | re.IGNORECASE)
        if declared and columns is None:
            lines, freq_hz, enr_db = _keysight_rows(file, unit)
        else:
            read = partial(_table_rows, unit=unit)
            found = read_tables(file, read, columns=columns, usual=("frequency", "enr_db"))
            lines, freq_hz, enr_db = only_table(file, found)
    order = rising(file, lines, freq_hz, 10 ** (enr_db.clip(*_ENR_RANGE_DB) / 10))
    for row in np.flatnonzero(enr_db != enr_db.clip(*_ENR_RANGE_DB))[:1]:
        hint = "Is it a temperature? If it is a linear ratio, name the column enr_linear."
        raise file.error(lines[row], f"no noise source has an ENR of {enr_db[row]:g} dB. {hint}")
    if freq_hz.max() < _LOWEST_TOP_HZ:
        raise file.error(
            lines[order[-1]], f"the table ends at {freq_hz.max():g} Hz. Check the frequency unit."
        )
    file.report(warn)
    return Enr(freq_hz[order], enr_db[order], str(file.path))


def _table_rows(table: Table, unit: str | None) -> _Rows:
    """An ENR is quoted in dB, so it is linear only if marked so."""
    if (column := table.find(f"(?:{_ENR})(?:in)?(?:db)?")) is not None:
        enr_db = table.numbers(column, in_db=True)
    elif (linear := quantities.ratio_db(table, _ENR, gaps=False)) is not None:
        enr_db = linear
    else:
        raise table.lacks("enr_db")
    freq_hz = table.frequency_hz(unit)
    table.report_unused()
    return table.lines, freq_hz, enr_db


def _keysight_rows(file: TextFile, given_unit: str | None) -> _Rows:
    """Bracketed headers, then: frequency [unit, Hz by default] ENR [dB] and optional numbers."""
    lines: list[int] = []
    rows: list[tuple[float, float]] = []
    for line, text in file.lines("!"):
        text = text.partition("#")[0].strip().lower()
        if found := re.match(r"\[filetype\s*(.*?)\s*\]", text[:100]):
            if found[1] != "enr":
                raise file.error(line, f"the file type is {quoted(found[1])}, not ENR.")
        elif text and not text.startswith("["):
            lines.append(line)
            rows.append(_keysight_row(file, line, text, given_unit))
            file.limit(line, len(rows), limits.MAX_POINTS, "rows")
    if not rows:
        raise file.error(None, "there are no rows of data.")
    freq_hz, enr_db = np.array(rows).T
    return lines, freq_hz, enr_db


def _keysight_row(file: TextFile, line: int, text: str, unit: str | None) -> tuple[float, float]:
    text = re.sub(r"(?<=hz|db),", " ", text)
    words = re.sub(r"(?<=[\d.])(?=[kmgt]?hz|db)", " ", text).replace(";", " ").split()
    stated = next((word.strip(",") for word in words[1:2] if word.strip(",") in UNITS), None)
    bare = " ".join(word for word in words if word.strip(",") not in (stated, "db"))
    values = file.numbers(line, bare)
    if len(values) not in _FURTHER_NUMBERS:
        raise file.error(line, "expected a frequency, an ENR, and 0, 1, 5, 6 or 9 more numbers.")
    file.report_unused(line, _FURTHER_NUMBERS[len(values)])
    return values[0] * UNITS[stated or (unit or "hz").lower()], values[1]
