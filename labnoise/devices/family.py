"""The protocol of a device family: all that the rest of labnoise knows about transistors.

To add a family, subclass `Family`, `TransistorCircuit` and `NoiseSources` in a folder of its own,
and list it in `labnoise.devices.FAMILIES`.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Mapping
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from labnoise.devices.circuit import TransistorCircuit
from labnoise.devices.drawing import NetlistBuilder, Schematic, SourceConnection
from labnoise.devices.groups import ElementGroup, Priors, Values
from labnoise.devices.noise_sources import NoiseSources
from labnoise.devices.parasitics import Parasitics
from labnoise.devices.shells import Elements
from labnoise.errors import InputError
from labnoise.measurement import Bias
from labnoise.numerics.parameters import Prior
from labnoise.results import Plot
from labnoise.twoport import FloatArray, Mat2


class Family(ABC):
    """A kind of transistor. Port 1 is its input terminal and port 2 its output terminal."""

    name: ClassVar[str]  # for options and JSON
    label: ClassVar[str]  # for sentences
    terminals: ClassVar[tuple[str, str, str]]  # input, output, common

    circuit: ClassVar[type[TransistorCircuit]]  # called with (elements, freq_hz)
    sources: ClassVar[type[NoiseSources]]
    schematic: ClassVar[Schematic]

    parasitics: ClassVar[Parasitics]
    intrinsic: ClassVar[tuple[str, ...]]  # with the plain parasitics, these are always fitted
    groups: ClassVar[Mapping[str, ElementGroup]]
    positive: ClassVar[tuple[str, ...]]  # elements without which there is no transistor
    seen_at_low_frequency: ClassVar[tuple[str, ...]] = ()  # elements that a high band hides
    seen_at_high_frequency: ClassVar[tuple[str, ...]]  # and those that a low band hides
    better_data: ClassVar[str]  # what would determine the elements that a fit leaves open

    def __reduce__(self) -> str:
        """Each family is one object, named in capitals in its module, in every process."""
        return self.name.upper()

    # What each family defines.

    @abstractmethod
    def resembles(self, s: Mat2, freq_hz: FloatArray) -> bool:
        """Whether these S-parameters show this family's marks, without any fit."""

    @abstractmethod
    def priors(
        self, s: Mat2, freq_hz: FloatArray, bias: Bias, temperature_k: float
    ) -> dict[str, Prior]:
        """A weak prior and bounds for every element, scaled to the device that gave `s`."""

    @abstractmethod
    def intrinsic_curves(
        self, s: Mat2, freq_hz: FloatArray, around: Elements
    ) -> dict[str, FloatArray]:
        """Intrinsic elements at each frequency by direct formulas, inside the other elements.

        They are flat where the circuit is right.
        """

    @abstractmethod
    def remarks(self, elements: Values) -> list[str]:
        """Warnings about fitted values that suggest a device of another family."""

    @abstractmethod
    def describe_noise(
        self, circuit: TransistorCircuit, c_sources: Mat2, elements_u: Values
    ) -> tuple[dict[str, Any], tuple[Plot, ...]]:
        """The source pair's correlation in the family's usual terms: JSON details, and plots."""

    @abstractmethod
    def wire_core(
        self, netlist: NetlistBuilder, nodes: tuple[str, str, str]
    ) -> tuple[SourceConnection, SourceConnection]:
        """Put the core between its (input, output, common) nodes. Returns its source pair."""

    # What follows from that.

    @cached_property
    def plain(self) -> tuple[str, ...]:
        return self.parasitics.plain + self.intrinsic

    @cached_property
    def elements(self) -> tuple[str, ...]:
        """Every element, in the order in which results list them."""
        return self.plain + self.members(self.groups)

    @cached_property
    def fixed_groups(self) -> tuple[str, ...]:
        """The groups that do not change with bias."""
        return tuple(name for name, group in self.groups.items() if not group.bias_dependent)

    @cached_property
    def fixed_elements(self) -> tuple[str, ...]:
        return self.parasitics.plain + self.members(self.fixed_groups)

    def members(self, groups: Iterable[str]) -> tuple[str, ...]:
        return tuple(name for group in groups for name in self.groups[group].elements)

    def groups_of(self, names: Iterable[str]) -> tuple[str, ...]:
        """The optional groups that have a member among `names`."""
        present = set(names)
        groups = self.groups.values()
        return tuple(group.name for group in groups if not present.isdisjoint(group.elements))

    @cached_property
    def words(self) -> dict[str, tuple[str, ...]]:
        """The elements that a user means by the name of each element or group."""
        meanings: dict[str, tuple[str, ...]] = {name: (name,) for name in self.elements}
        for group in self.groups.values():
            meanings[group.name] = group.elements
            if group.inseparable:
                meanings |= dict.fromkeys(group.elements, group.elements)
        return meanings

    def trial_parasitics(
        self, priors: Priors, names: Collection[str], count: int
    ) -> dict[str, FloatArray]:
        """Columns (count, 1) of the elements that the direct formulas need to be given."""
        return self.parasitics.trials(priors, names, count)

    def starting_values(self, s: Mat2, freq_hz: FloatArray, around: Elements) -> dict[str, Any]:
        """The median of each of `intrinsic_curves`, over the part of the band that shows it."""
        values = {}
        for name, curve in self.intrinsic_curves(s, freq_hz, around).items():
            if name in self.seen_at_high_frequency:
                curve = curve[..., len(freq_hz) // 2 :]
            elif name in self.seen_at_low_frequency:
                curve = curve[..., : 1 + len(freq_hz) // 5]
            values[name] = np.sort(curve)[..., curve.shape[-1] // 2, None]
        return values

    def noise_sources(
        self,
        circuit: TransistorCircuit,
        band_hz: tuple[float, float],
        temperature_k: float,
        bias: Bias,
    ) -> NoiseSources:
        """The noise sources of a fitted circuit, in units of its transconductance."""
        return self.sources(circuit, band_hz, temperature_k, bias, circuit.elements["gm"])

    def require_fet(self, user: str) -> None:
        """Refuse, for any other family, a method or option that has a meaning only for a FET."""
        if self.name != "fet":
            raise InputError(
                f"{user} applies only to a FET, and this device is a {self.label}. Use the "
                "output-power, f50 or lane method with the default model. If the device is a "
                "FET, say so with --family fet."
            )
