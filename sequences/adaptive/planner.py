"""Reaching a target uncertainty for NFmin in little receiver time.

A short pilot finds the receiver's scatter and a first noise model. Each round then reads what
that model says will tell most, and extracts again, until the extraction itself meets the target.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from labnoise.errors import LabnoiseError
from labnoise.extract.extractor import Extractor
from labnoise.extract.options import ExtractOptions
from labnoise.extract.planning import reading_model
from labnoise.extract.registry import Data, UnsuitableMethod, best_method, choose_method
from labnoise.measurement import BiasPoint, Measurement, Readings
from labnoise.notices import Notice
from labnoise.notices.run import TARGET_MISSED
from labnoise.results import PointResult
from labnoise.sequences.adaptive import design
from labnoise.twoport import FloatArray

Row = tuple[float, str, int]  # frequency, source state, averages
Read = Callable[[Sequence[Row]], Readings]

# All of these are judgement, checked by benchmarks/planner.py.
_PILOT_FREQUENCIES = 6
_SPREAD_AVERAGES = 2
_EVEN_AVERAGES = 8  # an even round this long that gains nothing is the last
_STEADIEST_DB = 0.002  # no amount of averaging makes one reading better than this
_GROWTH = 2.0  # a round takes at most this many times the time spent before it
_ROUNDS = 12
_AIM = 0.98  # of the target, so that a round seldom falls just short
_LEAST_GAIN = 1.05  # out of reach, stop within this factor of the best that the time allows


@dataclass(frozen=True)
class Costs:
    """`reading_s` is one reading's time by its averages, tuning included; `switching_s` is the
    time that a round spends going from load to load.
    """

    reading_s: Callable[[int], float]
    switching_s: float


def plan_readings(
    read: Read,
    point: BiasPoint,
    measurement: Measurement,
    freq_hz: FloatArray,
    states: Sequence[str],
    target_db: float,
    costs: Costs,
    max_time_s: float,
    *,
    method: str | None = None,
    options: ExtractOptions | None = None,
) -> tuple[Readings, list[Notice]]:
    """Readings that give NFmin a standard uncertainty of `target_db` at every one of `freq_hz`.

    `point` has its S-parameters and no readings yet; `measurement` has all else. If the target
    is not met, the warnings say why. `read` may leave rows out.
    """
    rows = _Candidates(read, replace(point, noise_freq_hz=freq_hz), freq_hz, states, costs)
    assert point.sparams is not None
    data = Data.planned(states, freq_hz, point.sparams.freq_hz)
    try:
        extractor = Extractor(measurement, choose_method(data, method, options), options)
    except UnsuitableMethod:  # since loads were left out at this bias
        extractor = Extractor(measurement, best_method(data))
    rows.pilot()
    floor_db = 0.0
    result = extractor.point(rows.point)
    for _ in range(_ROUNDS):
        now_db = _uncertainty_db(result)
        count = len(rows.readings.state)
        if now_db.max() <= target_db or not count:
            break
        left_s = max_time_s - rows.spent_s - costs.switching_s
        planned = rows.best_plan(extractor, result, target_db, left_s)
        plan, floor_db = planned or (rows.even_plan(now_db, left_s), 0.0)
        rows.carry_out(plan)
        if len(rows.readings.state) == count:
            break
        result = extractor.point(rows.point)
        stalled = not _uncertainty_db(result).max() * _LEAST_GAIN < now_db.max()
        if not planned and stalled and plan.averages.max() >= _EVEN_AVERAGES:
            floor_db = float(_uncertainty_db(result).max())
            break
    shortfall = _shortfall(result, target_db, floor_db, rows.spent_s, max_time_s)
    return rows.readings, [TARGET_MISSED(shortfall)] if shortfall else []


def _uncertainty_db(result: PointResult) -> FloatArray:
    if result.uncertainty is None:
        return np.array([np.inf])
    return np.nan_to_num(result.uncertainty.nfmin_db, nan=np.inf, posinf=np.inf)


def _shortfall(
    result: PointResult, target_db: float, floor_db: float, spent_s: float, max_time_s: float
) -> str | None:
    now_db = _uncertainty_db(result)
    worst = int(now_db.argmax())
    if now_db[worst] <= target_db:
        return None
    missed = f"The target of {target_db:g} dB for NFmin"
    if result.noise is None or not np.isfinite(now_db[worst]):
        return f"{missed} was not met: the readings do not determine it at every frequency."
    largest = max(result.budget, key=lambda source: result.budget[source].nfmin_db[worst])
    reached = (
        f"After {spent_s:.0f} s the uncertainty is {now_db[worst]:.3f} dB at "
        f"{result.noise.freq_hz[worst] / 1e9:.4g} GHz; its largest part is: {largest}."
    )
    if floor_db > target_db:
        return f"{missed} is unreachable: systematic errors leave {floor_db:.3f} dB. {reached}"
    return f"{missed} cannot be met within max_time_s = {max_time_s:g}. {reached}"


class _Candidates:
    """The candidate rows, every state at every frequency, and what has been read of them."""

    def __init__(
        self, read: Read, point: BiasPoint, freq_hz: FloatArray, states: Sequence[str], costs: Costs
    ) -> None:
        self._read = read
        self._point = point
        self._costs = costs
        self._freq_hz = np.repeat(freq_hz, len(states))
        self._state = np.tile(states, len(freq_hz))
        self._rows = {key: n for n, key in enumerate(zip(self._freq_hz, self._state, strict=True))}
        self._by_frequency = np.arange(len(self._state)).reshape(len(freq_hz), -1)
        self._by_frequency = self._by_frequency[design.coarse_to_fine(len(freq_hz))]
        self._lost = np.zeros(len(self._state), bool)
        self._averages = np.empty(0, int)  # of each reading
        self._spread_done = 0
        self._spread_s = 0.0
        self._jitter_db = 0.0
        self.spent_s = 0.0
        self.readings = Readings(np.empty(0), np.empty(0, str), np.empty(0))

    @property
    def point(self) -> BiasPoint:
        return replace(self._point, readings=self.readings)

    def _scatter_db(self, averages: NDArray[np.intp] | int) -> FloatArray:
        return np.hypot(self._jitter_db / np.sqrt(averages), _STEADIEST_DB)

    def _index(self, readings: Readings) -> NDArray[np.intp]:
        keys = zip(readings.freq_hz, readings.state, strict=True)
        return np.array([self._rows[key] for key in keys], np.intp)

    def _take(self, rows: NDArray[np.intp], averages: Sequence[int]) -> None:
        """Read these rows. One that is read several times has the same averages each time."""
        asked = zip(self._freq_hz[rows].tolist(), self._state[rows].tolist(), averages, strict=True)
        taken = self._read(list(asked))
        each = np.zeros(len(self._state), int)
        each[rows] = averages
        self._lost[np.setdiff1d(rows, self._index(taken))] = True
        self.spent_s += sum(map(self._costs.reading_s, averages)) + self._costs.switching_s
        self._averages = np.r_[self._averages, each[self._index(taken)]]
        earlier = vars(self.readings)
        columns: dict[str, Any] = {
            name: np.concatenate([earlier[name], column])
            for name, column in vars(taken).items()
            if isinstance(column, np.ndarray) and earlier[name] is not None and name != "scatter_db"
        }
        every = replace(taken, **columns)
        self._jitter_db = design.jitter_db(self._index(every), every.power_db, self._averages)
        self.readings = replace(every, scatter_db=self._scatter_db(self._averages))

    def pilot(self) -> None:
        """Each row twice, unaveraged: the differences give the scatter, whatever the receiver."""
        rows = np.resize(self._by_frequency, (_PILOT_FREQUENCIES, self._by_frequency.shape[1]))
        self._take(np.sort(rows.ravel()).repeat(2), [1] * (2 * rows.size))
        self._spread_done = rows.size
        self._spread_s = self.spent_s

    def carry_out(self, plan: design.ReadingPlan) -> None:
        if not plan.averages.any():
            return
        split = [design.in_readings(int(total)) for total in plan.averages]
        rows = np.repeat(np.arange(len(split)), list(map(len, split)))
        self._take(rows, list(itertools.chain(*split)))
        self._spread_done += plan.spread_rows
        self._spread_s += plan.spread_s

    def even_plan(self, now_db: FloatArray, left_s: float) -> design.ReadingPlan:
        """With no circuit to plan by, every row is read, for as long as a round may take."""
        rows = ~self._lost
        most_s = min(left_s, max(_GROWTH * self.spent_s, rows.sum() * self._row_s(1)))
        fitting = [n for n in design.LEVELS[1:] if rows.sum() * self._row_s(n) <= most_s]
        return design.ReadingPlan(rows * max(fitting, default=0), most_s, 0.0, 0, now_db)

    def _row_s(self, averages: int) -> float:
        return sum(map(self._costs.reading_s, design.in_readings(averages)))

    def best_plan(
        self, extractor: Extractor, result: PointResult, target_db: float, left_s: float
    ) -> tuple[design.ReadingPlan, float] | None:
        """The next round and what systematic errors would leave; None without a noise model."""
        fit = extractor.fit
        known = result.elements and np.isfinite(_uncertainty_db(result)).all()
        if fit is None or not known or self._lost.all():
            return None
        try:
            model = reading_model(self.point, extractor.setup, fit, self._freq_hz, self._state)
        except (LabnoiseError, np.linalg.LinAlgError):
            return None
        rows = model.design * ~self._lost[:, None]
        weights = self._scatter_db(self._averages) ** -2
        if result.residuals is not None and len(result.residuals.rejected) == len(weights):
            weights = weights * ~result.residuals.rejected
        had = np.bincount(self._index(self.readings), weights, len(rows)).astype(float)
        # The extraction weighs several models and the forecast one, so match them as they stand.
        scale = _uncertainty_db(result) / design.Forecast(rows, model.nfmin_db, had).nfmin_db_u
        answers = model.nfmin_db * scale[:, None]
        spread = np.roll(self._by_frequency.ravel(), -self._spread_done)
        plans = design.plans(
            design.Forecast(rows, answers, had),
            np.array([self._row_s(n) for n in design.LEVELS]),
            lambda averages: float(self._scatter_db(averages)),
            itertools.cycle(spread[~self._lost[spread]].tolist()),
            _SPREAD_AVERAGES,
            self._spread_s - design.SPREAD_SHARE * self.spent_s,
        )
        floor_db = float(design.floor_db(rows, answers).max())
        longest_s = _GROWTH * self.spent_s
        return _choose(plans, target_db, floor_db > target_db, left_s, longest_s), floor_db


def _choose(
    plans: Iterator[design.ReadingPlan],
    target_db: float,
    unreachable: bool,
    left_s: float,
    longest_s: float,
) -> design.ReadingPlan:
    """The shortest plan that meets the target, if it is no longer than a round may be.

    With the target out of reach, it need only come near what all the time left would give.
    """
    ahead_s = left_s if unreachable else min(left_s, longest_s)
    affordable = [next(plans), *itertools.takewhile(lambda plan: plan.time_s <= ahead_s, plans)]
    enough_db = _AIM * target_db
    if unreachable:
        enough_db = _LEAST_GAIN * affordable[-1].nfmin_db_u.max()
        if _AIM * affordable[0].nfmin_db_u.max() <= enough_db:
            return affordable[0]
    enough = (p for p in affordable if p.nfmin_db_u.max() <= enough_db or p.time_s >= longest_s)
    return next(enough, affordable[-1])
