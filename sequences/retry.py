"""Trying again after a timeout, a dropped connection or a garbled reply."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TypeVar

from labnoise.drivers.errors import TransientError
from labnoise.drivers.roles import Clock, Instrument
from labnoise.errors import InstrumentError
from labnoise.sequences.config.bench_file import RetrySettings
from labnoise.sequences.control import Control, log

T = TypeVar("T")

_BRIEF_ATTEMPTS = 3
_BRIEF_WAIT_S = 0.5


class Retry:
    """Calls an operation until it works, setting the faulty instrument up again in between.

    Until `patient` is set it gives up soon, because somebody is waiting and a wrong address is
    the likely cause. Once set, it waits long enough for an instrument to start up again.
    Each fault is emitted as a "retry" event.
    """

    def __init__(
        self,
        instruments: Mapping[str, Instrument],
        settings: RetrySettings,
        clock: Clock,
        control: Control,
    ) -> None:
        self.patient = False
        self._instruments = instruments
        self._settings = settings
        self._clock = clock
        self._control = control

    @property
    def attempts(self) -> int:
        attempts = self._settings.attempts
        return attempts if self.patient else min(attempts, _BRIEF_ATTEMPTS)

    def __call__(self, operation: Callable[[], T]) -> T:
        fault: TransientError | None = None
        for attempt in range(self.attempts):
            self._control.checkpoint()
            try:
                if fault is not None:
                    self.wait(attempt)
                    self._instruments[fault.instrument].reconnect()
                return operation()
            except TransientError as error:
                fault = error
                self.report(error)
        raise self.given_up(fault) from fault

    def given_up(self, fault: Exception | None) -> InstrumentError:
        return InstrumentError(f"{str(fault).rstrip('.')}. Gave up after {self.attempts} attempts.")

    def wait(self, failures: int) -> None:
        wait_s = self._settings.wait_s * 2 ** (failures - 1)
        brief = not self.patient or self._control.stop is not None
        self._clock.sleep(min(wait_s, _BRIEF_WAIT_S) if brief else wait_s)

    def report(self, fault: Exception) -> None:
        log.warning("Fault: %s", fault)
        self._control.emit("retry", message=str(fault))
