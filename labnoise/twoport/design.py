"""What an amplifier's designer needs of a transistor at one frequency.

The design is the usual one for low noise: the source is chosen, and the output is then
conjugately matched. The stage's transducer gain is then the available gain.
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
    match the output, and `gamma_load` and `gain_db` are NaN.
    """

    gamma_source: complex
    gamma_load: complex
    nf_db: float
    gain_db: float
    margin: float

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
    `noise_match` has its source at Γopt. `stable_match` has the lowest noise of all that are
    stable with a margin and give at least `wanted_gain_db`. Both have the output matched.
    Where that match is unsafe at Γopt, `stable_load` gives up gain at the output instead.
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
    stable_load: Match | None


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
            stable_load=stable_load(s, noise),
        )


def noise_match(s: Mat2, noise: NoiseParams) -> Match | None:
    """The match for the least noise, stable or not. None if `s` or Γopt is unknown."""
    if not np.isfinite(noise.gamma_opt + s.det()).all():
        return None
    return _match(s, noise, noise.gamma_opt.item())


def best_stable_match(s: Mat2, noise: NoiseParams, gain_db: float | None = None) -> Match | None:
    """The quietest match with at least this gain and LEAST_MARGIN; None if there is none.

    A two-port with mu > 1 needs no margin, since no passive termination makes it oscillate.
    """
    least_gain = 0.0 if gain_db is None else 10 ** (gain_db / 10)
    with np.errstate(all="ignore"):
        least_margin = 0.0 if gains.stability_mu(s) > 1 else LEAST_MARGIN
        excess_noise = circles.noise_circle(noise, 1.0)

        def cost(sources: ComplexArray) -> FloatArray:
            allowed = (abs(sources) < 1) & (_margin(s, sources) > least_margin)
            allowed &= forms.available_gain(s, sources) >= least_gain * (1 - _GAIN_ROUNDING)
            return np.where(allowed, excess_noise(sources) / circles.PASSIVE(sources), np.nan)

        if np.isfinite(cost(noise.gamma_opt)).all():
            return noise_match(s, noise)
        # Near the maximum gain, the gain circle is smaller than the grid's step.
        on_circle = circles.gain_circle(s, least_gain or np.nan).outline(_CIRCLE_STEPS)
        best = _least(cost, np.concatenate([_WHOLE_CHART, on_circle]))
    return None if best is None else _match(s, noise, best)


def stable_load(s: Mat2, noise: NoiseParams) -> Match | None:
    """The source at Γopt, and the load with the most gain among those that keep LEAST_MARGIN.

    None if the matched load keeps that margin already, or if Γopt itself does not.

        Gt = |S21|² (1 - |Γs|²) (1 - |ΓL|²) / |(1 - S11 Γs) (1 - Γout ΓL)|²
    """
    source = noise.gamma_opt
    with np.errstate(all="ignore"):
        source_margin = circles.source_stability(s).distance(source).item()
        if gains.stability_mu(s) > 1 or not source_margin > LEAST_MARGIN >= _margin(s, source):
            return None
        out = forms.output_reflection(s, source)
        stability = circles.load_stability(s)

        def mismatch_loss(loads: Any) -> Any:
            allowed = (abs(loads) < 1) & (stability.distance(loads) > LEAST_MARGIN)
            loss = abs(1 - out * loads) ** 2 / (circles.PASSIVE(out) * circles.PASSIVE(loads))
            return np.where(allowed, loss, np.nan)

        if (load := _least(mismatch_loss, _WHOLE_CHART)) is None:
            return None
        return Match(
            source.item(),
            load,
            nf_db=noise.nfmin_db.item(),
            gain_db=_db(forms.available_gain(s, source) / mismatch_loss(load)),
            margin=min(source_margin, stability.distance(load).item()),
        )


def _least(cost: Callable[[ComplexArray], FloatArray], trials: ComplexArray) -> complex | None:
    """The reflection of least cost: among the trials, and then on finer grids around the best.

    It is a search, because the sources whose matched load is stable are not bounded by a circle.
    A cost of NaN forbids a reflection.
    """
    costs = cost(trials)
    if not np.isfinite(costs).any():
        return None
    for step in range(_REFINEMENTS):
        trials = trials[np.nanargmin(costs)] + _NEIGHBOURS * _FIRST_REACH / _SHRINK**step
        costs = cost(trials)
    return complex(trials[np.nanargmin(costs)])


def _margin(s: Mat2, gamma_source: Any) -> Any:
    of_source = circles.source_stability(s).distance(gamma_source)
    load = np.conj(forms.output_reflection(s, gamma_source))
    of_load = circles.load_stability(s).distance(load)
    return np.where(of_source > 0, np.fmin(of_source, of_load), of_source)


def _match(s: Mat2, noise: NoiseParams, gamma_source: complex) -> Match:
    with np.errstate(all="ignore"):
        load = np.conj(forms.output_reflection(s, gamma_source)).item()
        return Match(
            gamma_source,
            gamma_load=load if abs(load) < 1 else complex(np.nan, np.nan),
            nf_db=_db(noise.noise_factor(gamma_source)),
            gain_db=_db(forms.available_gain(s, gamma_source)),
            margin=_margin(s, gamma_source).item(),
        )


def _db(ratio: Any) -> float:
    return (10 * np.log10(ratio)).item()
