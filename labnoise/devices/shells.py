"""The passive shells around a transistor's core, whether it is biased or cold.

A shell is in parallel (a pi of admittances, Yp) or in series (a T of impedances, Zs). With Y the
admittance matrix inside it, and C the correlation of the short-circuit noise currents there:

    parallel:   Y' = Y + Yp                      C' = C + Cp
    series:     Y' = M Y,  M = (I + Y Zs)^-1     C' = M C M^H + Y' Cs Y'^H

Cp and Cs are the shell's own thermal noise: H. Hillbrand and P. Russer, "An efficient method for
computer aided noise analysis of linear amplifier networks", IEEE Trans. Circuits and Systems,
vol. 23, no. 4, pp. 235-238, 1976.

An element that is absent from a mapping of elements is not in the circuit.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cache, cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from labnoise.twoport import Z0, ComplexArray, Mat2, forms
from labnoise.twoport.matrix import IDENTITY
from labnoise.twoport.noise import thermal

Elements: TypeAlias = Mapping[str, Any]  # SI values, or arrays that broadcast against frequency
Place: TypeAlias = tuple[Any, Any]  # how a branch enters the two ports
RankOne: TypeAlias = tuple[Place, Place, Any]  # a matrix, as column x row x size

INPUT = (1, 0)
OUTPUT = (0, 1)
BRIDGE = (1, -1)  # in parallel, from input to output
COMMON = (1, 1)  # in series with the common terminal


class Branch(NamedTuple):
    """One element, whose first letter is its kind: C or G in parallel, L or R in series.

    `loss` names a resistance in series with a C, or a conductance across an L. Either turns the
    branch's immittance w into w / (1 + w loss), whose real part rises with frequency.
    """

    name: str
    place: Place
    loss: str = ""

    @property
    def elements(self) -> tuple[str, ...]:
        return (self.name, self.loss) if self.loss else (self.name,)


class Shell(NamedTuple):
    series: bool
    branches: tuple[Branch, ...]
    thermal: bool = True  # False if the core's source pair includes this shell's noise


class Layout:
    """Every shell that a family's circuit can have, from the core outward."""

    def __init__(self, *shells: Shell) -> None:
        self.shells = shells

    def of(self, elements: Elements) -> tuple[Shell, ...]:
        """The shells that hold some of `elements`, with neighbours of one kind merged."""
        return _occupied(self, frozenset(elements))

    def strip(self, y: Mat2, elements: Elements, jw: ComplexArray) -> Mat2:
        """The core's Y matrix, from the one at the terminals."""
        for shell in reversed(self.of(elements)):
            matrix = _matrix(shell, elements, jw)
            y = (y.inv() - matrix).inv() if shell.series else y - matrix
        return y


@cache
def _occupied(layout: Layout, names: frozenset[str]) -> tuple[Shell, ...]:
    shells: list[Shell] = []
    for shell in layout.shells:
        present = tuple(
            branch if branch.loss in names else branch._replace(loss="")
            for branch in shell.branches
            if branch.name in names
        )
        if shells and (shells[-1].series, shells[-1].thermal) == (shell.series, shell.thermal):
            shells[-1] = shell._replace(branches=shells[-1].branches + present)
        elif present:
            shells.append(shell._replace(branches=present))
    return tuple(shells)


def pi_network(at_input: Any, bridge: Any, at_output: Any) -> Mat2:
    """The Y matrix of admittances across the input, from input to output, and across the output.

    >>> pi_network(1.0, 2.0, 3.0).entries
    (3.0, -2.0, -2.0, 5.0)
    """
    cross = -bridge
    return Mat2(at_input + bridge, cross, cross, at_output + bridge)


def _per_unit(name: str, jw: ComplexArray) -> Any:
    return jw if name[0] in "CL" else 1.0


def _matrix(shell: Shell, elements: Elements, jw: ComplexArray) -> Mat2:
    """A shell's own Zs or Yp."""
    total: dict[Place, Any] = {}
    for name, place, loss in shell.branches:
        w = elements[name] * _per_unit(name, jw)
        if loss:
            w = w / (1 + w * elements[loss])
        total[place] = total[place] + w if place in total else w
    at_input = total.get(INPUT, 0.0)
    at_output = total.get(OUTPUT, 0.0)
    if COMMON in total:
        common = total[COMMON]
        return Mat2(at_input + common, common, common, at_output + common)
    if BRIDGE in total:
        return pi_network(at_input, total[BRIDGE], at_output)
    return Mat2(at_input, 0.0, 0.0, at_output)


