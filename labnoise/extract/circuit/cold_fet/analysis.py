"""The parasitics from whichever cold states were measured."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from labnoise.devices import FET, check_names
from labnoise.devices.fet.elements import EXTRINSIC
from labnoise.extract.circuit.cold_fet import formulas
from labnoise.extract.circuit.cold_fet.fit import cold_covariance, extrinsic_prior, fit_cold
from labnoise.extract.circuit.cold_fet.model import ColdModel, ColdState, alpha_factors
from labnoise.extract.circuit.regression import CircuitEstimate
from labnoise.extract.circuit.result import CLEAR_MISFIT
from labnoise.extract.circuit.weighting import WeightedSParams
from labnoise.extract.setup import Setup
from labnoise.measurement import ColdFet
from labnoise.notices import circuit as notices
from labnoise.numerics.parameters import SumPrior
from labnoise.results import Plot
from labnoise.twoport import BOLTZMANN, CHARGE, OutOfBandError, SParams, forms

# Judgement.
USELESS_RMS = 0.15  # error in S beyond which the data are no cold FET's
MOST_NONRECIPROCITY = 0.1  # mean |S21 - S12|
LOWEST_SHARE = 0.05  # of the frequencies, on which the channel's state is judged
CONDUCTING_S = 2e-3  # a channel under 500 ohm is not pinched off
OPEN_S = 1e-2  # and one over 100 ohm is not open
SCHOTTKY_IDEALITY = (0.9, 4.0)


@dataclass(frozen=True, eq=False)
class ColdAnalysis:
    """`prior` is None without usable cold data. `details` holds plain JSON values, in SI."""

    prior: SumPrior | None = None
    details: Mapping[str, Any] = field(default_factory=dict)
    plots: tuple[Plot, ...] = ()
    warnings: tuple[str, ...] = ()
    added: tuple[str, ...] = ()  # the optional groups that the cold fit needed

    @property
    def elements(self) -> dict[str, float]:
        """The plain parasitics, each with its inner-pad and package parts; empty if unknown."""
        if self.prior is None:
            return {}
        return dict(zip(EXTRINSIC, self.prior.mean.tolist(), strict=True))


class _UnusableError(Exception):
    """Why a cold sweep is left out."""


def analyse_cold(cold_fet: Sequence[ColdFet], setup: Setup) -> ColdAnalysis:
    """Analyse the cold states, measured between planes 2 and 3. Bad ones only give warnings."""
    known = setup.device.known_elements
    check_names((), known)
    held = {name: float(value) for name, value in known.items() if name in FET.fixed_elements}
    thermal_v = BOLTZMANN * (setup.device.temperature_k or setup.ambient_k) / CHARGE
    states = []
    warnings: list[str] = []
    with np.errstate(all="ignore"):
        for number, cold in enumerate(cold_fet, 1):
            try:
                states.append(_state(cold, setup))
            except (_UnusableError, OutOfBandError) as reason:
                name = cold.sparams.name or f"number {number}"
                text = f"The cold-FET sweep {name} was left out. {reason}"
                warnings.append(notices.COLD_SWEEP_UNUSABLE(text))
        if not states:
            return ColdAnalysis(warnings=tuple(warnings))
        model = ColdModel(states, thermal_v)
        try:
            estimate = fit_cold(model, held, setup.options.circuit == "auto")
            if _rms(estimate) < USELESS_RMS:
                return _report(model, estimate, warnings)
        except np.linalg.LinAlgError:
            pass
    text = (
        "The cold-FET data fit no cold FET, and were left out. Check their gate currents, that "
        "Vds was 0 V, and that the gate is on port 1."
    )
    return ColdAnalysis(warnings=(*warnings, notices.COLD_SWEEP_UNUSABLE(text)))


def _state(cold: ColdFet, setup: Setup) -> ColdState:
    """Whether the channel is pinched off or open is judged from Y22 at low frequency."""
    raw = cold.sparams
    above_dc = raw.freq_hz > 0
    if raw.ports != 2 or not above_dc.any():
        raise _UnusableError("It is not a two-port sweep.")
    sparams = setup.mount.strip(SParams(raw.freq_hz[above_dc], raw.s[above_dc], raw.name))
    if not np.isfinite(sparams.s).all():
        raise _UnusableError("It has values that are not numbers.")
    if abs(sparams.s[:, 1, 0] - sparams.s[:, 0, 1]).mean() > MOST_NONRECIPROCITY:
        raise _UnusableError("Its S21 and S12 differ, so Vds was not 0 V.")
    data = WeightedSParams.of(sparams, setup.errors)
    lowest = 1 + int(LOWEST_SHARE * len(sparams.freq_hz))
    y22 = forms.s_to_y(sparams.matrix).m22[:lowest].mean()
    resistive = y22.real > max(CONDUCTING_S, y22.imag / 2)
    inductive = y22.imag < -CONDUCTING_S
    conducts = resistive or inductive
    if cold.ig_a is not None and cold.ig_a > 0:
        if not conducts:
            raise _UnusableError("It has a forward gate current, but its channel is pinched off.")
        return ColdState("forward", data, cold.vgs_v, cold.ig_a)
    if conducts and abs(y22) < OPEN_S:
        raise _UnusableError("Its channel is neither open nor pinched off: lower Vgs further.")
    return ColdState("open" if conducts else "pinched", data, cold.vgs_v, 0.0)


def _rms(estimate: CircuitEstimate) -> float:
    return float(np.sqrt((abs(estimate.residual) ** 2).mean()))


def _report(model: ColdModel, estimate: CircuitEstimate, warnings: list[str]) -> ColdAnalysis:
    covariance = cold_covariance(estimate)
    prior = extrinsic_prior(estimate, covariance)
    e = estimate.elements
    sigma = dict(zip(estimate.parameters.names, np.sqrt(covariance.diagonal()), strict=True))
    details: dict[str, Any] = {
        "states": [state.kind for state in model.states],
        "elements": dict(zip(EXTRINSIC, prior.mean.tolist(), strict=True)),
        "elements_u": dict(zip(EXTRINSIC, prior.sigma.tolist(), strict=True)),
        "added": list(FET.groups_of(e)),
        "s_error_rms": _rms(estimate),
    }
    plots: tuple[Plot, ...] = ()
    if pinched := [state for state in model.states if state.kind == "pinched"]:
        pads = formulas.pads(pinched)
        details["pinch_off"] = pads.values
        plots += pads.plots
    if forward := [state for state in model.states if state.kind == "forward"]:
        resistances = formulas.resistances(forward, e, model.thermal_v)
        currents = np.array([state.ig_a for state in forward])
        alpha, alpha_g = alpha_factors(currents * e["Rch"] / (e["n"] * model.thermal_v))
        details["forward"] = resistances.values | {
            "inductances": formulas.inductances(forward[currents.argmax()], e),
            "distributed_gate": {
                **{name: e[name] for name in ("Rg", "Rs", "Rd", "Rch", "Cj")},
                "ideality": e["n"],
                "ideality_u": float(sigma["n"]),
                "Rch_u": float(sigma["Rch"]),
                "alpha": alpha.tolist(),
                "alpha_g": alpha_g.tolist(),
            },
        }
        plots += resistances.plots
        if not SCHOTTKY_IDEALITY[0] < e["n"] < SCHOTTKY_IDEALITY[1] * model.ideality_scale:
            text = (
                f"The gate's ideality comes out as {e['n']:.2f}, which is not a Schottky "
                "diode's. Check the gate currents of the forward cold-FET sweeps, and their unit."
            )
            warnings.append(notices.ODD_IDEALITY(text))
    if estimate.misfit > CLEAR_MISFIT:
        text = (
            f"The cold-FET model misses its data by {_rms(estimate):.3f} rms in S, so they count "
            "for less in the circuit fit. Check each sweep's gate current and port order."
        )
        warnings.append(notices.COLD_MISFIT(text))
    return ColdAnalysis(prior, details, plots, tuple(warnings), FET.groups_of(e))
