"""Read a log of an HP 8970 noise figure meter's replies."""

import re

import numpy as np

from labnoise.formats import limits
from labnoise.formats.frequency import check_range
from labnoise.formats.text import TextFile, quoted
from labnoise.measurement import NoiseFigures
from labnoise.notices.files import DATA_SKIPPED

_FIELD = r"[+-]\d{5}E[+-]\d\d"
_NOT_A_READING = 9e10
_LARGEST_DB = 300


def is_log(file: TextFile) -> bool:
    return re.search(rf"^\s?{_FIELD}", file.text, re.MULTILINE | re.IGNORECASE) is not None


def read_log(file: TextFile) -> NoiseFigures:
    """The meter's replies of frequency in Hz, gain and noise figure in dB; 9e10 up is an error."""
    lines: list[int] = []
    rows: list[list[float]] = []
    errors: list[int] = []
    for line, text in file.lines("!"):
        fields = re.split(r"[\s,;]+", text.partition("#")[0].strip(" \t,;").upper())
        if fields == [""] or not (lines or errors or re.search(r"\dE[+-]", text.upper())):
            continue  # a comment, or a title above the replies
        if len(fields) != 3 or not all(re.fullmatch(_FIELD, field) for field in fields):
            raise file.error(
                line,
                f"{quoted(text)} is not an HP 8970 reply of frequency, gain and noise figure "
                "(output mode H1).",
            )
        freq_hz, _, nf_db = map(float, fields)
        if max(freq_hz, nf_db) >= _NOT_A_READING:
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
