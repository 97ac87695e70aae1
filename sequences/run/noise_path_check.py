"""Before the first noise reading: the source, the receiver's power mode and its gain."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from labnoise.calibration.cascade import Cascade
from labnoise.calibration.receiver_equation import decibels, kelvin
from labnoise.drivers.errors import OverloadError
from labnoise.drivers.receiver.power_check import check_power_mode
from labnoise.errors import InputError
from labnoise.measurement import BiasPoint
from labnoise.sequences.bench import COLD, HOT
from labnoise.sequences.bias.errors import ComplianceTrip
from labnoise.sequences.control import log
from labnoise.sequences.run.context import RunContext
from labnoise.sequences.run.drift import Drift, GainLine, SignalLost
from labnoise.sequences.run.receiving import hold_range, read_spots, spot_frequencies
from labnoise.sequences.run.stability import loop_gain
from labnoise.twoport import FloatArray, SParams

CHECK_FREQUENCIES = 5
CHECK_AVERAGES = 8
_DEAD_Y_DB = 0.2  # a few times the scatter of a Y factor with that averaging
_USEFUL_Y_DB = 1.5  # below this, hot less cold power is mostly scatter
_SIGNIFICANT = 3.0  # standard uncertainties


def check_noise_path(context: RunContext, active: BiasPoint, drift: Drift, anchor: bool) -> None:
    """Read the noise source through the transistor at a bias where it amplifies.

    With `anchor`, a clear change of gain since the calibration becomes the drift's start.
    """
    assert active.sparams is not None
    gain, _ = loop_gain(active.sparams, context.calibration.noise_path(), COLD)
    if gain >= context.recipe.protection.max_loop_gain:
        return
    context.control.update(activity="Checking the path from the source to the receiver")
    try:
        context.bench.biased(partial(_check, context, active, drift, anchor))
    except (ComplianceTrip, OverloadError, InputError) as error:
        context.note("check", f"The path to the receiver could not be checked. {error}")


def _check(context: RunContext, active: BiasPoint, drift: Drift, anchor: bool) -> None:
    assert active.sparams is not None
    receiver = context.bench.receiver
    context.routing.to_noise(COLD)
    context.biasing.restore(active.bias)
    now = context.biasing.watch()
    if now and context.biasing.differs(active.bias, now, context.recipe.protection.ids_jump_pct):
        context.bench.bias.lower_drain()  # it oscillates or has changed: the sweep finds out which
        context.note("check", f"The path to the receiver was not checked at {active.name}.")
        return
    held = hold_range(context, None)
    freq_hz = np.array(spot_frequencies(context.plan.noise_freq_hz, CHECK_FREQUENCIES))
    averages = receiver.usable_averages(CHECK_AVERAGES)
    cold_db, hot_db = read_spots(context, freq_hz, [COLD, HOT], averages)
    y_db = hot_db - cold_db
    if np.isnan(y_db).all():
        raise OverloadError(receiver.name, "every reading overloaded it.")
    has_gain = abs(active.sparams.at(freq_hz).s[:, 1, 0]).max() > 1
    if has_gain and np.nanmedian(y_db) < _DEAD_Y_DB:
        raise SignalLost(
            f"The Y factor through the transistor is only {np.nanmedian(y_db):.2f} dB. Check the "
            "noise source's drive, and the cables and switches from it to the receiver."
        )
    useful = y_db > _USEFUL_Y_DB
    if receiver.needs_power_check and useful.any():
        middle_hz = float(freq_hz[useful][useful.sum() // 2])
        log.info(context.bench.retry(lambda: check_power_mode(receiver, middle_hz)))
    elif receiver.needs_power_check:
        context.note("check", "The Y factor is too small to check the receiver's power mode.")
    if not (receiver.reads_power and useful.any()):
        return
    change_db = np.full(len(freq_hz), np.nan)
    measured_k = kelvin(hot_db[useful]) - kelvin(cold_db[useful])
    predicted_k = _predicted_excess_k(context, active.sparams, held, freq_hz[useful])
    change_db[useful] = decibels(measured_k) - decibels(predicted_k)
    line = drift.fit(freq_hz, change_db, "what the calibration and the S-parameters predict")
    if anchor and line is not None:
        _anchor(context, drift, line, freq_hz, hot_db)


def _predicted_excess_k(
    context: RunContext, sparams: SParams, receiver_range: str, freq_hz: FloatArray
) -> FloatArray:
    """Hot less cold power, from which the noise of the transistor and the receiver drops out."""
    path = context.calibration.noise_path(receiver_range)

    def reading_k(state: str) -> FloatArray:
        states = np.full(len(freq_hz), state)
        cascade = Cascade.of(path, freq_hz, states, context.run.setup.ambient_k)
        return cascade.reading_k(sparams.at(freq_hz))

    return reading_k(HOT) - reading_k(COLD)


def _anchor(
    context: RunContext, drift: Drift, line: GainLine, freq_hz: FloatArray, hot_db: FloatArray
) -> None:
    """A change that errors in the path could explain is left to the extraction to apportion."""
    errors = context.run.setup.errors
    path_db_u = math.hypot(
        errors.vna_transmission_db,
        errors.fixture_loss_db,  # of K1
        errors.fixture_loss_db,  # of K2
        errors.linearity_db,
        errors.reading_db,
    )
    at_worse_edge_db = abs(line.gain_db) + abs(line.tilt_db) / 2
    if at_worse_edge_db > _SIGNIFICANT * path_db_u:
        context.note(
            "drift",
            f"The receiver's gain has changed by {line.gain_db:+.2f} dB since the calibration, "
            f"with a tilt of {line.tilt_db:+.2f} dB across the band. This is corrected for. If a "
            "cable or a fixture has changed instead, calibrate again.",
        )
        drift.adopt(line, freq_hz, hot_db)
    elif drift.at(freq_hz).any():  # an earlier change has gone again
        drift.adopt(GainLine(), freq_hz, hot_db)
