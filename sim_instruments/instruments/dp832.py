"""The Rigol DP832 triple supply. A command names its output first, as in `:OUTP CH1,ON`."""

from __future__ import annotations

from labnoise.sim_instruments.instruments.bench_supply import BenchSupply, Channel
from labnoise.sim_instruments.instruments.smu import LEVEL
from labnoise.sim_instruments.protocol.scpi import Call, Setting, command
from labnoise.sim_instruments.protocol.scpi_values import FLAG, Choice, Number, ScpiError, Whole

_NAMES = Choice("CH1", "CH2", "CH3")
_TIMER_V = 5.0  # the level in the timer's first step


class Dp832(BenchSupply):
    identity = "RIGOL TECHNOLOGIES,DP832,SIMULATED,00.01.14"
    factory_gpib = 2
    channels = 3
    whole_style = "{:d}"
    real_style = "{:.4f}"
    volt_spans = (Number(0, 32), Number(0, 32), Number(0, 5.3))
    amp_spans = (Number(0, 3.2),) * 3
    protection_spans = (Number(0.01, 33), Number(0.01, 33), Number(0.01, 5.5))
    tracked_pair = (1, 2)
    settings = (
        Setting(":INSTrument:NSELect", "selected", Whole(1, 3), 1),
        Setting(":SYSTem:ONOFFSync", "switches_together", FLAG, False),
        Setting(":MONItor[:STATe]", "monitor", FLAG, False),
        Setting(":DELAY[:STATe]", "delayer", FLAG, False),
    )
    left_overs = (
        *(f":SOUR{n}:VOLT 5" for n in (1, 2, 3)),
        *(f":OUTP:OVP:VAL CH{n},0.25;:OUTP:OVP CH{n},ON" for n in (1, 2, 3)),
        *(f":OUTP:OCP CH{n},ON" for n in (1, 2, 3)),
        *(f":INST:NSEL {n};:TIME ON" for n in (1, 2, 3)),
        ":OUTP:TRAC CH1,ON",
        ":OUTP:TRAC CH2,ON",
        ":NONSENSE",
    )

    def reset(self) -> None:
        self._leading: set[int] = set()
        self._timed: set[int] = set()
        super().reset()
        for one in self.channel.values():
            one.guards_voltage = False

    def is_tracking(self) -> bool:
        return bool(self._leading)

    def show(self, value: object) -> str:
        if isinstance(value, bool):
            return "ON" if value else "OFF"
        return super().show(value)

    def _number(self, call: Call) -> int:
        return int(_NAMES.read(call.arg())[-1])

    def _named(self, call: Call) -> Channel:
        return self.channel[self._number(call)]

    @command(f":SOURce#:VOLTage{LEVEL}")
    def _voltage(self, call: Call) -> None:
        self.set_volts(call.suffixes[0], call.arg())

    @command(f":SOURce#:VOLTage{LEVEL}?")
    def _voltage_setting(self, call: Call) -> float:
        return self.channel[call.suffixes[0]].volts

    @command(f":SOURce#:CURRent{LEVEL}")
    def _current(self, call: Call) -> None:
        self.channel[call.suffixes[0]].limit_a = round(self.amp_spans[0].read(call.arg()), 3)
        self.settle()

    @command(f":SOURce#:CURRent{LEVEL}?")
    def _current_setting(self, call: Call) -> float:
        return self.channel[call.suffixes[0]].limit_a

    @command(":OUTPut[:STATe]")
    def _switch(self, call: Call) -> None:
        one = self._named(call)
        one.on = FLAG.read(call.arg(1))
        if one.on and self._number(call) in self._timed:
            one.volts = _TIMER_V
        self.settle()

    @command(":OUTPut[:STATe]?")
    def _is_on(self, call: Call) -> bool:
        return self._named(call).on

    @command(":OUTPut:MODE|CVCC?")
    def _regulation(self, call: Call) -> str:
        return "CC" if self.terminal(self._number(call)).in_compliance else "CV"

    @command(":OUTPut:OVP[:STATe]")
    def _guard_voltage(self, call: Call) -> None:
        self._named(call).guards_voltage = FLAG.read(call.arg(1))
        self.settle()

    @command(":OUTPut:OVP:VALue")
    def _set_protection(self, call: Call) -> None:
        span = self.protection_spans[self._number(call) - 1]
        self._named(call).protection_v = span.read(call.arg(1))
        self.settle()

    @command(":OUTPut:OCP[:STATe]")
    def _guard_current(self, call: Call) -> None:
        self._named(call).guards_current = FLAG.read(call.arg(1))
        self.settle()

    @command(":OUTPut:TRACk")
    def _track(self, call: Call) -> None:
        if self._number(call) not in self.tracked_pair:
            raise ScpiError(-221)
        change = self._leading.add if FLAG.read(call.arg(1)) else self._leading.discard
        change(self._number(call))

    @command(":OUTPut:TRACk?")
    def _tracks(self, call: Call) -> bool | str:
        number = self._number(call)
        return number in self._leading if number in self.tracked_pair else "NONE"

    @command(":TIMEr[:STATe]")
    def _time(self, call: Call) -> None:
        change = self._timed.add if FLAG.read(call.arg()) else self._timed.discard
        change(self.state["selected"])

    @command(":MEASure:ALL[:DC]?")
    def _measure(self, call: Call) -> list[float]:
        volts, amps = self.meters(self._number(call))
        return [volts, amps, volts * amps]
