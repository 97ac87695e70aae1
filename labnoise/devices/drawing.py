"""How a family describes its circuit to the report's schematic and to the SPICE export."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple, Protocol

from labnoise.devices.parasitics import Parasitics

Rail = Literal["core", "pad", "ground"]  # the common terminal: inside its lead, the die's, outside


class Shunt(NamedTuple):
    """Elements in series, from the signal path down to a rail."""

    rail: Rail
    names: tuple[str, ...]


def shunt(rail: Rail, *names: str) -> Shunt:
    return Shunt(rail, names)


@dataclass(frozen=True)
class Schematic:
    """A ladder from the input terminal to the output terminal.

    Attributes
    ----------
    path
        From left to right: series elements, shunts, and each of `bridges` at both of its ends.
    bridges
        Elements that are drawn above the path, from the lowest up.
    feedback
        The series element between the core's input and its output, which gets more room.
    listed_with
        Elements that have no symbol of their own, by the element whose label lists them.
    """

    path: tuple[str | Shunt, ...]
    bridges: tuple[str, ...]
    feedback: str
    listed_with: Mapping[str, tuple[str, ...]]


def ladder(
    parasitics: Parasitics,
    core: tuple[str | Shunt, ...],
    bridge: str,
    feedback: str,
    listed_with: Mapping[str, tuple[str, ...]],
) -> Schematic:
    """A core's path, with its own `bridge`, between the parasitics of the two ports."""
    p = parasitics

    def outside_in(port: int) -> list[str | Shunt]:
        return [
            p.case_feedback,
            shunt("ground", p.case[port]),
            p.package_leads[port],
            p.feedback,
            shunt("pad", p.pads[port]),
            shunt("pad", *p.lossy_pads[port].elements),
            p.leads[port],
            p.skin[port].name,
            p.resistors[port],
            shunt("pad", p.inner_pads[port]),
        ]

    substrate = shunt("pad", *p.substrate.elements)
    return Schematic(
        path=(*outside_in(0), *core, substrate, *reversed(outside_in(1))),
        bridges=(bridge, p.feedback, p.case_feedback),
        feedback=feedback,
        listed_with={**listed_with, **{branch.name: (branch.loss,) for branch in p.skin}},
    )


class SourceConnection(NamedTuple):
    """One noise source: a current of `gain` times the source, through two nodes."""

    nodes: str
    negligible: float  # a power of this source, over 4kT0, so small that errors in it do not show
    gain: float = 1.0


class NetlistBuilder(Protocol):
    """Collects SPICE parts. `nodes` are names with spaces between them; "0" is ground."""

    def take(self, name: str) -> float:
        """An element's value, or zero if it is absent. Each must be taken once."""

    def add(self, name: str, nodes: str, *values: float) -> None:
        """A part of the kind that its name starts with, unless its value is zero."""

    def conductance(self, name: str, nodes: str, siemens: float) -> None:
        """A conductance without noise."""

    def series(self, node: str, *names: str) -> str:
        """Chain resistors, with their noise, and inductors from `node`. Returns the far node."""

    def delayed(self, nodes: str, delay_s: float) -> str:
        """Two nodes that carry the voltage across `nodes`, `delay_s` later."""
