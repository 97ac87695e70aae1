"""How far a fitted circuit can be trusted with the noise."""

from __future__ import annotations

import numpy as np

from labnoise.bench_errors import ErrorSizes
from labnoise.extract.circuit import CircuitFit

WITHIN_VNA_ERROR = 2.0  # a misfit of up to this many times the VNA's stated error is no misfit


def circuit_misfit(fit: CircuitFit, sizes: ErrorSizes) -> float:
    """The rms error of the modelled S-parameters, or 0 if the VNA's errors could explain it."""
    if fit.misfit < WITHIN_VNA_ERROR:
        return 0.0
    error = abs(fit.model.s - fit.measured.s) / np.maximum(1, abs(fit.measured.s))
    explained = 2 * (sizes.vna_trace**2 + sizes.vna_reflection**2)
    return float(np.sqrt(max(np.mean(error**2) - explained, 0)))
