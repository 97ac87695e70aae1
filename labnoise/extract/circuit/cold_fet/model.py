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

from labnoise.devices import FET
from labnoise.devices.fet.elements import LAYOUT
from labnoise.devices.shells import BRIDGE, INPUT, OUTPUT, Embedding, pi_network
from labnoise.extract.circuit.weighting import WeightedSParams
from labnoise.twoport import ComplexArray, FloatArray, Mat2

REFERENCE_GATE_A = 5e-3  # the forward current at which Cj is stated
TUNNELLING_V = 0.017  # kT/q at 200 K. A colder gate tunnels, and its n kT/q falls no further
LEAST_CURRENT = 1e-4  # normalised; alpha_g is a difference of terms that grow as its inverse
NEWTON_STEPS = 4  # reach rounding error from the start that is used
RELATIVE_STEP = 1e-5  # of a finite difference
TYPICAL_FARADS = 1e-15  # these keep the step finite for an unknown that is zero
TYPICAL_OTHERWISE = 1e-2


@dataclass(frozen=True, eq=False)
class ColdState:
    """One sweep at the mounting planes. An `open` channel has no gate current."""

    kind: Literal["pinched", "forward", "open"]
    data: WeightedSParams
    vgs_v: float | None
    ig_a: float


def alpha_factors(current: Any) -> tuple[Any, Any]:
    """(alpha, alpha_g) at the normalised gate current i = Ig Rch / nVt; (1/2, 1/3) at zero.

    Re Z12 = Rs + alpha Rch, Re Z22 = Rs + Rd + 2 alpha Rch, and
    Re Z11 = Rs + Rg + alpha_g Rch + nVt/Ig. Along the gate (-1 < x < 1) the current density
    goes as sec^2(theta x), with 8 theta tan(theta) = i. A small signal has an odd mode,
    tan(theta x), and an even one, 1 + theta x tan(theta x).

    >>> [round(float(factor), 3) for factor in alpha_factors(0.0)]
    [0.5, 0.333]
    """
    eighth = np.maximum(current, LEAST_CURRENT) / 8
    theta = np.sqrt(eighth / (1 + 4 * eighth / np.pi**2))
    for _ in range(NEWTON_STEPS):  # Newton on theta sin(theta) = eighth cos(theta)
        sin = np.sin(theta)
        cos = np.cos(theta)
        theta = theta - (theta * sin - eighth * cos) / ((1 + eighth) * sin + theta * cos)
    odd = np.sin(2 * theta) / (4 * theta)
    even = (1 + eighth) / (2 * (eighth + theta**2 + eighth**2))
    return odd, (odd + even) / 2 - 1 / (8 * eighth)


def junction_f(e: Mapping[str, Any], ig_a: Any) -> Any:
    """The forward gate's capacitance, which grows slowly with current."""
    return e["Cj"] * (ig_a / REFERENCE_GATE_A) ** e["growth"]


def _channel(rch: Any, current: Any, g: Any, jwc: ComplexArray) -> tuple[Any, Any, Any]:
    """The pi of an open channel under a gate of admittance g + jwC, from its two modes.

    Driven from both ends, each half of a distributed RC line charges through a twelfth of Rch.
    """
    alpha, alpha_g = alpha_factors(current)
    z_odd = alpha * rch / (1 + jwc * rch / 12)
    y_even = 1 / (2 / (g + jwc) + 2 * alpha_g * rch - alpha * rch)
    return y_even, y_even, (1 / z_odd - y_even) / 2


@dataclass(frozen=True)
class ColdModel:
    """Builds the network of all the states, end to end along the frequency axis."""

    states: Sequence[ColdState]
    thermal_v: float

    @property
    def ideality_scale(self) -> float:
        """How much larger the ideality may be than at room temperature."""
        return max(TUNNELLING_V / self.thermal_v, 1.0)

    def __call__(self, elements: Mapping[str, Any], freq_hz: FloatArray) -> ColdNetwork:
        return ColdNetwork(self, elements, 2j * np.pi * freq_hz)

    def core(self, e: Mapping[str, Any]) -> ComplexArray:
        """The admittances gate-source, gate-drain and drain-source: (3, ..., frequency)."""
        parts = []
        for k, state in enumerate(self.states):
            jw = 2j * np.pi * state.data.freq_hz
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
    """The states' cores, each inside the same parasitics."""

    def __init__(self, model: ColdModel, elements: Mapping[str, Any], jw: ComplexArray) -> None:
        self._model = model
        self._elements = elements
        self._core = model.core(elements)
        self._embedding = Embedding(pi_network(*self._core), LAYOUT, elements, jw)

    @property
    def s(self) -> Mat2:
        return self._embedding.s

    def jacobian(self, names: Sequence[str]) -> ComplexArray:
        """dS/d(name). The core's own unknowns, which come last, go by finite differences."""
        outer = [name for name in names if name in FET.fixed_elements]
        own = names[len(outer) :]
        branches = {"gs": (INPUT, INPUT, 1), "gd": (BRIDGE, BRIDGE, 1), "ds": (OUTPUT, OUTPUT, 1)}
        known = self._embedding.jacobian([*outer, *branches], branches)
        values = np.array([self._elements[name] for name in own])  # (own, ...)
        floors = [TYPICAL_FARADS if name[0] == "C" else TYPICAL_OTHERWISE for name in own]
        column = (len(own),) + (1,) * self._core[0].ndim
        values = values.reshape(len(own), *self._core.shape[1:-1], 1)
        steps = RELATIVE_STEP * (abs(values) + np.reshape(floors, column))
        moved = {
            name: values[k] + steps * (np.arange(len(own)) == k).reshape(column)
            for k, name in enumerate(own)
        }
        slopes = (self._model.core(moved) - self._core[:, None]) / steps
        through = np.einsum("bp...n,...bijn->...pijn", slopes, known[..., -3:, :, :, :])
        return np.concatenate([known[..., :-3, :, :, :], through], axis=-4)
