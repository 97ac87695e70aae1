"""Finding bad sources and bad single readings by their standardised residuals z."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from labnoise.extract.methods.lane.fit import Equations, LinearFit
from labnoise.numerics import Mask
from labnoise.numerics.outliers import CLEAR_LEAD, clear_outliers, is_outlier
from labnoise.twoport import FloatArray

MOST_DROPPED = 3  # sources, and then readings at one frequency: more would fit anything
_MUCH_OF_THE_BAND = 0.75  # quantile: the worst source must lead in a quarter of the band or more


@dataclass(frozen=True)
class BadStates:
    """States by index: those known to be bad, and a group of which one is."""

    certain: tuple[int, ...] = ()
    one_of: tuple[int, ...] = ()


def find_bad_states(equations: Equations, used: Mask, state: NDArray[np.intp]) -> BadStates:
    """States that disagree with the rest over most of the band.

    The worst few are removed in turn, and each is judged against the scatter that is left without
    it, so that two cannot hide each other.
    """
    fit = LinearFit(equations, used)
    removed: tuple[int, ...] = ()
    found = BadStates()
    for _ in range(int(np.clip(np.median(fit.spare) // 2, 1, MOST_DROPPED))):
        z = _largest_z(fit, state)
        typical_z = _median_over_band(z, fit, state)
        worst = int(np.argmax(typical_z))
        fit = LinearFit(equations, used & ~np.isin(state, (*removed, worst)))
        variance_ratio = fit.variance_ratio()
        if is_outlier(typical_z[worst], np.sqrt(variance_ratio)):
            alike = _equally_suspect(z, worst, variance_ratio)
            found = BadStates(removed, alike) if len(alike) > 1 else BadStates((*removed, worst))
        removed = (*removed, worst)
    return found


def without_spikes(equations: Equations, used: Mask) -> LinearFit:
    """The fit without single readings that the others at their frequency clearly contradict."""
    fit = LinearFit(equations, used)
    scale = float(np.sqrt(fit.variance_ratio()))
    for _ in range(MOST_DROPPED):
        spikes = clear_outliers(fit.z, scale)
        if not spikes.any():
            break
        fit = LinearFit(equations, fit.used & ~spikes)
    return fit


def _largest_z(fit: LinearFit, state: NDArray[np.intp]) -> FloatArray:
    """Each state's |z|, shaped (state, frequency); 0 where it has no reading that is checked."""
    return np.array([(abs(fit.z) * (state == index)).max(1) for index in range(state.max() + 1)])


def _median_over_band(z: FloatArray, fit: LinearFit, state: NDArray[np.intp]) -> FloatArray:
    medians = np.zeros(len(z))
    for index in range(len(z)):
        present = ((state == index) & fit.used).any(1) & (fit.spare > 0)
        if present.any():
            medians[index] = np.median(z[index, present])
    return medians


def _equally_suspect(z: FloatArray, worst: int, variance_ratio: float) -> tuple[int, ...]:
    """The states whose removal would lower chi^2 about as much as the worst one's."""
    lead = (z[worst] ** 2 - z**2)[:, z[worst] > 0]
    alike = np.quantile(lead, _MUCH_OF_THE_BAND, axis=1) < CLEAR_LEAD * variance_ratio
    return tuple(np.flatnonzero(alike).tolist())
