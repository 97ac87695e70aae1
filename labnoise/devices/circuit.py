"""What every family's equivalent circuit does: S-parameters, their derivatives, and noise."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np

from labnoise.devices.shells import Elements, Embedding, Layout, RankOne
from labnoise.twoport import ComplexArray, FloatArray, Mat2, NoisyTwoPort, forms
from labnoise.twoport.matrix import ZERO
from labnoise.twoport.noise import currents_to_chain


class TransistorCircuit(ABC):
    """An active core inside passive shells, solved at some frequencies.

    Values are SI. They may be columns (circuit, 1), which solves many circuits at once.
    Two correlated sources, the family's source pair, stand for the noise of the core. Like every
    correlation matrix here, theirs is divided by 4kT0.
    """

    layout: ClassVar[Layout]

    def __init__(self, elements: Elements, freq_hz: FloatArray) -> None:
        self.elements = elements
        self.freq_hz = freq_hz
        self.jw = 2j * np.pi * freq_hz
        self._embedding = Embedding(self._solve_core(), self.layout, elements, self.jw)
        self.y = self._embedding.y

    @abstractmethod
    def _solve_core(self) -> Mat2:
        """The core's Y matrix."""

    @abstractmethod
    def _core_derivatives(self) -> dict[str, RankOne]:
        """The change of the core's Y matrix with each of its elements."""

    @property
    @abstractmethod
    def sources_to_currents(self) -> Mat2:
        """Maps the source pair to the core's short-circuit noise currents."""

    def _core_thermal_noise(self, temperature_k: Any) -> Mat2:
        """The noise currents of any losses in the core that the source pair does not include."""
        return ZERO

    @property
    def s(self) -> Mat2:
        return self._embedding.s

    def jacobian(self, names: Sequence[str]) -> ComplexArray:
        """dS/d(element), shaped (..., name, 2, 2, frequency)."""
        return self._embedding.jacobian(names, self._core_derivatives())

    def noise_transfer(self, temperature_k: Any) -> tuple[Mat2, Mat2]:
        """(P, Ce) such that the transistor's chain correlation matrix is Ce + P C P^H.

        C is the correlation of the core's noise currents. Ce is the thermal noise of every other
        loss, at `temperature_k`.
        """
        core = self._core_thermal_noise(temperature_k)
        transfer, thermal = self._embedding.noise_at_terminals(core, temperature_k)
        to_chain = currents_to_chain(forms.y_to_a(self.y))
        return to_chain @ transfer, to_chain.congruence(thermal)

    def source_transfer(self, temperature_k: Any) -> tuple[Mat2, Mat2]:
        """As `noise_transfer`, with C the correlation of the source pair."""
        transfer, thermal = self.noise_transfer(temperature_k)
        return transfer @ self.sources_to_currents, thermal

    def noisy(self, c_sources: Mat2, temperature_k: Any) -> NoisyTwoPort:
        """The whole transistor, given the correlation of its source pair."""
        transfer, thermal = self.source_transfer(temperature_k)
        return NoisyTwoPort(forms.y_to_a(self.y), thermal + transfer.congruence(c_sources))
