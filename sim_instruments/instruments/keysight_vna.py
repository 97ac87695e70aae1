"""Keysight's PNA and ENA network analysers, which speak different dialects."""

from __future__ import annotations

from typing import Any

import numpy as np

from labnoise.sim_instruments.instruments.scpi_vna import (
    LEVEL,
    POWER,
    USUAL_LEFT_OVERS,
    NamedTraceVna,
    ScpiVna,
)
from labnoise.sim_instruments.instruments.sweeper import FORWARD_TERM, REVERSE_TERM, S_PARAMETERS
from labnoise.sim_instruments.protocol.scpi import Call, Setting, command
from labnoise.sim_instruments.protocol.scpi_values import (
    FLAG,
    Choice,
    Number,
    ScpiError,
    Whole,
    decades,
    unquoted,
)

_SWITCH_TERMS = {
    "A2/B2,1": FORWARD_TERM,
    "A1/B1,2": REVERSE_TERM,
}
_SHARED_SETTINGS = (
    Setting(":SOURce#:POWer#[:LEVel]:SLOPe:STATe", "slope", FLAG, False),
    Setting("[:SENSe#]:CORRection:EXTension[:STATe]", "extension", FLAG, False),
    Setting(":CALCulate#:FSIMulator:STATe", "fixture_simulator", FLAG, False),
)
_SHARED_LEFT_OVERS = ("SOUR1:POW:SLOP:STAT ON", "SENS1:CORR:EXT ON", *USUAL_LEFT_OVERS)


