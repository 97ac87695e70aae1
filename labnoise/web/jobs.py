"""The commands that the page starts. Each is a process of its own, which outlives the server.

All that is known of one is on the disk, a note, its output and how it ended, so a new server
finds it again.
"""

from __future__ import annotations

import json
import os
import subprocess
import sys
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import BinaryIO

from labnoise.errors import ABORTED, InputError
from labnoise.sequences.live import is_live
from labnoise.station.ending import ENDING_VARIABLE, read_ending
from labnoise.station.watchdog import DETACHED
from labnoise.system import files
from labnoise.web.folder import Folder

PRIVATE = ".labnoise-page"
OFF_THE_BENCH = ("extract", "import")  # the commands that touch no instrument

_STARTUP_S = 20.0  # how long an earlier server's job may take to show a sign of life


@dataclass(frozen=True)
class Job:
    """`subject` names the run or bench worked on. `exit_status` is None if nobody saw it end.

    A run of a named part keeps that `device`, and its `bench` and `recipe` for the next part.
    """

    id: str
    command: str
    subject: str
    started_s: float
    exit_status: int | None = None
    device: str = ""
    bench: str = ""
    recipe: str = ""


@dataclass(frozen=True)
class Outcome:
    job: Job
    running: bool
    lines: list[str]
    error: str


def command_line(words: Sequence[object]) -> list[str]:
    # -P: a Python file that happens to lie in the folder must not be imported.
    return [sys.executable, "-P", "-m", "labnoise", *map(str, words)]


def environment(ending: Path) -> dict[str, str]:
    """For a command that is to write how it ended to the file `ending`."""
    output = {"PYTHONUNBUFFERED": "1", "PYTHONIOENCODING": "utf-8", "COLUMNS": "110"}
    return {**os.environ, **output, ENDING_VARIABLE: str(ending)}


class Jobs:
    def __init__(self, folder: Folder) -> None:
        self._folder = folder
        self.home = folder.root / PRIVATE
        self.home.mkdir(mode=0o700, exist_ok=True)
        (self.home / ".gitignore").write_text("*\n", encoding="utf-8")
        self._mine: dict[str, Job] = {}
        self._processes: dict[Job, subprocess.Popen[bytes]] = {}
        self._guard = threading.RLock()

    def start(self, command: str, subject: Path, words: Sequence[object], **part: str) -> None:
        """Run `labnoise COMMAND WORDS`. Only `safe` may start while its subject is busy.

        `part` is the job's `device`, `bench` and `recipe`.
        """
        name = self._folder.name(subject)
        with self._guard:
            earlier = self.outcomes()
            starting = any(old.running and old.job.subject == name for old in earlier)
            if command != "safe" and (starting or is_live(subject)):
                raise InputError(f"{name} is already in use. Wait for that to end, or abort it.")
            job = Job(str(time.time_ns()), command, name, time.time(), None, **part)
            with self._open_log(job) as log:
                process = subprocess.Popen(
                    command_line([command, *words]),
                    cwd=self._folder.root,
                    env=environment(self._path(job.id, ".ending")),
                    stdin=subprocess.DEVNULL,
                    stdout=log,
                    stderr=subprocess.STDOUT,
                    **DETACHED,
                )
            self._processes[job] = process
            self._save(job)
            threading.Thread(target=self._await, args=(job, process), daemon=True).start()
            for old in earlier:
                if not old.running and _supersedes(job, old.job):
                    self.dismiss(old.job.id)

    def _await(self, job: Job, process: subprocess.Popen[bytes]) -> None:
        status = process.wait()
        with self._guard:
            cancelled = self._processes.pop(job, None) is None
            if job.id in self._mine:
                self._save(replace(job, exit_status=ABORTED if cancelled else status))

    def cancel_starting(self) -> None:
        """End the commands that do not listen for requests yet, before they apply any bias."""
        with self._guard:
            for job in list(self._processes):
                silent = not self._folder.tail(self._path(job.id, ".log"))
                may_bias = job.command not in ("safe", *OFF_THE_BENCH)
                if may_bias and silent and not self._is_live(job):
                    self._processes.pop(job).terminate()

    def cancel(self, job_id: str) -> None:
        """End a command that touches no instrument. Any other must ramp its bias off itself."""
        with self._guard:
            for job in list(self._processes):
                if job.id == job_id and job.command in OFF_THE_BENCH:
                    self._processes.pop(job).terminate()

    def _is_live(self, job: Job) -> bool:
        return is_live(self._folder.root / job.subject)

    def _open_log(self, job: Job) -> BinaryIO:
        try:
            self.home.mkdir(mode=0o700, exist_ok=True)
            return self._path(job.id, ".log").open("wb")
        except OSError:  # a full disk must not keep the bias from going off
            return Path(os.devnull).open("wb")

    def _path(self, job_id: str, suffix: str) -> Path:
        return self.home / f"{int(job_id)}{suffix}"

    def _save(self, job: Job) -> None:
        self._mine[job.id] = job
        with suppress(OSError), files.replacing(self._path(job.id, ".json")) as draft:
            draft.write_text(json.dumps(asdict(job)), encoding="utf-8")

    def dismiss(self, job_id: str) -> None:
        with self._guard:
            self._mine.pop(job_id, None)
            for suffix in (".json", ".log", ".ending"):
                with suppress(OSError, ValueError):
                    self._path(job_id, suffix).unlink()

    def outcomes(self) -> list[Outcome]:
        """Newest first."""
        with self._guard:
            jobs = dict(self._mine)
            for note in self.home.glob("*.json"):
                with suppress(OSError, ValueError, TypeError):
                    if note.stem.isdecimal() and note.stem not in jobs:
                        jobs[note.stem] = Job(**{**json.loads(note.read_bytes()), "id": note.stem})
            return [self._outcome(jobs[job_id]) for job_id in sorted(jobs, reverse=True)]

    def _outcome(self, job: Job) -> Outcome:
        lines = self._folder.tail(self._path(job.id, ".log"))
        ending = read_ending(self._path(job.id, ".ending"))
        error = ending.message if ending else ""
        if ending and job.exit_status is None and job.id not in self._mine:
            job = replace(job, exit_status=ending.exit_status)
        if job.exit_status is not None or job.id in self._mine:
            return Outcome(job, job.exit_status is None, lines, error)
        starting = not lines and time.time() - job.started_s < _STARTUP_S
        return Outcome(job, starting or self._is_live(job), lines, error)


def _supersedes(new: Job, old: Job) -> bool:
    """A bench's last check stays until its next; other news, until new work of its sort starts."""
    if "check" in (new.command, old.command) or new.command == "safe":
        return (new.command, new.subject) == (old.command, old.subject)
    return new.command not in OFF_THE_BENCH or old.command in OFF_THE_BENCH
