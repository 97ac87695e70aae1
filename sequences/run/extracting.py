"""Extraction as the points arrive. Whatever goes wrong in it, the measuring goes on."""

from __future__ import annotations

from dataclasses import asdict

from labnoise.extract.run import Extractor
from labnoise.measurement import BiasPoint
from labnoise.notices.extraction import BIASES_FAILED
from labnoise.results import PointResult
from labnoise.sequences.control import log
from labnoise.sequences.run.context import RunContext


class LiveExtraction:
    """After an upgrade the store gives a new extraction, so two versions are never mixed."""

    def __init__(self, context: RunContext) -> None:
        self._context = context
        self._run = context.run
        self._plan = context.plan
        self._extractor: Extractor | None = None
        with context.control.shielded():
            self._number = self._run.begin_extraction(self._plan.method, asdict(self._plan.options))

    def catch_up(self) -> None:
        """Extract the stored points that this extraction lacks."""
        for index in self._run.done:
            if not self._run.has_result(self._number, index):
                self._context.control.update(activity=f"Extracting point {index + 1}")
                self._context.control.checkpoint()
                self.add(index, self._run.point(index))

    def add(self, index: int, point: BiasPoint) -> None:
        try:
            self._extractor = self._extractor or Extractor(
                self._run.measurement(),
                self._plan.method,
                self._plan.options,
                fall_back=self._plan.recipe.extract.method is None,
            )
            result = self._extractor.point(point)
        except Exception as error:
            log.exception("Extraction of point %d failed", index + 1)
            self._extractor = None
            failure = f"Extraction failed: {type(error).__name__}: {error}"
            result = PointResult(point.name, point.bias, failure=failure)
        if result.failure and point.sparams is not None:
            self._context.control.warn(
                BIASES_FAILED(f"{point.name} has no result. {result.failure}")
            )
        with self._context.control.shielded():
            self._run.add_result(self._number, index, result)

    def why_nothing_is_usable(self) -> str | None:
        """None if some bias has the kind of result that the recipe asks for."""
        reasons = []
        for index in self._run.done:
            result = self._run.result(self._number, index, brief=True)
            lacks_noise = self._plan.method != "small-signal" and result.noise is None
            if result.verdict != "failed" and not lacks_noise:
                return None
            reason = result.failure or " ".join(result.warnings)
            reasons.append(f"{result.name}: {reason}")
        return next(iter(reasons), None)
