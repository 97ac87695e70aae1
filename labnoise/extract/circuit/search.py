"""Finds the circuit without starting values, and the optional elements that the data support.

1. For each of many sets of parasitics, the direct formulas give the intrinsic elements.
2. The best few start a least-squares fit of the plain circuit.
3. While the misfit is beyond the VNA's errors, the best supported group of elements is added.
4. After each addition, any earlier group that has become needless is dropped.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from labnoise.devices import Family
from labnoise.devices.groups import PACKAGE
from labnoise.extract.circuit.regression import (
    COMPARING_CIRCUITS,
    COMPARING_STARTS,
    EXPLAINED,
    FROM_AFAR,
    FROM_THINNED_FIT,
    CircuitEstimate,
    Regression,
)
from labnoise.extract.circuit.weighting import ResidualVariance, WeightedSParams
from labnoise.numerics.parameters import ParameterSet, Prior, SumPrior
from labnoise.twoport import FloatArray

# Judgement, checked by the counts of wrong minima and false additions in benchmarks/circuit.py.
TRIALS = 200  # sets of parasitics tried with the direct formulas
STARTS = 8  # the best of them, which are fitted
FEW_FREQUENCIES = 24  # enough to tell one minimum from another
IMPLAUSIBLE = 30.0  # the priors' chi-square; about twice what is usual
PRICE_OF_GROUP = 4.0  # in chi-square
PRICE_OF_ELEMENT = 2.0  # in chi-square, as in Akaike's criterion
DISTRUSTED_VNA = 3.0  # times the VNA's stated variance, to judge a change that it could mimic


@dataclass(frozen=True, eq=False)
class CircuitSearch:
    """`required` elements are always in the circuit; the `optional` groups must earn a place."""

    family: Family
    data: WeightedSParams
    priors: Mapping[str, Prior]
    held: Mapping[str, float]
    cold_prior: SumPrior | None
    required: frozenset[str]
    optional: tuple[str, ...]

    def regression(self, names: Collection[str]) -> Regression:
        """Of the required elements and these."""
        chosen = [n for n in self.family.elements if n in names or n in self.required]
        return Regression(self.data, self.parameters(chosen), self.family.circuit)

    def parameters(self, names: Sequence[str]) -> ParameterSet:
        priors = self.priors
        lead = self.family.parasitics.common_lead
        package_lead = self.family.parasitics.package_common_lead
        if package_lead in names and package_lead not in self.required:
            # Or a package would find support by cancelling a negative inductance.
            priors = {**priors, lead: priors[lead]._replace(lower=0.0)}
        return ParameterSet(names, priors, self.held, self.cold_prior)

    def from_scratch(self) -> CircuitEstimate:
        regression = self.regression(())
        variance = self.data.variance_before_fit()
        estimate = regression.fit(self._explore(regression, variance), variance, FROM_THINNED_FIT)
        return self._grow(self._restart_requested(estimate))

    def _restart_requested(self, estimate: CircuitEstimate) -> CircuitEstimate:
        """Give each group that the user asked for its own starting points too."""
        for group in self.family.groups_of(estimate.parameters.names):
            if not estimate.explained and self.required.issuperset(self.family.members([group])):
                variance = estimate.variance
                other = self._with(estimate, group)
                if other.chi_square(variance) < estimate.chi_square(variance):
                    estimate = other.regression.fit(other.x, variance)
        return estimate

    def from_neighbour(
        self, elements: Mapping[str, float], variance: ResidualVariance
    ) -> CircuitEstimate:
        """Keep a neighbouring bias's parasitics, and take the rest from the direct formulas."""
        regression = self.regression(set(self.family.members(self.optional)) & set(elements))
        parameters = regression.parameters
        around = parameters.by_name(parameters.coordinates(elements))
        return regression.fit(parameters.coordinates(around | self.direct(around)), variance)

    def reviewed(self, estimate: CircuitEstimate) -> CircuitEstimate:
        """Decide afresh on those additions to a neighbour's circuit that change with bias."""
        fixed = self.family.fixed_groups
        return self._grow(self._prune(estimate, fixed), fixed)

    def direct(self, around: Mapping[str, Any]) -> dict[str, Any]:
        """The intrinsic elements inside the parasitics of `around`, by the direct formulas."""
        few = self.data.thinned(FEW_FREQUENCIES // 2)
        return self.family.starting_values(few.matrix, few.freq_hz, around)

    def _explore(
        self, regression: Regression, variance: ResidualVariance, *more_starts: FloatArray
    ) -> FloatArray:
        """The best minimum from the priors' centre, the likeliest trials, and `more_starts`."""
        parameters = regression.parameters
        if not parameters.names:
            return parameters.coordinates({})
        trials = self.family.trial_parasitics(self.priors, parameters.names, TRIALS)
        x = parameters.coordinates(trials, TRIALS)
        x[0] = parameters.clip(parameters.centre)
        around = parameters.by_name(x)
        x = parameters.coordinates(around | self.direct(around), TRIALS)
        few = regression.thinned(FEW_FREQUENCIES)
        likeliest = 1 + few.chi_square(x[1:], variance).argsort()[: STARTS - 1]
        starts = np.concatenate([x[:1], x[likeliest], *more_starts])
        return few.best_minimum(starts, variance, FROM_AFAR)

    def _grow(self, estimate: CircuitEstimate, decided: Sequence[str] = ()) -> CircuitEstimate:
        """Add the best supported group, again and again, until the VNA explains the rest."""
        tried = set(decided)
        while groups := [group for group in self._candidates(estimate) if group not in tried]:
            richer = {group: self._with(estimate, group) for group in groups}
            support = {group: self._support(group, richer[group], estimate) for group in groups}
            best = max(groups, key=support.__getitem__)
            if support[best] <= 0:
                break
            tried.add(best)
            estimate = richer[best].regression.fit(richer[best].x, estimate.variance)
            estimate = self._prune(estimate, (best, *decided))
        return estimate

    def _candidates(self, estimate: CircuitEstimate) -> list[str]:
        elements = estimate.elements
        missing = [g for g in self.optional if set(self.family.members([g])) - set(elements)]
        if not estimate.explained:
            return missing
        return [PACKAGE] if PACKAGE in missing and self._suspects_package(estimate) else []

    def _suspects_package(self, estimate: CircuitEstimate) -> bool:
        """The plain circuit can mimic a package, but only with odd values."""
        implausible = estimate.parameters.chi_square(estimate.x)[0] > IMPLAUSIBLE
        return implausible or self.family.parasitics.look_packaged(estimate.elements)

    def _with(self, estimate: CircuitEstimate, name: str) -> CircuitEstimate:
        """The best circuit with one more group, at the same weights."""
        group = self.family.groups[name]
        elements = estimate.elements
        variance = estimate.variance
        regression = self.regression({*elements, *group.elements})
        starts = [elements | change for change in group.starts(elements, self.priors)]
        x = np.concatenate([regression.parameters.coordinates(start) for start in starts])
        if name == PACKAGE:  # which changes every other value, so the search begins again
            x = self._explore(regression, variance, x)
        elif len(x) > 1:
            x = regression.thinned(2 * FEW_FREQUENCIES).best_minimum(x, variance, COMPARING_STARTS)
        return regression.at(regression.best_minimum(x, variance, COMPARING_CIRCUITS), variance)

    def _prune(self, estimate: CircuitEstimate, spared: Sequence[str]) -> CircuitEstimate:
        """Drop the groups that the circuit does as well without."""
        for group in self.family.groups_of(set(estimate.elements) - self.required):
            if group in spared:
                continue
            variance = estimate.variance
            kept = set(estimate.elements) - set(self.family.members([group]))
            regression = self.regression(kept)
            start = self.family.parasitics.folded(estimate.elements, kept)
            x = regression.parameters.coordinates(start)
            x = regression.best_minimum(x, variance, COMPARING_CIRCUITS)
            if self._support(group, estimate, regression.at(x, variance)) <= 0:
                estimate = regression.fit(x, variance)
        return estimate

    def _support(self, group: str, richer: CircuitEstimate, simpler: CircuitEstimate) -> float:
        """The fall in chi-square that a group brings, beyond the price of its elements."""
        if not self.family.groups[group].is_physical(richer.elements, self.priors):
            return 0.0
        # A change that the VNA's errors could mimic counts only for a package, and only if it
        # also makes the values far likelier.
        slight = self.data.distance(richer.residual, simpler.residual) < EXPLAINED
        if slight and group != PACKAGE:
            return 0.0
        vna_share = DISTRUSTED_VNA if slight else None
        before = simpler.chi_square(simpler.variance, vna_share)
        after = richer.chi_square(simpler.variance, vna_share)
        added = set(richer.parameters.names) - set(simpler.elements)
        return before - after - PRICE_OF_GROUP - PRICE_OF_ELEMENT * len(added)
