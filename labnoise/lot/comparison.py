"""A lot's spread, its outliers, and each part against the limits."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from labnoise.errors import InputError
from labnoise.lot.limits import Limit
from labnoise.lot.parts import Part, read_part
from labnoise.lot.quantities import QUANTITIES, Quantity
from labnoise.numerics.outliers import stray_repeats

SAME_TEMPERATURE = 1.03  # ratio: 9 K at room temperature, which holds any laboratory's swing
FEWEST_FOR_OUTLIERS = 5  # fewer parts do not show what the usual spread is


@dataclass(frozen=True)
class Spread:
    """Of one figure over some parts. `sd` is the sample's standard deviation: NaN for one part.

    `typical_u` is the median uncertainty of one measurement.
    """

    count: int
    mean: float
    sd: float
    median: float
    min: float
    max: float
    typical_u: float


@dataclass(frozen=True)
class Group:
    """The parts that were measured at about one temperature."""

    temperature_k: float
    spreads: Mapping[str, Spread]


@dataclass(frozen=True)
class Lot:
    """`freq_hz` is None only if none was asked for and no part has a result."""

    freq_hz: float | None
    parts: tuple[Part, ...]
    limits: tuple[Limit, ...]
    groups: tuple[Group, ...]
    notes: tuple[str, ...]

    @property
    def simulated(self) -> bool:
        """Whether any part is."""
        return any(part.simulated for part in self.parts)

    @property
    def counted(self) -> list[Part]:
        return _counted(self.parts)


def read_lot(
    paths: Iterable[str | os.PathLike[str]],
    freq_hz: float | None = None,
    limits: Sequence[Limit] = (),
    *,
    bias: int | None = None,
) -> Lot:
    """Compare runs at `freq_hz`, or else in the middle of the first usable one's band.

    Each is taken at its bias number `bias`, from 1, or else at its own best bias. A run that
    cannot be read or has no result is a part too, and says why.
    """
    if freq_hz is not None and not 0 < freq_hz < np.inf:
        raise InputError("The frequency must be a positive number.")
    if bias is not None and bias < 1:
        raise InputError("Biases are numbered from 1.")
    parts: list[Part] = []
    notes = []
    for path in map(Path, paths):
        part = read_part(path, freq_hz, bias)
        freq_hz = freq_hz or part.freq_hz
        if same := next((p for p in parts if part.run_id and p.run_id == part.run_id), None):
            notes.append(f"{path} is the same run as {same.path}, and is counted once.")
        else:
            parts.append(part)
    if not parts:
        raise InputError("A lot needs at least one run.")

    groups = []
    outliers: dict[Part, list[str]] = {part: [] for part in parts}
    for members in _by_temperature(_counted(parts)):
        spreads = {}
        for key, quantity in QUANTITIES.items():
            if known := [part for part in members if np.isfinite(part.figure(key).value)]:
                spreads[key] = _spread(known, key)
                for part in _outliers(known, quantity):
                    outliers[part].append(key)
        groups.append(Group(float(np.mean([part.temperature_k for part in members])), spreads))
        notes += _notes_on(members)
    if any(part.simulated for part in parts) and not any(p.simulated for p in _counted(parts)):
        notes.append("Simulated runs are mixed with measured ones. The spread leaves them out.")
    judged = tuple(_judged(replace(part, outliers=tuple(outliers[part])), limits) for part in parts)
    return Lot(freq_hz, judged, tuple(limits), tuple(groups), tuple(dict.fromkeys(notes)))


def _counted(parts: Sequence[Part]) -> list[Part]:
    """Those with a result. Simulated ones count only where nothing was really measured."""
    usable = [part for part in parts if part.point is not None]
    return [part for part in usable if not part.simulated] or usable


def _by_temperature(parts: Sequence[Part]) -> list[list[Part]]:
    groups: list[list[Part]] = []
    for part in sorted(parts, key=lambda one: one.temperature_k):
        if not groups or part.temperature_k > SAME_TEMPERATURE * groups[-1][0].temperature_k:
            groups.append([])
        groups[-1].append(part)
    return groups


def _spread(parts: Sequence[Part], key: str) -> Spread:
    values, u = np.array([part.figure(key) for part in parts]).T
    stated_u = u[np.isfinite(u)]
    return Spread(
        count=len(values),
        mean=float(values.mean()),
        sd=float(values.std(ddof=1)) if len(values) > 1 else np.nan,
        median=float(np.median(values)),
        min=float(values.min()),
        max=float(values.max()),
        typical_u=float(np.median(stated_u)) if len(stated_u) else np.nan,
    )


def _outliers(parts: Sequence[Part], quantity: Quantity) -> list[Part]:
    """Parts far from the median, beside both the lot's spread and their own uncertainty."""
    if len(parts) < FEWEST_FOR_OUTLIERS:
        return []
    values, u = np.array([part.figure(quantity.key) for part in parts]).T
    # A part that was measured better than the rest is no stranger for that.
    sigma = np.fmax(np.fmax(u, np.median(np.nan_to_num(u))), quantity.alike)
    stray = stray_repeats(values, sigma, np.zeros(len(values), np.intp))
    return [part for part, is_stray in zip(parts, stray, strict=True) if is_stray]


def _judged(part: Part, limits: Sequence[Limit]) -> Part:
    """Error bars that may not hold decide nothing."""
    if part.point is None:
        return part
    trusted = part.verdict == "ok"
    decisions = {
        str(limit): limit.judge(part.figure(limit.key)) if trusted else "undecided"
        for limit in limits
    }
    return replace(part, decisions=decisions)


def _notes_on(parts: Sequence[Part]) -> Iterator[str]:
    """What makes the parts of one temperature less alike than they seem."""
    for name, count in Counter(part.device for part in parts).items():
        if count > 1:
            yield f"{count} runs are of a part called {name}. Each counts in the spread."
    points = [part.point for part in parts if part.point is not None]
    if len(names := {point.name for point in points}) > 1 and all(names):
        swept = any(part.biases > 1 for part in parts)
        how = " A sweep is taken at its own best bias, unless --bias names one." * swept
        yield f"The parts are not all at the same bias.{how}"
    if len(methods := sorted({point.method for point in points} - {""})) > 1:
        yield f"The parts were extracted by different methods: {', '.join(methods)}."
