"""Line and bar charts."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from labnoise.report import svg
from labnoise.report.axes import BELOW, BOTTOM, LEFT, TOP, Axis, Frame
from labnoise.twoport import FloatArray


@dataclass(frozen=True, eq=False)
class Trace:
    """`spread` is the half-width of a band to shade around the trace."""

    pen: svg.Pen
    x: FloatArray
    y: FloatArray
    spread: FloatArray | None = None


def line_chart(title: str, x_label: str, y_label: str, traces: Sequence[Trace]) -> str:
    """Traces on one pair of axes. Those with nothing to draw stay out of the legend."""
    shown = [t for t in traces if (np.isfinite(t.x) & np.isfinite(t.y)).any()]
    if not shown:
        note = svg.text((LEFT + svg.WIDTH) / 2, (TOP + BOTTOM) / 2, "No values")
        return svg.figure(title, note, BELOW)
    frame = Frame(
        Axis.around(x_label, np.concatenate([t.x for t in shown]), margin=0.025),
        Axis.around(y_label, _heights(shown)),
    )
    bands = "".join(_band(frame, t, t.spread) for t in shown if t.spread is not None)
    lines = "".join(svg.draw(t.pen, frame.across(t.x), frame.down(t.y)) for t in shown)
    key, height = svg.legend((t.pen for t in shown), BELOW)
    return svg.figure(title, frame.around(bands + lines) + key, height)


def _heights(traces: Sequence[Trace]) -> FloatArray:
    """The values to keep in view: a band may run off the chart rather than flatten the curves."""
    values = np.concatenate([t.y[np.isfinite(t.y)] for t in traces])
    edges = [t.y + sign * t.spread for t in traces if t.spread is not None for sign in (-1, 1)]
    reach = max(np.ptp(values), 0.5 * abs(values).max())
    return np.concatenate([values, *edges]).clip(values.min() - reach, values.max() + reach)


def _band(frame: Frame, trace: Trace, spread: FloatArray) -> str:
    x = frame.across(trace.x)
    upper, lower = frame.down(trace.y + spread), frame.down(trace.y - spread)
    outline = ""
    for run in svg.runs(np.isfinite(x) & np.isfinite(trace.y) & ~np.isnan(spread)):
        if run.stop - run.start == 1:
            beside = x[run] + np.array([-2, 2])
            edge = [(beside, upper[run].repeat(2)), (beside[::-1], lower[run].repeat(2))]
        else:
            edge = [(x[run], upper[run]), (x[run][::-1], lower[run][::-1])]
        outline += "M" + " ".join(at for side in edge for at in svg.coordinates(*side)) + "Z"
    return f'<path d="{outline}" fill="{trace.pen.colour}" fill-opacity=".17"/>'


def bar_chart(title: str, values: Mapping[str, float]) -> str:
    """Named positive values, largest first and picked out."""
    left, room, pitch = 150, 175, 17
    rows = sorted(values.items(), key=lambda item: -item[1])
    largest = max(values.values(), default=0.0) or 1.0
    parts = []
    for k, (name, value) in enumerate(rows):
        y, length = TOP + pitch * k, room * value / largest
        parts += [
            svg.text(left - 6, y + 11, svg.shorten(name, 25), "end"),
            f'<rect x="{left}" y="{y + 1}" width="{length:.1f}" height="12" ',
            f'fill="{svg.colour(1 if k == 0 else 0)}"/>',
            svg.text(left + length + 4, y + 11, f"{value:#.2g}".rstrip("."), "start"),
        ]
    return svg.figure(title, "".join(parts), TOP + pitch * len(rows) + 6)
