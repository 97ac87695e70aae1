"""The HP 8970A and 8970B noise figure meters, with or without an 8971 test set.

The power modes (N5 to N8) follow what is expected of the meter. As no source says that they
switch the noise source before a trigger, here they do not.
"""

from __future__ import annotations

import math
import random
import re

from labnoise.sim_instruments.instruments.hp8970_codes import (
    DIGIT_CODES,
    ENTRIES,
    SPECIAL_FUNCTIONS,
)
from labnoise.sim_instruments.instruments.hp8970_measuring import Measuring, MeterError, Result
from labnoise.sim_instruments.protocol.instrument import Simulator

_READING_S = 0.108
_TEST_SET_MHZ = {"8971b": 18000, "8971c": 26500}
_CHORES_S = {"CI": 20.0, "TE": 0.0, "TS": 0.0}  # which leave readings as they are
_BLANK = "+90000E+06"
_FINE_TUNING_S = 7.0  # for each frequency
_FILTER_FROM_MHZ = 2400  # the test set's YIG filter

# The status byte.
_DATA_READY = 1
_CALIBRATED = 2
_CODE_ERROR = 4
_INSTRUMENT_ERROR = 32
_SERVICE = 64
_EXTENDED = 128
_FINE_TUNED = 16  # in the extended status byte

_TOKEN = re.compile(r"[A-Z]{2}|[A-Z]\d|[+-]?(?:\d+\.?\d*|\.\d+)|[A-Z?]")


def _field(value: float | None, exponent: int = -3) -> str:
    """Five digits and an exponent, with no decimal point."""
    if value is None:
        return _BLANK
    while abs(round(value / 10**exponent)) > 99999:
        exponent += 1
    return f"{round(value / 10**exponent):+06d}E{exponent:+03d}"


