"""The passive shells around a FET's core, whether it is biased or cold.

Shells are alternately in parallel (a pi of admittances) and in series (a T of impedances).
An element that is absent from the mapping is not in the circuit.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cache, cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from labnoise.twoport import Z0, ComplexArray, Mat2, forms
from labnoise.twoport.matrix import IDENTITY
from labnoise.twoport.noise import thermal

Elements: TypeAlias = Mapping[str, Any]
Branch: TypeAlias = tuple[Any, Any]  # how a branch enters the two ports
RankOne: TypeAlias = tuple[Branch, Branch, Any]  # column x row x size

GATE, DRAIN, BRIDGE, SOURCE = (1, 0), (0, 1), (1, -1), (1, 1)

# From the core outward; True is in series. Names that start with C or L are reactive.
_LAYOUT: tuple[tuple[bool, dict[str, Branch]], ...] = (
    (False, {"Ggs": GATE, "Ggd": BRIDGE}),
    (True, {"Rs": SOURCE, "Ls": SOURCE}),
    (False, {"Cpgi": GATE, "Cpdi": DRAIN}),
    (True, {"Rg": GATE, "Lg": GATE, "Rd": DRAIN, "Ld": DRAIN}),
    (False, {"Cpg": GATE, "Cpd": DRAIN, "Cpgd": BRIDGE}),
    (True, {"Lg_pkg": GATE, "Ld_pkg": DRAIN, "Ls_pkg": SOURCE}),
    (False, {"Cg_pkg": GATE, "Cd_pkg": DRAIN, "Cgd_pkg": BRIDGE}),
)


@cache
def _layout(names: frozenset[str]) -> list[tuple[bool, dict[str, Branch]]]:
    """The shells that hold some of `names`, with neighbours of one kind merged."""
    shells: list[tuple[bool, dict[str, Branch]]] = []
    for series, members in _LAYOUT:
        present = {name: branch for name, branch in members.items() if name in names}
        if shells and shells[-1][0] == series:
            shells[-1][1].update(present)
        elif present:
            shells.append((series, present))
    return shells


def _per_unit(name: str, jw: ComplexArray) -> Any:
    return jw if name[0] in "CL" else 1.0


def _matrix(branches: dict[str, Branch], elements: Elements, jw: ComplexArray) -> Mat2:
    """A shell's own Z or Y."""
    total: dict[Branch, Any] = {}
    for name, branch in branches.items():
        value = elements[name] * _per_unit(name, jw)
        total[branch] = total[branch] + value if branch in total else value
    first, second = total.get(GATE, 0.0), total.get(DRAIN, 0.0)
    if SOURCE in total:
        return Mat2(first + total[SOURCE], total[SOURCE], total[SOURCE], second + total[SOURCE])
    if BRIDGE in total:
        return pi_network(first, total[BRIDGE], second)
    return Mat2(first, 0.0, 0.0, second)


def pi_network(gate: Any, bridge: Any, drain: Any) -> Mat2:
    """The Y matrix of admittances from gate to source, gate to drain, and drain to source."""
    cross = -bridge
    return Mat2(gate + bridge, cross, cross, drain + bridge)


def strip_shells(y: Mat2, elements: Elements, jw: ComplexArray) -> Mat2:
    """The core's Y matrix, from the one at the terminals."""
    for series, branches in reversed(_layout(frozenset(elements))):
        matrix = _matrix(branches, elements, jw)
        y = (y.inv() - matrix).inv() if series else y - matrix
    return y


class _Shell(NamedTuple):
    series: bool
    branches: dict[str, Branch]
    matrix: Mat2
    y_outside: Mat2
    outward: Mat2  # carries a short-circuit current from inside it to outside


class Shells:
    """A core of admittance `y`, wrapped in whichever shells `elements` has."""

    def __init__(self, y: Mat2, elements: Elements, jw: ComplexArray) -> None:
        self._jw = jw
        self._shells: list[_Shell] = []
        for series, branches in _layout(frozenset(elements)):
            matrix = _matrix(branches, elements, jw)
            outward = (y @ matrix).plus_identity().inv() if series else IDENTITY
            y = outward @ y if series else y + matrix
            self._shells.append(_Shell(series, branches, matrix, y, outward))
        self.y = y

    @cached_property
    def s(self) -> Mat2:
        return forms.y_to_s(self.y)

    def jacobian(self, names: Sequence[str], core: Mapping[str, RankOne]) -> ComplexArray:
        """dS/d(name), shaped (..., name, 2, 2, frequency). `core` gives dY for its own names.

        A change dY inside any shell reaches the ports as dS = left dY right.
        """
        *batch, count = shape = np.shape(self.s.m11)
        out = np.empty((*batch, len(names), 2, 2, count), complex)
        slot = {name: out[..., k, :, :, :] for k, name in enumerate(names)}
        right = self.s.plus_identity() * 0.5
        left = right * (-2 * Z0)
        for shell in reversed(self._shells):
            near, far = left, right
            if shell.series:
                near, far = left @ shell.y_outside * -1, shell.y_outside @ right
                left, right = left @ shell.outward, right - shell.matrix @ far
            terms = {n: (at, at, _per_unit(n, self._jw)) for n, at in shell.branches.items()}
            _fill(slot, terms, near, far, shape)
        _fill(slot, core, left, right, shape)
        return out

    def carry_noise(self, c: Mat2, temperature_k: Any) -> tuple[Mat2, Mat2]:
        """How the core's noise currents reach the terminals, and `c` with the shells' noise."""
        transfer = IDENTITY
        for shell in self._shells:
            own = thermal(shell.matrix, temperature_k)
            if shell.series:
                c = shell.outward.carry(c) + shell.y_outside.carry(own)
                transfer = shell.outward @ transfer
            else:
                c = c + own
        return transfer, c


def _fill(
    slot: Mapping[str, ComplexArray],
    terms: Mapping[str, RankOne],
    near: Mat2,
    far: Mat2,
    shape: tuple[int, ...],
) -> None:
    """Write near x column x row x far x size into the slot of each term that has one."""
    column = np.empty((*shape[:-1], 2, 1, shape[-1]), complex)
    row = np.empty((*shape[:-1], 1, 2, shape[-1]), complex)
    for name, (into, across, size) in terms.items():
        if name in slot:
            np.multiply(_mix(near.m11, near.m12, into), size, out=column[..., 0, 0, :])
            np.multiply(_mix(near.m21, near.m22, into), size, out=column[..., 1, 0, :])
            row[..., 0, 0, :] = _mix(far.m11, far.m21, across)
            row[..., 0, 1, :] = _mix(far.m12, far.m22, across)
            np.multiply(column, row, out=slot[name])


def _mix(first: Any, second: Any, branch: Branch) -> Any:
    if branch is GATE:
        return first
    if branch is DRAIN:
        return second
    if branch is BRIDGE:
        return first - second
    if branch is SOURCE:
        return first + second
    return first * branch[0] + second * branch[1]
