"""SCPI source-measure units: the Keithley 2400 and the Keysight B2900."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

from labnoise.sim_instruments.physics.supply import Source, Terminal, drive
from labnoise.sim_instruments.protocol.instrument import Simulator
from labnoise.sim_instruments.protocol.scpi import Call, Scpi, Setting, command
from labnoise.sim_instruments.protocol.scpi_values import (
    FLAG,
    Choice,
    Number,
    ScpiError,
    Whole,
    unquoted,
)

_NOT_MEASURED = 9.91e37
_LEVEL = "[:LEVel][:IMMediate][:AMPLitude]"
_ELEMENT = Choice("VOLTage", "CURRent", "RESistance", "TIME", "STATus")
_FUNCTION = Choice("VOLTage", "CURRent", "RESistance")
_SOURCED = Choice("VOLTage", "CURRent")
_VOLT_RANGES, _AMP_RANGES = (0.21, 2.1, 21.0, 210.0), tuple(1.05 * 10.0**k for k in range(-6, 1))


class Outputs(Simulator):
    """A supply's channels, each wired to a terminal of the transistor or to nothing."""

    resolution_a = 1e-10

    def source(self, channel: int) -> Source:
        raise NotImplementedError

    def update(self, *, forced: bool = False) -> None:
        for channel, terminal in self.spec.terminals.items():
            self.bench.apply(terminal, self.source(channel), forced=forced)

    def terminal(self, channel: int) -> Terminal:
        if channel not in self.spec.terminals:
            return drive(self.source(channel), lambda volts: volts * 1e-12)
        return getattr(self.bench.operating_point(), self.spec.terminals[channel])

    def measure(self, channel: int, seconds: float) -> Terminal:
        self.bench.clock.charge(seconds)
        true, scatter = self.terminal(channel), self.bench.scatter
        amps = true.amps * (1 + scatter(2e-5)) + scatter(self.resolution_a)
        return Terminal(true.volts + scatter(1e-5), amps, true.in_compliance)


def smu_source(state: Mapping[str, Any]) -> Source:
    """A fixed measuring range below the compliance becomes the real limit."""
    if not state["on"]:
        return Source()
    if state["function"] == "VOLT":
        ceiling_a = state["limit_a"] if state["auto_sense_a"] else state["sense_range_a"]
        return Source("volts", state["volts"], min(abs(state["limit_a"]), abs(ceiling_a)))
    return Source("amps", state["amps"], abs(state["limit_v"]))


