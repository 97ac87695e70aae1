"""Measured S-parameters as the target of a fit, and how far each point is to be trusted.

Scatter averages away over many frequencies; a smooth error, of the VNA or of the model, does
not. Both are estimated from the residuals, so dense data cannot overrule a prior by number.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from labnoise.measurement import ErrorSizes
from labnoise.twoport import ComplexArray, FloatArray, Mat2, SParams

BLOCKS = 8  # a smooth error has about this many independent values across a sweep
_LEAST_SIZE = 1e-3  # stands in for the rms of an S-parameter that is zero throughout
_LEAST_SCATTER = 1e-6


def has_no_gain(s: Mat2) -> bool:
    """Whether S21 equals S12, as for a passive network or an unbiased transistor."""
    return bool(abs(s.m21 - s.m12).mean() < 0.02)


def s_error_pct(model: SParams, measured: SParams) -> float:
    """100 x the rms of |model - measured|, each S-parameter relative to its rms magnitude."""
    size = np.maximum((abs(measured.s) ** 2).mean(0), _LEAST_SIZE**2)
    return 100 * float(np.sqrt((abs(model.s - measured.s) ** 2 / size).mean()))


@dataclass(frozen=True, eq=False)
class Scatter:
    """Mean squares of a fit's complex residuals. Arrays are shaped (2, 2, 1)."""

    white: FloatArray  # from point to point, where |S| <= 1
    smooth: FloatArray  # what is clearly more than that
    relative: float  # the smooth part over the mean square of S, pooled