class Hp8970b(Simulator):
    factory_gpib = 8
    top_mhz = 1600
    highest_mode = 9
    most_calibration_points = 181

    def power_on(self) -> None:
        self.enr_table: dict[float, float] = getattr(self, "enr_table", {})  # battery-backed
        self.fine_tuned_mhz: tuple[float, float] = getattr(self, "fine_tuned_mhz", (0, math.inf))
        super().power_on()

    def leave_used(self, chance: random.Random) -> None:
        """A device clear undoes the rest."""
        if chance.random() < 0.5:
            self.fine_tuned_mhz = (0, 0)

    def reset(self) -> None:
        self.codes = {name: 0 for name, _ in DIGIT_CODES.values()} | {"measurement": 1}
        self.entries = {code: factory for code, (factory, _, _) in ENTRIES.items()}
        self._left_display = "FR"
        self._pending: str | None = None  # the code whose number is being entered
        self._number: str | None = None
        self._table_mhz: float | None = None
        self._mask = _CODE_ERROR
        self._status = 0
        self._error = 0
        self._is_voltmeter = False
        self._measuring = Measuring(
            self.bench, self.codes, self.entries, self.enr_table, self.drive_source
        )
        self._result = Result()
        self._ready_s = 0.0
        self._tuning_s = 0.0
        self.drive_source(False)
        if "receiver" in self.spec.names:
            self.bench.pad_db = 0.0

    def clear(self) -> None:
        self.reset()

    # Program codes

    def receive(self, message: str) -> None:
        for token in _TOKEN.findall(message.upper()):
            try:
                self._take(token)
            except MeterError as error:
                self._fail(error.args[0])

    def _fail(self, code: int) -> None:
        self._error = code
        self._flag(_CODE_ERROR if code in (40, 41) else _INSTRUMENT_ERROR)

    def _flag(self, bit: int) -> None:
        if bit & self._mask:
            self._status |= bit | _SERVICE

    def _take(self, token: str) -> None:
        if token[0] in "+-.0123456789":
            self._number = token
        elif token in ("EN", "MZ", "HZ", "SP"):
            number = self._number
            self._number = None
            if token == "SP":
                self._take(self._special(number))
            elif number is not None:
                self._enter(float(number) / (1e6 if token == "HZ" else 1))
        elif token in ENTRIES or token == "NR":
            self._pending = token
            self._table_mhz = None
            if token in ("FR", "FA", "FB", "SS"):
                self._left_display = token
        elif token[1:].isdigit():
            self._digit_code(token[0], int(token[1]))
        else:
            self._action(token)

    def _special(self, number: str | None) -> str:
        if number is None or f"{float(number):.1f}" not in SPECIAL_FUNCTIONS:
            raise MeterError(36)
        return SPECIAL_FUNCTIONS[f"{float(number):.1f}"]

    def _enter(self, value: float) -> None:
        code = self._pending
        if code is None:
            raise MeterError(37)
        if code == "NR":
            if self._table_mhz is not None:
                self.enr_table[self._table_mhz] = value
            self._table_mhz = value if self._table_mhz is None else None
            return
        _, low, high = ENTRIES[code]
        if high is None:
            value = round(value)
            high = self._highest_mhz()
        if not low <= value <= high:
            raise MeterError(35)
        if code == "FR" and value != self.entries[code]:
            self._tuning_s = 0.15 if self.codes["mode"] >= 5 else 0.03
        if code == "RM":
            self._mask = int(value)
        self.entries[code] = value

    def _highest_mhz(self) -> int:
        if self.codes["mode"] == 5:
            return _TEST_SET_MHZ.get(self.spec.test_set or "", self.top_mhz)
        direct_mhz = round((self.spec.max_hz or 0) / 1e6) or self.top_mhz
        return 99999 if self.codes["mode"] else direct_mhz

    def _digit_code(self, letter: str, digit: int) -> None:
        if letter == "Q" and digit <= 6:
            self._mask = self._mask | 1 << digit - 1 if digit else 0
        elif (letter, digit) == ("T", 2):
            self.trigger()
        elif (
            letter not in DIGIT_CODES
            or digit > DIGIT_CODES[letter][1]
            or (letter == "E" and digit > self.highest_mode)
        ):
            raise MeterError(40)
        else:
            self.codes[DIGIT_CODES[letter][0]] = digit
            if letter == "M":
                self._is_voltmeter = False
                self.drive_source(False)
            if self.codes["rf_range"]:
                self.bench.pad_db = 10.0 * (self.codes["rf_range"] - 1)

    def _action(self, code: str) -> None:
        if code == "PR":
            self.reset()
        elif code in ("UP", "DN"):
            self._pending = "FR"
            self._enter(self.entries["FR"] + self.entries["FN"] * (1 if code == "UP" else -1))
        elif code in ("RH", "IH"):
            name = "rf_range" if code == "RH" else "if_range"
            self.codes[name] = self._measuring.last_used[name]
        elif code == "ND":
            self.enr_table.clear()
        elif code == "CA":
            self._measuring.calibrate(self.most_calibration_points)
            self._flag(_CALIBRATED)
        elif code in ("VC", "VH"):
            self._is_voltmeter = True
            self.drive_source(code == "VH")
        elif code == "PF":
            self._fine_tune()
        elif code in _CHORES_S:
            self.bench.clock.charge(_CHORES_S[code])
        elif code == "RS":
            self._status = 0
        elif code == "SD" and self.highest_mode > 4:
            self._left_display = code
        else:
            raise MeterError(40 if code.isalpha() else 41)

    def _fine_tune(self) -> None:
        """On the meter's own sweep, whatever frequencies will be measured."""
        start, stop, step = (self.entries[code] for code in ("FA", "FB", "SS"))
        if start > stop:
            raise MeterError(30)
        self.bench.clock.charge(_FINE_TUNING_S * (math.ceil((stop - start) / step) + 1))
        self.fine_tuned_mhz = (start, stop)
        if int(self.entries["RE"]) & _FINE_TUNED:
            self._flag(_EXTENDED)

    def _measure(self) -> Result:
        mhz = self.entries["FR"]
        if self.codes["mode"] >= 5 and not self.spec.test_set:
            raise MeterError(42)
        is_filtered = self.codes["mode"] == 5 and mhz > _FILTER_FROM_MHZ
        if is_filtered and not self.fine_tuned_mhz[0] <= mhz <= self.fine_tuned_mhz[1]:
            raise MeterError(28)
        return Result(1.0) if self._is_voltmeter else self._measuring.result()

    # The bus

    def trigger(self) -> None:
        clock = self.bench.clock
        begins_s = max(clock.elapsed_s, self.bench.settled_s, self._ready_s) + self._tuning_s
        # Exponential smoothing shows a new result after every reading, however long it remembers.
        readings = 2 ** self.codes["smoothing"] if self.codes["arithmetic"] else 1
        self._ready_s = begins_s + _READING_S * readings
        self._tuning_s = 0.0
        try:
            self._result = self._measure()
            self._flag(_DATA_READY)
        except MeterError as error:
            self._result = Result()
            self._fail(error.args[0])

    def poll(self) -> int:
        if not self.codes["hold"] and self._mask & _DATA_READY:
            self.trigger()
        self.bench.clock.wait_until(self._ready_s)
        status = self._status
        self._status = 0
        return status

    def talk(self) -> bytes:
        """The present reading. In hold, that is the old one until the next trigger."""
        if not self.codes["hold"] and not self._error:
            self.trigger()
        self.bench.clock.wait_until(self._ready_s)
        main = f"+900{self._error:02d}E+06" if self._error else _field(self._result.main)
        self._error = 0
        self._status &= ~_DATA_READY
        if self._left_display == "SD":
            left = _field(2725, 0)  # the firmware's date code
        else:
            left = _field(self.entries[self._left_display] * 1e6, 6)
        fields = [left, _field(self._result.gain_db), main] if self.codes["record"] else [main]
        return (",".join(fields) + "\r\n").encode()


class Hp8970a(Hp8970b):
    top_mhz = 1500
    highest_mode = 4
    most_calibration_points = 81
