"""S-parameters against frequency, and their interpolation."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from labnoise.reprs import short_repr
from labnoise.twoport.forms import Z0
from labnoise.twoport.matrix import ComplexArray, FloatArray, Mat2

__all__ = ["SAME_FREQUENCY", "Z0", "OutOfBandError", "SParams", "require_band", "within"]

SAME_FREQUENCY = 1e-7  # relative; files round their frequencies

# A step up to this many times the median is part of an even sweep, and not a gap between segments.
_USUAL_STEP = 1.5
# The sum of a cubic's absolute weights is at most 1.63 on an even grid. Far more means a gap.
_LARGEST_MAGNIFICATION = 3.0


class OutOfBandError(ValueError):
    """Data were asked for outside the band they cover."""


def within(freq_hz: FloatArray, band_hz: FloatArray) -> NDArray[np.bool_]:
    """Which frequencies lie between the lowest and the highest of `band_hz`."""
    low = band_hz.min() * (1 - SAME_FREQUENCY)
    high = band_hz.max() * (1 + SAME_FREQUENCY)
    return (freq_hz >= low) & (freq_hz <= high)


def require_band(name: str, have_hz: FloatArray, want_hz: FloatArray) -> None:
    """Refuse to extrapolate the data called `name`."""
    if not within(want_hz, have_hz).all():
        low = have_hz.min()
        high = have_hz.max()
        raise OutOfBandError(
            f"{name or 'The data'} covers {low / 1e9:.6g} to {high / 1e9:.6g} GHz, but "
            f"{want_hz.min() / 1e9:.6g} to {want_hz.max() / 1e9:.6g} GHz is needed. "
            "Measure it over the whole band, or narrow the band (band_ghz, in a manifest)."
        )


@dataclass(frozen=True, eq=False)
class SParams:
    """A one- or two-port at 50 ohm: `s` is (frequency, port, port), frequencies rising.

    `name` says where the data came from, for error messages.
    """

    freq_hz: FloatArray
    s: ComplexArray
    name: str = ""

    __repr__ = short_repr

    @classmethod
    def one_port(cls, freq_hz: FloatArray, gamma: ComplexArray, name: str = "") -> SParams:
        return cls(freq_hz, np.asarray(gamma, complex).reshape(-1, 1, 1), name)

    @property
    def ports(self) -> int:
        return self.s.shape[1]

    @property
    def gamma(self) -> ComplexArray:
        """The reflection at port 1."""
        return self.s[:, 0, 0]

    @property
    def matrix(self) -> Mat2:
        return Mat2.of(self.s)

    def flipped(self) -> SParams:
        """The same network with its ports exchanged."""
        return replace(self, s=self.s[:, ::-1, ::-1])

    def at(self, freq_hz: FloatArray) -> SParams:
        """These data on another grid, in any order. Never extrapolates.

        Each parameter's mean phase delay is taken out before a cubic interpolation and put
        back after it, so a long cable keeps its magnitude between points.
        """
        freq_hz = np.asarray(freq_hz, float)
        have = self.freq_hz
        nearest = np.minimum(have.searchsorted(freq_hz * (1 - SAME_FREQUENCY)), len(have) - 1)
        if (abs(have[nearest] - freq_hz) <= SAME_FREQUENCY * freq_hz).all():
            return SParams(freq_hz, self.s.take(nearest, 0), self.name)
        require_band(self.name, have, freq_hz)
        turn = self._radians_per_hz()
        slow = self.s * np.exp(-1j * turn * have[:, None, None])
        s = _local_cubic(have, slow, freq_hz) * np.exp(1j * turn * freq_hz[:, None, None])
        return SParams(freq_hz, s, self.name)

    def at_or_nan(self, freq_hz: FloatArray) -> ComplexArray:
        """The matrices (frequency, port, port) on another grid, with NaN outside the band."""
        s = np.full((len(freq_hz), self.ports, self.ports), complex(np.nan, np.nan))
        inside = within(freq_hz, self.freq_hz)
        if inside.any():
            s[inside] = self.at(freq_hz[inside]).s
        return s

    def _radians_per_hz(self) -> FloatArray:
        """Each parameter's mean phase slope, from the steps too short to have wrapped."""
        step = np.diff(self.freq_hz)
        short = step <= _USUAL_STEP * np.median(step)
        product = (self.s[1:] * self.s[:-1].conj())[short]
        weight = abs(product)
        span = (weight * step[short, None, None]).sum(0)
        return (weight * np.angle(product)).sum(0) / np.where(span > 0, span, 1.0)


def _local_cubic(x: FloatArray, y: ComplexArray, new: FloatArray) -> ComplexArray:
    """Lagrange interpolation through the four nearest points (fewer in a short table)."""
    order = min(4, len(x))
    first = (np.searchsorted(x, new) - order // 2).clip(0, len(x) - order)
    index = first[:, None] + np.arange(order)
    nodes = x[index]
    weight = np.ones_like(nodes)
    for j in range(order):
        for k in range(order):
            if j != k:
                weight[:, j] *= (new - nodes[:, k]) / (nodes[:, j] - nodes[:, k])
    # At a gap between sweep segments a cubic magnifies the scatter: use a straight line there.
    for row in np.flatnonzero(abs(weight).sum(1) > _LARGEST_MAGNIFICATION):
        weight[row] = [np.interp(new[row], nodes[row], unit) for unit in np.eye(order)]
    return np.einsum("nk,nkij->nij", weight, y[index])
