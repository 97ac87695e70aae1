"""Measured S-parameters, and how far each point is to be trusted.

A fit's residual has a white part, which averages away over many frequencies, and a smooth part,
from the VNA's calibration or from the model, which does not. A complex residual's variance is

    v = white x max(|S|^2, 1) + n x smooth

where n is the number of points in one of the band's BLOCKS. So a block of n points counts as one
observation of the smooth part, and dense data cannot overrule a prior by number. Both parts are
estimated from the residuals.

Arrays of S are shaped (2, 2, frequency), and figures for each S-parameter (2, 2, 1).
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from labnoise.measurement import ErrorSizes
from labnoise.numerics import Mask
from labnoise.numerics.outliers import running_median, spikes
from labnoise.twoport import ComplexArray, FloatArray, Mat2, SParams

# Variances of the second and fourth differences of white noise: sums of squared binomials.
SECOND_DIFFERENCE = 6
FOURTH_DIFFERENCE = 70
NEPERS_PER_DB = np.log(10) / 20

# The rest are judgement, checked by the coverage in benchmarks/circuit.py.
BLOCKS = 8  # a smooth error has about this many independent values across a sweep
LEAST_RMS_S = 1e-3  # stands in for the rms of an S-parameter that is zero throughout
LEAST_SCATTER = 1e-6  # the rounding of a file
LEAST_VNA_ERROR = 1e-4  # crosstalk of -80 dB
FIRST_MISFIT = 0.005  # the relative smooth error that is assumed before any fit
POOLING_FLOOR = 0.003  # relative error below which S-parameters have equal say in the misfit
ABSORBED = 2.0  # a fit hides about half of a smooth error's variance
BEYOND_CHANCE = 2.5  # times the variance that white noise leaves in a block's mean
FEWEST_FOR_SCATTER = 6  # frequencies
FEWEST_FOR_ROUGHNESS = 20
FEWEST_FOR_SPIKES = 16
LEAST_SPIKE = 0.02
LEAST_SPIKE_STEPS = 5.0  # times the usual step from one frequency to the next
STEP_REACH = 5  # frequencies on each side that show the usual step
LOW_END_BIAS = 1.3  # a power above 1 puts more of a thinned set at the low end


@dataclass(frozen=True, eq=False)
class ResidualVariance:
    """Mean squares of a fit's complex residuals, for each S-parameter."""

    white: FloatArray  # from point to point, where |S| <= 1
    smooth: FloatArray  # what is clearly more than that
    relative: float  # the smooth part over the mean square of S, pooled


