"""One method, applied to one bias after another."""

from __future__ import annotations

from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from labnoise.devices import check_names
from labnoise.errors import ExtractionError, InputError, LabnoiseError
from labnoise.extract.circuit import CircuitFit, analyse_cold
from labnoise.extract.finish import finish
from labnoise.extract.options import ExtractOptions
from labnoise.extract.procedures import Circuits
from labnoise.extract.registry import (
    REGISTRY,
    Data,
    UnsuitableMethod,
    check_data,
    check_options,
    choose_method,
    default_method,
)
from labnoise.extract.setup import Setup
from labnoise.extract.uncertainty.faults import allowing_for_faults
from labnoise.extract.uncertainty.monte_carlo import by_trials
from labnoise.measurement import BiasPoint, Measurement
from labnoise.notices import UNCODED, code_of, is_doubtful
from labnoise.notices.extraction import SIMPLER_METHOD
from labnoise.results import PointResult
from labnoise.twoport import OutOfBandError


@cache
def _blas() -> Any:
    return ThreadpoolController()


class Extractor:
    """Holds what the biases share, and starts each circuit fit from the last one.

    With `fall_back`, or with no `method` named, a bias that lacks readings for the method gets
    the best noise method that its own readings allow, and a warning.
    """

    def __init__(
        self,
        measurement: Measurement,
        method: str | None = None,
        options: ExtractOptions | None = None,
        *,
        fall_back: bool = False,
    ) -> None:
        self.method = method or default_method(measurement)
        setup = Setup.of(measurement, options)
        check_options(self.method, setup.options)
        self.setup = replace(setup, fet_method=REGISTRY[self.method].fet_only)
        check_names(self.setup.options.add, self.setup.device.known_elements)
        self._fall_back = fall_back or method is None
        self._simulated = measurement.simulated
        # A known reason to doubt the whole measurement is a reason to doubt each of its biases.
        self._doubts = [w for w in measurement.warnings if is_doubtful(w) and code_of(w) != UNCODED]
        self.fit: CircuitFit | None = None
        with _blas().limit(limits=1):
            self.cold = analyse_cold(measurement.cold_fet, self.setup)

    def point(self, point: BiasPoint, fit: CircuitFit | None = None) -> PointResult:
        """Extract one bias. Data that give no answer set the result's `failure`."""
        try:
            return self.point_or_error(point, fit)
        except LabnoiseError as error:
            return self.failed(point, str(error))

    def failed(self, point: BiasPoint, reason: str) -> PointResult:
        """The result of a bias that has no answer."""
        return self._labelled(PointResult(failure=reason, method=self.method), point)

    def point_or_error(self, point: BiasPoint, fit: CircuitFit | None = None) -> PointResult:
        """As `point`, but raising. `fit` is the point's circuit, if that is already known."""
        method, warnings = self._method_for(point)
        # The matrices are small: BLAS threads cost more than they save. NaN marks no answer.
        with _blas().limit(limits=1), np.errstate(all="ignore"):
            try:
                result = self._extract(method, point, fit)
            except OutOfBandError as error:
                raise InputError(str(error)) from error
            except np.linalg.LinAlgError as error:
                raise ExtractionError(f"The data do not determine an answer: {error}.") from error
        result = replace(result, method=method, warnings=(*warnings, *result.warnings))
        return self._labelled(result, point)

    def _method_for(self, point: BiasPoint) -> tuple[str, list[str]]:
        """The method for this bias, with a warning if it is not the sweep's."""
        data = Data.of(point, self.setup.path)
        try:
            check_data(self.method, data)
            check_options(self.method, self.setup.options, data)
        except UnsuitableMethod as error:
            if point.sparams is None and point.warnings:  # they say why the bias was skipped
                reasons = " ".join(point.warnings)
                raise InputError(f"This point has no S-parameters. {reasons}") from error
            if not (self._fall_back and data.sources):
                raise
            simpler = choose_method(data, None, self.setup.options)
            text = f"This bias has too few readings for {self.method}, so {simpler} was used."
            return simpler, [SIMPLER_METHOD(text)]
        return self.method, []

    def _extract(self, method: str, point: BiasPoint, fit: CircuitFit | None) -> PointResult:
        function = REGISTRY[method].function
        circuits = Circuits(self.cold, latest=self.fit, known=fit)
        try:
            extract = partial(function, circuits=circuits)
            result, setup = allowing_for_faults(extract, point, self.setup)
        finally:
            self.fit = circuits.latest
        if self.setup.options.monte_carlo:
            trial = partial(function, circuits=Circuits(self.cold, latest=self.fit))
            result = by_trials(result, point, setup, trial)
        return finish(result, self.setup)

    def _labelled(self, result: PointResult, point: BiasPoint) -> PointResult:
        warnings = tuple(dict.fromkeys((*self._doubts, *point.warnings, *result.warnings)))
        return replace(
            result, name=point.name, bias=point.bias, warnings=warnings, simulated=self._simulated
        )
