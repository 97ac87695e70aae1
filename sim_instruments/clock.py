"""The bench's clock."""

import time

_SHORTEST_PAUSE_S = 0.005  # shorter sleeps are too inexact, so they are saved up


class VirtualClock:
    """Seconds since the bench was switched on. They pass only when something takes time.

    With `speed`, that many bench seconds take one real second, so a run can be watched.
    """

    def __init__(self, speed: float | None = None, start_s: float = 0.0) -> None:
        self.elapsed_s = start_s
        self.speed = speed
        self._owed_s = 0.0

    def advance(self, seconds: float) -> float:
        """Move on, and return the real seconds that the caller must wait to keep pace."""
        self.elapsed_s += seconds
        if self.speed is not None:
            self._owed_s += seconds / self.speed
        if self._owed_s < _SHORTEST_PAUSE_S:
            return 0.0
        owed_s = self._owed_s
        self._owed_s = 0.0
        return owed_s

    def charge(self, seconds: float) -> None:
        """Spend the time that an instrument's operation takes."""
        if pause_s := self.advance(seconds):
            time.sleep(pause_s)

    def wait_until(self, when_s: float) -> None:
        """Spend whatever is left of an operation that began earlier."""
        self.charge(max(when_s - self.elapsed_s, 0.0))
