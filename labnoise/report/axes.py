"""Linear axes with round ticks, and the frame that two of them make."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from labnoise.report import svg
from labnoise.twoport import FloatArray

LEFT = 58
TOP = 26
BOTTOM = 216
BELOW = BOTTOM + 36  # where a legend can start


@dataclass(frozen=True)
class Axis:
    label: str
    low: float
    high: float

    @classmethod
    def around(cls, label: str, values: FloatArray, margin: float = 0.05) -> Axis:
        """An axis that holds every finite value, and spans at least 1 % of their size."""
        finite = values[abs(values) < 1e150]
        low, high = (float(finite.min()), float(finite.max())) if len(finite) else (0.0, 1.0)
        size = max(abs(low), abs(high))
        room = (
            max(margin * (high - low), (0.01 * size - (high - low)) / 2) if size > 1e-150 else 1.0
        )
        return cls(label, low - room, high + room)

    def fraction(self, values: Any) -> Any:
        return (values - self.low) / (self.high - self.low)

    def ticks(self) -> list[tuple[float, str]]:
        rough = (self.high - self.low) / 7
        decade = 10.0 ** math.floor(math.log10(rough))
        step = next(decade * k for k in (1, 2, 5, 10) if decade * k >= rough)
        counts = range(math.ceil(self.low / step), math.floor(self.high / step) + 1)
        places = max(0, -math.floor(math.log10(step) + 1e-9))
        plain = places <= 4 and max(-self.low, self.high) < 1e5
        return [(n * step, f"{n * step:.{places}f}" if plain else _short(n * step)) for n in counts]


def _short(value: float) -> str:
    mantissa, exponent = f"{value:.4e}".split("e")
    return f"{float(mantissa):g}e{int(exponent)}" if value else "0"


@dataclass(frozen=True)
class Frame:
    """Places data on the page."""

    x: Axis
    y: Axis
    right: int = svg.WIDTH - 14

    def across(self, values: Any) -> Any:
        return LEFT + self.x.fraction(np.asarray(values, float)) * (self.right - LEFT)

    def down(self, values: Any) -> Any:
        return BOTTOM - self.y.fraction(np.asarray(values, float)) * (BOTTOM - TOP)

    @property
    def box(self) -> tuple[int, int, int, int]:
        return LEFT, TOP, self.right, BOTTOM

    def data(self, series: Sequence[dict[str, Any]], *more_labels: str) -> dict[str, Any]:
        """For `svg.figure`. `more_labels` name the columns after x and y."""
        return {
            "box": self.box,
            "x": [self.x.low, self.x.high],
            "y": [self.y.low, self.y.high],
            "labels": [self.x.label, self.y.label, *more_labels],
            "series": series,
        }

    def around(self, content: str) -> str:
        """The grid and labels, with `content` clipped to the frame."""
        columns = [(self.across(value), name) for value, name in self.x.ticks()]
        rows = [(self.down(value), name) for value, name in self.y.ticks()]
        grid = "".join(f"M{x:.1f} {TOP}V{BOTTOM}" for x, _ in columns)
        grid += "".join(f"M{LEFT} {y:.1f}H{self.right}" for y, _ in rows)
        middle = (TOP + BOTTOM) // 2
        return "".join(
            (
                svg.stroke(grid, svg.GRID, ' class="grid"'),
                svg.clipped(content, self.box),
                svg.stroke(f"M{LEFT} {TOP}H{self.right}V{BOTTOM}H{LEFT}Z", svg.MUTED),
                '<g class="ticks">',
                *(svg.text(x, BOTTOM + 14, name) for x, name in columns),
                *(svg.text(LEFT - 4, y + 4, name, "end") for y, name in rows),
                "</g>",
                svg.text((LEFT + self.right) / 2, BOTTOM + 29, self.x.label),
                svg.text(-middle, 12, self.y.label, extra=' transform="rotate(-90)"'),
            )
        )
