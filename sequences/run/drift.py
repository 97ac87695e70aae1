"""The receiver's change of gain since its calibration: a straight line over the noise band.

Two measurements through the transistor give it. When the noise readings begin, hot less cold
power is held against what the calibration and the S-parameters predict. From then on, the power at
the reference bias is held against its first value.
"""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass

import numpy as np

from labnoise.drivers.errors import OverloadError
from labnoise.errors import InputError, InstrumentError
from labnoise.notices.run import REFERENCE_UNAVAILABLE
from labnoise.sequences.run.context import RunContext
from labnoise.sequences.run.receiving import hold_range, read_spots, spot_frequencies
from labnoise.store import DriftReading
from labnoise.twoport import FloatArray

_MOST_DRIFT_DB = 6.0  # judgement: no receiver drifts this far, and a lost noise source gives more
_MEDIAN_ERROR = 1.86  # a median's standard error, in median deviations over sqrt(n), if normal
_FEWEST_FOR_TILT = 4  # readings; with fewer, one burst of interference would pass for a tilt


class SignalLost(InstrumentError):
    """The noise source does not reach the receiver through the transistor as it should."""


@dataclass(frozen=True)
class GainLine:
    """`gain_db` at the middle of the band; `tilt_db` from its lowest frequency to its highest."""

    gain_db: float = 0.0
    tilt_db: float = 0.0
    gain_db_u: float | None = None


def fit_line(position: FloatArray, change_db: FloatArray) -> GainLine:
    """The median of the slopes between all pairs (Theil-Sen), which interference hardly moves.

    `position` runs from -0.5 to 0.5 across the band.

    >>> line = fit_line(np.linspace(-0.5, 0.5, 5), np.array([0.0, 0.1, 9.0, 0.3, 0.4]))
    >>> round(line.gain_db, 3), round(line.tilt_db, 3)
    (0.2, 0.4)
    """
    tilt_db = 0.0
    if len(position) >= _FEWEST_FOR_TILT:
        pairs = itertools.combinations(range(len(position)), 2)
        slopes = [(change_db[j] - change_db[i]) / (position[j] - position[i]) for i, j in pairs]
        tilt_db = float(np.median(slopes))
    level_db = change_db - tilt_db * position
    gain_db = float(np.median(level_db))
    deviation_db = float(np.median(abs(level_db - gain_db)))
    return GainLine(gain_db, tilt_db, _MEDIAN_ERROR * deviation_db / math.sqrt(len(level_db)))


@dataclass(frozen=True, eq=False)
class DriftBaseline:
    """The first reference reading behind one load, and the drift that was known by then."""

    receiver_range: str
    power_db: FloatArray
    drift_db: float
    tilt_db: float = 0.0


class Drift:
    """Keeps the present estimate, and stores each new one in the run."""

    def __init__(self, context: RunContext) -> None:
        self._context = context
        self._line = GainLine()
        for last in context.run.drift()[-1:]:
            self._line = GainLine(last.drift_db, last.tilt_db)

    def at(self, freq_hz: FloatArray) -> FloatArray:
        return self._line.gain_db + self._line.tilt_db * self._position(freq_hz)

    def _position(self, freq_hz: FloatArray) -> FloatArray:
        band_hz = self._context.plan.noise_freq_hz
        middle_hz = (band_hz[0] + band_hz[-1]) / 2
        return (freq_hz - middle_hz) / (band_hz[-1] - band_hz[0] or math.inf)

    def fit(self, freq_hz: FloatArray, change_db: FloatArray, since: str) -> GainLine | None:
        """None if no change is known. Raises `SignalLost` for one that cannot be drift."""
        known = np.isfinite(change_db)
        if not known.any():
            return None
        line = fit_line(self._position(freq_hz[known]), change_db[known])
        if abs(line.gain_db) > _MOST_DRIFT_DB:
            raise SignalLost(
                f"The noise source's power through the transistor differs by {line.gain_db:+.1f} "
                f"dB from {since}. Check the noise source's drive, the cables from plane 1 to the "
                "receiver, and that no attenuator was added or left in."
            )
        return line

    def adopt(self, line: GainLine, freq_hz: FloatArray, power_db: FloatArray) -> None:
        context = self._context
        reading = DriftReading(
            context.bench_time_s,
            freq_hz,
            power_db,
            line.gain_db,
            line.gain_db_u,
            context.index,
            tilt_db=line.tilt_db,
        )
        with context.control.shielded():
            context.run.add_drift(reading)
        self._line = line

    def track(self, state: str) -> None:
        """Read the reference bias, which is applied and unchanged, behind this source state."""
        context = self._context
        name = f"drift_baseline_{context.plan.states.index(state)}"
        baseline = context.run.record(name, DriftBaseline)
        freq_hz = np.array(spot_frequencies(context.plan.noise_freq_hz))
        try:
            held = hold_range(context, baseline.receiver_range if baseline else None)
        except (OverloadError, InputError) as error:
            context.note(
                "reference", REFERENCE_UNAVAILABLE(f"No reference reading could be taken. {error}")
            )
            return
        (power_db,) = read_spots(context, freq_hz, [state], context.plan.averages)
        first = baseline or DriftBaseline(held, power_db, self._line.gain_db, self._line.tilt_db)
        change = self.fit(freq_hz, power_db - first.power_db, "its first reading in this run")
        if change is None:
            context.note(
                "reference", REFERENCE_UNAVAILABLE("The reference reading overloaded the receiver.")
            )
            return
        if baseline is None:
            with context.control.shielded():
                context.run.add_record(name, first)
        total = GainLine(
            first.drift_db + change.gain_db, first.tilt_db + change.tilt_db, change.gain_db_u
        )
        self.adopt(total, freq_hz, power_db)
