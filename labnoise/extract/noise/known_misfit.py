"""How far a model's noise parameters lie from known ones.

Both are `parameter_values`: (frequency, 4) of NFmin in dB, Re and Im of Gamma-opt, and Rn in ohm.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from labnoise.extract.noise.intrinsic import FREQUENCY, for_json
from labnoise.notices.classic_methods import MODEL_MISSES
from labnoise.results import Plot, Series
from labnoise.twoport import FloatArray

# An rms misfit beyond these is warned of. They are judgement: at least twice the errors that are
# assumed for a data sheet.
POOR_MISFIT = {"nfmin_db": 0.2, "gamma_opt": 0.15, "rn_pct": 10.0}


def _units(known: FloatArray) -> FloatArray:
    """Rn is compared as a fraction of itself, and the others as they are."""
    units = np.ones_like(known)
    units[:, 3] = known[:, 3]
    return units


def rms_misfit(modelled: FloatArray, known: FloatArray) -> dict[str, Any]:
    """The rms over the frequencies at which the model has an answer; None if it has none."""
    square = ((modelled - known) / _units(known)) ** 2
    answered = square[np.isfinite(square).all(1)]
    nfmin, real, imaginary, rn = answered.mean(0) if len(answered) else np.full(4, np.nan)
    return {
        "nfmin_db": for_json(np.sqrt(nfmin)),
        "gamma_opt": for_json(np.sqrt(real + imaginary)),
        "rn_pct": for_json(100 * np.sqrt(rn)),
    }


def misfit_covariance(modelled: FloatArray, known: FloatArray) -> FloatArray:
    """The misfit as an uncertainty (frequency, 4, 4).

    Half comes from this frequency and half from the band's mean, since the known values scatter
    and the model crosses them by chance.
    """
    units = _units(known)
    square = ((modelled - known) / units) ** 2
    variance = (square + square.mean(0)) / 2 * units**2
    return variance[..., None] * np.eye(4)


def misfit_warnings(modelled: FloatArray, known: FloatArray) -> list[str]:
    misfit = rms_misfit(modelled, known)
    if not any((misfit[name] or 0) > poor for name, poor in POOR_MISFIT.items()):
        return []
    text = (
        f"The model misses the known noise parameters by {misfit['nfmin_db']:.2f} dB in NFmin, "
        f"{misfit['gamma_opt']:.2f} in Gamma-opt and {misfit['rn_pct']:.0f} % in Rn (rms). "
        "Its uncertainty includes that."
    )
    return [MODEL_MISSES(text)]


def comparison_plots(
    freq_hz: FloatArray, models: Mapping[str, FloatArray], known: FloatArray
) -> list[Plot]:
    """Each noise parameter as known, and as each model gives it."""
    known_angle = np.unwrap(np.angle(known[:, 1] + 1j * known[:, 2]))

    def curves(values: FloatArray) -> dict[tuple[str, str], FloatArray]:
        gamma = values[:, 1] + 1j * values[:, 2]
        angle = known_angle + np.angle(gamma * np.exp(-1j * known_angle))  # on the same turn
        return {
            ("NFmin", " (dB)"): values[:, 0],
            ("Rn", " (ohm)"): values[:, 3],
            ("|Gamma-opt|", ""): abs(gamma),
            ("Angle of Gamma-opt", " (degrees)"): np.degrees(angle),
        }

    ghz = freq_hz / 1e9
    modelled = {name: curves(values) for name, values in models.items()}
    plots = []
    for (quantity, unit), points in curves(known).items():
        lines = [Series(name, ghz, each[quantity, unit]) for name, each in modelled.items()]
        series = (Series("known", ghz, points, "points"), *lines)
        plots.append(Plot(f"{quantity}: known and modelled", FREQUENCY, quantity + unit, series))
    return plots
