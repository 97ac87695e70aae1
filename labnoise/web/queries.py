"""Numbers in a page's address. They are read as they are typed, so half of one is no error."""

import math
from contextlib import suppress

from starlette.datastructures import QueryParams


def number_in(query: QueryParams, key: str) -> float | None:
    with suppress(ValueError):
        if math.isfinite(number := float(query.get(key, "").replace(",", "."))):
            return number
    return None


def frequency_hz(query: QueryParams) -> float | None:
    freq_hz = 1e9 * (number_in(query, "ghz") or 0.0)
    return freq_hz if 0 < freq_hz < math.inf else None


def point_number(query: QueryParams) -> int | None:
    number = number_in(query, "point")
    return None if number is None else int(number)
