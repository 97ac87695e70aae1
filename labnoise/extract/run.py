"""One method, applied to a whole measurement."""

from __future__ import annotations

import copy
import os
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from contextlib import suppress
from dataclasses import asdict
from itertools import chain

from labnoise.errors import InputError, LabnoiseError
from labnoise.extract.circuit import CircuitFit, fit_jointly, usable
from labnoise.extract.extractor import Extractor
from labnoise.extract.options import ExtractOptions
from labnoise.extract.procedures import mounted
from labnoise.extract.registry import default_method
from labnoise.measurement import BiasPoint, Measurement
from labnoise.notices.extraction import BIASES_FAILED
from labnoise.results import PointResult, Results
from labnoise.twoport import OutOfBandError

__all__ = ["Extractor", "default_method", "extract"]

_BATCH = 20  # biases that follow on from one another, in one task
_Batch = list[tuple[BiasPoint, CircuitFit | None]]


def extract(
    measurement: Measurement,
    method: str | None = None,
    options: ExtractOptions | None = None,
    *,
    executor: Executor | None = None,
    progress: Callable[[int, int], None] | None = None,
    on_result: Callable[[PointResult], None] | None = None,
) -> Results:
    """Extract every bias. The results are the same with any executor, or none.

    A bias that gives no answer has `failure` set; if none gives one, its error is raised.
    `progress` is called with the number of biases done and their total, and `on_result` with each
    result in order, as soon as it is known.
    """
    points = measurement.points
    if not len(points):
        raise InputError("There is no measured bias point to extract from.")
    extractor = Extractor(measurement, method, options)
    fits = _joint_fits(measurement, extractor) if extractor.setup.options.joint else {}
    results: list[PointResult] = []
    errors: list[LabnoiseError] = []
    # The first bias with an answer is found here. Every later batch starts from its circuit.
    while len(errors) == len(results) < len(points):
        point = points[len(results)]
        try:
            results.append(extractor.point_or_error(point, fits.get(len(results))))
        except LabnoiseError as error:
            errors.append(error)
            results.append(extractor.failed(point, str(error)))
    if len(errors) == len(points):
        raise errors[0]
    batches = (
        [(points[i], fits.get(i)) for i in range(first, min(first + _BATCH, len(points)))]
        for first in range(len(results), len(points), _BATCH)
    )
    report = progress or (lambda done, total: None)
    first_results = results
    results = []
    for done in chain([first_results], _in_order(extractor, batches, executor)):
        results += done
        report(len(results), len(points))
        if on_result is not None:
            for result in done:
                on_result(result)
    warnings = measurement.warnings
    if failed := sum(result.verdict == "failed" for result in results):
        warnings += (BIASES_FAILED(f"{failed} of {len(results)} biases gave no result."),)
    return Results(
        extractor.method,
        results,
        measurement.device.name,
        measurement.simulated,
        asdict(extractor.setup.options),
        warnings=warnings,
        input_files=measurement.input_files,
    )


def _extract_batch(extractor: Extractor, batch: _Batch) -> list[PointResult]:
    own = copy.copy(extractor)
    return [own.point(point, fit) for point, fit in batch]


def _in_order(
    extractor: Extractor, batches: Iterator[_Batch], executor: Executor | None
) -> Iterator[list[PointResult]]:
    """Only a few batches are loaded at a time, however long the sweep."""
    if executor is None:
        yield from (_extract_batch(extractor, batch) for batch in batches)
        return
    pending: deque[Future[list[PointResult]]] = deque()
    try:
        for batch in batches:
            pending.append(executor.submit(_extract_batch, extractor, batch))
            if len(pending) > 2 * (os.cpu_count() or 1):
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        for future in pending:
            future.cancel()


def _joint_fits(measurement: Measurement, extractor: Extractor) -> dict[int, CircuitFit]:
    setup = extractor.setup
    measured = {}
    biases = []
    for index, point in enumerate(measurement.points):
        with suppress(LabnoiseError, OutOfBandError):  # such a bias reports its own failure
            measured[index] = usable(mounted(point, setup))
            biases.append(point.bias)
    if not measured:
        return {}
    fits = fit_jointly(list(measured.values()), setup, extractor.cold, biases)
    return dict(zip(measured, fits, strict=True))
