"""One fit of all the cold states, which share the parasitics; and the prior that it leaves."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from labnoise.devices import FET
from labnoise.devices.fet.elements import EXTRINSIC, PARASITICS
from labnoise.devices.fet.priors import low_end, parasitic_priors
from labnoise.extract.circuit.cold_fet import formulas
from labnoise.extract.circuit.cold_fet.model import ColdModel
from labnoise.extract.circuit.covariance import linearise
from labnoise.extract.circuit.regression import (
    FROM_THINNED_FIT,
    CircuitEstimate,
    Effort,
    Regression,
)
from labnoise.extract.circuit.weighting import WeightedSParams
from labnoise.numerics.parameters import ParameterSet, Prior, SumPrior, summing_matrix
from labnoise.twoport import Z0, FloatArray, forms

PACKAGED = (*EXTRINSIC, *PARASITICS.package_group.elements, *PARASITICS.inner_pads)

# All that follows is judgement, checked by the coverage in benchmarks/circuit.py.
COARSE_FREQUENCIES = 12  # of each state
FINE_FREQUENCIES = 64
COARSE = Effort(1e-4, steps=30, tolerance=1.0)
OUTSIDE_SHARES = (0.1, 0.5, 0.9)  # starts: the share of a lead that is the package's
PACKAGE_IMPROVEMENT = 0.6  # ratio of two misfits

ASYMMETRY = Prior(1.0, 0.15, lower=0.1)  # of the fringing: gate-source over gate-drain
RESIDUAL_CDS = Prior(0.4, 0.6)  # over Cb
PINCHED_GDS = Prior(0.0, 1e-3)
IDEALITY = Prior(1.4, 0.6, lower=0.5)
CJ_GROWTH = Prior(0.05, 0.15, lower=-1.0, upper=1.0)  # the power of the gate current
SHARES_OF_Z22 = {"Rs": 0.35, "Rd": 0.45, "Rg": 0.2}  # a start; Rch has the remaining 0.2
GATE_TIME_S = 2e-12  # the gate's capacitance times Re Z22, typically
UNSEEN_CAPACITANCE_F = 1e-12  # the device's scales if no state shows them
UNSEEN_OHM = 100.0
CHANNEL_SHARE_OF_Z22 = 0.2
OPEN_OVER_FORWARD = 1.5  # Rch with the gate at 0 V, over Rch with it forward biased
GATE_SPREAD = 5.0  # the prior's width of the gate's capacitance, over its mean
FRINGING_SPREAD_F = 2e-15  # that of Cb, beyond its mean
LEAST_CAPACITANCE_F = 1e-16  # floors that keep the scales positive on any data
LEAST_Z22_OHM = 0.05

# The errors of the cold model itself, as standard deviations: shares of what causes each.
LEAD_SHARE = 0.02  # of the lead's inductance
LEAD_FLOOR_H = 1e-12
PINCHED_PAD_SHARES = {"Cpg": (0.1, 0.03), "Cpd": (0.25, 0.4)}  # of Cb, and of the pad
PINCHED_PAD_FLOOR_F = 3e-16
SHORTED_PAD_SHARE = 0.3  # of the pad, with no pinched state
SHORTED_PAD_FLOOR_F = 2e-15
ACCESS_SHARE = 0.05  # of the resistance
PINCHED_ACCESS_SHARE = 0.25  # the same, with only pinched states
CHANNEL_SHARE = 0.08  # of Rch
ACCESS_FLOOR_OHM = 0.05


def fit_cold(model: ColdModel, held: Mapping[str, float], packages: bool) -> CircuitEstimate:
    """The plain parasitics, or with `packages` a package too if that fits far better."""
    core_priors, outer_priors, start = _priors_and_start(model)

    def solve(names: Sequence[str], starts: list[dict[str, float]]) -> CircuitEstimate:
        parameters = ParameterSet([*names, *core_priors], outer_priors | core_priors, held)
        x = np.concatenate([parameters.coordinates(start) for start in starts])
        coarse = _regression(model, parameters, COARSE_FREQUENCIES)
        x = coarse.best_minimum(x, coarse.data.variance_before_fit(), COARSE)
        fine = _regression(model, parameters, FINE_FREQUENCIES)
        return fine.fit(x, fine.data.variance_before_fit(), FROM_THINNED_FIT)

    plain = solve(EXTRINSIC, [start])
    if plain.explained or not packages:
        return plain
    starts = [
        elements | PARASITICS.leads_moved_out(elements, share)
        for elements in (start, plain.elements)
        for share in OUTSIDE_SHARES
    ]
    packaged = solve(PACKAGED, starts)
    return packaged if packaged.misfit < PACKAGE_IMPROVEMENT * plain.misfit else plain


def _regression(model: ColdModel, parameters: ParameterSet, frequencies: int) -> Regression:
    """Of all the states, thinned and put end to end. Errors are absolute, not relative to S."""
    states = [replace(state, data=state.data.thinned(frequencies)) for state in model.states]
    sweeps = [state.data for state in states]
    data = WeightedSParams(
        freq_hz=np.concatenate([sweep.freq_hz for sweep in sweeps]),
        s=np.concatenate([sweep.s for sweep in sweeps], axis=-1),
        kept=np.concatenate([sweep.kept for sweep in sweeps], axis=-1),
        mean_square=np.ones((2, 2, 1)),
        errors=sweeps[0].errors,
        sweeps=len(sweeps),
    )
    return Regression(data, parameters, replace(model, states=states))


def _priors_and_start(
    model: ColdModel,
) -> tuple[dict[str, Prior], dict[str, Prior], dict[str, float]]:
    """Priors of the cores' unknowns and of the parasitics, and a start by the direct formulas."""
    states = model.states
    scale = model.ideality_scale
    ideality = IDEALITY._replace(mean=scale * IDEALITY.mean, sigma=scale * IDEALITY.sigma)
    core: dict[str, Prior] = {}
    start = {"Cpg": 0.0, "Cpd": 0.0}
    capacitance_f = UNSEEN_CAPACITANCE_F
    ohm = UNSEEN_OHM
    for k, state in enumerate(states):
        if state.kind == "pinched":
            c11, cb, c22 = np.maximum(formulas.capacitances(state), LEAST_CAPACITANCE_F)
            core[f"Cb{k}"] = Prior(cb, cb + FRINGING_SPREAD_F, lower=LEAST_CAPACITANCE_F / 10)
            core[f"Gds{k}"] = PINCHED_GDS
            core["asymmetry"] = ASYMMETRY
            core["residual"] = RESIDUAL_CDS
            start["Cpg"] = max(c11 - 2 * cb, 0.0)
            start["Cpd"] = max(c22 - (1 + RESIDUAL_CDS.mean) * cb, 0.0)
            capacitance_f = 3 * max(c11, c22)  # the open channel's is about three times as much
            continue
        z22 = forms.s_to_z(state.data.matrix).m22[low_end(state.data.matrix)]
        lowest_quarter = z22[: 1 + len(z22) // 4]
        z22_ohm = max(float(np.nan_to_num(lowest_quarter.real.mean())), LEAST_Z22_OHM)
        start |= {name: share * z22_ohm for name, share in SHARES_OF_Z22.items()}
        ohm = 10 * z22_ohm  # so wide that the data alone set the resistances
        channel_ohm = CHANNEL_SHARE_OF_Z22 * z22_ohm
        channel = Prior(channel_ohm, channel_ohm, lower=1e-3 * z22_ohm)
        gate = Prior(GATE_TIME_S / z22_ohm, GATE_SPREAD * GATE_TIME_S / z22_ohm, lower=1e-15)
        if state.kind == "open":
            core[f"Rch{k}"] = channel._replace(mean=OPEN_OVER_FORWARD * channel.mean)
            core[f"Cg{k}"] = gate
        else:
            core |= {"Rch": channel, "Cj": gate, "n": ideality, "growth": CJ_GROWTH}
    most_open = max(states, key=lambda state: (state.kind != "pinched", state.ig_a))
    start |= formulas.inductances(most_open, start)
    return core, parasitic_priors(capacitance_f, ohm), start


def cold_covariance(estimate: CircuitEstimate) -> FloatArray:
    """Of the fit's unknowns, in SI, with the VNA's stated errors counted in full."""
    jacobian = linearise(estimate).jacobian
    parameters = estimate.parameters
    inverse = np.linalg.inv(jacobian @ jacobian.T + parameters.precision)
    return inverse * np.outer(parameters.scale, parameters.scale)


def extrinsic_prior(estimate: CircuitEstimate, covariance: FloatArray) -> SumPrior:
    """What the cold fit says of the biased FET's parasitics, in the order of EXTRINSIC.

    A cold FET measures the sum of the pads, or of the leads, on a terminal better than its parts.
    """
    elements = estimate.elements
    parts = tuple(PARASITICS.parts[name] for name in EXTRINSIC)
    outer = tuple(name for name in FET.fixed_elements if name in elements)
    mean = summing_matrix(parts, outer) @ np.array([elements[name] for name in outer])
    sums = summing_matrix(parts, estimate.parameters.names)
    allowance = _model_errors(estimate, dict(zip(EXTRINSIC, abs(mean), strict=True)))
    model_variance = np.diag([allowance[name] ** 2 for name in EXTRINSIC])
    return SumPrior(parts, mean, sums @ covariance @ sums.T + model_variance)


def _model_errors(estimate: CircuitEstimate, value: Mapping[str, float]) -> dict[str, float]:
    """Standard deviations for what a fit cannot see: the errors of its own model.

    Each is a share of what causes it, plus a floor. They are judgement, not measurement.
    """
    elements = estimate.elements
    cb = min((v for name, v in elements.items() if name.startswith("Cb")), default=0.0)
    rch = min((v for name, v in elements.items() if name.startswith("Rch")), default=0.0)

    # A VNA error that all the sweeps share looks like an inductance.
    data = estimate.data
    vna_h = Z0 * data.errors.vna_reflection / (2 * np.pi * data.freq_hz.max())
    errors = {name: LEAD_SHARE * value[name] + LEAD_FLOOR_H + vna_h for name in ("Lg", "Ld", "Ls")}
    if cb:
        # Fringing is never quite symmetric, and part of Cds does not follow Cb.
        for pad, (of_cb, of_pad) in PINCHED_PAD_SHARES.items():
            errors[pad] = of_cb * cb + of_pad * value[pad] + PINCHED_PAD_FLOOR_F
    else:
        # Around a near short, what the pads seem to be depends on where along a lead they sit.
        farads_per_henry = 0.5 / Z0**2  # half of what a matched line has
        for pad, lead in ("Cpg", "Lg"), ("Cpd", "Ld"):
            from_lead_f = farads_per_henry * value[lead]
            errors[pad] = SHORTED_PAD_SHARE * value[pad] + from_lead_f + SHORTED_PAD_FLOOR_F
        errors["Ls"] += LEAD_SHARE * value["Lg"]

    # Access resistances change with bias, and at pinch-off the current takes another path.
    share = ACCESS_SHARE if rch else PINCHED_ACCESS_SHARE
    common_ohm = CHANNEL_SHARE * rch + ACCESS_FLOOR_OHM
    return errors | {name: share * value[name] + common_ohm for name in ("Rg", "Rd", "Rs")}
