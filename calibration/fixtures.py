"""A fixture's S-parameters from reflections alone: the second tier of a two-tier calibration."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from labnoise.calibration.vna import IDEAL_GAMMA, standard_gamma
from labnoise.twoport import ComplexArray, FloatArray, SParams


def from_reflections(
    name: str, seen: Mapping[str, SParams], known: Mapping[str, SParams]
) -> SParams:
    """A reciprocal two-port, from what port 1 reflects with `open`, `short` and `load` on port 2.

    Each standard G gives m = S11 + G m S22 - G det(S), which is linear in three unknowns.
    """
    freq_hz = seen["open"].freq_hz
    m = np.stack([seen[kind].at(freq_hz).gamma for kind in IDEAL_GAMMA], axis=1)
    g = np.stack([standard_gamma(kind, known, freq_hz) for kind in IDEAL_GAMMA], axis=1)
    equations = np.stack([np.ones_like(m), g * m, -g], axis=2)
    s11, s22, det = (np.linalg.pinv(equations) @ m[..., None])[..., 0].T
    s21 = _root_through_dc(freq_hz, s11 * s22 - det)
    return SParams(freq_hz, np.array([[s11, s21], [s21, s22]]).transpose(2, 0, 1), name)


def phase_at_dc_deg(freq_hz: FloatArray, transmission: ComplexArray) -> float:
    """Where a straight line through the unwrapped phase meets 0 Hz, from -180 to 180."""
    line = np.polynomial.Polynomial.fit(freq_hz, np.unwrap(np.angle(transmission)), 1)
    return float(np.angle(np.exp(1j * line(0.0)), deg=True))


def _root_through_dc(freq_hz: FloatArray, round_trip: ComplexArray) -> ComplexArray:
    """S21 from S21 S12: the root that is continuous and whose phase tends to 0 at DC."""
    root = np.sqrt(abs(round_trip)) * np.exp(0.5j * np.unwrap(np.angle(round_trip)))
    return root if abs(phase_at_dc_deg(freq_hz, root)) <= 90 else -root
