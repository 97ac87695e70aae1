"""The simulated transistor, whatever its kind."""

from __future__ import annotations

from typing import Any

from labnoise.sim_instruments.physics.bipolar import BiasedBipolar, Bipolar
from labnoise.sim_instruments.physics.played import PlayedTransistor
from labnoise.sim_instruments.physics.transistor import Biased, Transistor
from labnoise.sim_instruments.physics.waves import TwoPort
from labnoise.sim_instruments.settings import DeviceSettings

Device = Transistor | Bipolar
BiasedDevice = Biased | BiasedBipolar


def device_of(settings: DeviceSettings, ambient_k: float, wear: float = 0.0) -> Device:
    kind = Bipolar if settings.kind == "npn" else Transistor
    return kind(settings, ambient_k, wear)


def at_bias(device: Device, vgs_v: float, vds_v: float, drain_open: bool = False) -> BiasedDevice:
    """For a bipolar transistor the voltages are Vbe and Vce."""
    if isinstance(device, Bipolar):
        return BiasedBipolar(device, vgs_v, vds_v)
    return Biased(device, vgs_v, vds_v, drain_open)


def microwaves_of(biased: BiasedDevice, played: PlayedTransistor | None, freq_hz: Any) -> TwoPort:
    """At the mounting planes. A `played` transistor stands in for one that conducts."""
    output_v = biased.vce_v if isinstance(biased, BiasedBipolar) else biased.vds_v
    if played is not None and played.applies(output_v, biased.ids_a):
        return played.two_port(freq_hz)
    return biased.two_port(freq_hz)
