"""HP 8970A and 8970B noise figure meters, alone or with an 8971 test set.

Not tried on real hardware, and no public driver triggers readings in the power mode (N5, N6), so
it is compared with the Y factor before use. The meter's ENR tables and its own second-stage
calibration are neither used nor changed.
"""

from __future__ import annotations

import math
import re
import statistics
from collections.abc import Sequence
from itertools import pairwise

from labnoise.drivers.errors import DriverError, FineTuningNeededError, OverloadError
from labnoise.drivers.receiver import hp8970_errors
from labnoise.drivers.receiver.base import BaseReceiver
from labnoise.twoport import T0

PRESET_S = 1.0  # connecting clears, and so presets, the meter; it loses codes sent meanwhile

_RECORD = re.compile(",".join([r"([+-]\d{5}E[+-]\d\d)"] * 3))  # frequency, gain, result
_NOT_A_READING = 9e10  # from here up, a field holds an error code

# The status byte.
_DATA_READY = 1
_BAD_CODE = 4
_INSTRUMENT_ERROR = 32
_EXTENDED_STATUS = 128
_FINE_TUNED = 16  # in the extended status byte

_FINE_TUNING_S = 10.0  # at most, for each frequency
_MOST_FINE_TUNED = 181  # frequencies, as in the meter's own calibration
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
        # The mode comes first. Then: uncorrected, no loss compensation, IF autoranging, an
        # arithmetic average, as the exponential one would remember the previous load; no sweep.
        self.link.write(f"{'E5' if self.config.test_set else 'E0'}M1L0I0V1W0")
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
        except (OverloadError, FineTuningNeededError) as error:
            return [f"answers a trigger with {error.message}"]
        return ["triggers, signals and sends a reading"]

    def set_noise_source(self, on: bool) -> bool:
        """By the voltmeter modes: in hold, N6 may not switch the source until a trigger."""
        self._set(quantity="VH" if on else "VC")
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
        freq_hz = self.tunable(freq_hz)
        averages = self.usable_averages(averages)
        with self.link.exchange():
            if self._sent.get("quantity") in ("VH", "VC"):
                self._set(quantity="M1")  # which leaves the voltmeter mode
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
        pause_s = 0.005
        waited_s = 0.0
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
        if code == hp8970_errors.NEEDS_FINE_TUNING:
            return FineTuningNeededError(self.name, message)
        return self.link.fault(message) if code in hp8970_errors.PASSING else self.refusal(message)


class Hp8970B(Hp8970A):
    """The meter drives a test set and its LO on its own second bus, as set up at the panel."""

    highest_hz = 1600e6

    def check_arrangement(self) -> None:
        self._filtered_mhz: set[int] = set()  # frequencies in use that pass the test set's filter
        if self.config.test_set:
            self.band_hz = self.lowest_hz, self.config.max_hz or _TEST_SET_HZ[self.config.test_set]
            self.tuning_time_s = 0.2

    def fine_tune(self, freq_hz: Sequence[float]) -> None:
        """The meter peaks the filter on its own sweep, so that is set to cover all in use."""
        self.expect(freq_hz)
        if not self._filtered_mhz:
            return
        start, stop, step = _covering_sweep(sorted(self._filtered_mhz))
        count = math.ceil((stop - start) / step) + 1
        with self.link.exchange():
            self.link.write(f"M1N0FA{start}MZFB{stop}MZSS{step}MZ")
            mask = _EXTENDED_STATUS | _INSTRUMENT_ERROR | _BAD_CODE
            self.link.write(f"Q0RM{mask}ENRE{_FINE_TUNED}ENRS")
            self.link.write("PF")
            status = self._wait_for_status(mask, (count + 1) * _FINE_TUNING_S)
            self._refuse_bad_code(status)
            if status & _INSTRUMENT_ERROR:
                code = round((self._record()[2] - _NOT_A_READING) / 1e6)
                raise self.link.fault(f"fine tuning ended with {hp8970_errors.describe(code)}")
            self.link.write("RE0ENRS")
            self.set_up()

    def _read(self, freq_hz: float, quantity: str, averages: int) -> float:
        """Fine tuning needs the noise source. Only a cold reading may have another load."""
        self.expect([freq_hz])
        try:
            return super()._read(freq_hz, quantity, averages)
        except FineTuningNeededError:
            if quantity == "N5":
                raise
        self.fine_tune([])
        return super()._read(freq_hz, quantity, averages)

    def expect(self, freq_hz: Sequence[float]) -> None:
        if self.config.test_set:
            tuned_hz = [self.tunable(one_hz) for one_hz in freq_hz]
            self._filtered_mhz |= {round(f / 1e6) for f in tuned_hz if f > self.highest_hz}

    def _wait_for_status(self, mask: int, most_s: float) -> int:
        """The status byte. If none of `mask` comes, the next reading shows whether all is well."""
        status = 0
        for _ in range(math.ceil(most_s)):
            if (status := self.link.poll()) & mask:
                break
            self.clock.sleep(1.0)
        return status


def _covering_sweep(mhz: Sequence[int]) -> tuple[int, int, int]:
    """Start, stop and step of an even sweep about as dense as these rising frequencies.

    >>> _covering_sweep([2000, 3000, 4000, 8000])
    (2000, 8000, 1000)
    """
    usual_step = statistics.median_low([b - a for a, b in pairwise(mhz)] or [1])
    least_step = math.ceil((mhz[-1] - mhz[0]) / (_MOST_FINE_TUNED - 1))
    return mhz[0], mhz[-1], max(usual_step, least_step)
