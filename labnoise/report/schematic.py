"""The equivalent circuit, drawn with just the elements that it has, and their values."""

from __future__ import annotations

from collections.abc import Mapping

from labnoise.devices import Family, family_of
from labnoise.devices.drawing import Schematic, Shunt
from labnoise.report import svg, wording

# Sizes, in pixels.
_PITCH = 82  # of the columns
_STEP = 50  # for each element of an upright branch
_HALF = 15  # half a symbol
_BRIDGE_STEP = 52
_LINE = 13  # of text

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
    def __init__(self, plan: Schematic, elements: Mapping[str, float]) -> None:
        self.plan = plan
        self.elements = elements
        self.wires = ""
        self.parts: list[str] = []

    def branch(self, names: list[str], x: float, y: float, end: float, upright: bool) -> None:
        """Elements in series, evenly spaced from (x, y) to `end` along one axis."""
        start = y if upright else x
        line = "V" if upright else "H"
        for k, name in enumerate(names):
            middle = start + (end - start) * (k + 0.5) / len(names)
            self.wires += f"M{x:g} {y:g}{line}{middle - _HALF:g}"
            self._symbol(name, *((x, middle) if upright else (middle, y)), upright)
            if upright:
                y = middle + _HALF
            else:
                x = middle + _HALF
        self.wires += f"M{x:g} {y:g}{line}{end:g}"

    def dot(self, x: float, y: float) -> None:
        self.parts.append(f'<circle cx="{x:g}" cy="{y:g}" r="2.4"/>')

    def _symbol(self, name: str, x: float, y: float, upright: bool) -> None:
        turn = " rotate(90)" if upright else ""
        placed = f' stroke-width="1.4" transform="translate({x:g} {y:g}){turn}"'
        self.parts.append(svg.stroke(_SYMBOLS[name[0]], svg.INK, placed))
        names = [name, *(n for n in self.plan.listed_with.get(name, ()) if n in self.elements)]
        left = x + 14 if upright else x
        top = y + 10 - _LINE * len(names) if upright else y - 2 * _LINE * len(names)
        anchor = "start" if upright else "middle"
        for k, shown in enumerate(names):
            value = wording.element(shown, self.elements[shown])
            ink = f' fill="{svg.colour(0)}" font-weight="600"'
            self.parts.append(svg.text(left, top + 2 * _LINE * k, shown, anchor))
            self.parts.append(svg.text(left, top + 2 * _LINE * k + 12, value, anchor, ink))


def schematic(elements: Mapping[str, float]) -> str | None:
    """An SVG of the circuit; None unless the elements include a transistor's core."""
    family = family_of(elements)
    return None if family is None else _draw(family, elements)


def _draw(family: Family, elements: Mapping[str, float]) -> str:
    drawing = _Drawing(family.schematic, elements)
    bridges = _present(elements, *family.schematic.bridges)
    top = 62 + _BRIDGE_STEP * len(bridges)
    parasitics = family.parasitics
    common = {
        "pad": _present(elements, parasitics.common_resistor, parasitics.common_lead),
        "ground": _present(elements, parasitics.package_common_lead),
    }
    rails = {"core": top + 2 * _STEP + 10}
    rails["pad"] = rails["core"] + max(_STEP * len(common["pad"]), 20)
    rails["ground"] = rails["pad"] + _STEP * len(common["ground"])
    feet, ends, right = _signal_path(drawing, top, rails)

    for k, name in enumerate(bridges):
        left, far = ends[name]
        y = top - _BRIDGE_STEP * (k + 1)
        drawing.wires += f"M{left} {top}V{y}M{far} {top}V{y}"
        drawing.branch([name], left, y, far, upright=False)
    middle = feet["core"][0] + _PITCH
    for above, rail in (("core", "pad"), ("pad", "ground")):
        drawing.branch(common[rail], middle, rails[above], rails[rail], upright=True)
    for rail, y in rails.items():
        if feet[rail]:
            drawing.wires += f"M{min(feet[rail])} {y}H{max(middle, *feet[rail])}"
            drawing.dot(middle, y)
    bottom = rails["ground"] + 12
    drawing.wires += f"M{middle} {bottom - 12}v12m-10 0h20m-16 4h12m-8 4h4"
    first, second, grounded = (terminal[0].upper() for terminal in family.terminals)
    names = svg.text(14, top + 4, first) + svg.text(right + 12, top + 4, second)
    names += svg.text(middle + 22, bottom + 7, grounded)
    body = svg.stroke(drawing.wires, svg.INK, ' stroke-width="1.2"') + "".join(drawing.parts)
    return svg.figure("Equivalent circuit", body + names, bottom + 18, right + 46)


def _present(elements: Mapping[str, float], *names: str) -> list[str]:
    return [name for name in names if name in elements]


def _signal_path(
    drawing: _Drawing, top: int, rails: Mapping[str, int]
) -> tuple[dict[str, list[int]], dict[str, list[int]], int]:
    """Draw input to output. Returns where each rail and each bridge is joined, and the far end."""
    feet: dict[str, list[int]] = {rail: [] for rail in rails}
    ends: dict[str, list[int]] = {name: [] for name in drawing.plan.bridges}
    x = 44
    wired = 26  # the path is drawn up to here
    hanging = False  # whether a shunt already hangs at x
    drawing.dot(wired, top)
    for item in drawing.plan.path:
        if isinstance(item, Shunt):
            if names := _present(drawing.elements, *item.names):
                x += _PITCH if hanging else 0
                drawing.branch(names, x, top, rails[item.rail], upright=True)
                drawing.dot(x, top)
                feet[item.rail].append(x)
                hanging = True
        elif item in drawing.elements and item in drawing.plan.bridges:
            ends[item].append(x)
            drawing.dot(x, top)
        elif item in drawing.elements:
            drawing.wires += f"M{wired} {top}H{x}"
            wired = x + (2 * _PITCH if item == drawing.plan.feedback else _PITCH)
            drawing.branch([item], x, top, wired, upright=False)
            x = wired
            hanging = False
    drawing.wires += f"M{wired} {top}H{x + 30}"
    drawing.dot(x + 30, top)
    return feet, ends, x + 30
