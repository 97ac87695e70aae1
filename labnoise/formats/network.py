"""Network data as a file states them, and as S and noise parameters at 50 ohm."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from labnoise.formats.frequency import rising
from labnoise.formats.text import TextFile
from labnoise.formats.variables import Variable, bias_of, label, unclear_values
from labnoise.measurement import Bias
from labnoise.notices.files import (
    DATA_SKIPPED,
    FORMAT_ASSUMED,
    REPEATED_VALUES,
    SUSPECT_NETWORK,
    UNPHYSICAL_IN_FILE,
)
from labnoise.twoport import Z0, ComplexArray, FloatArray, Mat2, NoiseParams, SParams

_LARGEST_S = 1e6
_MOST_REFLECTION = 1.02  # as a median over a sweep: above an open's error after a fair calibration

# For each kind of matrix: is the current, not the voltage, the independent variable at each port?
_DRIVEN_BY_CURRENT = {"Z": (1, 1), "Y": (0, 0), "H": (1, 0), "G": (0, 1)}


@dataclass(frozen=True, eq=False)
class Network:
    """One sweep from a file, at 50 ohm. `name` tells the sweeps of one file apart."""

    sparams: SParams
    noise: NoiseParams | None = None
    bias: Bias = field(default_factory=Bias)
    name: str = ""
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class NoiseRows:
    """Noise parameters whose `gamma_opt` refers to `reference_ohm`."""

    lines: Sequence[int]
    freq_hz: FloatArray
    nfmin_db: FloatArray
    gamma_opt: ComplexArray
    rn_ohm: FloatArray
    reference_ohm: Any = Z0

    def only(self, rows: list[int]) -> NoiseRows:
        return replace(
            self,
            lines=[self.lines[row] for row in rows],
            freq_hz=self.freq_hz[rows],
            nfmin_db=self.nfmin_db[rows],
            gamma_opt=self.gamma_opt[rows],
            rn_ohm=self.rn_ohm[rows],
        )


@dataclass(frozen=True, eq=False)
class Block:
    """One sweep as a file states it. `values` is (row, port, port), of `kind` S, Y, Z, H or G.

    `reference_ohm` broadcasts to (row, port). Y, Z, H and G are `normalised` to it, or in SI.
    """

    lines: Sequence[int]
    freq_hz: FloatArray
    values: ComplexArray
    kind: str = "S"
    reference_ohm: Any = Z0
    normalised: bool = False
    noise: NoiseRows | None = None
    variables: Mapping[str, Variable] = field(default_factory=dict)

    def network(self, file: TextFile) -> Network:
        s = self._s_at_50_ohm(file)
        order = rising(file, self.lines, self.freq_hz, s)
        _warn_of_a_copied_row(file, self.lines, s)
        _warn_of_reflection_gain(file, s)
        for unclear in unclear_values(self.variables):
            message = f"{unclear} has no unit such as V or mA, so the bias leaves it out."
            file.warn(None, DATA_SKIPPED(message))
        name = label(self.variables)
        sparams = SParams(self.freq_hz[order], s[order], str(file.path))
        noise = None if self.noise is None else _noise_at_50_ohm(file, self.noise)
        return Network(sparams, noise, bias_of(self.variables), name)

    def _s_at_50_ohm(self, file: TextFile) -> ComplexArray:
        rows, ports, _ = self.values.shape
        reference = np.broadcast_to(self.reference_ohm, (rows, ports))
        for row in np.flatnonzero(~(reference.real > 0).all(1))[:1]:
            raise file.error(self.lines[row], "a reference impedance must be positive.")
        if ports == 1 and self.kind in "HG":
            raise file.error(self.lines[0], f"{self.kind}-parameters need two ports.")
        if np.any(reference.imag != 0):
            file.warn(
                None,
                FORMAT_ASSUMED("complex reference impedances were taken to define power waves."),
            )
        s: Any = self.values
        if self.kind != "S" or np.any(reference != Z0):
            v, i = self._volts_and_amps(reference[:, :, None])
            incident = v + Z0 * i
            reflected = v - Z0 * i
            if ports == 1:
                s = reflected / incident
            else:
                s = (Mat2.of(reflected) @ Mat2.of(incident).inv()).array()
        for row in np.flatnonzero(~(abs(s) < _LARGEST_S).all((1, 2)))[:1]:
            raise file.error(
                self.lines[row], "these values are too large for S-parameters. Check the format."
            )
        return s

    def _volts_and_amps(self, z: Any) -> tuple[ComplexArray, ComplexArray]:
        """Port voltages and currents (rows) for a unit value of each independent variable."""
        m = self.values
        root = np.sqrt(z.real)
        unit = np.eye(m.shape[1])
        if self.kind == "S":
            return (z.conj() * unit + z * m) / root, (unit - m) / root
        by_current = np.array(_DRIVEN_BY_CURRENT[self.kind], bool)[: len(unit), None]
        v = np.where(by_current, m, unit)
        i = np.where(by_current, unit, m)
        return (v * root, i / root) if self.normalised else (v, i)


def complex_from(
    file: TextFile, lines: Sequence[int], form: str, first: Any, second: Any, cure: str
) -> ComplexArray:
    """From real and imaginary parts ("ri"), or magnitude ("ma") or dB ("db") and degrees.

    The values are shaped (row, ...). `cure` says how this format marks values as being in dB.
    """
    if form == "ma":
        for place in np.argwhere(first < 0)[:1]:
            message = f"a magnitude cannot be negative, as {first[tuple(place)]:g} is. {cure}"
            raise file.error(lines[place[0]], message)
    if form == "ri":
        return first + 1j * second
    return (first if form == "ma" else 10 ** (first / 20)) * np.exp(1j * np.radians(second))


def _noise_at_50_ohm(file: TextFile, rows: NoiseRows) -> NoiseParams:
    z = rows.reference_ohm
    gamma = rows.gamma_opt
    v = np.conj(z) + z * gamma
    i = 1 - gamma
    gamma = (v - Z0 * i) / (v + Z0 * i)
    table = np.column_stack([rows.nfmin_db, gamma, rows.rn_ohm])
    for row in np.flatnonzero(~np.isfinite(table).all(1))[:1]:
        raise file.error(rows.lines[row], "these noise parameters are too large to use.")
    order = rising(file, rows.lines, rows.freq_hz, table)
    noise = NoiseParams(rows.freq_hz[order], rows.nfmin_db[order], gamma[order], rows.rn_ohm[order])
    if len(bad := order[~noise.physical()]):
        where = ", ".join(f"{f / 1e9:.6g}" for f in rows.freq_hz[bad[:8]])
        file.warn(
            rows.lines[bad[0]],
            UNPHYSICAL_IN_FILE(
                f"the noise parameters at {where}{', ...' * (len(bad) > 8)} GHz are unphysical: no "
                "two-port breaks 0 <= Fmin - 1 <= 4 Rn Gopt. They are kept as given."
            ),
        )
    return noise


def _warn_of_reflection_gain(file: TextFile, s: ComplexArray) -> None:
    """A transistor may reflect more than it receives at some frequencies, but hardly at all."""
    reflections = abs(np.diagonal(s, axis1=1, axis2=2))
    if ((reflections > 1).all(0) & (np.median(reflections, axis=0) > _MOST_REFLECTION)).any():
        file.warn(
            None,
            SUSPECT_NETWORK(
                "a reflection is above 1 at every frequency. Check the format: magnitudes or a "
                "return loss may be marked as dB, or angles as imaginary parts."
            ),
        )


def _warn_of_a_copied_row(file: TextFile, lines: Sequence[int], s: ComplexArray) -> None:
    """A lone repeat of most of a two-port row is the mark of a slip in retyping a data sheet."""
    copies = np.flatnonzero((s[1:] == s[:-1]).sum((1, 2)) >= 3)
    if len(copies) == 1 and len(s) > 5:
        file.warn(
            lines[copies[0] + 1],
            REPEATED_VALUES(
                "the values repeat those of the row before. If the file was retyped, check that "
                "its rows have not slipped against their frequencies."
            ),
        )
