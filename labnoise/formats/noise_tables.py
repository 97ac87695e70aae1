"""Read measured noise: output powers, a receiver's calibration and noise figures."""

import re
from collections.abc import Callable, Collection, Hashable, Sequence
from functools import partial
from typing import TypeVar

import numpy as np

from labnoise.formats import hp8970_log, quantities
from labnoise.formats.frequency import rising
from labnoise.formats.specs import TableSpec
from labnoise.formats.table import Table, squash
from labnoise.formats.table_biases import Biases, other_setting
from labnoise.formats.table_layout import only_table, read_tables
from labnoise.formats.text import TextFile, quoted
from labnoise.measurement import NoiseFigures, Readings
from labnoise.notices.files import BIAS_VARIES, DATA_SKIPPED, FORMAT_ASSUMED
from labnoise.spelling import suggestion
from labnoise.twoport import FloatArray

T = TypeVar("T")

_STATE = "state|source|sourcestate|load"
_Y_FACTOR = "y|yfactor"
_NOISE_FIGURE = r"(?:trc\d+)?(?:nf|nf50|noisefigure|noisefig)"
_NOISE_TEMPERATURE = "nf|te|teff|t50|tn|noisetemp|noisetemperature"
_GAMMA = "gamma(?:s|source)?|γs?"
_COUNTS_REPEATS = re.compile(r"time|date|run|repeat|pass|sweep|index|no\b|operator", re.IGNORECASE)
_ABOUT_THE_SOURCE = re.compile(
    r"(gam|refl|rho|tuner|source(mag|re|im|ang|z)|[gzyrx](s|source)(re|im|mag|ang|deg|ohm|$)).*"
)


def _positive_frequencies(table: Table, unit: str | None) -> FloatArray:
    freq_hz = table.frequency_hz(unit)
    if not freq_hz.any():
        raise table.file.error(table.lines[0], "noise cannot be measured at 0 Hz.")
    return freq_hz


def _one_bias(
    file: TextFile,
    read: Callable[[Table], T],
    spec: TableSpec,
    block: int | None,
    usual: Sequence[str] = (),
) -> T:
    """What `read` makes of the file's only bias, or of the one that `block` chooses."""

    def each_bias(table: Table) -> list[T]:
        biases = Biases(table, names=False)
        sweeps = [list(range(len(table.rows)))]
        if biases.varying(sweeps[0]):
            sweeps = biases.sweeps(_steps(table, spec.frequency_unit))
        found = []
        for rows in sweeps:
            biases.warn_if_varying(rows)
            part = table.only(rows)
            found.append(read(part))
            _warn_of_another_setting(part, spec.frequency_unit)
        return found

    sections = read_tables(file, each_bias, columns=spec.columns, usual=usual)
    found = [each for section in sections for each in section]
    if block is None and len(found) > 1:
        raise file.error(
            None,
            f"it holds {len(found)} biases or traces, where one is needed. In a manifest, choose "
            f'it as in {{ file = "{file.path.name}", block = 1 }}.',
        )
    if (block or 1) > len(found):
        raise file.error(None, f"there is no block {block}: it has {len(found)}.")
    return found[(block or 1) - 1]


def _steps(table: Table, unit: str | None) -> list[Hashable]:
    """What changes within one bias: the frequency, and the source."""
    pattern = f"{_STATE}|.*(?:{_GAMMA}).*"
    columns = [k for k, name in enumerate(table.names) if re.fullmatch(pattern, squash(name))]
    return list(zip(table.frequency_hz(unit).tolist(), *map(table.peek, columns), strict=True))


def _warn_of_another_setting(table: Table, unit: str | None) -> None:
    """Repeated sweeps are welcome, unless something such as a temperature differs between them."""
    others = [k for k in table.unused_columns() if not _COUNTS_REPEATS.search(table.names[k])]
    if others and (setting := other_setting(table, _steps(table, unit), others)):
        message = (
            f"the frequencies repeat for each value of {quoted(setting)}. The rows were all taken "
            "as one measurement. If they are not, give each its own file."
        )
        table.file.warn(table.line, BIAS_VARIES(message))


