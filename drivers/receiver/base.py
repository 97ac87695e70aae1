"""What all noise receivers do alike."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from contextlib import suppress
from typing import ClassVar

from labnoise.drivers.base import Driver
from labnoise.drivers.config import ReceiverConfig
from labnoise.drivers.defaults import ReceiverDefaults
from labnoise.drivers.errors import OverloadError
from labnoise.drivers.roles import Receiver


class BaseReceiver(Driver[ReceiverConfig], ReceiverDefaults):
    """Band, ranges and timing. Subclasses take the readings, on the range named `held_range`."""

    role = "receiver"
    all_ranges: ClassVar[Sequence[str]] = ("auto",)  # most sensitive first
    lowest_hz: ClassVar[float] = 10e6
    highest_hz: ClassVar[float]
    step_hz: ClassVar[float] = 1.0
    most_averages: ClassVar[int] = 999
    average_time_s: ClassVar[float] = 0.1
    tuning_time_s = 0.03

    def prepare(self) -> None:
        self.reads_power = self.config.reading == "power"
        self.needs_power_check = self.reads_power and self.has_own_y_factor
        self.band_hz = (self.lowest_hz, self.config.max_hz or self.highest_hz)
        wanted = self.config.ranges or self.all_ranges
        for name in wanted:
            if name not in self.all_ranges:
                raise self.bad_table(f"has no range {name!r}: choose from {list(self.all_ranges)}")
        self.ranges = [name for name in self.all_ranges if name in wanted]
        self.held_range = self.ranges[0]
        self.check_arrangement()

    def check_arrangement(self) -> None:
        if self.config.test_set:
            raise self.bad_table("only an hp8970b drives a test set")
        if self.config.reading == "noise-figure":
            raise self.bad_table('reading = "noise-figure" is for the HP 8970: use "y-factor"')

    @abstractmethod
    def read_power_db(self, freq_hz: float, hot: bool, averages: int) -> float: ...

    def read_y_db(self, freq_hz: float, averages: int) -> float:
        hot_db = self.read_power_db(freq_hz, True, averages)
        return hot_db - self.read_power_db(freq_hz, False, averages)

    def set_noise_source(self, on: bool) -> bool:
        return False

    def tune(self, freq_hz: float) -> None:
        """By taking a reading, as some models switch their input only when they measure."""
        if self.band_edges_hz:
            with suppress(OverloadError):
                self.read_level_db(freq_hz, 1)

    def tunable(self, freq_hz: float) -> float:
        low, high = self.band_hz
        if not low * (1 - 1e-9) <= freq_hz <= high * (1 + 1e-9):
            raise self.bad_table(
                f"a {self.config.model} covers {low / 1e9:g} to {high / 1e9:g} GHz, not "
                f"{freq_hz / 1e9:g} GHz. Narrow the band, add a mixer or test set, or give max_hz"
            )
        return round(freq_hz / self.step_hz) * self.step_hz

    def usable_averages(self, averages: int) -> int:
        return min(max(averages, 1), self.most_averages)

    def reading_time_s(self, averages: int, retune: bool = True) -> float:
        return self.average_time_s * self.usable_averages(averages) + retune * self.tuning_time_s

    def hold_range(self, name: str) -> None:
        if name not in self.ranges:
            raise self.bad_table(f"has no range {name!r} in use: choose from {self.ranges}")
        self.held_range = name
        self.send_range()  # at once: a VNA may be about to measure the input's reflection

    def send_range(self) -> None:
        """Put the instrument on `held_range`. Readings must do so too, after a reconnection."""
        return

    def find_range(self, freq_hz: Sequence[float]) -> str:
        return most_sensitive_range(self, freq_hz)


def most_sensitive_range(receiver: Receiver, freq_hz: Sequence[float]) -> str:
    """Step down from the most sensitive range until no frequency overloads it."""
    candidates = list(receiver.ranges)
    receiver.hold_range(candidates[0])
    for one_hz in freq_hz:
        while not _takes(receiver, one_hz):
            if len(candidates) == 1:
                raise OverloadError(
                    receiver.name,
                    f"overloaded at {one_hz / 1e9:g} GHz even on range {candidates[0]}. Look for "
                    "an oscillation, or put an attenuator ahead of it and calibrate again",
                )
            del candidates[0]
            receiver.hold_range(candidates[0])
    return candidates[0]


def _takes(receiver: Receiver, freq_hz: float) -> bool:
    for _ in range(2):  # one burst of interference should not cost the night's sensitivity
        with suppress(OverloadError):
            if receiver.reads_power:
                receiver.read_power_db(freq_hz, True, 1)
            else:
                receiver.read_y_db(freq_hz, 1)
            return True
    return False
