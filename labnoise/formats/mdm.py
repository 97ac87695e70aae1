"""Read IC-CAP MDM files."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from labnoise.formats import limits
from labnoise.formats.frequency import hertz_per_unit
from labnoise.formats.named import named_block
from labnoise.formats.network import Block
from labnoise.formats.options import ReadOptions
from labnoise.formats.text import TextFile, quoted
from labnoise.formats.variables import Variable
from labnoise.notices.files import DATA_MISSING

_Lines = Iterator[tuple[int, str]]
_UNITS = {"V": "V", "I": "A"}  # by the mode of an input or output


@dataclass
class _Header:
    frequency: str = "freq"
    units: dict[str, str] = field(default_factory=dict)
    counts: list[int | None] = field(default_factory=list)  # of each input's values, if known

    def read(self, file: TextFile, start: int, rest: _Lines) -> None:
        part = ""
        for _, text in rest:
            name, *words = text.split()
            words = [word.upper() for word in words]
            if name.upper() == "END_HEADER":
                return
            if not words:
                part = name.upper()
            elif part in ("ICCAP_INPUTS", "ICCAP_OUTPUTS", "USER_INPUTS"):
                self.units[name.lower()] = _UNITS.get(words[0], "")
                if part != "ICCAP_OUTPUTS":
                    self.counts.append(_sweep_count(words))
                    self.frequency = name.lower() if words[0] == "F" else self.frequency
        raise file.error(start, "the header has no END_HEADER.")


def _sweep_count(words: list[str]) -> int | None:
    if "CON" in words or "SYNC" in words:
        return 1
    for kind, offset in (("LIST", 2), ("LIN", 4)):
        if kind in words and (count := "".join(words[words.index(kind) :][offset:][:1])):
            return int(count) if re.fullmatch(r"\d{1,9}", count) else None
    return None


@dataclass
class _Sweep:
    """The rows that share one value of every input but frequency."""

    names: list[str]
    lines: list[int] = field(default_factory=list)
    rows: list[list[float]] = field(default_factory=list)


_Sweeps = dict[tuple[tuple[str, float], ...], _Sweep]


def _read_db(file: TextFile, start: int, rest: _Lines, frequency: str, sweeps: _Sweeps) -> None:
    """Add one block's rows to `sweeps`. Its first column need not be the frequency."""
    settings: dict[str, float] = {}
    names: list[str] = []
    for line, text in rest:
        words = text.lower().lstrip("#").split()
        if words == ["end_db"]:
            return
        if words[:1] in (["iccap_var"], ["user_var"]) and len(words) == 3:
            settings[words[1]] = file.number(line, words[2])
            file.limit(line, len(settings), limits.MAX_COLUMNS, "variables")
        elif text[0] == "#" and not names:
            names = words
            file.limit(line, len(names), limits.MAX_COLUMNS, "columns")
            if len(set(names)) < len(names):
                raise file.error(line, "a column is named twice.")
            if frequency not in (*names[:1], *settings):
                if not any(text.lower() == "end_db" for _, text in rest):
                    break
                raise file.nothing_here(line, "this block is not a sweep of frequency")
        else:
            row = file.numbers(line, text)
            if len(row) != len(names):
                raise file.error(line, f"{len(row)} numbers, where the # line has {len(names)}.")
            inputs = settings | {names[0]: row[0]}
            row[0] = inputs.pop(frequency)
            sweep = sweeps.setdefault(tuple(inputs.items()), _Sweep(names[1:]))
            if sweep.names != names[1:]:
                raise file.error(line, "the columns differ from those of an earlier block.")
            sweep.lines.append(line)
            sweep.rows.append(row)
            file.limit(line, len(sweep.rows), limits.MAX_POINTS, "frequencies")
            file.limit(line, len(sweeps), limits.MAX_BIASES, "blocks")
    raise file.error(start, "this block has no END_DB: the file is cut short.")


def _block(
    file: TextFile, header: _Header, inputs: dict[str, float], sweep: _Sweep, options: ReadOptions
) -> Block:
    freq, *values = np.array(sweep.rows).T
    parts = dict(zip(sweep.names, values, strict=True))
    columns = {
        name[2:]: real + 1j * parts["i:" + name[2:]]
        for name, real in parts.items()
        if name.startswith("r:") and "i:" + name[2:] in parts
    }
    measured = {name: float(np.median(v)) for name, v in parts.items() if header.units.get(name)}
    variables = {
        name: Variable(value, header.units.get(name, ""))
        for name, value in (inputs | measured).items()
    }
    paired = {f"{part}:{name}" for name in columns for part in "ri"}
    file.report_unused(None, [name for name in parts if name not in paired | set(measured)])
    freq_hz = freq * hertz_per_unit(file, None, "Hz", options.frequency_unit)
    return named_block(file, sweep.lines, freq_hz, columns, options, variables)


def read_blocks(file: TextFile, options: ReadOptions) -> list[Block]:
    header = _Header()
    line = 0
    sweeps: _Sweeps = {}
    lines = file.lines("!")
    for line, text in lines:
        if text.upper() == "BEGIN_HEADER":
            header.read(file, line, lines)
        elif text.upper() == "BEGIN_DB":
            with file.section():
                _read_db(file, line, lines, header.frequency, sweeps)
        elif header.counts or sweeps:
            raise file.error(line, f"expected BEGIN_DB, not {quoted(text)}.")
    found = sum(len(sweep.rows) for sweep in sweeps.values())
    if header.counts and found < (promised := math.prod(n or 0 for n in header.counts)):
        file.warn(
            line, DATA_MISSING(f"the header promises {promised} rows, but the file has {found}.")
        )
    blocks = []
    for inputs, sweep in sweeps.items():
        with file.section():
            blocks.append(_block(file, header, dict(inputs), sweep, options))
    return blocks
