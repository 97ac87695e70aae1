"""The HP E3631A triple supply: one switch for all three outputs, and coarse meters."""

from __future__ import annotations

from labnoise.sim_instruments.instruments.outputs import Outputs
from labnoise.sim_instruments.physics.supply import Source
from labnoise.sim_instruments.protocol.scpi import Call, Scpi, Setting, command
from labnoise.sim_instruments.protocol.scpi_values import FLAG, Choice, Number, ScpiError, Whole

_NAMES = ("P6V", "P25V", "N25V")
_VOLTS = (Number(0, 6.18), Number(0, 25.75), Number(-25.75, 0))
_AMPS = (Number(0, 5.15), Number(0, 1.03), Number(0, 1.03))
_LEVEL = "[:LEVel][:IMMediate][:AMPLitude]"


class E3631a(Scpi, Outputs):
    identity = "HEWLETT-PACKARD,E3631A,0,3.2-6.0-2.0"
    factory_gpib = 5
    outputs = 3
    real_style = "{:+.8E}"
    resolution_a = 2e-4
    settings = (
        Setting(":INSTrument:NSELect", "selected", Whole(1, 3), 1),
        Setting(":OUTPut[:STATe]", "on", FLAG, False),
        Setting(":OUTPut:TRACk[:STATe]", "tracking", FLAG, False),
    )

    left_overs = (
        "SYST:REM;:APPL P6V,5.5,5;:APPL P25V,12,1;:APPL N25V,-12,1;:SYST:LOC",
        "SYST:REM;:OUTP:TRAC ON;:SYST:LOC",
    )

    def power_on(self) -> None:
        self._remote = self.spec.link != "serial"
        self._powering_up = True
        super().power_on()
        self._powering_up = False

    def reset(self) -> None:
        super().reset()
        self._volts = [0.0, 0.0, 0.0]
        self._amps = [5.0, 1.0, 1.0]
        self.update(forced=self._powering_up)

    def receive(self, message: str) -> None:
        """Over RS-232 it obeys nothing until it has been put in remote."""
        if self._remote or message.upper().lstrip(": ").startswith(("SYST:REM", "SYSTEM:REM")):
            super().receive(message)
        else:
            self.report(ScpiError(550, "Command not allowed in local"))

    def source(self, channel: int) -> Source:
        if not self.state["on"]:
            return Source()
        return Source("volts", self._volts[channel - 1], self._amps[channel - 1])

    def changed(self, name: str) -> None:
        if self.state["tracking"]:
            self._volts[2] = -self._volts[1]
        self.update()

    def _index(self, call: Call) -> int:
        if call.args:
            return _NAMES.index(Choice(*_NAMES).read(call.arg()))
        return self.state["selected"] - 1

    def _set_volts(self, index: int, text: str) -> None:
        self._volts[index] = _VOLTS[index].read(text)
        if self.state["tracking"] and index:
            self._volts[3 - index] = -self._volts[index]
        self.bench.clock.charge(0.05)
        self.update()

    @command(":SYSTem:REMote")
    def _go_remote(self, call: Call) -> None:
        self._remote = True

    @command(":SYSTem:LOCal")
    def _go_local(self, call: Call) -> None:
        self._remote = self.spec.link != "serial"

    @command(":INSTrument[:SELect]")
    def _select(self, call: Call) -> None:
        self.state["selected"] = _NAMES.index(Choice(*_NAMES).read(call.arg())) + 1

    @command(f"[:SOURce]:VOLTage{_LEVEL}")
    def _voltage(self, call: Call) -> None:
        self._set_volts(self.state["selected"] - 1, call.arg())

    @command(f"[:SOURce]:CURRent{_LEVEL}")
    def _current(self, call: Call) -> None:
        index = self.state["selected"] - 1
        self._amps[index] = _AMPS[index].read(call.arg())
        self.update()

    @command(f"[:SOURce]:VOLTage{_LEVEL}?")
    def _voltage_setting(self, call: Call) -> float:
        return self._volts[self.state["selected"] - 1]

    @command(f"[:SOURce]:CURRent{_LEVEL}?")
    def _current_setting(self, call: Call) -> float:
        return self._amps[self.state["selected"] - 1]

    @command(":APPLy")
    def _apply(self, call: Call) -> None:
        self._select(call)
        index = self._index(call)
        if len(call.args) > 2:
            self._amps[index] = _AMPS[index].read(call.arg(2))
        if len(call.args) > 1:
            self._set_volts(index, call.arg(1))

    @command(":MEASure[:VOLTage][:DC]?")
    def _measure_voltage(self, call: Call) -> float:
        return round(self.measure(self._index(call) + 1, 0.1).volts, 3)

    @command(":MEASure:CURRent[:DC]?")
    def _measure_current(self, call: Call) -> float:
        """Positive out of any output, the negative one too."""
        index = self._index(call)
        return round(self.measure(index + 1, 0.1).amps * (-1 if index == 2 else 1), 4)

    @command(":STATus:QUEStionable:INSTrument#:ISUMmary#:CONDition?")
    def _regulation(self, call: Call) -> int:
        """0 is off, 1 constant current, 2 constant voltage."""
        channel = call.suffixes[1]
        if not 1 <= channel <= 3:
            raise ScpiError(-114)
        return self.state["on"] * (1 if self.terminal(channel).in_compliance else 2)
