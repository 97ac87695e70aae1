"""Field-effect transistors: MESFETs, HEMTs and MOSFETs."""

from __future__ import annotations

from typing import Any

from labnoise.devices.circuit import TransistorCircuit
from labnoise.devices.family import Family
from labnoise.devices.fet import description, drawing, elements, priors
from labnoise.devices.fet.circuit import Circuit
from labnoise.devices.fet.intrinsic import intrinsic_curves
from labnoise.devices.fet.noise_sources import FetNoise
from labnoise.devices.groups import Values
from labnoise.measurement import Bias
from labnoise.notices.circuit import FAMILY_UNSURE, INPUT_CONDUCTS
from labnoise.numerics.parameters import Prior
from labnoise.results import Plot
from labnoise.twoport import FloatArray, Mat2

MOST_LEAKAGE = 2e-3  # Ggs over gm: a current gain under 500 is a bipolar transistor's
MOST_VOLTAGE_GAIN = 120.0  # gm Rds: twice the most in vendors' files of microwave FETs


class Fet(Family):
    name = "fet"
    label = "FET"
    terminals = ("gate", "drain", "source")

    circuit = Circuit
    sources = FetNoise
    schematic = drawing.SCHEMATIC

    parasitics = elements.PARASITICS
    intrinsic = elements.INTRINSIC
    groups = elements.GROUPS
    positive = ("Cgs", "gm", "Rds")
    seen_at_high_frequency = ("Ri", "tau")
    better_data = "Cold-FET data or a wider band"

    intrinsic_curves = staticmethod(intrinsic_curves)
    wire_core = staticmethod(drawing.wire_core)

    def resembles(self, s: Mat2, freq_hz: FloatArray) -> bool:
        """Whatever resembles no other family is tried as a FET."""
        return True

    def priors(
        self, s: Mat2, freq_hz: FloatArray, bias: Bias, temperature_k: float
    ) -> dict[str, Prior]:
        return priors.priors(s, freq_hz)

    def remarks(self, elements: Values) -> list[str]:
        voltage_gain = elements["gm"] * elements["Rds"]
        if voltage_gain > MOST_VOLTAGE_GAIN:
            text = (
                f"The device was fitted as a FET, but gm Rds is {voltage_gain:.0f}, which is more "
                "like a bipolar transistor. If it is one, use --family bipolar."
            )
            return [FAMILY_UNSURE(text)]
        if elements.get("Ggs", 0.0) > MOST_LEAKAGE * elements["gm"] > 0:
            text = (
                f"The input conducts ({1 / elements['Ggs']:.3g} ohm), as that of a bipolar "
                "transistor, an amplifier or a very leaky FET does. A FET's elements and noise "
                "models may not apply."
            )
            return [INPUT_CONDUCTS(text)]
        return []

    def describe_noise(
        self, circuit: TransistorCircuit, c_sources: Mat2, elements_u: Values
    ) -> tuple[dict[str, Any], tuple[Plot, ...]]:
        assert isinstance(circuit, Circuit)
        return description.describe_noise(circuit, c_sources, elements_u)


FET = Fet()
