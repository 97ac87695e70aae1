"""Fit intrinsic sources to known noise parameters, and carry every error through to the result.

Everything has a leading axis of trials. Trial 0 is the data as given; each other one moves
one error by a small step, so that a method written once also yields its linear uncertainty.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from labnoise import bench_errors as terms
from labnoise.devices.fet.circuit import Circuit
from labnoise.errors import ExtractionError
from labnoise.extract.bands import name_frequencies
from labnoise.extract.circuit.fit import CircuitFit
from labnoise.extract.noise.intrinsic import (
    FREQUENCY,
    KnownNoise,
    intrinsic_correlation,
    is_physical,
    plain,
)
from labnoise.extract.uncertainty.propagation import (
    combined,
    covariance_of,
    from_covariance,
    independent_errors,
    parameter_values,
)
from labnoise.extract.uncertainty.shapes import shapes
from labnoise.extract.uncertainty.vna import vna_errors
from labnoise.measurement import ErrorSizes
from labnoise.results import Plot, PointResult, Series
from labnoise.twoport import FloatArray, Mat2, NoiseParams

# What a data sheet's values are taken to be good to: NFmin in dB, each part of Gamma-opt, and
# the fraction of Rn.
_SHEET_NFMIN_DB, _SHEET_GAMMA, _SHEET_RN = 0.1, 0.02, 0.05
GIVEN = "given noise parameters"
_STEP = 1e-4  # of a standard uncertainty
_POOR_MISSES = {"nfmin_db": 0.2, "gamma_opt": 0.15, "rn_pct": 10.0}


class Trials:
    """`circuit`, the known `noise` and its intrinsic `sources`, each (trial, frequency)."""

    def __init__(
        self, known: KnownNoise, fit: CircuitFit, temperature_k: float, sizes: ErrorSizes
    ) -> None:
        given = parameter_values(known.noise)
        keep = np.isfinite(given).all(1) & (known.noise.freq_hz > 0) & (known.noise.rn_ohm > 0)
        keep &= abs(known.noise.gamma_opt) < 1
        if not keep.any():
            raise ExtractionError("No row of the noise parameters can be used.")
        self.freq_hz, self._given = known.noise.freq_hz[keep], given[keep]
        self._left_out = known.noise.freq_hz, ~keep
        self._temperature_k = temperature_k

        of_noise, of_circuit = _noise_errors(known, keep), _circuit_errors(fit, sizes)
        names = [name for part in (of_noise, of_circuit) for name, e in part.items() for _ in e]
        self._source = np.array([*names, terms.AMBIENT])
        count, split = len(names) + 2, 1 + sum(map(len, of_noise.values()))
        values = np.tile(self._given, (count, 1, 1))
        values[1:split] += _STEP * np.concatenate(list(of_noise.values()))
        moved = np.zeros((count, len(fit.free)))
        moved[split:-1] = _STEP * np.concatenate(list(of_circuit.values()))
        elements = {name: np.full((count, 1), value) for name, value in fit.elements.items()}
        for k, name in enumerate(fit.free):
            elements[name] += moved[:, [k]]
        self._warmth_k = np.full((count, 1), temperature_k)
        self._warmth_k[-1] += _STEP * sizes.ambient_k

        self.circuit = Circuit(elements, self.freq_hz)
        gamma_opt = values[..., 1] + 1j * values[..., 2]
        self.noise = NoiseParams(self.freq_hz, values[..., 0], gamma_opt, values[..., 3])
        self.sources = intrinsic_correlation(self.circuit, self.noise.chain(), self._warmth_k)
        self.physical = is_physical(self.sources)[0]

    def chain(self, sources: Mat2) -> Mat2:
        return self.circuit.noisy(sources, self._warmth_k).c

    def values(self, sources: Mat2) -> FloatArray:
        """The `parameter_values` (trial, frequency, 4) that these sources give."""
        with np.errstate(invalid="ignore"):
            return parameter_values(NoiseParams.from_chain(self.freq_hz, self.chain(sources)))

    def spread(self, quantity: FloatArray) -> FloatArray:
        """The standard uncertainty of anything computed for each trial."""
        return np.linalg.norm(quantity[1:] - quantity[0], axis=0) / _STEP

    def stated(self, **quantities: FloatArray) -> dict[str, Any]:
        """Each quantity's value and, under its name with _u, its uncertainty."""
        return {
            name + suffix: plain(np.squeeze(value))
            for name, trials in quantities.items()
            for suffix, value in (("", trials[0]), ("_u", self.spread(trials)))
        }

    def misses(self, values: FloatArray) -> dict[str, Any]:
        """How far modelled parameters lie from the known ones, rms over the band."""
        square = ((values[0] - self._given) / self._scale()) ** 2
        answered = square[np.isfinite(square).all(1)]
        nfmin, real, imaginary, rn = answered.mean(0) if len(answered) else square[0]
        rms = plain(np.sqrt([nfmin, real + imaginary, 1e4 * rn]))
        return dict(zip(("nfmin_db", "gamma_opt", "rn_pct"), rms, strict=True))

    def _scale(self) -> FloatArray:
        return np.where(np.arange(4) == 3, self._given, 1.0)

    def comparison(self, models: dict[str, FloatArray]) -> tuple[Plot, ...]:
        """Each noise parameter as known, and as each model gives it."""
        ghz = self.freq_hz / 1e9
        curves = {"known": self._given, **{name: values[0] for name, values in models.items()}}
        gamma = {name: v[:, 1] + 1j * v[:, 2] for name, v in curves.items()}
        turn = np.unwrap(np.angle(gamma["known"]))
        panels = {
            "NFmin (dB)": {name: v[:, 0] for name, v in curves.items()},
            "Rn (ohm)": {name: v[:, 3] for name, v in curves.items()},
            "|Gamma-opt|": {name: abs(g) for name, g in gamma.items()},
            "Angle of Gamma-opt (degrees)": {
                name: np.degrees(turn + np.angle(g * np.exp(-1j * turn)))
                for name, g in gamma.items()
            },
        }
        return tuple(
            Plot(
                f"{label.split(' (')[0]}: known and modelled",
                FREQUENCY,
                label,
                tuple(
                    Series(n, ghz, y, "points" if n == "known" else "line") for n, y in ys.items()
                ),
            )
            for label, ys in panels.items()
        )

    def result(self, sources: Mat2) -> PointResult:
        """The noise parameters that fitted sources give, with their budget and warnings."""
        values = self.values(sources)
        slopes = (values[1:] - values[0]) / _STEP
        covariances = {
            str(name): np.einsum("kfi,kfj->fij", *[slopes[self._source == name]] * 2)
            for name in dict.fromkeys(self._source)
        }
        # Half from the miss at this frequency and half from the band's, since the known
        # values scatter and the model crosses them by chance.
        square = ((values[0] - self._given) / self._scale()) ** 2
        misfit = (square + square.mean(0)) / 2 * self._scale() ** 2
        covariances[terms.MISFIT] = covariances.get(terms.MISFIT, 0) + misfit[..., None] * np.eye(4)
        budget = {name: from_covariance(v) for name, v in covariances.items()}
        nfmin_db, real, imaginary, rn_ohm = values[0].T
        return PointResult(
            noise=NoiseParams(self.freq_hz, nfmin_db, real + 1j * imaginary, rn_ohm),
            uncertainty=combined(budget.values()),
            budget=budget,
            intrinsic_noise=sources.array()[0],
            temperature_k=self._temperature_k,
            warnings=self._warnings(self.misses(values)),
        )

    def _warnings(self, misses: dict[str, Any]) -> tuple[str, ...]:
        said = []
        if self._left_out[1].any():
            where = name_frequencies(*self._left_out)
            said.append(f"The noise parameters at {where} are missing or impossible: left out.")
        if not self.physical.all():
            where = name_frequencies(self.freq_hz, ~self.physical)
            said.append(
                f"The intrinsic noise is unphysical at {where}: its correlation exceeds 1, or a "
                "source has a negative power. The known noise parameters and the circuit "
                "disagree there."
            )
        if any((misses[name] or 0) > poor for name, poor in _POOR_MISSES.items()):
            said.append(
                f"The model misses the known noise parameters by {misses['nfmin_db']:.2f} dB in "
                f"NFmin, {misses['gamma_opt']:.2f} in Gamma-opt and {misses['rn_pct']:.0f} % in Rn "
                "(rms). Its uncertainty includes that."
            )
        return tuple(said)


def _noise_errors(known: KnownNoise, keep: np.ndarray) -> dict[str, FloatArray]:
    """Changes (error, frequency, 4) of the known values, mostly common to the whole band."""
    freq_hz, rn_ohm = known.noise.freq_hz[keep], known.noise.rn_ohm[keep]
    sheet = np.broadcast_arrays(_SHEET_NFMIN_DB, _SHEET_GAMMA, _SHEET_GAMMA, _SHEET_RN * rn_ohm)
    covariances = {name: np.nan_to_num(covariance_of(u)[keep]) for name, u in known.budget.items()}
    covariances = covariances or {GIVEN: np.array(sheet).T[..., None] ** 2 * np.eye(4)}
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
        terms.CIRCUIT: independent_errors(fit.covariance),
        terms.VNA: independent_errors(vna.T @ vna),
    }