def _derivatives(shell: Shell, elements: Elements, jw: ComplexArray) -> dict[str, RankOne]:
    """The change of a shell's own matrix with each of its elements."""
    terms: dict[str, RankOne] = {}
    for name, place, loss in shell.branches:
        slope = _per_unit(name, jw)
        if loss:
            w = elements[name] * slope
            lag = 1 / (1 + w * elements[loss])
            terms[loss] = (place, place, -((w * lag) ** 2))
            slope = slope * lag**2
        terms[name] = (place, place, slope)
    return terms


class _SolvedShell(NamedTuple):
    shell: Shell
    matrix: Mat2  # Zs or Yp
    y_outside: Mat2  # Y'
    outward: Mat2  # M, which carries a short-circuit current from inside to outside


class Embedding:
    """A core of admittance `y`, wrapped in whichever of a layout's shells `elements` has."""

    def __init__(self, y: Mat2, layout: Layout, elements: Elements, jw: ComplexArray) -> None:
        self._elements = elements
        self._jw = jw
        self._solved: list[_SolvedShell] = []
        for shell in layout.of(elements):
            matrix = _matrix(shell, elements, jw)
            outward = (y @ matrix).plus_identity().inv() if shell.series else IDENTITY
            y = outward @ y if shell.series else y + matrix
            self._solved.append(_SolvedShell(shell, matrix, y, outward))
        self.y = y

    @cached_property
    def s(self) -> Mat2:
        return forms.y_to_s(self.y)

    def jacobian(self, names: Sequence[str], core: Mapping[str, RankOne]) -> ComplexArray:
        """dS/d(name), shaped (..., name, 2, 2, frequency). `core` gives dY for its own names.

        At the terminals dS = -(Z0 / 2) (I + S) dY (I + S). Through a series shell
        dY' = M dY (I - Zs Y') - Y' dZs Y'. So a change anywhere arrives as left x change x right.
        """
        shape = np.shape(self.s.m11)
        out = np.empty((*shape[:-1], len(names), 2, 2, shape[-1]), complex)
        slots = {name: out[..., k, :, :, :] for k, name in enumerate(names)}
        right = self.s.plus_identity() * 0.5
        left = right * (-2 * Z0)
        for shell, matrix, y_outside, outward in reversed(self._solved):
            terms = _derivatives(shell, self._elements, self._jw)
            if shell.series:
                currents = y_outside @ right
                _fill(slots, terms, left @ y_outside * -1, currents, shape)
                left = left @ outward
                right = right - matrix @ currents
            else:
                _fill(slots, terms, left, right, shape)
        _fill(slots, core, left, right, shape)
        return out

    def noise_at_terminals(self, c: Mat2, temperature_k: Any) -> tuple[Mat2, Mat2]:
        """How the core's noise currents reach the terminals; and `c` there, with the shells'."""
        transfer = IDENTITY
        for shell, matrix, y_outside, outward in self._solved:
            own = thermal(matrix, temperature_k if shell.thermal else 0.0)
            if shell.series:
                c = outward.congruence(c) + y_outside.congruence(own)
                transfer = outward @ transfer
            else:
                c = c + own
        return transfer, c


def _fill(
    slots: Mapping[str, ComplexArray],
    terms: Mapping[str, RankOne],
    left: Mat2,
    right: Mat2,
    shape: tuple[int, ...],
) -> None:
    """Write left x column x row x right x size into the slot of each term that has one."""
    column = np.empty((*shape[:-1], 2, 1, shape[-1]), complex)
    row = np.empty((*shape[:-1], 1, 2, shape[-1]), complex)
    for name, (into, across, size) in terms.items():
        if name in slots:
            np.multiply(_mix(left.m11, left.m12, into), size, out=column[..., 0, 0, :])
            np.multiply(_mix(left.m21, left.m22, into), size, out=column[..., 1, 0, :])
            row[..., 0, 0, :] = _mix(right.m11, right.m21, across)
            row[..., 0, 1, :] = _mix(right.m12, right.m22, across)
            np.multiply(column, row, out=slots[name])


def _mix(first: Any, second: Any, place: Place) -> Any:
    """first x place[0] + second x place[1], with no products for the four usual places."""
    if place is INPUT:
        return first
    if place is OUTPUT:
        return second
    if place is BRIDGE:
        return first - second
    if place is COMMON:
        return first + second
    return first * place[0] + second * place[1]
