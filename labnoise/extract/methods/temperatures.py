"""Gate and drain noise temperatures at each frequency, and the constants that fit best.

After V. Marković, B. Milovanović, O. Pronić and N. Maleš-Ilić, "Frequency dependence of the
equivalent gate and drain noise temperatures of microwave transistors". Their closed forms are
the diagonal of the intrinsic hybrid correlation matrix; both models drop its correlation.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from labnoise.devices.fet import noise_models
from labnoise.errors import ExtractionError
from labnoise.extract.circuit.fit import CircuitFit
from labnoise.extract.noise.intrinsic import (
    FREQUENCY,
    KnownNoise,
    gate_temperature_is_meaningful,
    plain,
)
from labnoise.extract.noise.known_trials import Trials
from labnoise.extract.setup import Setup
from labnoise.measurement import BiasPoint
from labnoise.results import Plot, PointResult, Series
from labnoise.twoport import FloatArray, Mat2
from labnoise.twoport.noise import noise_factor

# The constants are fitted to the noise factor at Gamma-opt and at six sources around it.
_AROUND = np.append(0, 0.3 * np.exp(1j * np.pi * np.arange(6) / 3))[:, None, None]


def temperatures(known: KnownNoise, fit: CircuitFit, point: BiasPoint, setup: Setup) -> PointResult:
    """The noise parameters of the best constant Tg and Td; `details` has those of Tg(f), Td(f)."""
    trials = Trials(known, fit, setup.device_temperature_at(point), setup.errors)
    circuit, found = trials.circuit, trials.sources
    gate_ohm, drain_s, said = _best_constants(trials)
    constant = Mat2(gate_ohm, 0.0, 0.0, drain_s) * np.ones(len(trials.freq_hz))
    positive = np.where((found.m11 >= 0) & (found.m22 > 0), 1.0, np.nan)
    varying = Mat2(found.m11, 0.0, 0.0, found.m22) * positive
    values = {"constant": trials.values(constant), "varying": trials.values(varying)}

    tg_k, td_k, rho = noise_models.to_temperature(circuit, found)
    best_tg_k, best_td_k, _ = (x[:, :1] for x in noise_models.to_temperature(circuit, constant))
    ri_u = dict(zip(fit.free, fit.total_sigma, strict=True)).get("Ri", 0.0)
    plots = [_plot("Td", "K", trials, td_k, best_td_k)]
    if gate_temperature_is_meaningful(fit.elements, ri_u):
        plots.insert(0, _plot("Tg", "K", trials, tg_k, best_tg_k))
    else:
        plots.insert(0, _plot("Tg Ri / T0", "ohm", trials, found.m11, gate_ohm))
        tg_k, best_tg_k = tg_k * np.nan, best_tg_k * np.nan
        said.append(
            f"Tg is not given: Ri ({fit.elements['Ri']:.2g} ± {ri_u:.2g} ohm) is too small or too "
            "uncertain for it to mean anything. The gate's noise resistance stands in its place."
        )
    modelled = zip(
        ("nfmin_db", "gamma_opt_re", "gamma_opt_im", "rn_ohm"), values["varying"][0].T, strict=True
    )
    details = {
        "constant": trials.stated(Tg_k=best_tg_k, Td_k=best_td_k, gate_ohm=gate_ohm),
        "against_frequency": {
            "freq_hz": trials.freq_hz.tolist(),
            **trials.stated(Tg_k=tg_k, Td_k=td_k, gate_ohm=found.m11),
            "correlation": plain(abs(rho[0])),
            **{name: plain(column) for name, column in modelled},
        },
        "unphysical_freq_hz": trials.freq_hz[~trials.physical].tolist(),
        "misfit_by_model": {name: trials.misses(v) for name, v in values.items()},
    }
    named = {"constant Tg and Td": values["constant"], "Tg(f) and Td(f)": values["varying"]}
    result = trials.result(constant)
    return replace(
        result,
        plots=(*plots, *trials.comparison(named)),
        details={"temperatures": details},
        warnings=(*said, *result.warnings),
    )


def _best_constants(trials: Trials) -> tuple[FloatArray, FloatArray, list[str]]:
    """The two sources (trial, 1), by linear least squares on relative errors in F."""
    best = trials.noise.gamma_opt
    gamma = (best + _AROUND) / (1 + best.conj() * _AROUND)
    known = trials.noise.noise_factor(gamma)
    quiet, gate, drain = (
        noise_factor(trials.chain(Mat2(g, 0.0, 0.0, d)), gamma) / known
        for g, d in ((0.0, 0.0), (1.0, 0.0), (0.0, 1.0))
    )
    design, target = np.array([gate - quiet, drain - quiet]), 1 - quiet
    normal = np.einsum("istf,jstf->tij", design, design)
    moment = np.einsum("istf,stf->ti", design, target)[..., None]
    gate_ohm, drain_s = np.linalg.solve(normal, moment).transpose(1, 0, 2)
    said = []
    if gate_ohm[0, 0] < 0:
        # Held at the bound, it keeps the slopes that give its uncertainty.
        gate_ohm = gate_ohm - gate_ohm[0]
        drain_s = (moment[:, 1] - normal[:, 1, :1] * gate_ohm) / normal[:, 1, 1:]
        said.append("The best constant Tg would be negative, and is held at 0 K.")
    if not drain_s[0, 0] > 0:
        raise ExtractionError(
            "No positive drain temperature fits: the circuit's resistances alone make more noise "
            "than these noise parameters allow. Check the circuit and the device's temperature."
        )
    return gate_ohm, drain_s, said


def _plot(name: str, unit: str, trials: Trials, varying: FloatArray, best: FloatArray) -> Plot:
    ghz, good = trials.freq_hz / 1e9, trials.physical
    series = (
        Series("de-embedded", ghz[good], varying[0, good], "points"),
        Series(f"best constant, {best[0, 0]:.4g} {unit}", ghz[[0, -1]], best[0].repeat(2)),
        Series("unphysical", ghz[~good], varying[0, ~good], "points"),
    )
    return Plot(f"{name} against frequency", FREQUENCY, f"{name} ({unit})", series)
