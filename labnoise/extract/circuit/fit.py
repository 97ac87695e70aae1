"""The equivalent circuit of one bias: direct formulas, then a bounded fit."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from labnoise.devices.fet.elements import ADDITIONS, FIXED_ADDITIONS, PLAIN, expand, groups_of
from labnoise.errors import ExtractionError, InputError
from labnoise.extract.circuit.cold_fet import ColdAnalysis, analyse_cold
from labnoise.extract.circuit.priors import DISPERSION_HZ, guesses
from labnoise.extract.circuit.problem import EXPLAINED, Solution
from labnoise.extract.circuit.result import CircuitFit, conclude, posterior
from labnoise.extract.circuit.search import Search
from labnoise.extract.circuit.target import Target
from labnoise.extract.numerics.parameters import held_elements
from labnoise.extract.setup import Setup
from labnoise.twoport import SParams

__all__ = ["CircuitFit", "ColdAnalysis", "analyse_cold", "fit_circuit"]

COLD_DISAGREES = (
    "The cold-FET data disagree with the biased S-parameters, so the fit left them out. Check "
    "that they come from the same device and calibration."
)


def fit_circuit(
    sparams: SParams, setup: Setup, cold: ColdAnalysis, start: CircuitFit | None = None
) -> CircuitFit:
    """Fit S-parameters at the mounting planes. No starting values are needed.

    `start`, the fit of a neighbouring bias, saves time; if it leads to a poor fit the search
    begins afresh.
    """
    measured = usable(sparams)
    with np.errstate(all="ignore"):
        try:
            search = prepare(measured, setup, cold)
            found = None if start is None else _warm(search, start)
            solution, with_cold = found or _fresh(search, cold)
            notes = [COLD_DISAGREES] if cold.prior is not None and not with_cold else []
            fit = conclude(solution, posterior(solution), measured, notes, cold_fet_used=with_cold)
        except np.linalg.LinAlgError:
            fit = None
    if fit is None or not np.isfinite([fit.s_error_pct, *fit.sigma]).all():
        raise ExtractionError(
            f"No FET circuit can be fitted to {sparams.name or 'these S-parameters'}. "
            "Check that they are those of a biased transistor."
        )
    return fit


def usable(sparams: SParams) -> SParams:
    """The data without any row at DC, or an error that says why they cannot be a FET's."""
    name = sparams.name or "The S-parameter set"
    if sparams.ports != 2:
        raise InputError(f"{name} is not a two-port, which a transistor's circuit needs.")
    if not (positive := sparams.freq_hz > 0).all():
        sparams = SParams(sparams.freq_hz[positive], sparams.s[positive], sparams.name)
    if not len(sparams.freq_hz) or not (abs(sparams.s) < 1e4).all():
        raise ExtractionError(f"{name} is empty or has values that no S-parameter takes.")
    forward, reverse = abs(sparams.s[:, 1, 0]).mean(), abs(sparams.s[:, 0, 1]).mean()
    if reverse > 1.5 * forward + 0.05:
        raise ExtractionError(
            f"{name} has its gain in S12 (mean |S12| {reverse:.2g}, |S21| {forward:.2g}): the "
            "ports look swapped. Put the gate on port 1, or read the file with --swap-ports "
            "(swap_ports = true in a manifest)."
        )
    return sparams


def prepare(measured: SParams, setup: Setup, cold: ColdAnalysis) -> Search:
    """The search that the options and the known elements ask for."""
    target = Target.of(measured, setup.errors)
    held = held_elements(setup.device.known_elements)
    required = frozenset((*PLAIN, *expand((*setup.options.add, *held))))
    automatic = setup.options.circuit == "auto" and not set(PLAIN) <= set(held)
    too_high = measured.freq_hz[0] > DISPERSION_HZ
    optional = tuple(g for g in ADDITIONS if automatic and not (g == "dispersion" and too_high))
    return Search(target, guesses(target), held, cold.prior, required, optional)


def _fresh(search: Search, cold: ColdAnalysis) -> tuple[Solution, bool]:
    """The best circuit, and whether it uses the cold FET's prior.

    Wrong cold data show as a misfit, or as additions that only serve to reconcile them.
    """
    first = search.from_scratch()
    expected = {"package", *groups_of(search.required), *cold.details.get("added", ())}
    extra = set(groups_of(first.elements)) - expected
    if search.prior is None or (first.explained and not extra):
        return first, search.prior is not None
    second = replace(search, prior=None).from_scratch()
    if first.explained:
        space = first.problem.space
        simpler = second.explained and len(second.elements) < len(first.elements)
        wrong = simpler and space.penalty(space.locate(second.elements))[0] > 100
    else:
        wrong = first.misfit > 2 and second.misfit < 0.5 * first.misfit
    return (second, False) if wrong else (first, True)


def _warm(search: Search, start: CircuitFit) -> tuple[Solution, bool] | None:
    """As `_fresh`, from a neighbour; None unless this bias fits much as the neighbour did."""
    if start.details["poor_fit"]:
        return None
    before = start.details["misfit_over_vna_error"]
    with_cold = search.prior is not None
    solution = search.from_neighbour(start.elements, start.scatter)
    if with_cold and not start.details["cold_fet_used"] and not solution.explained:
        search, with_cold = replace(search, prior=None), False
        solution = search.from_neighbour(start.elements, start.scatter)
    solution = search.reviewed(solution)
    inherited = set(groups_of(set(solution.elements) - search.required)) & set(FIXED_ADDITIONS)
    if solution.misfit > max(1.5 * before, EXPLAINED) or (
        inherited and solution.misfit < before / 3
    ):
        return None
    return solution, with_cold
