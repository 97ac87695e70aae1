"""The receiver, from plane 4 to its detector: noise, gain, drift and what it takes in.

The sizes are those of a usual broadband receiver, by judgement.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from labnoise.sim_instruments.physics.lines import REFERENCE_HZ, mismatch
from labnoise.sim_instruments.physics.phases import Phases
from labnoise.sim_instruments.physics.waves import TwoPort
from labnoise.sim_instruments.settings import Settings
from labnoise.twoport import T0, Mat2

_HOUR_S = 3600.0
_WARM_UP_S = _HOUR_S  # the time constant
_WANDER_PERIODS_S = (900.0, 2220.0)  # as of air conditioning
_GAIN_RIPPLE_DB = 0.2
_GAIN_RIPPLE_HZ = 2 * math.pi * 1.1e9
_HZ_PER_DB_OF_GAIN = 20e9  # the gain falls with frequency
_NOISE_DOUBLES_HZ = 40e9
_LATER_STAGES_K = 60.0 / 9  # which count for more behind input attenuation
_BACKWARD_SHARE = 0.5  # the noise that the amplifier sends back, over that which it sends on
_CORRELATION = 0.3  # of those two
_ISOLATION_DB_PER_OCTAVE = 16.0  # lost outside an octave isolator's band
_LEAST_ISOLATION_DB = 2.0
_ONE_DB = 10**0.1 - 1
_SIDEBAND_SIGNS = {"lower": (-1,), "upper": (1,), "double": (-1, 1)}


class Receiver:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings.receiver
        self._imperfections = settings.imperfections_in_effect
        self._one_db_down_k = T0 * 10 ** (settings.compression_in_effect_db / 10)
        self._phases = Phases(settings.seed)

    def two_port(self, freq_hz: Any, pad_db: float, isolator_k: float) -> TwoPort:
        """Without its gain. `pad_db` is its input attenuation."""
        own_k = self._settings.noise_k * (1 + freq_hz / _NOISE_DOUBLES_HZ)
        own_k += _LATER_STAGES_K * (10 ** (pad_db / 10) - 1)
        back_k = _BACKWARD_SHARE * own_k
        correlation = self._phases.reflection("receiver noise", _CORRELATION, 25e-12, freq_hz)
        waves = Mat2.hermitian(back_k, own_k, correlation * (back_k * own_k) ** 0.5)
        if self._settings.isolator:
            gamma = self._phases.reflection("receiver", 0.06, 60e-12, freq_hz)
            return isolated_receiver(gamma, waves, isolator_k, self._leakage(freq_hz))
        size = 0.12 + 0.06 * 10 ** (-pad_db / 20)
        gamma = self._phases.reflection("receiver", size, 60e-12, freq_hz)
        return TwoPort(Mat2(gamma, 0.0, (1 - abs(gamma) ** 2) ** 0.5, 0.0), waves)

    def _leakage(self, freq_hz: Any) -> Any:
        """The isolator's |S12|."""
        isolation_db = self._imperfections.isolation_db
        if isolation_db is None:
            return 0.0
        if self._imperfections.isolator_centre_ghz is not None:
            octaves = abs(np.log2(freq_hz / (self._imperfections.isolator_centre_ghz * 1e9)))
            lost_db = _ISOLATION_DB_PER_OCTAVE * np.maximum(octaves - 0.5, 0.0)
            isolation_db = np.maximum(isolation_db - lost_db, _LEAST_ISOLATION_DB)
        return 10 ** (-isolation_db / 20)

    def gain_db(self, freq_hz: Any) -> Any:
        """When it has just been switched on."""
        ripple_db = _GAIN_RIPPLE_DB * self._phases.cycle("gain", freq_hz / _GAIN_RIPPLE_HZ)
        return self._settings.gain_db - freq_hz / _HZ_PER_DB_OF_GAIN + ripple_db

    def drift_db(self, freq_hz: float, elapsed_s: float) -> float:
        """The change of gain since then: a steady drift, a warming up, and slow cycles."""
        hours = elapsed_s / _HOUR_S
        warmed = 1 - math.exp(-elapsed_s / _WARM_UP_S)
        level_db = (
            self._settings.drift_db_per_hour * hours + self._imperfections.warm_up_db * warmed
        )
        tilt_db = (
            self._settings.tilt_db_per_hour * hours + self._imperfections.warm_up_tilt_db * warmed
        )
        for period_s in _WANDER_PERIODS_S:  # two sines of this amplitude have it as their rms
            cycle = self._phases.cycle(f"wander {period_s}", elapsed_s / period_s)
            level_db += self._imperfections.gain_wander_db * float(cycle)
        return level_db + tilt_db * (freq_hz / REFERENCE_HZ - 1)

    def compressed_k(self, level_k: float) -> float:
        return level_k / (1 + _ONE_DB * level_k / self._one_db_down_k)

    def sidebands_hz(self, lo_hz: float, if_hz: float) -> list[float]:
        """The frequencies that reach a mixer and come out at the IF."""
        return [abs(lo_hz + sign * if_hz) for sign in _SIDEBAND_SIGNS[self._settings.sideband]]

    def passband_hz(self, centre_hz: float) -> list[float]:
        """Frequencies whose mean is that over the bandwidth: Gauss's two-point rule."""
        offset_hz = self._imperfections.bandwidth_hz / math.sqrt(12)
        offsets_hz = (-offset_hz, offset_hz) if offset_hz else (0.0,)
        return [max(centre_hz + step_hz, 1.0) for step_hz in offsets_hz]


def isolated_receiver(gamma: Any, waves: Mat2, isolator_k: float, leakage: Any = 0.0) -> TwoPort:
    """A lossless mismatch, an isolator with S12 = `leakage`, and a matched amplifier.

    `waves` is the correlation of the noise that the amplifier sends back and sends on.
    """
    isolator = TwoPort.passive(Mat2(0.0, leakage, 1.0, 0.0), isolator_k)
    amplifier = TwoPort(Mat2(0.0, 0.0, 1.0, 0.0), waves)
    return mismatch(gamma).flipped().then(isolator).then(amplifier)