def _state_powers(
    table: Table, state: str, states: Collection[str] = (), *, gaps: bool = True
) -> FloatArray | None:
    """The column of a state, by its exact name if other states differ only in punctuation."""
    stem = f"{re.escape(squash(state))}(?:power)?"
    exact = [k for k, name in enumerate(table.names) if name in (state, f"{state}_db")]
    column = exact[0] if len(exact) == 1 else None
    if column is None and not any(s != state and squash(s) == squash(state) for s in states):
        column = table.find(f"{stem}(?:{quantities.POWER_UNIT})?")
    return None if column is None else quantities.power_db(table, column, stem, gaps=gaps)


def _known_states(table: Table, column: int, states: Collection[str]) -> list[str]:
    spellings = {state.lower(): state for state in states} | {state: state for state in states}
    names = []
    for line, cell in zip(table.lines, table.text(column), strict=True):
        if (name := spellings.get(cell, spellings.get(cell.lower()))) is None:
            hint = suggestion(cell, states)
            raise table.file.error(line, f"{quoted(cell)} is not under [sources]. {hint}")
        names.append(name)
    return names


def _y_factor(table: Table, cold: str, hot: str, *, gaps: bool) -> dict[str, FloatArray]:
    y_db = quantities.ratio_db(table, _Y_FACTOR, gaps=gaps)
    return {} if y_db is None else {cold: y_db * 0, hot: y_db}


def _with_a_reading(table: Table, freq_hz: FloatArray, values: FloatArray) -> np.ndarray:
    """Which values to keep. There may be several for each row, one column after another."""
    lines = np.resize(table.lines, len(values))
    missing = np.isnan(values)
    kept = ~missing & (freq_hz > 0)
    if not kept.any():
        raise table.file.nothing_here(table.line, "the table has no readings")
    if len(values) == len(table.lines):
        table.file.report_skipped(lines[missing], "have no reading")
    elif missing.any():
        message = f"{missing.sum()} cells have no reading, and were left out."
        table.file.warn(int(lines[missing].min()), DATA_SKIPPED(message))
    table.file.report_skipped(np.unique(lines[freq_hz == 0]), "are at 0 Hz")
    return kept


def readings(
    file: TextFile,
    spec: TableSpec,
    states: Collection[str],
    noise_source: tuple[str, str],
    only_state: str | None = None,
    block: int | None = None,
) -> Readings:
    """Powers with a column per state, a row per reading, or one state to the file; or Y factors."""

    def read(table: Table) -> Readings:
        freq_hz = _positive_frequencies(table, spec.frequency_unit)
        if table.find(_STATE) is None and only_state is None:
            rows = _column_per_state(table, freq_hz, states, noise_source)
        else:
            rows = _row_per_reading(table, freq_hz, states, only_state)
        kept = _with_a_reading(table, rows.freq_hz, rows.power_db)
        return Readings(
            rows.freq_hz[kept],
            rows.state[kept],
            rows.power_db[kept],
            None if rows.scatter_db is None else rows.scatter_db[kept],
            ratios_only=rows.ratios_only,
        )

    return _one_bias(file, read, spec, block)


def _row_per_reading(
    table: Table, freq_hz: FloatArray, states: Collection[str], only_state: str | None
) -> Readings:
    column = table.find(_STATE)
    names = [only_state] * len(freq_hz) if column is None else _known_states(table, column, states)
    stem = "power|reading"
    column = table.find(f"(?:{stem})dbm?")
    column = table.find(f"(?:{stem})(?:{quantities.POWER_UNIT})") if column is None else column
    if column is None:
        raise table.lacks("power_db")
    power_db = quantities.power_db(table, column, stem)
    scatter_db = None
    if (column := table.find("scatterdb")) is not None:
        scatter_db = quantities.decibels(table, column, gaps=False)
        for row in np.flatnonzero(scatter_db <= 0)[:1]:
            raise table.file.error(table.lines[row], "scatter_db must be positive.")
    table.report_unused(["scatter_db"] if scatter_db is None else [])
    return Readings(freq_hz, np.array(names, str), power_db, scatter_db)


