"""Physical quantities from a table's columns.

Each one's unit is stated in the header, or is certain from its name or values, or is asked for.
A value that the quantity cannot have is refused, with the likely cause.
"""

import re

import numpy as np

from labnoise.formats.network import complex_from
from labnoise.formats.table import Table, squash
from labnoise.formats.text import is_number, quoted
from labnoise.notices.files import UNIT_ASSUMED
from labnoise.twoport import T0, Z0, ComplexArray, FloatArray

_LARGEST_DB = 300
_LINEAR = "linear|lin|ratio"
_POWER_UNITS = {"w": 1e3, "mw": 1.0, "uw": 1e-3, "µw": 1e-3, "k": 1.0, "linear": 1.0, "lin": 1.0}
POWER_UNIT = "dbm?|" + "|".join(_POWER_UNITS)

# A noise factor is at least 1, and a noise figure at least 0 dB. These allow for a bench's errors.
_LEAST_NOISE_FACTOR = 0.9
_LEAST_NOISE_FIGURE_DB = -0.5
_MOST_UNSTATED_DB = 40  # a "noise figure" above this is more likely a noise temperature

_PARTS = {
    "re": "re|real|realu",
    "im": "im|imag|imagu|imaginary",
    "db": "db|logmag|logmagdb|magdb|magnitudedb",
    "mag": "mag|magnitude|linmag|linmagu|abs",
    "angle": "deg|degrees|rad|(?:c?ang|angle|phase)(?:deg|degrees|rad|radians)?",
}
_UNIT_AFTER_NAME = {"db": "(?:db)?", "angle": "(?:deg|rad)?"}  # as Ansys writes them
_PAIRS = (("ri", "re", "im"), ("db", "db", "angle"), ("ma", "mag", "angle"))
_STATED_ANGLE = re.compile("deg|rad")


def decibels(table: Table, column: int, *, gaps: bool = True) -> FloatArray:
    values = table.numbers(column, gaps=gaps, in_db=True)
    for row in np.flatnonzero(abs(values) > _LARGEST_DB)[:1]:
        raise table.file.error(
            table.lines[row],
            f"{values[row]:g} is not a level in dB. If the column is linear, end its name "
            "with _linear. If this is a meter's code for no reading, leave the cell empty.",
        )
    return values


def linear_as_db(table: Table, column: int, *, gaps: bool = True) -> FloatArray:
    values = table.numbers(column, gaps=gaps)
    for row in np.flatnonzero(values <= 0)[:1]:
        raise table.file.error(
            table.lines[row],
            f"a linear power or ratio must be positive, not {values[row]:g}. If the column is in "
            "dB, end its name with _db.",
        )
    return 10 * np.log10(values)


def ratio_db(table: Table, stem: str, *, gaps: bool = True) -> FloatArray | None:
    """A ratio that is marked as in dB or as linear. `stem` is a pattern for its name."""
    if (column := table.find(f"(?:{stem})(?:in)?db")) is not None:
        return decibels(table, column, gaps=gaps)
    if (column := table.find(f"(?:{stem})(?:{_LINEAR})")) is not None:
        return linear_as_db(table, column, gaps=gaps)
    return None


def power_db(table: Table, column: int, stem: str, *, gaps: bool = True) -> FloatArray:
    """In dB on the receiver's own scale, or in dBm. What follows `stem` in the name is the unit."""
    name = table.names[column]
    unit = re.sub(f"^(?:{stem})", "", squash(name))
    if unit in _POWER_UNITS:
        return linear_as_db(table, column, gaps=gaps) + 10 * np.log10(_POWER_UNITS[unit])
    values = decibels(table, column, gaps=gaps)
    if not (unit or _cells_say_db(table, column) or (values < 0).any()):
        message = f"the powers have no unit, and were taken to be in dB. Name it, as in {name}_db."
        table.file.warn(table.line, UNIT_ASSUMED(message))
    return values


def _cells_say_db(table: Table, column: int) -> bool:
    return any(cell.lower().endswith("db") for cell in table.peek(column))


