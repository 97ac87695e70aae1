"""Whether work has given anything that can be used. If not, it is no success."""

from __future__ import annotations

from labnoise.errors import ExtractionError
from labnoise.results import Results


def has_usable_result(results: Results) -> bool:
    """It stops at the first, so a long run's results are not all read."""
    return any(point.verdict != "failed" for point in results.points)


def require_usable_result(results: Results | None) -> None:
    """Raise ExtractionError if there are biases, and every one of them has failed."""
    if results is None or not len(results.points) or has_usable_result(results):
        return
    first = results.points[0]
    reason = first.failure or "The noise parameters are undetermined or unphysical."
    raise ExtractionError(f"No bias has a usable result. {first.name or 'The first'}: {reason}")
