"""One run as one part of a lot. Whatever is wrong with the run becomes part of its row."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal

import numpy as np

from labnoise.errors import ExtractionError, LabnoiseError
from labnoise.lot.limits import Decision
from labnoise.lot.quantities import Figure, figures_of
from labnoise.notices import is_doubtful
from labnoise.reprs import describe_span
from labnoise.results import PointResult, Results
from labnoise.store import Run, best_bias
from labnoise.store.summary import describe_point, figures_at, is_bipolar, middle_frequency
from labnoise.twoport import OutOfBandError
from labnoise.twoport.noise import value_at

Standing = Literal["ok", "doubtful", "failed", "unreadable"]


@dataclass(frozen=True, eq=False)
class Part:
    """`reasons` say why its `verdict` is not ok. `point` is the bias that it is compared at.

    The comparison fills in `outliers`, by the keys of the figures, and `decisions`, by limit.
    """

    path: Path
    device: str
    verdict: Standing
    reasons: tuple[str, ...] = ()
    run_id: str = ""
    simulated: bool = False
    biases: int = 0
    freq_hz: float | None = None
    temperature_k: float = math.nan
    point: PointResult | None = None
    figures: Mapping[str, Figure] = field(default_factory=dict)
    gamma_opt_deg: float = math.nan
    outliers: tuple[str, ...] = ()
    decisions: Mapping[str, Decision] = field(default_factory=dict)

    @property
    def bias(self) -> str:
        return "" if self.point is None else describe_point(self.point)

    @property
    def bipolar(self) -> bool:
        return self.point is not None and is_bipolar(self.point)

    def figure(self, key: str) -> Figure:
        return self.figures.get(key, Figure())

    @property
    def outcome(self) -> Decision | Literal["no result"] | None:
        """The worst of its decisions. None if it has a result and there are no limits."""
        if self.point is None:
            return "no result"
        worst_first: tuple[Decision, ...] = ("fail", "undecided", "pass")
        return next((one for one in worst_first if one in self.decisions.values()), None)


def read_part(path: Path, freq_hz: float | None, bias: int | None) -> Part:
    """At `freq_hz`, or else mid-band. At the bias numbered `bias` from 1, or else the best."""
    part = Part(path, path.stem, "unreadable")
    try:
        run = Run(path)
        part = replace(
            part,
            device=run.setup.device.name,
            verdict="failed",
            run_id=run.info.run_id,
            simulated=run.setup.simulated,
            biases=run.info.points_total,
            temperature_k=run.setup.device.temperature_k or run.setup.ambient_k,
        )
        point, freq_hz = _compared_point(run, freq_hz, bias)
        reasons = _doubts(run, point, freq_hz)
    except (LabnoiseError, OutOfBandError, OSError) as error:
        return replace(part, reasons=(str(error),))
    assert point.noise is not None
    return replace(
        part,
        verdict="doubtful" if reasons else "ok",
        reasons=reasons,
        freq_hz=freq_hz,
        temperature_k=point.temperature_k or part.temperature_k,
        point=point,
        figures=figures_of(point, freq_hz),
        gamma_opt_deg=float(np.angle(point.noise.row_at(freq_hz).gamma_opt[0], deg=True)),
    )


def _compared_point(run: Run, freq_hz: float | None, bias: int | None) -> tuple[PointResult, float]:
    """Raises ExtractionError, with the reason, if the run has no noise result there."""
    if not run.points_done:
        raise ExtractionError(f"No bias was measured. {run.status.reason}".strip())
    if bias is not None and bias - 1 not in run.done:
        raise ExtractionError(f"Its bias number {bias} was not measured.")
    whole = run.results() or _extracted_now(run)
    positions = range(run.points_done) if bias is None else [run.done.index(bias - 1)]
    brief = (run.results(brief=True) or whole).points
    candidates = [brief[position] for position in positions]
    best = best_bias(candidates, freq_hz)
    if best is None:
        raise ExtractionError(_why_no_result(candidates, freq_hz))
    point = whole.points[positions[best.position]]
    if point.failure is not None:  # only its brief copy was intact
        raise ExtractionError(point.failure)
    return point, best.freq_hz


def _extracted_now(run: Run) -> Results:
    from labnoise.extract.run import extract  # slow to import, and seldom needed

    return extract(run.measurement())


def _why_no_result(points: list[PointResult], freq_hz: float | None) -> str:
    point = next((one for one in points if one.noise is not None), points[0])
    if point.noise is None:
        return point.failure or "It has no noise parameters."
    freq_hz = freq_hz or middle_frequency(point)
    if freq_hz and figures_at(point, freq_hz):
        return "The transistor changed during the run, and is to be measured again."
    where = f" at {freq_hz / 1e9:.6g} GHz" if freq_hz else ""
    band = describe_span(point.noise.freq_hz)
    return f"It has no physical noise result{where}. Its frequencies are {band}."


def _doubts(run: Run, point: PointResult, freq_hz: float) -> tuple[str, ...]:
    reasons = [warning for warning in point.warnings if is_doubtful(warning)]
    status = run.status
    if status.state != "finished" or run.points_done < run.info.points_total:
        done = f"{run.points_done} of {run.info.points_total} biases"
        reasons.append(f"The run is incomplete ({status.state}, {done}). {status.reason}".strip())
    if point.noise is not None and point.extrapolated is not None:
        share = value_at(point.noise.freq_hz, point.extrapolated.astype(float), freq_hz)
        if share > 0:
            reasons.append("This frequency was not measured: the figures are extrapolated.")
    return tuple(reasons)
