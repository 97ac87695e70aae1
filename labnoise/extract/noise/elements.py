"""The circuit's elements as unknowns of the noise fit.

To first order, all that the S-parameters say about the elements is the circuit fit's estimate and
two covariances: one from the scatter and the priors, and one from the VNA's systematic errors. So
the elements' deviations from that estimate can join the noise fit, with their sum as the prior.
That is the same as fitting S-parameters and noise together.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.linalg import eigh

from labnoise.devices.circuit import TransistorCircuit
from labnoise.extract.circuit import CircuitFit
from labnoise.extract.readings.vna import vna_changes
from labnoise.extract.setup import Setup
from labnoise.extract.uncertainty.shapes import shapes
from labnoise.twoport import ComplexArray, FloatArray

RELATIVE_STEP = 1e-5  # of finite differences
# A poorly known element can move beyond the linear range. These shares of a move are tried.
MOVE_FRACTIONS = (1.0, 0.4)
CHI_SQUARE_SLACK = 4.0  # two standard deviations


class ElementErrors:
    """Independent errors of the free elements, each of one standard deviation.

    `changes` is shaped (error, element). `vna_share` (error,) is the share of each one's variance
    that is due to the VNA.
    """

    def __init__(self, fit: CircuitFit, setup: Setup, band_hz: tuple[float, float]) -> None:
        self.fit = fit
        curves = shapes("ripple", fit.measured.freq_hz, band_hz)
        moved = fit.response(vna_changes(fit.measured, setup), curves) / fit.sigma
        of_vna = moved.T @ moved
        total = of_vna + fit.covariance / np.outer(fit.sigma, fit.sigma)
        # Axes along which both covariances are diagonal, and the total is the identity.
        share, axes = eigh(of_vna, total, check_finite=False)
        self.vna_share: FloatArray = share.clip(0, 1)
        self.changes: FloatArray = (total @ axes).T * fit.sigma

    def effects(
        self, freq_hz: FloatArray, chain_of: Callable[[TransistorCircuit], FloatArray]
    ) -> tuple[FloatArray, ComplexArray]:
        """Each error's change of the chain terms (error, frequency, 4), and of S.

        They come from one batch of circuits, in which each but the last has one element moved.
        """
        fit = self.fit
        values = np.array([fit.elements[name] for name in fit.free])
        step = RELATIVE_STEP * (abs(values) + fit.sigma)
        batch = values[:, None] + np.eye(len(values), len(values) + 1) * step[:, None]
        elements = {**fit.elements, **dict(zip(fit.free, batch[..., None], strict=True))}
        circuits = fit.family.circuit(elements, freq_hz)
        chain = chain_of(circuits).reshape(len(values) + 1, -1)
        s = circuits.s.array().reshape(len(values) + 1, -1)
        in_steps = self.changes / step
        of_chain = in_steps @ (chain[:-1] - chain[-1])
        of_s = in_steps @ (s[:-1] - s[-1])
        return of_chain.reshape(len(values), -1, 4), of_s.reshape(len(values), -1, 2, 2)

    def moved_fit(self, errors: FloatArray) -> CircuitFit:
        """The circuit fit, moved by these `errors` or as far that way as the S-parameters allow.

        The VNA's share is left out, so that the circuit still gives the S-parameters as measured.
        """
        fit = self.fit
        own_share = 1 - self.vna_share
        move = (errors * own_share) @ self.changes
        start = np.array([fit.elements[name] for name in fit.free])
        # Within the linear range, chi-square of the real parts of S rises by this much.
        rise = errors**2 @ own_share + CHI_SQUARE_SLACK
        allowed_pct = fit.s_error_pct * (1 + rise / (2 * fit.measured.s.size))
        for fraction in MOVE_FRACTIONS:
            values = np.clip(start + fraction * move, fit.lower, fit.upper)
            elements = dict(zip(fit.free, values.tolist(), strict=True))
            moved = fit.with_elements({**fit.elements, **elements})
            if moved.s_error_pct <= allowed_pct:
                return moved
        return fit
