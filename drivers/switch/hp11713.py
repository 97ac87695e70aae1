"""HP 11713A and Keysight 11713B and C switch drivers. Not tried on real hardware.

Channels 1 to 8 are connectors X and Y, 9 is S9 and 10 is S0. An 11713C's supply voltage is left
as set at its panel, because a wrong one can burn a coil.
"""

from __future__ import annotations

from labnoise.drivers.base import ScpiDriver
from labnoise.drivers.config import SwitchConfig
from labnoise.drivers.switch.base import BaseSwitch


class Hp11713A(BaseSwitch):
    """Only listens, so every change sets every channel in use."""

    channel_numbers = range(1, 11)

    def greet(self) -> str:
        self.link.wait_until_sent()
        return "HP 11713A (this model only listens, so its presence is not confirmed)"

    def drive(self, off: list[int], on: list[int]) -> None:
        for letter, channels in ("B", off), ("A", on):
            if channels:
                self.link.write(letter + "".join(str(channel % 10) for channel in channels))
        self.link.wait_until_sent()


class Keysight11713B(BaseSwitch, ScpiDriver[SwitchConfig]):
    """Reads back its drive, not the contacts."""

    identity_pattern = "11713"
    channel_numbers = range(1, 11)

    def drive(self, off: list[int], on: list[int]) -> None:
        steps = ("OPEN", off), ("CLOS", on)
        self.send(*(f"ROUT:{verb} {self._list(channels)}" for verb, channels in steps if channels))

    def read_channels(self) -> list[int]:
        channels = self.config.all_channels
        return [n for n in channels if self.link.query_flag(f"ROUT:CLOS? {self._list([n])}")]

    def _list(self, channels: list[int]) -> str:
        return f"(@{','.join(str(100 * self.config.bank + channel) for channel in channels)})"


class Keysight11713C(Keysight11713B):
    banks = 2

    def set_up(self) -> None:
        """With its supply off it would still read back every channel as it was told."""
        super().set_up()
        if self.link.query(f"CONF:BANK{self.config.bank}?").upper() == "OFF":
            raise self.refusal(
                f"the supply of bank {self.config.bank} is off. At its panel, choose the voltage "
                "that the switch needs"
            )
