"""Finds the circuit without starting values, and the additions that the data support."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from labnoise.devices.fet.elements import ADDITIONS, ELEMENTS, FIXED_ADDITIONS, groups_of
from labnoise.extract.circuit import intrinsic
from labnoise.extract.circuit.priors import looks_packaged
from labnoise.extract.circuit.problem import EXPLAINED, Problem, Solution
from labnoise.extract.circuit.target import Scatter, Target
from labnoise.extract.numerics.parameters import Guess, Prior, Space, folded
from labnoise.twoport import FloatArray

_CANDIDATES = 200  # sets of parasitics tried with the direct formulas
_STARTS = 8  # the best of them, which are fitted
_FEW = 24  # frequencies that are enough to tell one minimum from another
_ODD = 30.0  # the priors' chi-square; about twice what is usual
_PRIMES = np.array([2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37, 41, 43])


@dataclass(frozen=True, eq=False)
class Search:
    """`required` elements are always in the circuit; the `optional` groups must earn a place."""

    target: Target
    guesses: Mapping[str, Guess]
    held: Mapping[str, float]
    prior: Prior | None
    required: frozenset[str]
    optional: tuple[str, ...]

    def problem(self, names: Collection[str]) -> Problem:
        chosen = [name for name in ELEMENTS if name in names or name in self.required]
        return Problem(self.target, self.space(chosen))

    def space(self, names: Sequence[str]) -> Space:
        guesses = self.guesses
        if "Ls_pkg" in names and "Ls_pkg" not in self.required:
            # Or a package would pass for support by cancelling a negative Ls.
            guesses = {**guesses, "Ls": guesses["Ls"]._replace(lower=0.0)}
        return Space(names, guesses, self.held, self.prior)

    def from_scratch(self) -> Solution:
        problem, scatter = self.problem(()), self.target.first_scatter()
        solution = problem.settle(self._explore(problem, scatter), scatter, damping=1e-7)
        for group in groups_of(problem.space.names):  # asked for: give each its other starts too
            if not solution.explained and self.required.issuperset(ADDITIONS[group]):
                richer, x = self._with(solution, group)
                if richer.cost(x, solution.scatter) < problem.cost(solution.x, solution.scatter):
                    solution = problem.settle(x, solution.scatter)
        return self._grow(solution)

    def from_neighbour(self, elements: Mapping[str, float], scatter: Scatter) -> Solution:
        """Keep a neighbouring bias's parasitics, and take the rest from the direct formulas."""
        allowed = {name for group in self.optional for name in ADDITIONS[group]}
        problem = self.problem(allowed.intersection(elements))
        around = problem.space.elements(problem.space.locate(elements))
        x = problem.space.locate(around | self.direct(around))
        return problem.settle(x, scatter)

    def reviewed(self, solution: Solution) -> Solution:
        """Decide afresh on those additions to a neighbour's circuit that change with bias."""
        return self._grow(self._prune(solution, FIXED_ADDITIONS), FIXED_ADDITIONS)

    def direct(self, around: Mapping[str, Any]) -> dict[str, Any]:
        """The intrinsic elements inside the parasitics of `around`, by the direct formulas."""
        few = self.target.thinned(_FEW // 2)
        return intrinsic.direct(few.matrix, few.freq_hz, around)

    def _explore(self, problem: Problem, scatter: Scatter, *known: FloatArray) -> FloatArray:
        """The best minimum from the likeliest of many sets of parasitics, and from `known`."""
        space = problem.space
        if not space.names:
            return space.locate({})
        few = Problem(self.target.thinned(_FEW), space)
        x = space.locate(_parasitics(self.guesses, space.names), _CANDIDATES)
        x[0] = space.clip(space.centre)
        around = space.elements(x)
        x = space.locate(around | self.direct(around), _CANDIDATES)
        likeliest = 1 + few.cost(x[1:], scatter).argsort()[: _STARTS - 1]
        starts = np.concatenate([x[:1], x[likeliest], *known])
        return few.descend(starts, scatter, steps=40, tolerance=0.3)

    def _grow(self, solution: Solution, settled: Sequence[str] = ()) -> Solution:
        """Add the best supported group, again and again, until the VNA explains the rest."""
        tried = set(settled)
        while groups := [group for group in self._candidates(solution) if group not in tried]:
            trials = {group: self._with(solution, group) for group in groups}
            support = {group: _support(*trials[group], solution) for group in groups}
            if support[best := max(groups, key=support.__getitem__)] <= 0:
                break
            tried.add(best)
            problem, x = trials[best]
            solution = self._prune(problem.settle(x, solution.scatter), (best, *settled))
        return solution

    def _candidates(self, solution: Solution) -> list[str]:
        e = solution.elements
        missing = [group for group in self.optional if set(ADDITIONS[group]) - set(e)]
        if not solution.explained:
            return missing
        # The plain circuit can mimic a package, but only with odd values.
        odd = solution.problem.space.penalty(solution.x)[0] > _ODD or looks_packaged(e)
        return ["package"] if odd and "package" in missing else []

    def _with(self, solution: Solution, group: str) -> tuple[Problem, FloatArray]:
        elements, scatter = solution.elements, solution.scatter
        problem = self.problem({*elements, *ADDITIONS[group]})
        space = problem.space
        x = np.concatenate(
            [space.locate(elements | change) for change in self._openings(group, elements)]
        )
        if group == "package":
            x = self._explore(problem, scatter, x)
        elif len(x) > 1:
            few = Problem(self.target.thinned(2 * _FEW), space)
            x = few.descend(x, scatter, damping=1e-6, steps=15, tolerance=0.3)
        return problem, problem.descend(x, scatter, damping=1e-7, steps=25, tolerance=0.1)

    def _openings(self, group: str, e: Mapping[str, float]) -> list[dict[str, float]]:
        """Ways to start on a new group."""
        if group == "dispersion":
            lag = self.guesses["tau_lf"]
            return [{"tau_lf": tau} for tau in np.geomspace(lag.lower, lag.upper, 7)[1:-1:2]]
        if group == "inner-pads":
            from_pads = {"Cpgi": e["Cpg"], "Cpdi": e["Cpd"], "Cpg": 0.0, "Cpd": 0.0}
            half_cgs = e["Cgs"] / 2
            from_core = {"Cpgi": half_cgs, "Cgs": half_cgs, "Cpdi": e["Cds"], "Cds": 0.0}
            return [{}, from_pads, from_core]
        if group == "package":
            return [
                {name: e[name] * (1 - part) for name in ("Lg", "Ld")}
                | {f"{name}_pkg": e[name] * part for name in ("Lg", "Ld")}
                for part in (0.0, 0.4, 0.9)
            ] + [_pads_inside(e, part) for part in (0.15, 0.5)]
        return [{}]

    def _prune(self, solution: Solution, spared: Sequence[str]) -> Solution:
        """Drop the groups that the circuit does as well without."""
        for group in groups_of(set(solution.elements) - self.required):
            if group not in spared:
                kept = set(solution.elements) - set(ADDITIONS[group])
                problem = self.problem(kept)
                x = problem.space.locate(folded(solution.elements, kept))
                x = problem.descend(x, solution.scatter, damping=1e-6, steps=25, tolerance=0.1)
                simpler = Solution(problem, x, problem.evaluate(x)[0][0], solution.scatter)
                if _support(solution.problem, solution.x, simpler) <= 0:
                    solution = problem.settle(x, solution.scatter)
        return solution


def _support(richer: Problem, x: FloatArray, simpler: Solution) -> float:
    """The fall in chi-square beyond the price of the new elements."""
    space, new = richer.space, set(richer.space.names) - set(simpler.elements)
    if "tau_lf" in new:
        lag = space.names.index("tau_lf")
        if x[0, lag] < 1.25 * space.lower[lag]:  # no slow process, only a way to bend the curves
            return 0.0
    # What the VNA's errors could mimic counts only if it also makes the values far likelier.
    slight = richer.target.distance(richer.evaluate(x)[0][0], simpler.residual) < EXPLAINED
    if slight and "Lg_pkg" not in new:
        return 0.0
    share = 3.0 if slight else None
    gain = simpler.problem.cost(simpler.x, simpler.scatter, share)
    gain -= richer.cost(x, simpler.scatter, share)
    return float(gain[0]) - 4.0 - 2.0 * len(new)


def _pads_inside(e: Mapping[str, float], part: float) -> dict[str, float]:
    """The leads wholly outside the pads, which take over `part` of Cgs and Cds."""
    leads = {"Lg": 0.0, "Ld": 0.0, "Lg_pkg": e["Lg"], "Ld_pkg": e["Ld"]}
    pads = {"Cpg": e["Cpg"] + part * e["Cgs"], "Cpd": e["Cpd"] + part * e["Cds"]}
    return leads | pads | {name: e[name] * (1 - part) for name in ("Cgs", "Cds")}


def _parasitics(guesses: Mapping[str, Guess], names: Sequence[str]) -> dict[str, FloatArray]:
    """An even spread of plausible parasitics, from a probed die to a leaded package."""
    u = (np.sqrt(_PRIMES)[:, None, None] * np.arange(_CANDIDATES)[:, None]) % 1
    lead = 10e-12 * 150 ** u[0]
    values = {
        "Lg": lead,
        "Ld": lead * 4 ** (u[1] - 0.6),
        "Ls": lead * u[2] ** 3,
        "Cpg": 5 * guesses["Cpg"].mean * u[3],
        "Cpd": 5 * guesses["Cpd"].mean * u[4] ** 2,
    }
    values |= {
        name: 1.5 * guesses[name].mean * u[k] for k, name in enumerate(("Rg", "Rd", "Rs"), 5)
    }
    if "Cpgi" in names:
        for name, inner, part in (("Cpg", "Cpgi", u[12]), ("Cpd", "Cpdi", u[13])):
            values[name], values[inner] = values[name] * part**2, values[name] * (1 - part**2)
    if "Lg_pkg" in names:
        for name, outer, part in (
            ("Lg", "Lg_pkg", u[8]),
            ("Ld", "Ld_pkg", u[9]),
            ("Cpg", "Cg_pkg", u[10] / 2),
            ("Cpd", "Cd_pkg", u[11] / 2),
        ):
            values[name], values[outer] = values[name] * (1 - part), values[name] * part
    return values
