"""What the SCPI network analysers have in common."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from labnoise.sim_instruments.instruments.sweeper import S_PARAMETERS, Stimulus, Sweeper
from labnoise.sim_instruments.protocol.scpi import Call, Scpi, Setting, command
from labnoise.sim_instruments.protocol.scpi_values import (
    FLAG,
    Choice,
    Number,
    ScpiError,
    Whole,
    block,
    decades,
    unquoted,
)
from labnoise.twoport import ComplexArray

LEVEL = "[:LEVel][:IMMediate][:AMPLitude]"
POWER = Number(-90, 13)
USUAL_LEFT_OVERS = ("SOUR1:POW 5", "SENS1:SWE:TYPE POW", "SENS1:AVER:COUN 99;STAT ON", "NONSENSE")

_POWER_SWEEP_TOP_DBM = 10.0
_SLOPE_DB = 10.0  # what a power slope adds at the top of the band
_EXTENSION_S = 20e-12
_BANDWIDTH = Number(1, 1e6, decades((1, 1.5, 2, 3, 5, 7), 1e6))
_BYTES_PER_SECOND = 1e6


class ScpiVna(Scpi):
    """It powers up with the user's calibration, which a preset drops. Only channel 1 measures;
    channel 2 can be left driving the ports."""

    factory_gpib = 16
    channels = 2
    band_hz = (10e6, 50e9)
    block_digits = 0
    settings: tuple[Setting, ...] = (
        Setting("[:SENSe#]:FREQuency:STARt", "start_hz", Number(0, 1e12), 10e6),
        Setting("[:SENSe#]:FREQuency:STOP", "stop_hz", Number(0, 1e12), 20e9),
        Setting("[:SENSe#]:SWEep:POINts", "points", Whole(1, 100001), 201),
        Setting("[:SENSe#]:SWEep:TYPE", "sweep_type", Choice("LINear", "POWer"), "LIN"),
        Setting("[:SENSe#]:SWEep:TIME:AUTO", "auto_time", FLAG, True),
        Setting("[:SENSe#]:BANDwidth|BWIDth[:RESolution]", "bandwidth_hz", _BANDWIDTH, 1e5),
        Setting("[:SENSe#]:AVERage[:STATe]", "averaging", FLAG, False),
        Setting("[:SENSe#]:AVERage:COUNt", "averages", Whole(1, 65536), 1),
        Setting("[:SENSe#]:CORRection[:STATe]", "corrected", FLAG, False),
        Setting(f":SOURce#:POWer#{LEVEL}", "power", POWER, 0.0),
        Setting(":OUTPut#[:STATe]", "rf_on", FLAG, True),
        Setting(":INITiate#:CONTinuous", "continuous", FLAG, True),
        Setting(":FORMat:BORDer", "byte_order", Choice("NORMal", "SWAPped"), "NORM"),
    )

    def power_on(self) -> None:
        super().power_on()
        self.calibrated = self.state["corrected"] = self.bench.settings.vna.corrected

    def reset(self) -> None:
        super().reset()
        self.sweeper = Sweeper(self.bench)
        self.calibrated = False
        self.bits = 0  # of each number in a trace; 0 is ASCII
        self.port_2_dbm: float | None = None  # None while it follows port 1
        self.states[1] |= {"continuous": False, "mode": "HOLD"}
        self._note_power()

    def receive(self, message: str) -> None:
        super().receive(message)
        self.state = self.states[0]
        self._note_power()

    def is_sweeping(self, state: dict[str, Any]) -> bool:
        return state["continuous"]

    def _note_power(self) -> None:
        """Tell the bench the most that either port can give."""
        ours, other = self.states
        levels_dbm = [ours["power"] + _SLOPE_DB * bool(ours.get("slope"))]
        if self.port_2_dbm is not None:
            levels_dbm.append(self.port_2_dbm)
        if ours["sweep_type"] == "POW":
            levels_dbm.append(_POWER_SWEEP_TOP_DBM)
        if self.is_sweeping(other):
            levels_dbm.append(other["power"])
        self.bench.vna_dbm = max(levels_dbm) if ours["rf_on"] else None

    def changed(self, name: str) -> None:
        state = self.state
        if name in ("start_hz", "stop_hz"):
            if not self.band_hz[0] <= state[name] <= (self.spec.max_hz or self.band_hz[1]):
                raise ScpiError(-222)
            if state["start_hz"] > state["stop_hz"]:
                state["start_hz"] = state["stop_hz"] = state[name]
        if name == "corrected" and state[name] and not self.calibrated:
            raise ScpiError(-221, "Settings conflict; no calibration to apply")

    @property
    def stimulus(self) -> Stimulus:
        names = "start_hz", "stop_hz", "points", "power", "bandwidth_hz", "rf_on"
        extension_s = _EXTENSION_S if self.state.get("extension") else 0.0
        return replace(Stimulus(*(self.state[name] for name in names)), extension_s=extension_s)

    @property
    def averages(self) -> int:
        return self.state["averages"] if self.state["averaging"] else 1

    @property
    def free_running(self) -> bool:
        return self.state["continuous"]

    def sweep(self, count: int) -> None:
        by_point = self.state.get("average_mode") == "POIN"
        per_point, average_of = (self.averages, 1) if by_point else (1, self.averages)
        self._note_power()
        self.sweeper.sweep(self.stimulus, count, average_of, per_point)
        self.bench.clock.charge(2 * count * per_point * self.stimulus.sweep_s)

    def trace(self, parameter: str, raw: bool = False) -> ComplexArray:
        """Silently uncorrected when correction is off."""
        if self.free_running:
            self.sweep(1)
        return self.sweeper.trace(self.stimulus, parameter, self.state["corrected"] and not raw)

    def numbers(self, values: Any) -> bytes:
        """Complex values go as real and imaginary parts, held in 32 bits."""
        if np.iscomplexobj(values):
            values = np.ravel(values).astype(np.complex64).view(np.float32)
        if self.bits:
            order = "<" if self.state["byte_order"] == "SWAP" else ">"
            data = block(values, f"{order}f{self.bits // 8}", self.block_digits)
        else:
            data = self.show(np.ravel(values).tolist()).encode()
        self.bench.clock.charge(len(data) / _BYTES_PER_SECOND)
        return data

    @command("[:SENSe#]:AVERage:CLEar")
    def _restart_average(self, call: Call) -> None:
        self.sweeper.restart_average()

    @command("[:SENSe#]:SWEep:TIME?")
    def _sweep_time(self, call: Call) -> float:
        return self.stimulus.sweep_s

    @command(":ABORt")
    def _abort(self, call: Call) -> None:
        """No sweep is ever left half done."""

    @command(":SYSTem:PRESet")
    def _preset(self, call: Call) -> None:
        kept = self.bits, self.state["byte_order"]
        self.reset()
        self.bits, self.state["byte_order"] = kept


class NamedTraceVna(ScpiVna):
    """Analysers whose traces have names, and whose data format is written "REAL,64"."""

    first_trace = ("", "")
    quote = '"'

    def reset(self) -> None:
        super().reset()
        self.traces = dict([self.first_trace])
        self.selected: str | None = self.first_trace[0]

    def define(self, name: str, parameter: str, switch_terms: dict[str, str]) -> None:
        known = {s: s for s in S_PARAMETERS} | switch_terms
        if parameter.upper() not in known:
            raise ScpiError(-224)
        self.traces[name] = known[parameter.upper()]

    def named(self, call: Call, index: int = 0) -> str:
        name = unquoted(call.arg(index))
        if name not in self.traces:
            raise ScpiError(-224, "Illegal parameter value; no such trace")
        return name

    @property
    def parameter(self) -> str:
        if self.selected not in self.traces:
            raise ScpiError(-221, "Settings conflict; no measurement is selected")
        return self.traces[self.selected]

    @command(":CALCulate#:PARameter:CATalog[:EXTended]?")
    def _catalogue(self, call: Call) -> str:
        listed = ",".join(f"{name},{parameter}" for name, parameter in self.traces.items())
        return self.quote + (listed or "NO CATALOG") + self.quote

    @command(":CALCulate#:PARameter:SELect")
    def _select(self, call: Call) -> None:
        self.selected = self.named(call)

    @command(":CALCulate#:PARameter:SELect?")
    def _selected(self, call: Call) -> str:
        return self.quote + (self.selected or "") + self.quote

    @command(":CALCulate#:PARameter:DELete[:NAME]")
    def _delete(self, call: Call) -> None:
        del self.traces[self.named(call)]
        if self.selected not in self.traces:
            self.selected = None

    @command(":CALCulate#:PARameter:DELete:ALL")
    def _delete_all(self, call: Call) -> None:
        self.traces = {}
        self.selected = None

    @command(":DISPlay:WINDow#:TRACe#:FEED")
    def _show_trace(self, call: Call) -> None:
        self.named(call)

    @command(":FORMat[:DATA]")
    def _set_format(self, call: Call) -> None:
        binary = Choice("ASCii", "REAL").read(call.arg()) == "REAL"
        self.bits = int(Choice("32", "64").read(call.arg(1).lstrip("+"))) if binary else 0

    @command(":FORMat[:DATA]?")
    def _format(self, call: Call) -> str:
        return f"{'REAL' if self.bits else 'ASC'},{self.bits}"
