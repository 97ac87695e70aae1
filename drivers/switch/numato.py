"""Numato USB relay boards, driving the coils of a coaxial switch. Not tried on real hardware."""

from __future__ import annotations

from labnoise.drivers.switch.base import BaseSwitch
from labnoise.drivers.transport.base import Framing

_RELAY_NAMES = "0123456789ABCDEFGHIJKLMNOPQRSTUV"  # on boards of up to 32
_MOST_RELAYS = 64  # that board takes two decimal digits


class Numato(BaseSwitch):
    """One relay at a time, as the small boards have no `writeall`. Reads coils, not contacts."""

    framing = Framing(write_end=b"\r", read_end=b">")
    channel_numbers = range(_MOST_RELAYS)

    def set_up(self) -> None:
        """A board ignores a relay number of the wrong form, so reading one shows which it takes."""
        super().set_up()
        highest = max(self.config.all_channels, default=0)
        self._two_digits = highest >= len(_RELAY_NAMES) or not self._ask(
            f"relay read {_RELAY_NAMES[highest]}", "on", "off", ""
        )

    def greet(self) -> str:
        reply = self.link.query_until("ver", r"^ver\s")
        return f"Numato relay board, firmware {reply.split()[-1]}"

    def drive(self, off: list[int], on: list[int]) -> None:
        for verb, relays in ("off", off), ("on", on):
            for relay in relays:
                self._ask(f"relay {verb} {self._number(relay)}", "")

    def read_channels(self) -> list[int]:
        return [
            relay
            for relay in self.config.all_channels
            if self._ask(f"relay read {self._number(relay)}", "on", "off") == "on"
        ]

    def _number(self, relay: int) -> str:
        self.link.connect()
        return f"{relay:02d}" if self._two_digits else _RELAY_NAMES[relay]

    def _ask(self, command: str, *answers: str) -> str:
        """The board echoes each command, which shows what the reply belongs to."""
        reply = self.link.query(command)
        answer = reply.removeprefix(command).strip()
        if not reply.startswith(command) or answer not in answers:
            raise self.link.garbled(reply)
        return answer
