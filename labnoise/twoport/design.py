"""What an amplifier's designer needs of a transistor at one frequency.

The design is the usual one for low noise: the source is chosen, and the output is then
conjugately matched, or as nearly so as stability allows. The stage's transducer gain is

    Gt = Ga (1 - |w|²),    w = (ΓL - Γout*) / (1 - Γout ΓL)

where Ga is the available gain from that source, and w the reflection at the stage's output.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from labnoise.twoport import circles, forms, gains
from labnoise.twoport.matrix import ComplexArray, FloatArray, Mat2
from labnoise.twoport.noise import T0, NoiseParams

# A recommended source and load stay this far, in Γ, from their stability circles. Judgement: it
# is about the error of a matching network built from ordinary parts.
LEAST_MARGIN = 0.05

_GAIN_ROUNDING = 1e-9  # relative: a source on a gain circle has that gain
_CIRCLE_STEPS = 360
_REFINEMENTS = 5
_SHRINK = 4  # of the grid, at each refinement


def _square(points: int) -> ComplexArray:
    side = np.linspace(-1, 1, points)
    return (side + 1j * side[:, None]).ravel()


_WHOLE_CHART = _square(61)
_NEIGHBOURS = _square(17)
_FIRST_REACH = 0.1  # three steps of the whole chart's grid


@dataclass(frozen=True)
class Match:
    """A source and a load, at 50 ohm, with the stage's noise figure and transducer gain.

    `margin` is the distance in Γ from the source, or the load if that is nearer, to its stability
    circle. It is negative if either lies on the unstable side. If the source does, no load can
    match the output, and `gamma_load`, `gain_db` and `output_vswr` are NaN.
    """

    gamma_source: complex
    gamma_load: complex
    nf_db: float
    gain_db: float
    margin: float
    output_vswr: float

    @property
    def stable(self) -> bool:
        """Whether both ports reflect less than they receive: |Γin| < 1 and |Γout| < 1."""
        return self.margin > 0

    @property
    def z_source_ohm(self) -> complex:
        return complex(forms.impedance(self.gamma_source))

    @property
    def z_load_ohm(self) -> complex:
        return complex(forms.impedance(self.gamma_load))


@dataclass(frozen=True)
class Design:
    """A transistor's figures at one frequency. NaN and None stand for no answer.

    `max_gain_db` is the maximum available gain if mu > 1, and else the maximum stable gain.
    `ft_hz` and `fmax_hz` are extrapolated from this frequency at 20 dB per decade.
    `noise_measure` is the minimum over all sources, as a ratio.
    `noise_match` has its source at Γopt and its output matched, stable or not. `stable_match` has
    the lowest noise of all that are stable with a margin and give at least `wanted_gain_db`.
    """

    freq_hz: float
    stability_k: float
    stability_mu: float
    max_gain_db: float
    ft_hz: float
    fmax_hz: float
    nfmin_db: float
    tmin_k: float
    rn_ohm: float
    z_opt_ohm: complex
    noise_measure: float
    noise_match: Match | None
    wanted_gain_db: float | None
    stable_match: Match | None


def design(s: Mat2, noise: NoiseParams, gain_db: float | None = None) -> Design:
    """`s` and `noise` hold one frequency: each of their arrays is shaped (1,)."""
    with np.errstate(all="ignore"):
        return Design(
            freq_hz=noise.freq_hz.item(),
            stability_k=gains.stability_k(s).item(),
            stability_mu=gains.stability_mu(s).item(),
            max_gain_db=_db(gains.max_gain(s)),
            ft_hz=gains.unity_gain_hz(gains.current_gain(s), noise.freq_hz).item(),
            fmax_hz=gains.unity_gain_hz(gains.unilateral_gain(s), noise.freq_hz).item(),
            nfmin_db=noise.nfmin_db.item(),
            tmin_k=T0 * (noise.fmin.item() - 1),
            rn_ohm=noise.rn_ohm.item(),
            z_opt_ohm=forms.impedance(noise.gamma_opt).item(),
            noise_measure=circles.min_noise_measure(s, noise).item(),
            noise_match=noise_match(s, noise),
            wanted_gain_db=gain_db,
            stable_match=best_stable_match(s, noise, gain_db),
        )


def noise_match(s: Mat2, noise: NoiseParams) -> Match | None:
    """The match for the least noise, stable or not. None if `s` or Γopt is unknown."""
    if not np.isfinite(noise.gamma_opt + s.det()).all():
        return None
    with np.errstate(all="ignore"):
        matched = np.conj(forms.output_reflection(s, noise.gamma_opt))
        return _match(s, noise, noise.gamma_opt, matched)


def best_stable_match(s: Mat2, noise: NoiseParams, gain_db: float | None = None) -> Match | None:
    """The quietest source, and its best load, with LEAST_MARGIN and this gain; or else None.

    A two-port with mu > 1 needs no margin, since no passive termination makes it oscillate.
    """
    least_gain = 0.0 if gain_db is None else 10 ** (gain_db / 10)
    with np.errstate(all="ignore"):
        safe_sources = safe_loads = circles.PASSIVE
        if not gains.stability_mu(s) > 1:
            safe_sources = circles.source_stability(s).beyond(LEAST_MARGIN)
            safe_loads = circles.load_stability(s).beyond(LEAST_MARGIN)
        excess_noise = circles.noise_circle(noise, 1.0)

        def load_for(sources: ComplexArray) -> ComplexArray:
            return safe_loads.best_match(forms.output_reflection(s, sources))

        def cost(sources: ComplexArray) -> FloatArray:
            loads = load_for(sources)
            gain = forms.available_gain(s, sources) * (1 - _mismatch(s, sources, loads) ** 2)
            allowed = (abs(sources) < 1) & (abs(loads) < 1) & (safe_sources(sources) > 0)
            allowed &= gain >= least_gain * (1 - _GAIN_ROUNDING)
            return np.where(allowed, excess_noise(sources) / circles.PASSIVE(sources), np.nan)

        best: ComplexArray | None = noise.gamma_opt
        if not np.isfinite(cost(noise.gamma_opt)).all():
            # Near the maximum gain, the gain circle is smaller than the grid's step.
            on_circle = circles.gain_circle(s, least_gain or np.nan).outline(_CIRCLE_STEPS)
            best = _least(cost, np.concatenate([_WHOLE_CHART, on_circle]))
        return None if best is None else _match(s, noise, best, load_for(best))


def _least(cost: Callable[[ComplexArray], FloatArray], trials: ComplexArray) -> ComplexArray | None:
    """The reflection of least cost: among the trials, and then on finer grids around the best.

    It is a search, because with a mismatched output the sources of one gain are not on a circle.
    A cost of NaN forbids a reflection.
    """
    costs = cost(trials)
    if not np.isfinite(costs).any():
        return None
    for step in range(_REFINEMENTS):
        trials = trials[np.nanargmin(costs)] + _NEIGHBOURS * _FIRST_REACH / _SHRINK**step
        costs = cost(trials)
    return trials[[np.nanargmin(costs)]]


def _mismatch(s: Mat2, source: ComplexArray, load: ComplexArray) -> FloatArray:
    """|w|."""
    out = forms.output_reflection(s, source)
    return abs((load - np.conj(out)) / (1 - out * load))


def _match(s: Mat2, noise: NoiseParams, source: ComplexArray, load: ComplexArray) -> Match:
    margin = circles.source_stability(s).distance(source).item()
    if margin > 0:
        margin = min(margin, circles.load_stability(s).distance(load).item())
    else:
        load = np.array([complex(np.nan, np.nan)])
    w = _mismatch(s, source, load)
    return Match(
        source.item(),
        load.item(),
        nf_db=_db(noise.noise_factor(source)),
        gain_db=_db(forms.available_gain(s, source) * (1 - w**2)),
        margin=margin,
        output_vswr=((1 + w) / (1 - w)).item(),
    )


def _db(ratio: Any) -> float:
    return (10 * np.log10(ratio)).item()
