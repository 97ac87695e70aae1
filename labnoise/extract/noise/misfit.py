"""How far a fitted circuit can be trusted with the noise."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from labnoise.bench_errors import MISFIT
from labnoise.extract.circuit.fit import CircuitFit
from labnoise.extract.uncertainty.propagation import budget_of, combined, relative_covariance
from labnoise.measurement import ErrorSizes
from labnoise.results import PointResult
from labnoise.twoport.chain_terms import as_terms

# A circuit that misses the S-parameters by some fraction is taken to miss the correlation
# matrix by this many times as much.
MISFIT_TO_NOISE = 4.0


def circuit_misfit(fit: CircuitFit, sizes: ErrorSizes) -> float:
    """The rms error of the modelled S-parameters, or 0 if the VNA's errors could explain it."""
    if fit.details["misfit_over_vna_error"] < 2:
        return 0.0
    left = abs(fit.model.s - fit.measured.s) / np.maximum(1, abs(fit.measured.s))
    explained = 2 * (sizes.vna_trace**2 + sizes.vna_reflection**2)
    return float(np.sqrt(max(np.mean(left**2) - explained, 0)))


def input_conduction(fit: CircuitFit, freq_hz: float) -> float:
    """The share of the input's admittance that is leakage: near 0 for any sound FET."""
    leak_s = fit.elements.get("Ggs", 0.0)
    return float(leak_s / np.hypot(leak_s, 2 * np.pi * freq_hz * fit.elements["Cgs"]))


def widened(result: PointResult, fraction: float, warning: str | None = None) -> PointResult:
    """The result, allowing for a correlation matrix that is wrong by a fraction of itself."""
    if not fraction or result.noise is None:
        return result
    chain = as_terms(result.noise.chain())
    extra = budget_of(result.noise.freq_hz, chain, {MISFIT: relative_covariance(chain, fraction)})
    budget = {**result.budget, MISFIT: combined([result.budget[MISFIT], extra[MISFIT]])}
    warnings = result.warnings if warning is None else (*result.warnings, warning)
    return replace(result, budget=budget, uncertainty=combined(budget.values()), warnings=warnings)


def widened_for_misfit(result: PointResult, fit: CircuitFit, sizes: ErrorSizes) -> PointResult:
    misfit = circuit_misfit(fit, sizes)
    warning = (
        f"The circuit misses the S-parameters by {fit.s_error_pct:.1f} %, so its noise model is "
        "in doubt too. The uncertainty includes an allowance for that."
    )
    return widened(result, MISFIT_TO_NOISE * misfit, warning if misfit > 0.01 else None)
