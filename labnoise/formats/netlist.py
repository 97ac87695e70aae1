"""Solve a linear SPICE subcircuit of the kind that we write, for its S-parameters and noise."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from labnoise.formats.network import Block, NoiseRows
from labnoise.formats.options import ReadOptions
from labnoise.formats.text import TextFile, quoted
from labnoise.twoport import T0, Z0, ComplexArray, FloatArray, Mat2, NoiseParams, NoisyTwoPort

# Every resistor is proportional to absolute temperature, so its noise current, 4kT/R, is that
# of 27 degrees Celsius whatever the simulator's temperature. ngspice ignores `temp=` for noise.
NOMINAL_K = 300.15
RESISTOR_MODEL = f".model white r (tnom=27 tc1={1 / NOMINAL_K:.12g})"
BAND_PARAMETERS = ("fmin_hz", "fmax_hz", "points")
MAX_BAND_POINTS = 2001

_MAX_PARTS = 400
# The nodes of each kind of part, and its named values; an empty name is the bare value.
_SHAPES = {
    "r": (2, ("",)),
    "l": (2, ("",)),
    "c": (2, ("",)),
    "g": (4, ("",)),
    "t": (4, ("z0", "td")),
}


@dataclass(frozen=True)
class Part:
    """R, L, C, G (a current from node 1 to 2, set by 3 and 4) or a line, T."""

    name: str
    nodes: tuple[str, ...]
    values: tuple[float, ...]

    @property
    def kind(self) -> str:
        return self.name[0].lower()

    def __str__(self) -> str:
        keys = _SHAPES[self.kind][1]
        values = (f"{k}{'=' * bool(k)}{v:.15g}" for k, v in zip(keys, self.values, strict=True))
        return " ".join((self.name, *self.nodes, *values)) + " white" * (self.kind == "r")


def solve(parts: list[Part], terminals: tuple[str, ...], freq_hz: FloatArray) -> NoisyTwoPort:
    """The two-port from the first terminal to the second, with the third grounded."""
    nodes = dict.fromkeys((*terminals[:2], *(node for part in parts for node in part.nodes)))
    live = [node for node in nodes if node not in ("0", terminals[2])]
    size = len(live) + 2 * sum(part.kind == "t" for part in parts)
    index = dict.fromkeys(nodes, size) | {node: k for k, node in enumerate(live)}
    jw = 2j * np.pi * freq_hz
    y = np.zeros((len(freq_hz), size + 1, size + 1), complex)  # the last row is ground
    branch = len(live)
    for part in parts:
        at = [index[node] for node in part.nodes]
        value = part.values[0]
        if part.kind == "t":
            _stamp_line(y, at, branch, value, np.exp(-jw * part.values[1]))
            branch += 2
        else:
            per_unit = jw if part.kind in "lc" else np.ones_like(jw)
            admittance = 1 / (value * per_unit) if part.kind in "rl" else value * per_unit
            for row, sign in ((at[0], 1), (at[1], -1)):
                y[:, row, at[-2]] += sign * admittance
                y[:, row, at[-1]] -= sign * admittance
    y[:, [0, 1], [0, 1]] += 1 / Z0
    reach = np.zeros((len(freq_hz), size + 1, 2), complex)  # port volts per ampere into a node
    reach[:, :size] = np.linalg.solve(y[:, :size, :size].swapaxes(1, 2), np.eye(size, 2))
    c = np.zeros((len(freq_hz), 2, 2), complex)
    for part in (part for part in parts if part.kind == "r"):
        v = reach[:, index[part.nodes[0]]] - reach[:, index[part.nodes[1]]]
        density = NOMINAL_K / T0 / part.values[0]
        c += density * v[:, :, None] * v[:, None, :].conj()
    loaded = Mat2.of(reach[:, :2].swapaxes(1, 2)).inv()
    return NoisyTwoPort.from_y(loaded.plus_identity(-1 / Z0), loaded.congruence(Mat2.of(c)))


def _stamp_line(y: ComplexArray, at: list[int], branch: int, z: float, delay: ComplexArray) -> None:
    """The wave that leaves each end is the one that entered the other end, delayed."""
    ends = ((branch, *at[:2]), (branch + 1, *at[2:]))
    for (own, plus, minus), (far, far_plus, far_minus) in (ends, ends[::-1]):
        y[:, plus, own] += 1
        y[:, minus, own] -= 1
        for column, value in ((plus, 1), (minus, -1), (own, -z)):
            y[:, own, column] += value
        for column, value in ((far_plus, 1), (far_minus, -1), (far, z)):
            y[:, own, column] -= value * delay


def _values(file: TextFile, line: int, words: Iterable[str]) -> dict[str, float]:
    pairs = (word.rpartition("=") for word in words)
    return {key: file.number(line, value) for key, _, value in pairs}


def _part(file: TextFile, line: int, words: list[str]) -> Part:
    count, keys = _SHAPES.get(words[0][0], (0, ()))
    if words[0][0] == "r" and words.pop() != "white":
        count = 0
    if not count or len(words) != 1 + count + len(keys):
        raise file.error(line, "this is not understood: only labnoise's subcircuits can be read.")
    values = _values(file, line, words[1 + count :])
    if set(values) != set(keys) or (words[0][0] in "rl" and values[""] == 0):
        raise file.error(line, f"{quoted(words[0])} has a value that is zero or not understood.")
    return Part(words[0], tuple(words[1 : 1 + count]), tuple(values[key] for key in keys))


def _band(file: TextFile, line: int, words: list[str]) -> FloatArray:
    values = _values(file, line, words)
    low, high, points = (values.get(name, 0.0) for name in BAND_PARAMETERS)
    if not (0 < low <= high and 1 <= points <= MAX_BAND_POINTS):
        raise file.error(line, f"expected fmin_hz, fmax_hz and up to {MAX_BAND_POINTS} points.")
    return np.linspace(low, high, int(points))


def read_blocks(file: TextFile, options: ReadOptions) -> list[Block]:
    """The subcircuit in common source, over the band in its `.param` line."""
    parts: list[Part] = []
    terminals: tuple[str, ...] = ()
    freq_hz = None
    line = 0
    ended = False
    for line, text in file.lines(";"):
        words = text.lower().split()
        if text.startswith("*") or words == RESISTOR_MODEL.split():
            continue
        if ended:
            raise file.error(line, "there is more after .ends.")
        if words[0] == ".subckt" and len(set(words[2:]) - {"0"}) == len(words[2:]) == 3:
            terminals = tuple(words[2:])
        elif words[0] == ".param":
            freq_hz = _band(file, line, words[1:])
        elif not (ended := words[0] == ".ends"):
            parts.append(_part(file, line, words))
            file.limit(line, len(parts), _MAX_PARTS, "parts")
    if not (ended and terminals) or freq_hz is None:
        raise file.error(line, "expected .subckt with three terminals, .param and .ends.")
    try:
        pieces = np.array_split(freq_hz, -(-len(freq_hz) // 16))  # bounds the memory
        solved = [solve(parts, terminals, piece) for piece in pieces]
    except np.linalg.LinAlgError:
        raise file.error(None, "the circuit has no solution: a node is floating.") from None
    s = np.concatenate([each.s.array() for each in solved])
    c = Mat2.of(np.concatenate([each.c.array() for each in solved]))
    noise = NoiseParams.from_chain(freq_hz, c)
    known = np.isfinite(noise.nfmin_db + noise.gamma_opt)
    rows = NoiseRows([line] * known.sum(), *(column[known] for column in vars(noise).values()))
    return [Block([line] * len(s), freq_hz, s, noise=rows if known.any() else None)]
