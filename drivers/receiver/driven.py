"""A receiver whose noise source is switched by another instrument."""

from __future__ import annotations

from collections.abc import Sequence

from labnoise.drivers.receiver.base import most_sensitive_range
from labnoise.drivers.receiver.wrapper import ReceiverWrapper
from labnoise.drivers.roles import NoiseSourceDrive, Receiver
from labnoise.notices import drivers as notices


class DrivenReceiver(ReceiverWrapper):
    """The receiver only reads levels. Its own drive, if it has one, is not used."""

    def __init__(self, receiver: Receiver, drive: NoiseSourceDrive) -> None:
        super().__init__(receiver)
        self._drive = drive
        self.has_own_y_factor = False
        self.needs_power_check = True  # it shows that the drive reaches the source
        if receiver.has_own_y_factor:
            self.warnings.append(
                notices.POWER_MODE_UNCHECKED(
                    "With [noise_source], the meter cannot measure a Y factor of its own, so its "
                    "power mode cannot be checked. Run 'labnoise verify' before you trust it."
                )
            )

    def close(self) -> None:
        self._drive.close()
        super().close()

    def find_range(self, freq_hz: Sequence[float]) -> str:
        return most_sensitive_range(self, freq_hz)

    def fine_tune(self, freq_hz: Sequence[float]) -> None:
        self._drive.set(True)
        self._receiver.fine_tune(freq_hz)

    def reading_time_s(self, averages: int, retune: bool = True) -> float:
        """A second reading at one frequency is the hot one: the drive goes on, and off again."""
        drive_steps = 1 if retune else 3
        own_s = self._receiver.reading_time_s(averages, retune)
        return own_s + drive_steps * self._drive.confirming_time_s

    def set_noise_source(self, on: bool) -> bool:
        self._drive.set(on)
        return True

    def read_power_db(self, freq_hz: float, hot: bool, averages: int) -> float:
        self._drive.set(hot)
        level_db = self._receiver.read_level_db(freq_hz, averages)
        self._drive.confirm(hot)
        return level_db

    def read_y_db(self, freq_hz: float, averages: int) -> float:
        hot_db = self.read_power_db(freq_hz, True, averages)
        return hot_db - self.read_power_db(freq_hz, False, averages)
