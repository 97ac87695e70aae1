"""Three loads without an equivalent circuit, or with one that is only roughly right.

Three impedances give three of the four terms at each frequency, and the fourth comes from
smoothness. A reference takes out the fast variation that the device's own networks cause, and
what is left is a polynomial. The reference is a few white sources referred to the input through
the measured S-parameters or, if there is one, the circuit's own answer.
"""

from __future__ import annotations

import numpy as np
from numpy.polynomial.legendre import legvander

from labnoise.errors import InputError
from labnoise.extract.noise.fit import Fit, Problem, Space
from labnoise.extract.noise.readings import (
    fit_report,
    measured_band,
    require_spread,
    result_grid,
    thinned,
    too_quiet,
)
from labnoise.extract.noise.solver import Candidate, keep_physical
from labnoise.extract.readings.observations import Observations
from labnoise.extract.readings.observe import observe
from labnoise.extract.setup import Setup
from labnoise.extract.uncertainty.propagation import combined, square_root
from labnoise.extract.uncertainty.reading_errors import ReadingErrors
from labnoise.measurement import BiasPoint
from labnoise.results import PointResult
from labnoise.twoport import FloatArray, Mat2, NoiseParams, SParams, forms
from labnoise.twoport.chain_terms import as_matrix, as_terms
from labnoise.twoport.matrix import IDENTITY

DEFAULT_ORDER = 5
VARIATIONS = (0.03, 0.1, 0.2, 0.4, 0.8)  # about the reference, as a fraction of it


def model_free(
    point: BiasPoint, setup: Setup, sparams: SParams, reference: NoiseParams | None = None
) -> PointResult:
    """`sparams` are the measured ones, at the mounting planes."""
    if reference is None and setup.options.extrapolate_ghz:
        raise InputError("No FET circuit fits this device, so its results cannot be extrapolated.")
    point, warnings = thinned(point)
    rows = observe(point, setup, sparams)
    require_spread(rows)
    band_hz = measured_band(rows)
    if reference is None:
        freq_hz = result_grid(point)
        parts, base = _white_sources(sparams.at(freq_hz), rows)
    else:
        freq_hz = reference.freq_hz
        parts, base = _about(as_terms(reference.chain()))
    at, expected = np.searchsorted(freq_hz, rows.freq_hz), np.tensordot(base.mean, parts, 1)
    order = DEFAULT_ORDER if setup.options.order is None else setup.options.order
    space = _space(freq_hz, band_hz, parts, expected, order)
    rows = rows.expecting(expected[at])
    errors = ReadingErrors.of(rows, expected[at], band_hz)
    no_circuit = np.zeros((0, len(at))), np.zeros((0, len(freq_hz), 4))

    falling = (np.array([1, 1, 0.5, 0.5]) / (1 + np.arange(order + 1)[:, None])).ravel()
    smooth = len(parts) + np.arange(len(falling))
    models = [base.with_columns(smooth, size * falling) for size in VARIATIONS]
    fit = Fit(Problem(rows, space, errors, np.zeros(3), *no_circuit), models[-1])
    rivals = [fit.solve(model) for model in models]
    best = max(rivals, key=lambda rival: rival.log_evidence)
    physical, cost = keep_physical(best, space.basis)
    chain, strain = space.chain(physical.x), fit.strain(best)
    budget = fit.budget(best, rivals, chain, lambda columns: columns >= len(parts), strain[0])
    modelled_k = rows.modelled_k(chain[at])
    details, notes, doubts = fit_report(fit, modelled_k, strain, cost)
    return PointResult(
        sparams=sparams,
        measured_s=sparams,
        noise=NoiseParams.from_chain(freq_hz, as_matrix(chain)),
        uncertainty=combined(budget.values()),
        budget=budget,
        residuals=rows.residuals(modelled_k, fit.rejected),
        details={"noise_model": base.name, "noise_additions": [], "order": order, **details},
        warnings=(*warnings, *notes, *doubts),
    )


def _about(reference: FloatArray) -> tuple[FloatArray, Candidate]:
    """A reference of uncertain size, and white sources at the input that it may lack."""
    parts = np.array([reference, 0 * reference, 0 * reference])
    parts[1, :, 0], parts[2, :, 1] = reference[:, :2].min(0)
    return parts, Candidate("model-free", np.arange(3), np.eye(3)[0], np.array([0.2, 0.1, 1.0]))


def _white_sources(sparams: SParams, rows: Observations) -> tuple[FloatArray, Candidate]:
    """Chain terms (4, frequency, 4) of an input voltage, an output current, an input current
    and the first two's correlation, each sized by a rough fit to the readings."""
    from scipy.optimize import nnls

    a = forms.s_to_a(sparams.matrix)
    one = np.ones(len(sparams.freq_hz))
    pair = Mat2(one, -a.m12, 0 * one, -a.m22)
    voltage, output, cross, _ = as_terms(pair.carry(as_matrix(np.eye(4)[:, None, :])))
    shapes = np.array([voltage, output, one[:, None] * [0.0, 1.0, 0.0, 0.0]])
    design, residual = Space(sparams.freq_hz, shapes, IDENTITY, 0 * voltage).equations(rows)
    typical = np.median(residual[:, None] / design, axis=0)  # each alone explaining the readings
    if not (typical > 0).all():
        raise too_quiet("a noiseless device would")
    weight = np.ones(len(residual))
    for _ in range(4):
        share = nnls(design * typical * weight[:, None], residual * weight)[0]
        left = abs(residual - design @ (share * typical))
        weight = 1 / np.hypot(left, 3 * np.median(left) + 1e-6)
    sizes = typical * np.maximum(share, [0.1, 0.1, 0.005])
    parts = np.array([*(shapes * sizes[:, None, None]), cross * np.sqrt(sizes[0] * sizes[1])])
    mean, sd = np.array([1.0, 1, 1, 0]), np.array([0.5, 0.5, 1, 0.2])
    return parts, Candidate("model-free", np.arange(4), mean, sd)


def _space(
    freq_hz: FloatArray,
    band_hz: tuple[float, float],
    parts: FloatArray,
    expected: FloatArray,
    order: int,
) -> Space:
    """Coordinates in which the expected matrix is the identity, so variations are relative."""
    root = square_root(expected)
    # Noise changes faster at the low end of a wide band.
    position = np.interp(np.sqrt(freq_hz), np.sqrt(band_hz), (-1, 1))
    polynomials = legvander(position, order).T[:, None, :, None] * np.eye(4)[:, None, :]
    sources = as_terms(root.inv().carry(as_matrix(parts)))
    basis = np.concatenate([sources, polynomials.reshape(-1, len(freq_hz), 4)])
    return Space(freq_hz, basis, root, np.zeros_like(expected))
