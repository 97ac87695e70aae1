"""The equivalent circuit, drawn with just the elements that it has, and their values."""

from __future__ import annotations

from collections.abc import Mapping

from labnoise.devices.fet.elements import INTRINSIC
from labnoise.report import svg, wording

_PITCH, _STEP, _HALF = 82, 50, 15  # a column, a rung, half a symbol

# Along the signal path. A tuple hangs from it, down to the rail that it names first; a
# bridging element appears twice, at each of its ends.
_PATH: tuple[str | tuple[str, ...], ...] = (
    *("Cgd_pkg", ("ground", "Cg_pkg"), "Lg_pkg", "Cpgd", ("pad", "Cpg"), "Lg", "Rg", "Ggd"),
    *(("pad", "Cpgi"), ("core", "Ggs"), ("core", "Cgs", "Ri"), "Cgd", "Rgd", ("core", "gm")),
    *(("core", "gm_lf"), ("core", "Rds"), ("core", "Cds"), ("pad", "Cpdi")),
    *("Ggd", "Rd", "Ld", ("pad", "Cpd"), "Cpgd", "Ld_pkg", ("ground", "Cd_pkg"), "Cgd_pkg"),
)
_BRIDGES = ("Ggd", "Cpgd", "Cgd_pkg")
_WITH_SOURCE = {"gm": ("tau",), "gm_lf": ("gds_lf", "tau_lf")}

# Each runs from x = -15 to 15, and is turned a quarter for an upright branch.
_RESISTOR = "M-15 0l2.5-5 5 10 5-10 5 10 5-10 5 10 2.5-5"
_SYMBOLS = {
    "R": _RESISTOR,
    "G": _RESISTOR,
    "C": "M-15 0H-3m0-9v18M3-9v18M3 0H15",
    "L": "M-15 0" + "a3.75 5.5 0 0 1 7.5 0" * 4,
    "g": "M-15 0L0-11 15 0 0 11ZM-7 0H7l-4-3m4 3l-4 3",
}


class _Drawing:
    def __init__(self, elements: Mapping[str, float]) -> None:
        self.elements = elements
        self.wires = ""
        self.parts: list[str] = []

    def branch(self, names: list[str], x: float, y: float, end: float, upright: bool) -> None:
        """Elements in series, evenly spaced from (x, y) to `end` along one axis."""
        start, line = (y, "V") if upright else (x, "H")
        for k, name in enumerate(names):
            middle = start + (end - start) * (k + 0.5) / len(names)
            self.wires += f"M{x:g} {y:g}{line}{middle - _HALF:g}"
            self._symbol(name, *((x, middle) if upright else (middle, y)), upright)
            x, y = (x, middle + _HALF) if upright else (middle + _HALF, y)
        self.wires += f"M{x:g} {y:g}{line}{end:g}"

    def dot(self, x: float, y: float) -> None:
        self.parts.append(f'<circle cx="{x:g}" cy="{y:g}" r="2.4"/>')

    def _symbol(self, name: str, x: float, y: float, upright: bool) -> None:
        turn = " rotate(90)" if upright else ""
        placed = f' stroke-width="1.4" transform="translate({x:g} {y:g}){turn}"'
        self.parts.append(svg.stroke(_SYMBOLS[name[0]], svg.INK, placed))
        names = [name, *(n for n in _WITH_SOURCE.get(name, ()) if n in self.elements)]
        left, top = (x + 14, y + 10 - 13 * len(names)) if upright else (x, y - 26)
        anchor = "start" if upright else "middle"
        for k, shown in enumerate(names):
            value = wording.element(shown, self.elements[shown])
            ink = f' fill="{svg.colour(0)}" font-weight="600"'
            self.parts.append(svg.text(left, top + 26 * k, shown, anchor))
            self.parts.append(svg.text(left, top + 26 * k + 12, value, anchor, ink))


def schematic(elements: Mapping[str, float]) -> str | None:
    """An SVG of the circuit; None unless the elements include an intrinsic FET."""
    if not all(name in elements for name in INTRINSIC):
        return None
    drawing = _Drawing(elements)
    bridges = [name for name in _BRIDGES if name in elements]
    top = 62 + 52 * len(bridges)
    source = {"pad": _present(elements, "Rs", "Ls"), "ground": _present(elements, "Ls_pkg")}
    rails = {"core": top + 2 * _STEP + 10}
    rails["pad"] = rails["core"] + max(_STEP * len(source["pad"]), 20)
    rails["ground"] = rails["pad"] + _STEP * len(source["ground"])
    feet, ends, right = _signal_path(drawing, top, rails)

    for k, name in enumerate(bridges):
        (left, far), y = ends[name], top - 52 * (k + 1)
        drawing.wires += f"M{left} {top}V{y}M{far} {top}V{y}"
        drawing.branch([name], left, y, far, upright=False)
    middle = feet["core"][0] + _PITCH
    for above, rail in (("core", "pad"), ("pad", "ground")):
        drawing.branch(source[rail], middle, rails[above], rails[rail], upright=True)
    for rail, y in rails.items():
        if feet[rail]:
            drawing.wires += f"M{min(feet[rail])} {y}H{max(middle, *feet[rail])}"
            drawing.dot(middle, y)
    bottom = rails["ground"] + 12
    drawing.wires += f"M{middle} {bottom - 12}v12m-10 0h20m-16 4h12m-8 4h4"
    names = svg.text(14, top + 4, "G") + svg.text(right + 12, top + 4, "D")
    names += svg.text(middle + 22, bottom + 7, "S")
    body = svg.stroke(drawing.wires, svg.INK, ' stroke-width="1.2"') + "".join(drawing.parts)
    return svg.figure("Equivalent circuit", body + names, bottom + 18, right + 46)


def _present(elements: Mapping[str, float], *names: str) -> list[str]:
    return [name for name in names if name in elements]


def _signal_path(
    drawing: _Drawing, top: int, rails: Mapping[str, int]
) -> tuple[dict[str, list[int]], dict[str, list[int]], int]:
    """Draw gate to drain. Returns where each rail and each bridge is joined, and the far end."""
    feet: dict[str, list[int]] = {rail: [] for rail in rails}
    ends: dict[str, list[int]] = {name: [] for name in _BRIDGES}
    x, wired, hanging = 44, 26, False
    drawing.dot(wired, top)
    for item in _PATH:
        if isinstance(item, tuple):
            if names := _present(drawing.elements, *item[1:]):
                x += _PITCH if hanging else 0
                drawing.branch(names, x, top, rails[item[0]], upright=True)
                drawing.dot(x, top)
                feet[item[0]].append(x)
                hanging = True
        elif item in drawing.elements and item in _BRIDGES:
            ends[item].append(x)
            drawing.dot(x, top)
        elif item in drawing.elements:
            drawing.wires += f"M{wired} {top}H{x}"
            wired = x + (2 * _PITCH if item == "Cgd" else _PITCH)
            drawing.branch([item], x, top, wired, upright=False)
            x, hanging = wired, False
    drawing.wires += f"M{wired} {top}H{x + 30}"
    drawing.dot(x + 30, top)
    return feet, ends, x + 30