@dataclass(frozen=True, eq=False)
class Target:
    """`s` is shaped (2, 2, frequency), and holds `sweeps` sweeps end to end."""

    freq_hz: FloatArray
    s: ComplexArray
    kept: NDArray[np.bool_]  # False at spikes
    size: FloatArray  # the mean square that smooth errors are relative to
    errors: ErrorSizes
    sweeps: int = 1

    @classmethod
    def of(cls, sparams: SParams, errors: ErrorSizes) -> Target:
        s = np.ascontiguousarray(sparams.s.transpose(1, 2, 0), complex)
        size = np.maximum(_mean(_square(s)), _LEAST_SIZE**2)
        return cls(sparams.freq_hz, s, ~_spikes(s), size, errors)

    def thinned(self, count: int) -> Target:
        """About `count` of the points, a few more of them at the low end."""
        if len(self.freq_hz) <= count:
            return self
        sound = np.flatnonzero(self.kept.all(axis=(0, 1)))
        places = np.linspace(0, 1, count) ** 1.3 * (len(sound) - 1)
        at = sound[sorted(set(places.round().astype(int).tolist()))]
        s = np.ascontiguousarray(self.s[..., at])
        return Target(self.freq_hz[at], s, self.kept[..., at], self.size, self.errors)

    @property
    def matrix(self) -> Mat2:
        return Mat2(*self.s.reshape(4, -1))

    @cached_property
    def _growth(self) -> FloatArray:
        """Scatter is absolute up to |S| = 1, and relative above."""
        return np.maximum(_square(self.s), 1.0)

    @property
    def _block(self) -> float:
        return max(len(self.freq_hz) / (BLOCKS * self.sweeps), 1.0)

    @cached_property
    def _edges(self) -> NDArray[np.int_]:
        return np.arange(0, len(self.freq_hz) - 0.5, self._block).round().astype(int)

    def residual(self, s: Mat2) -> ComplexArray:
        """Model less measured, shaped (..., 2, 2, frequency)."""
        out = np.empty((*np.shape(s.m11)[:-1], *self.s.shape), complex)
        out[..., 0, 0, :], out[..., 0, 1, :], out[..., 1, 0, :], out[..., 1, 1, :] = s.entries
        out -= self.s
        return out

    def first_scatter(self) -> Scatter:
        """Before any fit: the scatter that the data show, and a misfit of 0.5 %."""
        white = np.zeros((2, 2, 1))
        if len(self.freq_hz) >= 20:
            rough = _square(np.diff(self.s, 4)) / self._growth[..., 2:-2]
            white = np.sort(rough)[..., [rough.shape[-1] // 2]] / (70 * np.log(2))
        return Scatter(white + _LEAST_SCATTER**2, self.size * 0.005**2, 0.005**2)

    def scatter(self, residual: ComplexArray) -> Scatter:
        count = len(self.freq_hz)
        if count < 6:  # too few to show their own scatter
            white = np.maximum(_mean(_square(residual)), 2 * self.errors.vna_trace**2)
            return Scatter(white + _LEAST_SCATTER**2, 0 * white, 0.0)
        residual = residual * self.kept
        white = _mean(_square(np.diff(residual, 2)) / self._growth[..., 1:-1]) / 6
        white += _LEAST_SCATTER**2
        means = np.add.reduceat(residual, self._edges, axis=-1) / self._block
        chance = white * _mean(self._growth) / self._block
        smooth = np.maximum(_mean(_square(means)) - 2.5 * chance, 0.0)
        say = 1 / (0.003**2 + chance / self.size) ** 2  # a noisy S12 says little of the misfit
        return Scatter(white, smooth, float((say * smooth / self.size).sum() / say.sum()))

    def weights(self, scatter: Scatter, vna_share: float | None = None) -> FloatArray:
        """One over the deviation of each real residual.

        A fit absorbs most of a VNA's systematic error, so its stated size is allowed for even
        where the residual does not show it. By default that allowance fades for data far
        smoother than the VNA's trace, which are simulated or show any error they have.
        """
        if vna_share is None:
            trace = 2 * self.errors.vna_trace**2 + _LEAST_SCATTER**2
            seen = float(scatter.white[0, 0, 0]) - _LEAST_SCATTER**2
            vna_share = min(2 * max(seen, 0.0) / trace, 1.0) / self.sweeps**2
        smooth = np.maximum(2 * scatter.relative * self.size, vna_share * self.vna_error)
        return self.kept * np.sqrt(2 / (scatter.white * self._growth + self._block * smooth))

    def own_variance(self, scatter: Scatter) -> FloatArray:
        """Of each real residual, without the part that the VNA's stated errors account for."""
        smooth = np.maximum(2 * scatter.relative * self.size - self.vna_error, 0.0)
        return (scatter.white * self._growth + self._block * smooth) / 2

    @cached_property
    def vna_error(self) -> FloatArray:
        """The mean square of the VNA's stated systematic error in each S-parameter."""
        (s11, s12), (s21, s22) = power = _mean(_square(self.s))
        loop, ends = s12 * s21, s11 + s22
        match = np.array([[1 + s11**2 + loop, s12 * ends], [s21 * ends, 1 + s22**2 + loop]])
        tracking = power * (self.errors.vna_transmission_db * np.log(10) / 20) ** 2
        return 2 * (match * self.errors.vna_reflection**2 + tracking) + 1e-4**2

    def vna_variance(self, sensitivity: FloatArray) -> FloatArray:
        """What those errors add to unknowns of this sensitivity (unknown, real part of S).

        Each S-parameter's error is taken as half constant and half changing from block to block.
        """
        gain = (sensitivity[:, ::2] + 1j * sensitivity[:, 1::2]).reshape(
            len(sensitivity), *self.s.shape
        )
        blocks = np.add.reduceat(gain, self._edges, axis=-1)
        reach = _square(blocks).sum(-1) + _square(blocks.sum(-1))
        return (reach * self.vna_error[..., 0]).sum(axis=(1, 2)) / 4

    def beyond_vna(self, smooth: FloatArray) -> float:
        """A smooth error's rms over the VNA's, in the S-parameter where that is largest."""
        trace = 2 * self.errors.vna_trace**2 / self._block
        return float(np.sqrt((smooth / (self.vna_error + trace)).max()))

    def is_noise(self, residual: ComplexArray) -> bool:
        """Whether the VNA's errors and trace noise could leave a residual of about this size."""
        trace = 2 * self.errors.vna_trace**2 * _mean(self._growth)
        return bool((_mean(_square(residual * self.kept)) < 9 * (self.vna_error + trace)).all())

    def distance(self, first: ComplexArray, second: ComplexArray) -> float:
        """How far apart two models' residuals are, as a multiple of the VNA's error."""
        return self.beyond_vna(_mean(_square(first - second)))


def _square(values: NDArray[Any]) -> FloatArray:
    return values.real**2 + values.imag**2


def _mean(values: FloatArray) -> FloatArray:
    return values.sum(-1, keepdims=True) / values.shape[-1]


def _spikes(s: ComplexArray) -> NDArray[np.bool_]:
    """Points that stand far off the curve through their neighbours."""
    stride = abs(np.diff(s))
    if s.shape[-1] < 16 or not (stride > np.maximum(5 * _mean(stride), 0.02)).any():
        return np.zeros(s.shape, bool)
    off = abs(s - _running_median(s.real, 2) - 1j * _running_median(s.imag, 2))
    usual = _running_median(np.concatenate([stride, stride[..., -1:]], -1), 5)
    return off > np.maximum(8 * usual, 0.02)


def _running_median(values: FloatArray, reach: int) -> FloatArray:
    padded = np.pad(values, ((0, 0), (0, 0), (reach, reach)), "edge")
    return np.sort(sliding_window_view(padded, 2 * reach + 1, axis=-1))[..., reach]
