"""Whether a source state could make the transistor oscillate."""

from __future__ import annotations

import numpy as np

from labnoise.measurement import NoisePath
from labnoise.twoport import Mat2, SParams, forms


def loop_gain(dut: SParams, path: NoisePath, state: str) -> tuple[float, float]:
    """The largest round-trip gain at either port of the DUT, and its frequency.

    Oscillation needs |Gs Gin| >= 1 at the input and |GL Gout| >= 1 at the output. A port
    reflection above 1 is harmless by itself. Only the band that all the data share is seen.
    """
    assert path.receiver is not None
    source, load = path.sources[state].reflection, path.receiver.reflection
    parts = [p for p in (source, load, path.input_fixture, path.output_fixture) if p is not None]
    low_hz, high_hz = max(p.freq_hz[0] for p in parts), min(p.freq_hz[-1] for p in parts)
    seen = (dut.freq_hz >= low_hz) & (dut.freq_hz <= high_hz)
    if not seen.any():
        return 0.0, float("nan")
    freq_hz, s = dut.freq_hz[seen], Mat2.of(dut.s[seen])
    gamma_s, gamma_l = source.at(freq_hz).gamma, load.at(freq_hz).gamma
    if path.input_fixture is not None:
        gamma_s = forms.output_reflection(path.input_fixture.at(freq_hz).matrix, gamma_s)
    if path.output_fixture is not None:
        gamma_l = forms.input_reflection(path.output_fixture.at(freq_hz).matrix, gamma_l)
    at_input = abs(gamma_s * forms.input_reflection(s, gamma_l))
    at_output = abs(gamma_l * forms.output_reflection(s, gamma_s))
    gain = np.maximum(at_input, at_output)
    return float(gain.max()), float(freq_hz[gain.argmax()])
