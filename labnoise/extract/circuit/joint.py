"""One fit of a whole bias sweep, whose biases share their parasitics.

Each bias's own elements are eliminated from the normal equations (a Schur complement), so time
and memory grow in proportion to the number of biases.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from labnoise.devices.fet.elements import ADDITIONS, FIXED_ADDITIONS, PARASITICS
from labnoise.extract.circuit.fit import (
    COLD_DISAGREES,
    CircuitFit,
    ColdAnalysis,
    fit_circuit,
    prepare,
)
from labnoise.extract.circuit.problem import Solution
from labnoise.extract.circuit.result import Posterior, conclude, linearise
from labnoise.extract.circuit.search import Search
from labnoise.extract.circuit.target import Scatter
from labnoise.extract.numerics.least_squares import bounded_step
from labnoise.extract.numerics.parameters import Space, folded
from labnoise.extract.setup import Setup
from labnoise.twoport import ComplexArray, FloatArray, SParams

_SAMPLE = 8  # biases on which rival starting points are compared
_STARTS = 3
_INDEPENDENT = 4  # biases share their systematic errors: a sweep counts as this many at most


@dataclass(frozen=True, eq=False)
class _Member:
    """One bias, with the latest values of all its elements."""

    measured: SParams
    search: Search
    elements: dict[str, float]
    scatter: Scatter

    def solution(self) -> Solution:
        problem = self.search.problem(self.elements)
        x = problem.space.locate(self.elements)
        return Solution(problem, x, problem.evaluate(x)[0][0], self.scatter)

    def refitted(self, shared: dict[str, float], guess: dict[str, float]) -> tuple[_Member, float]:
        """This bias at its best inside `shared`, and its chi-square."""
        search = replace(self.search, held={**self.search.held, **shared}, prior=None)
        problem = search.problem(self.elements)
        x = problem.descend(problem.space.locate(guess), self.scatter, damping=1e-10, steps=20)
        member = replace(self, elements=problem.space.elements(x))
        return member, float(problem.cost(x, self.scatter)[0])

    def moved(self, shared: dict[str, float]) -> _Member:
        """Inside other parasitics, by the direct formulas."""
        own = {name: value for name, value in self.elements.items() if name not in PARASITICS}
        around = {**own, **self.search.held, **shared}
        return replace(self, elements=around | self.search.direct(around))

    def reweighed(self) -> _Member:
        return replace(self, scatter=self.search.target.scatter(self.solution().residual))


class _Reduced:
    """A bias's linear model once its own elements follow the shared ones."""

    def __init__(self, solution: Solution, jacobian: FloatArray, pin_bounds: bool) -> None:
        space, x = solution.problem.space, solution.x[0]
        self.shared = np.array([name in PARASITICS for name in space.names], bool)
        self.own = ~self.shared & ~(pin_bounds & ((x <= space.lower) | (x >= space.upper)))
        own = jacobian[self.own]
        self.inverse = np.linalg.inv(own @ own.T + np.eye(len(own)))
        self.follow = -self.inverse @ (own @ jacobian[self.shared].T)  # d(own)/d(shared)
        self.jacobian = jacobian[self.shared] + self.follow.T @ own
        self.curvature = self.jacobian @ self.jacobian.T + self.follow.T @ self.follow


