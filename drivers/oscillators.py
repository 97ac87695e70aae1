"""Local oscillators: SCPI generators, and the HP 8340 and 8350. Not tried on real hardware."""

from __future__ import annotations

import re
from abc import abstractmethod
from typing import ClassVar

from labnoise.drivers.base import Driver, ScpiDriver
from labnoise.drivers.config import LoConfig
from labnoise.notices import drivers as notices

_LEVEL_SLACK_DB = 0.2  # two steps of the coarsest model


class BaseOscillator(Driver[LoConfig]):
    role = "lo"
    tolerance_hz: ClassVar[float] = 1e3

    def prepare(self) -> None:
        self.tuning_time_s = self.config.settle_s + 0.02

    @abstractmethod
    def set_output(self, freq_hz: float) -> None:
        """Set the frequency and the level, with RF on."""

    @abstractmethod
    def read_frequency_hz(self) -> float: ...

    def read_power_dbm(self) -> float | None:
        """None if the model cannot say."""
        return None

    def tune(self, freq_hz: float) -> None:
        self.set_output(freq_hz)
        if not self._is_at(freq_hz):
            raise self.complaint(f"it did not go to {freq_hz / 1e9:.7g} GHz. Is that in its range?")
        power_dbm = self.read_power_dbm()
        if power_dbm is not None and abs(power_dbm - self.config.power_dbm) > _LEVEL_SLACK_DB:
            raise self.complaint(
                f"its level is {power_dbm:g} dBm, not the {self.config.power_dbm:g} of power_dbm. "
                "Is that in its range?"
            )
        self.clock.sleep(self.config.settle_s)

    def confirm(self, freq_hz: float) -> None:
        if not self._is_at(freq_hz):
            raise self.link.fault(f"it has left {freq_hz / 1e9:.7g} GHz")

    def _is_at(self, freq_hz: float) -> bool:
        """The older models answer with six digits."""
        return abs(self.read_frequency_hz() - freq_hz) <= max(self.tolerance_hz, 1e-5 * freq_hz)


class ScpiOscillator(BaseOscillator, ScpiDriver[LoConfig]):
    _switch = "OUTP"  # the header that turns RF on and off
    _can_sweep = False

    def set_up(self) -> None:
        """`FREQ` does not leave a sweep, and reads back well during one."""
        is_8360 = re.search(r",\s*(HP)?836\d\d", self.identify())
        self._switch = "POW:STAT" if is_8360 else "OUTP"
        self._can_sweep = self.send_optional("FREQ:MODE CW")
        self.send_optional(
            "POW:MODE FIX",
            "UNIT:POW DBM",
            "FREQ:MULT 1",  # this and the offsets change what a number means
            "FREQ:OFFS 0",
            "POW:OFFS 0",
            "AM:STAT OFF",
            "FM:STAT OFF",
            "PULM:STAT OFF",
            *([] if is_8360 else ["OUTP:MOD OFF"]),
        )

    def set_output(self, freq_hz: float) -> None:
        with self.link.exchange():
            self.send(f"FREQ {freq_hz:.0f} Hz", f"POW {self.config.power_dbm:g} dBm")
            self.send(f"{self._switch} ON")

    def read_power_dbm(self) -> float | None:
        """A subclass that sets the level in its own way must read it in its own way."""
        is_ours = type(self).set_output is ScpiOscillator.set_output
        return self.link.query_number("POW?") if is_ours else None

    def read_frequency_hz(self) -> float:
        with self.link.exchange():
            if self._can_sweep and not re.match("CW|FIX", mode := self.link.query("FREQ:MODE?")):
                raise self.link.fault(f"its frequency mode is {mode!r}, not CW")
            return self.link.query_number("FREQ?")

    def hand_back(self) -> None:
        with self.link.exchange():
            self.send(f"{self._switch} OFF")


class Hp8340(BaseOscillator):
    identity_pattern = "834[01]|836"
    level_unit = "DB"
    steady_codes = "AM0 FM0 PM0 PS0 SL0 A1"  # no modulation, power sweep or slope; own levelling

    def greet(self) -> str:
        return self.link.query("OI")

    def set_up(self) -> None:
        self.link.write(self.steady_codes)

    def read_power_dbm(self) -> float | None:
        is_ours = type(self).set_output is Hp8340.set_output
        return self.link.query_number("OPPL") if is_ours else None

    def set_output(self, freq_hz: float) -> None:
        level = f"PL {self.config.power_dbm:g} {self.level_unit}"
        self.link.write(f"CW {freq_hz / 1e9:.9f} GZ {level} RF1")

    def read_frequency_hz(self) -> float:
        return self.link.query_number("OPCW")

    def hand_back(self) -> None:
        self.link.write("RF0")
        self.link.wait_until_sent()


class Hp8350(Hp8340):
    identity_pattern = "8350"
    tolerance_hz = 1e6
    level_unit = "DM"
    steady_codes = "MD0 PS0 SL0 A1"

    def prepare(self) -> None:
        super().prepare()
        self.warnings.append(
            notices.LO_NOT_SYNTHESIZED(
                "The HP 8350 is not synthesized: each frequency may be several MHz off, which "
                "matters with long cables between the loads and the transistor."
            )
        )
