"""Read network data from tables: a PNA's CSV, a spreadsheet, or our own results.csv."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from labnoise.formats import limits
from labnoise.formats.named import named_block
from labnoise.formats.network import Block, NoiseRows, complex_from
from labnoise.formats.options import ReadOptions
from labnoise.formats.table import Table, read_table, squash
from labnoise.formats.text import TextFile
from labnoise.formats.variables import Variable
from labnoise.notices.files import DATA_SKIPPED
from labnoise.twoport import ComplexArray

_PARTS = {
    "re": "re|real|realu",
    "im": "im|imag|imagu|imaginary",
    "db": "db|logmag|logmagdb|magdb|magnitudedb",
    "mag": "mag|magnitude|linmag|linmagu|abs",
    "deg": "deg|degrees|(?:ang|angle|phase)(?:deg|degrees)?",
}
_PAIRS = (("ri", "re", "im"), ("db", "db", "deg"), ("ma", "mag", "deg"))
_BIAS_COLUMNS = ("vgs_v", "vds_v", "ids_a", "igs_a", "ids_ma", "igs_ma")


def complex_column(table: Table, name: str, *, gaps: bool = False) -> ComplexArray | None:
    """A quantity from two columns such as name_re and name_im; `name` may be a pattern."""
    found = {
        part: table.find(f"(?:{name})(?:{words})|(?:{words})(?:{name})")
        for part, words in _PARTS.items()
    }
    for form, *parts in _PAIRS:
        first, second = (found[part] for part in parts)
        if first is not None and second is not None:
            pair = table.numbers(first, gaps=gaps), table.numbers(second, gaps=gaps)
            return complex_from(form, *pair)
    for column in (column for column in found.values() if column is not None):
        raise table.file.error(
            table.line,
            f"'{table.names[column]}' lacks its other half. Give real and imaginary parts, or "
            "a magnitude and an angle in degrees.",
        )
    return None


def _sections(file: TextFile) -> Iterator[list[tuple[int, str]]]:
    """The lines of each channel, which a PNA puts between BEGIN and END."""
    section: list[tuple[int, str]] | None = None
    line = 0
    for line, text in file.lines():
        word = text.strip('" \t,;').upper()
        if word.split(" ")[0] == "BEGIN" and section is None:
            section = []
        elif word == "END" and section is not None:
            yield section
            section = None
        elif section is not None:
            section.append((line, text))
            file.limit(line, len(section) - 1, limits.MAX_POINTS, "frequencies")
        elif word[:1].isdigit() and "," in word:
            raise file.error(line, "these data stand outside BEGIN and END.")
    if section is not None:
        raise file.error(line, "END is missing: the file is cut short.")


def _sweeps(table: Table) -> Iterator[tuple[dict[str, Variable], list[int]]]:
    """The rows of each bias, in a table that has columns for the bias."""
    columns = {name: table.find(squash(name)) for name in ("point", "name", *_BIAS_COLUMNS)}
    cells = {name: table.text(k) for name, k in columns.items() if k is not None}
    groups: dict[tuple[str, ...], list[int]] = {}
    for row in range(len(table.rows)):
        groups.setdefault(tuple(column[row] for column in cells.values()), []).append(row)
    table.file.limit(None, len(groups), limits.MAX_BIASES, "biases")
    for key, rows in groups.items():
        line = table.lines[rows[0]]
        values = {name: cell for name, cell in zip(cells, key, strict=True) if cell}
        named = {"name": Variable(values.pop("name").removeprefix("'"))} if "name" in values else {}
        yield named | {n: Variable(table.file.number(line, c)) for n, c in values.items()}, rows


def _blocks(table: Table, options: ReadOptions) -> Iterator[Block]:
    file, freq_hz = table.file, table.frequency_hz(options.frequency_unit)
    lines = np.array(table.lines)
    gamma_opt = complex_column(table, "gammaopt", gaps=True)
    if has_noise := gamma_opt is not None:  # S and noise rows then need not coincide
        nfmin_db = table.numbers(table.require("nfmindb", "nfmin_db"), gaps=True)
        rn_ohm = table.numbers(table.require("rnohms?", "rn_ohm"), gaps=True)
    names = dict.fromkeys(n for name in table.names for n in re.findall(r"s\d\d", squash(name)))
    columns = {n: v for n in names if (v := complex_column(table, n, gaps=has_noise)) is not None}
    if not columns:
        raise file.error(table.line, "expected columns such as s11_re and s11_im, or S11(DB).")
    has_s = ~np.isnan(sum(columns.values()))
    for variables, every in _sweeps(table):
        if not (rows := [row for row in every if has_s[row]]):
            file.warn(
                table.lines[every[0]],
                DATA_SKIPPED("this bias has no S-parameters, and was skipped."),
            )
            continue
        part = {name: values[rows] for name, values in columns.items()}
        block = named_block(file, lines[rows].tolist(), freq_hz[rows], part, options, variables)
        if gamma_opt is not None:
            rows = [k for k in every if not np.isnan(nfmin_db[k] + gamma_opt[k] + rn_ohm[k])]
            noise = freq_hz[rows], nfmin_db[rows], gamma_opt[rows], rn_ohm[rows]
            block = replace(block, noise=NoiseRows(lines[rows].tolist(), *noise) if rows else None)
        yield block


def read_blocks(file: TextFile, options: ReadOptions) -> list[Block]:
    if re.search(r'^[ \t"]*BEGIN( |\r?$)', file.text, re.MULTILINE | re.IGNORECASE):
        tables = [read_table(file, lines, columns=options.columns) for lines in _sections(file)]
    else:
        many = re.search("point|v[gd]s", file.text[:10_000], re.IGNORECASE)
        most = limits.MAX_LINES if many else limits.MAX_POINTS
        tables = [read_table(file, columns=options.columns, max_rows=most)]
    return [block for table in tables for block in _blocks(table, options)]
