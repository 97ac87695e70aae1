"""Keysight N8973A, N8974A and N8975A noise figure analysers. Not tried on real hardware.

Every measurement pulses the source through hot and cold, and the analyser ranges by itself.
Only uncorrected powers are read, so its ENR table and calibration are neither used nor changed.
"""

from __future__ import annotations

import math

from labnoise.drivers.base import NOT_A_NUMBER, ScpiDriver
from labnoise.drivers.config import ReceiverConfig
from labnoise.drivers.errors import OverloadError
from labnoise.drivers.receiver import BaseReceiver


class N8975A(BaseReceiver, ScpiDriver[ReceiverConfig]):
    identity_pattern = r",\s*N897\d"
    highest_hz = 26.5e9

    def set_up(self) -> None:
        self.send("INIT:CONT 0", "ABOR", "FREQ:MODE FIX", "BAND 4000000", "AVER 1")

    def hand_back(self) -> None:
        self.send("INIT:CONT 1")

    def self_test(self) -> list[str]:
        super().self_test()
        return [f"reads a Y factor of {self.read_y_db(self.band_hz[0] * 100, 1):.2f} dB"]

    def read_power_db(self, freq_hz: float, hot: bool, averages: int) -> float:
        with self.link.exchange():
            self._measure(freq_hz, averages)
            return self._fetch_db("PHOT" if hot else "PCOL")

    def read_y_db(self, freq_hz: float, averages: int) -> float:
        with self.link.exchange():
            self._measure(freq_hz, averages)
            return self._fetch_db("PHOT") - self._fetch_db("PCOL")

    def _measure(self, freq_hz: float, averages: int) -> None:
        settings = (
            f"FREQ:FIX {self.tunable(freq_hz):.0f};:AVER:COUN {self.usable_averages(averages)}"
        )
        if not self.link.query("FREQ:MODE?").upper().startswith("FIX"):
            raise self.link.fault("it has lost its settings")
        self.wait_for(f"{settings};:INIT:IMM", self.reading_time_s(averages))
        self.check_errors(f"a measurement at {freq_hz / 1e9:g} GHz")

    def _fetch_db(self, power: str) -> float:
        value = self.link.query_number(f"FETC:SCAL:UNC:{power}? LIN")
        if not 0 < value < NOT_A_NUMBER:
            raise OverloadError(self.name, "it marked the reading invalid: too much power?")
        return 10 * math.log10(value)


class N8974A(N8975A):
    highest_hz = 6.7e9


class N8973A(N8975A):
    highest_hz = 3e9
