"""The `# GHz S MA R 50` line of Touchstone and MDIF files."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from itertools import takewhile
from typing import Any

from labnoise.formats.frequency import UNITS, hertz_per_unit
from labnoise.formats.options import how_to_give
from labnoise.formats.text import TextFile, is_number, quoted
from labnoise.notices.files import FORMAT_ASSUMED
from labnoise.spelling import suggestion
from labnoise.twoport import Z0

_OPTIONS = {
    **dict.fromkeys(UNITS, "unit"),
    **dict.fromkeys("syzhg", "kind"),
    **dict.fromkeys(("ma", "db", "ri"), "form"),
}
DB_CURE = "If the values are in dB, the # line needs DB in place of MA."


def terminations(file: TextFile, line: int, word: str, numbers: list[float]) -> tuple[complex, ...]:
    """Sonnet's TERM gives the resistance and reactance that each port is referred to."""
    if word == "fterm" or not numbers or len(numbers) % 2:
        raise file.error(
            line,
            f"{word.upper()} is how Sonnet gives each port a reference impedance of its own. Only "
            "TERM with a resistance and a reactance per port is read. Export again at 50 ohm.",
        )
    return tuple(map(complex, numbers[::2], numbers[1::2]))


@dataclass(frozen=True)
class OptionLine:
    """What the line states. The defaults are the format's; `line` is None if there is none."""

    unit: str | None = None
    kind: str = "s"
    form: str = "ma"
    reference_ohm: tuple[float, ...] = (Z0,)
    terminations_ohm: tuple[complex, ...] = ()
    line: int | None = field(default=None, compare=False)

    @classmethod
    def parse(cls, file: TextFile, line: int, text: str) -> OptionLine:
        text = re.sub(r"\br=?(?=\d)", "r ", text.lower())
        words = re.sub(r"[#;]|,(?!\d)|(?<!\d),", " ", text).split()[:20]
        found: dict[str, Any] = {}
        while words:
            value: Any = words.pop(0)
            if value == "r":
                key = "reference_ohm"
                value = ()
                while words and is_number(words[0]):
                    value += (file.number(line, words.pop(0)),)
                if not 1 <= len(value) <= 2 or min(value) <= 0:
                    raise file.error(line, "R must be followed by a real, positive resistance.")
            elif value in ("term", "fterm"):
                key = "terminations_ohm"
                numbers = list(takewhile(is_number, words))
                del words[: len(numbers)]
                value = terminations(file, line, value, [file.number(line, n) for n in numbers])
            elif value in _OPTIONS:
                key = _OPTIONS[value]
            else:
                known = ("Hz", "kHz", "MHz", "GHz", *"SYZHG", "MA", "DB", "RI", "R")
                raise file.error(
                    line,
                    f"{quoted(value)} is not a Touchstone option (comments start with !). "
                    + suggestion(value, known),
                )
            if found.setdefault(key, value) != value:
                raise file.error(line, f"the options give both {found[key]} and {value}.")
        return cls(**found, line=line)

    def hertz(self, file: TextFile, given: str | None) -> float:
        if self.unit is None and given is None:
            absent = "no frequency unit" if self.line else "no option line, so no frequency unit,"
            form = "" if self.line else " and magnitude and angle at 50 ohm"
            file.warn(
                self.line,
                FORMAT_ASSUMED(
                    f"{absent} is given: the format's default of GHz{form} is assumed. For another "
                    f"unit, use {how_to_give('frequency_unit', 'MHz')}."
                ),
            )
            return UNITS["ghz"]
        return hertz_per_unit(file, self.line, self.unit, given)
