"""The pieces of SVG that every figure shares.

Figures are written directly, in about a millisecond each, because a sweep's report holds
thousands and the operator's page redraws them live. They carry no ids, styles or scripts, so
any number can be inlined in one page. All text passes through `text` or `figure`, which escape it.

A figure carries its values as JSON, in the attribute `data-plot`, for static/plots.js:

    labels   the name and unit of each column; the first two are across and up
    series   for each trace, its `name` and its columns of `values`; null is no value
    box      left, top, right and bottom of the frame, in the figure's coordinates
    x, y     the lowest and highest value in the frame
    smith    true for a Smith chart, which also has `ratios`: see `smith.smith_chart`

To zoom, the script moves the absolute coordinates of paths and text inside `clipped`.
"""

from __future__ import annotations

import html
import json
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from labnoise.twoport import FloatArray

WIDTH = 380
INK = "#1c2430"
MUTED = "#5b6675"
GRID = "#dde2e8"
ALARM = "#c4162a"
# The first six are Okabe and Ito's, which stay distinct with any colour vision.
COLOURS = (
    *("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"),
    *("#6a3d9a", "#8c564b", "#7f7f00", "#444444", "#17a2a2", "#f07c8c"),
)
_LETTER = 6.4  # the mean width of a character
_FAR = 1e5  # browsers drop a path with coordinates much larger than this

Style = Literal["line", "fine", "dashed", "dotted", "points", "crosses", "joined"]
_STROKES: dict[Style, str] = {
    "line": 'stroke-width="1.7"',
    "joined": 'stroke-width="1.7"',  # a line with a dot at each point
    "fine": 'stroke-width=".9"',
    "dashed": 'stroke-width="1.7" stroke-dasharray="6 4"',
    "dotted": 'stroke-width="1.7" stroke-dasharray="1 3.5"',
    "points": 'stroke-width="4.2"',
    "crosses": 'stroke-width="1.7"',
}


@dataclass(frozen=True)
class Pen:
    """How a trace is drawn. One with no label stays out of the legend.

    `alias` names it under the pointer and in a CSV file, where the label would not be enough.
    """

    label: str
    colour: str
    style: Style = "line"
    alias: str = field(default="", compare=False)

    @property
    def name(self) -> str:
        return self.alias or self.label


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def escape(words: str) -> str:
    """Safe as text or as an attribute. XML cannot hold control characters at all."""
    return html.escape(re.sub(r"[\x00-\x1f]", " ", words))


def text(x: float, y: float, words: str, anchor: str = "middle", extra: str = "") -> str:
    anchored = "" if anchor == "middle" else f' text-anchor="{anchor}"'
    return f'<text x="{x:.1f}" y="{y:.1f}"{anchored}{extra}>{escape(words)}</text>'


def stroke(outline: str, ink: str, extra: str = "") -> str:
    return f'<path d="{outline}" fill="none" stroke="{ink}"{extra}/>'


def runs(usable: np.ndarray) -> list[slice]:
    """The stretches over which `usable` holds."""
    edges = np.flatnonzero(np.diff(np.concatenate(([0], usable, [0]))))
    return [slice(start, stop) for start, stop in edges.reshape(-1, 2)]


def coordinates(x: FloatArray, y: FloatArray) -> list[str]:
    pairs = zip(x.clip(-_FAR, _FAR).tolist(), y.clip(-_FAR, _FAR).tolist(), strict=True)
    return [f"{across:.2f} {down:.2f}" for across, down in pairs]