def _column_per_state(
    table: Table, freq_hz: FloatArray, states: Collection[str], noise_source: tuple[str, str]
) -> Readings:
    found = {name: _state_powers(table, name, states) for name in states}
    powers = {name: values for name, values in found.items() if values is not None}
    ratios = {} if powers else _y_factor(table, *noise_source, gaps=True)
    absent = [f"{name}_db" for name in states if name not in powers]
    table.report_unused(absent, "If it is another state, list it under [sources].")
    if not (powers := powers or ratios):
        raise table.lacks(absent[0])
    return Readings(
        np.tile(freq_hz, len(powers)),
        np.repeat(np.array(list(powers), str), len(freq_hz)),
        np.concatenate(list(powers.values())),
        ratios_only=bool(ratios),
    )


def receiver_calibration(
    file: TextFile, spec: TableSpec, cold: str, hot: str
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Rising frequencies, and the cold and hot readings of the noise source alone."""
    read = partial(_calibration, unit=spec.frequency_unit, cold=cold, hot=hot)
    return only_table(file, read_tables(file, read, columns=spec.columns))


def _calibration(
    table: Table, unit: str | None, cold: str, hot: str
) -> tuple[FloatArray, FloatArray, FloatArray]:
    freq_hz = _positive_frequencies(table, unit)
    powers = _y_factor(table, cold, hot, gaps=False)
    for state, plain in ((cold, "cold"), (hot, "hot")) if not powers else ():
        values = _state_powers(table, state, gaps=False)
        values = _state_powers(table, plain, gaps=False) if values is None else values
        if values is None:
            raise table.lacks(f"{state}_db")
        powers[state] = values
    for row in np.flatnonzero(powers[hot] <= powers[cold])[:1]:
        raise table.file.error(
            table.lines[row], "the hot reading is not above the cold one. Are they swapped?"
        )
    table.report_unused()
    levels = np.column_stack([powers[cold], powers[hot]])
    order = rising(table.file, table.lines, freq_hz, 10 ** ((levels - levels.min()) / 10))
    return freq_hz[order], powers[cold][order], powers[hot][order]


def noise_figures(file: TextFile, spec: TableSpec, block: int | None = None) -> NoiseFigures:
    """An 8970's log, or a table whose source is 50 ohm unless it says otherwise."""
    if spec.columns is None and hp8970_log.is_log(file):
        return hp8970_log.read_log(file)
    read = partial(_noise_figures, unit=spec.frequency_unit)
    return _one_bias(file, read, spec, block, usual=("frequency", "nf_db"))


def _noise_figures(table: Table, unit: str | None) -> NoiseFigures:
    freq_hz = _positive_frequencies(table, unit)
    nf_db = quantities.noise_figure_db(table, _NOISE_FIGURE, "f50", _NOISE_TEMPERATURE)
    if nf_db is None:
        raise table.lacks("nf_db")
    if table.header_is_assumed:
        message = "there is no header, so the second column was taken for the noise figure in dB."
        table.file.warn(table.line, FORMAT_ASSUMED(message))
    column = table.find(_STATE)
    state = None if column is None else np.array(table.text(column), str)
    if (gamma := quantities.complex_column(table, _GAMMA)) is not None:
        table.report_unused(["state"] if state is None else [])
    else:
        gamma = np.zeros(len(freq_hz), complex)
        table.report_unused(("gamma_re", "gamma_im", "gamma_mag", "gamma_deg", "state"))
        for name in filter(lambda name: _ABOUT_THE_SOURCE.fullmatch(squash(name)), table.unused()):
            raise table.ask(
                f"{quoted(name)} seems to describe the source, which would be taken as 50 ohm. "
                "Give its reflection as gamma_mag and gamma_deg"
            )
    for row in np.flatnonzero(~(abs(gamma) < 1))[:1]:
        raise table.file.error(
            table.lines[row], "a source reflection must be below 1 in magnitude."
        )
    kept = _with_a_reading(table, freq_hz, nf_db)
    return NoiseFigures(
        freq_hz[kept], nf_db[kept], gamma[kept], None if state is None else state[kept]
    )
