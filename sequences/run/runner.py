"""Starting and continuing a run: however it ends, the bias is off and the run says why."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from labnoise.calibration.record import Calibration
from labnoise.errors import ExtractionError, InputError, LabnoiseError, SafetyError
from labnoise.measurement import Device, Measurement
from labnoise.notices.files import RUN_DAMAGED
from labnoise.sequences.bench import Bench
from labnoise.sequences.calibrate.guided import calibration_for
from labnoise.sequences.run.context import RunContext
from labnoise.sequences.run.extracting import LiveExtraction
from labnoise.sequences.run.pending import Pending, clear_pending, write_pending
from labnoise.sequences.run.plan import RunPlan
from labnoise.sequences.run.resuming import require_same_bench, require_same_calibration
from labnoise.sequences.run.sweep import Sweep
from labnoise.store import RunInfo, RunWriter, State


def load_device(plan: RunPlan, warnings: list[str]) -> Device:
    """The recipe's `[device]`, with its files read."""
    freq_hz = np.union1d(plan.s_freq_hz, plan.noise_freq_hz)
    device = plan.recipe.device.load(plan.file.path.parent, freq_hz, warnings.append)
    for part in (device.holder_input, device.holder_output, device.open_dummy, device.short_dummy):
        if part is not None and len(freq_hz):
            part.at(freq_hz)  # refuses a file that does not cover the band
    return device


def start_run(bench: Bench, plan: RunPlan, out: Path, *, simulated: bool = False) -> None:
    """Calibrate if need be, then measure the plan into the new run `out`.

    A run that ends with no usable result raises SafetyError or ExtractionError.
    """
    warnings = list(plan.warnings)
    device = load_device(plan, warnings)
    recipe_path = str(plan.file.path.resolve())
    bench_path = str(bench.file.path.resolve())
    pending = Pending(recipe_path, bench_path, len(plan.setpoints), recipe_text=plan.file.text)
    with _pending(bench, out, pending):
        identities = bench.identities()
        bench.bias.off()
        calibration, cautions = (
            calibration_for(bench, plan.needs) if plan.uses_calibration else (None, [])
        )
        ambient_k = bench.ambient_k()
        bench.temperatures()  # a thermometer that does not answer is found now
    for caution in cautions:
        bench.control.warn(caution)
    best_at_ghz = plan.recipe.extract.best_at_ghz
    info = RunInfo(
        points_total=len(plan.setpoints),
        recipe_text=plan.file.text,
        recipe_path=recipe_path,
        bench_text=bench.file.text,
        bench_path=bench_path,
        instruments=identities,
        summary_freq_hz=best_at_ghz and best_at_ghz * 1e9,
        details={"run_path": str(out.resolve())},
    )
    setup = Measurement(
        points=(),
        device=calibration.mounted(device) if calibration else device,
        path=calibration.noise_path() if calibration else None,
        ambient_k=ambient_k,
        errors=bench.config.uncertainty.sizes(),
        simulated=simulated,
        warnings=(*warnings, *cautions),
    )
    with bench.control.shielded():
        run = RunWriter.create(
            out, info, setup, {"calibration": calibration} if calibration else {}
        )
    with run:
        _complete(RunContext(bench, plan, calibration, run))


@contextmanager
def _pending(bench: Bench, out: Path, pending: Pending) -> Iterator[None]:
    """Until the run has its file, a note says what was asked for, and why that ended."""
    write_pending(out, pending)
    try:
        yield
    except BaseException as error:
        state, reason = outcome(error)
        with bench.control.shielded(), suppress(LabnoiseError, OSError):
            write_pending(out, replace(pending, state=state, reason=reason))
        raise


def resume_run(bench: Bench, plan: RunPlan, path: Path) -> None:
    """Measure what the run lacks, if the bench and its calibration are still the same."""
    bench.bias.off()
    with RunWriter.resume(path) as run:
        calibration = run.record("calibration", Calibration) if plan.uses_calibration else None
        if calibration is None and plan.uses_calibration:
            raise InputError(f"{path} has lost its calibration, so it cannot be continued.")
        require_same_bench(bench, run)
        cautions = (
            require_same_calibration(bench, run, calibration, plan.needs) if calibration else []
        )
        _ask_temperatures(bench)
        context = RunContext(bench, plan, calibration, run)
        with bench.control.shielded():
            run.set_state("running", "Resumed", context.bench_time_s)
        for caution in cautions:
            bench.control.warn(caution)
        for unit in run.damaged:
            context.note(
                "damaged", RUN_DAMAGED(f"{unit} failed its checksum, and counts as not done.")
            )
        _complete(context)


def _ask_temperatures(bench: Bench) -> None:
    """Those that a person reads are asked for now, while somebody is there."""
    for meter in (bench.thermometer, *bench.thermometers.values()):
        if meter.by_hand:
            meter.read_k()


def _complete(context: RunContext) -> None:
    bench = context.bench
    control = context.control
    run = context.run
    clear_pending(run.path)
    control.listeners.append(context.record_retries)
    context.watch_the_folder()
    was_patient = bench.retry.patient
    try:
        with bench.bias.off_afterwards():
            checks = context.recipe.protection.check_transistor
            bench.bias.arm(context.recipe.limits, check_transistor=checks)
            bench.retry.patient = True
            control.update(points_done=run.points_done, points_total=run.info.points_total)
            extraction = LiveExtraction(context)
            Sweep(context, extraction).measure()
        failure = _failure(context, extraction)
        control.update(activity="Merging the run's parts")
        run.finish(str(failure or ""), context.bench_time_s, "failed" if failure else "finished")
    except BaseException as error:
        with control.shielded():
            state, reason = outcome(error)
            with suppress(LabnoiseError):
                run.set_state(state, reason, context.bench_time_s)
        raise
    finally:
        control.listeners.remove(context.record_retries)
        bench.retry.patient = was_patient
    if failure:
        raise failure


def _failure(context: RunContext, extraction: LiveExtraction) -> ExtractionError | None:
    """Raises SafetyError if nothing was measured; returns an error if nothing was extracted."""
    run = context.run
    if not context.plan.setpoints:
        if run.cold_fet() or any(len(curve.vds_v) for curve in run.iv_curves().values()):
            return None
        raise SafetyError("Nothing could be measured within the recipe's [limits].")
    if (reason := extraction.why_nothing_is_usable()) is None:
        return None
    if all(run.point(index).sparams is None for index in run.done):
        raise SafetyError(f"Every bias was skipped. {reason}")
    return ExtractionError(f"The data are stored, but no bias has a usable result. {reason}")


def outcome(error: BaseException) -> tuple[State, str]:
    """The state that an error leaves a run in, and the reason to give."""
    if isinstance(error, KeyboardInterrupt | SafetyError):
        return "stopped", str(error) or "Interrupted."
    if isinstance(error, LabnoiseError):
        return "failed", str(error)
    return "failed", f"Unexpected {type(error).__name__}: {error}"
