"""The simulated transistor, whatever its kind."""

from __future__ import annotations

from labnoise.sim_instruments.physics.bipolar import BiasedBipolar, Bipolar
from labnoise.sim_instruments.physics.transistor import Biased, Transistor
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
