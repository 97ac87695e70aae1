"""The Keysight B2902A source/measure unit."""

from __future__ import annotations

import re
from typing import Any

from labnoise.sim_instruments.instruments.smu import NOT_MEASURED, SOURCED, ClassicSmu
from labnoise.sim_instruments.protocol.scpi import Call, Setting, command
from labnoise.sim_instruments.protocol.scpi_values import FLAG, Choice, ScpiError

_CHANNEL_LEFT_OVERS = (
    ":SOUR{0}:VOLT:MODE LIST",
    ":SOUR{0}:VOLT 8",
    ":SOUR{0}:VOLT:RANG 0.2",
    ":SOUR{0}:FUNC:MODE CURR;:SOUR{0}:CURR 0.05",
    ":SENS{0}:REM ON",
    ":SENS{0}:FUNC:OFF:ALL",
    ":SENS{0}:CURR:RANG 1e-4",
    ":OUTP{0}:OFF:AUTO ON",
    ":OUTP{0}:PROT ON",
)


class B2900(ClassicSmu):
    identity = "Keysight Technologies,B2902A,SIMULATED,3.4.2011.5100"
    factory_gpib = 23
    channels = 2
    outputs = 2
    settings = (
        Setting("[:SOURce#]:FUNCtion:MODE", "function", SOURCED, "VOLT"),
        Setting("[:SOURce#]:FUNCtion[:SHAPe]", "shape", Choice("DC", "PULSe"), "DC"),
        Setting(":SENSe#:REMote", "four_wire", FLAG, False),
        Setting(":OUTPut#:ON:AUTO", "auto_on", FLAG, True),
        Setting(":OUTPut#:OFF:AUTO", "auto_off", FLAG, False),
        Setting(":OUTPut#:OFF:MODE", "off_mode", Choice("NORMal", "ZERO", "HIZ"), "NORM"),
        Setting(":OUTPut#:HCAPacitance[:STATe]", "high_capacitance", FLAG, False),
        Setting(":OUTPut#:PROTection[:STATe]", "trips", FLAG, False),
    )
    left_overs = (
        *(message.format(channel) for channel in (1, 2) for message in _CHANNEL_LEFT_OVERS),
        ":FORM:DATA REAL,32",
        ":NONSENSE",
    )

    def reset(self) -> None:
        super().reset()
        for state in self.states:
            state["sensed"] = {"VOLT", "CURR"}

    def changed(self, name: str) -> None:
        super().changed(name)
        for channel, state in enumerate(self.states, 1):
            if state["trips"] and self.terminal(channel).in_compliance:
                state["on"] = False
                self.update()

    def status_word(self, function: str, in_compliance: bool) -> int:
        return (function == "CURR") | 2 * in_compliance

    @command(":MEASure?", ":READ[:SCALar]?")
    def _measure(self, call: Call) -> Any:
        return self._spot(call, self.elements)

    @command(":MEASure:VOLTage[:DC]?")
    def _measure_voltage(self, call: Call) -> Any:
        return self._spot(call, ["VOLT"])

    @command(":MEASure:CURRent[:DC]?")
    def _measure_current(self, call: Call) -> Any:
        return self._spot(call, ["CURR"])

    def _spot(self, call: Call, elements: list[str]) -> Any:
        """Measuring switches the listed channel on, unless it was told not to."""
        if not (match := re.fullmatch(r"\(@([12])\)", call.args[0] if call.args else "(@1)")):
            raise ScpiError(-224)
        channel = int(match[1])
        self.state = self.states[channel - 1]
        if self.state["auto_on"]:
            self.assign("on", True)
        disabled = {"VOLT", "CURR"} - self.state["sensed"]
        reading = self.reading(channel) | dict.fromkeys(disabled, NOT_MEASURED)
        if self.state["auto_off"]:
            self.assign("on", False)
        return self.numbers([value for name, value in reading.items() if name in elements])
