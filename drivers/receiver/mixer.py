"""A receiver behind a mixer whose LO we set."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from labnoise.drivers.config import LoConfig
from labnoise.drivers.receiver.base import most_sensitive_range
from labnoise.drivers.receiver.wrapper import ReceiverWrapper
from labnoise.drivers.roles import LocalOscillator, Receiver
from labnoise.errors import InputError
from labnoise.notices import drivers as notices

_HIGHEST_HZ = 50e9  # unless max_hz says otherwise; the LO refuses what it cannot reach


class MixerReceiver(ReceiverWrapper):
    """The receiver stays at the IF, in its direct mode; frequencies are those at plane 4."""

    def __init__(
        self, receiver: Receiver, lo: LocalOscillator, config: LoConfig, max_hz: float | None
    ) -> None:
        super().__init__(receiver)
        self._lo = lo
        self._if_hz = receiver.tunable(config.if_hz)
        self._offset_hz = {"lower": 1, "double": 0, "upper": -1}[config.sideband] * self._if_hz
        self._tuned_hz: float | None = None
        self.band_hz = (2 * self._if_hz, max_hz or _HIGHEST_HZ)
        self.band_edges_hz = ()
        self._sideband = f"{config.sideband} sideband, IF {self._if_hz / 1e6:g} MHz"
        if config.sideband == "double":
            self.warnings.append(
                notices.DOUBLE_SIDEBAND(
                    f"Double sideband: each reading is the mean of two frequencies "
                    f"{2 * self._if_hz / 1e6:g} MHz apart, over which the loads' phase turns. "
                    "Keep the IF low and the cables short, or filter one sideband."
                )
            )

    def identify(self) -> str:
        return f"{self._receiver.identify()}, behind a mixer ({self._sideband})"

    def self_test(self) -> list[str]:
        image = ["the image must be filtered ahead of the mixer"] if self._offset_hz else []
        return [*self._receiver.self_test(), *image]

    def reconnect(self) -> None:
        self._tuned_hz = None
        self._receiver.reconnect()

    def close(self) -> None:
        self._tuned_hz = None
        self._receiver.close()

    def tunable(self, freq_hz: float) -> float:
        low, high = self.band_hz
        if not low <= freq_hz <= high:
            raise InputError(
                f"[{self.name}] with its mixer covers {low / 1e9:g} to {high / 1e9:g} GHz, "
                f"not {freq_hz / 1e9:g} GHz"
            )
        return float(round(freq_hz))

    def tune(self, freq_hz: float) -> None:
        with self._tuned_to(freq_hz):
            self._receiver.tune(self._if_hz)

    def expect(self, freq_hz: Sequence[float]) -> None:
        """The receiver stays at the IF."""

    def fine_tune(self, freq_hz: Sequence[float]) -> None:
        """A receiver that stays at the IF has no filter to track."""

    def reading_time_s(self, averages: int, retune: bool = True) -> float:
        return self._receiver.reading_time_s(averages, False) + retune * self._lo.tuning_time_s

    def find_range(self, freq_hz: Sequence[float]) -> str:
        return most_sensitive_range(self, freq_hz)

    def read_level_db(self, freq_hz: float, averages: int) -> float:
        with self._tuned_to(freq_hz):
            return self._receiver.read_level_db(self._if_hz, averages)

    def read_power_db(self, freq_hz: float, hot: bool, averages: int) -> float:
        with self._tuned_to(freq_hz):
            return self._receiver.read_power_db(self._if_hz, hot, averages)

    def read_y_db(self, freq_hz: float, averages: int) -> float:
        with self._tuned_to(freq_hz):
            return self._receiver.read_y_db(self._if_hz, averages)

    @contextmanager
    def _tuned_to(self, freq_hz: float) -> Iterator[None]:
        """A reading counts only if the LO is still there when it ends."""
        lo_hz = self.tunable(freq_hz) + self._offset_hz
        is_there = lo_hz == self._tuned_hz
        self._tuned_hz = None
        if not is_there:
            self._lo.tune(lo_hz)
        yield
        self._lo.confirm(lo_hz)
        self._tuned_hz = lo_hz
