"""The Keysight E36312A triple supply. A command names its output last, as in `VOLT 2,(@1)`."""

from __future__ import annotations

import re

from labnoise.sim_instruments.instruments.bench_supply import BenchSupply, Channel
from labnoise.sim_instruments.instruments.smu import LEVEL
from labnoise.sim_instruments.protocol.scpi import Call, Setting, command
from labnoise.sim_instruments.protocol.scpi_values import FLAG, Choice, Number, ScpiError, Whole


class E36312a(BenchSupply):
    identity = "Keysight Technologies,E36312A,SIMULATED,2.1.0-1.0.4-1.12"
    factory_gpib = 5
    real_style = "{:+.8E}"
    volt_spans = (Number(0, 6.18), Number(0, 25.75), Number(0, 25.75))
    amp_spans = (Number(0.002, 5.15), Number(0.001, 1.03), Number(0.001, 1.03))
    protection_spans = (Number(0, 6.6), Number(0, 27.5), Number(0, 27.5))
    tracked_pair = (2, 3)
    settings = (
        Setting(":INSTrument:NSELect", "selected", Whole(1, 3), 1),
        Setting(":OUTPut:TRACk[:STATe]", "tracking", FLAG, False),
        Setting(":OUTPut:PAIR", "pair", Choice("OFF", "PARallel", "SERies"), "OFF"),
        Setting(":OUTPut:COUPle:CHANnel", "coupled", Choice("ALL", "NONE"), "NONE"),
    )
    left_overs = (
        *(f"VOLT 5.5,(@{n})" for n in (1, 2, 3)),
        *(f"VOLT:PROT 0.25,(@{n})" for n in (1, 2, 3)),
        *(f"CURR:PROT:STAT ON,(@{n})" for n in (1, 2, 3)),
        *(f"VOLT:SENS EXT,(@{n})" for n in (1, 2, 3)),
        "OUTP:TRAC ON",
        "OUTP:PAIR PAR",
        "OUTP:COUP:CHAN ALL",
        "NONSENSE",
    )

    def is_tracking(self) -> bool:
        return self.state["tracking"] or self.state["pair"] != "OFF"

    def _number(self, call: Call, index: int) -> int:
        """The output listed at this place among the parameters, or else the selected one."""
        if len(call.args) <= index:
            return self.state["selected"]
        if not (match := re.fullmatch(r"\(@([123])\)", call.args[index])):
            raise ScpiError(-224)
        return int(match[1])

    def _listed(self, call: Call, index: int) -> Channel:
        return self.channel[self._number(call, index)]

    @command(f"[:SOURce]:VOLTage{LEVEL}")
    def _voltage(self, call: Call) -> None:
        self.set_volts(self._number(call, 1), call.arg())

    @command(f"[:SOURce]:VOLTage{LEVEL}?")
    def _voltage_setting(self, call: Call) -> float:
        return self._listed(call, 0).volts

    @command(f"[:SOURce]:CURRent{LEVEL}")
    def _current(self, call: Call) -> None:
        self._listed(call, 1).limit_a = self.amp_spans[self._number(call, 1) - 1].read(call.arg())
        self.settle()

    @command(f"[:SOURce]:CURRent{LEVEL}?")
    def _current_setting(self, call: Call) -> float:
        return self._listed(call, 0).limit_a

    @command("[:SOURce]:VOLTage:PROTection[:LEVel]")
    def _guard_voltage(self, call: Call) -> None:
        span = self.protection_spans[self._number(call, 1) - 1]
        self._listed(call, 1).protection_v = span.read(call.arg())
        self.settle()

    @command("[:SOURce]:CURRent:PROTection:STATe")
    def _guard_current(self, call: Call) -> None:
        self._listed(call, 1).guards_current = FLAG.read(call.arg())
        self.settle()

    @command("[:SOURce]:VOLTage:SENSe[:SOURce]")
    def _sense(self, call: Call) -> None:
        self._listed(call, 1).four_wire = Choice("INTernal", "EXTernal").read(call.arg()) == "EXT"
        self.settle()

    @command("[:SOURce]:VOLTage:SENSe[:SOURce]?")
    def _sense_setting(self, call: Call) -> str:
        return "EXT" if self._listed(call, 0).four_wire else "INT"

    @command("[:SOURce]:VOLTage|CURRent:MODE")
    def _mode(self, call: Call) -> None:
        Choice("FIXed").read(call.arg())

    @command(":OUTPut:DELay:RISE|FALL")
    def _delay(self, call: Call) -> None:
        Number(0, 0).read(call.arg())

    @command(":ABORt", ":OUTPut:PROTection:CLEar")
    def _clear(self, call: Call) -> None:
        """No list is ever left running, and no trip is latched."""
        self._number(call, 0)

    @command(":OUTPut[:STATe]")
    def _switch(self, call: Call) -> None:
        coupled = self.state["coupled"] == "ALL"
        for one in self.channel.values() if coupled else [self._listed(call, 1)]:
            one.on = FLAG.read(call.arg())
        self.settle()

    @command(":OUTPut[:STATe]?")
    def _is_on(self, call: Call) -> bool:
        return self._listed(call, 0).on

    @command(":MEASure[:SCALar]:VOLTage[:DC]?")
    def _measure_voltage(self, call: Call) -> float:
        return self.meters(self._number(call, 0))[0]

    @command(":MEASure[:SCALar]:CURRent[:DC]?")
    def _measure_current(self, call: Call) -> float:
        return self.meters(self._number(call, 0))[1]

    @command(":STATus:QUEStionable:INSTrument#:ISUMmary#:CONDition?")
    def _regulation(self, call: Call) -> int:
        """0 is off, 1 constant current, 2 constant voltage."""
        channel = call.suffixes[1]
        if channel not in self.channel:
            raise ScpiError(-114)
        return self.channel[channel].on * (1 if self.terminal(channel).in_compliance else 2)
