"""Which sideband reaches the mixer.

The receiver's calibration cannot tell: the noise source is the same in both. So the source is
read through a part whose loss changes quickly with frequency, such as a stub on a tee. Hot less
cold, over that in the calibration, is then the part's insertion gain

    Gi = |S21|² |1 - Γs Γr|² / |(1 - S11 Γs)(1 - S22 Γr) - S12 S21 Γs Γr|²

at LO - IF, at LO + IF, or the mean of the two. Γs is the source's reflection, Γr the receiver's.
"""

from __future__ import annotations

import numpy as np

from labnoise.calibration.diagnosis.outcome import Diagnosis
from labnoise.calibration.receiver_equation import kelvin, squared
from labnoise.measurement import NoisePath
from labnoise.notices.calibration import CHECK_UNDECIDED
from labnoise.twoport import FloatArray, SParams
from labnoise.twoport.sparams import within

_SIGNS = {"lower": (-1,), "upper": (1,), "double": (-1, 1)}  # of the IF, from the LO
_POINTS = 12
_LEAST_POINTS = 3  # one of them goes to fit the level
# Of insertion gain, rms. A VNA and a receiver agree within about 0.01.
_LEAST_CONTRAST = 0.03
_MOST_MISFIT = 0.05
_CLEARLY_BETTER = 0.5  # the ratio of two misfits
_NAMES = {"lower": "the lower sideband", "upper": "the upper sideband", "double": "both sidebands"}


class SidebandTest:
    """`part` is as the VNA measured it. `stated` and `if_hz` are those under `[lo]`.

    `freq_hz` are the calibrated frequencies at which the part tells the sidebands apart best.
    """

    def __init__(self, path: NoisePath, part: SParams, stated: str, if_hz: float) -> None:
        receiver = path.receiver
        assert receiver is not None
        self._stated = stated
        source = path.sources[path.hot_state].reflection
        networks = (part, source, receiver.reflection)
        lo_hz = receiver.freq_hz - if_hz * np.mean(_SIGNS[stated])
        edges = [within(lo_hz + sign * if_hz, n.freq_hz) for sign in (-1, 1) for n in networks]
        usable = np.flatnonzero(np.all(edges, axis=0))
        self._gains: dict[str, FloatArray] = {}
        if len(usable) >= _LEAST_POINTS:
            at = {
                sign: _insertion_gain(lo_hz[usable] + sign * if_hz, *networks) for sign in (-1, 1)
            }
            best = np.sort(np.argsort(-abs(at[1] - at[-1]))[:_POINTS])
            usable = usable[best]
            for name, signs in _SIGNS.items():
                self._gains[name] = np.mean([at[sign][best] for sign in signs], axis=0)
        self.freq_hz = receiver.freq_hz[usable]
        self._bare_rise_k = (kelvin(receiver.hot_db) - kelvin(receiver.cold_db))[usable]

    def undecidable(self) -> Diagnosis | None:
        """Why reading the part would be of no use, if it would not."""
        if self._gains:
            others = [gain for name, gain in self._gains.items() if name != self._stated]
            if min(_misfit(self._gains[self._stated], g) for g in others) >= _LEAST_CONTRAST:
                return None
        remedy = "Use a stub of another length" if self._gains else "Calibrate a wider band"
        warning = CHECK_UNDECIDED(
            "The sideband was not checked: the part loses about the same in both, or they lie "
            f"outside the band. {remedy}, or set sideband_check = false."
        )
        return Diagnosis("Sideband: not checked.", warnings=(warning,))

    def diagnose(self, cold_db: FloatArray, hot_db: FloatArray) -> Diagnosis:
        """From the readings through the part, at `freq_hz`."""
        seen = (kelvin(hot_db) - kelvin(cold_db)) / self._bare_rise_k
        misfit = {name: _misfit(gain, seen) for name, gain in self._gains.items()}
        best = min(misfit, key=misfit.__getitem__)
        if not misfit[best] < _MOST_MISFIT:
            fault = (
                "The readings through the stub fit neither sideband, nor both. Is it the part "
                "that the VNA measured, the same way round? Is the LO's frequency right?"
            )
            return Diagnosis("Sideband: none fits.", (fault,))
        if misfit[best] >= _CLEARLY_BETTER * misfit[self._stated]:
            return Diagnosis(f"Sideband: the readings fit {_NAMES[self._stated]}, as stated.")
        fault = (
            f'The sideband is wrong: [lo] has sideband = "{self._stated}", but the receiver takes '
            f'in {_NAMES[best]}. Write "{best}" there, or check the filter ahead of the mixer.'
        )
        return Diagnosis(f"Sideband: the readings fit {_NAMES[best]}.", (fault,))


def _insertion_gain(
    freq_hz: FloatArray, part: SParams, source: SParams, receiver: SParams
) -> FloatArray:
    s = part.at(freq_hz).matrix
    gamma_s = source.at(freq_hz).gamma
    gamma_r = receiver.at(freq_hz).gamma
    loops = (1 - s.m11 * gamma_s) * (1 - s.m22 * gamma_r) - s.m12 * s.m21 * gamma_s * gamma_r
    return squared(s.m21 * (1 - gamma_s * gamma_r) / loops)


def _misfit(expected: FloatArray, seen: FloatArray) -> float:
    """Rms, with the level left free for drift and connectors. Infinite if little is seen."""
    level = (expected @ seen) / (expected @ expected)
    if not level > _CLEARLY_BETTER:
        return np.inf
    return float(np.sqrt(np.mean((seen / level - expected) ** 2)))
