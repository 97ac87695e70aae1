"""A fitted circuit, its uncertainty, and what the user should know about it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from labnoise.devices.fet.elements import ELEMENTS, PLAIN, groups_of
from labnoise.extract.circuit.priors import looks_packaged
from labnoise.extract.circuit.problem import Solution
from labnoise.extract.circuit.target import Scatter, has_no_gain, s_error_pct
from labnoise.twoport import ComplexArray, FloatArray, SParams

POOR_PCT = 5.0
NO_FET_PCT = 15.0


@dataclass(frozen=True, eq=False)
class CircuitFit:
    """The equivalent circuit of one bias, at the mounting planes. Values are SI.

    `covariance`, `lower` and `upper` follow `free`. The covariance holds the scatter, the
    priors, and any misfit beyond the VNA's stated errors; those are for `response` to carry.
    `total_sigma` is each element's deviation with them included. `added` names the optional
    groups in the circuit.
    """

    elements: Mapping[str, float]
    free: tuple[str, ...]
    covariance: FloatArray
    total_sigma: FloatArray
    lower: FloatArray
    upper: FloatArray
    measured: SParams
    model: SParams
    s_error_pct: float
    added: tuple[str, ...]
    warnings: tuple[str, ...]
    details: Mapping[str, Any]
    scatter: Scatter = field(repr=False)
    sensitivity: FloatArray = field(repr=False)  # (free, part of S), in units of `sigma`

    @property
    def sigma(self) -> FloatArray:
        """The standard deviations of the free elements."""
        return np.sqrt(self.covariance.diagonal())

    def response(self, ds: ComplexArray, curves: FloatArray | None = None) -> FloatArray:
        """Changes (k, free) of the elements for small changes (k, frequency, 2, 2) of S.

        With `curves` (frequency, j), each change is taken times each curve: (k * j, free).
        """
        count = ds.shape[1]
        curves = np.ones((count, 1)) if curves is None else curves
        parts = np.ascontiguousarray(ds, np.complex64).view(np.float32).reshape(len(ds), count, 8)
        gain = self.sensitivity.reshape(len(self.free), 4, count, 2).transpose(2, 1, 3, 0)
        by_frequency = parts.transpose(1, 0, 2) @ gain.reshape(count, 8, len(self.free))
        moved = np.tensordot(curves.T, by_frequency, 1).transpose(1, 0, 2)
        return moved.reshape(len(ds) * curves.shape[1], len(self.free)) * self.sigma


@dataclass(frozen=True, eq=False)
class Posterior:
    """A solution's covariance, and its change with each real part of S, in its coordinates."""

    covariance: FloatArray
    sensitivity: FloatArray


