"""The intrinsic FET's three noise models, and exact conversions between them.

Each model gives the correlation of the hybrid sources (e_gs, i_ds) over 4kT0, which
`Circuit.noisy` takes. Each has an inverse, which describes any such matrix in that model's
terms; the values then vary with frequency unless the device follows the model.
Parameters may be numbers or arrays that broadcast against the circuit's frequencies.

Admittance model: R. A. Pucel, H. A. Haus and H. Statz, "Signal and noise properties of gallium
arsenide microwave field-effect transistors", Advances in Electronics and Electron Physics,
vol. 38, pp. 195-265, 1975.
Hybrid model: A. Lazaro, L. Pradell and J. O'Callaghan, "FET noise parameter determination using a
novel technique based on 50 ohm noise figure measurements", IEEE Trans. Microwave Theory Tech.,
vol. 47, no. 3, pp. 315-324, 1999.
Temperatures: M. W. Pospieszalski, "Modeling of noise parameters of MESFET's and MODFET's and their
frequency and temperature dependence", ibid., vol. 37, no. 9, pp. 1340-1350, 1989.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from labnoise.devices.fet.circuit import Circuit
from labnoise.devices.summaries import correlation_coefficient
from labnoise.twoport import T0, Mat2


class Admittance(NamedTuple):
    """Van der Ziel's and Pucel's coefficients, referred to T0. `c` is real in that model."""

    p: Any
    r: Any
    c: Any


class Hybrid(NamedTuple):
    """The gate source as a noise resistance, the drain source as a noise conductance."""

    gate_ohm: Any
    drain_s: Any
    rho: Any


class Temperatures(NamedTuple):
    """The temperatures of Ri and Rds. `rho` is zero in Pospieszalski's model."""

    tg_k: Any
    td_k: Any
    rho: Any


def admittance(circuit: Circuit, p: Any, r: Any, c: Any) -> Mat2:
    """<id^2> = 4kT0 gm P, <ig^2> = 4kT0 (w Cgs)^2 R / gm, <ig id*> = +jC sqrt(<ig^2><id^2>)."""
    gate_unit, drain_unit = _admittance_units(circuit)
    gate = gate_unit * r
    drain = drain_unit * p
    currents = Mat2.hermitian(gate, drain, 1j * c * np.sqrt(gate * drain))
    return circuit.sources_to_currents.inv().congruence(currents)


def hybrid(
    circuit: Circuit, gate_ohm: Any, drain_s: Any, rho: Any = 0.0, *, delayed: bool = False
) -> Mat2:
    """<e^2> = 4kT0 gate_ohm, <i^2> = 4kT0 drain_s, <e i*> = rho sqrt(<e^2><i^2>).

    If `delayed`, rho turns by exp(+jw tau), as Han and Lee found.
    """
    cross = rho * np.sqrt(gate_ohm * drain_s) * _turn(circuit, delayed)
    flat = np.ones(np.shape(cross))
    return Mat2.hermitian(gate_ohm * flat, drain_s * flat, cross)


def temperature(
    circuit: Circuit, tg_k: Any, td_k: Any, rho: Any = 0.0, *, delayed: bool = False
) -> Mat2:
    """Ri at Tg and Rds at Td. With no correlation, this is Pospieszalski's model.

    >>> core = {"Cgs": 2e-13, "Cgd": 0, "Cds": 0, "Ri": 2, "gm": 0.05, "tau": 0, "Rds": 200}
    >>> c = temperature(Circuit(core, np.array([1e9])), tg_k=290.0, td_k=2900.0)
    >>> c.m11.item(), c.m22.item()  # ohm and siemens
    (2.0, 0.05)
    """
    e = circuit.elements
    return hybrid(circuit, e["Ri"] * tg_k / T0, td_k / (T0 * e["Rds"]), rho, delayed=delayed)


def to_admittance(circuit: Circuit, c_hybrid: Mat2) -> Admittance:
    """P, R and a complex C: the inverse of `admittance`."""
    currents = circuit.sources_to_currents.congruence(c_hybrid)
    gate_unit, drain_unit = _admittance_units(circuit)
    return Admittance(
        currents.m22 / drain_unit, currents.m11 / gate_unit, correlation_coefficient(currents) / 1j
    )


def to_hybrid(circuit: Circuit, c_hybrid: Mat2, *, delayed: bool = False) -> Hybrid:
    """The inverse of `hybrid`, with a complex rho."""
    rho = correlation_coefficient(c_hybrid) / _turn(circuit, delayed)
    return Hybrid(np.real(c_hybrid.m11), np.real(c_hybrid.m22), rho)


def to_temperature(circuit: Circuit, c_hybrid: Mat2, *, delayed: bool = False) -> Temperatures:
    """The inverse of `temperature`, with a complex rho. Tg is NaN unless Ri is positive."""
    gate_ohm, drain_s, rho = to_hybrid(circuit, c_hybrid, delayed=delayed)
    ri = circuit.elements["Ri"]
    rds = circuit.elements["Rds"]
    return Temperatures(T0 * gate_ohm / np.where(ri > 0, ri, np.nan), T0 * drain_s * rds, rho)


def _admittance_units(circuit: Circuit) -> tuple[Any, Any]:
    e = circuit.elements
    return (2 * np.pi * circuit.freq_hz * e["Cgs"]) ** 2 / e["gm"], e["gm"]


def _turn(circuit: Circuit, delayed: bool) -> Any:
    return np.exp(2j * np.pi * circuit.freq_hz * (circuit.elements["tau"] if delayed else 0.0))
