"""Mini-Circuits RC-series mechanical SP4T, on its Telnet port. Not tried on real hardware."""

from __future__ import annotations

from labnoise.drivers.switch.base import BaseSwitch
from labnoise.drivers.transport.base import Framing


class MiniCircuitsSp4t(BaseSwitch):
    """Every command is answered. One number holds both switches, four bits each."""

    framing = Framing(write_end=b"\r\n")
    identity_pattern = "SP4T"
    channel_numbers = range(1, 5)
    banks = 2

    def prepare(self) -> None:
        super().prepare()
        self._shift = 4 * (self.config.bank - 1)
        if any(len(self.config.channels(name)) > 1 for name in self.positions):
            raise self.bad_table("an SP4T connects one port at a time")

    def greet(self) -> str:
        model = self.link.query_until("MN?", "MN=").partition("MN=")[2]  # after a greeting
        return f"Mini-Circuits,{model},{self.link.query('SN?').removeprefix('SN=')}"

    def drive(self, off: list[int], on: list[int]) -> None:
        other_switch = self._read_state() & ~(0xF << self._shift)
        state = other_switch | sum(1 << (port - 1 + self._shift) for port in on)
        if (answer := self.link.query_number(f"SETP={state}")) != 1:
            raise self.link.fault(f"SETP={state} failed with status {answer:g}")

    def read_channels(self) -> list[int]:
        state = self._read_state() >> self._shift
        return [port for port in self.channel_numbers if state >> (port - 1) & 1]

    def _read_state(self) -> int:
        return round(self.link.query_number("SWPORT?"))