class _Smu(Scpi, Outputs):
    real_style = "{:+.6E}"
    settings: tuple[Setting, ...] = (
        Setting(f"[:SOURce#]:VOLTage{_LEVEL}", "volts", Number(-210, 210), 0.0),
        Setting(f"[:SOURce#]:CURRent{_LEVEL}", "amps", Number(-1.05, 1.05), 0.0),
        Setting("[:SOURce#]:VOLTage:MODE", "volts_mode", Choice("FIXed"), "FIX"),
        Setting("[:SOURce#]:CURRent:MODE", "amps_mode", Choice("FIXed"), "FIX"),
        Setting(":SOURce#:VOLTage:RANGe", "range_v", Number(0, 210, _VOLT_RANGES), 21.0),
        Setting(":SOURce#:CURRent:RANGe", "range_a", Number(0, 1.05, _AMP_RANGES), 1.05e-4),
        Setting(":SOURce#:VOLTage:RANGe:AUTO", "auto_range_v", FLAG, True),
        Setting(":SOURce#:CURRent:RANGe:AUTO", "auto_range_a", FLAG, True),
        Setting(":SENSe#:CURRent[:DC]:PROTection[:LEVel]", "limit_a", Number(-1.05, 1.05), 105e-6),
        Setting(":SENSe#:VOLTage[:DC]:PROTection[:LEVel]", "limit_v", Number(-210, 210), 21.0),
        Setting(":SENSe#:CURRent[:DC]:RANGe", "sense_range_a", Number(0, 1.05, _AMP_RANGES), 1.05),
        Setting(":SENSe#:CURRent[:DC]:RANGe:AUTO", "auto_sense_a", FLAG, True),
        Setting(":SENSe#:VOLTage[:DC]:RANGe:AUTO", "auto_sense_v", FLAG, True),
        Setting(":SENSe#:CURRent|VOLTage[:DC]:NPLCycles", "nplc", Number(0.01, 10), 1.0),
        Setting(":OUTPut#[:STATe]", "on", FLAG, False),
    )

    def power_on(self) -> None:
        self._powering_up = True
        super().power_on()
        self._powering_up = False

    def reset(self) -> None:
        super().reset()
        for state in self.states:
            state["sensed"] = {"CURR"}
        self.elements = ["VOLT", "CURR", "RES", "TIME", "STAT"]
        self.update(forced=self._powering_up)

    def source(self, channel: int) -> Source:
        return smu_source(self.states[channel - 1])

    def changed(self, name: str) -> None:
        state = self.state
        ranges = {"range_v": "auto_range_v", "range_a": "auto_range_a"}
        if automatic := (ranges | {"sense_range_a": "auto_sense_a"}).get(name):
            state[automatic] = False
        for level, limit in ("volts", "range_v"), ("amps", "range_a"):
            if name == level and not state[ranges[limit]] and abs(state[level]) > state[limit]:
                raise ScpiError(-222)
        self.update()

    def reading(self, channel: int) -> dict[str, float]:
        """A quantity that is not sensed holds its set value, or a mark that there is none."""
        state = self.states[channel - 1]
        seen = self.measure(channel, 0.005 + 0.02 * state["nplc"] * len(state["sensed"]))
        values = dict.fromkeys(("VOLT", "CURR", "RES"), _NOT_MEASURED)
        values[state["function"]] = state["volts" if state["function"] == "VOLT" else "amps"]
        values |= {
            k: v for k, v in (("VOLT", seen.volts), ("CURR", seen.amps)) if k in state["sensed"]
        }
        status = self.status_word(state["function"], seen.in_compliance)
        return values | {"TIME": self.bench.clock.elapsed_s, "STAT": float(status)}

    def status_word(self, function: str, in_compliance: bool) -> int:
        raise NotImplementedError

    def chosen(self, channel: int) -> list[float]:
        return [value for name, value in self.reading(channel).items() if name in self.elements]

    @command(":SENSe#:CURRent[:DC]:PROTection:TRIPped?")
    def _current_limited(self, call: Call) -> bool:
        return self.state["function"] == "VOLT" and self.terminal(call.suffixes[0]).in_compliance

    @command(":SENSe#:VOLTage[:DC]:PROTection:TRIPped?")
    def _voltage_limited(self, call: Call) -> bool:
        return self.state["function"] == "CURR" and self.terminal(call.suffixes[0]).in_compliance

    @command(":SENSe#:FUNCtion[:ON]")
    def _sense(self, call: Call) -> None:
        names = (unquoted(arg).upper().removesuffix(":DC") for arg in (call.arg(), *call.args[1:]))
        self.state["sensed"] = self.state["sensed"] | {_FUNCTION.read(name) for name in names}

    @command(":SENSe#:FUNCtion[:ON]:ALL")
    def _sense_all(self, call: Call) -> None:
        self.state["sensed"] = {"VOLT", "CURR", "RES"}

    @command(":SENSe#:FUNCtion:OFF:ALL")
    def _sense_none(self, call: Call) -> None:
        self.state["sensed"] = set()

    @command(":FORMat:ELEMents[:SENSe]")
    def _choose_elements(self, call: Call) -> None:
        self.elements = [_ELEMENT.read(arg) for arg in (call.arg(), *call.args[1:])]

    @command(":FORMat:ELEMents[:SENSe]?")
    def _chosen_elements(self, call: Call) -> list[str]:
        return self.elements

    @command(":ABORt", ":SYSTem:LOCal")
    def _let_go(self, call: Call) -> None:
        """No measurement is ever left running, and there is no front panel to give back."""


