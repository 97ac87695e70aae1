"""The FET at Vds = 0: a passive pi inside the same shells as the biased one.

Pinched off, the pi is the fringing capacitance Cb from gate to drain, nearly the same from gate
to source, and a residual Cds in proportion to Cb. With the channel open it is a resistance Rch
under a distributed Schottky diode, source and drain both grounded for DC.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from labnoise.devices.fet.elements import PARASITICS
from labnoise.devices.fet.shells import BRIDGE, DRAIN, GATE, Shells, pi_network
from labnoise.extract.circuit.target import Target
from labnoise.twoport import ComplexArray, FloatArray, Mat2


@dataclass(frozen=True, eq=False)
class ColdState:
    """One sweep at the mounting planes. An `open` channel has no gate current."""

    kind: Literal["pinched", "forward", "open"]
    target: Target
    vgs_v: float | None
    ig_a: float


def alpha_factors(current: Any) -> tuple[Any, Any]:
    """(alpha, alpha_g) at the normalised gate current i = Ig Rch / nVt; (1/2, 1/3) at zero.

    Re Z12 = Rs + alpha Rch, Re Z22 = Rs + Rd + 2 alpha Rch, and
    Re Z11 = Rs + Rg + alpha_g Rch + nVt/Ig. Along the gate (-1 < x < 1) the current density
    goes as sec^2(theta x), with 8 theta tan(theta) = i. A small signal has an odd mode,
    tan(theta x), and an even one, 1 + theta x tan(theta x).
    """
    eighth = np.maximum(current, 1e-4) / 8
    theta = np.sqrt(eighth / (1 + 4 * eighth / np.pi**2))
    for _ in range(4):  # Newton on theta sin(theta) = eighth cos(theta)
        sin, cos = np.sin(theta), np.cos(theta)
        theta = theta - (theta * sin - eighth * cos) / ((1 + eighth) * sin + theta * cos)
    odd = np.sin(2 * theta) / (4 * theta)
    even = (1 + eighth) / (2 * (eighth + theta**2 + eighth**2))
    return odd, (odd + even) / 2 - 1 / (8 * eighth)


def junction_f(e: Mapping[str, Any], ig_a: Any) -> Any:
    """The forward gate's capacitance, which grows slowly with current; Cj is its value at 5 mA."""
    return e["Cj"] * (ig_a / 5e-3) ** e["growth"]


def _channel(rch: Any, current: Any, g: Any, jwc: ComplexArray) -> tuple[Any, Any, Any]:
    alpha, alpha_g = alpha_factors(current)
    z_odd = alpha * rch / (1 + jwc * rch / 12)
    y_even = 1 / (2 / (g + jwc) + 2 * alpha_g * rch - alpha * rch)
    return y_even, y_even, (1 / z_odd - y_even) / 2


@dataclass(frozen=True)
class ColdModel:
    """Builds the network of all the states, end to end along the frequency axis."""

    states: Sequence[ColdState]
    thermal_v: float

    def __call__(self, elements: Mapping[str, Any], freq_hz: FloatArray) -> ColdNetwork:
        return ColdNetwork(self, elements, 2j * np.pi * freq_hz)

    def core(self, e: Mapping[str, Any]) -> ComplexArray:
        """The admittances gate-source, gate-drain and drain-source: (3, ..., frequency)."""
        parts = []
        for k, state in enumerate(self.states):
            jw = 2j * np.pi * state.target.freq_hz
            if state.kind == "pinched":
                y = jw * e[f"Cb{k}"]
                parts.append((y * e["asymmetry"], y, y * e["residual"] + e[f"Gds{k}"]))
            elif state.kind == "open":
                parts.append(_channel(e[f"Rch{k}"], 0.0, 0.0, jw * e[f"Cg{k}"]))
            else:
                g = state.ig_a / (e["n"] * self.thermal_v)
                parts.append(_channel(e["Rch"], g * e["Rch"], g, jw * junction_f(e, state.ig_a)))
        return np.concatenate(parts, axis=-1)


class ColdNetwork:
    def __init__(self, model: ColdModel, elements: Mapping[str, Any], jw: ComplexArray) -> None:
        self._model, self._elements = model, elements
        self._core = model.core(elements)
        self._shells = Shells(pi_network(*self._core), elements, jw)

    @property
    def s(self) -> Mat2:
        return self._shells.s

    def jacobian(self, names: Sequence[str]) -> ComplexArray:
        """dS/d(name). The core's own unknowns, which come last, go by finite differences."""
        outer = [name for name in names if name in PARASITICS]
        own = names[len(outer) :]
        branches = {"gs": (GATE, GATE, 1.0), "gd": (BRIDGE, BRIDGE, 1.0), "ds": (DRAIN, DRAIN, 1.0)}
        known = self._shells.jacobian([*outer, *branches], branches)
        values = np.array([self._elements[name] for name in own])  # (own, ...)
        floors = [1e-15 if name[0] == "C" else 1e-2 for name in own]
        column = (len(own),) + (1,) * self._core[0].ndim
        values = values.reshape(len(own), *self._core.shape[1:-1], 1)
        steps = 1e-5 * (abs(values) + np.reshape(floors, column))
        moved = {
            name: values[k] + steps * (np.arange(len(own)) == k).reshape(column)
            for k, name in enumerate(own)
        }
        slopes = (self._model.core(moved) - self._core[:, None]) / steps
        through = np.einsum("bp...n,...bijn->...pijn", slopes, known[..., -3:, :, :, :])
        return np.concatenate([known[..., :-3, :, :, :], through], axis=-4)
