"""Rohde & Schwarz ZVA and ZNB network analysers."""

from __future__ import annotations

from labnoise.sim_instruments.instruments.scpi_vna import POWER, USUAL_LEFT_OVERS, NamedTraceVna
from labnoise.sim_instruments.instruments.sweeper import FORWARD_TERM, REVERSE_TERM, S_PARAMETERS
from labnoise.sim_instruments.protocol.scpi import Call, Setting, command
from labnoise.sim_instruments.protocol.scpi_values import (
    FLAG,
    Choice,
    Number,
    ScpiError,
    Whole,
    unquoted,
)

_SWITCH_TERMS = {"A2D1/B2D1": FORWARD_TERM, "A1D2/B1D2": REVERSE_TERM}


class Zva(NamedTraceVna):
    identity = "Rohde&Schwarz,ZVA50-2Port,SIMULATED,3.80"
    factory_gpib = 20
    first_trace = ("Trc1", "S21")
    quote = "'"
    whole_style = "{:d}"
    settings: tuple[Setting, ...] = (
        Setting("[:SENSe#]:AVERage:COUNt", "averages", Whole(1, 1000), 10),
        Setting("[:SENSe#]:SWEep:COUNt", "sweeps", Whole(1, 100000), 1),
        Setting(":TRIGger#[:SEQuence]:SOURce", "trigger", Choice("IMMediate", "EXTernal"), "IMM"),
        Setting(":SOURce#:POWer#:SLOPe", "slope", Number(-40, 40), 0.0),
        Setting("[:SENSe#]:CORRection:OFFSet#:STATe", "extension", FLAG, False),
        Setting("[:SENSe#]:FREQuency:CONVersion", "conversion", Choice("FUNDamental"), "FUND"),
        Setting(":INITiate#[:IMMediate]:SCOPe", "scope", Choice("ALL", "SINGle"), "ALL"),
        Setting(":FORMat:BORDer", "byte_order", Choice("NORMal", "SWAPped"), "SWAP"),
        Setting(":DISPlay:WINDow#:STATe", "window", FLAG, True),
        Setting(":SYSTem:DISPlay:UPDate", "display", FLAG, False),
    )
    left_overs = (
        "SOUR1:POW2:OFFS 5,ONLY",
        "SOUR1:POW1:SLOP 1",
        "SOUR2:POW 5;:INIT2:CONT ON",
        "SENS1:SWE:COUN 500",
        "TRIG1:SOUR EXT",
        "SENS1:CORR:OFFS1:STAT ON",
        *USUAL_LEFT_OVERS,
    )

    def changed(self, name: str) -> None:
        super().changed(name)
        if name == "continuous":
            self.share_sweep_mode()

    def share_sweep_mode(self) -> None:
        """Single sweep is for all channels at once."""
        self.states[1]["continuous"] &= self.state["continuous"]

    def reset(self) -> None:
        super().reset()
        self._grouped = False

    @command(":CALCulate#:PARameter:SDEFine")
    def _define(self, call: Call) -> None:
        name = unquoted(call.arg())
        self.define(name, unquoted(call.arg(1)), _SWITCH_TERMS)
        self.selected = name

    @command(":INITiate#[:IMMediate]")
    def _initiate(self, call: Call) -> None:
        if self.free_running:
            raise ScpiError(-213, "Init ignored")
        if self.state["trigger"] == "IMM":
            self.sweep(self.state["sweeps"])

    @command(":SOURce#:POWer#:OFFSet")
    def _offset_port(self, call: Call) -> None:
        """ONLY gives the port a power of its own; CPADd adds to the channel's."""
        level_db = POWER.read(call.arg())
        if Choice("ONLY", "CPADd").read(call.arg(1)) == "CPAD" and level_db:
            level_db += self.state["power"]
        if call.suffixes == (1, 2):
            self.port_2_dbm = level_db or None

    @command(":SOURce#:POWer#:OFFSet?")
    def _port_offset(self, call: Call) -> str:
        if call.suffixes == (1, 2) and self.port_2_dbm is not None:
            return f"{self.port_2_dbm:g},ONLY"
        return "0,CPAD"

    @command(":CALCulate#:DATA?")
    def _data(self, call: Call) -> bytes:
        raw = Choice("SDATa", "NCData").read(call.arg()) == "NCD"
        return self.numbers(self.trace(self.parameter, raw))

    @command(":CALCulate#:DATA:STIMulus?")
    def _frequencies(self, call: Call) -> bytes:
        return self.numbers(self.stimulus.freq_hz)

    @command(":CALCulate#:PARameter:DEFine:SGRoup")
    def _group(self, call: Call) -> None:
        if list(call.args) != ["1", "2"]:
            raise ScpiError(-224)
        self._grouped = True

    @command(":CALCulate#:DATA:SGRoup?")
    def _group_data(self, call: Call) -> bytes:
        Choice("SDATa").read(call.arg())
        if not self._grouped:
            raise ScpiError(-221)
        return self.numbers([self.trace(name) for name in S_PARAMETERS])


class Znb(Zva):
    identity = "Rohde-Schwarz,ZNB40-2Port,SIMULATED,3.12"
    band_hz = (100e3, 40e9)

    def share_sweep_mode(self) -> None:
        """Each channel has its own."""

    @command(":INITiate#:CONTinuous:ALL")
    def _sweep_all(self, call: Call) -> None:
        for state in self.states:
            state["continuous"] = FLAG.read(call.arg())
