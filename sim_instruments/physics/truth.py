"""What a perfect measurement of the simulated transistor would give."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from labnoise.sim_instruments.physics.devices import at_bias, device_of, microwaves_of
from labnoise.sim_instruments.physics.played import PlayedTransistor
from labnoise.sim_instruments.settings import Settings
from labnoise.twoport import FloatArray, NoiseParams, SParams


@dataclass(frozen=True, eq=False)
class Truth:
    """At the mounting planes. `sources` holds Tg, Td and rho, or P, R and C, or currents."""

    elements: dict[str, float]
    sources: dict[str, float]
    sparams: SParams
    noise: NoiseParams
    ids_a: float


def truth(
    settings: Settings,
    vgs_v: float,
    vds_v: float,
    freq_hz: FloatArray,
    played: PlayedTransistor | None = None,
) -> Truth:
    """Of the undamaged device, at the mean ambient temperature. A `played` one has no circuit."""
    freq_hz = np.asarray(freq_hz, float)
    biased = at_bias(device_of(settings.device, settings.ambient_k), vgs_v, vds_v)
    port = microwaves_of(biased, played, freq_hz)
    sparams = SParams(freq_hz, port.s.array(), "The simulated device")
    noise = port.noise_params(freq_hz)
    if played is not None:
        return Truth({}, {}, sparams, noise, biased.ids_a)
    return Truth(biased.elements, biased.noise, sparams, noise, biased.ids_a)