class Keithley2400(_Smu):
    identity = "KEITHLEY INSTRUMENTS INC.,MODEL 2400,SIMULATED,C31   May 28 2010 10:34:39/A02  /R/J"
    factory_gpib = 24
    line_ends = b"\r\n"
    whole_style = "{:d}"
    settings = (
        Setting(":SOURce#:FUNCtion[:MODE]", "function", _SOURCED, "VOLT"),
        Setting(":SOURce#:CLEar:AUTO", "auto_off", FLAG, False),
        Setting(":SENSe#:FUNCtion:CONCurrent", "concurrent", FLAG, True),
        Setting(
            ":OUTPut#:SMODe", "off_mode", Choice("NORMal", "ZERO", "HIMPedance", "GUARd"), "NORM"
        ),
        Setting(":SYSTem:RSENse", "four_wire", FLAG, False),
        Setting(":ROUTe:TERMinals", "terminals", Choice("FRONt", "REAR"), "FRON"),
        Setting(":FORMat[:DATA]", "format", Choice("ASCii"), "ASC"),
        Setting(":TRIGger:COUNt", "triggers", Whole(1, 1), 1),
        Setting(":ARM:COUNt", "arms", Whole(1, 1), 1),
    )

    def status_word(self, function: str, in_compliance: bool) -> int:
        return 8 * in_compliance | 1 << (14 if function == "VOLT" else 15)

    @command(":READ?")
    def _read(self, call: Call) -> list[float]:
        if not self.state["on"]:
            raise ScpiError(803, "Not permitted with OUTPUT off")
        return self.chosen(1)

    @command(":MEASure:VOLTage[:DC]?")
    def _measure_voltage(self, call: Call) -> list[float]:
        return self._switch_on_and_read("VOLT")

    @command(":MEASure[:CURRent][:DC]?")
    def _measure_current(self, call: Call) -> list[float]:
        return self._switch_on_and_read("CURR")

    def _switch_on_and_read(self, function: str) -> list[float]:
        self.state["sensed"] = {function}
        self.assign("on", True)
        return self.chosen(1)


class B2900(_Smu):
    identity = "Keysight Technologies,B2902A,SIMULATED,3.4.2011.5100"
    factory_gpib = 23
    channels = outputs = 2
    settings = (
        Setting("[:SOURce#]:FUNCtion:MODE", "function", _SOURCED, "VOLT"),
        Setting(":SENSe#:REMote", "four_wire", FLAG, False),
        Setting(":OUTPut#:ON:AUTO", "auto_on", FLAG, True),
        Setting(":OUTPut#:OFF:AUTO", "auto_off", FLAG, False),
        Setting(":OUTPut#:OFF:MODE", "off_mode", Choice("NORMal", "ZERO", "HIZ"), "NORM"),
        Setting(":OUTPut#:PROTection[:STATe]", "trips", FLAG, False),
        Setting(":FORMat[:DATA]", "format", Choice("ASCii"), "ASC"),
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

    def _switched_on(self, call: Call) -> int:
        """The channel that the call lists. Measuring switches it on, unless told not to."""
        if not (match := re.fullmatch(r"\(@([12])\)", call.args[0] if call.args else "(@1)")):
            raise ScpiError(-224)
        self.state = self.states[int(match[1]) - 1]
        if self.state["auto_on"]:
            self.assign("on", True)
        return int(match[1])

    @command(":MEASure?", ":READ[:SCALar]?")
    def _measure(self, call: Call) -> list[float]:
        return self.chosen(self._switched_on(call))

    @command(":MEASure:VOLTage[:DC]?")
    def _measure_voltage(self, call: Call) -> float:
        return self.reading(self._switched_on(call))["VOLT"]

    @command(":MEASure:CURRent[:DC]?")
    def _measure_current(self, call: Call) -> float:
        return self.reading(self._switched_on(call))["CURR"]
