"""What any network analyser measures, whatever language it speaks."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from labnoise.sim_instruments.physics.bench import Bench
from labnoise.sim_instruments.physics.waves import TwoPort
from labnoise.twoport import ComplexArray, FloatArray, Mat2
from labnoise.twoport.matrix import ZERO

S_PARAMETERS = ("S11", "S12", "S21", "S22")
FORWARD_TERM = "a2/b2"
REVERSE_TERM = "a1/b1"
_ROWS = (*S_PARAMETERS, FORWARD_TERM, REVERSE_TERM)
_LEAKAGE = 1e-7  # no reading is ever exactly zero
_OUTPUT_LIMIT_MW = 12.0  # where the transistor's output saturates


@dataclass(frozen=True)
class Stimulus:
    start_hz: float
    stop_hz: float
    points: int
    power_dbm: float
    bandwidth_hz: float
    rf_on: bool
    extension_s: float = 0.0  # a delay that is taken off each port's corrected data

    @property
    def freq_hz(self) -> FloatArray:
        return np.linspace(self.start_hz, self.stop_hz, self.points)

    @property
    def sweep_s(self) -> float:
        """In one direction."""
        return 0.02 + self.points * (1.1 / self.bandwidth_hz + 50e-6)


class Sweeper:
    """The analyser's receivers and its trace memory, which keeps the last sweep."""

    def __init__(self, bench: Bench) -> None:
        self._bench = bench
        self._memory = np.zeros((2, len(_ROWS), 0), complex)  # raw, then corrected
        self._grid = (0.0, 0.0, 0)
        self._averaged = 0

    def restart_average(self) -> None:
        self._averaged = 0

    def _use_grid(self, stimulus: Stimulus) -> None:
        grid = stimulus.start_hz, stimulus.stop_hz, stimulus.points
        if grid != self._grid:
            self._grid = grid
            self._averaged = 0
            self._memory = np.zeros((2, len(_ROWS), stimulus.points), complex)

    def sweep(self, stimulus: Stimulus, sweeps: int, average_of: int, per_point: int = 1) -> None:
        """Sweep into a running average, which remembers old sweeps until it is restarted."""
        bench = self._bench
        bench.clock.wait_until(bench.settled_s)
        self._use_grid(stimulus)
        ideal = self._ideal(stimulus)
        size = bench.settings.vna.trace_noise * 10 ** ((-20 - stimulus.power_dbm) / 20)
        size *= (stimulus.bandwidth_hz / 1e3 / per_point) ** 0.5
        for _ in range(sweeps):
            real, imaginary = bench.scatter(size if stimulus.rf_on else 1.0, (2, *ideal.shape[1:]))
            self._averaged = min(self._averaged + 1, average_of)
            self._memory += (ideal + real + 1j * imaginary - self._memory) / self._averaged

    def trace(self, stimulus: Stimulus, parameter: str, corrected: bool) -> ComplexArray:
        """Zeros, if there has been no sweep on this grid."""
        self._use_grid(stimulus)
        return self._memory[int(corrected), _ROWS.index(parameter)].copy()

    def _ideal(self, stimulus: Stimulus) -> ComplexArray:
        bench = self._bench
        freq_hz = stimulus.freq_hz
        out = np.zeros((2, len(_ROWS), stimulus.points), complex)
        if not stimulus.rf_on:
            return out
        s = bench.between_vna_ports(freq_hz)
        excess_mw = 10 ** (stimulus.power_dbm / 10) * np.maximum(abs(s.m21) ** 2 - 1, 0)
        s = Mat2(s.m11, s.m12, s.m21 / np.hypot(1, excess_mw / _OUTPUT_LIMIT_MW), s.m22)
        terms = bench.parts.switch_terms(freq_hz)
        for layer, matrix in zip(out, (self._uncorrected(s, freq_hz, *terms), s), strict=True):
            for row, values in zip(layer, (*matrix.entries, *terms), strict=True):
                row[:] = values + _LEAKAGE
        out[1] *= np.exp(4j * np.pi * freq_hz * stimulus.extension_s)
        return out

    def _uncorrected(
        self, s: Mat2, freq_hz: FloatArray, forward: ComplexArray, reverse: ComplexArray
    ) -> Mat2:
        """Through an error box on each port, with the idle port imperfectly terminated."""
        first, last = (self._bench.two_port(f"vna_port{n}", freq_hz) for n in (1, 2))
        m = first.then(TwoPort(s, ZERO)).then(last.flipped()).s
        s21 = m.m21 / (1 - m.m22 * forward)
        s12 = m.m12 / (1 - m.m11 * reverse)
        return Mat2(m.m11 + m.m12 * forward * s21, s12, s21, m.m22 + m.m21 * reverse * s12)
