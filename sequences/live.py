"""How another process watches and steers work in progress.

While a command works on SUBJECT (a run's path, or the bench file for `calibrate`, `check` and
`verify`), the folder SUBJECT.live holds a lock that shows the process is alive, its
`status.json`, and one small file for each request not yet seen. Nothing depends on who started
the process, so a watcher can come and go.

The file SUBJECT.bias-on exists from just before the bias goes on until it is seen to be off.
"""

from __future__ import annotations

import errno
import json
import os
import shutil
import time
import uuid
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, Literal

from labnoise.errors import BenchBusyError, InputError
from labnoise.system import files
from labnoise.system.lock import FileLock

Action = Literal["pause", "resume", "abort", "bias-off", "answer"]
State = Literal["running", "waiting", "pausing", "paused", "stopping"]

BIAS_MARKER_SUFFIX = ".bias-on"
_READER_S = 0.05  # how long a reader may keep Windows from replacing a file before we try later


@dataclass
class Status:
    """What the process is doing. Times are the bench's, in seconds.

    `prompt` is set while the state is `waiting`: the question's fields, and the `id` that
    an answer must quote. `bias` holds the fields of the last `Bias` measured while it is on.
    """

    state: State = "running"
    activity: str = "Starting"
    bench: str = ""
    points_done: int = 0
    points_total: int = 0
    elapsed_s: float = 0.0
    remaining_s: float | None = None
    bias_on: bool = False
    bias: Mapping[str, float | None] | None = None
    prompt: Mapping[str, Any] | None = None
    instruments: Mapping[str, str] = field(default_factory=dict)
    messages: Sequence[str] = ()  # the last few, warnings among them
    pid: int = field(default_factory=os.getpid)
    watchdog_pid: int | None = None


@dataclass(frozen=True)
class Request:
    action: Action
    prompt_id: str | None = None
    answer: str = ""


def live_folder(subject: Path) -> Path:
    return subject.with_name(subject.name + ".live")


def is_live(subject: Path) -> bool:
    """Whether a living process is working on `subject`."""
    folder = live_folder(subject)
    return os.path.lexists(folder / "status.json") and FileLock(folder / "alive").is_held()


def bias_marker(subject: Path) -> Path:
    return subject.with_name(subject.name + BIAS_MARKER_SUFFIX)


def bias_may_be_on(subject: Path) -> bool:
    """Whether work on `subject` has ended, and nobody has seen its bias off since."""
    return os.path.lexists(bias_marker(subject)) and not is_live(subject)


def read_status(subject: Path) -> Status | None:
    """The status of the process working on `subject`, or None if there is none."""
    if not is_live(subject):
        return None
    for _ in range(5):  # Windows refuses a read while the file is being replaced
        with suppress(OSError, ValueError):
            text = (live_folder(subject) / "status.json").read_text(encoding="utf-8")
            return Status(**json.loads(text))
        time.sleep(0.01)
    return None


def send(subject: Path, action: Action, *, prompt_id: str | None = None, answer: str = "") -> None:
    """Ask the process working on `subject` to do something. It looks ten times a second.

    `pause` ramps the bias off after the current point and waits for `resume`. `abort` and
    `bias-off` ramp it off at once and end the process; `labnoise resume` continues the run.
    """
    if not is_live(subject):
        raise InputError(f"Nothing is working on {subject} now.")
    name = f"{time.time_ns():020d}-{uuid.uuid4().hex[:8]}.request"
    _write(live_folder(subject) / name, asdict(Request(action, prompt_id, answer)))


class Channel:
    """The working process's end. Only one can be open for a subject."""

    def __init__(self, subject: Path) -> None:
        self._folder = live_folder(subject)
        if self._folder.is_symlink():
            raise OSError(errno.ELOOP, "It is a link to another folder", str(self._folder))
        self._lock = FileLock(self._folder / "alive")
        if not self._lock.acquire():
            raise BenchBusyError(f"Another process is already working on {subject}.")
        self._published: Status | None = None
        self.requests()  # any that are left were meant for a process that died
        self.publish(Status())

    def publish(self, status: Status) -> None:
        """Write the status if it is new. After a failure, the next call writes it again."""
        if status != self._published:
            self._published = None
            with suppress(OSError):  # a full disk must not keep the bias from going off
                _write(self._folder / "status.json", vars(status))
                self._published = status

    def requests(self) -> list[Request]:
        """The requests made since the last call, oldest first."""
        found = []
        try:
            paths = sorted(self._folder.glob("*.request"))
        except OSError:  # a network folder that is away for a while
            return []
        for path in paths:
            with suppress(OSError, ValueError, TypeError):
                text = path.read_text(encoding="utf-8")
                path.unlink()
                found.append(Request(**json.loads(text)))
        return found

    def close(self) -> None:
        with suppress(OSError):
            (self._folder / "status.json").unlink()
        self._lock.release()
        shutil.rmtree(self._folder, ignore_errors=True)


def _write(path: Path, content: Mapping[str, Any]) -> None:
    with files.replacing(path, _READER_S) as draft:
        draft.write_text(json.dumps(content), encoding="utf-8")
