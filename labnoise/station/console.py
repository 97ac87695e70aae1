"""Progress, for a person or as JSON lines. A terminal that is blocked or gone stops nothing."""

from __future__ import annotations

import json
import shutil
import sys
from collections.abc import Callable
from typing import Any

from labnoise.station.output import is_terminal, writer_for
from labnoise.store.summary import describe_duration

_BAR_WIDTH = 24  # characters


class Console:
    """With `as_json`, standard output carries only events, and words go to standard error."""

    def __init__(self, *, as_json: bool = False) -> None:
        self._as_json = as_json
        self._events = writer_for(sys.stdout)
        self._words = writer_for(sys.stderr)
        self._with_bar = not as_json and is_terminal(sys.stderr)
        self._bar_length = 0  # of the line that is on the screen

    def listen(self, event: str, content: dict[str, Any]) -> None:
        """A listener for `Control`."""
        if self._as_json:
            line = json.dumps({"event": event, **content})
            self._events.write(line + "\n", transient=event == "status" and not content["prompt"])
        elif event == "status" and self._with_bar:
            self._show_bar(content)
        elif event == "message":
            self.say(content["message"])
        elif event == "warning":
            self.say(f"Warning: {content['message']}")
        elif event == "retry":
            self.say(f"Fault: {content['message']}")
        elif event == "point" and not self._with_bar:
            what = "skipped" if content["skipped"] else "stored"
            self.say(f"Point {content['points_done']} of {content['points_total']} {what}.")

    def say(self, text: str) -> None:
        self._hide_bar()
        self._words.write(text + "\n")

    def drain(self, patience_s: Callable[[], float]) -> None:
        """Wait until all has been written, or until the reader has taken nothing for so long."""
        self._hide_bar()
        self._events.drain(patience_s)
        self._words.drain(patience_s)

    def _hide_bar(self) -> None:
        if self._bar_length:
            self._words.write("\r" + " " * self._bar_length + "\r")
            self._bar_length = 0

    def _show_bar(self, status: dict[str, Any]) -> None:
        if status["state"] == "waiting":
            self._hide_bar()
            return
        line = _bar(status)[: shutil.get_terminal_size().columns - 1]
        self._words.write("\r" + line.ljust(self._bar_length), transient=True)
        self._bar_length = len(line)


def _bar(status: dict[str, Any]) -> str:
    """Such as "[######------] 10/20 14 min left  Vgs -0.4 V, Vds 2 V"."""
    done = status["points_done"]
    total = status["points_total"]
    if not total:
        return str(status["activity"])
    filled = "#" * (_BAR_WIDTH * done // total)
    remaining_s = status["remaining_s"]
    remaining = f" {describe_duration(remaining_s)} left" if remaining_s else ""
    return f"[{filled:-<{_BAR_WIDTH}}] {done}/{total}{remaining}  {status['activity']}"