def draw(pen: Pen, x: FloatArray, y: FloatArray) -> str:
    """A trace through points on the page. A line breaks at NaN; a lone point stays visible."""
    known = np.isfinite(x) & np.isfinite(y)
    if not known.any():
        return ""
    if pen.style == "crosses":
        return _path(pen, "".join(f"M{at}m-4-4l8 8m0-8l-8 8" for at in _distinct(x, y, known)))
    if pen.style == "points":
        return _dots(pen.colour, _distinct(x, y, known))
    parts = [coordinates(x[run], y[run]) for run in runs(known)]
    lines = "".join("M" + " ".join(part) for part in parts if len(part) > 1)
    dotted = [part for part in parts if len(part) == 1 or pen.style == "joined"]
    return _path(pen, lines) + _dots(pen.colour, [at for part in dotted for at in part])


def _distinct(x: FloatArray, y: FloatArray, known: np.ndarray) -> list[str]:
    """One point for each tenth of a pixel that has any."""
    x = x[known]
    y = y[known]
    _, first = np.unique(x.round(1) + 1j * y.round(1), return_index=True)
    return coordinates(x[first], y[first])


def _dots(ink: str, places: Sequence[str]) -> str:
    outline = "".join(f"M{at}h0" for at in places)
    size = _STROKES["points"] if len(places) < 90 else 'stroke-width="3.2"'
    return stroke(outline, ink, f" {size}") if outline else ""


def _path(pen: Pen, outline: str) -> str:
    return stroke(outline, pen.colour, f" {_STROKES[pen.style]}") if outline else ""


def shorten(words: str, most: int) -> str:
    return words if len(words) <= most else words[: most - 1] + "…"


def legend(pens: Iterable[Pen], top: float) -> tuple[str, float]:
    """The legend's marks, in as many rows as they need, and the height at which it ends."""
    parts = []
    x = 14.0
    y = top
    for pen in dict.fromkeys(pen for pen in pens if pen.label):
        label = shorten(pen.label, 52)
        width = 35 + _LETTER * len(label)
        if x > 14 and x + width > WIDTH:
            x = 14.0
            y = y + 15
        sample = np.array([9.0] if pen.style in ("points", "crosses") else [0.0, 18.0])
        parts += [draw(pen, x + sample, np.full(len(sample), y + 6))]
        parts += [text(x + 22, y + 10, label, "start")]
        x += width
    return "".join(parts), y + 18 if parts else top


def clipped(content: str, box: Sequence[float]) -> str:
    """What is drawn in the data's coordinates, cut off at (left, top, right, bottom)."""
    left, top, right, bottom = box
    width = right - left
    height = bottom - top
    return (
        f'<svg class="data" x="{left}" y="{top}" width="{width}" height="{height}" '
        f'viewBox="{left} {top} {width} {height}">{content}</svg>'
    )


def numbers(values: Any) -> list[float | None]:
    """For JSON: to seven figures, and None where there is no value."""
    listed = np.asarray(values, float).tolist()
    return [float(f"{value:.7g}") if math.isfinite(value) else None for value in listed]


def series(name: str, *columns: Any) -> dict[str, Any]:
    return {"name": name, "values": [numbers(column) for column in columns]}


def figure(
    title: str,
    body: str,
    height: float,
    width: float = WIDTH,
    *,
    data: Mapping[str, Any] | None = None,
) -> str:
    """A complete SVG image."""
    values = ""
    if data is not None:
        # In single quotes, so that JSON's many double quotes need no escapes.
        as_json = html.escape(json.dumps(data, separators=(",", ":")), quote=False)
        values = ' tabindex="0" data-plot=\'' + as_json.replace("'", "&#39;") + "'"
    size = min(12.5, 1.75 * (width - 10) / max(len(title), 1))
    heading = text(width / 2, 15, title, extra=f' font-size="{size:.1f}" font-weight="600"')
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width:.0f} {height:.0f}" '
        f'role="img" aria-label="{escape(title)}" font-family="system-ui,sans-serif" '
        f'font-size="11" fill="{INK}" text-anchor="middle" stroke-linecap="round" '
        f'stroke-linejoin="round"{values}><rect width="100%" height="100%" fill="#fff"/>'
        f"{heading}{body}</svg>"
    )
