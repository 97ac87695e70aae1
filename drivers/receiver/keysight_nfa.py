"""Keysight N8973A, N8974A and N8975A noise figure analysers. Not tried on real hardware.

Every measurement pulses the source through hot and cold, and the analyser ranges by itself.
Only uncorrected powers are read, so its ENR table and calibration are neither used nor changed.
"""

from __future__ import annotations

import math

from labnoise.drivers.base import NOT_A_NUMBER, ScpiDriver
from labnoise.drivers.config import ReceiverConfig
from labnoise.drivers.errors import OverloadError
from labnoise.drivers.receiver.base import BaseReceiver


class N8975A(BaseReceiver, ScpiDriver[ReceiverConfig]):
    identity_pattern = r",\s*N897\d"
    highest_hz = 26.5e9
    band_edges_hz = (500e6, 3e9)

    def set_up(self) -> None:
        self.send("INIT:CONT 0", "ABOR")
        self.send_optional(
            "CONF:MODE:DUT AMPL",  # in a converter mode it would tune to an IF
            "CONF:MODE:SYST:DOWN OFF",
        )
        self.send("FREQ:MODE FIX", "BAND 4000000", "AVER 1")

    def hand_back(self) -> None:
        self.send("INIT:CONT 1")

    def self_test(self) -> list[str]:
        super().self_test()
        return [f"reads a Y factor of {self.read_y_db(self.band_hz[0] * 100, 1):.2f} dB"]

    def read_power_db(self, freq_hz: float, hot: bool, averages: int) -> float:
        return self._powers_db(freq_hz, averages, "PHOT" if hot else "PCOL")[0]

    def read_y_db(self, freq_hz: float, averages: int) -> float:
        hot_db, cold_db = self._powers_db(freq_hz, averages, "PHOT", "PCOL")
        return hot_db - cold_db

    def _powers_db(self, freq_hz: float, averages: int, *names: str) -> list[float]:
        freq_hz = self.tunable(freq_hz)
        averages = self.usable_averages(averages)
        with self.link.exchange():
            start = f"FREQ:FIX {freq_hz:.0f};:AVER:COUN {averages};:INIT:IMM"
            self.wait_for(start, self.reading_time_s(averages))
            self.check_errors(f"a measurement at {freq_hz / 1e9:g} GHz")
            powers = [self.link.query_number(f"FETC:SCAL:UNC:{name}? LIN") for name in names]
            if not self.link.query("FREQ:MODE?").upper().startswith("FIX"):
                raise self.link.fault("it has lost its settings")
        if not all(0 < power < NOT_A_NUMBER for power in powers):
            raise OverloadError(self.name, "it marked the reading invalid: too much power?")
        return [10 * math.log10(power) for power in powers]


class N8974A(N8975A):
    highest_hz = 6.7e9


class N8973A(N8975A):
    highest_hz = 3e9
