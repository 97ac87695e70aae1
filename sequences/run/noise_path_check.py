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
from labnoise.notices.run import GAIN_CORRECTED, PATH_NOT_CHECKED
from labnoise.sequences.bench import COLD, HOT
from labnoise.sequences.bias.errors import ComplianceTrip
from labnoise.sequences.control import log
from labnoise.sequences.run.context import RunContext
from labnoise.sequences.run.drift import Drift, GainLine, SignalLost
from labnoise.sequences.run.receiving import hold_range, read_spots, spot_frequencies
from labnoise.sequences.run.stability import loop_gain
from labnoise.twoport import FloatArray, SParams

_FREQUENCIES = 5
_AVERAGES = 8
_DEAD_Y_DB = 0.2  # a few times the scatter of a Y factor with that averaging
_USEFUL_Y_DB = 1.5  # below this, hot less cold power is mostly scatter
_SIGNIFICANT = 3.0  # standard uncertainties
_ABSORBER = np.array([[0, 0.01], [0.01, 0]], complex)  # S of a matched 40 dB attenuator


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
        context.note(
            "check", PATH_NOT_CHECKED(f"The path to the receiver could not be checked. {error}")
        )


def _check(context: RunContext, active: BiasPoint, drift: Drift, anchor: bool) -> None:
    assert active.sparams is not None
    receiver = context.bench.receiver
    context.routing.to_noise(COLD)
    context.biasing.restore(active.bias)
    now = context.biasing.watch()
    if now and context.biasing.differs(active.bias, now, context.recipe.protection.ids_jump_pct):
        context.bench.bias.lower_drain()  # it oscillates or has changed: the sweep finds out which
        context.note(
            "check", PATH_NOT_CHECKED(f"The path to the receiver was not checked at {active.name}.")
        )
        return
    held = hold_range(context, None)
    freq_hz = np.array(spot_frequencies(context.plan.noise_freq_hz, _FREQUENCIES))
    averages = receiver.usable_averages(_AVERAGES)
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
        context.note(
            "check",
            PATH_NOT_CHECKED("The Y factor is too small to check the receiver's power mode."),
        )
    if not (receiver.reads_power and useful.any()):
        return
    freq_hz = freq_hz[useful]
    cold, hot = (_cascade(context, held, freq_hz, state) for state in (COLD, HOT))
    sparams = active.sparams.at(freq_hz)
    # From hot less cold power, the noise of the transistor and the receiver drops out.
    measured_k = kelvin(hot_db[useful]) - kelvin(cold_db[useful])
    change_db = decibels(measured_k) - decibels(hot.reading_k(sparams) - cold.reading_k(sparams))
    line = drift.fit(freq_hz, change_db, "what the calibration and the S-parameters predict")
    if not anchor:
        return
    if _significant(context, line):
        floor_db = _change_of_floor_db(context, cold, freq_hz, averages)
        line = drift.fit(freq_hz, _common_part(change_db, floor_db), "the calibration")
    if line and _significant(context, line):
        context.note(
            "drift",
            GAIN_CORRECTED(
                f"The receiver's gain has changed by {line.gain_db:+.2f} dB since the calibration, "
                f"with a tilt of {line.tilt_db:+.2f} dB across the band. This is corrected for."
            ),
        )
        drift.adopt(line, freq_hz, hot_db[useful])
    elif drift.at(freq_hz).any():  # an earlier change has gone again
        drift.adopt(GainLine(), freq_hz, hot_db[useful])


def _cascade(context: RunContext, receiver_range: str, freq_hz: FloatArray, state: str) -> Cascade:
    path = context.calibration.noise_path(receiver_range)
    return Cascade.of(path, freq_hz, np.full(len(freq_hz), state), context.run.setup.ambient_k)


def _significant(context: RunContext, line: GainLine | None) -> bool:
    """A change that errors in the path could explain is left to the extraction to apportion."""
    errors = context.run.setup.errors
    path_db_u = math.hypot(
        errors.vna_transmission_db,
        errors.fixture_loss_db,  # of K1
        errors.fixture_loss_db,  # of K2
        errors.linearity_db,
        errors.reading_db,
    )
    return bool(line and abs(line.gain_db) + abs(line.tilt_db) / 2 > _SIGNIFICANT * path_db_u)


def _change_of_floor_db(
    context: RunContext, cold: Cascade, freq_hz: FloatArray, averages: int
) -> FloatArray:
    """With no drain voltage the transistor is passive, and reads much as a load at ambient does."""
    context.bench.bias.lower_drain()
    (floor_db,) = read_spots(context, freq_hz, [COLD], averages)
    absorber = SParams(freq_hz, np.tile(_ABSORBER, (len(freq_hz), 1, 1)))
    return floor_db - decibels(cold.passive_reading_k(absorber, context.run.setup.ambient_k))


def _common_part(first_db: FloatArray, second_db: FloatArray) -> FloatArray:
    """The smaller of two changes, or 0 where their signs differ.

    A change of the receiver's gain moves both the source's power and the floor. Compression or a
    lossy fixture moves only the first, and the receiver's own noise only the second.
    """
    return np.median([first_db, second_db, np.zeros(len(first_db))], axis=0)
