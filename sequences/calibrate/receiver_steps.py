"""The calibration steps that read the noise receiver."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np

from labnoise.calibration import receiver as arithmetic
from labnoise.calibration.cascade import Cascade
from labnoise.drivers.errors import OverloadError
from labnoise.drivers.receiver.power_check import check_power_mode
from labnoise.measurement import ReceiverCalibration
from labnoise.notices.calibration import WARM_PART
from labnoise.sequences.bench import COLD, HOT
from labnoise.sequences.calibrate import diagnosing
from labnoise.sequences.calibrate.job import Found, Job, Step
from labnoise.sequences.calibrate.levels import hold, read_levels
from labnoise.sequences.calibrate.vna_steps import ATTENUATOR, MISMATCHES
from labnoise.twoport import FloatArray

_COMPRESSION_POINTS = 7
_RECEIVER = ("receiver", "lo.", "loads", "noise frequencies", "calibration.receiver_noise")
_STATED_TEMPERATURES = (*_RECEIVER, "temperatures.")
_SOURCE = ("temperatures.", "calibration.enr", "calibration.source_path")
_CHECKS_DEPEND_ON = {
    diagnosing.TEMPERATURES: _STATED_TEMPERATURES,
    diagnosing.SIDEBAND: _RECEIVER,
    diagnosing.PLANE: ("vna", "loads", "file.", "fixture_", "fixtures.in", "calibration.input"),
}


def receiver_steps(job: Job) -> Iterator[Step]:
    """In an order that needs few moves of the cables. The checks against K1 come last."""
    checks = {
        check.name: Step(
            check.name, check.title, partial(_checked, check), _CHECKS_DEPEND_ON[check.name]
        )
        for check in diagnosing.checks_for(job.bench)
    }
    yield Step("receiver", "Receiver's gain and noise", _gain_and_noise, _STATED_TEMPERATURES)
    if job.settings.receiver_noise == "measure":
        depends_on = (*_RECEIVER, *_SOURCE)
        yield Step("receiver-noise", "Receiver's noise parameters", _noise_parameters, depends_on)
    if diagnosing.TEMPERATURES in checks:
        yield checks.pop(diagnosing.TEMPERATURES)
    if job.settings.compression_check:
        yield Step("compression", "Receiver compression", _compression, _RECEIVER)
    yield from checks.values()


def _checked(check: diagnosing.Check, job: Job) -> Found:
    """A warm part is only warned of: repeating cannot cool it, and the extraction allows for it."""
    subject = diagnosing.Subject(job.bench, job.noise_path(), partial(job.two_port, check.title))
    found = check.run(subject)
    if check.name == diagnosing.TEMPERATURES:
        return Found(notes=(*map(WARM_PART, found.faults), *found.warnings), summary=found.summary)
    return Found(found.faults, notes=found.warnings, summary=found.summary)


def _read(job: Job, freq_hz: FloatArray, *hot: bool) -> FloatArray:
    return read_levels(job.bench, freq_hz, hot)


def _gain_and_noise(job: Job) -> Found:
    bench = job.bench
    freq_hz = job.noise_freq_hz
    text = "Connect plane 1, the source switch's common port, straight to plane 4, the receiver."
    bench.connect("sources receiver", text)
    bench.select(HOT)
    ambient_k = bench.ambient_k()
    temperatures = bench.temperatures()
    receivers: dict[str, ReceiverCalibration] = {}
    try:
        bench.retry(lambda: bench.receiver.fine_tune(freq_hz.tolist()))
        for name in _ranges_to_try(job):
            hold(bench, name)
            if receivers and not _sees_the_source(job):
                break
            bench.control.update(activity=f"Calibrating the receiver on range {name}")
            cold_db, hot_db = _read(job, freq_hz, False, True).T
            receivers[name] = ReceiverCalibration(
                job.receiver_input(name),
                freq_hz,
                cold_db,
                hot_db,
                ambient_k=ambient_k,
                temperatures=temperatures,
            )
    except OverloadError as error:
        return Found((f"{error} Is an amplifier or a signal in the path?",), hopeless=True)
    first = next(iter(receivers.values()))
    problems = arithmetic.check_y_factor(job.bare_path(first), ambient_k)
    if bench.receiver.needs_power_check and not problems:
        bench.retry(lambda: check_power_mode(bench.receiver, freq_hz[len(freq_hz) // 2].item()))
    return Found(
        tuple(problems + arithmetic.check_ranges(receivers)),
        hopeless=bool(arithmetic.y_db(first).min() <= 0),
        receivers={
            name: readings
            for name, readings in receivers.items()
            if readings is first or arithmetic.y_db(readings).min() > 0
        },
    )


def _ranges_to_try(job: Job) -> list[str]:
    """From the most sensitive that takes the bare noise source. A noise file describes only one."""
    bench = job.bench
    ranges = list(bench.receiver.ranges)
    first = bench.retry(lambda: bench.receiver.find_range(job.noise_freq_hz.tolist()))
    return ranges[ranges.index(first) :] if job.given.receiver_noise is None else [first]


def _sees_the_source(job: Job) -> bool:
    cold_db, hot_db = _read(job, job.noise_freq_hz[[len(job.noise_freq_hz) // 2]], False, True)[0]
    return bool(hot_db - cold_db >= arithmetic.LEAST_Y_DB)


def _noise_parameters(job: Job) -> Found:
    bench = job.bench
    freq_hz = job.noise_freq_hz
    receivers = job.found["receiver"].receivers
    ambient_k = bench.ambient_k()
    temperatures = bench.temperatures()
    # The noise source is read again, in case the gain has drifted since the step before.
    bench.connect("sources receiver", "Connect plane 1 straight to plane 4, the receiver.")
    bench.select(COLD)
    levels: dict[str, list[FloatArray]] = {name: [] for name in receivers}

    def read_each_range(*hot: bool) -> None:
        for name, columns in levels.items():
            hold(bench, name)
            columns.append(_read(job, freq_hz, *hot))

    read_each_range(False, True)
    for number, part in enumerate(MISMATCHES, 1):
        bench.connect(f"{part} receiver", f"Connect mismatch {number} to plane 4, the receiver.")
        read_each_range(False)
    sources = [job.sources[COLD].reflection, job.sources[HOT].reflection]
    sources += [job.networks[part] for part in MISMATCHES]
    gamma = np.stack([source.at(freq_hz).gamma for source in sources], axis=1)
    source_k = np.full(gamma.shape, ambient_k)
    path = job.bare_path(next(iter(receivers.values())))
    for column, state in enumerate((COLD, HOT)):
        cascade = Cascade.of(path, freq_hz, np.full(len(freq_hz), state), ambient_k, temperatures)
        source_k[:, column] = cascade.samples.mean(cascade.state_k)
    noise = {}
    problems = []
    for name, columns in levels.items():
        own = job.receiver_input(name).at(freq_hz).gamma
        fit = arithmetic.noise_parameters(freq_hz, own, gamma, source_k, np.hstack(columns))
        noise[name] = fit[0]
        problems += [f"On range {name}: {problem}" for problem in fit[1]]
    hopeless = not all(np.isfinite(one.nfmin_db).all() for one in noise.values())
    return Found(tuple(problems), hopeless, receiver_noise=noise)


def _compression(job: Job) -> Found:
    """The most sensitive range is the first to compress."""
    bench = job.bench
    name, receiver = next(iter(job.receivers().items()))
    text = "Put the same attenuator between plane 1 and plane 4, the same way round."
    bench.connect("sources attenuator receiver", text)
    bench.select(HOT)
    hold(bench, name)
    freq_hz = arithmetic.evenly(receiver.freq_hz, _COMPRESSION_POINTS)
    cold_db, hot_db = _read(job, freq_hz, False, True).T
    attenuator = job.networks[ATTENUATOR].at(freq_hz)
    problems = arithmetic.check_compression(
        job.bare_path(receiver), attenuator, hot_db - cold_db, bench.ambient_k()
    )
    return Found(tuple(problems))
