"""Line and bar charts."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from labnoise.report import svg
from labnoise.report.axes import BELOW, BOTTOM, LEFT, TOP, Axis, Frame
from labnoise.twoport import FloatArray

COVERAGE_95 = 1.96  # standard uncertainties, for a normal distribution


@dataclass(frozen=True, eq=False)
class Trace:
    """`spread` is the half-width of a 95 % interval, to shade around the trace.

    The band stops at `floor`, the least value that the quantity can have.
    """

    pen: svg.Pen
    x: FloatArray
    y: FloatArray
    spread: FloatArray | None = None
    floor: float = -np.inf

    def band(self) -> tuple[FloatArray, FloatArray]:
        """Its lower and upper edges; NaN if there is none."""
        spread = np.nan if self.spread is None else self.spread
        return np.maximum(self.y - spread, np.minimum(self.floor, self.y)), self.y + spread


def line_chart(title: str, x_label: str, y_label: str, traces: Sequence[Trace]) -> str:
    """Traces on one pair of axes. Those with nothing to draw stay out of the legend."""
    shown = [t for t in traces if (np.isfinite(t.x) & np.isfinite(t.y)).any()]
    if not shown:
        note = svg.text((LEFT + svg.WIDTH) / 2, (TOP + BOTTOM) / 2, "No values")
        return svg.figure(title, note, BELOW)
    across = Axis.around(x_label, np.concatenate([t.x for t in shown]), margin=0.025)
    up = Axis.around(y_label, _heights(shown))
    floor = min(min(t.floor, float(np.nanmin(t.y))) for t in shown)
    frame = Frame(across, replace(up, low=max(up.low, floor)))
    bands = "".join(_band(frame, t) for t in shown if t.spread is not None)
    lines = "".join(svg.draw(t.pen, frame.across(t.x), frame.down(t.y)) for t in shown)
    key, height = svg.legend((t.pen for t in shown), BELOW)
    return svg.figure(title, frame.around(bands + lines) + key, height, data=_data(frame, shown))


def _data(frame: Frame, traces: Sequence[Trace]) -> dict:
    series = [
        svg.series(t.pen.name, t.x, t.y, *(() if t.spread is None else t.band())) for t in traces
    ]
    if all(t.spread is None for t in traces):
        return frame.data(series)
    unit = "".join(frame.y.label.partition(" (")[1:])
    return frame.data(series, f"95 % interval from{unit}", f"95 % interval to{unit}")


def _heights(traces: Sequence[Trace]) -> FloatArray:
    """The values to keep in view: a band may run off the chart rather than flatten the curves."""
    values = np.concatenate([t.y[np.isfinite(t.y)] for t in traces])
    edges = [edge for t in traces for edge in t.band()]
    reach = max(np.ptp(values), 0.5 * abs(values).max())
    return np.concatenate([values, *edges]).clip(values.min() - reach, values.max() + reach)


def _band(frame: Frame, trace: Trace) -> str:
    x = frame.across(trace.x)
    lower, upper = map(frame.down, trace.band())
    outline = ""
    for run in svg.runs(np.isfinite(x) & np.isfinite(trace.y) & ~np.isnan(lower + upper)):
        if run.stop - run.start == 1:
            beside = x[run] + np.array([-2, 2])
            edge = [(beside, upper[run].repeat(2)), (beside[::-1], lower[run].repeat(2))]
        else:
            edge = [(x[run], upper[run]), (x[run][::-1], lower[run][::-1])]
        outline += "M" + " ".join(at for side in edge for at in svg.coordinates(*side)) + "Z"
    return f'<path d="{outline}" fill="{trace.pen.colour}" fill-opacity=".17"/>'


def bar_chart(title: str, values: Mapping[str, float], unit: str = "") -> str:
    """Named positive values, largest first and picked out."""
    left = 150
    room = 165
    pitch = 17
    rows = sorted(values.items(), key=lambda item: -item[1])
    largest = max(values.values(), default=0.0) or 1.0
    parts = []
    for k, (name, value) in enumerate(rows):
        y = TOP + pitch * k
        length = room * value / largest
        digits = f"{value:#.2g}".rstrip(".")
        parts += [
            svg.text(left - 6, y + 11, svg.shorten(name, 25), "end"),
            f'<rect x="{left}" y="{y + 1}" width="{length:.1f}" height="12" ',
            f'fill="{svg.colour(1 if k == 0 else 0)}"/>',
            svg.text(left + length + 4, y + 11, f"{digits} {unit}".strip(), "start"),
        ]
    data = {
        "labels": [f"Value ({unit})" if unit else "Value"],
        "series": [svg.series(name, [value]) for name, value in rows],
    }
    return svg.figure(title, "".join(parts), TOP + pitch * len(rows) + 6, data=data)
