"""Stopping, pausing and reporting: what passes between a sequence and the people around it."""

from __future__ import annotations

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from labnoise.sequences.live import Status

ABORTED = 8  # the exit status after a request to stop
_MESSAGES_KEPT = 12

log = logging.getLogger("labnoise")
log.addHandler(logging.NullHandler())

Listener = Callable[[str, dict[str, Any]], None]


class Stop(KeyboardInterrupt):
    """Somebody asked for the work to end. No `except Exception` swallows it."""

    def __init__(self, reason: str, exit_status: int = ABORTED) -> None:
        super().__init__(reason)
        self.exit_status = exit_status


class Control:
    """Any thread, or a signal handler, may make requests. The sequence's thread acts on them."""

    def __init__(self) -> None:
        self.status = Status()
        self.listeners: list[Listener] = []
        self.stop: Stop | None = None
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
        while not self._may_go.wait(0.1):
            self.checkpoint()

    def checkpoint(self) -> None:
        """Raise `Stop` if one was requested, unless shielded."""
        if self.stop is not None and not self._shields:
            self._raised = True
            raise self.stop

    def interrupt(self) -> None:
        """A checkpoint for signal handlers. It raises once, so cleaning up is never cut short."""
        if not self._raised:
            self.checkpoint()

    @contextmanager
    def shielded(self) -> Iterator[None]:
        """Hold back any stop until the next checkpoint after this block."""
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
            self.emit("warning", message=message)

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
