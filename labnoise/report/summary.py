"""One line for each bias: its figures at one frequency."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from labnoise.report import wording
from labnoise.results import PointResult
from labnoise.store.advice import BiasAdvice, advise
from labnoise.store.summary import (
    BiasFigures,
    by_noise,
    describe_point,
    figures_at,
    is_bipolar,
    middle_frequency,
)


@dataclass(frozen=True)
class BiasNames:
    """What a kind of transistor calls its bias. `drive` is what was set at its input."""

    drive: str = "Vgs"
    drive_unit: str = "V"
    voltage: str = "Vds"
    current: str = "Ids"

    @property
    def headings(self) -> tuple[str, str, str]:
        """For a row's `drive`, `vds_v` and `ids_ma`."""
        return f"{self.drive} ({self.drive_unit})", f"{self.voltage} (V)", f"{self.current} (mA)"


@dataclass(frozen=True)
class BiasRow:
    """NaN is unknown. `number` counts from 1, in the order of measurement."""

    number: int
    label: str
    names: BiasNames
    drive: float  # in `names.drive_unit`
    vgs_v: float
    vds_v: float
    ids_ma: float
    s_error_pct: float
    gm_ms: float
    warnings: tuple[str, ...]
    failure: str | None
    verdict: str
    figures: BiasFigures | None = None
    nfmin_db: float = math.nan
    nfmin_db_u: float = math.nan
    rn_ohm: float = math.nan
    gain_db: float = math.nan
    gamma_opt: complex = complex(math.nan)

    @property
    def power_mw(self) -> float:
        return abs(self.vds_v * self.ids_ma)


def shown_frequency(points: Sequence[PointResult], wanted_hz: float | None) -> float | None:
    """The frequency wanted, brought inside the band of the noise results; or else mid-band."""
    for point in points:
        if point.noise is not None and (middle_hz := middle_frequency(point)):
            band_hz = point.noise.freq_hz
            return float(np.clip(wanted_hz or middle_hz, band_hz.min(), band_hz.max()))
    return None


def bias_rows(points: Sequence[PointResult], freq_hz: float | None) -> list[BiasRow]:
    return [_row(point, position, freq_hz) for position, point in enumerate(points)]


def names_of(rows: Iterable[BiasRow]) -> BiasNames:
    """A bias with no result cannot show that it is a bipolar's, so any that does decides."""
    return next((row.names for row in rows if row.names != BiasNames()), BiasNames())


def best_row(rows: Sequence[BiasRow]) -> BiasRow | None:
    """The bias with the lowest NFmin."""
    ranked = by_noise(row.figures for row in rows)
    return next(row for row in rows if row.figures is ranked[0]) if ranked else None


def advice_of(rows: Iterable[BiasRow], whole: Callable[[int], PointResult]) -> BiasAdvice | None:
    """`whole` gives the result with its S-parameters, from a row's number less one."""
    figures = (replace(row.figures, position=row.number - 1) for row in rows if row.figures)
    return advise(figures, whole)


def _row(point: PointResult, position: int, freq_hz: float | None) -> BiasRow:
    bias = point.bias
    names = BiasNames()
    drive = _known(wording.gate_v(bias))
    if bias.igs_setpoint_a is not None:
        names = BiasNames("Ib", "µA", "Vce", "Ic")
        drive = 1e6 * bias.igs_setpoint_a
    elif is_bipolar(point):
        names = BiasNames("Vbe", "V", "Vce", "Ic")
    row = BiasRow(
        number=position + 1,
        label=describe_point(point),
        names=names,
        drive=drive,
        vgs_v=_known(wording.gate_v(bias)),
        vds_v=_known(wording.drain_v(bias)),
        ids_ma=1e3 * _known(bias.ids_a),
        s_error_pct=_known(point.s_error_pct),
        gm_ms=1e3 * _known(point.elements.get("gm")),
        warnings=point.warnings,
        failure=point.failure,
        verdict=point.verdict,
    )
    figures = figures_at(point, freq_hz, position) if freq_hz else None
    if figures is None or point.noise is None:
        return row
    noise = point.noise.row_at(figures.freq_hz)
    return replace(
        row,
        figures=figures,
        nfmin_db=figures.nfmin_db,
        nfmin_db_u=_known(figures.nfmin_db_u),
        rn_ohm=noise.rn_ohm.item(),
        gain_db=_known(figures.associated_gain_db),
        gamma_opt=noise.gamma_opt.item(),
    )


def _known(value: float | None) -> float:
    return math.nan if value is None else value
