"""The parasitics from S-parameters at Vds = 0, whichever states were measured."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from labnoise.devices.fet.elements import PARASITICS, groups_of
from labnoise.extract.circuit import cold_fet_direct as direct
from labnoise.extract.circuit.cold_fet_fit import cold_covariance, extrinsic_prior, fit_cold
from labnoise.extract.circuit.cold_fet_model import ColdModel, ColdState, alpha_factors
from labnoise.extract.circuit.problem import Solution
from labnoise.extract.circuit.target import Target
from labnoise.extract.numerics.parameters import Prior, held_elements
from labnoise.extract.setup import Setup
from labnoise.measurement import ColdFet
from labnoise.results import Plot
from labnoise.twoport import BOLTZMANN, CHARGE, OutOfBandError, SParams, forms

_USELESS = 0.15  # rms error in S beyond which the data are no cold FET's


@dataclass(frozen=True, eq=False)
class ColdAnalysis:
    """`prior` is None without usable cold data. `details` holds plain JSON values, in SI."""

    prior: Prior | None = None
    details: Mapping[str, Any] = field(default_factory=dict)
    plots: tuple[Plot, ...] = ()
    warnings: tuple[str, ...] = ()


class _UnusableError(Exception):
    """Why a cold sweep is left out."""


def analyse_cold(cold_fet: Sequence[ColdFet], setup: Setup) -> ColdAnalysis:
    """Analyse the cold states, measured between planes 2 and 3. Bad ones only give warnings."""
    known = held_elements(setup.device.known_elements)
    held = {name: value for name, value in known.items() if name in PARASITICS}
    thermal_v = BOLTZMANN * (setup.device.temperature_k or setup.ambient_k) / CHARGE
    states, warnings = [], []
    with np.errstate(all="ignore"):
        for number, cold in enumerate(cold_fet, 1):
            try:
                states.append(_state(cold, setup))
            except (_UnusableError, OutOfBandError) as reason:
                name = cold.sparams.name or f"number {number}"
                warnings.append(f"The cold-FET sweep {name} was left out. {reason}")
        if not states:
            return ColdAnalysis(warnings=tuple(warnings))
        model = ColdModel(states, thermal_v)
        try:
            solution = fit_cold(model, held, setup.options.circuit == "auto")
            if _rms(solution) < _USELESS:
                return _report(model, solution, warnings)
        except np.linalg.LinAlgError:
            pass
    warnings.append(
        "The cold-FET data fit no cold FET, and were left out. Check their gate currents, that "
        "Vds was 0 V, and that the gate is on port 1."
    )
    return ColdAnalysis(warnings=tuple(warnings))


def _state(cold: ColdFet, setup: Setup) -> ColdState:
    raw = cold.sparams
    above_dc = raw.freq_hz > 0
    if raw.ports != 2 or not above_dc.any():
        raise _UnusableError("It is not a two-port sweep.")
    sparams = setup.mount.strip(SParams(raw.freq_hz[above_dc], raw.s[above_dc], raw.name))
    if not np.isfinite(sparams.s).all():
        raise _UnusableError("It has values that are not numbers.")
    if abs(sparams.s[:, 1, 0] - sparams.s[:, 0, 1]).mean() > 0.1:
        raise _UnusableError("Its S21 and S12 differ, so Vds was not 0 V.")
    target = Target.of(sparams, setup.errors)
    low = forms.s_to_y(sparams.matrix).m22[: 1 + len(sparams.freq_hz) // 20].mean()
    conducts = low.real > max(2e-3, 0.5 * low.imag) or low.imag < -2e-3
    if cold.ig_a is not None and cold.ig_a > 0:
        if not conducts:
            raise _UnusableError("It has a forward gate current, but its channel is pinched off.")
        return ColdState("forward", target, cold.vgs_v, cold.ig_a)
    if conducts and abs(low) < 0.01:
        raise _UnusableError("Its channel is neither open nor pinched off: lower Vgs further.")
    return ColdState("open" if conducts else "pinched", target, cold.vgs_v, 0.0)


def _rms(solution: Solution) -> float:
    return float(np.sqrt((abs(solution.residual) ** 2).mean()))


def _report(model: ColdModel, solution: Solution, warnings: list[str]) -> ColdAnalysis:
    covariance = cold_covariance(solution)
    prior, e = extrinsic_prior(solution, covariance), solution.elements
    sigma = dict(zip(solution.problem.space.names, np.sqrt(covariance.diagonal()), strict=True))
    details: dict[str, Any] = {
        "states": [state.kind for state in model.states],
        "elements": dict(zip(prior.names, prior.mean.tolist(), strict=True)),
        "elements_u": dict(zip(prior.names, prior.sigma.tolist(), strict=True)),
        "added": list(groups_of(e)),
        "s_error_rms": _rms(solution),
    }
    plots: tuple[Plot, ...] = ()
    if pinched := [state for state in model.states if state.kind == "pinched"]:
        found = direct.pads(pinched)
        details["pinch_off"], plots = found.values, found.plots
    if forward := [state for state in model.states if state.kind == "forward"]:
        found = direct.resistances(forward, e, model.thermal_v)
        currents = np.array([state.ig_a for state in forward])
        alpha, alpha_g = alpha_factors(currents * e["Rch"] / (e["n"] * model.thermal_v))
        details["forward"] = found.values | {
            "inductances": direct.inductances(forward[currents.argmax()], e),
            "distributed_gate": {
                **{name: e[name] for name in ("Rg", "Rs", "Rd", "Rch", "Cj")},
                "ideality": e["n"],
                "ideality_u": float(sigma["n"]),
                "Rch_u": float(sigma["Rch"]),
                "alpha": alpha.tolist(),
                "alpha_g": alpha_g.tolist(),
            },
        }
        plots += found.plots
        if not 0.9 < e["n"] < 4:
            warnings.append(
                f"The gate's ideality comes out as {e['n']:.2f}, which is not a Schottky "
                "diode's. Check the gate currents of the forward cold-FET sweeps, and their unit."
            )
    if solution.misfit > 3:
        warnings.append(
            f"The cold-FET model misses its data by {_rms(solution):.3f} rms in S, so they count "
            "for less in the circuit fit. Check each sweep's gate current and port order."
        )
    return ColdAnalysis(prior, details, plots, tuple(warnings))
