"""The FET's equivalent circuit: S-parameters, their derivatives, and noise transfer.

An intrinsic core is wrapped in shells, alternately in parallel (a pi of admittances) and in
series (a T of impedances). An element that is absent from the mapping is not in the circuit.
Values are SI, and may be arrays that broadcast against frequency to solve many circuits at once.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from labnoise.twoport import Z0, ComplexArray, FloatArray, Mat2, NoisyTwoPort, forms
from labnoise.twoport.matrix import IDENTITY, ZERO
from labnoise.twoport.noise import currents_to_chain, thermal

Elements: TypeAlias = Mapping[str, Any]
_Branch: TypeAlias = tuple[int, int]  # how a branch enters the two ports

EXTRINSIC = ("Cpg", "Cpd", "Lg", "Ld", "Ls", "Rg", "Rd", "Rs")
INTRINSIC = ("Cgd", "Cgs", "Ri", "gm", "tau", "Rds", "Cds")

_GATE, _DRAIN, _BRIDGE, _SOURCE = (1, 0), (0, 1), (1, -1), (1, 1)

# From the core outward. Names that start with C or L are reactive; G and R dissipate.
_SHELLS: tuple[tuple[str, dict[str, _Branch]], ...] = (
    ("parallel", {"Ggs": _GATE, "Ggd": _BRIDGE, "Cpgi": _GATE, "Cpdi": _DRAIN}),
    (
        "series",
        {"Rg": _GATE, "Lg": _GATE, "Rd": _DRAIN, "Ld": _DRAIN, "Rs": _SOURCE, "Ls": _SOURCE},
    ),
    ("parallel", {"Cpg": _GATE, "Cpd": _DRAIN, "Cpgd": _BRIDGE}),
    ("series", {"Lg_pkg": _GATE, "Ld_pkg": _DRAIN, "Ls_pkg": _SOURCE}),
    ("parallel", {"Cg_pkg": _GATE, "Cd_pkg": _DRAIN, "Cgd_pkg": _BRIDGE}),
)


def _stamp(branch: _Branch, value: Any) -> Mat2:
    p, q = branch
    cross = p * q * value if p * q else 0.0
    return Mat2(value if p else 0.0, cross, cross, value if q else 0.0)


@dataclass(frozen=True)
class _Shell:
    series: bool
    branches: dict[str, _Branch]
    matrix: Mat2  # its own Z or Y
    y_inside: Mat2
    y_outside: Mat2
    outward: Mat2  # carries a short-circuit current from inside it to outside


class Circuit:
    """A circuit solved at some frequencies."""

    def __init__(self, elements: Elements, freq_hz: FloatArray) -> None:
        self.elements = e = elements
        self.freq_hz = freq_hz
        self._jw = jw = 2j * np.pi * freq_hz
        self._lag = 1 / (1 + jw * e["Cgs"] * e["Ri"])
        self.y_gs = jw * e["Cgs"] * self._lag
        self.y_m = e["gm"] * np.exp(-jw * e["tau"]) * self._lag
        self._y_gd = jw * e["Cgd"] / (1 + jw * e["Cgd"] * e.get("Rgd", 0.0))
        y = Mat2(self.y_gs, 0.0, self.y_m, 1 / e["Rds"] + jw * e["Cds"])
        y = y + _stamp(_BRIDGE, self._y_gd)
        self._shells: list[_Shell] = []
        for kind, members in _SHELLS:
            if branches := {name: at for name, at in members.items() if name in e}:
                self._shells.append(self._wrap(y, kind == "series", branches))
                y = self._shells[-1].y_outside
        self.y = y

    def _per_unit(self, name: str) -> Any:
        return self._jw if name[0] in "CL" else 1.0

    def _wrap(self, y: Mat2, series: bool, branches: dict[str, _Branch]) -> _Shell:
        matrix = ZERO
        for name, branch in branches.items():
            matrix = matrix + _stamp(branch, self.elements[name] * self._per_unit(name))
        if not series:
            return _Shell(False, branches, matrix, y, y + matrix, IDENTITY)
        outward = (y @ matrix).plus_identity().inv()
        return _Shell(True, branches, matrix, y, outward @ y, outward)

    @cached_property
    def s(self) -> Mat2:
        return forms.y_to_s(self.y)

    def s_derivatives(self, names: Sequence[str]) -> ComplexArray:
        """dS/d(element), shaped (name, frequency, 2, 2).

        A change dY inside any shell reaches the ports as dS = left dY right.
        """
        right = self.s.plus_identity() * 0.5
        left = right * (-2 * Z0)
        terms: dict[str, tuple[Mat2, _Branch, _Branch, Mat2, Any]] = {}
        for shell in reversed(self._shells):
            near, far = left, right
            if shell.series:
                near, far = left @ shell.y_outside * -1, shell.y_outside @ right
                left = left @ shell.outward
                right = (shell.matrix @ shell.y_inside).plus_identity().inv() @ right
            for name, branch in shell.branches.items():
                terms[name] = (near, branch, branch, far, self._per_unit(name))
        out = np.empty((len(names), *np.shape(self.s.m11), 2, 2), complex)
        core = self._core_derivatives()
        for k, name in enumerate(names):
            if name in terms:
                near, into, across, far, size = terms[name]
            else:
                near, far, (into, across, size) = left, right, core[name]
            top = (near.m11 * into[0] + near.m12 * into[1]) * size
            bottom = (near.m21 * into[0] + near.m22 * into[1]) * size
            first = across[0] * far.m11 + across[1] * far.m21
            second = across[0] * far.m12 + across[1] * far.m22
            out[k, ..., 0, 0], out[k, ..., 0, 1] = top * first, top * second
            out[k, ..., 1, 0], out[k, ..., 1, 1] = bottom * first, bottom * second
        return out

    def _core_derivatives(self) -> dict[str, tuple[Any, _Branch, Any]]:
        """Each dY/d(element) of the core as (column, row, size): all have rank one."""
        e, jw, lag = self.elements, self._jw, self._lag
        return {
            "Cgs": ((lag, -e["Ri"] * self.y_m), _GATE, jw * lag),
            "Ri": ((self.y_gs, self.y_m), _GATE, -self.y_gs),
            "gm": (_DRAIN, _GATE, np.exp(-jw * e["tau"]) * lag),
            "tau": (_DRAIN, _GATE, -jw * self.y_m),
            "Rds": (_DRAIN, _DRAIN, -1 / e["Rds"] ** 2),
            "Cds": (_DRAIN, _DRAIN, jw),
            "Cgd": (_BRIDGE, _BRIDGE, jw / (1 + jw * e["Cgd"] * e.get("Rgd", 0.0)) ** 2),
            "Rgd": (_BRIDGE, _BRIDGE, -(self._y_gd**2)),
        }

    @property
    def hybrid_to_currents(self) -> Mat2:
        """Maps the hybrid sources (e_gs, i_ds) to the core's currents (i_g, i_d)."""
        return Mat2(self.y_gs, 0.0, self.y_m, 1.0)

    def noise_transfer(self, temperature_k: Any) -> tuple[Mat2, Mat2]:
        """(P, C_e) such that the chain correlation is C_e + P C P^H.

        C is the correlation of the core's currents (i_g, i_d), which stand for all the noise
        of Ri and Rds. C_e is the thermal noise of every other loss, at `temperature_k`.
        """
        transfer = IDENTITY
        c = thermal(_stamp(_BRIDGE, self._y_gd), temperature_k)
        for shell in self._shells:
            own = thermal(shell.matrix, temperature_k)
            if shell.series:
                c = shell.outward.carry(c) + shell.y_outside.carry(own)
                transfer = shell.outward @ transfer
            else:
                c = c + own
        to_chain = currents_to_chain(forms.y_to_a(self.y))
        return to_chain @ transfer, to_chain.carry(c)

    def noisy(self, c_hybrid: Mat2, temperature_k: Any) -> NoisyTwoPort:
        """The whole transistor, given the correlation of (e_gs, i_ds)."""
        transfer, extrinsic = self.noise_transfer(temperature_k)
        c = extrinsic + (transfer @ self.hybrid_to_currents).carry(c_hybrid)
        return NoisyTwoPort(forms.y_to_a(self.y), c)
