"""HP 8970A and 8970B noise figure meters, alone or with an 8971 test set.

Not tried on real hardware, and no public driver uses the power mode (N5, N6), so
`labnoise check` compares it with the Y factor. The meter's ENR tables and its own second-stage
calibration are neither used nor changed.
"""

from __future__ import annotations

import math
import re

from labnoise.drivers.errors import DriverError, OverloadError
from labnoise.drivers.receiver import hp8970_errors
from labnoise.drivers.receiver.base import BaseReceiver
from labnoise.twoport import T0

PRESET_S = 1.0  # connecting clears, and so presets, the meter; it loses codes sent meanwhile

_RECORD = re.compile(",".join([r"([+-]\d{5}E[+-]\d\d)"] * 3))  # frequency, gain, result
_NOT_A_READING = 9e10  # from here up, a field holds an error code
_DATA_READY, _BAD_CODE, _INSTRUMENT_ERROR = 1, 4, 32  # the status byte
_TEST_SET_HZ = {"8971b": 18e9, "8971c": 26.5e9}

# A noise figure is the Y factor seen through an ENR and a cold temperature. We give the meter
# these two as spot values and undo its arithmetic, so the real ENR enters only in extraction.
_SPOT_ENR_DB = 15.2
_COLD_K = 296.5


class Hp8970A(BaseReceiver):
    """Holds the RF attenuator only: the meter corrects for its IF attenuators by itself."""

    all_ranges = ("+20 dB", "+10 dB", "0 dB", "-10 dB", "-20 dB", "-30 dB")  # R1 to R6
    highest_hz = 1500e6
    step_hz = 1e6
    most_averages = 512
    average_time_s = 0.108
    tuning_time_s = 0.05
    has_own_y_factor = True

    def check_arrangement(self) -> None:
        if self.config.test_set:
            raise self.bad_table("only an hp8970b drives a test set")

    def usable_averages(self, averages: int) -> int:
        return 1 << (super().usable_averages(averages) - 1).bit_length()

    def greet(self) -> str:
        """There is no identity query, and `*IDN?` would be taken for program codes."""
        self.clock.sleep(PRESET_S)
        self.link.write("H1T1")
        self.link.poll()
        return f"HP {self.config.model[2:].upper()} (this model cannot confirm its identity)"

    def set_up(self) -> None:
        self._sent: dict[str, str] = {}
        # The mode comes first. Then: uncorrected, no loss compensation, IF autoranging, and an
        # arithmetic average, as the exponential one would remember the previous load.
        self.link.write(f"{'E5' if self.config.test_set else 'E0'}M1L0I0V1")
        if self.config.reading == "noise-figure":
            self.link.write(f"D0TC{_COLD_K}ENNE{_SPOT_ENR_DB}ENS1")
        self.link.write("Q0T1Q1Q3Q6")
        self._refuse_bad_code(self.link.poll())

    def hand_back(self) -> None:
        use_table = "S0" if self.config.reading == "noise-figure" else ""
        self.link.write(f"Q0M1N0{use_table}R0T0")
        self.link.wait_until_sent()

    def self_test(self) -> list[str]:
        self.reconnect()
        try:
            self._read(self.band_hz[0] * 10, "N2", 1)
        except OverloadError as error:
            return [f"answers a trigger with {error.message}"]
        return ["triggers, signals and sends a reading"]

    def set_noise_source(self, on: bool) -> bool:
        self._set(quantity="N6" if on else "N5")
        return True

    def send_range(self) -> None:
        self._set(rf_range=self._range_code())

    def read_power_db(self, freq_hz: float, hot: bool, averages: int) -> float:
        return self._read(freq_hz, "N6" if hot else "N5", averages)

    def read_y_db(self, freq_hz: float, averages: int) -> float:
        if self.config.reading != "noise-figure":
            return self._read(freq_hz, "M1N2", averages)
        noise_k = T0 * (10 ** (self._read(freq_hz, "M1N0", averages) / 10) - 1)
        hot_k = T0 * (1 + 10 ** (_SPOT_ENR_DB / 10))
        return 10 * math.log10((hot_k + noise_k) / (_COLD_K + noise_k))

    def _read(self, freq_hz: float, quantity: str, averages: int) -> float:
        """Trigger, poll, read."""
        freq_hz, averages = self.tunable(freq_hz), self.usable_averages(averages)
        with self.link.exchange():
            codes = self._changes(
                quantity=quantity,
                rf_range=self._range_code(),
                smoothing=f"F{averages.bit_length() - 1}",
                frequency=f"FR{freq_hz / 1e6:.0f}MZ",
            )
            started = self.clock.monotonic()
            self.link.write(f"{codes}T2")
            self._wait_for_result(started, self.average_time_s * averages)
            shown_hz, _, result = self._record()
            if result >= _NOT_A_READING:
                raise self._error(round((result - _NOT_A_READING) / 1e6), freq_hz)
            # The first field follows the left display, which may be showing something else.
            if self.lowest_hz <= shown_hz < _NOT_A_READING and abs(shown_hz - freq_hz) > 1e6:
                raise self.link.fault(f"a reading for {freq_hz:g} Hz was made at {shown_hz:g} Hz")
            return result

    def _range_code(self) -> str:
        return f"R{self.all_ranges.index(self.held_range) + 1}"

    def _set(self, **codes: str) -> None:
        with self.link.exchange():
            if changed := self._changes(**codes):
                self.link.write(changed)
                self._refuse_bad_code(self.link.poll())

    def _changes(self, **codes: str) -> str:
        changed = "".join(code for key, code in codes.items() if self._sent.get(key) != code)
        self._sent.update(codes)
        return changed

    def _wait_for_result(self, started: float, expected_s: float) -> None:
        """The first poll, made at once, catches a refused code before a long average."""
        pause_s, waited_s = 0.005, 0.0
        limit_s = self.config.timeout_s + 1.2 * expected_s + self.tuning_time_s
        while not (status := self.link.poll()) & (_DATA_READY | _INSTRUMENT_ERROR):
            self._refuse_bad_code(status)
            if waited_s > limit_s:
                raise self.link.fault("no reading followed the trigger; was it switched off?")
            self.clock.sleep(max(pause_s, started + expected_s - self.clock.monotonic()))
            waited_s += pause_s
            pause_s = min(1.3 * pause_s, 0.25)
        if not status & _INSTRUMENT_ERROR:
            self._refuse_bad_code(status)

    def _refuse_bad_code(self, status: int) -> None:
        if status & _BAD_CODE:
            raise self.link.fault("it did not understand a program code")

    def _record(self) -> list[float]:
        reply = self.link.read()
        if not (match := _RECORD.fullmatch(reply)):
            raise self.link.garbled(reply)
        return [float(field) for field in match.groups()]

    def _error(self, code: int, freq_hz: float) -> DriverError:
        self._sent.clear()
        message = f"{hp8970_errors.describe(code)} at {freq_hz / 1e6:g} MHz"
        if code in hp8970_errors.OVERLOADS:
            return OverloadError(self.name, f"{message} on range {self.held_range}")
        return self.link.fault(message) if code in hp8970_errors.PASSING else self.refusal(message)


class Hp8970B(Hp8970A):
    """The meter drives a test set and its LO on its own second bus, as set up at the panel."""

    highest_hz = 1600e6

    def check_arrangement(self) -> None:
        if self.config.test_set:
            self.band_hz = self.lowest_hz, self.config.max_hz or _TEST_SET_HZ[self.config.test_set]
            self.tuning_time_s = 0.2
