"""Stopping, pausing and reporting: what passes between a sequence and the people around it."""

from __future__ import annotations

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from labnoise.errors import ABORTED
from labnoise.errors import Stop as Stop
from labnoise.notices import code_of
from labnoise.sequences.live import Status

POLL_S = 0.1  # how often anything that waits looks for a request
_MESSAGES_KEPT = 12

log = logging.getLogger("labnoise")
log.addHandler(logging.NullHandler())

Listener = Callable[[str, dict[str, Any]], None]


class Control:
    """Any thread, or a signal handler, may make requests. The sequence's thread acts on them.

    `last_progress_s` is the `time.monotonic()` at which the sequence last showed that it is not
    hung. `supervisor` is called on the sequence's thread at each checkpoint and while it sleeps.
    """

    def __init__(self) -> None:
        self.status = Status()
        self.listeners: list[Listener] = []
        self.stop: Stop | None = None
        self.last_progress_s = time.monotonic()
        self.supervisor: Callable[[], None] | None = None
        self._may_go = threading.Event()
        self._may_go.set()
        self._shields = 0
        self._raised = False
        self._messages: tuple[str, ...] = ()

    def request_stop(self, reason: str, exit_status: int = ABORTED) -> None:
        self.stop = self.stop or Stop(reason, exit_status)

    def request_pause(self, paused: bool) -> None:
        if paused:
            self._may_go.clear()
        else:
            self._may_go.set()

    @property
    def pause_requested(self) -> bool:
        return not self._may_go.is_set()

    def wait_while_paused(self) -> None:
        while not self._may_go.wait(POLL_S):
            self.checkpoint()

    def checkpoint(self) -> None:
        """Raise `Stop` if one was requested, unless shielded."""
        self._supervise()
        self._raise_stop()

    def interrupt(self) -> None:
        """A checkpoint for signal handlers. It raises once, so cleaning up is never cut short."""
        if not self._raised:
            self._raise_stop()

    def sleep(self, seconds: float) -> None:
        """Wait in real time, but obey a stop at once, also where no signal can break in."""
        deadline = time.monotonic() + seconds
        while (remaining_s := deadline - time.monotonic()) > 0:
            time.sleep(min(remaining_s, POLL_S))
            self._supervise()
            self.interrupt()

    def _supervise(self) -> None:
        self.last_progress_s = time.monotonic()
        if self.supervisor is not None:
            self.supervisor()

    def _raise_stop(self) -> None:
        if self.stop is not None and not self._shields:
            self._raised = True
            raise self.stop

    @contextmanager
    def shielded(self) -> Iterator[None]:
        """Hold back any stop until the next checkpoint after this block."""
        self.last_progress_s = time.monotonic()
        self._shields += 1
        try:
            yield
        finally:
            self._shields -= 1

    def update(self, **changes: Any) -> None:
        """Change fields of the live `Status`."""
        status = replace(self.status, **changes)
        if status != self.status:
            self.status = status
            self.emit("status", **{k: v for k, v in vars(status).items() if k != "messages"})

    def warn(self, message: str) -> None:
        """Words that were said only just now are not repeated."""
        if (line := f"Warning: {message}") not in self._messages:
            self._remember(line)
            log.warning(message)
            self.emit("warning", message=message, code=code_of(message))

    def tell(self, message: str) -> None:
        self._remember(message)
        log.info(message)
        self.emit("message", message=message)

    def _remember(self, line: str) -> None:
        self._messages = (*self._messages, line)[-_MESSAGES_KEPT:]

    def live_status(self) -> Status:
        """The status for other processes, with the requests that are being acted on."""
        status = replace(self.status, messages=self._messages)
        if self.stop is not None:
            return replace(status, state="stopping", activity="Switching off", prompt=None)
        if self.pause_requested and status.state == "running":
            return replace(status, state="pausing")
        return status

    def emit(self, event: str, **content: Any) -> None:
        for listener in self.listeners:
            listener(event, content)
