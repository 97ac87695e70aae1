"""Local oscillators: a SCPI generator, and the HP 8340 and 8350 with their two-letter codes."""

from __future__ import annotations

import re

from labnoise.sim_instruments.protocol.instrument import Simulator
from labnoise.sim_instruments.protocol.scpi import Scpi, Setting
from labnoise.sim_instruments.protocol.scpi_values import FLAG, Choice, Number

_TOKEN = re.compile(
    r"OP(?:CW|PL)|(?:RF|AM|FM|PM|MD|PS|SL)[01]|A1|[A-Z]{2}|[+-]?(?:\d+\.?\d*|\.\d+)(?:E[+-]?\d{1,2})?|[^\s;,]"
)
_UNITS = {"GZ": 1e9, "MZ": 1e6, "KZ": 1e3, "HZ": 1.0}
_LEAST_DRIVE_DBM = 0.0  # below this the mixer does not convert
_SETTLING_S = 0.05
_SWEEPING_HZ = 1e9  # where a sweep happens to be, whatever was asked for


class _Oscillator(Simulator):
    factory_gpib = 19

    def emit(self, freq_hz: float, power_dbm: float, on: bool) -> None:
        lo_hz = freq_hz if on and power_dbm >= _LEAST_DRIVE_DBM else None
        if lo_hz != self.bench.lo_hz:
            self.bench.disturb(_SETTLING_S)
        self.bench.lo_hz = lo_hz


class ScpiGenerator(Scpi, _Oscillator):
    identity = "Agilent Technologies,E8257D,SIMULATED,C.06.22"
    settings = (
        Setting("[:SOURce]:FREQuency[:CW|FIXed]", "freq_hz", Number(250e3, 50e9), 20e9),
        Setting("[:SOURce]:FREQuency:MODE", "mode", Choice("CW", "FIXed", "SWEep"), "CW"),
        Setting("[:SOURce]:FREQuency:MULTiplier", "multiplier", Number(1, 36), 1.0),
        Setting("[:SOURce]:FREQuency:OFFSet", "offset_hz", Number(-1e11, 1e11), 0.0),
        Setting("[:SOURce]:POWer[:LEVel][:IMMediate]:OFFSet", "offset_db", Number(-99, 99), 0.0),
        Setting("[:SOURce]:POWer:MODE", "power_mode", Choice("FIXed"), "FIX"),
        Setting("[:SOURce]:PULM:STATe", "pulsed", FLAG, False),
        Setting("[:SOURce]:AM|FM:STATe", "modulated", FLAG, False),
        Setting(":UNIT:POWer", "unit", Choice("DBM"), "DBM"),
        Setting("[:SOURce]:POWer[:LEVel][:IMMediate][:AMPLitude]", "dbm", Number(-135, 25), -135.0),
        Setting(":OUTPut[:STATe]", "on", FLAG, False),
        Setting(":OUTPut:MODulation[:STATe]", "modulation", FLAG, False),
    )
    left_overs = (
        "FREQ:MODE SWE",
        "FREQ:MULT 2",
        "FREQ:OFFS 1e8",
        "POW:OFFS 20",
        "PULM:STAT ON",
        "NONSENSE",
    )

    def reset(self) -> None:
        super().reset()
        self.changed("on")

    def changed(self, name: str) -> None:
        state = self.state
        freq_hz = (state["freq_hz"] - state["offset_hz"]) / state["multiplier"]
        if state["mode"] == "SWE":
            freq_hz = _SWEEPING_HZ
        self.emit(freq_hz, state["dbm"] - state["offset_db"], state["on"] and not state["pulsed"])


class Hp8340(_Oscillator):
    """A number takes effect only when its unit arrives, and is limited to the range."""

    identity = "08340BREV 01 JAN 87"
    digits = 10  # after the point, in a reply
    offset_hz = 0.0
    level_unit = "DB"
    pulse_code = "PM"
    left_overs: tuple[str, ...] = ("PM1", "PL -20 DB")

    def reset(self) -> None:
        self._values = {"CW": 13.255e9, "PL": 0.0}
        self._on = False
        self._is_pulsed = False
        self._active = "CW"
        self._syntax_error = False
        self._number: float | None = None
        self.emit(0.0, 0.0, False)

    def receive(self, message: str) -> None:
        self.output.clear()
        for token in _TOKEN.findall(message.upper()):
            self._take(token)
        is_steady = self._on and not self._is_pulsed
        self.emit(self._values["CW"] + self.offset_hz, self._values["PL"], is_steady)

    def _take(self, token: str) -> None:
        if token in self._values:
            self._active = token
            self._number = None
        elif re.match(r"[+-]?\.?\d", token):
            self._number = float(token)
        elif token in (*_UNITS, self.level_unit) and self._number is not None:
            low, high = (10e6, 26.5e9) if self._active == "CW" else (-110.0, 20.0)
            self._values[self._active] = min(max(self._number * _UNITS.get(token, 1), low), high)
            self._number = None
        elif token in ("RF0", "RF1"):
            self._on = token == "RF1"
        elif token in ("OPCW", "OPPL"):
            self.output.append(f"{self._values[token[2:]]:+.{self.digits}E}\r\n".encode())
        elif token[:2] == self.pulse_code:
            self._is_pulsed = token.endswith("1")
        elif token == "OI":
            self.output.append(f"{self.identity}\r\n".encode())
        elif token == "IP":
            self.reset()
        else:
            self._syntax_error = token not in ("CS", "AM0", "FM0", "PS0", "SL0", "A1")

    def poll(self) -> int:
        return 32 * self._syntax_error


class Hp8350(Hp8340):
    """A sweeper, not a synthesizer: it is a little off the frequency that it reports."""

    identity = "08350B REV 6, 5"
    digits = 5
    offset_hz = 2e6
    level_unit = "DM"
    pulse_code = "MD"
    left_overs = ("MD1", "PL -20 DM")
