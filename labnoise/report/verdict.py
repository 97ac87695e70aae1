"""What a reader must know first: whether to trust the results, and what to improve."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations
from typing import Any, Literal

import numpy as np

from labnoise.extract.uncertainty import error_terms as terms
from labnoise.report.diagnostics import nfmin_budget
from labnoise.results import PointResult, Results

_ADVICE = {
    terms.SCATTER: "Average longer, or read more frequencies.",
    terms.ENR: "Have the noise source calibrated more closely, and state its uncertainty.",
    terms.AMBIENT: "Measure the temperature at the loads and fixtures, and keep it steady.",
    terms.RECEIVER: "Average the receiver calibration longer, and repeat it nearer to the run.",
    terms.LINEARITY: "Check the receiver for compression, or use a noise source of lower ENR.",
    terms.VNA: "Calibrate the VNA again, at the planes of the device.",
    terms.FIXTURES: "Measure the fixtures and the source states again, with a better calibration.",
    terms.SWITCH: "Use a load switch that repeats better.",
    terms.CIRCUIT: "Add cold-FET data, or measure S-parameters over a wider band.",
    terms.PRIOR: "The data leave part of the noise undetermined: measure with more source states.",
    terms.MISFIT: "The model does not follow the data: see the residuals for where.",
}
_FIGURES = re.compile(r"\([^)]*\)|\b\d[\d.e]*|\b(?:[GM]Hz|and)\b|[-,. ]")
_STATES = {
    "running": "The run is still going",
    "paused": "The run is paused",
    "stopped": "The run was stopped",
    "failed": "The run failed",
    "interrupted": "The run was interrupted",
}


@dataclass
class Remark:
    """A warning, with the methods and the biases (by number) that gave it or one like it."""

    text: str
    methods: dict[str, None] = field(default_factory=dict)
    biases: set[int] = field(default_factory=set)


@dataclass(frozen=True)
class Verdict:
    level: Literal["good", "check", "bad"]
    headline: str
    remarks: Sequence[Remark]


def judge(
    results: Sequence[Results], general: Sequence[str], provenance: Mapping[str, Any]
) -> Verdict:
    """`general` are warnings about the whole measurement."""
    remarks = _gather(results, [*general, *provenance.get("warnings", ())])
    usable = [[_has_answer(point) for point in r.points] for r in results]
    lost = max((answers.count(False) for answers in usable), default=0)
    if (state := provenance.get("state")) in _STATES:
        done, total = provenance.get("points_done"), provenance.get("points_total")
        count = "" if done is None or total is None else f", with {done} of {total} biases measured"
        headline = f"{_STATES[state]}{count}. {provenance.get('message') or ''}".strip()
        return Verdict("check" if state in ("running", "paused") else "bad", headline, remarks)
    if not any(map(any, usable)):
        return Verdict("bad", "Nothing could be extracted.", remarks)
    if lost:
        total = max(map(len, usable))
        where = f"{lost} of {total} biases have" if total > 1 else "One method has"
        return Verdict("check", f"{where} no result. Read the warnings.", remarks)
    if remarks:
        return Verdict("check", "Complete, with warnings: read them before using it.", remarks)
    return Verdict("good", "Complete, with no warnings.", remarks)


def improve_first(point: PointResult) -> str:
    """The largest source of uncertainty in NFmin, and what to do about it."""
    if not (shares := nfmin_budget(point)):
        return ""
    source = max(shares, key=shares.__getitem__)
    total = float(np.linalg.norm(list(shares.values())))
    rest = np.sqrt(max(total**2 - shares[source] ** 2, 0))
    return (
        f"{source}. Without it, NFmin's standard uncertainty would fall from {total:.3f} to "
        f"{rest:.3f} dB (rms over the band). {_ADVICE.get(source, '')}"
    ).strip()


def _has_answer(point: PointResult) -> bool:
    blank = point.noise is not None and not np.isfinite(point.noise.nfmin_db).any()
    return point.failure is None and not blank


def _gather(results: Sequence[Results], general: Sequence[str]) -> list[Remark]:
    """A method's warnings that differ only in their figures are one remark."""
    said = [
        (f"No result: {point.failure}", r.method, k)
        for r in results
        for k, point in enumerate(r.points)
        if point.failure is not None
    ]
    said += [(text, "", k) for text, k in _disagreements(results)]
    said += [
        (text, r.method, k)
        for r in results
        for k, point in enumerate(r.points)
        for text in point.warnings
    ]
    overall = (*general, *(text for r in results for text in r.warnings))
    remarks = {text: Remark(text) for text in overall}
    examples: dict[tuple[str, str], str] = {}
    for text, method, k in said:
        example = examples.setdefault((method, _FIGURES.sub("", text)), text)
        remark = remarks.setdefault(example, Remark(example))
        remark.methods[method] = None
        remark.biases.add(k + 1)
    return list(remarks.values())


def _disagreements(results: Sequence[Results]) -> Iterator[tuple[str, int]]:
    for first, second in combinations(results, 2):
        for k, pair in enumerate(zip(first.points, second.points, strict=False)):
            if _disagree(*pair):
                names = f"{first.method} and {second.method}"
                yield f"{names} differ in NFmin by more than their uncertainties allow.", k


def _disagree(a: PointResult, b: PointResult) -> bool:
    """By over twice their combined standard uncertainty, at most of their common frequencies."""
    if not (a.noise and b.noise and a.uncertainty and b.uncertainty):
        return False
    _, i, j = np.intersect1d(a.noise.freq_hz, b.noise.freq_hz, return_indices=True)
    allowed = 2 * np.hypot(a.uncertainty.nfmin_db[i], b.uncertainty.nfmin_db[j])
    apart = abs(a.noise.nfmin_db[i] - b.noise.nfmin_db[j])
    return bool((apart > allowed).sum() > (apart <= allowed).sum())
