"""The Keithley 2450 SourceMeter: its SCPI command set, and enough TSP to be switched off."""

from __future__ import annotations

import math
from typing import Any

from labnoise.sim_instruments.instruments.smu import (
    OFF_MODE,
    SOURCED,
    TERMINALS,
    Smu,
    functions_named,
)
from labnoise.sim_instruments.protocol.scpi import Call, Setting, command
from labnoise.sim_instruments.protocol.scpi_values import FLAG, Choice, Number, ScpiError, Whole

_PROTECTION = Choice("NONE", *(f"PROT{v}" for v in (2, 5, 10, *range(20, 181, 20))))
_ELEMENT = Choice("SOURce", "READing")


class Keithley2450(Smu):
    """It takes a new command set at once; the real one must be restarted."""

    identity = "KEITHLEY INSTRUMENTS,MODEL 2450,SIMULATED,1.7.12b"
    factory_gpib = 18
    whole_style = "{:d}"
    settings = (
        Setting("*LANG", "language", Choice("SCPI", "TSP"), "SCPI"),
        Setting(":SOURce#:FUNCtion[:MODE]", "function", SOURCED, "VOLT"),
        Setting(":SOURce#:VOLTage:ILIMit[:LEVel]", "limit_a", Number(1e-9, 1.05), 105e-6),
        Setting(":SOURce#:CURRent:VLIMit[:LEVel]", "limit_v", Number(0.02, 210), 21.0),
        Setting(":SOURce#:VOLTage:PROTection[:LEVel]", "protection", _PROTECTION, "NONE"),
        Setting(":SOURce#:VOLTage:READ:BACK", "read_back_VOLT", FLAG, True),
        Setting(":SOURce#:CURRent:READ:BACK", "read_back_CURR", FLAG, True),
        Setting(":SOURce#:VOLTage|CURRent:DELay:AUTO", "auto_delay", FLAG, True),
        Setting(":SOURce#:VOLTage|CURRent:HIGH:CAPacitance", "high_capacitance", FLAG, False),
        Setting(":SENSe#:CURRent[:DC]:RSENse", "four_wire", FLAG, False),
        Setting(":SENSe#:VOLTage[:DC]:RSENse", "four_wire_v", FLAG, False),
        Setting(":SENSe#:CURRent[:DC]:UNIT", "unit_CURR", Choice("AMP", "WATT"), "AMP"),
        Setting(":SENSe#:VOLTage[:DC]:UNIT", "unit_VOLT", Choice("VOLT", "WATT"), "VOLT"),
        Setting(":SENSe#:CURRent[:DC]:RELative", "offset_CURR", Number(-1.05, 1.05), 0.0),
        Setting(":SENSe#:VOLTage[:DC]:RELative", "offset_VOLT", Number(-210, 210), 0.0),
        Setting(":SENSe#:CURRent[:DC]:RELative:STATe", "relative_CURR", FLAG, False),
        Setting(":SENSe#:VOLTage[:DC]:RELative:STATe", "relative_VOLT", FLAG, False),
        Setting(":SENSe#:VOLTage|CURRent[:DC]:AZERo[:STATe]", "auto_zero", FLAG, True),
        Setting(":SENSe#:VOLTage|CURRent[:DC]:AVERage[:STATe]", "filter", FLAG, False),
        Setting(":SENSe#:COUNt", "count", Whole(1, 300000), 1),
        Setting(":CALCulate#:VOLTage|CURRent[:DC]:MATH:STATe", "math", FLAG, False),
        Setting(":OUTPut#:VOLTage|CURRent[:DC]:SMODe", "off_mode", OFF_MODE, "NORM"),
        Setting(":ROUTe:TERMinals", "terminals", TERMINALS, "FRON"),
        Setting(":FORMat:ASCii:PRECision", "precision", Whole(0, 16), 0),
    )
    left_overs = (
        ":SOUR:VOLT 8",
        ":SOUR:VOLT:RANG 0.2",
        ":SOUR:FUNC CURR;:SOUR:CURR 0.05",
        ":SOUR:VOLT:PROT PROT2",
        ":SOUR:VOLT:READ:BACK OFF",
        ':SENS:FUNC "RES"',
        ":SENS:CURR:RSEN ON",
        ":SENS:CURR:UNIT WATT",
        ":SENS:CURR:REL 0.005;REL:STAT ON",
        ":SENS:CURR:RANG 1e-4",
        ":SENS:COUN 1000",
        ":ROUT:TERM REAR",
        ":FORM:DATA REAL",
        ":NONSENSE",
    )

    def reset(self) -> None:
        self._measured = "CURR"
        super().reset()

    def receive(self, message: str) -> None:
        if self.state["language"] == "SCPI" or message.lstrip().startswith("*"):
            super().receive(message)
        elif message == "smu.source.level=0":
            self.assign("volts" if self.state["function"] == "VOLT" else "amps", 0.0)
        elif message == "smu.source.output=smu.OFF":
            self.assign("on", False)
        elif message == "print(smu.source.output)":
            self.output.append(b"smu.ON\n" if self.state["on"] else b"smu.OFF\n")
        elif message != "abort":
            self.report(ScpiError(-285, "TSP Syntax error"))

    def senses_remotely(self, channel: int) -> bool:
        return self.state["four_wire_v" if self._measured == "VOLT" else "four_wire"]

    def uses_rear_terminals(self) -> bool:
        return self.state["terminals"] == "REAR"

    def highest_v(self, channel: int) -> float:
        protection = self.state["protection"]
        return math.inf if protection == "NONE" else float(protection.removeprefix("PROT"))

    @command(":SENSe#:FUNCtion[:ON]")
    def _choose_function(self, call: Call) -> None:
        if len(call.args) > 1:
            raise ScpiError(-108)
        self._measured = functions_named(call).pop()
        self.update()

    @command(":SOURce#:VOLTage:ILIMit[:LEVel]:TRIPped?")
    def _current_limited(self, call: Call) -> bool:
        return self.is_limited("VOLT", 1)

    @command(":SOURce#:CURRent:VLIMit[:LEVel]:TRIPped?")
    def _voltage_limited(self, call: Call) -> bool:
        return self.is_limited("CURR", 1)

    @command(":ABORt")
    def _abort(self, call: Call) -> None:
        """No trigger model is ever left running."""

    @command(":READ?")
    def _read(self, call: Call) -> Any:
        """The parameters are a buffer's name, then the elements wanted."""
        state = self.state
        seen = self.measure(1, (0.005 + 0.04 * state["nplc"]) * state["count"])
        values = {"VOLT": seen.volts, "CURR": seen.amps, "RES": seen.volts / (seen.amps or 1e-12)}
        sourced = state["function"]
        setting = state["volts" if sourced == "VOLT" else "amps"]
        reading = values[self._measured]
        if state.get(f"unit_{self._measured}") == "WATT":
            reading = seen.volts * seen.amps
        if state.get(f"relative_{self._measured}"):
            reading -= state[f"offset_{self._measured}"]
        elements = {
            "SOUR": values[sourced] if state[f"read_back_{sourced}"] else setting,
            "READ": reading,
        }
        return self.numbers([elements[_ELEMENT.read(name)] for name in call.args[1:] or ["READ"]])