@dataclass(frozen=True, eq=False)
class WeightedSParams:
    """`s` holds `sweeps` sweeps end to end."""

    freq_hz: FloatArray
    s: ComplexArray
    kept: Mask  # False at spikes
    mean_square: FloatArray  # of S; smooth errors are relative to it
    errors: ErrorSizes
    sweeps: int = 1

    @classmethod
    def of(cls, sparams: SParams, errors: ErrorSizes) -> WeightedSParams:
        s = np.ascontiguousarray(sparams.s.transpose(1, 2, 0), complex)
        mean_square = np.maximum(_mean(_square(s)), LEAST_RMS_S**2)
        return cls(sparams.freq_hz, s, ~_spikes(sparams.freq_hz, s), mean_square, errors)

    def thinned(self, count: int) -> WeightedSParams:
        """About `count` of the points, a few more of them at the low end."""
        if len(self.freq_hz) <= count:
            return self
        sound = np.flatnonzero(self.kept.all(axis=(0, 1)))
        places = np.linspace(0, 1, count) ** LOW_END_BIAS * (len(sound) - 1)
        at = sound[sorted(set(places.round().astype(int).tolist()))]
        s = np.ascontiguousarray(self.s[..., at])
        kept = self.kept[..., at]
        return WeightedSParams(self.freq_hz[at], s, kept, self.mean_square, self.errors)

    @property
    def matrix(self) -> Mat2:
        return Mat2(*self.s.reshape(4, -1))

    @cached_property
    def _growth(self) -> FloatArray:
        """White noise is absolute up to |S| = 1, and relative above."""
        return np.maximum(_square(self.s), 1.0)

    @property
    def _block_points(self) -> float:
        return max(len(self.freq_hz) / (BLOCKS * self.sweeps), 1.0)

    @cached_property
    def _block_starts(self) -> NDArray[np.int_]:
        return np.arange(0, len(self.freq_hz) - 0.5, self._block_points).round().astype(int)

    @property
    def _trace_variance(self) -> float:
        """The stated trace noise, which is that of each of the real and imaginary parts."""
        return 2 * self.errors.vna_trace**2

    def residual(self, s: Mat2) -> ComplexArray:
        """Model less measured, shaped (..., 2, 2, frequency)."""
        out = np.empty((*np.shape(s.m11)[:-1], *self.s.shape), complex)
        out[..., 0, 0, :] = s.m11
        out[..., 0, 1, :] = s.m12
        out[..., 1, 0, :] = s.m21
        out[..., 1, 1, :] = s.m22
        out -= self.s
        return out

    def variance_before_fit(self) -> ResidualVariance:
        """The white part from the data's fourth differences, and an assumed smooth part."""
        white = np.zeros((2, 2, 1))
        if len(self.freq_hz) >= FEWEST_FOR_ROUGHNESS:
            rough = _square(np.diff(self.s, 4)) / self._growth[..., 2:-2]
            median = np.sort(rough)[..., [rough.shape[-1] // 2]]
            # The median of a complex Gaussian's square is ln 2 times its mean.
            white = median / (FOURTH_DIFFERENCE * np.log(2))
        relative = FIRST_MISFIT**2
        return ResidualVariance(white + LEAST_SCATTER**2, self.mean_square * relative, relative)

    def variance_of(self, residual: ComplexArray) -> ResidualVariance:
        """The white part from second differences, and the smooth part from the blocks' means."""
        if len(self.freq_hz) < FEWEST_FOR_SCATTER:
            white = np.maximum(_mean(_square(residual)), self._trace_variance)
            return ResidualVariance(white + LEAST_SCATTER**2, 0 * white, 0.0)
        residual = residual * self.kept
        rough = _square(np.diff(residual, 2)) / self._growth[..., 1:-1]
        white = _mean(rough) / SECOND_DIFFERENCE + LEAST_SCATTER**2
        block_means = np.add.reduceat(residual, self._block_starts, axis=-1) / self._block_points
        by_chance = white * _mean(self._growth) / self._block_points
        smooth = np.maximum(_mean(_square(block_means)) - BEYOND_CHANCE * by_chance, 0.0)
        # A noisy S12 says little of the misfit.
        weight = 1 / (POOLING_FLOOR**2 + by_chance / self.mean_square) ** 2
        relative = (weight * smooth / self.mean_square).sum() / weight.sum()
        return ResidualVariance(white, smooth, float(relative))

    def weights(self, variance: ResidualVariance, vna_share: float | None = None) -> FloatArray:
        """sqrt(2 / v): one over the deviation of each real residual.

        A fit absorbs most of a VNA's systematic error, so `vna_share` times its stated variance
        is allowed for even where the residual does not show it. By default that share fades for
        data far smoother than the VNA's trace, which are simulated or show any error they have.
        """
        if vna_share is None:
            seen = max(float(variance.white[0, 0, 0]) - LEAST_SCATTER**2, 0.0)
            half_stated = (self._trace_variance + LEAST_SCATTER**2) / 2
            vna_share = min(seen / half_stated, 1.0) / self.sweeps**2
        smooth = np.maximum(self._misfit_variance(variance), vna_share * self.vna_variance)
        v = variance.white * self._growth + self._block_points * smooth
        return self.kept * np.sqrt(2 / v)

    def variance_beyond_vna(self, variance: ResidualVariance) -> FloatArray:
        """Of each real residual, without the part that the VNA's stated errors account for."""
        smooth = np.maximum(self._misfit_variance(variance) - self.vna_variance, 0.0)
        return (variance.white * self._growth + self._block_points * smooth) / 2

    def _misfit_variance(self, variance: ResidualVariance) -> FloatArray:
        return ABSORBED * variance.relative * self.mean_square

    @cached_property
    def vna_variance(self) -> FloatArray:
        """The mean square of the VNA's stated systematic error in each S-parameter.

        To first order dS = D + S M S + t S, with the residual directivities D and matches M on
        the diagonal, and a tracking error t for each parameter.
        """
        power = _mean(_square(self.s))
        (s11, s12), (s21, s22) = power
        loop = s12 * s21
        ends = s11 + s22
        match = np.array([[1 + s11**2 + loop, s12 * ends], [s21 * ends, 1 + s22**2 + loop]])
        tracking = power * (self.errors.vna_transmission_db * NEPERS_PER_DB) ** 2
        return 2 * (match * self.errors.vna_reflection**2 + tracking) + LEAST_VNA_ERROR**2

    def propagate_vna_errors(self, sensitivity: FloatArray) -> FloatArray:
        """The variance that they add to unknowns of this sensitivity (unknown, real part of S).

        Each S-parameter's error is taken as half constant and half changing from block to block,
        and half of each of those is in the real part.
        """
        gain = sensitivity[:, ::2] + 1j * sensitivity[:, 1::2]
        gain = gain.reshape(len(sensitivity), *self.s.shape)
        by_block = np.add.reduceat(gain, self._block_starts, axis=-1)
        power_gain = _square(by_block).sum(-1) + _square(by_block.sum(-1))
        return (power_gain * self.vna_variance[..., 0]).sum(axis=(1, 2)) / 4

    def in_vna_errors(self, smooth: FloatArray) -> float:
        """A smooth error's rms over the VNA's, in the S-parameter where that is largest."""
        trace = self._trace_variance / self._block_points
        return float(np.sqrt((smooth / (self.vna_variance + trace)).max()))

    def distance(self, first: ComplexArray, second: ComplexArray) -> float:
        """How far apart two models' residuals are, as a multiple of the VNA's error."""
        return self.in_vna_errors(_mean(_square(first - second)))

    def relative_rms(self, residual: ComplexArray) -> float:
        """Without the spikes, each S-parameter relative to its own rms magnitude."""
        return float(np.sqrt((_square(residual * self.kept) / self.mean_square).mean()))

    def is_within_vna_errors(self, residual: ComplexArray, times: float) -> bool:
        """Whether each residual's rms is under `times` that of the VNA's errors and trace noise."""
        stated = self.vna_variance + self._trace_variance * _mean(self._growth)
        return bool((_mean(_square(residual * self.kept)) < times**2 * stated).all())


def _square(values: NDArray[Any]) -> FloatArray:
    return values.real**2 + values.imag**2


def _mean(values: FloatArray) -> FloatArray:
    return values.sum(-1, keepdims=True) / values.shape[-1]


def _spikes(freq_hz: FloatArray, s: ComplexArray) -> Mask:
    """Outliers that are also far larger than the curve's own steps, as no resonance is."""
    step = abs(np.diff(s))
    any_jump = (step > np.maximum(LEAST_SPIKE_STEPS * _mean(step), LEAST_SPIKE)).any()
    if len(freq_hz) < FEWEST_FOR_SPIKES or not any_jump:
        return np.zeros(s.shape, bool)
    usual_step = running_median(np.concatenate([step, step[..., -1:]], -1), STEP_REACH)
    return spikes(freq_hz, s, np.maximum(LEAST_SPIKE_STEPS * usual_step, LEAST_SPIKE))
