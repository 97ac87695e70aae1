"""Read measured noise: output powers, a receiver's calibration, noise figures, HP 8970 logs."""

import re
from collections.abc import Collection

import numpy as np

from labnoise.formats import limits
from labnoise.formats.frequency import check_range, rising
from labnoise.formats.network_table import complex_column
from labnoise.formats.table import Table, read_table, squash
from labnoise.formats.text import TextFile, quoted
from labnoise.measurement import NoiseFigures, Readings
from labnoise.notices.files import DATA_SKIPPED
from labnoise.spelling import suggestion
from labnoise.twoport import FloatArray

_HP8970_FIELD = r"[+-]\d{5}E[+-]\d\d"
_HP8970_NOT_A_READING = 9e10
_LARGEST_DB = 300
_STATE = "state|source|sourcestate|load"
_NOISE_FIGURE = "(nf|nf50|f50|noisefigure|noisefig)(in)?(db)?"
_Y_FACTOR = "y(factor)?db"


def _decibels(table: Table, column: int, *, gaps: bool = True) -> FloatArray:
    if not squash(table.names[column]).endswith("db"):
        table.names[column] += " (dB)"
    values = table.numbers(column, gaps=gaps)
    for row in np.flatnonzero(abs(values) > _LARGEST_DB)[:1]:
        raise table.file.error(table.lines[row], f"{values[row]:g} is not a level in dB.")
    return values


def _positive_frequencies(table: Table, unit: str | None) -> FloatArray:
    freq_hz = table.frequency_hz(unit)
    if not freq_hz.any():
        raise table.file.error(table.lines[0], "noise cannot be measured at 0 Hz.")
    return freq_hz


def _state_column(table: Table, state: str, states: Collection[str] = ()) -> int | None:
    """The column of a state, by its exact name if other states differ only in punctuation."""
    exact = [k for k, name in enumerate(table.names) if name in (state, f"{state}_db")]
    if len(exact) == 1:
        table.text(exact[0])
        return exact[0]
    if any(other != state and squash(other) == squash(state) for other in states):
        return None
    return table.find(f"{re.escape(squash(state))}(power)?(dbm?)?")


def _known_states(table: Table, column: int, states: Collection[str]) -> list[str]:
    spellings = {state.lower(): state for state in states} | {state: state for state in states}
    names = []
    for line, cell in zip(table.lines, table.text(column), strict=True):
        if (name := spellings.get(cell, spellings.get(cell.lower()))) is None:
            hint = suggestion(cell, states)
            raise table.file.error(line, f"{quoted(cell)} is not under [sources]. {hint}")
        names.append(name)
    return names


def _power_db(table: Table) -> FloatArray:
    if (linear := table.find("power(linear|k)")) is None:
        return _decibels(table, table.require("(power|reading)dbm?", "power_db"))
    power = table.numbers(linear, gaps=True)
    for row in np.flatnonzero(power <= 0)[:1]:
        raise table.file.error(table.lines[row], "a linear power must be positive.")
    return 10 * np.log10(power)


def _y_factor(table: Table, cold: str, hot: str, *, gaps: bool) -> dict[str, FloatArray]:
    if (column := table.find(_Y_FACTOR)) is None:
        return {}
    y_db = _decibels(table, column, gaps=gaps)
    return {cold: y_db * 0, hot: y_db}


def readings(
    table: Table,
    unit: str | None,
    states: Collection[str],
    noise_source: tuple[str, str],
    only_state: str | None = None,
) -> Readings:
    """Powers with a column per state, a row per reading, or one state to the file; or Y factors."""
    freq_hz = _positive_frequencies(table, unit)
    scatter_db, ratios = None, _y_factor(table, *noise_source, gaps=True)
    if (column := table.find(_STATE)) is not None or only_state is not None:
        names = (
            [only_state] * len(freq_hz) if column is None else _known_states(table, column, states)
        )
        state, power_db = np.array(names, str), _power_db(table)
        if (column := table.find("scatterdb")) is not None:
            scatter_db = _decibels(table, column, gaps=False)
            for row in np.flatnonzero(scatter_db <= 0)[:1]:
                raise table.file.error(table.lines[row], "scatter_db must be positive.")
        table.refuse_others(("state", "power_db", "power_linear", "scatter_db"))
    else:
        found = {} if ratios else {name: _state_column(table, name, states) for name in states}
        if ratios:
            table.refuse_others(())
        else:
            advice = "If it is another state, list it under [sources]."
            table.refuse_others([f"{name}_db" for name in states], advice)
        powers = ratios or {n: _decibels(table, k) for n, k in found.items() if k is not None}
        state = np.repeat(np.array(list(powers), str), len(freq_hz))
        power_db = np.concatenate([np.zeros(0), *powers.values()])
        freq_hz = np.tile(freq_hz, len(powers))
    kept = ~np.isnan(power_db) & (freq_hz > 0)
    if not kept.any():
        raise table.file.error(table.line, "the table has no readings.")
    scatter_db = None if scatter_db is None else scatter_db[kept]
    return Readings(
        freq_hz[kept], state[kept], power_db[kept], scatter_db, ratios_only=bool(ratios)
    )


