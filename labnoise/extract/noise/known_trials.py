"""Known noise parameters and their circuit, with each of their errors tried in turn.

`han-lee` and `temperatures` are closed formulas. Given arrays with a leading axis of trials, a
formula written once also yields its linear uncertainty. Trial 0 is the data as given. In trial k,
one independent error is moved by the fraction h of its standard uncertainty. For any result y:

    u(y)^2 = sum over k of ((y_k - y_0) / h)^2
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from labnoise.bench_errors import AMBIENT, CIRCUIT, MISFIT, VNA, ErrorSizes
from labnoise.errors import ExtractionError
from labnoise.extract.bands import name_frequencies
from labnoise.extract.circuit.fit import CircuitFit
from labnoise.extract.noise.intrinsic import (
    KnownNoise,
    for_json,
    intrinsic_correlation,
    is_physical,
)
from labnoise.extract.noise.known_misfit import misfit_covariance, misfit_warnings
from labnoise.extract.readings.vna import vna_errors
from labnoise.extract.uncertainty.propagation import (
    combined,
    covariance_of,
    from_covariance,
    independent_errors,
    parameter_values,
    propagate,
)
from labnoise.extract.uncertainty.shapes import shapes
from labnoise.notices.classic_methods import KNOWN_ROWS_LEFT_OUT, UNPHYSICAL_INTRINSIC
from labnoise.results import PointResult
from labnoise.twoport import FloatArray, Mat2, NoiseParams

GIVEN = "given noise parameters"  # their name in the budget

# A noise block states no errors. These standard uncertainties are assumed for it (judgement).
DATA_SHEET_NFMIN_DB = 0.1
DATA_SHEET_GAMMA = 0.02  # in each part of Gamma-opt
DATA_SHEET_RN = 0.05  # as a fraction of Rn

STEP = 1e-4  # h: small enough to be linear, and far above rounding


class Trials:
    """`circuit`, the known `noise` and its intrinsic `sources`, each (trial, frequency).

    `given` is the `parameter_values` (frequency, 4) of the known noise, without unusable rows.
    `physical` marks the frequencies at which the intrinsic sources are possible ones.
    """

    def __init__(
        self, known: KnownNoise, fit: CircuitFit, temperature_k: float, sizes: ErrorSizes
    ) -> None:
        self._known = known.noise
        self._usable = _usable_rows(known.noise)
        self.freq_hz = known.noise.freq_hz[self._usable]
        self.given = parameter_values(known.noise)[self._usable]

        # The trials: none moved; each error of the noise; each of the circuit; the temperature.
        of_noise = _noise_errors(known, self._usable)
        of_circuit = _circuit_errors(fit, sizes)
        errors = [*of_noise.items(), *of_circuit.items()]
        names = [name for name, changes in errors for _ in changes]
        self._budget_name = np.array([*names, AMBIENT])
        count = 1 + len(self._budget_name)
        first_of_circuit = 1 + sum(map(len, of_noise.values()))

        values = np.tile(self.given, (count, 1, 1))
        values[1:first_of_circuit] += STEP * np.concatenate(list(of_noise.values()))
        self.noise = _as_noise(self.freq_hz, values)

        changes = np.zeros((count, len(fit.free)))
        changes[first_of_circuit:-1] = STEP * np.concatenate(list(of_circuit.values()))
        elements = {name: np.full((count, 1), value) for name, value in fit.elements.items()}
        for column, name in enumerate(fit.free):
            elements[name] += changes[:, [column]]
        self.circuit = fit.family.circuit(elements, self.freq_hz)

        self._temperature_k = np.full((count, 1), temperature_k, float)
        self._temperature_k[-1] += STEP * sizes.ambient_k

        self.sources = intrinsic_correlation(self.circuit, self.noise.chain(), self._temperature_k)
        self.physical = is_physical(self.sources)[0]

    def chain(self, sources: Mat2) -> Mat2:
        """The whole device's chain correlation matrix, with these intrinsic sources."""
        return self.circuit.noisy(sources, self._temperature_k).c

    def values(self, sources: Mat2) -> FloatArray:
        """The `parameter_values` (trial, frequency, 4) that these sources give."""
        with np.errstate(invalid="ignore"):
            return parameter_values(NoiseParams.from_chain(self.freq_hz, self.chain(sources)))

    def uncertainty(self, quantity: FloatArray) -> FloatArray:
        """The standard uncertainty of anything computed for each trial."""
        return np.linalg.norm(quantity[1:] - quantity[0], axis=0) / STEP

    def stated(self, **quantities: FloatArray) -> dict[str, Any]:
        """Each quantity's value and, under its name with _u, its uncertainty."""
        stated = {}
        for name, quantity in quantities.items():
            stated[name] = for_json(np.squeeze(quantity[0]))
            stated[f"{name}_u"] = for_json(np.squeeze(self.uncertainty(quantity)))
        return stated

    def result(self, sources: Mat2) -> PointResult:
        """The noise parameters that fitted sources give, with their budget and warnings."""
        values = self.values(sources)
        changes = (values[1:] - values[0]) / STEP
        names = dict.fromkeys(self._budget_name.tolist())
        covariances = propagate({name: changes[self._budget_name == name] for name in names})
        misfit = misfit_covariance(values[0], self.given)
        covariances[MISFIT] = covariances.get(MISFIT, 0) + misfit
        budget = {name: from_covariance(v) for name, v in covariances.items()}
        return PointResult(
            noise=_as_noise(self.freq_hz, values[0]),
            uncertainty=combined(budget.values()),
            budget=budget,
            intrinsic_noise=sources.array()[0],
            temperature_k=float(self._temperature_k[0, 0]),
            warnings=(*self._warnings(), *misfit_warnings(values[0], self.given)),
        )

    def _warnings(self) -> list[str]:
        warnings: list[str] = []
        if not self._usable.all():
            where = name_frequencies(self._known.freq_hz, ~self._usable)
            text = f"The noise parameters at {where} are missing or impossible: left out."
            warnings.append(KNOWN_ROWS_LEFT_OUT(text))
        if not self.physical.all():
            where = name_frequencies(self.freq_hz, ~self.physical)
            text = (
                f"The intrinsic noise is unphysical at {where}: its correlation exceeds 1, or a "
                "source has a negative power. The known noise parameters and the circuit "
                "disagree there."
            )
            warnings.append(UNPHYSICAL_INTRINSIC(text))
        return warnings


