"""The guided calibration: each step is prompted for, checked, and saved as soon as it is done."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from labnoise.calibration.record import Calibration, Needs
from labnoise.drivers.roles import Prompt
from labnoise.errors import InputError, InstrumentError
from labnoise.notices.calibration import ACCEPTED_IN_CALIBRATION, PROGRESS_UNREADABLE
from labnoise.sequences.bench import COLD, HOT, Bench
from labnoise.sequences.calibrate.diagnosing import PLANE
from labnoise.sequences.calibrate.job import Found, Job, Step
from labnoise.sequences.calibrate.receiver_steps import receiver_steps
from labnoise.sequences.calibrate.saved import (
    calibration_path,
    load_calibration,
    refuse,
    review,
    save_calibration,
)
from labnoise.sequences.calibrate.vna_steps import vna_steps
from labnoise.spelling import suggestion
from labnoise.store import load_record, save_record

_KIND = "calibration steps"
_TRIES = 3  # after these, the usual answer is to stop, so that --yes cannot loop for ever
_DAY_S = 86400.0


@dataclass(frozen=True, eq=False)
class _Progress:
    """The steps done so far, kept beside the calibration. Field names are the file format."""

    steps: Mapping[str, Found]
    finished: bool = False


def calibration_for(bench: Bench, needs: Needs) -> tuple[Calibration, list[str]]:
    """The calibration for a run, and warnings about it. A bench that has none is calibrated.

    Raises InputError if the saved one does not cover the run or the bench as it is now.
    """
    calibration = load_calibration(bench.file)
    if calibration is None:
        bench.operator.tell("This bench has no calibration yet, so that comes first.")
        calibration = calibrate(bench, needs)
    return calibration, vet(bench, calibration, needs)


def vet(bench: Bench, calibration: Calibration, needs: Needs) -> list[str]:
    """Like `review`, and also refuses a calibration that was made with other instruments."""
    warnings = review(bench.file, calibration, needs, bench.clock.time())
    changed = [
        f"It was made with the {name} '{calibration.instruments[name]}', which is now '{now}'."
        for name, now in _identities(bench).items()
        if calibration.instruments.get(name, now) != now
    ]
    refuse(bench.file, calibration, changed)
    return warnings


def calibrate(
    bench: Bench, needs: Needs | None = None, *, only: Sequence[str] = (), restart: bool = False
) -> Calibration:
    """Walk the operator through the steps, and save the result in place of any earlier one.

    An unfinished calibration is continued, unless `restart`. With `only`, just those steps
    are repeated, and any other that is missing or whose settings have changed.
    """
    earlier = _earlier(bench)
    if needs is None:
        needs = earlier.coverage if only and earlier else Needs()
    job = Job(bench, needs)
    steps = [*vna_steps(job), *receiver_steps(job)]
    names = [step.name for step in steps]
    for name in only:
        if name not in names:
            raise InputError(f"This bench has no step '{name}'. {suggestion(name, names)}")
    bases = {step.name: _basis(job, step) for step in steps}
    job.found = {} if restart else _reusable(job, bases, only)
    for number, step in enumerate(steps, 1):
        heading = f"Step {number} of {len(steps)} ({step.name}): {step.title}"
        if step.name in job.found:
            bench.operator.tell(f"{heading}: kept from before.")
            continue
        bench.operator.tell(heading)
        bench.control.update(activity=heading)
        job.found[step.name] = replace(_until_sound(job, step), basis=bases[step.name])
        _forget_what_rested_on(step.name, job.found)
        if summary := job.found[step.name].summary:
            bench.operator.tell(summary)
        save_record(_progress_path(bench), _Progress(job.found), _KIND)
    calibration = _assemble(job)
    save_calibration(bench.file, calibration)
    save_record(_progress_path(bench), _Progress(job.found, finished=True), _KIND)
    return calibration


def _forget_what_rested_on(step: str, found: dict[str, Found]) -> None:
    """A step that has just been measured may outdate later ones."""
    if step in ("sources", "k1"):
        found.pop(PLANE, None)
    noise = found.get("receiver-noise")
    if step == "receiver" and noise and not set(found[step].receivers) <= set(noise.receiver_noise):
        del found["receiver-noise"]  # it lacks a range that is now in use


def _until_sound(job: Job, step: Step) -> Found:
    """Repeat a step until its checks pass or the operator accepts it."""
    bench = job.bench
    tries = 0
    while True:
        found = replace(step.measure(job), time_s=bench.clock.time())
        if not found.problems:
            return found
        tries += 1
        choices = ["repeat", "stop"] if tries < _TRIES else ["stop", "repeat"]
        choices += [] if found.hopeless else ["accept"]
        text = " ".join(found.problems)
        answer = bench.operator.ask(Prompt("confirm", text, choices=tuple(choices)))
        if answer == "accept":
            return found
        if answer != "repeat":
            raise InstrumentError(
                f"Calibration stopped at the step '{step.name}'. {text} The steps before it are "
                "kept: 'labnoise calibrate' goes on from here."
            )


def _identities(bench: Bench) -> dict[str, str]:
    """Those of the instruments whose errors the calibration holds."""
    names = ["receiver", *(["vna"] if bench.config.vna.correction != "instrument" else [])]
    return {name: bench.retry(bench.instruments[name].identify) for name in names}


def _basis(job: Job, step: Step) -> str:
    frequencies = hashlib.sha256(job.noise_freq_hz.round().tobytes()).hexdigest()
    facts = job.facts | _identities(job.bench) | {"noise frequencies": frequencies}
    facts["receiver.ranges"] = " ".join(job.bench.receiver.ranges)
    depends_on = (*step.depends_on, *job.bench.file.marks)
    relevant = {name: text for name, text in facts.items() if name.startswith(depends_on)}
    return json.dumps([job.sweep, relevant], sort_keys=True)


def _progress_path(bench: Bench) -> Path:
    path = calibration_path(bench.file)
    return path.with_name(f"{path.stem}.steps.h5")


def _earlier(bench: Bench) -> Calibration | None:
    """A mistyped `file` must not replace a run, or anything else but a calibration."""
    try:
        return load_calibration(bench.file)
    except InputError as error:
        raise InputError(
            f"{error} Calibrating would replace it: move it away, or change file under "
            "[calibration]."
        ) from error


def _reusable(job: Job, bases: Mapping[str, str], only: Sequence[str]) -> dict[str, Found]:
    bench = job.bench
    path = _progress_path(bench)
    try:
        progress = load_record(path, _Progress, _KIND) if path.exists() else _Progress({})
    except InputError as error:
        bench.control.warn(PROGRESS_UNREADABLE(f"{error} Every step will be measured."))
        return {}
    if progress.finished and not only:
        return {}
    oldest_s = bench.clock.time() - job.settings.max_age_days * _DAY_S
    return {
        name: found
        for name, found in progress.steps.items()
        if found.basis == bases.get(name)
        and name not in only
        and (found.time_s >= oldest_s or not _drifts(name, found))
    }


def _drifts(name: str, found: Found) -> bool:
    return name == "receiver" or found.error_terms is not None


def _assemble(job: Job) -> Calibration:
    networks = job.networks
    path = job.noise_path()
    steps = job.found.items()
    accepted = [
        ACCEPTED_IN_CALIBRATION(f"Accepted in calibration: {problem}")
        for _, found in steps
        for problem in found.problems
    ]
    return Calibration(
        created_s=min(found.time_s for name, found in steps if _drifts(name, found)),
        settings=job.facts,
        enr=job.enr,
        sources=path.sources,
        receivers=path.ranges,
        vna_sweep=job.sweep,
        input_fixture=path.input_fixture,
        output_fixture=path.output_fixture,
        open_dummy=networks.get("open_dummy"),
        short_dummy=networks.get("short_dummy"),
        error_terms=job.error_terms,
        cold_state=COLD,
        hot_state=HOT,
        instruments=_identities(job.bench),
        warnings=(*accepted, *(note for _, found in steps for note in found.notes)),
        input_sections=path.input_sections,
        output_sections=path.output_sections,
        temperatures=path.temperatures,
        passband=path.passband,
        checked=tuple(found.summary for _, found in steps if found.summary),
    )
