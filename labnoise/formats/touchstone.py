"""Read one- and two-port Touchstone files, versions 1 and 2."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

import numpy as np

from labnoise.formats import limits
from labnoise.formats.frequency import check_range
from labnoise.formats.network import Block, NoiseRows, complex_from
from labnoise.formats.option_line import DB_CURE, OptionLine, terminations
from labnoise.formats.options import ReadOptions
from labnoise.formats.text import TextFile, is_number, quoted
from labnoise.notices.files import (
    DATA_MISSING,
    DATA_SKIPPED,
    FORMAT_ASSUMED,
    PORT_IMPEDANCES_IGNORED,
)
from labnoise.spelling import suggestion
from labnoise.twoport import ComplexArray, FloatArray

_NOISE_WIDTH = 5
_TERM_COMMENT = re.compile(r"^[ \t]*![ \t]*(F?TERM)((?:[ \t]+[-+.\d][-+.\deE]*){2,})[ \t&]*$", re.M)
_CHOICES = {
    "version": ("2.0", "2.1"),
    "number of ports": ("1", "2"),
    "two-port data order": ("12_21", "21_12"),
    "matrix format": ("full", "lower", "upper"),
}
_COUNTS = ("number of frequencies", "number of noise frequencies")
_SECTIONS = ("reference", "network data", "noise data", "begin information", "end")
_KEYWORDS = (*_CHOICES, *_COUNTS, *_SECTIONS, "end information")


@dataclass
class _Rows:
    """Rows of numbers, each of which may run over several lines."""

    lines: list[int] = field(default_factory=list)
    rows: list[list[float]] = field(default_factory=list)

    def start(self, file: TextFile, line: int, values: list[float]) -> None:
        file.limit(line, len(self.rows) + 1, limits.MAX_POINTS, "frequencies")
        self.lines.append(line)
        self.rows.append(values)

    def is_short_of(self, width: int) -> bool:
        return bool(self.rows) and len(self.rows[-1]) < width

    def array(self, file: TextFile, width: int, what: str) -> FloatArray:
        for line, row in zip(self.lines, self.rows, strict=True):
            if len(row) != width:
                raise file.error(line, f"{len(row)} numbers, where {what} has {width}.")
        return np.array(self.rows)


class _Reader:
    def __init__(self, file: TextFile) -> None:
        self.file = file
        self.options = OptionLine()
        self.keywords: dict[str, tuple[int, str]] = {}
        self.section = ""
        self.wraps = False
        self.reference: list[float] = []
        self.network = _Rows()
        self.noise = _Rows()
        self.has_option_line = re.search(r"^[ \t]*#", file.text, re.MULTILINE) is not None

    def take(self, line: int, text: str) -> None:
        if self.section == "begin information":
            if re.match(r"\[\s*end\s+information\s*\]", text, re.IGNORECASE):
                self.section = ""
        elif self.section == "end":
            raise self.file.error(line, "there is more after [End].")
        elif text[0] == "[":
            self._keyword(line, text)
        elif text[0] == "#":
            self._option_line(line, text)
        elif self.section == "reference":
            self.reference += self.file.numbers(line, text)
        elif self.has_option_line and self.options.line is None and not _is_data(text):
            self.file.warn(line, DATA_SKIPPED(f"{quoted(text)} was taken for a title."))
        else:
            if self.options.form == "db":
                text = re.sub(r"-inf\b", "-9999", text, flags=re.IGNORECASE)  # an exact zero
            (self._version_2_row if self.keywords else self._version_1_row)(
                line, self.file.numbers(line, text)
            )

    def _option_line(self, line: int, text: str) -> None:
        options = OptionLine.parse(self.file, line, text)
        if self.options.line is None and not self.network.rows:
            self.options = options
        elif self.options.line is None:
            raise self.file.error(line, "the option line must come before the data.")
        elif options != self.options:
            raise self.file.error(
                line, f"this option line contradicts line {self.options.line}. Remove one."
            )

    def _keyword(self, line: int, text: str) -> None:
        name, _, value = text[1:].lower().partition("]")
        name = " ".join(name.split())
        value = value.strip(" \t,;")
        if name not in _KEYWORDS:
            hint = suggestion(name, [known.title() for known in _KEYWORDS])
            raise self.file.error(line, f"the keyword {quoted(name)} is not supported. {hint}")
        if name in self.keywords:
            raise self.file.error(line, f"[{name.title()}] is given twice.")
        if name != "version" and "version" not in self.keywords:
            raise self.file.error(line, "keywords need [Version] 2.0 on a line before them.")
        if name in _CHOICES and value.replace(",", ".") not in _CHOICES[name]:
            raise self.file.error(line, f"[{name.title()}] must be {' or '.join(_CHOICES[name])}.")
        if name in _COUNTS:
            self.file.limit(line, int(self.file.number(line, value)), limits.MAX_POINTS, "rows")
        if name == "reference":
            self.reference = self.file.numbers(line, value)
        elif name in _SECTIONS and value:
            raise self.file.error(line, f"nothing may follow [{name.title()}] on its line.")
        self.keywords[name] = line, value
        self.section = name if name in _SECTIONS else ""

    def _version_1_row(self, line: int, values: list[float]) -> None:
        """A row starts with a frequency and so has an odd count; whole pairs continue it.

        Only if the first row did so too, or a damaged noise row could complete the one before.
        """
        rows = self.network.rows
        if len(values) % 2 == 0 and self.network.is_short_of(10 - len(values)):
            may_wrap = len(rows) == 1 or (self.wraps and rows[-1][0] > rows[-2][0])
            if may_wrap and len(rows[-1]) % 2 and self._suffix_ports() != 1:
                rows[-1] += values
                self.wraps = True
                return
        self.network.start(self.file, line, values)

    def _version_2_row(self, line: int, values: list[float]) -> None:
        if self.section == "noise data":
            self.noise.start(self.file, line, values)
        elif self.section != "network data":
            raise self.file.error(line, "data must follow [Network Data].")
        elif self.network.is_short_of(self._width() - len(values) + 1):
            self.network.rows[-1] += values
        else:
            self.network.start(self.file, line, values)

    def _value(self, keyword: str, default: str | None = None) -> str:
        if keyword not in self.keywords and default is None:
            line = self.keywords.get("network data", self.keywords["version"])[0]
            raise self.file.error(line, f"[{keyword.title()}] is needed before the data.")
        return self.keywords.get(keyword, (0, default or ""))[1]

    def _suffix_ports(self) -> int | None:
        found = re.fullmatch(r"\.[syzhg](\d+)p", self.file.path.suffix.lower())
        return int(found[1]) if found else None

    def _width(self) -> int:
        if not self.keywords:
            ports = self._suffix_ports() or (1 if len(self.network.rows[0]) <= 3 else 2)
            return 1 + 2 * ports**2
        if self._value("number of ports") == "1":
            return 3
        return 9 if self._value("matrix format", "full") == "full" else 7

    def _part_noise_from_network(self) -> None:
        """In version 1, noise rows are the rows of five at the end, after a step back."""
        rows = self.network.rows
        lines = self.network.lines
        first = next((k for k, row in enumerate(rows) if len(row) != 9), 0)
        if not first or len(rows[first]) != _NOISE_WIDTH:
            return
        rest = rows[first:]
        cut_short = len(rest) == 1 and rest[0][0] > max(row[0] for row in rows[:first])
        if not cut_short and not any(len(row) == 9 for row in rest):
            self.noise = _Rows(lines[first:], rest)
            self.network = _Rows(lines[:first], rows[:first])

    def _check_counts(self) -> None:
        self._value(_COUNTS[0])
        for keyword, found in zip(_COUNTS, (self.network, self.noise), strict=True):
            line, declared = self.keywords.get(keyword, (0, ""))
            if line and self.file.number(line, declared) != len(found.rows):
                message = f"[{keyword.title()}] is {declared}, but there are {len(found.rows)}."
                if found.rows:
                    raise self.file.error(line, message)
                self.file.warn(line, DATA_MISSING(message))

    def _matrices(self, pairs: ComplexArray) -> ComplexArray:
        if pairs.shape[1] == 1:
            return pairs.reshape(-1, 1, 1)
        if pairs.shape[1] == 3:
            return pairs[:, [[0, 1], [1, 2]]]
        by_rows = self.keywords and self._value("two-port data order") == "12_21"
        return pairs[:, [[0, 1], [2, 3]] if by_rows else [[0, 2], [1, 3]]]

    def _noise_rows(self, hertz: float, reference: tuple[float, ...]) -> NoiseRows | None:
        if not self.noise.rows:
            return None
        if self._width() == 3:
            raise self.file.error(self.noise.lines[0], "only a two-port can have noise data.")
        rows = self.noise.array(self.file, _NOISE_WIDTH, "a noise row")
        ohms = self.options.reference_ohm[0]
        if reference[0] != ohms:
            self.file.warn(
                self.keywords["reference"][0],
                FORMAT_ASSUMED(
                    f"[Reference] does not apply to noise data: Gamma-opt is taken at {ohms:g} ohm."
                ),
            )
        freq, nfmin_db, magnitude, angle, rn = rows.T
        cure = "Gamma-opt is a magnitude and an angle, whatever the format of the S-parameters."
        gamma_opt = complex_from(self.file, self.noise.lines, "ma", magnitude, angle, cure)
        rn_ohm = rn if self.keywords else rn * ohms
        return NoiseRows(self.noise.lines, freq * hertz, nfmin_db, gamma_opt, rn_ohm, ohms)

    def _terminations(self, ports: int) -> tuple[complex, ...]:
        """Sonnet writes TERM in the option line, or in a comment."""
        file = self.file
        line = self.options.line
        found = self.options.terminations_ohm
        if comment := _TERM_COMMENT.search(file.text):
            line = file.text.count("\n", 0, comment.start()) + 1
            found = terminations(file, line, comment[1].lower(), file.numbers(line, comment[2]))
        if found and (len(found) != ports or self.noise.rows):
            raise file.error(
                line,
                f"Sonnet's TERM needs a resistance and a reactance for each of {ports} ports, and "
                "no noise rows. Export the file again at 50 ohm.",
            )
        return found

    def block(self, frequency_unit: str | None) -> Block:
        file = self.file
        options = self.options
        if not self.network.rows:
            raise file.error(None, "there are no rows of data.")
        if not self.keywords:
            if (self._suffix_ports() or 0) > 2:
                raise file.error(None, "only one- and two-port files can be read.")
            self._part_noise_from_network()
        ports = 1 if self._width() == 3 else 2
        rows = self.network.array(file, self._width(), f"a {ports}-port row")
        if self.keywords:
            self._check_counts()
        reference = options.reference_ohm
        if "reference" in self.keywords:
            reference = tuple(self.reference)
            if len(reference) != ports:
                raise file.error(self.keywords["reference"][0], f"expected {ports} resistances.")
        elif len(reference) > ports:
            raise file.error(options.line, "a one-port has one reference resistance.")
        hertz = options.hertz(file, frequency_unit)
        lines = self.network.lines
        check_range(file, lines, rows[:, 0] * hertz)
        pairs = complex_from(file, lines, options.form, rows[:, 1::2], rows[:, 2::2], DB_CURE)
        return Block(
            lines,
            rows[:, 0] * hertz,
            self._matrices(pairs),
            options.kind.upper(),
            np.array(self._terminations(ports) or reference),
            normalised=not self.keywords,
            noise=self._noise_rows(hertz, reference),
        )


def _is_data(text: str) -> bool:
    return sum(map(is_number, re.split(r"[\s;,]+", text))) >= 3 and text[0] in "+-.0123456789"


def read_blocks(file: TextFile, options: ReadOptions) -> list[Block]:
    reader = _Reader(file)
    for line, text in file.lines("!"):
        reader.take(line, text)
    if found := re.search(r"^![ \t]*Port Impedance[ \t]*\d", file.text, re.MULTILINE | re.I):
        file.warn(
            file.text.count("\n", 0, found.start()) + 1,
            PORT_IMPEDANCES_IGNORED(
                "port impedances in comments are not used. If they differ from the option line's, "
                "export the file again, renormalised."
            ),
        )
    return [reader.block(options.frequency_unit)]
