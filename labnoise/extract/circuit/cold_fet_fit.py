"""One fit of all the cold states, which share the parasitics."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from labnoise.devices.fet.elements import ADDITIONS, EXTRINSIC, PARASITICS
from labnoise.extract.circuit import cold_fet_direct as direct
from labnoise.extract.circuit.cold_fet_model import ColdModel, ColdState
from labnoise.extract.circuit.priors import low_end, parasitic_guesses
from labnoise.extract.circuit.problem import Problem, Solution
from labnoise.extract.circuit.target import Target
from labnoise.extract.numerics.parameters import Guess, Prior, Space, totals
from labnoise.twoport import Z0, FloatArray, forms

_PACKAGED = (*EXTRINSIC, *ADDITIONS["package"], *ADDITIONS["inner-pads"])


def fit_cold(model: ColdModel, held: Mapping[str, float], packages: bool) -> Solution:
    """The plain shells, or with `packages` a package too if that fits far better."""
    own, shells, start = _beliefs(model.states)

    def solve(names: Sequence[str], starts: list[dict[str, float]]) -> Solution:
        space = Space([*names, *own], shells | own, held)
        x = np.concatenate([space.locate(start) for start in starts])
        coarse = _problem(model, space, 12)
        x = coarse.descend(x, coarse.target.first_scatter(), steps=30, tolerance=1.0)
        problem = _problem(model, space, 64)
        return problem.settle(x, problem.target.first_scatter(), damping=1e-7)

    plain = solve(EXTRINSIC, [start])
    if plain.explained:
        return plain
    starts = [_shifted(start, pads, 0.0) for pads in (0.0, 0.5, 1.5)]
    plain = min(plain, solve(EXTRINSIC, starts), key=lambda solution: solution.misfit)
    if plain.explained or not packages:
        return plain
    starts = [_shifted(e, 1.0, part) for e in (start, plain.elements) for part in (0.1, 0.5, 0.9)]
    packaged = solve(_PACKAGED, starts)
    return packaged if packaged.misfit < 0.6 * plain.misfit else plain


def _shifted(e: Mapping[str, float], pads: float, outside: float) -> dict[str, float]:
    """Another start: the pads scaled, and part of each lead moved outside them."""
    moved = {name: e[name] * pads for name in ("Cpg", "Cpd")}
    for name in ("Lg", "Ld"):
        moved |= {name: e[name] * (1 - outside), f"{name}_pkg": e[name] * outside}
    return {**e, **moved}


def _problem(model: ColdModel, space: Space, points: int) -> Problem:
    states = [replace(state, target=state.target.thinned(points)) for state in model.states]
    parts = [state.target for state in states]
    target = Target(
        np.concatenate([part.freq_hz for part in parts]),
        np.concatenate([part.s for part in parts], axis=-1),
        np.concatenate([part.kept for part in parts], axis=-1),
        np.ones((2, 2, 1)),
        parts[0].errors,
        len(parts),
    )
    return Problem(target, space, replace(model, states=states))


def _beliefs(
    states: Sequence[ColdState],
) -> tuple[dict[str, Guess], dict[str, Guess], dict[str, float]]:
    """Guesses at the core's unknowns and at the shells, and a start from the direct formulas."""
    own: dict[str, Guess] = {}
    start = {"Cpg": 0.0, "Cpd": 0.0}
    pad_f, ohm = 1e-12, 100.0
    for k, state in enumerate(states):
        if state.kind == "pinched":
            c11, cb, c22 = np.maximum(direct.capacitances(state), 1e-16)
            own |= {f"Cb{k}": Guess(cb, cb + 2e-15, 1e-17), f"Gds{k}": Guess(0.0, 1e-3)}
            own |= {"asymmetry": Guess(1.0, 0.15, 0.1), "residual": Guess(0.4, 0.6)}
            start = {"Cpg": max(c11 - 2 * cb, 0.0), "Cpd": max(c22 - 1.4 * cb, 0.0)}
            pad_f = 3 * max(c11, c22)
    for k, state in enumerate(states):
        if state.kind != "pinched":
            z22 = forms.s_to_z(state.target.matrix).m22[low_end(state.target)]
            loop = max(float(np.nan_to_num(z22[: 1 + len(z22) // 4].real.mean())), 0.05)
            start |= {"Rs": 0.35 * loop, "Rd": 0.45 * loop, "Rg": 0.2 * loop}
            ohm, channel = 10 * loop, Guess(0.2 * loop, 0.2 * loop, 1e-3 * loop)
            gate = Guess(2e-12 / loop, 10e-12 / loop, 1e-15)
            if state.kind == "open":
                own |= {f"Rch{k}": channel._replace(mean=0.3 * loop), f"Cg{k}": gate}
            else:
                own |= {"Rch": channel, "Cj": gate, "n": Guess(1.4, 0.6, 0.5)}
                own["growth"] = Guess(0.05, 0.15, -1.0, 1.0)
    most_open = max(states, key=lambda state: (state.kind != "pinched", state.ig_a))
    start |= direct.inductances(most_open, start)
    return own, parasitic_guesses(pad_f, ohm), start


def cold_covariance(solution: Solution) -> FloatArray:
    """Of the fit's unknowns, in SI, with the VNA's stated errors counted in full."""
    problem, target = solution.problem, solution.problem.target
    weights = target.weights(solution.scatter, vna_share=1.0)
    jacobian = problem.weighted(solution.x, weights)[1]()[0]
    inverse = np.linalg.inv(jacobian @ jacobian.T + problem.space.precision)
    return inverse * np.outer(problem.space.scale, problem.space.scale)


def extrinsic_prior(solution: Solution, covariance: FloatArray) -> Prior:
    """What the cold fit says of the biased FET's parasitics.

    A fit cannot see the errors of its own model: fringing is never quite symmetric, part
    of Cds does not follow Cb, the
    ideality drifts with current, and the access resistances change with bias. The allowances
    for those are judgement, not measurement.
    """
    e = solution.elements
    shells = tuple(name for name in PARASITICS if name in e)
    mean = totals(EXTRINSIC, shells) @ np.array([e[name] for name in shells])
    sums = totals(EXTRINSIC, solution.problem.space.names)
    cb = min((value for name, value in e.items() if name.startswith("Cb")), default=0.0)
    rch = min((value for name, value in e.items() if name.startswith("Rch")), default=0.0)
    value = dict(zip(EXTRINSIC, abs(mean), strict=True))
    allowance = {"Cpg": 0.1 * cb + 0.03 * value["Cpg"] + 3e-16}
    allowance["Cpd"] = 0.25 * cb + 0.4 * value["Cpd"] + 3e-16
    target = (
        solution.problem.target
    )  # a VNA error that all the sweeps share looks like this much L:
    unseen = Z0 * target.errors.vna_reflection / (2 * np.pi * target.freq_hz.max())
    allowance |= {name: 0.02 * value[name] + 1e-12 + unseen for name in ("Lg", "Ld", "Ls")}
    if (
        not cb
    ):  # around a near short, what the pads seem to be depends on where along a lead they sit
        allowance["Cpg"] = 0.3 * value["Cpg"] + 2e-4 * value["Lg"] + 2e-15
        allowance["Cpd"] = 0.3 * value["Cpd"] + 2e-4 * value["Ld"] + 2e-15
        allowance["Ls"] += 0.02 * value["Lg"]
    # At pinch-off the current takes another path through the contacts.
    part = 0.05 if rch else 0.25
    allowance |= {name: part * value[name] + 0.08 * rch + 0.05 for name in ("Rg", "Rd", "Rs")}
    own_error = np.diag([allowance[name] ** 2 for name in EXTRINSIC])
    return Prior(EXTRINSIC, mean, sums @ covariance @ sums.T + own_error)
