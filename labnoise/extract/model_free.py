"""Three loads without an equivalent circuit, for bipolar transistors and amplifiers.

Three impedances give three of the four terms at each frequency, and the fourth comes from
smoothness. The measured S-parameters first refer a few white sources to the input, which takes
out the fast variation that the device's own networks cause. What is left is a polynomial.
"""

from __future__ import annotations

import numpy as np
from numpy.polynomial.legendre import legvander

from labnoise.errors import ExtractionError, InputError
from labnoise.extract.error_terms import VNA
from labnoise.extract.noise_circuit import vna_changes
from labnoise.extract.noise_errors import ReadingErrors
from labnoise.extract.noise_fit import Fit, Problem, Space
from labnoise.extract.noise_readings import (
    effect_of,
    fit_report,
    measured_band,
    result_grid,
    thinned,
    trace_noise,
)
from labnoise.extract.noise_solver import Candidate, keep_physical
from labnoise.extract.observations import Observations, as_matrix, as_terms, observe
from labnoise.extract.output_power import require_spread
from labnoise.extract.setup import Setup
from labnoise.extract.uncertainty import combined, square_root
from labnoise.measurement import BiasPoint
from labnoise.results import PointResult
from labnoise.twoport import FloatArray, Mat2, NoiseParams, SParams, forms
from labnoise.twoport.matrix import IDENTITY

DEFAULT_ORDER = 5
VARIATIONS = (0.03, 0.1, 0.2, 0.4, 0.8)
_WHITE = 4  # columns of white sources, before the polynomials


def model_free(point: BiasPoint, setup: Setup, sparams: SParams) -> PointResult:
    """`sparams` are the measured ones, at the mounting planes."""
    if setup.options.extrapolate_ghz:
        raise InputError("No FET circuit fits this device, so its results cannot be extrapolated.")
    point, warnings = thinned(point)
    rows = observe(point, setup, sparams)
    require_spread(rows)
    band_hz, freq_hz = measured_band(rows), result_grid(point, rows.freq_hz)
    at = np.searchsorted(freq_hz, rows.freq_hz)
    order = DEFAULT_ORDER if setup.options.order is None else setup.options.order
    white = _white_sources(sparams.at(freq_hz), rows)
    reference = white[:3].sum(0)
    space = _space(freq_hz, white, reference, order)

    sensitivity = rows.sensitivity(reference[at])
    errors, to_s, on_rows = sensitivity.errors, sensitivity.to_s, sparams.at(rows.freq_hz)
    if to_s is not None:
        errors.append(trace_noise(to_s, on_rows.s, setup))
    reading_errors = ReadingErrors(rows, errors, band_hz)
    if to_s is not None:
        reading_errors.shared[VNA] = effect_of(to_s, vna_changes(on_rows, setup, band_hz))
    no_circuit = np.zeros((0, len(at))), np.zeros((0, len(freq_hz), 4))
    models = [_candidate(order, size) for size in VARIATIONS]
    fit = Fit(Problem(rows, space, reading_errors, np.zeros(3), *no_circuit), models[-1])
    rivals = [fit.solve(model) for model in models]
    best = max(rivals, key=lambda rival: rival.log_evidence)
    physical, cost = keep_physical(best, space.basis)
    chain, strain = space.chain(physical.x), fit.strain(best)
    budget = fit.budget(best, rivals, chain, lambda columns: columns >= _WHITE, strain[0])
    modelled_k = rows.modelled_k(chain[at])
    details, more = fit_report(fit, modelled_k, strain, cost)
    return PointResult(
        sparams=sparams,
        measured_s=sparams,
        noise=NoiseParams.from_chain(freq_hz, as_matrix(chain)),
        uncertainty=combined(budget.values()),
        budget=budget,
        residuals=rows.residuals(modelled_k, fit.rejected),
        details={"noise_model": "model-free", "order": order, **details},
        warnings=(*warnings, *more),
    )


def _white_sources(sparams: SParams, rows: Observations) -> FloatArray:
    """Chain terms (4, frequency, 4) of an input voltage, an output current, an input current
    and the first two's correlation, each sized by a rough fit to the readings."""
    from scipy.optimize import nnls

    a = forms.s_to_a(sparams.matrix)
    one = np.ones(len(sparams.freq_hz))
    pair = Mat2(one, -a.m12, 0 * one, -a.m22)
    voltage, output, _, _ = both = as_terms(pair.carry(as_matrix(np.eye(4)[:, None, :])))
    shapes = np.array([voltage, output, one[:, None] * [0.0, 1.0, 0.0, 0.0]])
    design, residual = Space(sparams.freq_hz, shapes, IDENTITY, 0 * voltage).equations(rows)
    typical = np.median(residual[:, None] / design, axis=0)  # each alone explaining the readings
    if not (typical > 0).all():
        raise ExtractionError(
            "The readings show less noise than a noiseless device would. Check the ENR table "
            "and the fixtures' loss."
        )
    weight = np.ones(len(residual))
    for _ in range(4):
        share = nnls(design * typical * weight[:, None], residual * weight)[0]
        left = abs(residual - design @ (share * typical))
        weight = 1 / np.hypot(left, 3 * np.median(left) + 1e-6)
    sizes = typical * np.maximum(share, [0.1, 0.1, 0.005])
    cross = both[2] * np.sqrt(sizes[0] * sizes[1])
    return np.array([*(shapes * sizes[:, None, None]), cross])


def _space(freq_hz: FloatArray, white: FloatArray, reference: FloatArray, order: int) -> Space:
    """Coordinates in which the reference is the identity, so that variations are relative."""
    root = square_root(reference)
    stretched = np.sqrt(freq_hz)  # noise changes faster at the low end of a wide band
    position = 2 * (stretched - stretched[0]) / (stretched[-1] - stretched[0]) - 1
    curves = legvander(position, order).T
    polynomials = curves[:, None, :, None] * np.eye(4)[:, None, :]
    sources = as_terms(root.inv().carry(as_matrix(white)))
    basis = np.concatenate([sources, polynomials.reshape(-1, len(freq_hz), 4)])
    return Space(freq_hz, basis, root, np.zeros_like(reference))


def _candidate(order: int, size: float) -> Candidate:
    white = Candidate(
        "model-free", np.arange(_WHITE), np.array([1.0, 1, 1, 0]), np.array([0.5, 0.5, 1, 0.2])
    )
    falling = size / (1 + np.arange(order + 1)[:, None]) * np.array([1, 1, 0.5, 0.5])
    return white.with_columns(_WHITE + np.arange(falling.size), falling.ravel())
