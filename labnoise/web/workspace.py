"""One served folder: what is going on in it, and what the operator can do about it."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import cast

from labnoise.errors import ABORTED, InputError
from labnoise.sequences import live
from labnoise.sequences.run.pending import read_pending
from labnoise.store import require_new
from labnoise.web.folder import Contents, Folder
from labnoise.web.jobs import Jobs, Outcome
from labnoise.web.runs import Runs

# Pressing Start answers "Start the run?", but says nothing of what is between the fixtures.
_STARTING = ("--yes", "--ask-mount", "--remote")


@dataclass(frozen=True)
class Work:
    """A command in progress, whoever started it, or the end of one that the page started."""

    subject: str
    status: live.Status | None
    outcome: Outcome | None
    lines: list[str]

    @property
    def is_run(self) -> bool:
        return not self.subject.lower().endswith(".toml")

    @property
    def running(self) -> bool:
        return self.outcome.running if self.outcome else True

    @property
    def ending(self) -> str:
        """How it ended, as far as anyone saw."""
        status = self.outcome.job.exit_status if self.outcome else None
        return {None: "ended", 0: "done", ABORTED: "stopped"}.get(status, "failed")


class Workspace:
    def __init__(self, root: Path) -> None:
        self.folder = Folder(root)
        self.jobs = Jobs(self.folder)
        self.runs = Runs(self.folder)

    def statuses(self, contents: Contents) -> dict[str, live.Status]:
        found = {name: live.read_status(self.folder.root / name) for name in contents.busy}
        return {name: status for name, status in found.items() if status}

    def work(self, contents: Contents) -> list[Work]:
        statuses = self.statuses(contents)
        found = []
        for outcome in reversed(self.jobs.outcomes()):
            name = outcome.job.subject
            status = statuses.pop(name, None) if outcome.running else None
            lines = [] if outcome.job.command == "check" else outcome.lines
            if outcome.running or outcome.job.command != "check":
                found.append(Work(name, status, outcome, lines))
        for name, status in statuses.items():
            found.append(Work(name, status, None, list(status.messages)))
        found.reverse()  # the newest first
        return sorted(found, key=lambda work: not work.running)

    def last_check(self, bench: str) -> Outcome | None:
        """The bench's last check from the page, unless its file has changed since."""
        changed_s = self._toml(bench).stat().st_mtime
        for outcome in self.jobs.outcomes():
            job = outcome.job
            if (job.command, job.subject) == ("check", bench) and job.started_s >= changed_s:
                return outcome
        return None

    def _toml(self, name: str) -> Path:
        return self.folder.file(name, ".toml")

    def start(self, bench: str, recipe: str, name: str = "") -> None:
        source = self._toml(recipe)
        out = self.folder.new_run(name, source)
        require_new(out)
        words = [source, "--bench", self._toml(bench), "--out", out]
        self.jobs.start("run", out, [*words, *_STARTING])

    def resume(self, run: str) -> None:
        """Continue a run whose process has ended."""
        path = self.folder.path(run)
        if read_pending(path) is not None:
            self.jobs.start("resume", path, [path, *_STARTING])
        else:
            self.jobs.start("resume", path, [self.runs.path(run), "--yes", "--remote"])

    def check(self, bench: str) -> None:
        path = self._toml(bench)
        self.jobs.start("check", path, ["--bench", path, "--quick", "--remote", "--json"])

    def calibrate(self, bench: str, recipe: str = "") -> None:
        path = self._toml(bench)
        covering = ["--recipe", self._toml(recipe)] if recipe else []
        self.jobs.start("calibrate", path, ["--bench", path, "--remote", *covering])

    def steer(self, subject: str, request: str) -> None:
        if request not in ("pause", "resume", "abort"):
            raise InputError("The request must be pause, resume or abort.")
        live.send(self.folder.path(subject), cast(live.Action, request))

    def answer(self, subject: str, prompt: str, answer: str) -> None:
        path = self.folder.path(subject)
        status = live.read_status(path)
        if not (status and status.prompt and status.prompt["id"] == prompt):
            raise InputError("That question has already been answered.")
        if unit := status.prompt.get("unit"):
            answer = _number(answer, unit)
        elif answer not in status.prompt["choices"]:
            raise InputError(f"Answer one of: {', '.join(status.prompt['choices'])}.")
        live.send(path, "answer", prompt_id=prompt, answer=answer)

    def bias_off(self, bench: str = "") -> None:
        """Stop all work in the folder, and ramp off its benches and the one picked."""
        self.jobs.cancel_starting()
        benches = set()
        for name, status in self.statuses(self.folder.contents()).items():
            with suppress(InputError, OSError):  # it has just ended; `safe` follows in any case
                live.send(self.folder.root / name, "bias-off")
            if status.bench:
                benches.add((self.folder.root / status.bench).resolve())
        with suppress(InputError):
            benches.add(self._toml(bench).resolve())
        if not benches:
            raise InputError("No bench is picked or in use here, so no bias was switched off.")
        for path in benches:
            self.jobs.start("safe", path, ["--bench", path, "--remote"])


def _number(text: str, unit: str) -> str:
    with suppress(ValueError):
        if math.isfinite(value := float(text.replace(",", "."))):
            return repr(value)
    raise InputError(f"Answer with a number, in {unit}.")
