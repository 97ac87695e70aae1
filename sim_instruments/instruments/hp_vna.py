"""What the HP 8510C, 8753 and 8720 have in common. They speak in mnemonics."""

from __future__ import annotations

import re
from collections import deque
from dataclasses import replace
from typing import ClassVar

import numpy as np

from labnoise.sim_instruments.instruments.sweeper import (
    S_PARAMETERS,
    Stimulus,
    Sweeper,
)
from labnoise.sim_instruments.protocol.instrument import Simulator
from labnoise.sim_instruments.protocol.scpi_values import Number, ScpiError
from labnoise.twoport import ComplexArray

_BINARY = {"FORM2": ">f4", "FORM3": ">f8", "FORM5": "<f4"}
_RAW_ORDER = ("S11", "S21", "S12", "S22")
VALUES = {"STAR": "start_hz", "STOP": "stop_hz", "POIN": "points", "POWE": "power_dbm"}
_ENTRY = re.compile(r"([A-Z]+)\s*([-+.\d].*|\?)?")


class _Refused(Exception):
    """Its arguments are the number and text for the error queue."""


_SYNTAX = 33, "SYNTAX ERROR"


class HpVna(Simulator):
    """Values out of range are limited in silence, as on the front panel."""

    factory_gpib = 16
    identity = ""
    band_hz = (0.0, 0.0)
    power_dbm = (-85.0, 10.0)
    point_counts: tuple[int, ...] = ()
    values: ClassVar[dict[str, str]] = VALUES
    preset = "PRES"
    transfer_s = (0.1, 0.5)  # one trace: binary, ASCII

    def power_on(self) -> None:
        self._errors: deque[tuple[int, str]] = deque(maxlen=20)
        super().power_on()
        self.calibrated = self.corrected = self.bench.settings.vna.corrected

    def reset(self) -> None:
        self.stimulus = Stimulus(*self.band_hz, 201, 0.0, 3000.0, True)
        self.sweeper = Sweeper(self.bench)
        self.calibrated = self.corrected = self.averaging = False
        self.averages = 16
        self.parameter = "S11"
        self.form = "FORM4"
        self.continuous = True
        self._active = "STAR"
        self.interpolates = True
        self.other_dbm: dict[str, float] = {}  # an uncoupled port's, and an uncoupled channel's
        self.bench.vna_dbm = self.stimulus.power_dbm
        self._swept: str | None = None  # the one parameter that an uncorrected sweep measures

    def receive(self, message: str) -> None:
        self.output.clear()
        for word in filter(None, (part.strip() for part in message.upper().split(";"))):
            try:
                if not (self.own_word(word) or self._common_word(word) or self._entry(word)):
                    raise _Refused(*_SYNTAX)
            except _Refused as refusal:
                self._errors.append(refusal.args)
        most_dbm = max([self.stimulus.power_dbm, *self.other_dbm.values()])
        self.bench.vna_dbm = most_dbm if self.stimulus.rf_on else None

    def own_word(self, word: str) -> bool:
        """Act on a word of this model's own; False if it is not one."""
        raise NotImplementedError

    def sweep_s(self, count: int) -> float:
        raise NotImplementedError

    def say(self, value: str | float) -> None:
        text = value if isinstance(value, str) else f"{value: .15E}"
        self.output.append(f"{text}\n".encode())

    def _common_word(self, word: str) -> bool:
        if word in S_PARAMETERS:
            self.parameter = word
        elif word in (*_BINARY, "FORM4"):
            self.form = word
        elif word in ("SING", "HOLD", "CONT"):
            self._sweep(int(word == "SING"))
            self.continuous = word == "CONT"
        elif word == "CORROFF":
            self.correct(False)
        elif word == self.preset:
            self.bench.clock.charge(2.0)
            self.reset()
        elif word in ("CLES", "CHAN1", "LINFREQ", "ENTO", "SLOPOFF"):
            pass  # there is one channel and one kind of sweep
        else:
            return self._output_word(word)
        return True

    def _output_word(self, word: str) -> bool:
        if word == "OUTPIDEN":
            self.say(self.identity)
        elif word == "OUTPACTI" and self._active == "POWE" and self.parameter in ("S12", "S22"):
            self.say(self.other_dbm.get("port", self.stimulus.power_dbm))
        elif word == "OUTPACTI":
            self.say(getattr(self.stimulus, self.values[self._active]))
        elif word == "OUTPERRO":
            code, text = self._errors.popleft() if self._errors else (0, "NO ERRORS")
            self.say(f'{code},"{text}"')
        elif word == "OUTPDATA":
            self._send(self.parameter, self.corrected)
        elif re.fullmatch("OUTPRAW[1-4]", word):
            self._send(_RAW_ORDER[int(word[-1]) - 1] if self.corrected else self.parameter, False)
        else:
            return False
        return True

    def _entry(self, word: str) -> bool:
        if not (match := _ENTRY.fullmatch(word)):
            return False
        name, text = match.groups()
        if name == "NUMG" and text:
            self._sweep(self.whole(text, 999))
            self.continuous = False
        elif name not in self.values:
            return False
        elif text == "?":
            self.say(getattr(self.stimulus, self.values[name]))
        else:
            self._active = name
            if text:
                self._set(self.values[name], self.number(text))
        return True

    def number(self, text: str) -> float:
        try:
            return Number(-1e30, 1e30).read(text.strip())
        except ScpiError:
            raise _Refused(*_SYNTAX) from None

    def whole(self, text: str, highest: int) -> int:
        return min(max(round(self.number(text)), 1), highest)

    def _set(self, name: str, value: float) -> None:
        steps = {"points": self.point_counts, "bandwidth_hz": (10, 30, 100, 300, 1000, 3000)}
        if name in steps:
            value = next((step for step in steps[name] if step >= value), steps[name][-1])
        else:
            band_hz = self.band_hz[0], self.spec.max_hz or self.band_hz[1]
            low, high = self.power_dbm if name == "power_dbm" else band_hz
            value = min(max(value, low), high)
        moves_grid = name in ("start_hz", "stop_hz", "points")
        if moves_grid and value != getattr(self.stimulus, name) and not self.interpolates:
            self.corrected = False
        self.stimulus = replace(self.stimulus, **{name: value})  # type: ignore[arg-type]
        if self.stimulus.start_hz > self.stimulus.stop_hz:
            self.stimulus = replace(self.stimulus, start_hz=value, stop_hz=value)

    def correct(self, on: bool) -> None:
        if on and not self.calibrated:
            raise _Refused(63, "CALIBRATION REQUIRED")
        self.corrected = on

    def _sweep(self, count: int) -> None:
        if count:
            self.measure(count)
            self._swept = self.parameter
            self.bench.clock.charge(self.sweep_s(count))

    def measure(self, count: int) -> None:
        self.sweeper.sweep(self.stimulus, count, self.averages if self.averaging else 1)

    def _send(self, parameter: str, corrected: bool) -> None:
        if self.continuous:
            self._sweep(1)
        if not self.corrected:
            parameter = self._swept or parameter
        self.output.append(self._formatted(self.sweeper.trace(self.stimulus, parameter, corrected)))
        self.bench.clock.charge(self.transfer_s[self.form == "FORM4"])

    def _formatted(self, trace: ComplexArray) -> bytes:
        """Nothing follows a binary block; in ASCII every point ends its own line."""
        if self.form == "FORM4":
            return "".join(f"{z.real:24.15E},{z.imag:24.15E}\n" for z in trace).encode()
        data = trace.view(np.float64).astype(_BINARY[self.form]).tobytes()
        return b"#A" + len(data).to_bytes(2, "little" if self.form == "FORM5" else "big") + data
