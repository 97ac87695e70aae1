"""Keithley 2450, 2460, 2461 and 2470 SourceMeters, in their SCPI command set.

Not tried on real hardware. They measure one quantity, and read the source back beside it.
"""

from __future__ import annotations

import re
from contextlib import suppress

from labnoise.drivers.errors import DriverError
from labnoise.drivers.roles import Source, SupplyRange, SupplyReading, SupplyState
from labnoise.drivers.supply.base import LIMITED, SOURCED, BaseSupply, step_at_least
from labnoise.drivers.supply.required import OFF, ON, Required

_LIMIT = {"voltage": ":SOUR:VOLT:ILIM", "current": ":SOUR:CURR:VLIM"}
_PROTECTION_STEPS_V = {
    "2450": (2, 5, 10, 20, 40, 60, 80, 100, 120, 140, 160, 180),
    "2460": (2, 5, 10, 20, 40, 60, 80),
    "2461": (2, 5, 10, 20, 40, 60, 80),
    "2470": (20, 40, 100, 200, 300, 400, 500),
}


class Keithley2450(BaseSupply):
    identity_pattern = r"MODEL 24[5-7]\d"
    outputs = (SupplyRange(-210.0, 210.0, 1.05, 1e-10, sources_current=True),)
    wiring_keys = ("sense", "terminals")

    def set_up(self) -> None:
        language = self.link.query("*LANG?").upper()
        if language == "SCPI":
            return
        if language not in ("TSP", "SCPI2400"):
            raise self.link.garbled(language)
        raise self.refusal(
            f"its command set is {language}. Choose SCPI under MENU, System Settings, "
            "Command Set, and let it restart"
        )

    def required_settings(self) -> list[Required]:
        """Each measure function has a sense mode of its own."""
        four_wire = self.config.sense == "4-wire"
        terminals = self.config.terminals.upper()[:4]
        sense_modes = [
            Required(
                f"{self.config.sense} sensing",
                f":SENS:{function}:RSEN?",
                ON if four_wire else OFF,
                f":SENS:{function}:RSEN {int(four_wire)}",
            )
            for function in ("CURR", "VOLT")
        ]
        return [
            *sense_modes,
            Required(
                f"its {self.config.terminals} terminals",
                ":ROUT:TERM?",
                rf"{terminals}\w*",
                f":ROUT:TERM {terminals}",
            ),
        ]

    def restore_defaults(self) -> None:
        for function in ("VOLT", "CURR"):
            self.send_optional(
                f":OUTP:{function}:SMOD NORM",  # off is 0 V, not an open circuit
                f":SOUR:{function}:DEL:AUTO ON",
                f":SOUR:{function}:HIGH:CAP OFF",
            )

    def prepare_reading(self) -> None:
        self.send(
            f':SENS:FUNC "{LIMITED[self.read_source()]}"',
            ":SOUR:VOLT:READ:BACK ON",  # or the source's value would be its setting
            ":SOUR:CURR:READ:BACK ON",
        )
        self.send_optional(":SENS:COUN 1", ":FORM:DATA ASC", ":FORM:ASC:PREC 0")
        for function, unit in ("VOLT", "VOLT"), ("CURR", "AMP"):
            self.send_optional(
                f":SENS:{function}:UNIT {unit}",  # it can give ohms or watts instead
                f":SENS:{function}:NPLC 1",
                f":SENS:{function}:AZER ON",
                f":SENS:{function}:AVER OFF",
                f":SENS:{function}:REL:STAT OFF",
                f":CALC:{function}:MATH:STAT OFF",
            )

    def write_protection(self, volts: float | None) -> None:
        model = re.search(r"24\d\d", self.identify())
        step = step_at_least(volts, _PROTECTION_STEPS_V.get(model[0] if model else "", ()))
        self.send(f":SOUR:VOLT:PROT {f'PROT{step}' if step else 'NONE'}")

    def abort_commands(self) -> list[str]:
        return [":ABOR"]

    def cut_off(self) -> None:
        """`:OUTP 0` serves the 2400 emulation too."""
        super().cut_off()
        with suppress(DriverError):
            if self._speaks_tsp():
                self.link.write("abort")
                self.link.write("smu.source.level=0")
                self.link.write("smu.source.output=smu.OFF")

    def confirm_off(self) -> bool:
        if self._speaks_tsp():
            return self.link.query("print(smu.source.output)") in ("smu.OFF", "0")
        return not self.is_on()

    def read_state(self) -> SupplyState:
        source = self.read_source()
        level = self.link.query_number(f":SOUR:{SOURCED[source]}?")
        limit = self.link.query_number(f"{_LIMIT[source]}?")
        return SupplyState(self.is_on(), source, level, limit)

    def read_source(self) -> Source:
        return self.query_source(":SOUR:FUNC?")

    def is_on(self) -> bool:
        return self.link.query_flag(":OUTP?")

    def write_source(self, source: Source) -> None:
        self.send(
            f":SOUR:FUNC {SOURCED[source]}",
            f":SOUR:{SOURCED[source]}:RANG:AUTO ON",
            f':SENS:FUNC "{LIMITED[source]}"',
        )

    def write_compliance(self, source: Source, compliance: float) -> None:
        """A fixed measuring range would bound the limit."""
        self.send(f":SENS:{LIMITED[source]}:RANG:AUTO ON", f"{_LIMIT[source]} {compliance:.7g}")

    def write_level(self, source: Source, level: float) -> None:
        self.send(f":SOUR:{SOURCED[source]} {level:.7g}")

    def write_output(self, on: bool) -> None:
        self.send(f":OUTP {int(on)}")

    def read_output(self, source: Source) -> SupplyReading:
        query = ':READ? "defbuffer1",SOUR,READ'
        sourced, measured = self.link.query_numbers(query, 2, self.step_time_s)
        tripped = self.link.query_flag(f"{_LIMIT[source]}:TRIP?")
        if source == "voltage":
            return SupplyReading(sourced, measured, tripped)
        return SupplyReading(measured, sourced, tripped)

    def _speaks_tsp(self) -> bool:
        return self.link.query("*LANG?").upper() == "TSP"
