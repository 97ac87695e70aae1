"""Numbers, units and biases as a reader wants them."""

from __future__ import annotations

import cmath
import math

from labnoise import devices
from labnoise.measurement import Bias

MISSING = "–"
_PREFIXES = {-15: "f", -12: "p", -9: "n", -6: "µ", -3: "m", 0: "", 3: "k", 6: "M", 9: "G"}


def number(value: float | None, places: int = 2) -> str:
    return MISSING if value is None or not math.isfinite(value) else f"{value:z.{places}f}"


def with_uncertainty(value: float, u: float | None, places: int = 2) -> str:
    """`value ± u`, with u to two figures if `places` + 1 decimals can show that."""
    if u is None or not (math.isfinite(value) and math.isfinite(u) and u > 0):
        return number(value, places)
    places = min(max(1 - math.floor(math.log10(u)), 0), places + 1)
    return f"{value:z.{places}f} ± {max(u, 10**-places):.{places}f}"


def polar(gamma: complex) -> str:
    if not cmath.isfinite(gamma):
        return MISSING
    return f"{abs(gamma):.3f} ∠ {math.degrees(cmath.phase(gamma)):.1f}°"


def impedance(z_ohm: complex) -> str:
    if not cmath.isfinite(z_ohm):
        return MISSING
    return f"{z_ohm.real:.1f} {'−' if z_ohm.imag < 0 else '+'} j{abs(z_ohm.imag):.1f}"


def frequency(freq_hz: float) -> str:
    return f"{freq_hz / 1e9:.5g} GHz" if freq_hz >= 1e9 else f"{freq_hz / 1e6:.5g} MHz"


def frequency_axis(highest_hz: float) -> tuple[float, str]:
    """The unit to divide frequencies by, and the axis's label."""
    return (1e9, "Frequency (GHz)") if highest_hz >= 1e9 else (1e6, "Frequency (MHz)")


def element(name: str, value: float, u: float | None = None) -> str:
    """A circuit element's value, with the unit that its name implies."""
    return with_prefix(value, devices.unit(name), u)


def with_prefix(value: float, unit: str, u: float | None = None) -> str:
    """A value in SI, with the prefix that suits it.

    >>> with_prefix(3.112e-13, "F")
    '311 fF'
    """
    if not math.isfinite(value):
        return MISSING
    unit = unit.replace("ohm", "Ω")
    size = max(abs(value), u if u is not None and math.isfinite(u) else 0.0)
    power = 3 * math.floor(math.log10(size) / 3) if size and unit else 0
    least = {"Ω": 0, "H": -12, "s": -12}.get(unit, -15)
    power = min(max(power, least), 9)
    value /= 10.0**power
    digits = f"{float(f'{value:.3g}'):g}" if abs(value) >= 5e-4 else "0"
    if u is not None:
        digits = with_uncertainty(value, u / 10.0**power)
    return f"{digits} {_PREFIXES[power]}{unit}".strip()


def gate_v(bias: Bias) -> float | None:
    """The setting if there was one, so that a sweep's points line up; else the reading."""
    return bias.vgs_v if bias.vgs_setpoint_v is None else bias.vgs_setpoint_v


def drain_v(bias: Bias) -> float | None:
    return bias.vds_v if bias.vds_setpoint_v is None else bias.vds_setpoint_v
