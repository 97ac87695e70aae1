"""Smith charts, and the curves that belong on them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from labnoise.report import svg
from labnoise.results import Uncertainty
from labnoise.twoport import Z0, ComplexArray, FloatArray, NoiseParams

_X, _Y, _RADIUS = svg.WIDTH / 2, 135.0, 108.0
_GRID = (0.2, 0.5, 1.0, 2.0, 5.0)
_RADIUS_95 = 2.448  # holds 95 % of a two-dimensional normal distribution


@dataclass(frozen=True, eq=False)
class Locus:
    """Reflections to draw. `marks` name some of them by index; `areas` are outlines to shade."""

    pen: svg.Pen
    gamma: ComplexArray
    marks: Sequence[tuple[int, str]] = ()
    areas: Sequence[ComplexArray] = ()


def smith_chart(title: str, loci: Sequence[Locus]) -> str:
    areas = "".join(_area(area, locus.pen.colour) for locus in loci for area in locus.areas)
    lines = "".join(svg.draw(locus.pen, *_place(locus.gamma)) for locus in loci)
    marks = "".join(_mark(locus, *mark) for locus in loci for mark in locus.marks)
    key, height = svg.legend((locus.pen for locus in loci), _Y + _RADIUS + 9)
    return svg.figure(title, _grid() + areas + lines + marks + key, height)


def noise_circle(noise: NoiseParams, row: int, above_db: float) -> ComplexArray:
    """The sources that give a noise figure `above_db` over the minimum."""
    best = noise.gamma_opt[row]
    excess = noise.fmin[row] * (10 ** (above_db / 10) - 1)
    n = excess * abs(1 + best) ** 2 * Z0 / (4 * noise.rn_ohm[row])
    return (best + np.sqrt(n**2 + n * (1 - abs(best) ** 2)) * _turn(72)) / (1 + n)


def ellipse_95(centre: complex, u: Uncertainty, row: int) -> ComplexArray:
    """The region that holds the true optimum source with a probability of 95 %."""
    turn, r = _turn(16), np.clip(np.nan_to_num(u.gamma_opt_correlation[row]), -1, 1)
    upward = r * turn.real + np.sqrt(1 - r**2) * turn.imag
    offset = u.gamma_opt_re[row] * turn.real + 1j * u.gamma_opt_im[row] * upward
    return centre + _RADIUS_95 * offset


def _turn(steps: int) -> ComplexArray:
    return np.exp(2j * np.pi * np.arange(steps + 1) / steps)


def _place(gamma: ComplexArray) -> tuple[FloatArray, FloatArray]:
    return _X + _RADIUS * gamma.real, _Y - _RADIUS * gamma.imag


def _area(outline: ComplexArray, ink: str) -> str:
    if not np.isfinite(outline).all():
        return ""
    points = " ".join(svg.coordinates(*_place(outline / np.maximum(abs(outline), 1))))
    return f'<path d="M{points}Z" fill="{ink}" fill-opacity=".2"/>'


def _mark(locus: Locus, index: int, words: str) -> str:
    x, y = _place(locus.gamma[[index]])
    if not np.isfinite(x + y).all():
        return ""
    dot = svg.draw(svg.Pen("", locus.pen.colour, "points"), x, y)
    halo = ' font-size="10" stroke="#fff" stroke-width="3" paint-order="stroke"'
    return dot + (svg.text(x[0], y[0] - 7, words, extra=halo) if words else "")


@cache
def _grid() -> str:
    right = f"M{_X + _RADIUS:g} {_Y:g}"
    arcs, labels = f"{right}h{-2 * _RADIUS:g}", ""
    for value in _GRID:
        r = _RADIUS / (1 + value)
        arcs += f"{right}a{r:.1f} {r:.1f} 0 1 0 0 .01"
        labels += svg.text(_X + _RADIUS - 2 * r + 2, _Y + 9, f"{Z0 * value:g}", "start")
        for sign, sweep in ((1, 1), (-1, 0)):
            (x,), (y,) = _place(np.array([(1j * sign * value - 1) / (1j * sign * value + 1)]))
            arcs += f"{right}A{_RADIUS / value:g} {_RADIUS / value:g} 0 0 {sweep} {x:.1f} {y:.1f}"
    rim = f'<circle cx="{_X:g}" cy="{_Y:g}" r="{_RADIUS:g}" fill="none" stroke="{svg.MUTED}"/>'
    return f'{svg.stroke(arcs, svg.GRID)}{rim}<g font-size="8" fill="{svg.MUTED}">{labels}</g>'
