"""What a summary of a run says: a bias's figures, and biases and times in words."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from labnoise.measurement import Bias
from labnoise.notices import is_doubtful
from labnoise.notices.run import TRANSISTOR_CHANGED
from labnoise.results import PointResult
from labnoise.twoport import FloatArray
from labnoise.twoport.noise import value_at


@dataclass(frozen=True)
class BiasFigures:
    """One bias at one frequency. `position` counts the results from 0; None is unknown.

    `marked` says that it is to be measured again. `stable_when_matched` is for a source at
    Gamma-opt and a conjugately matched output, and so is `match_margin` (see `design.Match`).
    Only `advice.advise` fills in the stability.
    """

    position: int
    name: str
    bias: Bias
    freq_hz: float
    nfmin_db: float
    nfmin_db_u: float | None
    associated_gain_db: float | None
    dc_power_w: float | None
    bipolar: bool = False
    doubtful: bool = False
    marked: bool = False
    stability_k: float | None = None
    stability_mu: float | None = None
    stable_when_matched: bool | None = None
    match_margin: float | None = None

    def describe(self) -> str:
        """Such as "Vgs -0.4 V, Vds 2 V, Ids 10 mA: NFmin 0.52 ± 0.04 dB, gain 13.1 dB, ..."."""
        spread = "" if self.nfmin_db_u is None else f" ± {self.nfmin_db_u:.2f}"
        figures = [f"NFmin {self.nfmin_db:.2f}{spread} dB"]
        if self.associated_gain_db is not None:
            figures.append(f"associated gain {self.associated_gain_db:.1f} dB")
        if self.dc_power_w is not None:
            figures.append(f"DC power {self.dc_power_w * 1e3:.4g} mW")
        where = describe_bias(self.bias, self.bipolar) or self.name or f"point {self.position + 1}"
        return f"{where}: {', '.join(figures)}"


def describe_bias(bias: Bias, bipolar: bool = False) -> str:
    """The voltages as set, or else as measured, and the drain current.

    A set base current shows that the transistor is `bipolar`, and stands in place of Vbe.
    """
    vgs_v = bias.vgs_v if bias.vgs_setpoint_v is None else bias.vgs_setpoint_v
    vds_v = bias.vds_v if bias.vds_setpoint_v is None else bias.vds_setpoint_v
    ids_ma = None if bias.ids_a is None else bias.ids_a * 1e3
    known = (("Vgs", vgs_v, "V"), ("Vds", vds_v, "V"), ("Ids", ids_ma, "mA"))
    if bipolar:
        known = (("Vbe", vgs_v, "V"), ("Vce", vds_v, "V"), ("Ic", ids_ma, "mA"))
    if bias.igs_setpoint_a is not None:
        known = (("Ib", bias.igs_setpoint_a * 1e6, "uA"), ("Vce", vds_v, "V"), ("Ic", ids_ma, "mA"))
    return ", ".join(
        f"{name} {value:.3g} {unit}" for name, value, unit in known if value is not None
    )


def is_bipolar(point: PointResult) -> bool:
    """Whether its base current was set, or its circuit has a base-emitter capacitance."""
    return point.bias.igs_setpoint_a is not None or "Cbe" in point.elements


def describe_point(point: PointResult) -> str:
    """Its bias, in the names of its kind of transistor; or else its name."""
    return describe_bias(point.bias, is_bipolar(point)) or point.name


def describe_duration(seconds: float) -> str:
    minutes = round(seconds / 60)
    if seconds < 90:
        return f"{seconds:.0f} s"
    return f"{minutes} min" if minutes < 60 else f"{minutes // 60} h {minutes % 60:02d} min"


def middle_frequency(point: PointResult) -> float | None:
    """The middle one of the noise frequencies that were measured and have an answer."""
    if point.noise is None:
        return None
    usable = point.noise.physical()
    if point.extrapolated is not None and (usable & ~point.extrapolated).any():
        usable &= ~point.extrapolated
    freq_hz = np.sort(point.noise.freq_hz[usable])
    return float(freq_hz[len(freq_hz) // 2]) if len(freq_hz) else None


def figures_at(point: PointResult, freq_hz: float, position: int = 0) -> BiasFigures | None:
    """Interpolated linearly; None outside the point's band, or where it has no physical answer."""
    if point.noise is None or point.failure:
        return None
    grid = point.noise.freq_hz

    def at(values: FloatArray | None) -> float | None:
        value = math.nan if values is None else value_at(grid, values, freq_hz)
        return value if math.isfinite(value) else None

    nfmin_db = at(np.where(point.noise.physical(), point.noise.nfmin_db, np.nan))
    if nfmin_db is None:
        return None
    ids_a = point.bias.ids_a
    vds_v = point.bias.vds_setpoint_v if point.bias.vds_v is None else point.bias.vds_v
    return BiasFigures(
        position,
        point.name,
        point.bias,
        freq_hz,
        nfmin_db,
        at(point.uncertainty.nfmin_db if point.uncertainty else None),
        at(point.associated_gain_db),
        None if vds_v is None or ids_a is None else abs(vds_v * ids_a),
        bipolar=is_bipolar(point),
        doubtful=any(map(is_doubtful, point.warnings)),
        marked=TRANSISTOR_CHANGED.code in point.warning_codes,
    )


def figures_of(
    points: Iterable[PointResult], freq_hz: float | None
) -> Iterator[BiasFigures | None]:
    """Each bias's figures at `freq_hz`, or else in the middle of the first one's band."""
    for position, point in enumerate(points):
        freq_hz = freq_hz or middle_frequency(point)
        yield figures_at(point, freq_hz, position) if freq_hz else None


def by_noise(figures: Iterable[BiasFigures | None]) -> list[BiasFigures]:
    """In order of NFmin. A bias that is marked to be measured again takes no part."""
    return sorted((one for one in figures if one and not one.marked), key=lambda one: one.nfmin_db)


def best_bias(points: Iterable[PointResult], freq_hz: float | None = None) -> BiasFigures | None:
    """The bias of lowest NFmin at `freq_hz` (by default, mid-band); None if none has one."""
    return next(iter(by_noise(figures_of(points, freq_hz))), None)
