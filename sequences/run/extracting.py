"""Extraction as the points arrive. Whatever goes wrong in it, the measuring goes on."""

from __future__ import annotations

from dataclasses import asdict

from labnoise.extract.options import ExtractOptions
from labnoise.extract.run import Extractor
from labnoise.measurement import BiasPoint
from labnoise.results import PointResult
from labnoise.sequences.control import log
from labnoise.sequences.run.context import RunContext


class LiveExtraction:
    def __init__(self, context: RunContext) -> None:
        self._context, self._run, self._method = context, context.run, context.plan.method
        self._options = ExtractOptions(model=context.recipe.extract.model)
        self._extractor: Extractor | None = None
        with context.control.shielded():
            self._number = self._run.begin_extraction(self._method, asdict(self._options))

    def catch_up(self) -> None:
        """Extract the points that an earlier sitting stored but did not get to."""
        for index in self._run.done:
            if not self._run.has_result(self._number, index):
                self.add(index, self._run.point(index))

    def add(self, index: int, point: BiasPoint) -> None:
        try:
            if self._extractor is None:
                self._extractor = Extractor(self._run.measurement(), self._method, self._options)
            result = self._extractor.point(point)
        except Exception as error:
            log.exception("Extraction of point %d failed", index + 1)
            self._extractor = None
            failure = f"Extraction failed: {type(error).__name__}: {error}"
            result = PointResult(point.name, point.bias, failure=failure)
        if result.failure and point.sparams is not None:
            self._context.control.warn(f"{point.name} has no result. {result.failure}")
        with self._context.control.shielded():
            self._run.add_result(self._number, index, result)