class Pna(NamedTraceVna):
    identity = "Keysight Technologies,N5245B,SIMULATED,A.13.95.09"
    first_trace = ("CH1_S11_1", "S11")
    settings = (
        Setting(
            "[:SENSe#]:SWEep:MODE", "mode", Choice("HOLD", "CONTinuous", "GROups", "SINGle"), "CONT"
        ),
        Setting("[:SENSe#]:SWEep:GROups:COUNt", "groups", Whole(1, 2000000), 1),
        Setting("[:SENSe#]:AVERage:MODE", "average_mode", Choice("POINt", "SWEep"), "SWE"),
        Setting(":TRIGger[:SEQuence]:SOURce", "trigger", Choice("IMMediate", "MANual"), "IMM"),
        Setting(":DISPlay:WINDow#[:STATe]", "window", FLAG, True),
        Setting(":MMEMory:STORe:TRACe:FORMat:SNP", "snp_format", Choice("RI"), "RI"),
        Setting(":SOURce#:POWer#:COUPle", "coupled", FLAG, True),
        Setting(":SOURce#:POWer#:MODE", "source_mode", Choice("AUTO"), "AUTO"),
        Setting("[:SENSe#]:CORRection:INTerpolate[:STATe]", "interpolates", FLAG, True),
        Setting("[:SENSe#]:SWEep:TRIGger:MODE", "trigger_mode", Choice("CHANnel"), "CHAN"),
        *_SHARED_SETTINGS,
    )
    left_overs = (
        "SOUR1:POW:COUP OFF;:SOUR1:POW2 5",
        "SOUR2:POW 5;:SENS2:SWE:MODE CONT",
        "TRIG:SOUR MAN",
        "SENS1:CORR:INT OFF",
        *_SHARED_LEFT_OVERS,
    )

    def is_sweeping(self, state: dict[str, Any]) -> bool:
        return state["mode"] == "CONT"

    @property
    def free_running(self) -> bool:
        return self.state["mode"] == "CONT" and self.state["trigger"] == "IMM"

    def changed(self, name: str) -> None:
        super().changed(name)
        state = self.state
        if name == "coupled":
            self.port_2_dbm = None if state["coupled"] else state["power"]
        if name in ("start_hz", "stop_hz", "points") and not state["interpolates"]:
            state["corrected"] = False
        if name == "continuous":
            state["trigger"] = "IMM" if state["continuous"] else "MAN"
        if state["mode"] in ("SING", "GRO") and state["trigger"] == "IMM":
            self.sweep(state["groups"] if state["mode"] == "GRO" else 1)
            state["mode"] = "HOLD"

    @command(f":SOURce#:POWer#{LEVEL}")
    def _set_power(self, call: Call) -> None:
        if call.suffixes == (1, 2) and self.port_2_dbm is not None:
            self.port_2_dbm = POWER.read(call.arg())
        else:
            self.state["power"] = POWER.read(call.arg())

    @command(f":SOURce#:POWer#{LEVEL}?")
    def _power(self, call: Call) -> float:
        if call.suffixes == (1, 2) and self.port_2_dbm is not None:
            return self.port_2_dbm
        return self.state["power"]

    @command(":SYSTem:CHANnels:HOLD")
    def _hold_all(self, call: Call) -> None:
        for state in self.states:
            state["mode"] = "HOLD"

    @command(":INITiate#[:IMMediate]")
    def _initiate(self, call: Call) -> None:
        if self.state["trigger"] != "MAN":
            raise ScpiError(-213, "Init ignored")
        self.sweep(1)

    @command(":CALCulate#:PARameter[:DEFine]:EXTended")
    def _define(self, call: Call) -> None:
        name = unquoted(call.arg())
        if name in self.traces:
            raise ScpiError(-221, "Settings conflict; duplicate measurement name")
        self.define(name, ",".join([call.arg(1), *call.args[2:]]).strip("'\""), _SWITCH_TERMS)

    @command("[:SENSe#]:CORRection[:STATe]?", ":CALCulate#[:MEASure#]:CORRection[:STATe]?")
    def _is_corrected(self, call: Call) -> bool:
        return self.parameter in S_PARAMETERS and self.state["corrected"]

    @command(":CALCulate#:DATA?")
    def _data(self, call: Call) -> bytes:
        raw = Choice("SDATA", "RDATA").read(call.arg()) == "RDATA"
        return self.numbers(self.trace(self.parameter, raw))

    @command(":CALCulate#:MEASure#:DATA:SDATA?")
    def _numbered_data(self, call: Call) -> bytes:
        return self.numbers(self.trace(self._numbered(call)))

    @command(":CALCulate#:MEASure#:PARameter?")
    def _numbered_parameter(self, call: Call) -> str:
        return f'"{self._numbered(call)}"'

    def _numbered(self, call: Call) -> str:
        if not 1 <= call.suffixes[1] <= len(self.traces):
            raise ScpiError(-114)
        return list(self.traces.values())[call.suffixes[1] - 1]

    @command(":CALCulate#:DATA:SNP:PORTs?")
    def _snp(self, call: Call) -> bytes:
        """Nine columns. Without correction, what has no trace is filled with zeros."""
        if unquoted(call.arg()).replace(" ", "") != "1,2":
            raise ScpiError(-224)
        columns = [self.stimulus.freq_hz]
        for name in ("S11", "S21", "S12", "S22"):
            values = self.trace(name) * (self.state["corrected"] or name in self.traces.values())
            columns += [values.real, values.imag]
        return self.numbers(np.concatenate(columns))

    @command("[:SENSe#]:X[:VALues]?", ":CALCulate#[:MEASure#]:X[:VALues]?")
    def _frequencies(self, call: Call) -> bytes:
        return self.numbers(self.stimulus.freq_hz)

    @command(":SYSTem:CHANnels:CATalog?")
    def _channels(self, call: Call) -> str:
        return '"1"'

    @command(":SYSTem:MEASurement:CATalog?")
    def _measurements(self, call: Call) -> str:
        return '"' + ",".join(str(k + 1) for k in range(len(self.traces))) + '"'


