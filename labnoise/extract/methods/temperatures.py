"""A FET's gate and drain noise temperatures at each frequency, and the constants that fit best.

Pospieszalski gives the intrinsic FET two uncorrelated thermal sources, per hertz:

    <|e_gs|^2> = 4 k Tg Ri,    <|i_ds|^2> = 4 k Td / Rds               equations (1), (2)

Marković and others find them from the intrinsic two-port's short-circuit noise currents:

    e_gs = -i_n1 / Y11,    i_ds = i_n2 - (Y21 / Y11) i_n1              equations (8), (12)

So Tg(f) and Td(f) are the diagonal of the correlation matrix of (e_gs, i_ds). Over 4kT0 that
diagonal is `gate_ohm` = Ri Tg / T0 and `drain_siemens` = Td / (Rds T0). Both the constant and the
varying model drop the matrix's correlation.

V. Marković, B. Milovanović, O. Pronić and N. Maleš-Ilić, "Frequency dependence of the equivalent
gate and drain noise temperatures of microwave transistors", Faculty of Electronic Engineering, Niš.
M. W. Pospieszalski, "Modeling of noise parameters of MESFET's and MODFET's and their frequency and
temperature dependence", IEEE Trans. Microwave Theory Tech., vol. 37, pp. 1340-1350, 1989.
"""

from __future__ import annotations

from dataclasses import replace
from typing import cast

import numpy as np

from labnoise.devices.fet import noise_models
from labnoise.devices.fet.circuit import Circuit
from labnoise.devices.fet.description import gate_temperature_is_meaningful
from labnoise.errors import ExtractionError
from labnoise.extract.circuit.fit import CircuitFit
from labnoise.extract.noise.intrinsic import (
    FREQUENCY,
    KnownNoise,
    for_json,
)
from labnoise.extract.noise.known_misfit import comparison_plots, rms_misfit
from labnoise.extract.noise.known_trials import Trials
from labnoise.extract.setup import Setup
from labnoise.measurement import BiasPoint
from labnoise.notices.classic_methods import GATE_TEMPERATURE_AT_ZERO, NO_GATE_TEMPERATURE
from labnoise.results import Plot, PointResult, Series
from labnoise.twoport import FloatArray, Mat2
from labnoise.twoport.noise import noise_factor

# The constants are fitted to the noise factor at Gamma-opt and at six sources around it. Their
# mismatch to Gamma-opt is about what a designer accepts (judgement); it weighs Rn against Fmin.
RING_REFLECTION = 0.3
_RING = np.append(0, RING_REFLECTION * np.exp(2j * np.pi * np.arange(6) / 6))[:, None, None]


def temperatures(known: KnownNoise, fit: CircuitFit, point: BiasPoint, setup: Setup) -> PointResult:
    """The noise parameters of the best constant Tg and Td; `details` has those of Tg(f), Td(f).

    Arrays are (trial, frequency): see `Trials`.
    """
    # 1. Remove the parasitics and their noise. The diagonal of what is left is Tg(f) and Td(f).
    trials = Trials(known, fit, setup.device_temperature_at(point), setup.errors)
    circuit = cast(Circuit, trials.circuit)
    sources = trials.sources
    tg_k, td_k, rho = noise_models.to_temperature(circuit, sources)
    where_positive = np.where((sources.m11 >= 0) & (sources.m22 > 0), 1.0, np.nan)
    varying = _uncorrelated(sources.m11, sources.m22) * where_positive

    # 2. Fit one Tg and one Td to the whole band.
    gate_ohm, drain_s, warnings = _best_constants(trials)
    constant = _uncorrelated(gate_ohm, drain_s) * np.ones(len(trials.freq_hz))
    best_tg_k, best_td_k, _ = noise_models.to_temperature(circuit, constant)

    # 3. Tg is gate_ohm over Ri, so it is given only if the circuit really has an Ri.
    ri_u = dict(zip(fit.free, fit.total_sigma, strict=True)).get("Ri", 0.0)
    if gate_temperature_is_meaningful(fit.elements, ri_u):
        gate_plot = _plot("Tg", "K", trials, tg_k, best_tg_k)
    else:
        gate_plot = _plot("Tg Ri / T0", "ohm", trials, sources.m11, gate_ohm)
        tg_k = tg_k * np.nan
        best_tg_k = best_tg_k * np.nan
        text = (
            f"Tg is not given: Ri ({fit.elements['Ri']:.2g} ± {ri_u:.2g} ohm) is too small or too "
            "uncertain for it to mean anything. The gate's noise resistance stands in its place."
        )
        warnings.append(NO_GATE_TEMPERATURE(text))

    # 4. Compare both models with the known noise parameters.
    of_constant = trials.values(constant)[0]
    of_varying = trials.values(varying)[0]
    parameters = ("nfmin_db", "gamma_opt_re", "gamma_opt_im", "rn_ohm")
    details = {
        "constant": trials.stated(Tg_k=best_tg_k[:, 0], Td_k=best_td_k[:, 0], gate_ohm=gate_ohm),
        "against_frequency": {
            "freq_hz": trials.freq_hz.tolist(),
            **trials.stated(Tg_k=tg_k, Td_k=td_k, gate_ohm=sources.m11),
            "correlation": for_json(abs(rho[0])),
            **dict(zip(parameters, for_json(of_varying.T), strict=True)),
        },
        "unphysical_freq_hz": trials.freq_hz[~trials.physical].tolist(),
        "misfit_by_model": {
            "constant": rms_misfit(of_constant, trials.given),
            "varying": rms_misfit(of_varying, trials.given),
        },
    }
    labelled = {"constant Tg and Td": of_constant, "Tg(f) and Td(f)": of_varying}
    drain_plot = _plot("Td", "K", trials, td_k, best_td_k)
    result = trials.result(constant)
    return replace(
        result,
        plots=(gate_plot, drain_plot, *comparison_plots(trials.freq_hz, labelled, trials.given)),
        details={"temperatures": details},
        warnings=(*warnings, *result.warnings),
    )


