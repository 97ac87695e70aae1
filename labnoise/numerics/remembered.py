"""Work out once what depends only on a sweep's frequencies, which its biases share."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache, wraps
from typing import Any, ParamSpec

import numpy as np
from numpy.typing import NDArray

_Arguments = ParamSpec("_Arguments")
_MOST_REMEMBERED = 16  # for each function; one bias asks with a few grids and shapes


class _Call:
    """A call's arguments, which compare by their values even if they are arrays."""

    def __init__(self, args: tuple[Any, ...], kwargs: dict[str, Any]) -> None:
        self.args = args
        self.kwargs = kwargs
        self._values = (*kwargs, *map(_hashable, (*args, *kwargs.values())))

    def __hash__(self) -> int:
        return hash(self._values)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Call) and self._values == other._values


def _hashable(value: Any) -> Any:
    return (value.dtype, value.shape, value.tobytes()) if isinstance(value, np.ndarray) else value


def remembered(function: Callable[_Arguments, NDArray[Any]]) -> Callable[_Arguments, NDArray[Any]]:
    """Like `functools.lru_cache`, for a pure function of arrays. Each caller gets its own copy.

    >>> doubled = remembered(lambda x: 2 * x)
    >>> doubled(np.ones(2))[0] = 5.0
    >>> doubled(np.ones(2)).tolist(), doubled(np.zeros(2)).tolist()
    ([2.0, 2.0], [0.0, 0.0])
    """

    @lru_cache(_MOST_REMEMBERED)
    def answer(call: _Call) -> NDArray[Any]:
        return function(*call.args, **call.kwargs)

    @wraps(function)
    def wrapper(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> NDArray[Any]:
        return answer(_Call(args, kwargs)).copy()

    return wrapper
