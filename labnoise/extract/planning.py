"""What further readings would tell about NFmin, for planning bench time."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from labnoise.bench_errors import PER_DB, VNA
from labnoise.extract.circuit.fit import CircuitFit
from labnoise.extract.methods.output_power import hybrid
from labnoise.extract.noise.circuit import CircuitNoise
from labnoise.extract.noise.terms import WIDE
from labnoise.extract.readings.observe import observe
from labnoise.extract.setup import Setup
from labnoise.extract.uncertainty.propagation import parameter_slopes
from labnoise.measurement import BiasPoint, Readings
from labnoise.twoport import FloatArray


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
    noise = CircuitNoise(replace(point, noise_freq_hz=np.unique(freq_hz)), setup, fit, 0)
    nearest = abs(noise.freq_hz[:, None] - freq_hz).argmin(0)
    chain = noise.rough_chain
    blank = Readings(noise.freq_hz[nearest], state, np.zeros(len(state)))
    rows = observe(replace(point, readings=blank), setup, fit.model)
    problem = noise.problem(replace(rows, measured_k=rows.modelled_k(chain[nearest])))

    model = problem.with_circuit(hybrid(WIDE))
    spread = np.linalg.inv(model.prior(noise.near)[0])
    slope = parameter_slopes(noise.freq_hz, chain)[:, 0]
    design = [problem.equations[0][:, model.columns] @ spread]
    answer = [np.einsum("fk,pfk->fp", slope, problem.outputs[model.columns]) @ spread]
    for source, effect in problem.errors.shared.items():
        design.append(effect.T)
        direct = np.zeros((len(slope), len(effect)))
        answer.append(
            -np.einsum("fk,pfk->fp", slope, problem.bias[VNA]) if source == VNA else direct
        )
    # Errors that are drawn anew at each frequency: as many unknowns as their rank needs.
    values, vectors = np.linalg.eigh(problem.errors.local_covariance())
    kept = values > 1e-9 * max(values.max(), 1e-30)
    design.append(vectors[:, kept] * np.sqrt(values[kept]))
    answer.append(np.zeros((len(slope), kept.sum())))
    return ReadingModel(noise.freq_hz, np.hstack(design) / PER_DB, np.hstack(answer))
