"""From a chosen noise model to the result: move the elements, then read off the noise."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from labnoise.bench_errors import MISFIT
from labnoise.devices.fet.circuit import Circuit
from labnoise.extract.circuit import s_error_pct
from labnoise.extract.circuit.fit import CircuitFit
from labnoise.extract.noise import terms
from labnoise.extract.noise.circuit import CircuitNoise
from labnoise.extract.noise.fit import Fit
from labnoise.extract.noise.readings import fit_report, too_quiet
from labnoise.extract.noise.solver import Candidate, Estimate, keep_physical
from labnoise.extract.uncertainty.propagation import combined
from labnoise.results import PointResult
from labnoise.twoport import FloatArray, NoiseParams
from labnoise.twoport.chain_terms import as_matrix


@dataclass(frozen=True, eq=False)
class NoisyCircuit:
    """A result's noise part, and the circuit fit as the noise readings left it."""

    result: PointResult
    fit: CircuitFit
    doubtful: bool  # the circuit misses the S-parameters, or its noise model the readings


def conclude(
    noise: CircuitNoise,
    noise_fit: Fit,
    chosen: Callable[[CircuitFit], Candidate],
    rivals: Sequence[Estimate],
    rivals_are: str = MISFIT,
) -> NoisyCircuit:
    """`chosen` gives the model for a circuit, as a model may depend on the elements."""
    joint = noise_fit.settle(chosen(noise.fit))
    still = np.zeros((len(noise.root), *noise.space.basis.shape[1:]))
    bounded, cost = keep_physical(joint, np.concatenate([noise.space.basis, still]))
    if cost > 100 and not noise.noisiness > 0:
        raise too_quiet("the circuit's own resistors make")
    fit = _moved(noise.fit, noise.root, bounded.x[len(bounded.x) - len(noise.root) :])

    circuit = Circuit(fit.elements, noise.freq_hz)
    space, rows = noise.space_of(circuit), noise.rows_through(circuit)
    final = noise_fit.solver_for(*space.equations(rows)).settle(chosen(fit), bounded.x)
    physical, cost = keep_physical(final, space.basis)
    # The elements may not have been able to move as far as the readings asked.
    cost += float(final.left @ final.left - joint.left @ joint.left)
    x, strain = physical.padded(len(space.basis)), noise_fit.strain(final)
    chain = space.chain(x)
    budget = noise_fit.budget(joint, rivals, chain, terms.is_polynomial, strain[0], rivals_are)
    modelled_k = rows.modelled_k(chain[noise.places(rows)])
    details, notes, doubts = fit_report(noise_fit, modelled_k, strain, cost)
    hybrid = terms.source_units(circuit, noise.scale_s).carry(as_matrix(space.sources(x)))
    result = PointResult(
        noise=NoiseParams.from_chain(noise.freq_hz, as_matrix(chain)),
        uncertainty=combined(budget.values()),
        budget=budget,
        extrapolated=noise.extrapolated,
        intrinsic_noise=hybrid.array(),
        temperature_k=noise.temperature_k,
        residuals=rows.residuals(modelled_k, noise_fit.rejected),
        details={
            "noise_model": final.candidate.name,
            "noise_additions": list(final.candidate.additions),
            **_correlation(final.x, joint.covariance),
            **details,
        },
        warnings=(*noise.warnings, *notes, *doubts),
    )
    rough = noise_fit.extra_variance > 2 * np.mean(rows.scatter**2)
    return NoisyCircuit(result, fit, doubtful=bool(doubts or rough or noise.misfit))


def _moved(fit: CircuitFit, root: FloatArray, deviates: FloatArray) -> CircuitFit:
    """The circuit fit moved by so many of its standard deviations, or as far that way as
    the S-parameters allow: a poorly known element can move beyond the linear range."""
    start = np.array([fit.elements[name] for name in fit.free])
    allowed = fit.s_error_pct * (1 + (deviates @ deviates + 4) / (8 * len(fit.measured.s)))
    for fraction in (1.0, 0.4):
        values = np.clip(start + fraction * root @ deviates, fit.lower, fit.upper)
        elements = {**fit.elements, **dict(zip(fit.free, values.tolist(), strict=True))}
        model = replace(fit.model, s=Circuit(elements, fit.measured.freq_hz).s.array())
        if (error_pct := s_error_pct(model, fit.measured)) <= allowed:
            return replace(fit, elements=elements, model=model, s_error_pct=error_pct)
    return fit


def _correlation(x: FloatArray, covariance: FloatArray) -> dict[str, float]:
    """The real correlation of the hybrid sources, which f50 can be given for this device."""
    if min(x[:2]) <= 0:
        return {}
    root = np.sqrt(x[0] * x[1])
    rho = x[2] / root
    slope = np.array([-rho / (2 * x[0]), -rho / (2 * x[1]), 1 / root])
    spread = np.sqrt(slope @ covariance[:3, :3] @ slope)
    return {"correlation": float(np.clip(rho, -1, 1)), "correlation_u": float(spread)}
