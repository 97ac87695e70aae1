"""Rohde & Schwarz ZVA and ZNB network analysers."""

from __future__ import annotations

from labnoise.sim_instruments.instruments.scpi_vna import NamedTraceVna
from labnoise.sim_instruments.instruments.sweeper import FORWARD_TERM, REVERSE_TERM, S_PARAMETERS
from labnoise.sim_instruments.protocol.scpi import Call, Setting, command
from labnoise.sim_instruments.protocol.scpi_values import FLAG, Choice, ScpiError, Whole, unquoted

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
        Setting(":TRIGger#[:SEQuence]:SOURce", "trigger", Choice("IMMediate"), "IMM"),
        Setting(":FORMat:BORDer", "byte_order", Choice("NORMal", "SWAPped"), "SWAP"),
        Setting(":DISPlay:WINDow#:STATe", "window", FLAG, True),
        Setting(":SYSTem:DISPlay:UPDate", "display", FLAG, False),
    )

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
        self.sweep(self.state["sweeps"])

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
    settings = (Setting(":INITiate#:CONTinuous:ALL", "continuous", FLAG, True),)