def fit_jointly(sweep: Sequence[SParams], setup: Setup, cold: ColdAnalysis) -> list[CircuitFit]:
    """Fit S-parameters at the mounting planes, one set per bias, with shared parasitics.

    A fit's `response` is to an error that every bias on the same frequencies has in common:
    added to the reflections, and in proportion to the transmissions.
    """
    if len(sweep) < 2:
        return [fit_circuit(sparams, setup, cold) for sparams in sweep]
    with np.errstate(all="ignore"):
        members, space, with_cold = _assemble(sweep, setup, cold)
        sample = members[:: -(-len(members) // _SAMPLE)]
        starts = [
            space.locate(folded(m.elements, space.names))[0]
            for m in sample[:: -(-len(sample) // _STARTS)]
        ]
        x, *_ = min(
            (_solve(_inside(sample, space, x), space, x) for x in starts), key=lambda r: r[2]
        )
        members = _inside(members, space, x)
        for _ in range(3):
            x, members, _cost = _solve(members, space, x)
            members = [member.reweighed() for member in members]
        notes = [COLD_DISAGREES] if cold.prior is not None and not with_cold else []
        return _conclude(members, space, notes, with_cold)


def _assemble(
    sweep: Sequence[SParams], setup: Setup, cold: ColdAnalysis
) -> tuple[list[_Member], Space, bool]:
    """Fit each bias alone. The sweep gets what most of them chose."""
    members, fit, votes, cold_votes = [], None, dict.fromkeys(FIXED_ADDITIONS, 0), 0
    for sparams in sweep:
        fit = fit_circuit(sparams, setup, cold, fit)
        search = prepare(fit.measured, setup, cold)
        members.append(_Member(fit.measured, search, dict(fit.elements), fit.scatter))
        votes = {group: count + (group in fit.added) for group, count in votes.items()}
        cold_votes += fit.details["cold_fet_used"]
    with_cold = 2 * cold_votes >= len(sweep)
    liveliest = max(members, key=lambda member: member.search.guesses["gm"].mean).search
    chosen = {n for g, count in votes.items() if 2 * count >= len(sweep) for n in ADDITIONS[g]}
    names = [name for name in PARASITICS if name in chosen | liveliest.required]
    common = {name: liveliest.guesses[name] for name in PARASITICS}
    space = replace(liveliest, prior=cold.prior if with_cold else None).space(names)
    return (
        [
            replace(m, search=replace(m.search, guesses={**m.search.guesses, **common}))
            for m in members
        ],
        space,
        with_cold,
    )


def _inside(members: list[_Member], space: Space, x: FloatArray) -> list[_Member]:
    return [member.moved(space.elements(x)) for member in members]


def _solve(
    members: list[_Member], space: Space, x: FloatArray
) -> tuple[FloatArray, list[_Member], float]:
    """Levenberg-Marquardt on the shared elements, refitting each bias's own after every step."""
    share = min(1.0, _INDEPENDENT / len(members))

    def refit(x: FloatArray, guesses: list[dict[str, float]]) -> tuple[list[_Member], float]:
        shared = space.elements(x)
        pairs = [m.refitted(shared, guess) for m, guess in zip(members, guesses, strict=True)]
        return [m for m, _ in pairs], share * sum(c for _, c in pairs) + float(space.penalty(x))

    members, cost = refit(x, [member.elements for member in members])
    shift = 0.0
    for _ in range(40):
        curvature, gradient, leads = space.precision, space.pull(x), []
        for member in members:
            own_curvature, own_gradient, lead = _linear_model(member)
            curvature, gradient = curvature + share * own_curvature, gradient + share * own_gradient
            leads.append(lead)
        for _attempt in range(8):
            damped = curvature + shift * np.eye(len(x))
            step = bounded_step(damped[None], gradient[None], space.lower - x, space.upper - x)[0][
                0
            ]
            if abs(step @ (2 * gradient + curvature @ step)) < 0.01:
                return x, members, cost
            moved, new_cost = refit(
                x + step, [own.elements(at + along @ step) for own, at, along in leads]
            )
            if new_cost < cost:
                x, members, cost, shift = x + step, moved, new_cost, shift / 10
                break
            shift = max(10 * shift, 1.0, 0.1 * abs(step @ gradient) / (step @ step))
        else:
            break
    return x, members, cost


def _linear_model(
    member: _Member,
) -> tuple[FloatArray, FloatArray, tuple[Space, FloatArray, FloatArray]]:
    """Its curvature and gradient in the shared elements, and how its own move with them."""
    solution = member.solution()
    problem, x = solution.problem, solution.x
    residual, derive = problem.weighted(x, problem.target.weights(member.scatter))
    reduced = _Reduced(solution, derive()[0], pin_bounds=True)
    pull = (x[0] - problem.space.centre)[reduced.own]
    along = np.zeros((x.size, len(reduced.jacobian)))
    along[reduced.own] = reduced.follow
    gradient = reduced.jacobian @ residual[0] + reduced.follow.T @ pull
    return reduced.curvature, gradient, (problem.space, x[0], along)


def _conclude(
    members: list[_Member], space: Space, notes: list[str], with_cold: bool
) -> list[CircuitFit]:
    share = min(1.0, _INDEPENDENT / len(members))
    curvature, from_vna = space.precision, 0 * space.precision
    drive: dict[bytes, ComplexArray] = {}  # by frequency grid
    for member in members:
        solution = member.solution()
        jacobian, weights, variance = linearise(solution)
        reduced, grid = _Reduced(solution, jacobian, False), member.measured.freq_hz.tobytes()
        curvature = curvature + share * reduced.curvature
        from_vna = from_vna + share * (reduced.jacobian * (1 - variance)) @ reduced.jacobian.T
        own_drive = (share * reduced.jacobian * weights).view(complex) * _carrier(solution).conj()
        drive[grid] = own_drive + drive.get(grid, 0.0)
    inverse = np.linalg.inv(curvature)
    covariance = inverse @ (curvature - from_vna) @ inverse
    fits = []
    for member in members:
        solution = member.solution()
        moved = inverse @ drive[member.measured.freq_hz.tobytes()] / _carrier(solution).conj()
        found = _posterior(solution, Posterior(covariance, moved.view(float)))
        details = {"cold_fet_used": with_cold, "shared": list(space.names)}
        fits.append(conclude(solution, found, member.measured, notes, **details))
    return fits


def _carrier(solution: Solution) -> ComplexArray:
    """What a VNA error is in proportion to from bias to bias: S for a transmission, else 1."""
    s = solution.residual + solution.problem.target.s
    s[0, 0] = s[1, 1] = 1.0
    return np.where(abs(s) > 1e-6, s, 1e-6).ravel()


def _posterior(solution: Solution, shared: Posterior) -> Posterior:
    """A bias's own uncertainty at fixed parasitics, plus what theirs brings."""
    jacobian, weights, variance = linearise(solution)
    reduced = _Reduced(solution, jacobian, pin_bounds=False)
    spread = np.zeros((len(jacobian), len(shared.covariance)))
    spread[reduced.shared], spread[reduced.own] = np.eye(spread.shape[1]), reduced.follow
    gain = reduced.inverse @ jacobian[reduced.own]
    covariance, sensitivity = spread @ shared.covariance @ spread.T, spread @ shared.sensitivity
    covariance[np.ix_(reduced.own, reduced.own)] += (
        gain * variance
    ) @ gain.T + reduced.inverse @ reduced.inverse
    sensitivity[reduced.own] += gain * weights
    return Posterior(covariance, sensitivity)