class Ena(ScpiVna):
    identity = "Agilent Technologies,E5071C,SIMULATED,B.13.10"
    factory_gpib = 17
    band_hz = (300e3, 20e9)
    block_digits = 6
    settings = (
        Setting("[:SENSe#]:SWEep:POINts", "points", Whole(2, 1601), 201),
        Setting("[:SENSe#]:AVERage:COUNt", "averages", Whole(1, 999), 16),
        Setting(
            "[:SENSe#]:BANDwidth|BWIDth[:RESolution]",
            "bandwidth_hz",
            Number(10, 5e5, decades((1, 1.5, 2, 3, 4, 5, 7), 5e5)),
            7e4,
        ),
        Setting(":CALCulate#:PARameter:COUNt", "trace_count", Whole(1, 16), 1),
        Setting(":TRIGger[:SEQuence]:SOURce", "trigger", Choice("INTernal", "BUS"), "INT"),
        Setting(":TRIGger[:SEQuence]:AVERage", "whole_average", FLAG, False),
        Setting(":FORMat:DATA", "format", Choice("ASCii", "REAL", "REAL32"), "ASC"),
        Setting(":TRIGger[:SEQuence]:POINt", "point_trigger", FLAG, False),
        Setting(":SOURce#:POWer:PORT:COUPle", "coupled", FLAG, True),
        *_SHARED_SETTINGS,
    )
    left_overs = (
        "SOUR1:POW 5;:SOUR1:POW:PORT:COUP OFF",
        "SOUR2:POW 5;:INIT2:CONT ON",
        "TRIG:POIN ON",
        *_SHARED_LEFT_OVERS,
    )

    def reset(self) -> None:
        super().reset()
        self._parameters = [("S11", "S21", "S12", "S22")[k % 4] for k in range(16)]
        self._active = 0
        self._armed = False

    @property
    def free_running(self) -> bool:
        return self.state["continuous"] and self.state["trigger"] == "INT"

    def changed(self, name: str) -> None:
        super().changed(name)
        self.bits = {"ASC": 0, "REAL": 64, "REAL32": 32}[self.states[0]["format"]]
        if name == "coupled":
            self.port_2_dbm = None if self.state["coupled"] else self.state["power"]

    @command(":SOURce#:POWer:PORT#?")
    def _port_power(self, call: Call) -> float:
        if call.suffixes == (1, 2) and self.port_2_dbm is not None:
            return self.port_2_dbm
        return self.state["power"]

    def _index(self, call: Call) -> int:
        if not 1 <= call.suffixes[1] <= self.state["trace_count"]:
            raise ScpiError(-114)
        return call.suffixes[1] - 1

    @command(":CALCulate#:PARameter#:DEFine")
    def _define(self, call: Call) -> None:
        self._parameters[self._index(call)] = Choice(*S_PARAMETERS).read(call.arg())

    @command(":CALCulate#:PARameter#:DEFine?")
    def _definition(self, call: Call) -> str:
        return self._parameters[self._index(call)]

    @command(":CALCulate#:PARameter#:SELect")
    def _select(self, call: Call) -> None:
        self._active = self._index(call)

    @command(":INITiate#[:IMMediate]")
    def _initiate(self, call: Call) -> None:
        self._armed = self.state["trigger"] == "BUS"
        if not self._armed:
            self.sweep(1)

    @command(":TRIGger[:SEQuence]:SINGle", ":TRIGger[:SEQuence][:IMMediate]", "*TRG")
    def _trigger(self, call: Call) -> None:
        if self.state["trigger"] != "BUS" or not (self._armed or self.state["continuous"]):
            raise ScpiError(-211)
        self._armed = False
        if not self.state["point_trigger"]:  # one point leaves the trace much as it was
            self.sweep(self.averages if self.state["whole_average"] else 1)

    @command(":CALCulate#[:SELected]:DATA:SDATa?")
    def _data(self, call: Call) -> bytes:
        return self.numbers(self.trace(self._parameters[self._active]))

    @command("[:SENSe#]:FREQuency:DATA?")
    def _frequencies(self, call: Call) -> bytes:
        return self.numbers(self.stimulus.freq_hz)
