"""The noise readings of one bias, with a watch for oscillation."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from labnoise.drivers.errors import OverloadError
from labnoise.errors import InputError
from labnoise.measurement import BiasPoint, Readings
from labnoise.sequences.adaptive import planner
from labnoise.sequences.bench import COLD, HOT, load_position
from labnoise.sequences.bias.guard import ComplianceTrip
from labnoise.sequences.run.context import RunContext
from labnoise.sequences.run.estimate import load_visit_s
from labnoise.sequences.run.receiving import Taken, confirm_readings, hold_range, read_db
from labnoise.sequences.run.stability import loop_gain

Row = tuple[float, str, int]  # frequency, source state, averages


class NoiseStep:
    """Adds readings to `point`, whose bias is applied or was lowered only to move a switch."""

    def __init__(self, context: RunContext, point: BiasPoint, drift_db: float) -> None:
        self._context, self._point, self._drift_db = context, point, drift_db
        self._bench, self._protection = context.bench, context.recipe.protection
        self._range = point.receiver_range
        self._warnings: list[str] = []
        self._skipped: set[str] = set()  # load positions
        self._cold_db: dict[float, float] = {}
        if (old := point.readings) is not None:
            cold = old.state == COLD
            self._cold_db = dict(zip(old.freq_hz[cold], old.power_db[cold], strict=True))

    def measure(self, states: Sequence[str]) -> BiasPoint:
        self._predict_oscillation(states)
        if self._usable(states) and self._hold_range(states[0]):
            readings = self._read_all(self._usable(states))
            readings = _only(readings, self._usable(states))
            if len(readings.state):
                self._point = replace(self._point, readings=_joined(self._point.readings, readings))
        point, freq_hz = self._point, self._context.plan.noise_freq_hz
        warnings = tuple(dict.fromkeys((*point.warnings, *self._warnings)))
        return replace(point, receiver_range=self._range, warnings=warnings, noise_freq_hz=freq_hz)

    def _usable(self, states: Sequence[str]) -> list[str]:
        """Without the noise source, the other loads would determine nothing."""
        if load_position(COLD) in self._skipped:
            return []
        return [state for state in states if load_position(state) not in self._skipped]

    def _skip(self, state: str, kind: str, reason: str) -> None:
        self._skipped.add(load_position(state))
        what = "The noise readings were" if state in (COLD, HOT) else f"{state} was"
        self._warn(kind, f"{what} skipped: {reason}")

    def _warn(self, kind: str, message: str) -> None:
        if message not in self._warnings:
            self._warnings.append(message)
            self._context.note(kind, message)

    def _predict_oscillation(self, states: Sequence[str]) -> None:
        assert self._point.sparams is not None
        path = self._context.calibration.noise_path(self._range)
        for state in states:
            gain, freq_hz = loop_gain(self._point.sparams, path, state)
            if gain >= self._protection.max_loop_gain and self._usable([state]):
                reason = f"with {state} the loop gain is {gain:.2f} at {freq_hz / 1e9:.4g} GHz"
                self._skip(state, "unstable", f"{reason}, so the transistor could oscillate.")

    def _hold_range(self, state: str) -> bool:
        if not self._select(state):
            return False
        try:
            self._range = hold_range(self._context, self._range)
        except (OverloadError, InputError) as error:
            self._skip(state, "overload", f"{error} Is there too much gain, or an oscillation?")
            return False
        return True

    def _read_all(self, states: list[str]) -> Readings:
        context, noise = self._context, self._context.recipe.noise
        freq_hz = context.plan.noise_freq_hz
        if noise is None or noise.target_nfmin_db is None:
            return self.read([(f, s, context.plan.averages) for f in freq_hz for s in states])
        return self._planned(states, noise.target_nfmin_db, noise.max_time_s)

    def _planned(self, states: list[str], target_db: float, max_time_s: float) -> Readings:
        context, bench = self._context, self._bench
        readings, notes = planner.plan_readings(
            self.read,
            replace(self._point, receiver_range=self._range),
            replace(context.run.setup, cold_fet=tuple(context.run.cold_fet().values())),
            context.plan.noise_freq_hz,
            states,
            target_db,
            planner.Costs(bench.receiver.reading_time_s, load_visit_s(bench)),
            max_time_s,
        )
        for note in notes:
            self._warn("planner", note)
        return readings

    def read(self, rows: Sequence[Row]) -> Readings:
        """These readings, with one visit to each load. Any that cannot be taken are left out."""
        taken: list[Taken] = []
        by_load: dict[str, list[Row]] = {}
        for row in rows:
            by_load.setdefault(load_position(row[1]), []).append(row)
        for group in by_load.values():
            if self._usable([state := group[0][1]]) and self._select(state):
                self._context.control.update(activity=f"{self._point.name}: noise, {state}")
                taken += self._read_load(group)
        return self._readings(taken)

    def _select(self, state: str) -> bool:
        """Put the transistor behind this load; False if its current says that it oscillates."""
        context, bias = self._context, self._point.bias
        assert bias.vgs_setpoint_v is not None and bias.vds_setpoint_v is not None
        try:
            context.routing.to_noise(state)
            context.biasing.restore(bias.vgs_setpoint_v, bias.vds_setpoint_v)
            now = context.biasing.watch()
        except ComplianceTrip as trip:
            if state in (COLD, HOT) or self._protection.on_compliance == "stop":
                raise
            self._skip(state, "compliance", str(trip))
            return False
        if now and context.biasing.differs(bias, now, self._protection.ids_jump_pct):
            self._bench.bias.lower_drain()
            before_ma, now_ma = (bias.ids_a or 0) * 1e3, (now.ids_a or 0) * 1e3
            reason = f"Ids jumped from {before_ma:.4g} to {now_ma:.4g} mA, as in an oscillation."
            self._skip(state, "oscillation", reason)
            return False
        return True

    def _read_load(self, rows: list[Row]) -> list[Taken]:
        taken = []
        for freq_hz, state, averages in rows:
            highest_db = math.inf
            if state not in (COLD, HOT):
                highest_db = self._cold_db.get(freq_hz, math.inf) + self._protection.power_jump_db
            power_db = read_db(self._context, freq_hz, state, averages)
            if power_db is None or power_db > highest_db:  # interference passes; oscillation stays
                power_db = read_db(self._context, freq_hz, state, averages)
            where = f"at {freq_hz / 1e9:.6g} GHz"
            if power_db is not None and power_db <= highest_db:
                taken.append((freq_hz, state, power_db))
                if state == COLD:
                    self._cold_db[freq_hz] = power_db
            elif highest_db == math.inf:
                self._warn("overload", f"{state} overloaded the receiver {where}: left out.")
            else:
                self._context.confirm()
                self._bench.bias.lower_drain()
                reason = f"the power {where} jumped far above {COLD}'s, as in an oscillation."
                self._skip(state, "oscillation", reason)
                return []
        confirm_readings(self._context, taken)
        return taken

    def _readings(self, taken: list[Taken]) -> Readings:
        freq_hz, state, power_db = zip(*taken, strict=True) if taken else ((),) * 3
        ratios_only = not self._bench.receiver.reads_power
        return Readings(
            np.array(freq_hz, float),
            np.array(state, str),
            np.array(power_db, float),
            drift_db=None if ratios_only else np.full(len(taken), self._drift_db),
            ratios_only=ratios_only,
        )


_COLUMNS = ("freq_hz", "state", "power_db", "scatter_db", "drift_db")


def _only(readings: Readings, states: list[str]) -> Readings:
    keep = np.isin(readings.state, states)
    columns = {name: getattr(readings, name) for name in _COLUMNS}
    return replace(readings, **{name: c[keep] for name, c in columns.items() if c is not None})


def _joined(first: Readings | None, second: Readings) -> Readings:
    if first is None:
        return second
    names = [name for name in _COLUMNS if getattr(first, name) is not None]
    columns: dict[str, Any] = {
        n: np.concatenate([getattr(first, n), getattr(second, n)]) for n in names
    }
    return replace(first, **columns)
