"""What a summary of a run says: its best bias, and biases and times in words."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from labnoise.measurement import Bias
from labnoise.notices.run import TRANSISTOR_CHANGED
from labnoise.results import PointResult
from labnoise.twoport import FloatArray
from labnoise.twoport.sparams import SAME_FREQUENCY


@dataclass(frozen=True)
class BiasFigures:
    """One bias at one frequency. `position` counts the results from 0; None is unknown."""

    position: int
    name: str
    bias: Bias
    freq_hz: float
    nfmin_db: float
    nfmin_db_u: float | None
    associated_gain_db: float | None
    dc_power_w: float | None

    def describe(self) -> str:
        """Such as "Vgs -0.4 V, Vds 2 V, Ids 10 mA: NFmin 0.52 ± 0.04 dB, gain 13.1 dB, ..."."""
        spread = "" if self.nfmin_db_u is None else f" ± {self.nfmin_db_u:.2f}"
        figures = [f"NFmin {self.nfmin_db:.2f}{spread} dB"]
        if self.associated_gain_db is not None:
            figures.append(f"associated gain {self.associated_gain_db:.1f} dB")
        if self.dc_power_w is not None:
            figures.append(f"DC power {self.dc_power_w * 1e3:.4g} mW")
        where = describe_bias(self.bias) or self.name or f"point {self.position + 1}"
        return f"{where}: {', '.join(figures)}"


def describe_bias(bias: Bias) -> str:
    """The voltages as set, or else as measured, and the drain current.

    A bipolar transistor is described by its base current.
    """
    vgs_v = bias.vgs_v if bias.vgs_setpoint_v is None else bias.vgs_setpoint_v
    vds_v = bias.vds_v if bias.vds_setpoint_v is None else bias.vds_setpoint_v
    ids_ma = None if bias.ids_a is None else bias.ids_a * 1e3
    known = (("Vgs", vgs_v, "V"), ("Vds", vds_v, "V"), ("Ids", ids_ma, "mA"))
    if bias.igs_setpoint_a is not None:
        known = (("Ib", bias.igs_setpoint_a * 1e6, "uA"), ("Vce", vds_v, "V"), ("Ic", ids_ma, "mA"))
    return ", ".join(
        f"{name} {value:.3g} {unit}" for name, value, unit in known if value is not None
    )


def describe_duration(seconds: float) -> str:
    minutes = round(seconds / 60)
    if seconds < 90:
        return f"{seconds:.0f} s"
    return f"{minutes} min" if minutes < 60 else f"{minutes // 60} h {minutes % 60:02d} min"


def middle_frequency(point: PointResult) -> float | None:
    """The middle one of the point's measured noise frequencies."""
    if point.noise is None:
        return None
    freq_hz = point.noise.freq_hz
    measured = freq_hz if point.extrapolated is None else freq_hz[~point.extrapolated]
    return float(np.sort(measured)[len(measured) // 2]) if len(measured) else None


def figures_at(point: PointResult, freq_hz: float, position: int = 0) -> BiasFigures | None:
    """Interpolated linearly; None outside the point's band, or where it has no physical answer."""
    if point.noise is None or point.failure or not len(point.noise.freq_hz):
        return None
    grid = point.noise.freq_hz

    def at(values: FloatArray | None) -> float | None:
        return None if values is None else _interpolate(grid, values, freq_hz)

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
    )


def is_marked(point: PointResult) -> bool:
    return TRANSISTOR_CHANGED.code in point.warning_codes


def best_bias(points: Iterable[PointResult], freq_hz: float | None = None) -> BiasFigures | None:
    """The bias of lowest NFmin at `freq_hz` (by default, mid-band); None if none has one.

    A point that is marked to be measured again is never the best.
    """
    best = None
    for position, point in enumerate(points):
        freq_hz = freq_hz or middle_frequency(point)
        found = figures_at(point, freq_hz, position) if freq_hz else None
        if found and not is_marked(point) and (best is None or found.nfmin_db < best.nfmin_db):
            best = found
    return best


def _interpolate(grid: FloatArray, values: FloatArray, freq_hz: float) -> float | None:
    distance_hz = abs(grid - freq_hz)
    nearest = distance_hz.argmin()
    if distance_hz[nearest] <= SAME_FREQUENCY * freq_hz:
        value = values[nearest]
    else:
        order = np.argsort(grid)
        value = np.interp(freq_hz, grid[order], values[order], left=np.nan, right=np.nan)
    return float(value) if math.isfinite(value) else None