def noise_figure_db(table: Table, figure: str, factor: str, temperature: str) -> FloatArray | None:
    """A noise figure in dB, with NaN for an empty cell; None if no column gives one.

    The arguments are patterns for its names. A `figure`, such as NF, is in dB unless marked. A
    `factor`, such as F50, is written both ways. A noise `temperature` T gives F = 1 + T / T0.
    """
    stem = f"{figure}|{factor}"
    if (column := table.find(f"(?:{stem}|noisefactor)(?:in)?db")) is not None:
        return _possible_figures(table, column, decibels(table, column))
    if (column := table.find(f"(?:{stem})(?:{_LINEAR})|noisefactor")) is not None:
        values = linear_as_db(table, column)
        if _median(values) < 10 * np.log10(_LEAST_NOISE_FACTOR):
            name = quoted(table.names[column])
            raise table.ask(f"{name} is below 1, which no noise factor is. If in dB, rename it")
        return values
    if (column := table.find(figure)) is not None:
        values = table.numbers(column, gaps=True, in_db=True)
        if _median(values) > _MOST_UNSTATED_DB:
            name = table.names[column]
            raise table.ask(f"{quoted(name)} is too large for dB. Name its unit, as in te_k")
        return _possible_figures(table, column, decibels(table, column))
    if (column := table.find(factor)) is not None:
        values = decibels(table, column)
        if not (_cells_say_db(table, column) or _median(values) < _LEAST_NOISE_FACTOR):
            name = table.names[column]
            raise table.ask(
                f"{quoted(name)} could be in dB or a linear noise factor. State the unit: name it "
                f"{name}_db or {name}_linear"
            )
        return _possible_figures(table, column, values)
    if (column := table.find(f"(?:{temperature})(?:in)?(?:k|kelvin)")) is not None:
        factors = 1 + table.numbers(column, gaps=True) / T0
        return _possible_figures(table, column, 10 * np.log10(factors.clip(1e-3)))
    return None


def _possible_figures(table: Table, column: int, values_db: FloatArray) -> FloatArray:
    if _median(values_db) < _LEAST_NOISE_FIGURE_DB:
        raise table.ask(
            f"{quoted(table.names[column])} is negative, which no transistor's noise is. If it is "
            "a gain or a power, rename it"
        )
    return values_db


def _median(values: FloatArray) -> float:
    known = values[~np.isnan(values)]
    return float(np.median(known)) if len(known) else np.nan


def rn_ohm(table: Table) -> FloatArray | None:
    """The noise resistance. Data sheets give it in ohms as often as over 50 ohm."""
    if (column := table.find("rn(?:in)?(?:ohms?|ω)")) is not None:
        return table.numbers(column, gaps=True)
    if (column := table.find("rn(?:50(?:ohms?|ω)?|z0|norm|normali[sz]ed)")) is not None:
        return table.numbers(column, gaps=True) * Z0
    if (column := table.find("rn")) is not None:
        raise table.ask("'Rn' could be in ohms, or divided by 50 ohm. Name it rn_ohm or rn/50")
    return None


def complex_column(table: Table, name: str, *, gaps: bool = False) -> ComplexArray | None:
    """A quantity from two columns such as name_re and name_im; `name` may be a pattern."""
    name = rf"(?:trc\d+)?(?:{name})"  # Rohde & Schwarz put the trace's name first
    found = {
        part: table.find(f"{name}(?:{words})|(?:{words}){name}{_UNIT_AFTER_NAME.get(part, '')}")
        for part, words in _PARTS.items()
    }
    for form, first_part, second_part in _PAIRS:
        first = found[first_part]
        second = found[second_part]
        if first is None or second is None:
            continue
        size = table.numbers(first, gaps=gaps, in_db=form == "db")
        other = table.numbers(second, gaps=gaps)
        if second_part == "angle":
            other = _degrees(table, second, other)
        cure = f"If it is in dB, put _db in the name of {quoted(table.names[first])}."
        return complex_from(table.file, table.lines, form, size, other, cure)
    for column in (column for column in found.values() if column is not None):
        raise table.ask(
            f"'{table.names[column]}' lacks its other half. Give real and imaginary parts, or "
            "a magnitude and an angle in degrees"
        )
    return None


def _degrees(table: Table, column: int, angles: FloatArray) -> FloatArray:
    """Angles with no unit are in degrees if any in the table is beyond a full turn in radians."""
    if stated := _STATED_ANGLE.search(squash(table.names[column])):
        return np.degrees(angles) if stated[0] == "rad" else angles
    named = [k for k, name in enumerate(table.names) if re.search("(?<!r)ang|phase", squash(name))]
    cells = (cell for k in named for cell in table.peek(k))
    sizes = [abs(float(cell.replace(",", "."))) for cell in cells if is_number(cell)]
    if 0 < max(sizes, default=0) <= 2 * np.pi:
        name = quoted(table.names[column])
        raise table.ask(f"{name} could be in degrees or radians. End its name with _deg or _rad")
    return angles
