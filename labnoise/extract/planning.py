"""What further readings would tell about NFmin, for planning bench time."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from labnoise.bench_errors import PER_DB
from labnoise.extract.circuit import CircuitFit
from labnoise.extract.noise.circuit import CircuitNoise
from labnoise.extract.noise.readings import NoiseReadings
from labnoise.extract.readings.observe import observe
from labnoise.extract.setup import Setup
from labnoise.extract.uncertainty.propagation import parameter_slopes
from labnoise.measurement import BiasPoint, Readings
from labnoise.twoport import FloatArray

NEGLIGIBLE_VARIANCE = 1e-9  # of the largest: rounding


@dataclass(frozen=True, eq=False)
class ReadingModel:
    """Readings and NFmin, in dB, as linear functions of unknowns that are all N(0, 1) a priori.

    The unknowns are the noise sources, the circuit and every systematic error. A row read with
    scatter s dB adds outer(design, design) / s^2 to the information.
    """

    freq_hz: FloatArray
    design: FloatArray  # (row, unknown)
    nfmin_db: FloatArray  # (frequency, unknown)


def reading_model(
    point: BiasPoint, setup: Setup, fit: CircuitFit, freq_hz: FloatArray, state: NDArray[np.str_]
) -> ReadingModel:
    """The model of candidate rows (`freq_hz`, `state`), about the pilot readings in `point`."""
    noise = CircuitNoise(replace(point, noise_freq_hz=np.unique(freq_hz)), setup, fit, order=0)
    grid_hz = noise.readings.freq_hz
    nearest = abs(grid_hz[:, None] - freq_hz).argmin(0)
    blank = Readings(grid_hz[nearest], state, np.zeros(len(state)))
    rows = observe(replace(point, readings=blank), setup, fit.model)
    rows = replace(rows, measured_k=rows.modelled_k(noise.rough_chain[nearest]))
    design, errors = noise.equations(NoiseReadings(rows, grid_hz))
    nfmin_slope = parameter_slopes(grid_hz, noise.rough_chain)[:, 0]

    # The noise sources and the circuit's elements.
    model = noise.candidate(noise.sources.models(one_source=False)[-1])
    prior = model.prior(noise.linearisation_point)
    on_nfmin = np.einsum("fk,pfk->fp", nfmin_slope, noise.basis.chain[prior.columns]) @ prior.root

    # The bench's errors. Those drawn anew at each frequency get as many unknowns as their rank.
    variances, axes = np.linalg.eigh(errors.local_covariance())
    kept = variances > NEGLIGIBLE_VARIANCE * variances.max()
    of_bench = np.hstack([errors.all_shared().T, axes[:, kept] * np.sqrt(variances[kept])])
    return ReadingModel(
        grid_hz,
        np.hstack([design[:, prior.columns] @ prior.root, of_bench]) / PER_DB,
        np.hstack([on_nfmin, np.zeros((len(grid_hz), of_bench.shape[1]))]),
    )
