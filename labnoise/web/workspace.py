"""One served folder: what is going on in it, and what the operator can do about it."""

from __future__ import annotations

import math
import os
import tomllib
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import cast

from labnoise.errors import ABORTED, InputError
from labnoise.formats.toml import read_toml_text
from labnoise.formats.toml_writing import rewritten
from labnoise.sequences import live
from labnoise.sequences.run.pending import read_pending
from labnoise.station import starters
from labnoise.station.part_names import next_part_name
from labnoise.store import require_new
from labnoise.web import extracting
from labnoise.web.folder import Contents, Folder
from labnoise.web.forms.checking import check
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

    @property
    def next_part(self) -> str:
        return next_part_name(self.outcome.job.device) if self.outcome else ""


class Workspace:
    def __init__(self, root: Path) -> None:
        self.folder = Folder(root)
        self.jobs = Jobs(self.folder)
        self.runs = Runs(self.folder)

    def statuses(self, contents: Contents) -> dict[str, live.Status]:
        found = {name: live.read_status(self.folder.root / name) for name in contents.busy}
        return {name: status for name, status in found.items() if status}

    def status_on(self, bench: str) -> live.Status | None:
        """That of the work which is using this bench, if any is."""
        for status in self.statuses(self.folder.contents()).values():
            if self.folder.name(self.folder.root / status.bench) == bench:
                return status
        return None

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

    def start(self, bench: str, recipe: str, name: str = "", device: str = "") -> None:
        source = self._toml(recipe)
        device = device.strip()
        out = self.folder.new_run(name, source, device)
        require_new(out)
        words = [source, "--bench", self._toml(bench), "--out", out, *_STARTING]
        words += [f"--device={device}"] if device else []
        self.jobs.start("run", out, words, device=device, bench=bench, recipe=recipe)

    def resume(self, run: str) -> None:
        """Continue a run whose process has ended."""
        path = self.folder.path(run)
        if read_pending(path) is not None:
            words = [path, *_STARTING]
        else:
            words = [self.runs.path(run), "--yes", "--remote"]
        earlier = (one.job for one in self.jobs.outcomes() if one.job.subject == run)
        job = next((job for job in earlier if job.device), None)
        part = {"device": job.device, "bench": job.bench, "recipe": job.recipe} if job else {}
        self.jobs.start("resume", path, words, **part)

    def check(self, bench: str) -> None:
        path = self._toml(bench)
        self.jobs.start("check", path, ["--bench", path, "--quick", "--remote", "--json"])

    def calibrate(self, bench: str, recipe: str = "", only: str = "") -> None:
        path = self._toml(bench)
        words = ["--bench", path, "--remote"]
        words += ["--recipe", self._toml(recipe)] if recipe else []
        words += [f"--only={only}"] if only else []
        self.jobs.start("calibrate", path, words)

    def verify(self, bench: str, standard: str = "attenuator") -> None:
        path = self._toml(bench)
        self.jobs.start("verify", path, ["--bench", path, "--remote", f"--standard={standard}"])

    def extract(self, /, run: str, **options: str) -> None:
        """In one process, which leaves the computer to a measurement and is simple to end."""
        path = self.runs.path(run)
        self.jobs.start("extract", path, [path, "--jobs=1", *extracting.flags(options)])

    def import_(self, file: str) -> None:
        """Store a manifest or a network file as a run beside it."""
        if self.folder.kind(file) == "manifest":
            path = self._toml(file)
            found = check("manifest", read_toml_text(path), path, self.folder, before={})
            found.require_no_mistake(file)
        else:
            path = self.folder.data_file(file)
        out = self.folder.unused(path.with_suffix(".h5"))
        self.jobs.start("import", out, [path, "--out", out])

    def add_bench(self, kind: str) -> str:
        """Write a typical bench, and what the folder lacks to run it. Returns its name."""
        if kind not in starters.TYPICAL_BENCHES:
            raise InputError(f"There is no typical bench '{kind}'.")
        folder = self.folder
        path = folder.unused(folder.root / f"{kind}.toml")
        text = starters.typical_bench(kind).text
        tables = tomllib.loads(text)
        tables["calibration"]["file"] = f"{path.stem}-calibration.h5"
        texts = {path: rewritten(text, tables)}
        has_recipes = folder.of_kind("recipe", folder.contents())
        for name in (starters.ENR_TABLE, *(() if has_recipes else starters.RECIPES)):
            if not os.path.lexists(folder.root / name):
                texts[folder.root / name] = starters.starter_text(name)
        for one, text in texts.items():
            with folder.creating(one) as draft:
                draft.write_text(text, encoding="utf-8")
        return folder.name(path)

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
