"""Whether a source state could make the transistor oscillate."""

from __future__ import annotations

import numpy as np

from labnoise.measurement import NoisePath
from labnoise.twoport import Mat2, SParams, forms


def loop_gain(dut: SParams, path: NoisePath, state: str) -> tuple[float, float]:
    """The largest round-trip gain at a port of the DUT that reflects more than it gets, and where.

    Oscillation needs |Gs Gin| >= 1 at the input and |GL Gout| >= 1 at the output. A port with
    |G| <= 1 is passive and cannot give that, even behind a short or an open, so it counts as 0.
    Only the band that all the data share is seen.
    """
    assert path.receiver is not None
    source = path.sources[state].reflection
    load = path.receiver.reflection
    parts = [p for p in (source, load, path.input_fixture, path.output_fixture) if p is not None]
    low_hz = max(part.freq_hz[0] for part in parts)
    high_hz = min(part.freq_hz[-1] for part in parts)
    seen = (dut.freq_hz >= low_hz) & (dut.freq_hz <= high_hz)
    if not seen.any():
        return 0.0, float("nan")
    freq_hz = dut.freq_hz[seen]
    s = Mat2.of(dut.s[seen])
    gamma_s = source.at(freq_hz).gamma
    gamma_l = load.at(freq_hz).gamma
    if path.input_fixture is not None:
        gamma_s = forms.output_reflection(path.input_fixture.at(freq_hz).matrix, gamma_s)
    if path.output_fixture is not None:
        gamma_l = forms.input_reflection(path.output_fixture.at(freq_hz).matrix, gamma_l)
    gamma_in = abs(forms.input_reflection(s, gamma_l))
    gamma_out = abs(forms.output_reflection(s, gamma_s))
    at_input = abs(gamma_s) * gamma_in * (gamma_in > 1)
    at_output = abs(gamma_l) * gamma_out * (gamma_out > 1)
    gain = np.maximum(at_input, at_output)
    return float(gain.max()), float(freq_hz[gain.argmax()])
