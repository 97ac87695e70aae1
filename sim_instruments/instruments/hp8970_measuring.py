"""The measuring half of an HP 8970: its ranging, its smoothing and its arithmetic."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from labnoise.sim_instruments.physics.bench import Bench
from labnoise.twoport import T0

_JITTER_DB = 0.03  # of one unsmoothed reading
_GAIN_ERROR_DB = (0.0, 0.21, -0.17, 0.33, -0.26, 0.12)  # of each RF range, from +20 dB down
_FULL_SCALE_DB = 33.0  # over 290 K, on the most sensitive range
_HEADROOM_DB = 3.0  # that automatic ranging leaves


class MeterError(Exception):
    """Its argument is the number on the meter's display."""


@dataclass(frozen=True)
class Result:
    """The two right-hand displays; None is a blank one."""

    main: float | None = None
    gain_db: float | None = None


def _decibels(ratio: float) -> float:
    if ratio <= 0:
        raise MeterError(99)
    return 10 * math.log10(ratio)


class Measuring:
    """Reads the meter's settings, `codes` and `entries`, as they stand at each measurement."""

    def __init__(
        self,
        bench: Bench,
        codes: Mapping[str, int],
        entries: Mapping[str, float],
        enr_table: Mapping[float, float],
        drive_source: Callable[[bool], None],
    ) -> None:
        self._bench = bench
        self._codes = codes
        self._entries = entries
        self._enr_table = enr_table
        self._drive_source = drive_source
        self.last_used = {"rf_range": 1, "if_range": 1}
        self._smoothed_k: dict[bool, float] = {}
        self._second_stage: list[tuple[float, float, float]] = []  # MHz, gain, noise in K

    def result(self) -> Result:
        unit = self._codes["unit"]
        mhz = self._entries["FR"]
        if unit >= 5:
            (level_k,) = self._read_k(mhz, (unit in (6, 8),))
            level_k /= self._calibration(mhz)[0] if unit >= 7 else 1.0
            return Result(_decibels(level_k / T0) * self._bench.settings.receiver.power_mode_scale)
        hot_k, cold_k = self._read_k(mhz, (True, False))
        if unit in (2, 3):
            return Result(_decibels(hot_k / cold_k) if unit == 2 else hot_k / cold_k)
        gain, noise_k = self._gain_and_noise(mhz, hot_k, cold_k)
        gain_db = None
        if self._codes["measurement"] == 2:
            own_gain, own_k = self._calibration(mhz)
            gain_db = _decibels(gain / own_gain)
            noise_k -= own_k * own_gain / gain
        factor = 1 + noise_k / T0
        if not 0 < factor < 10**3.2:
            raise MeterError(99)
        return Result({0: _decibels(factor), 1: factor, 4: noise_k}[unit], gain_db)

    def calibrate(self, most_points: int) -> None:
        start, stop, step = (int(self._entries[code]) for code in ("FA", "FB", "SS"))
        if start > stop:
            raise MeterError(30)
        grid = [*range(start, stop, step), stop]
        if len(grid) > most_points:
            raise MeterError(31)
        self._bench.clock.charge(len(grid) * (1.0 + 0.2 * 2 ** self._codes["smoothing"]))
        table = []
        for mhz in grid:
            self._smoothed_k.clear()
            table.append((mhz, *self._gain_and_noise(mhz, *self._read_k(mhz, (True, False)))))
        self._second_stage[:] = table

    def _calibration(self, mhz: float) -> tuple[float, float]:
        if not self._second_stage:
            raise MeterError(20)
        grid, gain, noise_k = zip(*self._second_stage, strict=True)
        if not grid[0] <= mhz <= grid[-1]:
            raise MeterError(21)
        return float(np.interp(mhz, grid, gain)), float(np.interp(mhz, grid, noise_k))

    def _gain_and_noise(self, mhz: float, hot_k: float, cold_k: float) -> tuple[float, float]:
        """By the Y factor, with the ENR and cold temperature that the meter has been told."""
        enr_db = self._entries["NE"] if self._codes["spot_enr"] else 15.2
        if self._enr_table and not self._codes["spot_enr"]:
            grid = sorted(self._enr_table)
            enr_db = float(np.interp(mhz, grid, [self._enr_table[f] for f in grid]))
        span_k = T0 * (1 + 10 ** (enr_db / 10)) - self._entries["TC"]
        if hot_k <= cold_k or span_k <= 0:
            raise MeterError(99)
        gain = (hot_k - cold_k) / span_k
        return gain, cold_k / gain - self._entries["TC"]

    def _input_hz(self, mhz: float) -> float:
        """What the meter's own input is tuned to: the IF, in the modes that expect a mixer."""
        mode = self._codes["mode"]
        if mode in (0, 5):
            return mhz * 1e6
        fixed_if = mode in (1, 3, 6, 8)
        if_mhz = self._entries["IF"] if fixed_if else abs(mhz - self._entries["LF"])
        if not 10 <= if_mhz <= 2047:
            raise MeterError(33)
        return if_mhz * 1e6

    def _read_k(self, mhz: float, drives: tuple[bool, ...]) -> list[float]:
        """One level for each state of the drive, ranging on the first. It stays in the last."""
        tuned_hz = self._input_hz(mhz)
        self._drive_source(drives[0])
        levels = [self._ranged_k(tuned_hz)]
        for hot in drives[1:]:
            self._drive_source(hot)
            levels.append(self._bench.detected_k(tuned_hz))
        error = 10 ** (_GAIN_ERROR_DB[self.last_used["rf_range"] - 1] / 10)
        return [self._smooth(hot, k * error) for hot, k in zip(drives, levels, strict=True)]

    def _ranged_k(self, tuned_hz: float) -> float:
        held_rf = self._codes["rf_range"]
        held_if = self._codes["if_range"]
        for rf_range in [held_rf] if held_rf else range(1, 7):
            self._bench.pad_db = 10.0 * (rf_range - 1)
            level_k = self._bench.detected_k(tuned_hz)
            spare_db = _FULL_SCALE_DB + self._bench.pad_db - _decibels(level_k / T0)
            if spare_db >= (0.0 if held_rf else _HEADROOM_DB):
                break
        else:
            raise MeterError(12 if held_rf else 14)
        needed_if = max(8 - int(spare_db / 5), 1)
        if held_if and needed_if > held_if + 1:
            raise MeterError(11)
        self.last_used = {"rf_range": rf_range, "if_range": held_if or needed_if}
        return level_k

    def _smooth(self, hot: bool, level_k: float) -> float:
        count = 2 ** self._codes["smoothing"]
        if self._codes["arithmetic"]:
            level_k *= 10 ** (self._bench.scatter(_JITTER_DB / math.sqrt(count)) / 10)
        else:
            level_k *= 10 ** (self._bench.scatter(_JITTER_DB) / 10)
            old_k = self._smoothed_k.get(hot, level_k)
            level_k = old_k + (level_k - old_k) / count
        self._smoothed_k[hot] = level_k
        return level_k
