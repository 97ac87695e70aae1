"""A file's frequency column: its unit, its range and its order."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from labnoise.formats import limits
from labnoise.formats.options import how_to_give
from labnoise.formats.text import TextFile
from labnoise.notices.files import FORMAT_ASSUMED, FREQUENCIES_TIDIED
from labnoise.twoport import FloatArray

UNITS = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9, "thz": 1e12}
UNIT_PATTERN = "|".join(UNITS)

_SAME_READING = 0.02  # relative, or absolute below 1


def hertz_per_unit(
    file: TextFile, line: int | None, stated: str | None, given: str | None
) -> float:
    """The scale of the unit `stated` in the file, or else of the one `given` by the user."""
    if stated and given and stated.lower() != given.lower():
        file.warn(
            line,
            FORMAT_ASSUMED(f"the file states its own frequency unit, so {given} was not used."),
        )
    if unit := stated or given:
        return UNITS[unit.lower()]
    raise file.error(
        line,
        "the frequency unit is not stated. Put it in the header, as in frequency_ghz, or give "
        f"it, as in {how_to_give('frequency_unit', 'GHz')}.",
    )


def check_range(file: TextFile, lines: Sequence[int], freq_hz: FloatArray) -> None:
    for row in np.flatnonzero(~((freq_hz >= 0) & (freq_hz <= limits.MAX_FREQUENCY_HZ)))[:1]:
        raise file.error(
            lines[row],
            f"a frequency of {freq_hz[row]:.6g} Hz is outside 0 to "
            f"{limits.MAX_FREQUENCY_HZ / 1e12:g} THz. Check the frequency unit.",
        )


def rising(
    file: TextFile, lines: Sequence[int], freq_hz: FloatArray, values: NDArray[Any]
) -> NDArray[np.intp]:
    """The rows in order of frequency, each frequency once.

    Sweep segments often share their end point. A repeat with other values is refused.
    """
    file.limit(None, len(freq_hz), limits.MAX_POINTS, "frequencies")
    check_range(file, lines, freq_hz)
    order = np.argsort(freq_hz, kind="stable")
    repeats = np.flatnonzero(np.diff(freq_hz[order]) == 0)
    for first, second in zip(order[repeats], order[repeats + 1], strict=True):
        if np.any(abs(values[first] - values[second]) > _SAME_READING * abs(values[first]).clip(1)):
            raise file.error(
                lines[second],
                f"{freq_hz[first] / 1e9:.9g} GHz is also on line {lines[first]}, with other "
                "values. Remove the wrong row.",
            )
    if len(repeats):
        file.warn(
            lines[order[repeats[0] + 1]],
            FREQUENCIES_TIDIED("a frequency is repeated; its first row is used."),
        )
    for row in np.flatnonzero(np.diff(freq_hz) < 0)[:1]:
        file.warn(
            lines[row + 1], FREQUENCIES_TIDIED("frequencies are out of order, and were sorted.")
        )
    return np.delete(order, repeats + 1)
