"""What the switch offers at plane 1: the noise source and the loads, each at its temperature."""

from __future__ import annotations

import re
import zlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from labnoise.sim_instruments.physics.layout import NOISE_SOURCE, Layout
from labnoise.sim_instruments.physics.lines import Line, delayed, matched, mismatch
from labnoise.sim_instruments.physics.phases import Phases
from labnoise.sim_instruments.physics.waves import OnePort, TwoPort
from labnoise.sim_instruments.settings import LoadSettings, Settings
from labnoise.twoport import T0, Z0

_LEAD = Line(0.1, 0.4, 0.0, 0.0)  # between a load and plane 1, there and back
_SWITCH_REFLECTION = 0.015
_ENR_RIPPLE_HZ = 1.7e9  # its period, which a table in steps of 1 or 2 GHz cannot follow
_OFFSET_DELAY_S = 32e-12  # 12 ps longer than a resistor's lead
_RESISTOR = re.compile(r"r([1-9]\d*)")
_OFFSET = re.compile(r"(?:offset_)?(short|open)")
_STATES_OF_A_TUNER = 37  # for a name that the port map lacks


class Sources:
    def __init__(self, settings: Settings, layout: Layout) -> None:
        self._settings = settings
        self._layout = layout
        self._enr_ripple_db = settings.imperfections_in_effect.enr_ripple_db
        self._phases = Phases(settings.seed)
        names = [name for name in layout.states if name != NOISE_SOURCE]
        self._loads = {name: _usual_load(name, names) for name in names} | settings.loads

    def excess_k(self, freq_hz: Any) -> Any:
        """T0 ENR: what the diode adds to the temperature of the source's body."""
        enr_db = np.interp(freq_hz, self._layout.enr_freq_hz, self._layout.enr_db)
        enr_db += self._settings.enr_error_db
        enr_db += self._enr_ripple_db * self._phases.cycle("ENR", freq_hz / _ENR_RIPPLE_HZ)
        return T0 * 10 ** (enr_db / 10)

    def noise_source(self, on: bool, freq_hz: Any, body_k: float) -> OnePort:
        """Where its ENR applies."""
        gamma = self._phases.reflection(f"source {on}", 0.03 if on else 0.02, 70e-12, freq_hz)
        return OnePort.thermal(gamma, body_k + (self.excess_k(freq_hz) if on else 0.0))

    def load(self, name: str, freq_hz: Any, load_k: float, switch_k: float) -> OnePort:
        """At plane 1. The load's lead is as warm as the load."""
        load = self._loads.get(name) or _usual_load(name, [])
        gamma = load.gamma if load.ohm is None else (load.ohm - Z0) / (load.ohm + Z0)
        gamma = gamma * delayed(freq_hz, 2 * load.delay_s, np.radians(load.angle_deg))
        seen = OnePort.thermal(gamma * _LEAD.transmission(freq_hz), load_k)
        if load.switch_loss_db:
            contacts = matched(10 ** (-load.switch_loss_db / 20))
            seen = seen.through(TwoPort.passive(contacts, switch_k))
        step = self._phases.reflection(f"switch {name}", _SWITCH_REFLECTION, 30e-12, freq_hz)
        return seen.through(mismatch(step))


def _usual_load(name: str, names: Sequence[str]) -> LoadSettings:
    """`r10` is 10 ohm, and `short` an offset short. Other names are spread like a tuner's."""
    if match := _RESISTOR.fullmatch(name):
        return LoadSettings(ohm=float(match[1]))
    if match := _OFFSET.fullmatch(name):
        angle_deg = 180.0 if match[1] == "short" else 0.0
        return LoadSettings(gamma=1.0, angle_deg=angle_deg, delay_s=_OFFSET_DELAY_S)
    others = sorted(n for n in names if not (_RESISTOR.fullmatch(n) or _OFFSET.fullmatch(n)))
    count = len(others) or _STATES_OF_A_TUNER
    place = others.index(name) if others else zlib.crc32(name.encode())
    return LoadSettings(gamma=0.45 if place % 2 else 0.7, angle_deg=360 * (place % count) / count)
