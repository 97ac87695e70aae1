"""A receiver with something added to it, such as a mixer."""

from __future__ import annotations

from collections.abc import Sequence

from labnoise.drivers.roles import Receiver


class ReceiverWrapper:
    """Passes everything on to the receiver inside. A subclass overrides what it changes."""

    by_hand = False

    def __init__(self, receiver: Receiver) -> None:
        self._receiver = receiver
        self.name = receiver.name
        self.warnings = list(receiver.warnings)
        self.reads_power = receiver.reads_power
        self.has_own_y_factor = receiver.has_own_y_factor
        self.needs_power_check = receiver.needs_power_check
        self.ranges = receiver.ranges
        self.band_hz = receiver.band_hz
        self.band_edges_hz = receiver.band_edges_hz

    @property
    def held_range(self) -> str:
        return self._receiver.held_range

    def identify(self) -> str:
        return self._receiver.identify()

    def self_test(self) -> list[str]:
        return self._receiver.self_test()

    def reconnect(self) -> None:
        self._receiver.reconnect()

    def close(self) -> None:
        self._receiver.close()

    def tunable(self, freq_hz: float) -> float:
        return self._receiver.tunable(freq_hz)

    def tune(self, freq_hz: float) -> None:
        self._receiver.tune(freq_hz)

    def expect(self, freq_hz: Sequence[float]) -> None:
        self._receiver.expect(freq_hz)

    def fine_tune(self, freq_hz: Sequence[float]) -> None:
        self._receiver.fine_tune(freq_hz)

    def usable_averages(self, averages: int) -> int:
        return self._receiver.usable_averages(averages)

    def reading_time_s(self, averages: int, retune: bool = True) -> float:
        return self._receiver.reading_time_s(averages, retune)

    def hold_range(self, name: str) -> None:
        self._receiver.hold_range(name)

    def set_noise_source(self, on: bool) -> bool:
        return self._receiver.set_noise_source(on)

    def read_level_db(self, freq_hz: float, averages: int) -> float:
        return self._receiver.read_level_db(freq_hz, averages)
