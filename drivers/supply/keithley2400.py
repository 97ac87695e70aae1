"""Keithley 2400 SourceMeter. Not tried on real hardware.

`:MEAS?` and `:CONF` switch the output on, so they are never sent.
"""

from __future__ import annotations

from labnoise.drivers.roles import Source, SupplyRange, SupplyReading, SupplyState
from labnoise.drivers.supply.base import LIMITED, SOURCED, BaseSupply
from labnoise.drivers.transport.base import Framing


class Keithley2400(BaseSupply):
    framing = Framing(write_end=b"\r\n")  # RS-232 needs the CR
    identity_pattern = r"MODEL 24\d\d"
    outputs = (SupplyRange(-210.0, 210.0, 1.05, 1e-10, sources_current=True),)

    def set_up(self) -> None:
        self._senses_both = False

    def read_state(self) -> SupplyState:
        source = self.read_source()
        query = f":SOUR:{SOURCED[source]}:LEV?;:SENS:{LIMITED[source]}:PROT?"
        return SupplyState(self.is_on(), source, *self.link.query_numbers(query, 2))

    def read_source(self) -> Source:
        return self.query_source(":SOUR:FUNC?")

    def is_on(self) -> bool:
        return self.link.query_flag(":OUTP?")

    def write_source(self, source: Source) -> None:
        self.send(f":SOUR:FUNC {SOURCED[source]}", f":SOUR:{SOURCED[source]}:RANG:AUTO 1")

    def write_compliance(self, source: Source, compliance: float) -> None:
        # A fixed measuring range below the compliance would become the real limit.
        limited = LIMITED[source]
        self.send(f":SENS:{limited}:RANG:AUTO 1", f":SENS:{limited}:PROT {compliance:.7g}")

    def write_level(self, source: Source, level: float) -> None:
        self.send(f":SOUR:{SOURCED[source]}:LEV {level:.7g}")

    def write_output(self, on: bool) -> None:
        self.send(f":OUTP {int(on)}")

    def read_output(self, source: Source) -> SupplyReading:
        if not self._senses_both:  # or one field would be the setting, not a measurement
            self.send(':SENS:FUNC "VOLT"', ':SENS:FUNC "CURR"', ":FORM:ELEM VOLT,CURR")
            self._senses_both = True
        volts, amps = self.link.query_numbers(":READ?", 2, self.step_time_s)
        tripped = self.link.query_flag(f":SENS:{LIMITED[source]}:PROT:TRIP?")
        return SupplyReading(volts, amps, tripped)
