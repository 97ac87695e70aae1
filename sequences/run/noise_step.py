"""The noise readings of one bias, with a watch for oscillation."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from labnoise.drivers.errors import OverloadError
from labnoise.errors import InputError
from labnoise.measurement import BiasPoint, Readings
from labnoise.notices import Notice
from labnoise.notices.run import RECEIVER_OVERLOAD, STATE_SKIPPED
from labnoise.sequences.adaptive import planner
from labnoise.sequences.bench import COLD, HOT, load_position
from labnoise.sequences.bias.errors import ComplianceTrip
from labnoise.sequences.run import ordering
from labnoise.sequences.run.context import RunContext
from labnoise.sequences.run.drift import Drift
from labnoise.sequences.run.estimate import switching_s
from labnoise.sequences.run.ordering import Row, Share
from labnoise.sequences.run.receiving import confirm_readings, hold_range, read_db
from labnoise.sequences.run.stability import loop_gain


class NoiseStep:
    """Adds readings to `point`, whose bias is applied or was lowered only to move a switch."""

    def __init__(self, context: RunContext, point: BiasPoint, drift: Drift) -> None:
        self._context = context
        self._point = point
        self._drift = drift
        self._bench = context.bench
        self._protection = context.recipe.protection
        self._range = point.receiver_range
        self._warnings: list[Notice] = []
        self._skipped: set[str] = set()  # load positions
        self._cold_db: dict[float, float] = {}
        if (old := point.readings) is not None:
            cold = old.state == COLD
            self._cold_db = dict(zip(old.freq_hz[cold], old.power_db[cold], strict=True))

    def measure(self, states: Sequence[str]) -> BiasPoint:
        point = self._point
        self._predict_oscillation(states)
        if self._usable(states) and self._hold_range(states[0]):
            readings = self._read_all(self._usable(states))
            readings = _only(readings, self._usable(states))
            if len(readings.state):
                point = replace(point, readings=_joined(point.readings, readings))
        return replace(
            point,
            receiver_range=self._range,
            warnings=tuple(dict.fromkeys((*point.warnings, *self._warnings))),
            noise_freq_hz=self._context.plan.noise_freq_hz,
        )

    def _usable(self, states: Sequence[str]) -> list[str]:
        """Without the noise source, the other loads would determine nothing."""
        if load_position(COLD) in self._skipped:
            return []
        return [state for state in states if load_position(state) not in self._skipped]

    def _skip(self, state: str, event: str, reason: str) -> None:
        self._skipped.add(load_position(state))
        what = "The noise readings were" if state in (COLD, HOT) else f"{state} was"
        kind = RECEIVER_OVERLOAD if event == "overload" else STATE_SKIPPED
        self._warn(event, kind(f"{what} skipped: {reason}"))

    def _warn(self, event: str, warning: Notice) -> None:
        if warning not in self._warnings:
            self._warnings.append(warning)
            self._context.note(event, warning)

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
        context = self._context
        plan = context.plan
        noise = context.recipe.noise
        if noise is None or noise.target_nfmin_db is None:
            rows = [Row(f, state, plan.averages) for f in plan.noise_freq_hz for state in states]
            return self._read(rows, plan.half_averages)
        readings, warnings = planner.plan_readings(
            # Its readings are short and many, so halving them would double the time spent tuning.
            lambda rows: self._read([Row(*row) for row in rows], None),
            replace(self._point, receiver_range=self._range),
            replace(context.run.setup, cold_fet=tuple(context.run.cold_fet().values())),
            plan.noise_freq_hz,
            states,
            noise.target_nfmin_db,
            planner.Costs(self._bench.receiver.reading_time_s, switching_s(self._bench, states)),
            noise.max_time_s,
            method=context.recipe.extract.method,
            options=plan.options,
        )
        for warning in warnings:
            self._warn("planner", warning)
        return readings

    def _read(self, rows: Sequence[Row], half_averages: int | None) -> Readings:
        """One power for each row. Any that cannot be taken are left out."""
        visits = ordering.there_and_back(rows, half_averages)
        if self._bench.loads.by_hand:
            visits = ordering.one_way(rows)
        parts_db: dict[int, list[float]] = defaultdict(list)
        for visit in visits:
            state = visit[0].row.state
            powers_db = [math.nan] * len(visit)
            if self._usable([state]) and self._select(state):
                name = COLD if state == HOT else state
                self._context.control.update(activity=f"{self._point.name}: noise, {name}")
                powers_db = self._read_load(visit) or powers_db
            for share, power_db in zip(visit, powers_db, strict=True):
                parts_db[share.number].append(power_db)
        mean_db = np.array([sum(parts) / len(parts) for parts in parts_db.values()])
        taken = np.isfinite(mean_db)
        freq_hz = np.array([rows[number].freq_hz for number in parts_db], float)[taken]
        ratios_only = not self._bench.receiver.reads_power
        return Readings(
            freq_hz,
            np.array([rows[number].state for number in parts_db], str)[taken],
            mean_db[taken],
            drift_db=None if ratios_only else self._drift.at(freq_hz),
            ratios_only=ratios_only,
        )

    def _select(self, state: str) -> bool:
        """Put the transistor behind this load; False if its current says that it oscillates."""
        context = self._context
        bias = self._point.bias
        try:
            context.routing.to_noise(state)
            context.biasing.restore(bias)
            now = context.biasing.watch()
        except ComplianceTrip as trip:
            if state in (COLD, HOT) or self._protection.on_compliance == "stop":
                raise
            self._skip(state, "compliance", str(trip))
            return False
        if now and context.biasing.differs(bias, now, self._protection.ids_jump_pct):
            self._bench.bias.lower_drain()
            jump = f"from {(bias.ids_a or 0) * 1e3:.4g} to {(now.ids_a or 0) * 1e3:.4g} mA"
            reason = context.recipe.limits.reworded(f"Ids jumped {jump}, as in an oscillation.")
            self._skip(state, "oscillation", reason)
            return False
        return True

    def _read_load(self, visit: list[Share]) -> list[float] | None:
        """A power for each share, NaN for an overload. None if the transistor oscillates."""
        powers_db = []
        for freq_hz, state, averages in (share.row for share in visit):
            highest_db = self._highest_db(freq_hz, state)
            power_db = read_db(self._context, freq_hz, state, averages)
            if not power_db <= highest_db:  # interference passes; oscillation stays
                power_db = read_db(self._context, freq_hz, state, averages)
            where = f"at {freq_hz / 1e9:.6g} GHz"
            if not power_db <= highest_db and highest_db < math.inf:
                self._context.confirm()
                self._bench.bias.lower_drain()
                reason = f"the power {where} jumped far above {COLD}'s, as in an oscillation."
                self._skip(state, "oscillation", reason)
                return None
            if math.isnan(power_db):
                text = f"{state} overloaded the receiver {where}: left out."
                self._warn("overload", RECEIVER_OVERLOAD(text))
            elif state == COLD:
                self._cold_db[freq_hz] = power_db
            powers_db.append(power_db)
        pairs = zip(visit, powers_db, strict=True)
        confirm_readings(self._context, [(s.row.freq_hz, s.row.state, db) for s, db in pairs])
        return powers_db

    def _highest_db(self, freq_hz: float, state: str) -> float:
        """The most that a load may read, judged by the noise source when it is off."""
        if state in (COLD, HOT) or not self._cold_db:
            return math.inf
        cold_db = self._cold_db.get(freq_hz, max(self._cold_db.values()))
        return cold_db + self._protection.power_jump_db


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
        name: np.concatenate([getattr(first, name), getattr(second, name)]) for name in names
    }
    return replace(first, **columns)
