"""Three or more loads with no equivalent circuit: for amplifiers, and as a check on any circuit.

This fit is labnoise's own. It uses the correlation matrices of H. Hillbrand and P. Russer, "An
efficient method for computer aided noise analysis of linear amplifier networks", IEEE Trans.
Circuits and Systems 23 (4), 235-238, 1976.

Three impedances give three of the four terms of the chain matrix C_A at each frequency, and the
fourth must come from smoothness. But the device's own networks make C_A vary quickly. Most of that
variation is known from the measured S-parameters, if the noise is written as white sources:

    a voltage e at the input      which is (e, 0) in the chain form (voltage, current)
    a current i at the input      (0, i)
    a current j at the output     (-B j, -D j), with B and D from the measured ABCD matrix

    C_A(f) = <e e*> and <i i*> and <j j*> and Re <e j*>, each times its matrix, + smooth correction

The four sizes are fitted along with the correction, which `noise.correction` describes.
Matrices are over 4kT0, as terms (C11, C22, Re C12, Im C12) shaped (frequency, 4).
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from labnoise.bench_errors import PRIOR
from labnoise.devices.noise_sources import NoiseModel
from labnoise.errors import InputError
from labnoise.extract.noise import correction
from labnoise.extract.noise.basis import Candidate, NoiseBasis, about_zero, combine, transformed
from labnoise.extract.noise.circuit import ROUGH_SCATTER
from labnoise.extract.noise.correction import SmoothCorrection
from labnoise.extract.noise.fit import NoiseFit
from labnoise.extract.noise.readings import NoiseReadings, too_quiet
from labnoise.extract.noise.result import build_result
from labnoise.extract.setup import Setup
from labnoise.extract.uncertainty.reading_errors import ReadingErrors
from labnoise.measurement import BiasPoint
from labnoise.numerics.bayes import robust_mean
from labnoise.results import PointResult
from labnoise.twoport import FloatArray, Mat2, SParams, forms

NAME = "model-free"

# For <e e*>, <j j*>, <i i*> and Re <e j*>, in that order.
LEAST_SHARE = np.array([0.1, 0.1, 0.0005])
MEAN = np.array([1.0, 1.0, 1.0, 0.0])
SD = np.array([0.5, 0.5, 1.0, 0.2])


def model_free(point: BiasPoint, setup: Setup, sparams: SParams) -> PointResult:
    """`sparams` are the measured ones, at the mounting planes."""
    if setup.options.extrapolate_ghz:
        raise InputError("No circuit fits this device, so its results cannot be extrapolated.")
    readings = NoiseReadings.of(point, setup, sparams)
    readings.require_spread()
    s = sparams.at(readings.freq_hz).matrix
    order = correction.DEFAULT_ORDER if setup.options.order is None else setup.options.order
    fit, candidates, smooth = _fit(readings, s, order)
    if setup.options.order is None and (higher := correction.higher_order(fit)):
        order = higher
        fit, candidates, smooth = _fit(readings, s, order)
    result = build_result(fit, fit.weigh(candidates), smooth)
    details = {**result.details, "order": order}
    return replace(result, sparams=sparams, measured_s=sparams, details=details)


def _fit(
    readings: NoiseReadings, s: Mat2, order: int
) -> tuple[NoiseFit, list[Candidate], SmoothCorrection]:
    basis = NoiseBasis(readings.freq_hz)
    white = add_white_sources(basis, readings, s)
    rough_chain = combine(white.mean, basis.chain)
    smooth = SmoothCorrection(basis, readings, rough_chain, order)
    candidates = with_corrections(smooth, white)
    readings = readings.expecting(rough_chain)
    errors = ReadingErrors.of(readings.rows, rough_chain[readings.places], readings.band_hz)
    design = readings.design(basis.chain)
    fit = NoiseFit(readings, basis, design, errors, candidates[-1], np.zeros(3))
    return fit, candidates, smooth


def add_white_sources(basis: NoiseBasis, readings: NoiseReadings, s: Mat2) -> NoiseModel:
    """Add the four terms to `basis`, and return their prior. `s` is on the readings' grid."""
    terms = _sized(white_sources(s), readings)
    return NoiseModel(NAME, basis.add(terms, {PRIOR: 1.0}), MEAN, SD)


def with_corrections(smooth: SmoothCorrection, *parts: NoiseModel) -> list[Candidate]:
    """The model with a correction of each size, from the smallest. All are equally likely."""
    model = Candidate(parts, (smooth.whole_device,))
    return [model.plus(smooth.of_size(size, name="")) for size in correction.SIZES]


def white_sources(s: Mat2) -> FloatArray:
    """The chain terms (4, frequency, 4) of unit <e e*>, <j j*>, <i i*> and Re <e j*>.

    Behind a matched amplifier with S21 = 10, a current at the output looks a tenth as large, and
    divides equally between a voltage (50 ohm times 1/20) and a current (1/20):

    >>> s = Mat2(np.zeros(1), np.zeros(1), np.full(1, 10.0), np.zeros(1))
    >>> white_sources(s)[1, 0].round(6).tolist()
    [6.25, 0.0025, 0.125, 0.0]
    """
    a = forms.s_to_a(s)
    one = np.ones(len(a.m12))
    unit_terms = np.eye(4)[:, None, :] * one[:, None]
    voltage, output_current, cross, _ = transformed(Mat2(one, -a.m12, 0 * one, -a.m22), unit_terms)
    return np.array([voltage, output_current, unit_terms[1], cross])


def _sized(terms: FloatArray, readings: NoiseReadings) -> FloatArray:
    """The white sources, each at the size that a rough fit to the readings gives it."""
    design = readings.design(terms[:3])
    alone = np.median(readings.excess[:, None] / design, axis=0)  # if it were the only source
    if not (alone > 0).all():
        raise too_quiet("a noiseless device would")
    # A source that comes out negative is dropped, and the others are fitted again.
    free = np.arange(3)
    shares = np.zeros(3)
    while len(free):
        prior = Candidate((about_zero(free, 1.0),)).prior(shares)
        shares[free] = robust_mean(design * alone, readings.excess, prior, ROUGH_SCATTER)
        if shares[free].min() >= 0:
            break
        free = np.delete(free, shares[free].argmin())
    sizes = alone * np.maximum(shares, LEAST_SHARE)
    return terms * np.append(sizes, np.sqrt(sizes[0] * sizes[1]))[:, None, None]
