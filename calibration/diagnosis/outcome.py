"""What a check concludes."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

SIGNIFICANT = 3.0  # standard uncertainties: chance gives this about once in 400 checks


class Estimate(NamedTuple):
    """A value and its standard uncertainty."""

    value: float
    u: float

    def exceeds(self, limit: float) -> bool:
        """Whether it is above the limit, and too large to be chance."""
        return self.value > max(limit, SIGNIFICANT * self.u)

    def negated(self) -> Estimate:
        return Estimate(-self.value, self.u)


@dataclass(frozen=True)
class Diagnosis:
    """`summary` says what was measured, whether or not it is a fault."""

    summary: str
    faults: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
