"""Signals, turned into requests to stop for as long as the work lasts."""

from __future__ import annotations

import signal
import sys
import threading
from types import FrameType
from typing import Any, Self

from labnoise.sequences.control import Control

SIGNAL_STATUS = 128  # a shell reports death by signal N as this plus N
INTERRUPTED = SIGNAL_STATUS + signal.SIGINT
_REASONS = {
    "SIGINT": "Stopped by Ctrl-C.",
    "SIGTERM": "Stopped by SIGTERM.",
    "SIGHUP": "Stopped because its terminal closed (SIGHUP).",
    "SIGQUIT": "Stopped by SIGQUIT.",
    "SIGBREAK": "Stopped by Ctrl-Break.",
}


class SignalHandlers:
    """A context that puts the earlier handlers back. Off the main thread it does nothing.

    With `process_ends`, signals are ignored once one has stopped the work: the process is on its
    way out, and a second Ctrl-C must not cut its last message short.
    """

    def __init__(self, control: Control, *, process_ends: bool = False) -> None:
        self._control = control
        self._process_ends = process_ends
        self._earlier: dict[int, Any] = {}
        self._signalled = False
        self._guard = threading.Lock()

    def __enter__(self) -> Self:
        if threading.current_thread() is not threading.main_thread():
            return self
        with self._control.shielded():
            for number in signal.Signals:
                if number.name in _REASONS and _may_replace(number):
                    self._earlier[number] = signal.signal(number, self._handle)
        return self

    def __exit__(self, *_: object) -> None:
        with self._control.shielded(), self._guard:
            ignore = self._process_ends and self._signalled
            while self._earlier:
                number, handler = self._earlier.popitem()
                signal.signal(number, signal.SIG_IGN if ignore else handler)

    def wake(self) -> None:
        """From any thread, once a stop is requested: break into a long wait for an instrument."""
        with self._guard:
            if signal.SIGINT not in self._earlier:
                return
            if sys.platform == "win32":
                signal.raise_signal(signal.SIGINT)
            else:
                signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGINT)

    def _handle(self, number: int, _: FrameType | None) -> None:
        self._signalled = self._signalled or self._control.stop is None
        reason = _REASONS[signal.Signals(number).name]
        self._control.request_stop(reason, SIGNAL_STATUS + number)
        self._control.interrupt()


def _may_replace(number: signal.Signals) -> bool:
    handler = signal.getsignal(number)
    if handler is None:  # set by a program that embeds Python, and impossible to put back
        return False
    return number.name != "SIGHUP" or handler != signal.SIG_IGN  # nohup means: keep going
