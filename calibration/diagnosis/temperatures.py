"""Whether the loads, the noise source and the isolator are as warm as stated.

With plane 1 joined to plane 4, the cold states are read in quick turns. By the receiver
equation, a state that is ΔT too warm, behind an isolator that is ΔTi too warm, reads

    ΔP / G = M ΔT + (1 - M) ΔTi + Re(Tleak Γ) + a change of gain

The gain is common to one round of the states and is left free, so only differences between the
three temperatures show. Heat comes from coils and electronics: the warmer part is blamed.
Tleak is the receiver's noise that leaks back through the isolator, unknown at each frequency.

Only a matched load (M = 1) tells warm loads from a warm isolator. With no isolator, errors in
the receiver's noise parameters take the place of ΔTi, and are too large to neglect.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from labnoise.calibration import receiver_equation as equation
from labnoise.calibration.cascade import Cascade
from labnoise.calibration.checks import MATCHED
from labnoise.calibration.diagnosis.outcome import Diagnosis, Estimate
from labnoise.calibration.source_states import is_load
from labnoise.measurement import ErrorSizes, NoisePath, Temperatures
from labnoise.notices.calibration import CHECK_UNDECIDED
from labnoise.numerics.outliers import is_outlier, robust_scale
from labnoise.twoport import FloatArray, Mat2

# Between the 3 K that cost three loads about 0.08 dB and what a room's draughts do.
MOST_DIFFERENCE_K = 1.75
_MOST_ISOLATOR_K = 5.0  # its noise is divided by the transistor's gain, so it matters less
_COARSE_K = 1.0  # with more uncertainty than this, 3 K would often be missed
_LEAST_SCATTER_K = 0.05  # the last digit of a meter that reads to 0.001 dB
_REMEDY = "Put a thermometer there, or give {}_k under [temperatures]."


def can_compare(path: NoisePath) -> bool:
    """It takes an isolator or a matched load."""
    assert path.receiver is not None
    loads = [source for name, source in path.sources.items() if is_load(path, name)]
    matched = any(abs(load.reflection.gamma).mean() < MATCHED for load in loads)
    return matched or path.receiver.noise is None


def diagnose_temperatures(
    path: NoisePath,
    freq_hz: FloatArray,
    states: Sequence[str],
    level_db: FloatArray,
    ambient_k: float,
    temperatures: Temperatures,
    sizes: ErrorSizes,
) -> Diagnosis:
    """`level_db` is (round, state, 2): in each round, the states in order and then in reverse.

    `freq_hz` is (round,). `temperatures` are those stated or read meanwhile.
    """
    bare = replace(
        path, input_fixture=None, output_fixture=None, input_sections=(), output_sections=()
    )
    row_state = np.tile(states, len(freq_hz))
    row_hz = np.repeat(freq_hz, len(states))
    cascade = Cascade.of(bare, row_hz, row_state, ambient_k, temperatures)
    assert cascade.receiver is not None

    def by_round(values: FloatArray) -> FloatArray:
        return cascade.samples.mean(values).reshape(len(freq_hz), len(states))

    expected_k = by_round(cascade.response(Mat2(0j, 1 + 0j, 1 + 0j, 0j)).noiseless_k)
    gain = cascade.receiver_gain().reshape(expected_k.shape)
    gamma = cascade.state_gamma
    accepted = equation.acceptance(gamma, cascade.receiver.gamma)
    mismatch = by_round(accepted * (1 - equation.squared(gamma)))

    # Part of the cold source's noise comes from the loss of the switch, as warm as the loads.
    body_k = temperatures.over(path.temperatures).source_k or ambient_k
    warmer = replace(temperatures, source_k=body_k + 1.0)
    warmer_state_k = Cascade.of(bare, row_hz, row_state, ambient_k, warmer).state_k
    on_source = mismatch * by_round(warmer_state_k - cascade.state_k)

    relative = equation.kelvin(level_db) / expected_k[..., None]
    relative /= relative.mean((1, 2), keepdims=True)
    excess_k = (relative - 1) * (expected_k / gain)[..., None]
    receiver_k = cascade.receiver_noise_k().reshape(gain.shape)
    rounds = _Rounds(excess_k, by_round(gamma) * receiver_k * sizes.isolator_leakage)

    source, isolator = rounds.fit(on_source, 1 - mismatch)
    if cascade.receiver.noise is not None:
        return _each_part(source, None)
    if source.u <= _COARSE_K:
        return _each_part(source, isolator)
    return _loads_or_source(rounds.fit(mismatch - on_source)[0], rounds.fit(on_source)[0])


class _Rounds:
    """Generalised least squares on readings (round, state, 2), with a free level in each round."""

    def __init__(self, excess_k: FloatArray, leakage_k: FloatArray) -> None:
        difference_k = excess_k[..., 0] - excess_k[..., 1]
        z = difference_k / _LEAST_SCATTER_K
        sound = ~is_outlier(z, robust_scale(z.ravel())).any(1)
        self._kept = sound if sound.any() else ~sound
        variance = max(np.mean(difference_k[self._kept] ** 2) / 4, _LEAST_SCATTER_K**2)

        leakage = (leakage_k[:, :, None] * leakage_k[:, None, :].conj()).real
        covariance = variance * np.eye(excess_k.shape[1]) + leakage[self._kept]
        weight = np.linalg.inv(covariance)
        level = weight.sum(2, keepdims=True)
        self._weight = weight - level * level.transpose(0, 2, 1) / level.sum(1, keepdims=True)
        self._mean_k = excess_k.mean(2)[self._kept]

    def fit(self, *effects: FloatArray) -> list[Estimate]:
        """One temperature for each effect (round, state), which is per kelvin."""
        design = np.stack(effects, axis=2)[self._kept]
        weighted = design.transpose(0, 2, 1) @ self._weight
        information = (weighted @ design).sum(0)
        if np.linalg.matrix_rank(information) < len(effects):
            return [Estimate(np.nan, np.inf)] * len(effects)
        covariance = np.linalg.inv(information)
        values = covariance @ np.einsum("rks,rs->k", weighted, self._mean_k)
        return list(map(Estimate, values.tolist(), np.sqrt(covariance.diagonal()).tolist()))


def _each_part(source: Estimate, isolator: Estimate | None) -> Diagnosis:
    """Each estimate is of that part's excess over the loads'."""
    others = {"the noise source": source} | ({"the isolator": isolator} if isolator else {})
    figures = (f"{-one.value:+.1f} ± {one.u:.1f} K from {name}" for name, one in others.items())
    summary = f"Temperatures, beyond those stated: the loads are {', and '.join(figures)}."
    faults = [
        _too_warm("loads seem", -other.value, name, "loads")
        for name, other in others.items()
        if other.negated().exceeds(MOST_DIFFERENCE_K)
    ][:1]
    if source.exceeds(MOST_DIFFERENCE_K):
        faults.append(_too_warm("noise source seems", source.value, "the loads", "noise_source"))
    if isolator and isolator.exceeds(_MOST_ISOLATOR_K):
        faults.append(_too_warm("isolator seems", isolator.value, "the loads", "isolator"))
    return Diagnosis(summary, tuple(faults))


def _loads_or_source(loads: Estimate, source: Estimate) -> Diagnosis:
    """Each estimate takes the other two parts to be as stated."""
    summary = (
        f"Temperatures, beyond those stated: the loads are {loads.value:+.1f} ± {loads.u:.1f} K "
        "from the noise source and the isolator."
    )
    if loads.exceeds(MOST_DIFFERENCE_K):
        fault = _too_warm("loads seem", loads.value, "the noise source", "loads")
        return Diagnosis(summary, (f"{fault} A warm isolator would look the same.",))
    if source.exceeds(MOST_DIFFERENCE_K):
        fault = _too_warm("noise source seems", source.value, "the loads", "noise_source")
        return Diagnosis(summary, (fault,))
    if loads.u <= _COARSE_K:
        return Diagnosis(summary)
    warning = CHECK_UNDECIDED(
        f"The loads' temperature is checked only to ±{loads.u:.1f} K. A plain 50 Ω load on the "
        "switch, or more receiver_averages, would check it more closely."
    )
    return Diagnosis(summary, warnings=(warning,))


def _too_warm(subject: str, excess_k: float, reference: str, part: str) -> str:
    return (
        f"The {subject} {excess_k:.1f} K warmer than stated, judged by {reference}. "
        + _REMEDY.format(part)
    )