def linearise(solution: Solution) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The weighted Jacobian, the weights, and each weighted datum's variance.

    That variance is below one where the VNA's stated errors account for the smooth residual.
    """
    target, scatter = solution.problem.target, solution.scatter
    weights = target.weights(scatter, vna_share=1.0)
    jacobian = solution.problem.weighted(solution.x, weights)[1]()[0]
    variance = weights**2 * target.own_variance(scatter)
    return jacobian, np.repeat(weights.ravel(), 2), np.repeat(variance.ravel(), 2)


def posterior(solution: Solution) -> Posterior:
    jacobian, weights, variance = linearise(solution)
    precision = solution.problem.space.precision
    inverse = np.linalg.inv(jacobian @ jacobian.T + precision)
    gain = inverse @ jacobian
    return Posterior((gain * variance) @ gain.T + inverse @ precision @ inverse, gain * weights)


def conclude(
    solution: Solution, found: Posterior, measured: SParams, notes: Sequence[str], **details: Any
) -> CircuitFit:
    """`notes` are warnings from the search, and `details` more to record."""
    space, target = solution.problem.space, solution.problem.target
    values = solution.elements
    elements = {name: float(values[name]) for name in ELEMENTS if name in values}
    spread = (found.covariance + found.covariance.T) / 2
    spread += np.diag(1e-10 * spread.diagonal() + 1e-24)  # stays positive definite in rounding
    slopes, sigma = space.slopes(solution.x)[0], np.sqrt(spread.diagonal())
    limits = space.values(np.array([space.lower, space.upper]))
    s = (solution.residual + target.s).transpose(2, 0, 1)
    model = SParams(measured.freq_hz, np.ascontiguousarray(s), measured.name)
    error_pct = s_error_pct(model, measured)
    total = np.sqrt(sigma**2 + target.vna_variance(found.sensitivity))
    undetermined = [name for name, u in zip(space.names, total, strict=True) if u > 0.6]
    spikes_hz = target.freq_hz[~target.kept.all(axis=(0, 1))].tolist()
    added = groups_of(elements)
    poor = (
        error_pct > POOR_PCT
        and (abs(solution.residual * target.kept) ** 2 / target.size).mean() > (POOR_PCT / 100) ** 2
        and not target.is_noise(solution.residual)
    )
    return CircuitFit(
        elements=elements,
        free=space.names,
        covariance=spread * np.outer(slopes, slopes),
        total_sigma=total * abs(slopes),
        lower=limits.min(0),
        upper=limits.max(0),
        measured=measured,
        model=model,
        s_error_pct=error_pct,
        added=added,
        warnings=(
            *notes,
            *_verdict(solution, error_pct, poor),
            *_remarks(solution, undetermined, spikes_hz),
        ),
        details={
            "added": list(added),
            "held": list(space.held),
            "undetermined": undetermined,
            "misfit_over_vna_error": solution.misfit,
            "poor_fit": bool(poor),
            "ignored_freq_hz": spikes_hz,
            **details,
        },
        scatter=solution.scatter,
        sensitivity=(found.sensitivity * (np.sign(slopes) / sigma)[:, None]).astype(np.float32),
    )


def _verdict(solution: Solution, error_pct: float, poor: bool) -> list[str]:
    if poor and error_pct > NO_FET_PCT:
        return [
            f"No FET circuit fits these S-parameters (error {error_pct:.0f} %), so the elements "
            "mean nothing. Check that this is a common-source FET with its gate on port 1, and "
            "that any holder is declared. For its noise alone, use the model-free extraction."
        ]
    if poor:
        return [
            f"The circuit fits the S-parameters poorly (error {error_pct:.1f} %). Check the "
            "calibration, the holder and the data, or narrow the band."
        ]
    if solution.misfit > 3:
        return [
            f"The circuit misses the S-parameters by {solution.misfit:.0f} times the VNA's stated "
            f"error ({error_pct:.1f} % overall). The elements' uncertainties include that misfit."
        ]
    return []


def _remarks(solution: Solution, undetermined: list[str], spikes_hz: list[float]) -> list[str]:
    e = solution.elements
    found = []
    if has_no_gain(solution.problem.target.matrix):
        found.append("S21 equals S12, so this device has no gain: it is passive, or not biased.")
    elif e.get("Ggs", 0.0) > 2e-3 * e["gm"] > 0:
        found.append(
            f"The input conducts ({1 / e['Ggs']:.3g} ohm), as that of a bipolar transistor, an "
            "amplifier or a very leaky FET does. A FET's elements and noise models may not apply."
        )
    if looks_packaged(e) and "Lg" not in solution.problem.space.held:
        found.append(
            "The leads and pads are as large as a package's, which these data cannot resolve. "
            "If the device has one, the elements include parts of it: they hold in this band, "
            "but are not the die's, and their uncertainties do not cover that."
        )
    if plain := [name for name in undetermined if name in PLAIN]:
        found.append(
            f"The data do not determine {', '.join(plain)}: the values rest on what is typical "
            "of a FET of this size. Cold-FET data or a wider band would help."
        )
    if spikes_hz:
        listed = ", ".join(f"{f / 1e9:.6g}" for f in spikes_hz[:5]) + ", ..." * (len(spikes_hz) > 5)
        found.append(f"The circuit fit ignored spikes in the S-parameters at {listed} GHz.")
    return found
