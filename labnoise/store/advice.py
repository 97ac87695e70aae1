"""The best bias: the one rule that `run`, `show`, the report and the page all use."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from labnoise.notices.design import UNSTABLE_MATCH
from labnoise.results import PointResult
from labnoise.store.summary import BiasFigures, by_noise, describe_bias, figures_of
from labnoise.twoport import FloatArray, gains
from labnoise.twoport.design import LEAST_MARGIN, noise_match

_MOST_TIES = 3  # that are named one by one
_MOST_SEARCHED = 40  # biases whose S-parameters are read, in the search for a stable one


@dataclass(frozen=True)
class BiasAdvice:
    """The bias of lowest NFmin, and what to know before choosing it.

    `tied` biases exceed its NFmin by no more than the two standard uncertainties combined. `ties`
    has a few of them: those with the least DC power, the most gain, and the least noise.
    `best_stable` is sought only if the best is unstable when matched for noise.
    """

    best: BiasFigures
    compared: int
    tied: int
    ties: tuple[BiasFigures, ...]
    best_stable: BiasFigures | None

    @property
    def conditionally_stable(self) -> bool:
        """Whether some passive source or load can make the best bias oscillate."""
        return self.best.stability_mu is not None and self.best.stability_mu <= 1

    @property
    def warnings(self) -> tuple[str, ...]:
        best = self.best
        if best.stable_when_matched is not False:
            return ()
        subject = "The best bias" if self.compared > 1 else "The transistor"
        text = (
            f"{subject} is unstable at {best.freq_hz / 1e9:.6g} GHz{_k(best)} with its source at "
            "Gamma-opt and its output matched: it may oscillate. "
        )
        if self.best_stable is not None:
            text += f"The quietest stable one is bias {_against(self.best_stable, best)}. "
        elif self.compared > 1:
            text += f"None of the {min(self.compared, _MOST_SEARCHED)} quietest is stable either. "
        return (UNSTABLE_MATCH(text + "'labnoise design' looks for a stable source."),)

    def remarks(self) -> list[str]:
        """Sentences on the best bias's stability, unless that is a warning, and on its ties."""
        best = self.best
        lines = []
        if best.doubtful and self.compared > 1:
            lines.append("Its result is doubtful: the error bars may not hold.")
        if best.stable_when_matched and self.conditionally_stable:
            how = "only just stable" if (best.match_margin or 0) < LEAST_MARGIN else "stable"
            lines.append(
                f"Conditionally stable{_k(best)}: {how} with its source at Gamma-opt and its "
                "output matched. Other terminations can make it oscillate."
            )
        elif best.stable_when_matched:
            lines.append(f"Unconditionally stable at this frequency{_k(best)}.")
        if self.tied > len(self.ties):
            lines.append(
                f"{self.tied} biases tie with it within the uncertainty. These include the least "
                "DC power and the most gain:"
            )
        elif self.tied:
            lines.append("Tied with it, within the uncertainty:")
        return lines + [f"Bias {_against(tie, best)}." for tie in self.ties]


def bias_advice(
    points: Iterable[PointResult], freq_hz: float | None, whole: Sequence[PointResult]
) -> BiasAdvice | None:
    """`advise` at `freq_hz`, or else mid-band. `points` may be brief copies of `whole`."""
    return advise(figures_of(points, freq_hz), whole.__getitem__)


def advise(
    figures: Iterable[BiasFigures | None], whole: Callable[[int], PointResult]
) -> BiasAdvice | None:
    """None if no bias has figures. `whole` gives the result at a position, with S-parameters.

    That is slow for a stored run, so it is asked only for the biases that may be named.
    """
    if not (ranked := by_noise(figures)):
        return None

    @cache
    def checked(rank: int) -> BiasFigures:
        return with_stability(ranked[rank], whole(ranked[rank].position))

    best = checked(0)
    tied = [rank for rank in range(1, len(ranked)) if _ties(ranked[rank], best)]
    by_power = sorted(tied, key=lambda rank: ranked[rank].dc_power_w or math.inf)
    by_gain = sorted(tied, key=lambda rank: -(ranked[rank].associated_gain_db or -math.inf))
    named = list(dict.fromkeys([*by_power[:1], *by_gain[:1], *tied]))[:_MOST_TIES]
    best_stable = None
    if best.stable_when_matched is False:
        searched = map(checked, range(min(len(ranked), _MOST_SEARCHED)))
        best_stable = next((one for one in searched if one.stable_when_matched), None)
    return BiasAdvice(best, len(ranked), len(tied), tuple(map(checked, sorted(named))), best_stable)


def _ties(other: BiasFigures, best: BiasFigures) -> bool:
    return other.nfmin_db - best.nfmin_db <= math.hypot(other.nfmin_db_u or 0, best.nfmin_db_u or 0)


def with_stability(figures: BiasFigures, point: PointResult) -> BiasFigures:
    """The figures, with the stability that the point's S-parameters give."""
    s, noise = point.two_port_at(figures.freq_hz)
    match = noise_match(s, noise)
    with np.errstate(all="ignore"):
        return replace(
            figures,
            stability_k=_known(gains.stability_k(s)),
            stability_mu=_known(gains.stability_mu(s)),
            stable_when_matched=None if match is None else match.stable,
            match_margin=None if match is None else match.margin,
        )


def _known(one_value: FloatArray) -> float | None:
    return one_value.item() if np.isfinite(one_value).all() else None


def _k(figures: BiasFigures) -> str:
    return "" if figures.stability_k is None else f" (K = {figures.stability_k:.2f})"


def _against(other: BiasFigures, best: BiasFigures) -> str:
    """What choosing another bias instead of the best would change."""
    changes = [f"NFmin {other.nfmin_db - best.nfmin_db:+z.3f} dB"]
    if other.associated_gain_db is not None and best.associated_gain_db is not None:
        changes.append(f"gain {other.associated_gain_db - best.associated_gain_db:+z.1f} dB")
    if other.dc_power_w is not None and best.dc_power_w is not None:
        changes.append(f"DC power {1e3 * (other.dc_power_w - best.dc_power_w):+.3g} mW")
    if other.stable_when_matched is not None:
        changes.append(f"{'stable' if other.stable_when_matched else 'unstable'} when matched")
    if other.doubtful:
        changes.append("doubtful")
    label = describe_bias(other.bias, other.bipolar) or other.name
    where = f" ({label})" if label else ""
    return f"{other.position + 1}{where}: {', '.join(changes)}"