def receiver_calibration(
    table: Table, unit: str | None, cold: str, hot: str
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Rising frequencies, and the cold and hot readings of the noise source alone."""
    freq_hz = _positive_frequencies(table, unit)
    powers = _y_factor(table, cold, hot, gaps=False)
    for state, plain in ((cold, "cold"), (hot, "hot")) if not powers else ():
        column = _state_column(table, state)
        column = table.require(f"{plain}dbm?", f"{state}_db") if column is None else column
        powers[state] = _decibels(table, column, gaps=False)
    for row in np.flatnonzero(powers[hot] <= powers[cold])[:1]:
        raise table.file.error(
            table.lines[row], "the hot reading is not above the cold one. Are they swapped?"
        )
    levels = np.column_stack([powers[cold], powers[hot]])
    order = rising(table.file, table.lines, freq_hz, 10 ** ((levels - levels.min()) / 10))
    return freq_hz[order], powers[cold][order], powers[hot][order]


def noise_figures(file: TextFile, unit: str | None, columns: str | None) -> NoiseFigures:
    """An 8970's log, or a table whose source is 50 ohm unless it says otherwise."""
    if columns is None and re.search(rf"^\s?{_HP8970_FIELD}", file.text, re.MULTILINE | re.I):
        return _hp8970_log(file)
    table = read_table(file, columns=columns, usual=("frequency", "nf_db"))
    freq_hz = _positive_frequencies(table, unit)
    nf_db = _decibels(table, table.require(_NOISE_FIGURE, "nf_db"))
    gamma = complex_column(table, "gamma(?:s|source)?")
    gamma = np.zeros(len(freq_hz), complex) if gamma is None else gamma
    for row in np.flatnonzero(~(abs(gamma) < 1))[:1]:
        raise file.error(table.lines[row], "a source reflection must be below 1 in magnitude.")
    column = table.find(_STATE)
    table.find("(insertion|associated)?gain(db)?")
    table.refuse_others(("gamma_re", "gamma_im", "gamma_mag", "gamma_deg", "state", "gain_db"))
    kept = ~np.isnan(nf_db) & (freq_hz > 0)
    if not kept.any():
        raise file.error(table.line, "the table has no noise figures.")
    for row in np.flatnonzero(~kept)[:1]:
        file.warn(
            table.lines[row],
            DATA_SKIPPED(f"{(~kept).sum()} rows have no reading, and were left out."),
        )
    state = None if column is None else np.array(table.text(column), str)[kept]
    return NoiseFigures(freq_hz[kept], nf_db[kept], gamma[kept], state)


def _hp8970_log(file: TextFile) -> NoiseFigures:
    """The meter's replies of frequency in Hz, gain and noise figure in dB; 9e10 up is an error."""
    lines: list[int] = []
    rows: list[list[float]] = []
    errors: list[int] = []
    for line, text in file.lines("!"):
        fields = re.split(r"[\s,;]+", text.partition("#")[0].strip(" \t,;").upper())
        if fields == [""] or not (lines or errors or re.search(r"\dE[+-]", text.upper())):
            continue  # a comment, or a title above the replies
        if len(fields) != 3 or not all(re.fullmatch(_HP8970_FIELD, field) for field in fields):
            raise file.error(
                line,
                f"{quoted(text)} is not an HP 8970 reply of frequency, gain and noise figure "
                "(output mode H1).",
            )
        freq_hz, _, nf_db = map(float, fields)
        if max(freq_hz, nf_db) >= _HP8970_NOT_A_READING:
            errors.append(line)
        elif abs(nf_db) > _LARGEST_DB or freq_hz <= 0:
            raise file.error(line, "this is not a frequency and a noise figure in dB.")
        else:
            lines.append(line)
            rows.append([freq_hz, nf_db])
        file.limit(line, len(rows) + len(errors), limits.MAX_POINTS, "rows")
    if not rows:
        raise file.error(errors[0] if errors else None, "the log has no valid readings.")
    if errors:
        file.warn(
            errors[0],
            DATA_SKIPPED(f"{len(errors)} replies are the meter's error codes, and were left out."),
        )
    frequencies, figures = np.array(rows).T
    check_range(file, lines, frequencies)
    return NoiseFigures(frequencies, figures, np.zeros(len(rows), complex))
