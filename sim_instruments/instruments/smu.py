"""What the SCPI source-measure units have in common."""

from __future__ import annotations

from typing import Any

from labnoise.sim_instruments.instruments.outputs import Outputs
from labnoise.sim_instruments.physics.supply import Source
from labnoise.sim_instruments.protocol.scpi import Call, Scpi, Setting, command
from labnoise.sim_instruments.protocol.scpi_values import (
    FLAG,
    Choice,
    Number,
    ScpiError,
    block,
    unquoted,
)

NOT_MEASURED = 9.91e37
LEVEL = "[:LEVel][:IMMediate][:AMPLitude]"
SOURCED = Choice("VOLTage", "CURRent")
FUNCTION = Choice("VOLTage", "CURRent", "RESistance")
OFF_MODE = Choice("NORMal", "ZERO", "HIMPedance", "GUARd")
TERMINALS = Choice("FRONt", "REAR")
AMP_RANGES = tuple(1.05 * 10.0**k for k in range(-6, 1))

_VOLT_RANGES = (0.21, 2.1, 21.0, 210.0)
_ELEMENT = Choice("VOLTage", "CURRent", "RESistance", "TIME", "STATus")
_MODE = Choice("FIXed", "LIST", "SWEep")
_AUTO_OF_RANGE = {
    "range_v": "auto_range_v",
    "range_a": "auto_range_a",
    "sense_range_a": "auto_sense_a",
}


class Smu(Scpi, Outputs):
    """Levels and ranges. A subclass has the settings "function", "limit_a" and "limit_v"."""

    real_style = "{:+.6E}"
    settings: tuple[Setting, ...] = (
        Setting(f"[:SOURce#]:VOLTage{LEVEL}", "volts", Number(-210, 210), 0.0),
        Setting(f"[:SOURce#]:CURRent{LEVEL}", "amps", Number(-1.05, 1.05), 0.0),
        Setting(":SOURce#:VOLTage:RANGe", "range_v", Number(0, 210, _VOLT_RANGES), 21.0),
        Setting(":SOURce#:CURRent:RANGe", "range_a", Number(0, 1.05, AMP_RANGES), 1.05e-4),
        Setting(":SOURce#:VOLTage:RANGe:AUTO", "auto_range_v", FLAG, True),
        Setting(":SOURce#:CURRent:RANGe:AUTO", "auto_range_a", FLAG, True),
        Setting(
            ":SENSe#:CURRent[:DC]:RANGe", "sense_range_a", Number(0, 1.05, AMP_RANGES), 1.05e-4
        ),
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
        self.is_binary = False
        self.update(forced=self._powering_up)

    def source(self, channel: int) -> Source:
        """A fixed measuring range below the compliance becomes the real limit."""
        state = self.states[channel - 1]
        if not state["on"]:
            return Source()
        if state["function"] == "CURR":
            return Source("amps", state["amps"], abs(state["limit_v"]))
        ceiling_a = state["limit_a"] if state["auto_sense_a"] else state["sense_range_a"]
        return Source("volts", state["volts"], min(abs(state["limit_a"]), abs(ceiling_a)))

    def changed(self, name: str) -> None:
        state = self.state
        if name in _AUTO_OF_RANGE:
            state[_AUTO_OF_RANGE[name]] = False
        for level, span in ("volts", "range_v"), ("amps", "range_a"):
            is_fixed = not state[_AUTO_OF_RANGE[span]]
            if name == level and is_fixed and abs(state[level]) > state[span]:
                raise ScpiError(-222)
        if name in ("four_wire", "four_wire_v", "terminals"):
            state["on"] = False
        self.update()

    def is_limited(self, function: str, channel: int) -> bool:
        return self.state["function"] == function and self.terminal(channel).in_compliance

    def numbers(self, values: list[float]) -> Any:
        return block(values, ">f4") if self.is_binary else values

    @command(":FORMat[:DATA]")
    def _set_format(self, call: Call) -> None:
        self.is_binary = Choice("ASCii", "REAL", "SREal").read(call.arg()) != "ASC"


class ClassicSmu(Smu):
    """The 2400's way, which the B2900 shares: several functions at once, and list modes."""

    settings: tuple[Setting, ...] = (
        Setting("[:SOURce#]:VOLTage:MODE", "volts_mode", _MODE, "FIX"),
        Setting("[:SOURce#]:CURRent:MODE", "amps_mode", _MODE, "FIX"),
        Setting(":SENSe#:CURRent[:DC]:PROTection[:LEVel]", "limit_a", Number(-1.05, 1.05), 105e-6),
        Setting(":SENSe#:VOLTage[:DC]:PROTection[:LEVel]", "limit_v", Number(-210, 210), 21.0),
    )

    def reset(self) -> None:
        super().reset()
        for state in self.states:
            state["sensed"] = {"CURR"}
        self.elements = ["VOLT", "CURR", "RES", "TIME", "STAT"]

    def senses_remotely(self, channel: int) -> bool:
        return self.states[channel - 1]["four_wire"]

    def reading(self, channel: int) -> dict[str, float]:
        """A quantity that is not sensed holds its set value, or a mark that there is none."""
        state = self.states[channel - 1]
        seen = self.measure(channel, 0.005 + 0.02 * state["nplc"] * len(state["sensed"]))
        values = dict.fromkeys(("VOLT", "CURR", "RES"), NOT_MEASURED)
        values[state["function"]] = state["volts" if state["function"] == "VOLT" else "amps"]
        for name, value in ("VOLT", seen.volts), ("CURR", seen.amps):
            if name in state["sensed"]:
                values[name] = value
        status = self.status_word(state["function"], seen.in_compliance)
        return values | {"TIME": self.bench.clock.elapsed_s, "STAT": float(status)}

    def status_word(self, function: str, in_compliance: bool) -> int:
        raise NotImplementedError

    def chosen(self, channel: int) -> list[float]:
        return [value for name, value in self.reading(channel).items() if name in self.elements]

    @command(":SENSe#:CURRent[:DC]:PROTection:TRIPped?")
    def _current_limited(self, call: Call) -> bool:
        return self.is_limited("VOLT", call.suffixes[0])

    @command(":SENSe#:VOLTage[:DC]:PROTection:TRIPped?")
    def _voltage_limited(self, call: Call) -> bool:
        return self.is_limited("CURR", call.suffixes[0])

    @command(":SENSe#:FUNCtion[:ON]")
    def _sense(self, call: Call) -> None:
        kept = self.state["sensed"] if self.state.get("concurrent", True) else set()
        self.state["sensed"] = kept | functions_named(call)

    @command(":SENSe#:FUNCtion:OFF")
    def _do_not_sense(self, call: Call) -> None:
        self.state["sensed"] = self.state["sensed"] - functions_named(call)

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

    @command(":ABORt[:ALL]", ":SYSTem:LOCal")
    def _let_go(self, call: Call) -> None:
        """No measurement is ever left running, and there is no front panel to give back."""


def functions_named(call: Call) -> set[str]:
    names = (unquoted(arg).upper().removesuffix(":DC") for arg in (call.arg(), *call.args[1:]))
    return {FUNCTION.read(name) for name in names}
