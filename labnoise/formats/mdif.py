"""Read MDIF files: the ACDATA and NDATA blocks of vendors, and simulators' named columns."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from labnoise.formats import limits
from labnoise.formats.frequency import hertz_per_unit
from labnoise.formats.named import named_block
from labnoise.formats.network import Block, NoiseRows, complex_from
from labnoise.formats.option_line import DB_CURE, OptionLine
from labnoise.formats.options import ReadOptions
from labnoise.formats.text import TextFile, quoted
from labnoise.formats.variables import Variable, without_prefix
from labnoise.spelling import suggestion
from labnoise.twoport import ComplexArray, FloatArray

_VAR = re.compile(r"VAR\s+([^=]+?)\s*(?:\((?:\d|real|int|integer|string)\))?\s*=(.*)", re.I)
_TYPED = re.compile(r"(.+)\((\d|real|int|integer|complex)\)")
_MORE_NAMES = re.compile(r"[A-Za-z_]\S*(\s+[A-Za-z_]\S*)*")  # AWR wraps a long % line
_NOISE_COLUMNS = ("nfmin", "n11x", "n11y", "rn")
_FREQUENCY = ("f", "freq", "frequency")


@dataclass
class _Section:
    """What stands between BEGIN and END. `widths` counts the numbers in each named column."""

    file: TextFile
    line: int
    name: str
    option_text: tuple[int, str] | None = None
    widths: dict[str, int] = field(default_factory=dict)
    lines: list[int] = field(default_factory=list)
    rows: list[list[float]] = field(default_factory=list)

    def read(self, rest: Iterator[tuple[int, str]]) -> None:
        in_data = False
        for line, text in rest:
            if re.match(r"(?i)END", text):
                return
            if in_data and not self.has_frequency:  # any other block may hold anything
                continue
            if text[0] in "#%" and in_data:
                raise self.file.error(line, "# and % lines must come before the block's data.")
            if text[0] == "#":
                plain = re.sub(r"(?i)\bAC\s*\(|\)|\bFC\s+1(\.0*)?\s+0(\.0*)?(?![\d.])", " ", text)
                self.option_text = line, plain
            elif text[0] == "%" or (self.widths and not in_data and _MORE_NAMES.fullmatch(text)):
                self._name_columns(line, text.removeprefix("%").lower().split())
            else:
                in_data = True
                if self.has_frequency:
                    self._add(line, self.file.numbers(line, text))
        raise self.file.error(self.line, "this block has no END: the file is cut short.")

    @property
    def has_frequency(self) -> bool:
        """Whether it holds values against frequency."""
        if self.name in ("ACDATA", "NDATA"):
            return True
        return len(self.widths) > 1 and any(name in self.widths for name in _FREQUENCY)

    @property
    def options(self) -> OptionLine | None:
        return self.option_text and OptionLine.parse(self.file, *self.option_text)

    def _name_columns(self, line: int, words: list[str]) -> None:
        for word in words:
            typed = _TYPED.fullmatch(word)
            name = typed[1] if typed else word
            name = without_prefix(name) if without_prefix(name) in _FREQUENCY else name
            if name in self.widths:
                raise self.file.error(line, f"the column {quoted(name)} is named twice.")
            self.widths[name] = 2 if typed and typed[2] in ("complex", "3") else 1
            self.file.limit(line, len(self.widths), limits.MAX_COLUMNS, "columns")

    def _add(self, line: int, values: list[float]) -> None:
        if self.rows and len(self.rows[-1]) + len(values) <= sum(self.widths.values()):
            self.rows[-1] += values
        else:
            self.lines.append(line)
            self.rows.append(values)
            self.file.limit(line, len(self.rows), limits.MAX_POINTS, "frequencies")

    def columns(self, form: str) -> dict[str, NDArray[Any]]:
        if not self.rows:
            raise self.file.nothing_here(self.line, "the block has no data")
        if not self.widths:
            raise self.file.error(self.line, "the block needs a % line of names.")
        width = sum(self.widths.values())
        for line, row in zip(self.lines, self.rows, strict=True):
            if len(row) != width:
                raise self.file.error(line, f"{len(row)} numbers, where the % line has {width}.")
        parts = iter(np.array(self.rows).T)
        return {
            name: self.joined(form, next(parts), next(parts)) if count == 2 else next(parts)
            for name, count in self.widths.items()
        }

    def joined(self, form: str, first: Any, second: Any) -> ComplexArray:
        return complex_from(self.file, self.lines, form, first, second, DB_CURE)

    def frequency(self, columns: dict[str, NDArray[Any]]) -> FloatArray:
        for name in (name for name in _FREQUENCY if name in columns):
            return columns.pop(name).real
        raise self.file.error(self.line, "the block has no frequency column (F or freq).")


def _network(section: _Section, options: ReadOptions, variables: dict[str, Variable]) -> Block:
    file = section.file
    stated = section.options
    if stated is None and "n11x" not in section.widths:  # a simulator's data set, all in SI
        columns = section.columns("ri")
        hertz = hertz_per_unit(file, section.line, "Hz", options.frequency_unit)
        freq_hz = section.frequency(columns) * hertz
        return named_block(file, section.lines, freq_hz, columns, options, variables)
    stated = stated or OptionLine()
    columns = section.columns(stated.form)
    freq_hz = section.frequency(columns) * stated.hertz(file, options.frequency_unit)
    for name in [name for name in columns if re.fullmatch(r"n\d\dx", name)]:
        if (other := name[:-1] + "y") not in columns:
            raise file.error(section.line, f"the block has {name} but no {other}.")
        pair = columns.pop(name), columns.pop(other)
        columns[stated.kind + name[1:3]] = section.joined(stated.form, *pair)
    block = named_block(file, section.lines, freq_hz, columns, options, variables)
    if any(name.startswith("portz") for name in columns):
        return block
    reference = np.array((stated.terminations_ohm or stated.reference_ohm)[: block.values.shape[1]])
    noise = block.noise and replace(block.noise, reference_ohm=reference[0])
    return replace(block, reference_ohm=reference, normalised=True, noise=noise)


def _noise(section: _Section, inherited: OptionLine, unit: str | None) -> NoiseRows:
    file = section.file
    stated = section.options or replace(inherited, form="ma")
    columns = section.columns(stated.form)
    freq_hz = section.frequency(columns) * stated.hertz(file, unit)
    if not set(columns) >= set(_NOISE_COLUMNS):
        raise file.error(section.line, f"NDATA needs the columns F {' '.join(_NOISE_COLUMNS)}.")
    nfmin_db, first, second, rn = (columns[name].real for name in _NOISE_COLUMNS)
    file.report_unused(section.line, [name for name in columns if name not in _NOISE_COLUMNS])
    ohms = stated.reference_ohm[0]
    gamma = section.joined(stated.form, first, second)
    return NoiseRows(section.lines, freq_hz, nfmin_db, gamma, rn * ohms, ohms)


def read_blocks(file: TextFile, options: ReadOptions) -> list[Block]:
    blocks: list[Block] = []
    variables: dict[str, Variable] = {}
    last_options = OptionLine()
    unused_variable = None
    lacks_sparams = False
    lines = (each for each in file.lines("!") if not re.match(r"(?i)REM\b", each[1]))
    for line, text in lines:
        words = text.upper().split()
        if found := _VAR.fullmatch(text[:1000]):
            variables = variables | {found[1]: Variable.parse(file, line, found[2])}
            file.limit(line, len(variables), limits.MAX_COLUMNS, "variables")
            unused_variable = line
            continue
        if words[0] != "BEGIN":
            hint = suggestion(words[0], ("VAR name = value", "BEGIN"))
            raise file.error(line, f"{quoted(text)} is not understood. {hint}")
        section = _Section(file, line, " ".join(words[1:]))
        section.read(lines)
        with file.section():
            if not section.has_frequency:
                raise file.nothing_here(line, "the block has no frequency column")
            if section.name != "NDATA":
                lacks_sparams = section.name == "ACDATA"
                blocks.append(_network(section, options, variables))
                file.limit(line, len(blocks), limits.MAX_BIASES, "blocks")
                last_options = section.options or OptionLine()
                lacks_sparams = False
            elif section.rows:  # vendors leave the block empty at a bias with no noise data
                if lacks_sparams:
                    raise file.nothing_here(line, "these noise data have no S-parameters")
                if not blocks or blocks[-1].noise or blocks[-1].variables != variables:
                    raise file.error(line, "NDATA must follow the ACDATA block of the same bias.")
                noise = _noise(section, last_options, options.frequency_unit)
                blocks[-1] = replace(blocks[-1], noise=noise)
        unused_variable = None
    if unused_variable:
        raise file.error(unused_variable, "no block follows: the file is cut short.")
    return blocks
