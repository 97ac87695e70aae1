"""Results of known transistors, made without an extraction."""

import numpy as np

from labnoise.devices import family_of
from labnoise.results import PointResult
from labnoise.twoport import Mat2, SParams
from tests.devices.fet.truth import AMBIENT_K, load_truth, true_sources


def result_of(elements, freq_hz, sources, temperature_k=AMBIENT_K, **fields):
    """`sources` maps a circuit to the correlation of its source pair."""
    circuit = family_of(elements).circuit(elements, freq_hz)
    c = Mat2.of(sources(circuit).array() + np.zeros((len(freq_hz), 2, 2)))
    s = SParams(freq_hz, circuit.s.array())
    return PointResult(
        elements=elements,
        s_error_pct=0.0,
        sparams=s,
        model_s=s,
        noise=circuit.noisy(c, temperature_k).params(freq_hz),
        intrinsic_noise=c.array(),
        temperature_k=temperature_k,
        **fields,
    )


def true_result(folder, **fields):
    truth = load_truth(folder)
    return result_of(
        truth.elements, truth.noise.freq_hz, lambda c: true_sources(c, truth.sources), **fields
    )
