"""How the VNA's errors on the device reach the noise readings."""

from __future__ import annotations

import numpy as np

from labnoise.extract.noise.errors import spread_over_band
from labnoise.extract.setup import Setup
from labnoise.extract.uncertainty.error_terms import VNA, ErrorTerm, shapes, vna_errors
from labnoise.twoport import T0, ComplexArray, FloatArray, Mat2, SParams


def vna_changes(sparams: SParams, setup: Setup) -> ComplexArray:
    """How each of the VNA's errors changes S-parameters at the mounting planes."""
    mount = setup.mount.at(sparams.freq_hz)
    outer = mount.embed(sparams.matrix, T0).s
    changes = vna_errors(outer, setup.errors)
    return changes if mount.is_empty else mount.strip(outer + Mat2.of(changes)).array() - sparams.s


def vna_effects(
    to_s: ComplexArray, on_rows: SParams, setup: Setup, band_hz: tuple[float, float]
) -> FloatArray:
    """What those errors, in each of their shapes, do to readings modelled with measured S."""
    effect = effect_of(to_s, vna_changes(on_rows, setup))
    return spread_over_band(effect, shapes("ripple", on_rows.freq_hz, band_hz))


def effect_of(to_s: ComplexArray, changes: ComplexArray) -> FloatArray:
    """The readings' relative changes (k, row) for changes (k, row, 2, 2) of the S-parameters."""
    return np.einsum("nij,knij->kn", to_s, changes).real


def trace_noise(to_s: ComplexArray, s: ComplexArray, setup: Setup) -> ErrorTerm:
    """What scatter on measured S-parameters does to the readings."""
    scaled = (to_s * np.maximum(1, abs(s))).reshape(-1, 4).T * setup.errors.vna_trace
    return ErrorTerm(VNA, "local", np.concatenate([scaled.real, scaled.imag]))
