"""The reference bias, visited through a run to see the transistor change and the receiver drift.

The transistor is judged by its DC currents. While those hold, a change in the noise power
through it is taken for a change of the receiver's gain since the run began.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from labnoise.drivers.errors import OverloadError
from labnoise.errors import InputError, SafetyError
from labnoise.measurement import Bias
from labnoise.sequences.bench import COLD, HOT
from labnoise.sequences.bias.guard import ComplianceTrip
from labnoise.sequences.config.recipe import Target
from labnoise.sequences.run.biasing import NotReached
from labnoise.sequences.run.context import RunContext
from labnoise.sequences.run.plan import Pass
from labnoise.sequences.run.receiving import confirm_readings, hold_range, read_db, spot_frequencies
from labnoise.store import DriftReading
from labnoise.twoport import FloatArray

_CANDIDATES = 5
_LEAKAGE_GROWTH, _LEAKAGE_SHARE = 10, 0.1  # of the first gate current, and of its limit


@dataclass(frozen=True, eq=False)
class DriftBaseline:
    """The first reference reading behind one load, and the drift that was known by then."""

    receiver_range: str
    power_db: FloatArray
    drift_db: float


class Reference:
    """Does nothing for a single bias, or where a person sets the bias."""

    def __init__(self, context: RunContext, gate_for: Callable[[Target], float]) -> None:
        self._context, self._gate_for = context, gate_for
        self._settings = context.recipe.reference
        self._wanted = len(context.plan.targets) > 1 and not context.bench.bias.by_hand
        self._baseline = context.run.record("reference_bias", Bias)
        self._last_s: float | None = None
        self._good_points: int | None = None
        self.drift_db = next((reading.drift_db for reading in context.run.drift()[-1:]), 0.0)

    @property
    def due(self) -> bool:
        last_s, now_s = self._last_s, self._context.bench_time_s
        return last_s is None or now_s - last_s >= self._settings.every_s

    def make_due(self) -> None:
        self._last_s = None

    def visit(self, trip: Pass) -> None:
        """Raises SafetyError if the transistor has changed."""
        context = self._context
        if self._wanted:
            context.control.update(activity="Reference bias")
            if self._baseline is None:
                self._establish(trip)
            if self._baseline is not None:
                context.bench.biased(partial(self._compare, trip, self._baseline))
        self._last_s = context.bench_time_s

    def _route(self, trip: Pass) -> None:
        if trip.states:
            self._context.routing.to_noise(trip.states[0])
        else:
            self._context.routing.to_vna()

    def _establish(self, trip: Pass) -> None:
        context, settings, targets = self._context, self._settings, self._context.plan.targets
        if settings.vds_v is not None:
            candidates = [Target(settings.vds_v, settings.vgs_v)]
        else:
            ordered = sorted(
                (target for target in targets if target.vds_v > 0),
                key=lambda t: (t.vgs_v or t.ids_ma or t.idss_pct or 0.0, t.vds_v),
            )
            lower_half = ordered[: len(ordered) // 2 + 1][::-1]
            candidates = lower_half[:: max(1, len(lower_half) // _CANDIDATES)]
        for target in candidates:
            try:
                bias = context.bench.biased(partial(self._reach, trip, target))
            except (ComplianceTrip, NotReached) as error:
                context.note("reference", f"{target.name} cannot be the reference bias. {error}")
                continue
            with context.control.shielded():
                context.run.add_record("reference_bias", bias)
            self._baseline = bias
            return
        self._wanted = False
        context.note("reference", "With no reference bias, changes and drift go unnoticed.")

    def _reach(self, trip: Pass, target: Target) -> Bias:
        self._route(trip)
        return self._context.biasing.settle_at(self._gate_for(target), target.vds_v)[0]

    def _compare(self, trip: Pass, first: Bias) -> None:
        target = Target(first.vds_setpoint_v or 0.0, first.vgs_setpoint_v)
        try:
            change = self._change(first, self._reach(trip, target))
        except ComplianceTrip as error:
            change = str(error)
        if change is None:
            self._good_points = self._context.run.points_done
            if trip.states and self._context.bench.receiver.reads_power:
                self._track_drift(HOT if HOT in trip.states else trip.states[0])
        elif trip.states and COLD not in trip.states:  # this load may just make it oscillate
            self._context.bench.bias.lower_drain()
            self._context.note("reference", f"Behind {trip.states[0]}: {change}")
        else:
            good = self._good_points
            since = "" if good is None else f" It was last seen unchanged after {good} points."
            message = f"The transistor has changed. At the reference bias, {target.name}: {change}"
            self._context.note("device changed", message + since)
            raise SafetyError(f"{message}{since} Check the transistor and its contacts.")

    def _change(self, first: Bias, now: Bias) -> str | None:
        context = self._context
        if context.biasing.differs(first, now, self._settings.max_ids_change_pct):
            return f"Ids went from {_ma(first.ids_a):.4g} to {_ma(now.ids_a):.4g} mA."
        old_ma, new_ma = abs(_ma(first.igs_a)), abs(_ma(now.igs_a))
        floor_ma = max(old_ma, _ma(context.bench.bias.gate_resolution_a))
        limit_ma = context.recipe.limits.igs_max_ma
        if new_ma > max(_LEAKAGE_GROWTH * floor_ma, _LEAKAGE_SHARE * limit_ma):
            return f"the gate current went from {old_ma:.3g} to {new_ma:.3g} mA."
        return None

    def _track_drift(self, state: str) -> None:
        context, run = self._context, self._context.run
        name = f"drift_baseline_{context.plan.states.index(state)}"
        baseline = run.record(name, DriftBaseline)
        freq_hz = spot_frequencies(context.plan.noise_freq_hz)
        try:
            held = hold_range(context, baseline.receiver_range if baseline else None)
        except (OverloadError, InputError) as error:
            context.note("reference", f"No reference reading could be taken. {error}")
            return
        power_db = np.array(
            [read_db(context, f, state, context.plan.averages) for f in freq_hz], float
        )
        rows = zip(freq_hz, power_db, strict=True)
        confirm_readings(context, [(f, state, db) for f, db in rows if np.isfinite(db)])
        change_db = power_db - (baseline.power_db if baseline else power_db)
        if not len(change_db := change_db[np.isfinite(change_db)]):
            context.note("reference", "The reference reading overloaded the receiver.")
            return
        middle_db = float(np.median(change_db))  # not moved by a burst of interference
        scatter_db = 1.86 * float(np.median(abs(change_db - middle_db))) / len(change_db) ** 0.5
        with context.control.shielded():
            if baseline is None:
                run.add_record(name, baseline := DriftBaseline(held, power_db, self.drift_db))
            self.drift_db = baseline.drift_db + middle_db
            run.add_drift(
                DriftReading(
                    context.bench_time_s,
                    np.array(freq_hz),
                    power_db,
                    self.drift_db,
                    scatter_db,
                    context.index,
                )
            )


def _ma(current_a: float | None) -> float:
    return (current_a or 0.0) * 1e3
