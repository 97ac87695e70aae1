"""The noisy equivalent circuit, fitted to S-parameters and noise readings together.

The S-parameters enter through the circuit fit's estimate and covariance, which is all that
they say about the elements to first order. The noise fit then moves the elements and the noise
sources at once.
"""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from labnoise.bench_errors import VNA
from labnoise.devices.fet.circuit import Circuit
from labnoise.extract.circuit.fit import CircuitFit
from labnoise.extract.noise import terms
from labnoise.extract.noise.fit import Problem, Space, rough_fit
from labnoise.extract.noise.misfit import circuit_misfit
from labnoise.extract.noise.readings import measured_band, merged, result_grid, thinned
from labnoise.extract.noise.solver import combine
from labnoise.extract.readings.observations import Observations
from labnoise.extract.readings.observe import observe
from labnoise.extract.setup import Setup
from labnoise.extract.uncertainty.propagation import independent_errors
from labnoise.extract.uncertainty.reading_errors import ReadingErrors
from labnoise.extract.uncertainty.shapes import shapes
from labnoise.extract.uncertainty.vna import effect_of, vna_changes
from labnoise.measurement import BiasPoint
from labnoise.twoport import BOLTZMANN, CHARGE, T0, ComplexArray, FloatArray, Mat2, SParams
from labnoise.twoport.chain_terms import as_matrix, as_terms
from labnoise.twoport.sparams import require_band, within

_QUIETEST = 0.4  # least drain noise factor P on which to base the priors, at T0
_STEP = 1e-5


class CircuitNoise:
    """One bias point's readings, linearised about its circuit fit."""

    def __init__(
        self,
        point: BiasPoint,
        setup: Setup,
        fit: CircuitFit,
        order: int,
        states: Collection[str] | None = None,
    ) -> None:
        self.setup, self.fit, self.order = setup, fit, order
        self.temperature_k = setup.device_temperature_at(point)
        self.root = independent_errors(fit.covariance).T
        point, self.warnings = thinned(point, states)
        measured_hz = result_grid(point)
        self.freq_hz = merged(measured_hz, np.array(setup.options.extrapolate_ghz) * 1e9)
        circuit = Circuit(fit.elements, self.freq_hz)
        # A circuit that fits is a better account of the gain than a noisy trace; otherwise not.
        self.misfit = circuit_misfit(fit, setup.errors)
        sparams = fit.measured if self.misfit else SParams(self.freq_hz, circuit.s.array())
        rows = observe(point, setup, sparams, states)
        self.band_hz = measured_band(rows)
        has_s = within(self.freq_hz, fit.measured.freq_hz)
        self.extrapolated = ~(has_s & within(self.freq_hz, rows.freq_hz))
        if not (covered := has_s[self.places(rows)]).any():
            require_band(fit.measured.name, fit.measured.freq_hz, rows.freq_hz)
        if not covered.all():
            self.warnings.append(
                "Some noise readings lie outside the band of the S-parameters. The circuit is "
                "extrapolated there, and the results are marked so."
            )

        # First scale the sources by gm, then by how many times noisier the readings are.
        self.scale_s = fit.elements["gm"]
        space = self.space_of(circuit)
        design, residual = replace(space, basis=space.basis[terms.HYBRID]).equations(rows)
        self.noisiness = float(np.median(residual / (design @ terms.TYPICAL_SOURCES)))
        times = max(self.noisiness, _QUIETEST * self.temperature_k / T0)
        self.scale_s *= times
        self.space = replace(space, transfer=space.transfer * np.sqrt(times))
        rough = terms.constant("hybrid", terms.HYBRID, terms.WIDE)
        self.near = rough_fit(design * times, residual, rough, terms.TYPICAL_SOURCES)
        self.rough_chain = self.space.chain(self.near)
        self.rows = rows.expecting(self.rough_chain[self.places(rows)])

    def places(self, rows: Observations) -> NDArray[np.intp]:
        return np.searchsorted(self.freq_hz, rows.freq_hz)

    def rows_through(self, circuit: Circuit) -> Observations:
        if self.misfit:
            return self.rows
        return self.rows.with_device(Mat2.of(circuit.s.array()[self.places(self.rows)]))

    def space_of(self, circuit: Circuit) -> Space:
        basis = terms.source_basis(circuit, self.band_hz, self.order)
        return terms.circuit_space(circuit, self.temperature_k, self.scale_s, basis)

    def ambient_gate(self, fit: CircuitFit) -> float:
        """The gate term of Ri at the device's temperature."""
        e = fit.elements
        return float(self.temperature_k / T0 * e["Ri"] * e["gm"] ** 2 / self.scale_s)

    def shot_noise(self, gate_current_a: float) -> float:
        """The coefficient of the shot term for 2qI."""
        per_hz = 2 * np.pi * self.fit.elements["Cgs"] / self.fit.elements["gm"]
        unit_s = self.scale_s * self.band_hz[0] * self.band_hz[1] * per_hz**2
        return float(abs(gate_current_a) * CHARGE / (2 * BOLTZMANN * T0) / unit_s)

    def problem(self, rows: Observations | None = None) -> Problem:
        """The linear problem of the readings, or of other rows on the same grid."""
        rows = rows or self.rows
        at, fit, setup = self.places(rows), self.fit, self.setup
        errors = ReadingErrors.of(rows, self.rough_chain[at], self.band_hz, bool(self.misfit))
        d_chain, d_s = self._element_slopes()
        d_rows = np.einsum("pnk,nk->pn", d_chain[:, at], rows.per_term)
        if errors.to_s is not None and not self.misfit:
            d_rows += effect_of(errors.to_s, d_s[:, at])

        # The VNA's errors move the elements, and with them both the readings and the answer.
        curves = shapes("ripple", fit.measured.freq_hz, self.band_hz)
        moved = fit.response(vna_changes(fit.measured, setup), curves)
        errors.shared[VNA] = -(moved @ d_rows + errors.shared.get(VNA, 0.0))
        return Problem(
            rows,
            self.space,
            errors,
            self.near,
            circuit_rows=self.root.T @ d_rows,
            circuit_chain=combine(self.root.T, d_chain),
            bias={VNA: combine(moved, d_chain)},
        )

    def _element_slopes(self) -> tuple[FloatArray, ComplexArray]:
        """Derivatives of the chain terms and of S by each free element, from one batch."""
        fit, sources = self.fit, self.space.sources(self.near)
        values = np.array([fit.elements[name] for name in fit.free])
        step = _STEP * (abs(values) + fit.sigma)
        batch = values[:, None] + np.eye(len(values), len(values) + 1) * step[:, None]
        elements = {**fit.elements, **dict(zip(fit.free, batch[..., None], strict=True))}
        circuit = Circuit(elements, self.freq_hz)
        space = terms.circuit_space(circuit, self.temperature_k, self.scale_s, sources)
        chain = space.fixed + as_terms(space.transfer.carry(as_matrix(sources)))
        chain = chain.reshape(len(values) + 1, -1, 4)
        s = circuit.s.array().reshape(len(values) + 1, -1, 2, 2)
        per_step = 1 / step[:, None, None]
        return (chain[:-1] - chain[-1]) * per_step, (s[:-1] - s[-1]) * per_step[..., None]
