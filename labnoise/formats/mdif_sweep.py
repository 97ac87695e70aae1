"""Which results go into an MDIF file, in what order, and under which variables."""

from __future__ import annotations

from collections.abc import Iterable

from labnoise.devices import BIPOLAR, family_of
from labnoise.formats.bias_grid import bias_grid
from labnoise.formats.writers import bias_values, shared_bias_names
from labnoise.notices.circuit import SWEEP_HAS_GAPS
from labnoise.results import PointResult

Block = tuple[dict[str, float], int]  # its variables, and the position of its result
_WORST_FIRST = ("failed", "doubtful", "ok")


def mdif_blocks(points: Iterable[PointResult]) -> tuple[list[Block], list[str]]:
    """On the grid that the sweep was set on; and a warning if that has gaps.

    Biases from other people's files may be a mere list. They are numbered by `point`, and keep
    every value that they state.
    """
    biases = {}
    rank = {}
    bipolar = False
    for position, point in enumerate(points):
        if point.sparams is not None:
            biases[position] = point.bias
            rank[position] = _WORST_FIRST.index(point.verdict)
            bipolar |= point.bias.igs_setpoint_a is not None or family_of(point.elements) is BIPOLAR
    grid = bias_grid({n: biases[n] for n in sorted(biases, key=rank.__getitem__)}, bipolar)
    if grid is not None:
        shares_settings = len(grid.rows) > 1 and 1 < len(grid.columns) < grid.count
        if grid.is_as_set or (shares_settings and not grid.repeated):
            gaps = grid.gaps()
            return list(grid), [SWEEP_HAS_GAPS(f"In the MDIF file: {gaps}")] if gaps else []
    names = shared_bias_names(biases.values())
    blocks: list[Block] = []
    for position, bias in biases.items():
        values = bias_values(bias)
        blocks.append(({"point": position + 1} | {name: values[name] for name in names}, position))
    return blocks, []
