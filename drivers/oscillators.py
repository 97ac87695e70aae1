"""Local oscillators: SCPI generators, and the HP 8340 and 8350. Not tried on real hardware."""

from __future__ import annotations

from abc import abstractmethod
from typing import ClassVar

from labnoise.drivers.base import Driver, ScpiDriver
from labnoise.drivers.config import LoConfig


class BaseOscillator(Driver[LoConfig]):
    tolerance_hz: ClassVar[float] = 1e3

    def prepare(self) -> None:
        self.tuning_time_s = self.config.settle_s + 0.02

    @abstractmethod
    def set_output(self, freq_hz: float) -> None:
        """Set the frequency and the level, with RF on."""

    @abstractmethod
    def read_frequency_hz(self) -> float: ...

    def tune(self, freq_hz: float) -> None:
        self.set_output(freq_hz)
        if not self._is_at(freq_hz):
            raise self.complaint(f"it did not go to {freq_hz / 1e9:.7g} GHz. Is that in its range?")
        self.clock.sleep(self.config.settle_s)

    def confirm(self, freq_hz: float) -> None:
        if not self._is_at(freq_hz):
            raise self.link.fault(f"it has left {freq_hz / 1e9:.7g} GHz")

    def _is_at(self, freq_hz: float) -> bool:
        """The older models answer with six digits."""
        return abs(self.read_frequency_hz() - freq_hz) <= max(self.tolerance_hz, 1e-5 * freq_hz)


class ScpiOscillator(BaseOscillator, ScpiDriver[LoConfig]):
    def set_output(self, freq_hz: float) -> None:
        self.send(f"FREQ {freq_hz:.0f} Hz", f"POW {self.config.power_dbm:g} dBm", "OUTP ON")

    def read_frequency_hz(self) -> float:
        return self.link.query_number("FREQ?")

    def hand_back(self) -> None:
        self.send("OUTP OFF")


class Hp8340(BaseOscillator):
    identity_pattern = "834[01]|836"

    def greet(self) -> str:
        return self.link.query("OI")

    def set_output(self, freq_hz: float) -> None:
        self.link.write(f"CW {freq_hz / 1e9:.9f} GZ PL {self.config.power_dbm:g} DM RF1")

    def read_frequency_hz(self) -> float:
        return self.link.query_number("OPCW")

    def hand_back(self) -> None:
        self.link.write("RF0")
        self.link.wait_until_sent()


class Hp8350(Hp8340):
    identity_pattern = "8350"
    tolerance_hz = 1e6

    def prepare(self) -> None:
        super().prepare()
        self.warnings.append(
            "The HP 8350 is not synthesized: each frequency may be several MHz off, which "
            "matters with long cables between the loads and the transistor."
        )
