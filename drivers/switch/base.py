"""What all switch drivers do alike."""

from __future__ import annotations

from abc import abstractmethod
from typing import ClassVar

from labnoise.drivers.base import Driver
from labnoise.drivers.config import SwitchConfig


class BaseSwitch(Driver[SwitchConfig]):
    """Touches only the channels in its own port map, so two switches can share one box."""

    role = "switch"
    channel_numbers: ClassVar[range]
    banks: ClassVar[int] = 1

    def prepare(self) -> None:
        self.positions = list(self.config.ports)
        self.switching_time_s = self.config.settle_s + 0.02
        self._selected: str | None = None
        numbers = self.channel_numbers
        for channel in self.config.all_channels:
            if channel not in numbers:
                raise self.bad_table(f"ports run from {numbers[0]} to {numbers[-1]}, not {channel}")
        if self.config.bank > self.banks:
            raise self.bad_table(f"a {self.config.model} has only bank 1")

    @abstractmethod
    def drive(self, off: list[int], on: list[int]) -> None:
        """Release the channels in `off` first, or two paths could be closed at once."""

    def read_channels(self) -> list[int] | None:
        """Those of our channels that are on, in order; None if the model cannot say."""
        return None

    def select(self, position: str) -> None:
        if position not in self.positions:
            raise self.bad_table(f"ports has no {position!r}, only {', '.join(self.positions)}")
        on = self.config.channels(position)
        self._selected = None
        with self.link.exchange():
            self.drive([channel for channel in self.config.all_channels if channel not in on], on)
            self.clock.sleep(self.config.settle_s)
            found = self.read_channels()
        if found not in (None, on):
            raise self.link.fault(f"{position} needs {on} on, but it reads back {found}")
        self._selected = position

    def position(self) -> str | None:
        found = self.read_channels()
        if found is None:
            return self._selected
        return next((name for name in self.positions if self.config.channels(name) == found), None)

    def set_up(self) -> None:
        self._selected = None

    def self_test(self) -> list[str]:
        super().self_test()
        if self.read_channels() is None:
            return ["cannot be read back; `labnoise calibrate` shows whether the loads change"]
        return [f"at {self.position() or 'none of its positions'}"]
