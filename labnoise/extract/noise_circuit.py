"""The noisy equivalent circuit, fitted to S-parameters and noise readings together.

The S-parameters enter through the circuit fit's estimate and covariance, which is all that
they say about the elements to first order. The noise fit then moves the elements and the noise
sources at once.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from labnoise.extract import noise_terms as terms
from labnoise.extract.circuit_fit import CircuitFit
from labnoise.extract.error_terms import MISFIT, VNA
from labnoise.extract.noise_errors import ReadingErrors
from labnoise.extract.noise_fit import Fit, Problem, Space, rough_fit
from labnoise.extract.noise_misfit import circuit_misfit
from labnoise.extract.noise_readings import (
    fit_report,
    measured_band,
    merged,
    result_grid,
    thinned,
    too_quiet,
)
from labnoise.extract.noise_solver import Candidate, Estimate, SourcePrior, keep_physical
from labnoise.extract.noise_vna import effect_of, trace_noise, vna_changes
from labnoise.extract.observations import Observations, as_matrix, as_terms, observe
from labnoise.extract.setup import Setup
from labnoise.extract.uncertainty import combined
from labnoise.fet.circuit import Circuit
from labnoise.measurement import BiasPoint
from labnoise.results import PointResult
from labnoise.twoport import BOLTZMANN, T0, ComplexArray, FloatArray, Mat2, NoiseParams

_QUIETEST = 0.4  # least drain noise factor P on which to base the priors, at T0
_CHARGE = 1.602176634e-19
_STEP = 1e-5


@dataclass(frozen=True, eq=False)
class NoisyCircuit:
    """A result's noise part, and the circuit fit as the noise readings left it."""

    result: PointResult
    fit: CircuitFit
    doubtful: bool  # the circuit misses the S-parameters, or its noise model the readings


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
        self.point, self.warnings = thinned(point, states)
        rows = observe(self.point, setup, fit.measured, states)
        self.band_hz = measured_band(rows)
        beyond_hz = np.array(setup.options.extrapolate_ghz) * 1e9
        self.freq_hz = merged(result_grid(self.point, rows.freq_hz), beyond_hz)
        self.circuit = Circuit(fit.elements, self.freq_hz)
        # A circuit that fits is a better account of the gain than a noisy trace; otherwise not.
        self.misfit = circuit_misfit(fit, setup.errors)
        self.rows = self._seen_through(rows, self.circuit)
        self.scale_s = fit.elements["gm"]
        self._noisiness = self._output_noise()
        self.scale_s *= max(self._noisiness, _QUIETEST * self.temperature_k / T0)
        self.space = self._space(self.circuit)
        design, residual = self.space.equations(self.rows)
        wide = terms.constant("hybrid", terms.HYBRID, SourcePrior(0.25, 0.3, 0.2, 0.4))
        self.near = rough_fit(design, residual, wide, terms.TYPICAL_SOURCES)
        self._sources = self.space.sources(self.near)
        self.rough_chain = self.space.chain(self.near)
        self.rows = self.rows.expecting(self.rough_chain[self._at(rows)])
        self._root = _square_root(fit.covariance)

    def _at(self, rows: Observations) -> Any:
        return np.searchsorted(self.freq_hz, rows.freq_hz)

    def _seen_through(self, rows: Observations, circuit: Circuit) -> Observations:
        return rows if self.misfit else rows.with_device(Mat2.of(circuit.s.array()[self._at(rows)]))

    def _space(self, circuit: Circuit) -> Space:
        basis = terms.source_basis(circuit, self.band_hz, self.order)
        return terms.circuit_space(circuit, self.temperature_k, self.scale_s, basis)

    def _output_noise(self) -> float:
        """How many times a typical transistor's noise the readings show."""
        typical = np.tile(np.append(terms.TYPICAL_SOURCES, 0), (1, len(self.freq_hz), 1))
        space = terms.circuit_space(self.circuit, self.temperature_k, self.scale_s, typical)
        design, residual = space.equations(self.rows)
        return float(np.median(residual / design[:, 0]))

    def ambient_gate(self) -> float:
        """The gate term of Ri at the device's temperature."""
        e = self.fit.elements
        return float(self.temperature_k / T0 * e["Ri"] * e["gm"] ** 2 / self.scale_s)

    def shot_noise(self, gate_current_a: float) -> float:
        """The coefficient of the shot term for 2qI."""
        per_hz = 2 * np.pi * self.fit.elements["Cgs"] / self.fit.elements["gm"]
        unit_s = self.scale_s * self.band_hz[0] * self.band_hz[1] * per_hz**2
        return float(abs(gate_current_a) * _CHARGE / (2 * BOLTZMANN * T0) / unit_s)

    def problem(self, rows: Observations | None = None) -> Problem:
        """The linear problem of the readings, or of other rows on the same grid."""
        rows = rows or self.rows
        at, fit = self._at(rows), self.fit
        sensitivity = rows.sensitivity(self.rough_chain[at])
        errors, to_s = sensitivity.errors, sensitivity.to_s
        d_chain, d_s = self._element_slopes(self._sources)
        d_rows = np.einsum("pnk,nk->pn", d_chain[:, at], rows.per_term)
        if to_s is not None and self.misfit:
            errors.append(trace_noise(to_s, fit.measured.at(rows.freq_hz).s, self.setup))
        elif to_s is not None:
            d_rows += effect_of(to_s, d_s[:, at])
        reading_errors = ReadingErrors(rows, errors, self.band_hz)

        # The VNA's errors move the elements, and with them both the readings and the answer.
        moved = fit.response(vna_changes(fit.measured, self.setup, self.band_hz))
        on_rows = moved @ d_rows
        if to_s is not None and self.misfit:
            changes = vna_changes(fit.measured.at(rows.freq_hz), self.setup, self.band_hz)
            on_rows += effect_of(to_s, changes)
        reading_errors.shared[VNA] = -on_rows
        return Problem(
            rows,
            self.space,
            reading_errors,
            self.near,
            circuit_rows=self._root.T @ d_rows,
            circuit_chain=np.tensordot(self._root.T, d_chain, 1),
            bias={VNA: np.tensordot(moved, d_chain, 1)},
        )

    def _element_slopes(self, sources: FloatArray) -> tuple[FloatArray, ComplexArray]:
        """Derivatives of the chain terms and of S by each free element, from one batch."""
        fit = self.fit
        values = np.array([fit.elements[name] for name in fit.free])
        step = _STEP * (abs(values) + np.sqrt(fit.covariance.diagonal()))
        batch = values[:, None] + np.eye(len(values), len(values) + 1) * step[:, None]
        elements = {**fit.elements, **dict(zip(fit.free, batch[..., None], strict=True))}
        circuit = Circuit(elements, self.freq_hz)
        space = terms.circuit_space(circuit, self.temperature_k, self.scale_s, sources)
        chain = space.fixed + as_terms(space.transfer.carry(as_matrix(sources)))
        s = circuit.s.array()
        chain, s = (
            np.broadcast_to(chain, (len(values) + 1, *sources.shape)),
            s.reshape(-1, *s.shape[-3:]),
        )
        return (chain[:-1] - chain[-1]) / step[:, None, None], (s[:-1] - s[-1]) / step[
            :, None, None, None
        ]

    def conclude(
        self,
        noise_fit: Fit,
        chosen: Callable[[], Candidate],
        rivals: Sequence[Estimate],
        rivals_are: str = MISFIT,
    ) -> NoisyCircuit:
        """Settle on a model, move the elements, and give the noise parameters of that circuit.

        `chosen` is asked again after the move, as a model may depend on the elements.
        """
        joint = noise_fit.settle(chosen())
        still = np.zeros((len(self._root), *self.space.basis.shape[1:]))
        bounded, cost = keep_physical(joint, np.concatenate([self.space.basis, still]))
        if cost > 100 and not self._noisiness > 0:
            raise too_quiet("the circuit's own resistors make")
        self.fit = self._moved(bounded.x[len(bounded.x) - len(self._root) :])

        circuit = Circuit(self.fit.elements, self.freq_hz)
        space, rows = self._space(circuit), self._seen_through(self.rows, circuit)
        final = noise_fit.solver_for(*space.equations(rows)).settle(chosen(), bounded.x)
        physical, final_cost = keep_physical(final, space.basis)
        # The elements may not have been able to move as far as the readings asked.
        cost = final.left @ final.left + final_cost - joint.left @ joint.left
        x, strain = physical.padded(len(space.basis)), noise_fit.strain(final)
        chain = space.chain(x)
        budget = noise_fit.budget(joint, rivals, chain, terms.is_polynomial, strain[0], rivals_are)
        modelled_k = rows.modelled_k(chain[self._at(rows)])
        details, notes, doubts = fit_report(noise_fit, modelled_k, strain, cost)
        low, high = self.band_hz
        hybrid = terms.source_units(circuit, self.scale_s).carry(as_matrix(space.sources(x)))
        result = PointResult(
            noise=NoiseParams.from_chain(self.freq_hz, as_matrix(chain)),
            uncertainty=combined(budget.values()),
            budget=budget,
            extrapolated=(self.freq_hz < low * (1 - 1e-7)) | (self.freq_hz > high * (1 + 1e-7)),
            intrinsic_noise=hybrid.array(),
            temperature_k=self.temperature_k,
            residuals=rows.residuals(modelled_k, noise_fit.rejected),
            details={
                "noise_model": final.candidate.name,
                "noise_additions": list(final.candidate.additions),
                **_correlation(final.x, joint.covariance),
                **details,
            },
            warnings=(*self.warnings, *notes, *doubts),
        )
        rough = noise_fit.extra_variance > 2 * np.median(rows.scatter) ** 2
        return NoisyCircuit(result, self.fit, doubtful=bool(doubts or rough or self.misfit))

    def _moved(self, deviates: FloatArray) -> CircuitFit:
        """The circuit fit moved by so many of its standard deviations, or as far that way as
        the S-parameters allow: a poorly known element can move beyond the linear range."""
        fit = self.fit
        start = np.array([fit.elements[name] for name in fit.free])
        allowed = fit.s_error_pct * (1 + (deviates @ deviates + 4) / (8 * len(fit.measured.s)))
        for fraction in (1.0, 0.4):
            values = np.clip(start + fraction * self._root @ deviates, fit.lower, fit.upper)
            elements = {**fit.elements, **dict(zip(fit.free, values.tolist(), strict=True))}
            s = Circuit(elements, fit.measured.freq_hz).s.array()
            power = (abs(s - fit.measured.s) ** 2).mean(0) / (abs(fit.measured.s) ** 2).mean(0)
            if (error_pct := 100 * float(np.sqrt(power.mean()))) <= allowed:
                model = replace(fit.model, s=s)
                return replace(fit, elements=elements, model=model, s_error_pct=error_pct)
        return fit


def _square_root(covariance: FloatArray) -> FloatArray:
    """R with R R^T = covariance, whatever the units of its entries."""
    sd = np.sqrt(covariance.diagonal())
    values, vectors = np.linalg.eigh(covariance / np.outer(sd, sd))
    return sd[:, None] * vectors * np.sqrt(np.maximum(values, 0))


def _correlation(x: FloatArray, covariance: FloatArray) -> dict[str, float]:
    """The real correlation of the hybrid sources, which f50 can be given for this device."""
    if min(x[:2]) <= 0:
        return {}
    root = np.sqrt(x[0] * x[1])
    rho = x[2] / root
    slope = np.array([-rho / (2 * x[0]), -rho / (2 * x[1]), 1 / root])
    spread = np.sqrt(slope @ covariance[:3, :3] @ slope)
    return {"correlation": float(np.clip(rho, -1, 1)), "correlation_u": float(spread)}
