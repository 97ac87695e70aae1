"""The Keithley 2400 SourceMeter."""

from __future__ import annotations

from typing import Any

from labnoise.sim_instruments.instruments.smu import (
    AMP_RANGES,
    OFF_MODE,
    SOURCED,
    TERMINALS,
    ClassicSmu,
)
from labnoise.sim_instruments.protocol.scpi import Call, Setting, command
from labnoise.sim_instruments.protocol.scpi_values import FLAG, Choice, Number, ScpiError, Whole

_PROTECTION_STEPS_V = (20, 40, 60, 80, 100, 120, 160, 210)
_LEAST_COMPLIANCE = 0.001  # of the measuring range


class Keithley2400(ClassicSmu):
    identity = "KEITHLEY INSTRUMENTS INC.,MODEL 2400,SIMULATED,C31   May 28 2010 10:34:39/A02  /R/J"
    factory_gpib = 24
    line_ends = b"\r\n"
    whole_style = "{:d}"
    settings = (
        Setting(":SOURce#:FUNCtion[:MODE]", "function", SOURCED, "VOLT"),
        Setting(":SOURce#:CLEar:AUTO", "auto_off", FLAG, False),
        Setting(":SOURce#:DELay:AUTO", "auto_delay", FLAG, True),
        Setting(":SENSe#:FUNCtion:CONCurrent", "concurrent", FLAG, True),
        Setting(":SENSe#:AVERage[:STATe]", "filter", FLAG, False),
        Setting(":OUTPut#:SMODe", "off_mode", OFF_MODE, "NORM"),
        Setting(":SYSTem:RSENse", "four_wire", FLAG, False),
        Setting(":SYSTem:AZERo[:STATe]", "auto_zero", FLAG, True),
        Setting(":ROUTe:TERMinals", "terminals", TERMINALS, "FRON"),
        Setting(":TRACe:FEED:CONTrol", "storing", Choice("NEXT", "NEVer"), "NEV"),
        Setting(":TRIGger:COUNt", "triggers", Whole(1, 2500), 1),
        Setting(":TRIGger:DELay", "trigger_delay_s", Number(0, 999), 0.0),
        Setting(":TRIGger:SOURce", "trigger", Choice("IMMediate", "TLINk"), "IMM"),
        Setting(":ARM:COUNt", "arms", Whole(1, 2500), 1),
        Setting(":ARM:SOURce", "arm", Choice("IMMediate", "BUS", "MANual", "TLINk"), "IMM"),
    )
    left_overs = (
        ":SOUR:LIST:VOLT 2,4,8;:SOUR:VOLT:MODE LIST;:TRIG:COUN 3",
        ":SOUR:VOLT 8",
        ":SOUR:VOLT:RANG 0.2",
        ":SOUR:FUNC CURR;:SOUR:CURR 0.05",
        ":SOUR:CLE:AUTO ON",
        ":SYST:RSEN ON",
        ":ROUT:TERM REAR",
        ":TRIG:COUN 10",
        ":ARM:SOUR BUS",
        ":FORM:DATA SREAL",
        ":SENS:FUNC:CONC OFF",
        ":SENS:CURR:PROT 1;RANG 1",
        ":NONSENSE",
    )

    def reset(self) -> None:
        self._protection_v = 210
        self._list_v = [0.0]
        super().reset()

    def uses_rear_terminals(self) -> bool:
        return self.state["terminals"] == "REAR"

    def highest_v(self, channel: int) -> float:
        return self._protection_v

    def status_word(self, function: str, in_compliance: bool) -> int:
        return 8 * in_compliance | 1 << (14 if function == "VOLT" else 15)

    def changed(self, name: str) -> None:
        state = self.state
        if name == "limit_a":
            if abs(state["limit_a"]) < _LEAST_COMPLIANCE * state["sense_range_a"]:
                raise ScpiError(822, "Too small for sense range")
            state["sense_range_a"] = min(state["sense_range_a"], _range_for(state["limit_a"]))
        if name == "concurrent" and not state["concurrent"]:
            state["sensed"] = {"VOLT"}
        super().changed(name)

    def reading(self, channel: int) -> dict[str, float]:
        """Autoranging leaves the range where this reading took it."""
        if self.state["auto_sense_a"]:
            self.state["sense_range_a"] = _range_for(self.terminal(channel).amps)
        return super().reading(channel)

    @command(":SOURce#:VOLTage:PROTection[:LEVel]")
    def _protect(self, call: Call) -> None:
        """A value between two steps gives the lower one."""
        volts = 210 if call.arg().upper() == "NONE" else abs(Number(-210, 210).read(call.arg()))
        self._protection_v = max(step for step in _PROTECTION_STEPS_V if step <= max(volts, 20))
        self.update()

    @command(":SOURce#:VOLTage:PROTection[:LEVel]?")
    def _protection(self, call: Call) -> float:
        return float(self._protection_v)

    @command(":SOURce#:LIST:VOLTage")
    def _set_list(self, call: Call) -> None:
        self._list_v = [Number(-210, 210).read(arg) for arg in (call.arg(), *call.args[1:])]

    @command(":READ?")
    def _read(self, call: Call) -> Any:
        state = self.state
        if not (state["on"] or state["auto_off"]):
            raise ScpiError(803, "Not permitted with OUTPUT off")
        if (state["arm"], state["trigger"]) != ("IMM", "IMM"):
            return None  # it waits for a trigger that never comes
        return self._cycle()

    @command(":MEASure:VOLTage[:DC]?")
    def _measure_voltage(self, call: Call) -> Any:
        self.state["sensed"] = {"VOLT"}
        return self._cycle()

    @command(":MEASure[:CURRent][:DC]?")
    def _measure_current(self, call: Call) -> Any:
        self.state["sensed"] = {"CURR"}
        return self._cycle()

    def _cycle(self) -> Any:
        """Switch on, then source and measure once for each trigger."""
        state = self.state
        fixed_v = state["volts"]
        levels_v = [fixed_v] if state["volts_mode"] == "FIX" else self._list_v
        self.assign("on", True)
        values: list[float] = []
        for count in range(state["arms"] * state["triggers"]):
            state["volts"] = levels_v[count % len(levels_v)]
            self.update()
            values += self.chosen(1)
        state["volts"] = fixed_v
        self.assign("on", not state["auto_off"])
        return self.numbers(values)


def _range_for(amps: float) -> float:
    return next((span for span in AMP_RANGES if span >= abs(amps)), AMP_RANGES[-1])
