"""What a reader must know first: whether to trust the results, and what to improve."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations
from typing import Any, Literal

import numpy as np

from labnoise import bench_errors as terms
from labnoise.notices import UNCODED, code_of, is_doubtful
from labnoise.notices.extraction import METHODS_DISAGREE
from labnoise.report.diagnostics import nfmin_budget
from labnoise.results import PointResult, Results
from labnoise.store.advice import BiasAdvice

# Failures, and warnings stored without a code, are shown once if they differ only in their figures.
_FIGURES = re.compile(r"\([^)]*\)|[-\d,. ]")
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

    @property
    def code(self) -> str | None:
        """What to look up in the manual's list of warnings."""
        return None if code_of(self.text) == UNCODED else code_of(self.text)


@dataclass(frozen=True)
class Verdict:
    level: Literal["good", "check", "bad"]
    headline: str
    remarks: Sequence[Remark]


def judge(
    results: Sequence[Results],
    general: Sequence[str],
    provenance: Mapping[str, Any],
    advice: BiasAdvice | None = None,
) -> Verdict:
    """`general` are warnings about the whole measurement. `advice` is on the best bias."""
    verdict = _of_measurement(results, general, provenance)
    if advice is None or not (advice.warnings or advice.conditionally_stable):
        return verdict
    subject = "best bias" if advice.compared > 1 else "transistor"
    headline = "Complete." if verdict.level == "good" else verdict.headline
    if not advice.warnings:
        return replace(verdict, headline=f"{headline} The {subject} is only conditionally stable.")
    return Verdict(
        "bad" if verdict.level == "bad" else "check",
        f"{headline} The {subject} is unstable when matched for noise.",
        [*map(Remark, advice.warnings), *verdict.remarks],
    )


def _of_measurement(
    results: Sequence[Results], general: Sequence[str], provenance: Mapping[str, Any]
) -> Verdict:
    remarks = _gather(results, [*general, *provenance.get("warnings", ())])
    verdicts = [[point.verdict for point in one.points] for one in results]
    total = max(map(len, verdicts), default=0)
    lost = max((each.count("failed") for each in verdicts), default=0)
    doubted = max((each.count("doubtful") for each in verdicts), default=0)
    if (state := provenance.get("state")) in _STATES:
        done = provenance.get("points_done")
        planned = provenance.get("points_total")
        count = "" if None in (done, planned) else f", with {done} of {planned} biases measured"
        headline = f"{_STATES[state]}{count}. {provenance.get('message') or ''}".strip()
        return Verdict("check" if state in ("running", "paused") else "bad", headline, remarks)
    if all(verdict == "failed" for each in verdicts for verdict in each):
        return Verdict("bad", "Nothing could be extracted.", remarks)
    if lost:
        where = f"{lost} of {total} biases have" if total > 1 else "One method has"
        return Verdict("check", f"{where} no result. Read the warnings.", remarks)
    if doubted:
        where = f" at {doubted} of {total} biases" if total > 1 else ""
        headline = f"Doubtful{where}: the error bars may not hold. Read the warnings."
        return Verdict("check", headline, remarks)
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
        f"{terms.ADVICE.get(source, '')} The largest part of NFmin's standard uncertainty is "
        f'"{source}". Without it, the total would fall from {total:.3f} to {rest:.3f} dB (rms '
        "over the band)."
    ).strip()


def _gather(results: Sequence[Results], general: Sequence[str]) -> list[Remark]:
    """One remark for each kind of warning that a method gave. Reasons for doubt come first."""
    overall = (*general, *(text for r in results for text in r.warnings))
    remarks = {text: Remark(text) for text in overall}
    examples: dict[tuple[str, str, int], str] = {}
    for warnings, method, index in _by_bias(results):
        seen: Counter[str] = Counter()  # one bias can have several warnings of one kind
        for text in warnings:
            kind = _FIGURES.sub("", text) if code_of(text) == UNCODED else code_of(text)
            seen[kind] += 1
            example = examples.setdefault((method, kind, seen[kind]), text)
            remark = remarks.setdefault(example, Remark(example))
            remark.methods[method] = None
            remark.biases.add(index + 1)
    return sorted(remarks.values(), key=lambda remark: not is_doubtful(remark.text))


def _by_bias(results: Sequence[Results]) -> Iterator[tuple[Sequence[str], str, int]]:
    """Warnings, with the method that gave them and the index of their bias. Failures lead."""
    for one in results:
        for index, point in enumerate(one.points):
            if point.failure is not None:
                yield [f"No result: {point.failure}"], one.method, index
    for text, index in _disagreements(results):
        yield [text], "", index
    for one in results:
        for index, point in enumerate(one.points):
            yield point.warnings, one.method, index


def _disagreements(results: Sequence[Results]) -> Iterator[tuple[str, int]]:
    for first, second in combinations(results, 2):
        for k, pair in enumerate(zip(first.points, second.points, strict=False)):
            if _disagree(*pair):
                names = f"{first.method} and {second.method}"
                text = f"{names} differ in NFmin by more than their uncertainties allow."
                yield METHODS_DISAGREE(text), k


def _disagree(a: PointResult, b: PointResult) -> bool:
    """By over twice their combined standard uncertainty, at most of their common frequencies."""
    if not (a.noise and b.noise and a.uncertainty and b.uncertainty):
        return False
    _, i, j = np.intersect1d(a.noise.freq_hz, b.noise.freq_hz, return_indices=True)
    allowed = 2 * np.hypot(a.uncertainty.nfmin_db[i], b.uncertainty.nfmin_db[j])
    apart = abs(a.noise.nfmin_db[i] - b.noise.nfmin_db[j])
    return bool((apart > allowed).sum() > (apart <= allowed).sum())
