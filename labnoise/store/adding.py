"""Add a whole extraction to a run: afterwards, or while its results are still being made."""

from __future__ import annotations

import os
import stat
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from queue import Full, Queue
from typing import Self

from labnoise.errors import StoreError
from labnoise.results import PointResult, Results
from labnoise.store import codec, layout
from labnoise.store.codec import Tree
from labnoise.store.contents import Extraction
from labnoise.store.writer import RunWriter

_MOST_WAITING = 20  # results; if many waited, they would be written last, with the other cores idle
_POLL_S = 0.1


def add_results(path: str | os.PathLike[str], results: Results) -> int:
    """Add a whole extraction of the run's present points, in one step; return its number.

    A run that another process is writing is refused with a StoreError.
    """
    return _add(Path(path), len(results.points), lambda: results.points, lambda: results)


def _add(
    path: Path,
    count: int,
    points: Callable[[], Iterable[PointResult]],
    whole: Callable[[], Results],
) -> int:
    """`whole` is asked for the method, options and warnings once all `points` are written."""
    with RunWriter.open(path) as run:
        if run.path.exists() and not run.path.stat().st_mode & stat.S_IWUSR:
            raise StoreError(f"{path} is read-only.")
        if count != run.points_done:
            raise StoreError(
                f"{path} has {run.points_done} points, but the results have {count}. "
                "Extract it again."
            )
        number = run.next_extraction

        def units() -> Iterator[tuple[str, Tree]]:
            for index, result in zip(run.done, points(), strict=True):
                yield layout.key(layout.results_group(number), index), codec.encode(result)
            results = whole()
            about = Extraction(number, results.method, results.options, results.warnings)
            yield layout.key(layout.EXTRACTIONS, number), codec.encode(about)

        run.merge(units)
        return number


class _Abandoned(Exception):
    """The extraction ended before its last result."""


class ResultStream:
    """`add_results` in a thread of its own, which writes each result as soon as it is given.

    Use it in a `with` block: `put` each of `count` results in order, then `finish`. Until then the
    run is unchanged, and it stays so if the block is left early.
    """

    def __init__(self, path: Path, count: int) -> None:
        self._path = path
        self._count = count
        self._waiting: Queue[PointResult | Results | None] = Queue(_MOST_WAITING)
        self._thread = ThreadPoolExecutor(1)
        self._writing: Future[int] | None = None
        self._begun = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._send(None)
        self._thread.shutdown()

    def put(self, result: PointResult) -> None:
        if self._writing is None:
            arguments = (self._path, self._count, self._points, self._whole)
            self._writing = self._thread.submit(_add, *arguments)
        self._send(result)

    def finish(self, results: Results) -> int:
        """The extraction's number. If writing failed on the way, it is tried once more, whole."""
        self._send(results)
        if self._writing is not None:
            with suppress(StoreError, _Abandoned):
                return self._writing.result()
        return add_results(self._path, results)

    def _send(self, item: PointResult | Results | None) -> None:
        while self._writing is not None and not self._writing.done():
            with suppress(Full):
                self._waiting.put(item, timeout=_POLL_S)
                return

    def _points(self) -> Iterator[PointResult]:
        if self._begun:  # asked again after an outage, when the first results have gone
            raise _Abandoned
        self._begun = True
        for _ in range(self._count):
            result = self._waiting.get()
            if not isinstance(result, PointResult):
                raise _Abandoned
            yield result

    def _whole(self) -> Results:
        results = self._waiting.get()
        if not isinstance(results, Results):
            raise _Abandoned
        return results
