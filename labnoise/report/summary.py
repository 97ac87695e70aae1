"""One line for each bias: its figures at one frequency."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from labnoise.report import wording
from labnoise.results import PointResult
from labnoise.store.summary import describe_bias, is_marked
from labnoise.twoport import NoiseParams


@dataclass(frozen=True)
class BiasRow:
    """NaN is unknown. `number` counts from 1, in the order of measurement."""

    number: int
    label: str
    vgs_v: float
    vds_v: float
    ids_ma: float
    s_error_pct: float
    gm_ms: float
    warnings: tuple[str, ...]
    failure: str | None
    marked: bool = False  # to be measured again
    nfmin_db: float = math.nan
    nfmin_db_u: float = math.nan
    rn_ohm: float = math.nan
    gain_db: float = math.nan
    gamma_opt: complex = complex(math.nan)

    @property
    def power_mw(self) -> float:
        return self.vds_v * self.ids_ma


def nearest_row(noise: NoiseParams, freq_hz: float) -> int:
    return int(np.argmin(abs(noise.freq_hz - freq_hz)))


def shown_frequency(points: Sequence[PointResult], wanted_hz: float | None) -> float | None:
    """The noise frequency nearest to the one wanted, or else to the middle of the band."""
    for point in points:
        if point.noise is not None and (known := np.isfinite(point.noise.nfmin_db)).any():
            if wanted_hz is not None:
                return float(point.noise.freq_hz[nearest_row(point.noise, wanted_hz)])
            if point.extrapolated is not None and (known & ~point.extrapolated).any():
                known &= ~point.extrapolated
            return float(point.noise.freq_hz[known][known.sum() // 2])
    return None


def bias_rows(points: Sequence[PointResult], freq_hz: float | None) -> list[BiasRow]:
    return [
        BiasRow(
            number=k + 1,
            label=describe_bias(point.bias) or point.name,
            vgs_v=_known(wording.gate_v(point.bias)),
            vds_v=_known(wording.drain_v(point.bias)),
            ids_ma=1e3 * _known(point.bias.ids_a),
            s_error_pct=_known(point.s_error_pct),
            gm_ms=1e3 * _known(point.elements.get("gm")),
            warnings=point.warnings,
            failure=point.failure,
            marked=is_marked(point),
            **_noise_at(point, freq_hz),
        )
        for k, point in enumerate(points)
    ]


def best_row(rows: Sequence[BiasRow]) -> BiasRow | None:
    """The bias with the lowest NFmin."""
    known = [row for row in rows if math.isfinite(row.nfmin_db) and not row.marked]
    return min(known, key=lambda row: row.nfmin_db, default=None)


def _known(value: float | None) -> float:
    return math.nan if value is None else value


def _noise_at(point: PointResult, freq_hz: float | None) -> dict:
    noise, gain = point.noise, point.associated_gain_db
    if noise is None or freq_hz is None or not len(noise.freq_hz):
        return {}
    row = nearest_row(noise, freq_hz)
    if not math.isclose(noise.freq_hz[row], freq_hz, rel_tol=1e-4) or not noise.physical()[row]:
        return {}
    return {
        "nfmin_db": noise.nfmin_db[row],
        "nfmin_db_u": point.uncertainty.nfmin_db[row] if point.uncertainty else math.nan,
        "rn_ohm": noise.rn_ohm[row],
        "gain_db": math.nan if gain is None else gain[row],
        "gamma_opt": noise.gamma_opt[row],
    }
