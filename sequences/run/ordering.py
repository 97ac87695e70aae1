"""The order in which the source states are read, so that a drift between them drops out.

NFmin comes from small differences between the loads, which magnify any change of gain from one
load to the next. Reading A B C and then C B A puts every reading at the same mean time, so a steady
drift is the same in all of them. Since the switch returns to A in any case, this costs one more
move for three loads, where going through the loads at every frequency would cost hundreds.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from labnoise.sequences.bench import load_position


class Row(NamedTuple):
    """A reading that is asked for."""

    freq_hz: float
    state: str
    averages: int


@dataclass(frozen=True)
class Share:
    """All or half of the row with this `number`."""

    number: int
    row: Row


def one_way(rows: Sequence[Row]) -> list[list[Share]]:
    """One visit to each load, in the order of `rows`."""
    by_load: dict[str, list[Share]] = {}
    for number, row in enumerate(rows):
        by_load.setdefault(load_position(row.state), []).append(Share(number, row))
    return list(by_load.values())


def there_and_back(rows: Sequence[Row], half_averages: int | None) -> list[list[Share]]:
    """Visits to the loads A B C B A, the second half being the first in reverse.

    Each half of a row gets `half_averages`. With None the rows are read whole: they go on
    the way there at one frequency and on the way back at the next, so that the drift between the
    loads changes its sign from frequency to frequency.

    >>> rows = [Row(1e9, state, 16) for state in ("cold50", "r10", "r250")]
    >>> [[(s.row.state, s.row.averages) for s in v] for v in there_and_back(rows, 8)]
    [[('cold50', 8)], [('r10', 8)], [('r250', 8), ('r250', 8)], [('r10', 8)], [('cold50', 8)]]
    """
    loads = one_way(rows)
    if len(loads) < 2:
        return loads
    rank = {freq_hz: n for n, freq_hz in enumerate(sorted({row.freq_hz for row in rows}))}
    there: list[list[Share]] = [[] for _ in loads]
    back: list[list[Share]] = [[] for _ in loads]
    for load, shares in enumerate(loads):
        for share in shares:
            if half_averages:
                halved = Share(share.number, share.row._replace(averages=half_averages))
                there[load].append(halved)
                back[load].insert(0, halved)
            elif rank[share.row.freq_hz] % 2 == 0:
                there[load].append(share)
            else:
                back[load].insert(0, share)
    visits = [*there[:-1], there[-1] + back[-1], *back[-2::-1]]
    return [visit for visit in visits if visit]
