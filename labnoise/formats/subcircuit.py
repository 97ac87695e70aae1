"""A transistor's circuit and noise sources as SPICE parts, for any device family."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import product

import numpy as np

from labnoise.devices import Family
from labnoise.devices.drawing import SourceConnection
from labnoise.devices.shells import BRIDGE, COMMON, INPUT, OUTPUT, Branch, Shell
from labnoise.formats.netlist import NOMINAL_K, Part
from labnoise.formats.spectral import Filter
from labnoise.twoport import T0

# Smaller values change nothing, and make a simulator's matrix singular.
LEAST_OHM = 1e-5
LEAST_HENRY = 1e-18
LEAST_SIEMENS = 1e-15
LEAST_SECONDS = 1e-18
WHITE_OHM = 1e12  # so large that it does not load the conductance that it drives

Nodes = tuple[str, str, str]  # input, output, common


class PartList:
    """The `NetlistBuilder` of `labnoise.devices.drawing`. `unused` are the elements not taken."""

    def __init__(self, elements: Mapping[str, float], temperature_k: float) -> None:
        self.unused = dict(elements)
        self.parts: list[Part] = []
        self.temperature_k = temperature_k  # of the resistors that are added next

    def take(self, name: str) -> float:
        return self.unused.pop(name, 0.0)

    def add(self, name: str, nodes: str, *values: float) -> None:
        if values[0] != 0:
            self.parts.append(Part(name, tuple(nodes.split()), values))

    def conductance(self, name: str, nodes: str, siemens: float) -> None:
        """Noiseless: a source controlled by its own voltage."""
        self.add(name, f"{nodes} {nodes}", siemens)

    def white(self, node: str) -> None:
        """The noise voltage of one ohm at 290 K, from a large resistor's noise current."""
        self.add(f"R{node}", f"{node} 0", WHITE_OHM * NOMINAL_K / T0)
        self.conductance(f"G{node}", f"{node} 0", WHITE_OHM**-0.5)

    def resistor(self, name: str, nodes: str, siemens: float) -> None:
        """A conductance, and its thermal noise at the device's temperature."""
        if abs(siemens) <= LEAST_SIEMENS:
            return
        name = name.lower()
        self.conductance(f"G_{name}", nodes, siemens)
        density = siemens * self.temperature_k / T0
        if density > 0:
            self.white(f"w_{name}")
            self.add(f"G_{name}_noise", f"{nodes} w_{name} 0", density**0.5)

    def series(self, node: str, *names: str) -> str:
        for name in names:
            value = self.take(name)
            inner = f"n_{name.lower()}"
            if name[0] == "R" and abs(value) > LEAST_OHM:
                self.resistor(name, f"{node} {inner}", 1 / value)
                node = inner
            elif name[0] == "L" and abs(value) > LEAST_HENRY:
                self.add(name, f"{node} {inner}", value)
                node = inner
        return node

    def delayed(self, nodes: str, delay_s: float) -> str:
        """Through a matched line of one ohm."""
        if abs(delay_s) < LEAST_SECONDS:
            return nodes
        self.add("Gtau_in", f"0 early {nodes}", 1)
        self.add("Ttau", "early 0 late 0", 1, delay_s)
        self.conductance("Gtau_end", "late 0", 1)
        return "late 0"

    def shell(self, shell: Shell, outside: Nodes) -> Nodes:
        """Add a shell's parts, and return the nodes inside it."""
        if not shell.series:
            first, second, common = outside
            ends = {INPUT: (first, common), OUTPUT: (second, common), BRIDGE: (first, second)}
            for branch in shell.branches:
                self._across(branch, *ends[branch.place])
            return outside
        reached = dict(zip((INPUT, OUTPUT, COMMON), outside, strict=True))
        for name, place, loss in shell.branches:
            before = reached[place]
            reached[place] = self.series(before, name)
            siemens = self.take(loss)
            if reached[place] != before:
                self.resistor(loss, f"{before} {reached[place]}", siemens)
        return reached[INPUT], reached[OUTPUT], reached[COMMON]

    def _across(self, branch: Branch, first: str, second: str) -> None:
        if branch.name[0] == "G":
            self.resistor(branch.name, f"{first} {second}", self.take(branch.name))
            return
        if branch.loss:
            second = self.series(second, branch.loss)
        self.add(branch.name, f"{first} {second}", self.take(branch.name))


class Subcircuit:
    """`pins` are the first letters of the family's terminals."""

    def __init__(self, family: Family, elements: Mapping[str, float], temperature_k: float) -> None:
        first, second, common = (terminal[0] for terminal in family.terminals)
        self.family = family
        self.pins: Nodes = (first, second, common)
        netlist = PartList(elements, temperature_k)
        nodes = self.pins
        for shell in reversed(family.circuit.layout.of(elements)):
            netlist.temperature_k = temperature_k if shell.thermal else 0.0
            nodes = netlist.shell(shell, nodes)
        netlist.temperature_k = temperature_k
        self.sources: tuple[SourceConnection, ...] = family.wire_core(netlist, nodes)
        self.parts = netlist.parts
        self.unused = list(netlist.unused)

    def wiring(self, common: str) -> Nodes:
        """The pins as (port 1, port 2, ground), given which of a FET's terminals is grounded."""
        gate, drain, source = self.pins
        return {
            "source": (gate, drain, source),
            "gate": (source, drain, gate),
            "drain": (gate, source, drain),
        }[common]

    def noise_sources(self, *shapings: Filter) -> list[Part]:
        """Two white sources for each filter, mixed into the voltages that drive the source pair."""
        if not shapings:
            return []
        noise = PartList({}, T0)
        for count, (shaping, source) in enumerate(product(shapings, (0, 1)), 1):
            white = f"w{count}"
            noise.white(white)
            taps = [white, *(f"{white}_{k + 1}" for k in range(len(shaping.poles_hz)))]
            for tap, pole_hz in zip(taps[1:], shaping.poles_hz, strict=True):
                noise.add(f"G{tap}_in", f"0 {tap} {white} 0", 1)
                noise.conductance(f"G{tap}", f"{tap} 0", 1)
                noise.add(f"C{tap}", f"{tap} 0", 1 / (2 * np.pi * pole_hz))
            for tap, gains in zip(taps, shaping.gains[:, :, source], strict=True):
                for number, gain in enumerate(gains, 1):
                    noise.add(f"Gmix{number}_{tap}", f"0 mix{number} {tap} 0", gain)
        for number, connection in enumerate(self.sources, 1):
            mixed = f"mix{number} 0"
            noise.conductance(f"Gmix{number}", mixed, 1)
            noise.add(f"Gmix{number}_out", f"{connection.nodes} {mixed}", connection.gain)
        return noise.parts
