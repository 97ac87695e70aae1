"""The noisy equivalent circuit, as terms of a noise basis.

    C_A = Ce + P C P^H + sum_i (dC_A / d element_i) δ_i

Ce is the thermal noise of the circuit's losses, and C the correlation matrix of the transistor's
two intrinsic sources, which P refers to the input. The device's family lists the terms of C.

The circuit is fitted to S-parameters and noise together. To first order, all that the S-parameters
say about the elements is the circuit fit's estimate and covariance. So the elements' deviations δ
are further unknowns of the noise fit, with that covariance as their prior.
"""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from labnoise.bench_errors import CIRCUIT, MISFIT, PER_DB, PRIOR, VNA
from labnoise.devices.circuit import TransistorCircuit
from labnoise.devices.noise_sources import CONSTANT, NoiseModel, NoiseSources
from labnoise.extract.circuit import CircuitFit
from labnoise.extract.noise.basis import (
    Candidate,
    NoiseBasis,
    Positive,
    about_zero,
    combine,
    nearest_positive_definite,
    on_each_term,
    polynomials,
    transformed,
)
from labnoise.extract.noise.fit import NoiseFit
from labnoise.extract.noise.misfit import circuit_misfit
from labnoise.extract.noise.readings import NoiseReadings, result_grid
from labnoise.extract.setup import Setup
from labnoise.extract.uncertainty.propagation import independent_errors
from labnoise.extract.uncertainty.reading_errors import ReadingErrors
from labnoise.extract.uncertainty.shapes import shapes
from labnoise.extract.uncertainty.vna import effect_of, vna_changes
from labnoise.measurement import BiasPoint
from labnoise.numerics.bayes import robust_mean
from labnoise.twoport import ComplexArray, FloatArray, Mat2, SParams
from labnoise.twoport.chain_terms import as_matrix, as_terms
from labnoise.twoport.sparams import require_band, within

ROUGH_SCATTER = 0.05 * PER_DB  # the least scatter that a rough fit assumes: a noise figure meter's
ROUGH_MARGIN = 0.1  # least eigenvalue of the rough sources, over the typical transistor's
LEAST_VARYING = 0.4  # a source may vary as if it were at least this share of the typical one
KNOWN_SD = 1e-9  # of the coefficient of Ce, which is 1
RELATIVE_STEP = 1e-5  # of finite differences
CLOSE_CORRELATION_U = 0.05  # for a correlation that is given without its uncertainty


