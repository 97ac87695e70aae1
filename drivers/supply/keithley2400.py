"""Keithley 2400 to 2440 SourceMeters. Not tried on real hardware.

`:MEAS?` and `:CONF` switch the output on, so they are never sent.
"""

from __future__ import annotations

import re

from labnoise.drivers.roles import Source, SupplyRange, SupplyReading, SupplyState
from labnoise.drivers.supply.base import LIMITED, SOURCED, BaseSupply, step_at_least
from labnoise.drivers.supply.required import OFF, ON, Required
from labnoise.drivers.transport.base import Framing

_PROTECTION_STEPS_V = {
    "2400": (20, 40, 60, 80, 100, 120, 160),
    "2401": (20,),
    "2410": (20, 40, 100, 200, 300, 400, 500),
    "2420": (6, 12, 18, 24, 30, 36, 48),
    "2425": (10, 20, 30, 40, 50, 60, 80),
    "2430": (10, 20, 30, 40, 50, 60, 80),
    "2440": (4, 8, 12, 16, 20, 24, 32),
}
_LEAST_COMPLIANCE = 0.002  # of the measuring range. Below half of this it gives error 822


class Keithley2400(BaseSupply):
    framing = Framing(write_end=b"\r\n")  # RS-232 needs the CR
    identity_pattern = r"MODEL (24[0-4]\d)"
    outputs = (SupplyRange(-210.0, 210.0, 1.05, 1e-10, sources_current=True),)
    wiring_keys = ("sense", "terminals")

    def required_settings(self) -> list[Required]:
        """In a list or sweep mode each reading plays the old levels. Changing the sense mode or
        the terminals drops the output."""
        four_wire = self.config.sense == "4-wire"
        terminals = self.config.terminals.upper()[:4]
        return [
            Required("a fixed level", ":SOUR:FUNC?", r"(VOLT|CURR)\w*", ":SOUR:FUNC VOLT"),
            Required("a fixed level", ":SOUR:VOLT:MODE?", r"FIX\w*", ":SOUR:VOLT:MODE FIX"),
            Required("a fixed level", ":SOUR:CURR:MODE?", r"FIX\w*", ":SOUR:CURR:MODE FIX"),
            Required("stay on after a reading", ":SOUR:CLE:AUTO?", OFF, ":SOUR:CLE:AUTO OFF"),
            Required(
                f"{self.config.sense} sensing",
                ":SYST:RSEN?",
                ON if four_wire else OFF,
                f":SYST:RSEN {int(four_wire)}",
            ),
            Required(
                f"its {self.config.terminals} terminals",
                ":ROUT:TERM?",
                rf"{terminals}\w*",
                f":ROUT:TERM {terminals}",
            ),
        ]

    def restore_defaults(self) -> None:
        self.send_optional(
            ":TRAC:FEED:CONT NEV",  # while its buffer is storing, it refuses some settings
            ':SENS:FUNC:OFF "RES"',  # automatic ohms takes the source over
            ":OUTP:SMOD NORM",  # off is 0 V, not an open circuit
            ":SOUR:DEL:AUTO ON",
            *([":SOUR:FUNC:SHAP DC"] if self._model == "2430" else []),
        )

    def prepare_reading(self) -> None:
        self.send(
            ":ARM:COUN 1",
            ":TRIG:COUN 1",
            ":FORM:DATA ASC",
            ":SENS:FUNC:CONC ON",  # or one field would be the setting, not a measurement
            ':SENS:FUNC "VOLT"',
            ':SENS:FUNC "CURR"',
            ":FORM:ELEM VOLT,CURR",
        )
        self.send_optional(
            ":ARM:SOUR IMM",
            ":TRIG:SOUR IMM",
            ":TRIG:DEL 0",
            ":SENS:CURR:NPLC 1",
            ":SENS:AVER:STAT OFF",
            ":SYST:AZER:STAT ON",
        )

    def write_protection(self, volts: float | None) -> None:
        step = step_at_least(volts, _PROTECTION_STEPS_V.get(self._model, ()))
        self.send_optional(f":SOUR:VOLT:PROT {step or 'NONE'}")

    def abort_commands(self) -> list[str]:
        return [":ABOR"]

    def read_state(self) -> SupplyState:
        source = self.read_source()
        query = f":SOUR:{SOURCED[source]}:LEV?;:SENS:{LIMITED[source]}:PROT?"
        return SupplyState(self.is_on(), source, *self.link.query_numbers(query, 2))

    def read_source(self) -> Source:
        reply = self.link.query(":SOUR:FUNC?")
        if not re.match(r'"?(VOLT|CURR|MEM)', reply.upper()):  # MEM is a sweep of stored set-ups
            raise self.link.garbled(reply)
        return "current" if "CURR" in reply.upper() else "voltage"

    def is_on(self) -> bool:
        return self.link.query_flag(":OUTP?")

    def write_source(self, source: Source) -> None:
        self.send(
            f":SOUR:FUNC {SOURCED[source]}",
            f":SOUR:{SOURCED[source]}:RANG:AUTO 1",
            f":SENS:{LIMITED[source]}:RANG:AUTO 1",
        )

    def write_compliance(self, source: Source, compliance: float) -> None:
        """Even on auto, the range stays where the last reading left it, which may be too high for
        this compliance. And a fixed range below the compliance would become the real limit."""
        if source == "current":
            self.send(f":SENS:VOLT:PROT {compliance:.7g}")
            return
        if compliance < _LEAST_COMPLIANCE * self.link.query_number(":SENS:CURR:RANG?"):
            self.send(f":SENS:CURR:RANG {compliance:.7g}")
        self.send(f":SENS:CURR:PROT {compliance:.7g}", ":SENS:CURR:RANG:AUTO 1")

    def write_level(self, source: Source, level: float) -> None:
        self.send(f":SOUR:{SOURCED[source]}:LEV {level:.7g}")

    def write_output(self, on: bool) -> None:
        self.send(f":OUTP {int(on)}")

    def read_output(self, source: Source) -> SupplyReading:
        volts, amps = self.link.query_numbers(":READ?", 2, self.step_time_s)
        tripped = self.link.query_flag(f":SENS:{LIMITED[source]}:PROT:TRIP?")
        return SupplyReading(volts, amps, tripped)

    @property
    def _model(self) -> str:
        found = re.search(r"24\d\d", self.identify())
        return found[0] if found else ""