def _uncorrelated(gate_ohm: FloatArray | float, drain_s: FloatArray | float) -> Mat2:
    return Mat2(gate_ohm, 0.0, 0.0, drain_s)


def _best_constants(trials: Trials) -> tuple[FloatArray, FloatArray, list[str]]:
    """`gate_ohm` and `drain_siemens` (trial, 1), by least squares on relative errors in F.

    The noise factor is linear in both: F = F_parasitics + gate_ohm a + drain_siemens b.
    """
    gamma_opt = trials.noise.gamma_opt
    gamma = (gamma_opt + _RING) / (1 + gamma_opt.conj() * _RING)  # (source, trial, frequency)
    known = trials.noise.noise_factor(gamma)

    def over_known(gate_ohm: float, drain_s: float) -> FloatArray:
        return noise_factor(trials.chain(_uncorrelated(gate_ohm, drain_s)), gamma) / known

    parasitics = over_known(0.0, 0.0)
    design = np.array([over_known(1.0, 0.0), over_known(0.0, 1.0)]) - parasitics
    normal = np.einsum("istf,jstf->tij", design, design)
    moment = np.einsum("istf,stf->ti", design, 1 - parasitics)[..., None]
    solution = np.linalg.solve(normal, moment)
    gate_ohm = solution[:, 0]
    drain_s = solution[:, 1]
    warnings: list[str] = []
    if gate_ohm[0, 0] < 0:
        gate_ohm = gate_ohm - gate_ohm[0]  # the other trials keep their differences
        drain_s = (moment[:, 1] - normal[:, 1, :1] * gate_ohm) / normal[:, 1, 1:]
        text = "The best constant Tg would be negative, and is held at 0 K."
        warnings.append(GATE_TEMPERATURE_AT_ZERO(text))
    if not drain_s[0, 0] > 0:
        raise ExtractionError(
            "No positive drain temperature fits: the circuit's resistances alone make more noise "
            "than these noise parameters allow. Check the circuit and the device's temperature."
        )
    return gate_ohm, drain_s, warnings


def _plot(name: str, unit: str, trials: Trials, varying: FloatArray, best: FloatArray) -> Plot:
    ghz = trials.freq_hz / 1e9
    physical = trials.physical
    series = (
        Series("de-embedded", ghz[physical], varying[0, physical], "points"),
        Series(f"best constant, {best[0, 0]:.4g} {unit}", ghz[[0, -1]], np.full(2, best[0, 0])),
        Series("unphysical", ghz[~physical], varying[0, ~physical], "points"),
    )
    return Plot(f"{name} against frequency", FREQUENCY, f"{name} ({unit})", series)