def _as_noise(freq_hz: FloatArray, values: FloatArray) -> NoiseParams:
    """The inverse of `parameter_values`."""
    gamma_opt = values[..., 1] + 1j * values[..., 2]
    return NoiseParams(freq_hz, values[..., 0], gamma_opt, values[..., 3])


def _usable_rows(noise: NoiseParams) -> NDArray[np.bool_]:
    usable = np.isfinite(parameter_values(noise)).all(1)
    usable &= (noise.freq_hz > 0) & (noise.rn_ohm > 0) & (abs(noise.gamma_opt) < 1)
    if not usable.any():
        raise ExtractionError("No row of the noise parameters can be used.")
    return usable


def _noise_errors(known: KnownNoise, usable: NDArray[np.bool_]) -> dict[str, FloatArray]:
    """Changes (error, frequency, 4) of the known values, mostly common to the whole band."""
    freq_hz = known.noise.freq_hz[usable]
    covariances = {
        name: np.nan_to_num(covariance_of(part)[usable]) for name, part in known.budget.items()
    }
    if not covariances:
        rn_ohm_u = DATA_SHEET_RN * known.noise.rn_ohm[usable]
        u = np.broadcast_arrays(DATA_SHEET_NFMIN_DB, DATA_SHEET_GAMMA, DATA_SHEET_GAMMA, rn_ohm_u)
        covariances[GIVEN] = np.stack(u, axis=-1)[..., None] ** 2 * np.eye(4)
    curves = shapes("level", freq_hz, (freq_hz.min(), freq_hz.max()))
    return {
        name: np.einsum("fki,fj->kjfi", independent_errors(v), curves).reshape(-1, len(freq_hz), 4)
        for name, v in covariances.items()
    }


def _circuit_errors(fit: CircuitFit, sizes: ErrorSizes) -> dict[str, FloatArray]:
    """Changes (error, free element) from the fit's own scatter and from the VNA's errors."""
    freq_hz = fit.measured.freq_hz
    curves = shapes("ripple", freq_hz, (freq_hz[0], freq_hz[-1]))
    vna = fit.response(vna_errors(fit.measured.matrix, sizes), curves)
    return {
        CIRCUIT: independent_errors(fit.covariance),
        VNA: independent_errors(vna.T @ vna),
    }
