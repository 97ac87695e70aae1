"""Limits on a part's figures, judged with their uncertainty.

A figure passes if its whole 95 % interval is inside the limit, and fails if the whole interval is
outside. Otherwise the measurement cannot tell, and it is undecided.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from labnoise.errors import InputError
from labnoise.lot.quantities import QUANTITIES, Figure
from labnoise.report.chart import COVERAGE_95
from labnoise.spelling import suggestion

Decision = Literal["pass", "undecided", "fail"]

_LIMIT = re.compile(r"\s*(\w+)\s*([<>])=?\s*(\S+)\s*")


@dataclass(frozen=True)
class Limit:
    key: str
    bound: float
    is_upper: bool

    def __str__(self) -> str:
        return f"{self.key} {'<=' if self.is_upper else '>='} {self.bound:g}"

    def judge(self, figure: Figure) -> Decision:
        """A figure with no value, or no uncertainty, is undecided.

        >>> most = Limit("nfmin_db", 0.6, is_upper=True)
        >>> [most.judge(Figure(value, 0.04)) for value in (0.5, 0.58, 0.62, 0.7)]
        ['pass', 'undecided', 'undecided', 'fail']
        """
        margin = self.bound - figure.value if self.is_upper else figure.value - self.bound
        guard_band = COVERAGE_95 * figure.u
        if margin >= guard_band:
            return "pass"
        return "fail" if margin < -guard_band else "undecided"


def parse_limits(texts: Iterable[str]) -> tuple[Limit, ...]:
    """Each text holds limits such as "nfmin_db<=0.6", with commas between them."""
    pieces = (piece for text in texts for piece in text.split(",") if piece.strip())
    limits = tuple(dict.fromkeys(map(_parse, pieces)))
    for upper in (limit for limit in limits if limit.is_upper):
        for lower in (limit for limit in limits if not limit.is_upper):
            if lower.key == upper.key and lower.bound > upper.bound:
                raise InputError(f"No part can meet both limits: {lower} and {upper}.")
    return limits


def _parse(text: str) -> Limit:
    found = _LIMIT.fullmatch(text)
    try:
        bound = float(found[3]) if found else math.nan
    except ValueError:
        bound = math.nan
    if found is None or not math.isfinite(bound):
        raise InputError(
            f"The limit '{text.strip()}' is not understood. Write it as \"nfmin_db<=0.6\" or "
            '"associated_gain_db>=12", with a decimal point and no unit. A shell needs the quotes.'
        )
    key = found[1].lower()
    if key not in QUANTITIES:
        raise InputError(f"There is no figure '{key}' to limit. {suggestion(key, QUANTITIES)}")
    return Limit(key, bound, is_upper=found[2] == "<")
