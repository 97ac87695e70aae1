"""What a prompt asks the operator to connect, as blocks and cables for the page to draw."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby, pairwise
from typing import Any


@dataclass(frozen=True)
class Part:
    """`symbol` names a picture in symbols.html. `planes` are those at its two ends."""

    symbol: str
    label: str
    note: str = ""
    planes: tuple[str, str] = ("", "")


@dataclass(frozen=True)
class Chain:
    """Parts from left to right; `joints` has the name of the plane between each two."""

    parts: list[Part]
    joints: list[str]


_PARTS = {
    "vna1": Part("vna", "VNA port 1", "the cable's end"),
    "vna2": Part("vna", "VNA port 2", "the cable's end"),
    "sources": Part("switch", "Load switch", "common port", ("1", "1")),
    "receiver": Part("receiver", "Receiver", "at the isolator, if any", ("4", "4")),
    "k1": Part("tee-in", "Input fixture K1", "with gate bias tee", ("1", "2")),
    "k2": Part("tee-out", "Output fixture K2", "with drain bias tee", ("3", "4")),
    "dut": Part("fet", "Transistor", "gate in, drain out", ("2", "3")),
    "open": Part("open", "Open", "standard"),
    "short": Part("short", "Short", "standard"),
    "load": Part("load", "50 Ω load", "standard"),
    "thru": Part("thru", "Thru", "ports joined directly"),
    "line": Part("line", "Line", "standard"),
    "attenuator": Part("attenuator", "Attenuator"),
    "pad": Part("attenuator", "Attenuator", "pad"),
    "open_dummy": Part("open", "Open dummy", "pads only", ("2", "3")),
    "short_dummy": Part("short", "Short dummy", "pads shorted", ("2", "3")),
    "source_path": Part("switch", "Load switch", "from the noise source's place", ("", "1")),
    "stub": Part("line", "Tee", "with an open cable"),
    "noise_source": Part("noise", "Noise source"),
}
_REST = Part("box", "Rest of the bench", "stays as it is", ("1", ""))


def drawing(prompt: Mapping[str, Any]) -> list[Chain]:
    """The chains to draw for a live status's prompt; none for a plain question."""
    details = prompt.get("details") or {}
    match prompt.get("action"):
        case "select-load":
            load = str(details.get("load", ""))
            return [_chain([_PARTS.get(load, Part("load", load, "source load")), _REST])]
        case "set-supply" | "read-supply":
            return [_supply(details)]
    groups = groupby(prompt.get("chain") or (), key=lambda name: name == ";")
    return [_chain([_part(name) for name in names]) for is_gap, names in groups if not is_gap]


def _part(name: str) -> Part:
    if name.startswith("mismatch"):
        return Part("load", f"Mismatch {name.removeprefix('mismatch')}", "passive reflection")
    fixture, _, number = name.partition(".")
    if number and fixture in _PARTS:
        return Part("line", f"Section {number} of {fixture.upper()}")
    return _PARTS.get(name, Part("box", name))


def _chain(parts: Sequence[Part]) -> Chain:
    ends = [dict.fromkeys((left.planes[1], right.planes[0])) for left, right in pairwise(parts)]
    return Chain(list(parts), [" = ".join(filter(None, planes)) for planes in ends])


def _supply(details: Mapping[str, Any]) -> Chain:
    terminal = str(details.get("supply", ""))
    if "quantity" in details:
        note = f"read its {details['quantity']}"
    elif not details.get("on"):
        note = "output off"
    elif details.get("source") == "current":
        note = f"{details['level'] * 1e3:g} mA"
    else:
        note = f"{details['level']:g} V"
    tee = replace(_PARTS["k1" if terminal == "gate" else "k2"], note="bias tee's DC port")
    return Chain([Part("supply", f"{terminal.capitalize()} supply", note), tee], [""])
