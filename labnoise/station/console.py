"""Progress, for a person or as JSON lines. A terminal that has gone away stops nothing."""

from __future__ import annotations

import json
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Self, TextIO

from rich.console import Console as RichConsole
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn

from labnoise.store.summary import describe_duration


class Console:
    """With `as_json`, standard output carries only events, and words go to standard error."""

    def __init__(self, *, as_json: bool = False) -> None:
        self._as_json = as_json
        self._bar: Progress | None = None
        self._with_bar = not as_json and sys.stderr.isatty()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.hide_bar()

    def listen(self, event: str, content: dict[str, Any]) -> None:
        """A listener for `Control`."""
        if self._as_json:
            _write(sys.stdout, json.dumps({"event": event, **content}))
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
        _write(sys.stderr, text)

    def hide_bar(self) -> None:
        if self._bar is not None:
            with suppress(OSError):
                self._bar.stop()
            self._bar = None

    def _show_bar(self, status: dict[str, Any]) -> None:
        if status["state"] == "waiting":
            self.hide_bar()
            return
        with suppress(OSError):
            if self._bar is None:
                self._bar = _bar()
            left_s = status["remaining_s"]
            self._bar.update(
                self._bar.task_ids[0],
                description=status["activity"],
                total=status["points_total"] or None,
                completed=status["points_done"],
                left=f"{describe_duration(left_s)} left" if left_s else "",
            )


def _bar() -> Progress:
    bar = Progress(
        BarColumn(bar_width=24),
        MofNCompleteColumn(),
        TextColumn("{task.fields[left]}"),
        TextColumn("{task.description}", markup=False),
        console=RichConsole(file=sys.stderr),
        transient=True,
        redirect_stdout=False,
    )
    bar.add_task("", total=None, left="")
    bar.start()
    return bar


def _write(stream: TextIO, line: str) -> None:
    with lost_output_ignored(stream):
        print(line, file=stream)


@contextmanager
def lost_output_ignored(stream: TextIO) -> Iterator[None]:
    """After a closed pipe or terminal, or a full disk, this stream's output is thrown away."""
    try:
        yield
        stream.flush()
    except OSError:
        with suppress(OSError), Path(os.devnull).open("wb") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())
