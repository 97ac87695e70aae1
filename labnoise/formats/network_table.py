"""Read network data from tables: an analyser's CSV, a spreadsheet, or our own results.csv."""

import re
from dataclasses import replace
from functools import partial

import numpy as np

from labnoise.formats import limits, quantities
from labnoise.formats.named import named_block
from labnoise.formats.network import Block, NoiseRows
from labnoise.formats.options import ReadOptions
from labnoise.formats.table import Table, squash
from labnoise.formats.table_biases import Biases
from labnoise.formats.table_layout import read_tables
from labnoise.formats.text import TextFile
from labnoise.notices.files import DATA_SKIPPED
from labnoise.twoport import FloatArray

_OUR_OWN = ["device", "method", "simulated", "point"]  # how results.csv begins


def read_blocks(file: TextFile, options: ReadOptions) -> list[Block]:
    sections = read_tables(file, partial(_blocks, options=options), columns=options.columns)
    return [block for blocks in sections for block in blocks]


def _blocks(table: Table, options: ReadOptions) -> list[Block]:
    file = table.file
    freq_hz = table.frequency_hz(options.frequency_unit)
    lines = np.array(table.lines)
    names = dict.fromkeys(n for name in table.names for n in re.findall(r"s\d\d", squash(name)))
    if not names:
        raise table.lacks("s11_re, s11_im or S11(DB)")
    noise = _noise(table, freq_hz)
    gaps = noise is not None  # S and noise rows need not coincide
    found = {name: quantities.complex_column(table, name, gaps=gaps) for name in names}
    if not (columns := {name: values for name, values in found.items() if values is not None}):
        raise table.lacks("s11_re, s11_im or S11(DB)")
    has_s = _complete(table, list(columns.values()), "S-parameters")
    has_noise = np.zeros(len(lines), bool)
    if noise is not None:
        has_noise = _complete(table, [noise.nfmin_db, noise.gamma_opt, noise.rn_ohm], "noise")
    is_our_own = list(map(squash, table.names[: len(_OUR_OWN)])) == _OUR_OWN
    if not is_our_own:
        file.report_skipped(lines[~has_s & ~has_noise], "have no values")
    biases = Biases(table)
    blocks = []
    others = table.unused_columns()
    for sweep in _by_point(table) if is_our_own else biases.sweeps(freq_hz.tolist(), others):
        if not (rows := [row for row in sweep if has_s[row]]):
            message = "this bias has no S-parameters, and was skipped."
            file.warn(table.lines[sweep[0]], DATA_SKIPPED(message))
            continue
        biases.warn_if_varying(sweep)
        part = {name: values[rows] for name, values in columns.items()}
        variables = biases.variables(sweep)
        block = named_block(file, lines[rows].tolist(), freq_hz[rows], part, options, variables)
        if noise is not None and (rows := [row for row in sweep if has_noise[row]]):
            block = replace(block, noise=noise.only(rows))
        blocks.append(block)
    if not is_our_own:
        table.report_unused()
    return blocks


def _noise(table: Table, freq_hz: FloatArray) -> NoiseRows | None:
    """The noise parameters of every row, if the table has all four."""
    gamma_opt = quantities.complex_column(table, "(?:gamma|gam|g|s|γ)opt", gaps=True)
    if gamma_opt is None:
        return None
    nfmin_db = quantities.noise_figure_db(table, "nfmin|nfo|nfopt", "fmin|fopt", "tmin")
    if nfmin_db is None:
        raise table.ask("the noise parameters lack 'nfmin_db'. Add or rename that column")
    if (rn_ohm := quantities.rn_ohm(table)) is None:
        raise table.ask("the noise parameters lack 'rn_ohm'. Add or rename that column")
    return NoiseRows(table.lines, freq_hz, nfmin_db, gamma_opt, rn_ohm)


def _complete(table: Table, columns: list[np.ndarray], what: str) -> np.ndarray:
    """Which rows have a value in all these columns. A row with only some is warned of."""
    known = ~np.isnan(np.array(columns))
    partly = known.any(0) & ~known.all(0)
    table.file.report_skipped(np.array(table.lines)[partly], f"lack a part of their {what}")
    return known.all(0)


def _by_point(table: Table) -> list[list[int]]:
    sweeps: dict[str, list[int]] = {}
    for row, point in enumerate(table.peek(_OUR_OWN.index("point"))):
        sweeps.setdefault(point, []).append(row)
    table.file.limit(None, len(sweeps), limits.MAX_BIASES, "biases")
    return list(sweeps.values())
