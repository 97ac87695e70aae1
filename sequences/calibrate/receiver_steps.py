"""The calibration steps that read the noise receiver."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from labnoise.calibration import receiver as arithmetic
from labnoise.drivers.errors import OverloadError
from labnoise.measurement import ReceiverCalibration
from labnoise.sequences.bench import COLD, HOT, Bench
from labnoise.sequences.calibrate.job import Found, Job, Step
from labnoise.sequences.calibrate.vna_steps import ATTENUATOR, MISMATCHES
from labnoise.twoport import FloatArray

_COMPRESSION_POINTS = 7
_RECEIVER = ("receiver", "lo.", "loads", "noise frequencies", "calibration.receiver_noise")


def receiver_steps(job: Job) -> Iterator[Step]:
    yield Step("receiver", "Receiver's gain and noise", _gain_and_noise, _RECEIVER)
    if job.settings.receiver_noise == "measure":
        depends_on = (*_RECEIVER, "calibration.enr")
        yield Step("receiver-noise", "Receiver's noise parameters", _noise_parameters, depends_on)
    if job.settings.compression_check:
        yield Step("compression", "Receiver compression", _compression, _RECEIVER)


def read_levels(
    bench: Bench, freq_hz: FloatArray, hot: Sequence[bool], averages: int
) -> FloatArray:
    """Readings in dB (frequency, each of `hot`). One that stands out is read twice more.

    A meter that gives only Y factors reads 0 dB with the source off.
    """
    receiver = bench.receiver

    def read(frequency: float, on: bool) -> float:
        if receiver.reads_power:
            return bench.retry(lambda: receiver.read_power_db(frequency, on, averages))
        return bench.retry(lambda: receiver.read_y_db(frequency, averages)) if on else 0.0

    levels = np.array([[read(f, on) for on in hot] for f in freq_hz.tolist()])
    for column, on in enumerate(hot):
        for row in np.flatnonzero(arithmetic.spikes(levels[:, column])):
            again = [read(float(freq_hz[row]), on) for _ in range(2)]
            levels[row, column] = np.median([levels[row, column], *again])
    return levels


def hold(bench: Bench, receiver_range: str) -> None:
    bench.retry(partial(bench.receiver.hold_range, receiver_range))


def _read(job: Job, freq_hz: FloatArray, *hot: bool) -> FloatArray:
    averages = job.bench.receiver.usable_averages(job.settings.receiver_averages)
    return read_levels(job.bench, freq_hz, hot, averages)


def _gain_and_noise(job: Job) -> Found:
    bench, freq_hz = job.bench, job.noise_freq_hz
    text = "Connect plane 1, the source switch's common port, straight to plane 4, the receiver."
    bench.connect("sources receiver", text)
    bench.select(HOT)
    ambient_k = bench.ambient_k()
    receivers: dict[str, ReceiverCalibration] = {}
    try:
        for name in _ranges_to_try(job):
            hold(bench, name)
            if receivers and not _sees_the_source(job):
                break
            bench.control.update(activity=f"Calibrating the receiver on range {name}")
            cold_db, hot_db = _read(job, freq_hz, False, True).T
            receivers[name] = ReceiverCalibration(
                job.receiver_input(name), freq_hz, cold_db, hot_db, ambient_k=ambient_k
            )
    except OverloadError as error:
        return Found((f"{error} Is an amplifier or a signal in the path?",), hopeless=True)
    first = next(iter(receivers.values()))
    problems = arithmetic.check_y_factor(job.bare_path(first), ambient_k)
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
    bench, ranges = job.bench, list(job.bench.receiver.ranges)
    first = bench.retry(lambda: bench.receiver.find_range(job.noise_freq_hz.tolist()))
    return ranges[ranges.index(first) :] if job.given.receiver_noise is None else [first]


def _sees_the_source(job: Job) -> bool:
    cold_db, hot_db = _read(job, job.noise_freq_hz[[len(job.noise_freq_hz) // 2]], False, True)[0]
    return bool(hot_db - cold_db >= arithmetic.LEAST_Y_DB)


def _noise_parameters(job: Job) -> Found:
    bench, freq_hz, networks = job.bench, job.noise_freq_hz, job.networks
    receivers, ambient_k = job.found["receiver"].receivers, bench.ambient_k()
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
    sources += [networks[part] for part in MISMATCHES]
    gamma = np.stack([source.at(freq_hz).gamma for source in sources], axis=1)
    source_k = np.full(gamma.shape, ambient_k)
    source_k[:, 1] = job.given.enr.hot_k(freq_hz)
    noise, problems = {}, []
    for name, columns in levels.items():
        own = job.receiver_input(name).at(freq_hz).gamma
        fit = arithmetic.noise_parameters(freq_hz, own, gamma, source_k, np.hstack(columns))
        noise[name] = fit[0]
        problems += [f"On range {name}: {problem}" for problem in fit[1]]
    hopeless = not all(np.isfinite(one.nfmin_db).all() for one in noise.values())
    return Found(tuple(problems), hopeless, receiver_noise=noise)


def _compression(job: Job) -> Found:
    """The most sensitive range is the first to compress."""
    bench, (name, receiver) = job.bench, next(iter(job.receivers().items()))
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
