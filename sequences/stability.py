"""Whether a source state could make the transistor oscillate."""

from __future__ import annotations

import numpy as np

from labnoise.measurement import NoisePath
from labnoise.twoport import ComplexArray, SParams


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
    freq_hz, s = dut.freq_hz[seen], dut.s[seen]
    gamma_s, gamma_l = source.at(freq_hz).gamma, load.at(freq_hz).gamma
    if path.input_fixture is not None:
        gamma_s = _looking_in(path.input_fixture.flipped().at(freq_hz).s, gamma_s)
    if path.output_fixture is not None:
        gamma_l = _looking_in(path.output_fixture.at(freq_hz).s, gamma_l)
    at_input = abs(gamma_s * _looking_in(s, gamma_l))
    at_output = abs(gamma_l * _looking_in(s[:, ::-1, ::-1], gamma_s))
    gain = np.maximum(at_input, at_output)
    return float(gain.max()), float(freq_hz[gain.argmax()])


def _looking_in(s: ComplexArray, beyond: ComplexArray) -> ComplexArray:
    """The reflection at port 1, with `beyond` on port 2."""
    return s[:, 0, 0] + s[:, 0, 1] * s[:, 1, 0] * beyond / (1 - s[:, 1, 1] * beyond)