class CircuitNoise:
    """One bias's readings, and the terms that its circuit adds to a new `basis`.

    The columns are the family's terms of C; polynomials of up to `order` on each term of C; Ce;
    and the elements' deviations. `states` keeps only the powers read with those source states.
    """

    def __init__(
        self,
        point: BiasPoint,
        setup: Setup,
        fit: CircuitFit,
        order: int,
        states: Collection[str] | None = None,
    ) -> None:
        self.setup = setup
        self.fit = fit
        self.misfit = circuit_misfit(fit, setup.errors)
        self.temperature_k = setup.device_temperature_at(point)
        self.circuit = fit.circuit(result_grid(point, setup))

        # A circuit that fits is a better account of the gain than a noisy trace; otherwise not.
        modelled = SParams(self.circuit.freq_hz, self.circuit.s.array())
        readings = NoiseReadings.of(point, setup, fit.measured if self.misfit else modelled, states)
        if not within(readings.rows.freq_hz, fit.measured.freq_hz).any():
            require_band(fit.measured.name, fit.measured.freq_hz, readings.rows.freq_hz)

        self._rough_fit(
            readings,
            fit.family.noise_sources(
                self.circuit, readings.band_hz, self.temperature_k, point.bias
            ),
        )
        self.readings = readings.expecting(self.rough_chain)

        self._curves = polynomials(readings.freq_hz, np.array(readings.band_hz), order)[1:]
        self.source_terms = self._source_terms(self.sources)
        self._d_chain, self._d_s = self._element_slopes()
        self.element_errors = independent_errors(fit.covariance)  # (k, free element)
        # The VNA's errors move the elements too, without spoiling their fit to the measured S.
        curves = shapes("ripple", fit.measured.freq_hz, readings.band_hz)
        moved = fit.response(vna_changes(fit.measured, setup), curves)
        self._deviations = np.vstack([self.element_errors, independent_errors(moved.T @ moved)])

        chain = self.chain_terms(self.sources)
        family_count = len(self.sources.basis)
        self.basis = NoiseBasis(readings.freq_hz)
        self.basis.add(chain[:family_count], PRIOR)
        self.polynomial_columns = self.basis.add(chain[family_count:-1], MISFIT)
        self.thermal_column = self.basis.add(chain[-1:], CIRCUIT)
        self._extra_thermal_column = self.basis.add(chain[-1:], MISFIT)
        of_scatter, of_vna = np.split(combine(self._deviations, self._d_chain), 2)
        self.element_columns = self.basis.add(of_scatter, CIRCUIT)
        self.vna_columns = self.basis.add(of_vna, VNA)
        self._gain_columns = self.basis.add(0 * of_vna, VNA)
        self.thermal = NoiseModel("", self.thermal_column, np.ones(1), np.full(1, KNOWN_SD))
        self.elements = about_zero(self.element_columns, 1.0)
        self.vna = about_zero(self.vna_columns, 1.0)
        # For a model that takes no more from the circuit than its S-parameters.
        self.gain_errors = () if self.misfit else (about_zero(self._gain_columns, 1.0),)
        self.intrinsic = Positive(self.source_terms)

    def _rough_fit(self, readings: NoiseReadings, sources: NoiseSources) -> None:
        """Scale the sources to the readings, and find an answer to linearise about."""
        transfer, thermal = self.transfer(sources, self.circuit)
        model = sources.models(one_source=False)[-1]
        design = readings.design(transformed(transfer, sources.basis))
        excess = readings.excess - readings.design(thermal[None])[:, 0]
        self.noisiness = float(np.median(excess / (design[:, CONSTANT] @ sources.typical)))
        self.sources = sources.scaled(self.noisiness)

        scale = self.sources.scale_s / sources.scale_s
        model = self.sources.models(one_source=False)[-1]
        prior = Candidate((model,)).prior(sources.typical)
        x = robust_mean(design * scale, excess, prior, ROUGH_SCATTER)
        self.linearisation_point = x[:3]
        margin = ROUGH_MARGIN * sources.typical[:2].min()
        rough = combine(x, self.sources.basis[model.columns])
        self.rough_sources = nearest_positive_definite(rough, margin)
        self.rough_chain = thermal + scale * transformed(transfer, self.rough_sources[None])[0]

    def transfer(
        self, sources: NoiseSources, circuit: TransistorCircuit
    ) -> tuple[Mat2, FloatArray]:
        """P for the normalised sources, and the terms of Ce."""
        transfer, thermal = circuit.source_transfer(self.temperature_k)
        return transfer @ sources.units(circuit), as_terms(thermal)

    def _source_terms(self, sources: NoiseSources) -> FloatArray:
        return np.concatenate([sources.basis, on_each_term(self._curves)])

    def chain_terms(self, sources: NoiseSources) -> FloatArray:
        """The columns up to Ce, for the circuit of `sources`."""
        transfer, thermal = self.transfer(sources, sources.circuit)
        return np.concatenate([transformed(transfer, self._source_terms(sources)), thermal[None]])

    def _element_slopes(self) -> tuple[FloatArray, ComplexArray]:
        """Derivatives of the chain terms and of S by each free element, from one batch."""
        fit = self.fit
        values = np.array([fit.elements[name] for name in fit.free])
        step = RELATIVE_STEP * (abs(values) + fit.sigma)
        batch = values[:, None] + np.eye(len(values), len(values) + 1) * step[:, None]
        elements = {**fit.elements, **dict(zip(fit.free, batch[..., None], strict=True))}
        circuits = fit.family.circuit(elements, self.circuit.freq_hz)
        transfer, thermal = self.transfer(self.sources, circuits)
        chain = thermal + as_terms(transfer.congruence(as_matrix(self.rough_sources)))
        chain = chain.reshape(len(values) + 1, -1, 4)
        s = circuits.s.array().reshape(len(values) + 1, -1, 2, 2)
        per_step = 1 / step[:, None, None]
        return (chain[:-1] - chain[-1]) * per_step, (s[:-1] - s[-1]) * per_step[..., None]

    def candidate(self, model: NoiseModel, *positive: Positive) -> Candidate:
        """The circuit with one of its family's models, and any correlation that the user knows."""
        options = self.setup.options
        prior = model.sources
        if options.correlation is not None or options.correlation_u is not None:
            self.fit.family.require_fet("A known correlation")
        if prior is not None and prior.correlation_u:
            if options.correlation is not None:
                prior = replace(
                    prior, correlation=options.correlation, correlation_u=CLOSE_CORRELATION_U
                )
            if options.correlation_u is not None:
                prior = replace(prior, correlation_u=options.correlation_u)
        parts = (replace(model, sources=prior), self.thermal, self.elements, self.vna)
        return Candidate(parts, (self.intrinsic, *positive))

    def variation(
        self, size: float, order: int, terms: int = 4, name: str = "", log_odds: float = 0.0
    ) -> NoiseModel:
        """Polynomials that let the first `terms` terms of C vary by about the fraction `size`."""
        powers = np.maximum(
            np.median(self.rough_sources[:, :2], axis=0), LEAST_VARYING * self.sources.typical[:2]
        )
        cross = np.sqrt(powers.prod())
        sd = size * np.array([*powers, cross, cross])[:terms] / np.arange(1, order + 1)[:, None]
        columns = self.polynomial_columns.reshape(-1, 4)[:order, :terms]
        return about_zero(columns.ravel(), sd.ravel(), name, log_odds)

    def resistor_noise(self, sd: float, name: str, log_odds: float) -> NoiseModel:
        """Lets Ce be wrong by about the fraction `sd`."""
        return about_zero(self._extra_thermal_column, sd, name, log_odds)

    def equations(self, readings: NoiseReadings) -> tuple[FloatArray, ReadingErrors]:
        """The design and the errors of a `NoiseFit`, for readings on the same grid."""
        at = readings.places
        errors = ReadingErrors.of(
            readings.rows, self.rough_chain[at], self.readings.band_hz, bool(self.misfit)
        )
        design = readings.design(self.basis.chain)
        if errors.to_s is not None and not self.misfit:  # the elements set the gain too
            on_gain = self._deviations @ effect_of(errors.to_s, self._d_s[:, at])
            of_scatter, of_vna = np.split(on_gain.T, 2, axis=1)
            design[:, self.element_columns] += of_scatter
            design[:, self.vna_columns] += of_vna
            design[:, self._gain_columns] = of_vna
        return design, errors

    def fit_readings(self, loosest: Candidate) -> NoiseFit:
        """Call this once the basis has all its terms."""
        design, errors = self.equations(self.readings)
        return NoiseFit(
            self.readings, self.basis, design, errors, loosest, self.linearisation_point
        )
