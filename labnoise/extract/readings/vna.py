"""What a calibrated VNA's residual errors do to the device's S-parameters.

To first order, port n's directivity adds to Snn, its match Γn adds Γn Sin Snj to every Sij, and
each Sij has a tracking error in proportion to itself.
"""

from __future__ import annotations

import numpy as np

from labnoise.bench_errors import DB_PER_AMPLITUDE, ErrorSizes
from labnoise.calibration.mount import MountAt
from labnoise.extract.setup import Setup
from labnoise.twoport import T0, ComplexArray, FloatArray, Mat2, SParams


def vna_errors(s: Mat2, sizes: ErrorSizes) -> ComplexArray:
    """Changes (16, frequency, 2, 2) of measured S-parameters, one per residual error.

    These are directivity and match at each port and the four trackings, each real and imaginary.
    """
    measured = s.array()
    changes = np.zeros((8, *measured.shape), complex)
    for port in (0, 1):
        changes[port, :, port, port] = sizes.vna_reflection
        echo = measured[:, :, port, None] * measured[:, None, port, :]
        changes[2 + port] = sizes.vna_reflection * echo
    tracking = sizes.vna_transmission_db / DB_PER_AMPLITUDE
    for k, (row, column) in enumerate(np.ndindex(2, 2)):
        changes[4 + k, :, row, column] = tracking * measured[:, row, column]
    return np.concatenate([changes, 1j * changes])


def changes_inside(mount: MountAt, s: Mat2, sizes: ErrorSizes) -> ComplexArray:
    """The same at the mounting planes, where `s` is given. The VNA measured outside the mount."""
    outer = mount.embed(s, T0).s
    changes = vna_errors(outer, sizes)
    if mount.is_empty:
        return changes
    return mount.strip(outer + Mat2.of(changes)).array() - s.array()


def vna_changes(sparams: SParams, setup: Setup) -> ComplexArray:
    """`changes_inside`, for S-parameters at the mounting planes."""
    return changes_inside(setup.mount.at(sparams.freq_hz), sparams.matrix, setup.errors)


def effect_of(to_s: ComplexArray, changes: ComplexArray) -> FloatArray:
    """The readings' relative changes (k, row) for changes (k, row, 2, 2) of the S-parameters."""
    return np.einsum("nij,knij->kn", to_s, changes).real


def trace_effects(to_s: ComplexArray, s: Mat2, sizes: ErrorSizes) -> FloatArray:
    """The same (8, row) for the scatter of each part of S, which is relative where |S| > 1."""
    scaled = (to_s * np.maximum(1, abs(s.array()))).reshape(-1, 4).T * sizes.vna_trace
    return np.concatenate([scaled.real, scaled.imag])
