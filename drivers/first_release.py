"""What the base classes of labnoise 0.1 sent, for replaying the transcripts that it recorded.

A lab's driver supplies the commands, and its base class decides their order. Today's base classes
ask more of an instrument than such a transcript can answer. These never reach an instrument.
"""

from __future__ import annotations

from typing import Any

from labnoise.drivers.base import Driver
from labnoise.drivers.oscillators import ScpiOscillator
from labnoise.drivers.roles import Source
from labnoise.drivers.supply.base import BaseSupply
from labnoise.drivers.vna.base import BaseVna, Settings
from labnoise.drivers.vna.scpi import ScpiVna


class _Supply(BaseSupply):
    def _take_control(self, afresh: bool = False) -> None:
        """The last user's settings were left as they were."""

    def _prepare_source(self, source: Source, compliance: float) -> None:
        now = self._state_for_sourcing(source)
        self.write_compliance(source, compliance)
        if source != now.source:
            self.write_level(source, 0.0)
        if source != now.source or not now.on:
            self.write_source(source)


class _Vna(BaseVna):
    def _confirm_port_powers(self) -> None:
        """Only the channel's power was read."""


class _ScpiVna(ScpiVna):
    def apply(self, settings: Settings) -> float:
        self.send(f"SOUR1:POW {settings.power_dbm:g}")
        self.define_traces()
        self.send(
            "SENS1:SWE:TYPE LIN",
            *self._sweep_commands(settings),
            self.data_format,
            "FORM:BORD SWAP",
            "OUTP OFF",
        )
        return self.read_sweep_time_s()


class _ScpiOscillator(ScpiOscillator):
    def set_up(self) -> None:
        """Nothing was sent."""

    def set_output(self, freq_hz: float) -> None:
        self.send(f"FREQ {freq_hz:.0f} Hz", f"POW {self.config.power_dbm:g} dBm", "OUTP ON")


_EARLIER = {BaseSupply: _Supply, ScpiVna: _ScpiVna, BaseVna: _Vna, ScpiOscillator: _ScpiOscillator}


def on_first_release_bases(kind: type[Driver[Any]]) -> type[Driver[Any]]:
    """The same driver, with the earlier methods between its own and its base class's."""
    bases = [earlier for base, earlier in _EARLIER.items() if base in kind.__mro__[1:]]
    return type(kind.__name__, (kind, *bases), {})
