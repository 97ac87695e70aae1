"""Smith charts, and the curves that belong on them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from labnoise.report import svg
from labnoise.results import Uncertainty
from labnoise.twoport import Z0, ComplexArray, FloatArray, NoiseParams, circles
from labnoise.twoport.circles import Quadratic

CIRCLE_STEPS = 48
_X = svg.WIDTH / 2
_Y = 135.0
_RADIUS = 108.0
_BOX = (0, 20, svg.WIDTH, 250)  # left, top, right and bottom of what may be drawn on
_GRID = (0.2, 0.5, 1.0, 2.0, 5.0)
_RADIUS_95 = 2.448  # holds 95 % of a two-dimensional normal distribution


@dataclass(frozen=True, eq=False)
class Locus:
    """Reflections to draw. `marks` name some of them by index; `areas` are outlines to shade."""

    pen: svg.Pen
    gamma: ComplexArray
    marks: Sequence[tuple[int, str]] = ()
    areas: Sequence[ComplexArray] = ()
    freq_hz: FloatArray | None = None


def smith_chart(
    title: str,
    loci: Sequence[Locus],
    ratios: Mapping[str, tuple[Quadratic, Quadratic]] | None = None,
) -> str:
    """Each of `ratios` is a quotient to show in dB for the reflection under the pointer."""
    areas = "".join(_area(area, locus.pen.colour) for locus in loci for area in locus.areas)
    lines = "".join(svg.draw(locus.pen, *_place(locus.gamma)) for locus in loci)
    marks = "".join(_mark(locus, *mark) for locus in loci for mark in locus.marks)
    drawn = [locus for locus in loci if np.isfinite(locus.gamma).any()]
    key, height = svg.legend((locus.pen for locus in drawn), _BOX[3] + 2)
    left, top, right, bottom = _BOX
    data = {
        "smith": True,
        "box": _BOX,
        "x": [(left - _X) / _RADIUS, (right - _X) / _RADIUS],
        "y": [(_Y - bottom) / _RADIUS, (_Y - top) / _RADIUS],
        "labels": ["Re Γ", "Im Γ", "Frequency (GHz)"],
        "series": [_series(locus) for locus in drawn],
        "ratios": [[name, *map(_terms, pair)] for name, pair in (ratios or {}).items()],
    }
    return svg.figure(
        title, svg.clipped(_grid() + areas + lines + marks, _BOX) + key, height, data=data
    )


def noise_circle(noise: NoiseParams, above_db: float) -> ComplexArray:
    """The sources that give a noise figure `above_db` over the minimum. `noise` has one row."""
    return circles.noise_circle(noise, noise.fmin * 10 ** (above_db / 10)).outline(CIRCLE_STEPS)


def negative_region(q: Quadratic) -> ComplexArray:
    """The outline of the part of the chart where q < 0: the circle's arc, closed along the rim.

    On the rim q = a + c - 2 Re(b* Γ), which is least in the direction of b.
    """
    arc = q.outline(CIRCLE_STEPS)
    arc = arc[np.isfinite(arc)]
    half_angle = np.arccos(np.clip((q.a + q.c) / (2 * abs(q.b)), -1, 1))
    rim = np.exp(1j * (np.angle(q.b) + half_angle * np.linspace(-1, 1, CIRCLE_STEPS)))
    if len(arc) and abs(rim[-1] - arc[-1]) < abs(rim[0] - arc[-1]):
        rim = rim[::-1]
    return np.concatenate([arc, rim])


def ellipse_95(centre: complex, u: Uncertainty, row: int) -> ComplexArray:
    """The region that holds the true optimum source with a probability of 95 %."""
    turn = np.exp(2j * np.pi * np.linspace(0, 1, 17))
    r = np.clip(np.nan_to_num(u.gamma_opt_correlation[row]), -1, 1)
    upward = r * turn.real + np.sqrt(1 - r**2) * turn.imag
    offset = u.gamma_opt_re[row] * turn.real + 1j * u.gamma_opt_im[row] * upward
    return centre + _RADIUS_95 * offset


def _series(locus: Locus) -> dict:
    columns = [locus.gamma.real.round(5), locus.gamma.imag.round(5)]
    if locus.freq_hz is not None:
        columns.append(locus.freq_hz / 1e9)
    return svg.series(locus.pen.name, *columns)


def _terms(q: Quadratic) -> list[float | None]:
    return svg.numbers(np.hstack([q.a, np.real(q.b), np.imag(q.b), q.c]))


def _place(gamma: ComplexArray) -> tuple[FloatArray, FloatArray]:
    return _X + _RADIUS * gamma.real, _Y - _RADIUS * gamma.imag


def _area(outline: ComplexArray, ink: str) -> str:
    if not np.isfinite(outline).all():
        return ""
    points = " ".join(svg.coordinates(*_place(outline / np.maximum(abs(outline), 1))))
    return f'<path d="M{points}Z" fill="{ink}" fill-opacity=".2" fill-rule="evenodd"/>'


def _mark(locus: Locus, index: int, words: str) -> str:
    x, y = _place(locus.gamma[[index]])
    if not np.isfinite(x + y).all():
        return ""
    dot = svg.draw(svg.Pen("", locus.pen.colour, "points"), x, y)
    halo = ' dy="-7" font-size="10" stroke="#fff" stroke-width="3" paint-order="stroke"'
    return dot + (svg.text(x[0], y[0], words, extra=halo) if words else "")


@cache
def _grid() -> str:
    """Circles of constant resistance and arcs of constant reactance, all from the open circuit."""
    open_circuit = f"{_X + _RADIUS:g} {_Y:g}"

    def resistance(normalised: float) -> str:
        r = _RADIUS / (1 + normalised)
        half = f"A{r:g} {r:g} 0 0 0 "
        return f"M{open_circuit}{half}{_X + _RADIUS - 2 * r:g} {_Y:g}{half}{open_circuit}"

    arcs = f"M{open_circuit}H{_X - _RADIUS:g}"
    labels = ""
    for value in _GRID:
        arcs += resistance(value)
        x = _X + _RADIUS * (value - 1) / (value + 1)
        words = f"{Z0 * value:g}{' Ω' if value == 1 else ''}"
        labels += svg.text(x, _Y, words, "start", ' dx="2" dy="9"')
        r = _RADIUS / value
        for sign, sweep in ((1, 1), (-1, 0)):
            (x,), (y,) = _place(np.array([(1j * sign * value - 1) / (1j * sign * value + 1)]))
            arcs += f"M{open_circuit}A{r:g} {r:g} 0 0 {sweep} {x:g} {y:g}"
    rim = svg.stroke(resistance(0), svg.MUTED)
    return f'{svg.stroke(arcs, svg.GRID)}{rim}<g font-size="8" fill="{svg.MUTED}">{labels}</g>'
