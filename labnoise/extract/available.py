"""What a bias has to offer a method: counted from its data, or from a recipe before it runs."""

from __future__ import annotations

import re
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from labnoise.extract.methods.lane.grid import count_distinct
from labnoise.measurement import BiasPoint, NoiseFigures, NoisePath
from labnoise.twoport import FloatArray, OutOfBandError

_NAMED_50_OHM = re.compile(r"(?<!\d)50(?!\d)")  # cold50, hot50 and r50, but not r250
_COMPARED_FREQUENCIES = 5  # enough that two loads behind lines do not meet at all of them


@dataclass(frozen=True)
class Data:
    """How much one bias has, or will have, of everything that a method can need."""

    ports: int  # of the device's S-parameters; 0 if there are none
    sources: int = 0  # source impedances with readings; a noise source, off and on, is one
    frequencies: int = 0  # with readings
    known_rows: int = 0  # of noise parameters known beforehand, as in a vendor's file
    bipolar: bool = False  # if that is known before its circuit is fitted

    @classmethod
    def planned(
        cls,
        states: Collection[str],
        noise_freq_hz: FloatArray,
        s_freq_hz: FloatArray,
        bipolar: bool = False,
    ) -> Data:
        """What a run will measure with these source states and frequencies.

        Their reflections are not known yet, so all that are named for 50 ohm count as one.
        """
        sources = len({"50" if _NAMED_50_OHM.search(state) else state for state in states})
        return cls(
            2 if len(s_freq_hz) else 0, sources, len(np.unique(noise_freq_hz)), bipolar=bipolar
        )

    @classmethod
    def of(cls, point: BiasPoint, path: NoisePath | None) -> Data:
        """What was measured. Output powers count if there are any, and else noise figures."""
        ports = 0 if point.sparams is None else point.sparams.ports
        known_rows = 0 if point.noise_params is None else len(point.noise_params.freq_hz)
        bipolar = point.bias.igs_setpoint_a is not None  # only a base is biased by its current
        readings = point.readings
        figures = point.noise_figures
        if readings and ports and (read := np.isfinite(readings.power_db)).any():
            freq_hz = np.unique(readings.freq_hz[read])
            sources = _impedances(np.unique(readings.state[read]).tolist(), freq_hz, path)
            return cls(ports, sources, len(freq_hz), known_rows, bipolar)
        if figures and (read := np.isfinite(figures.nf_db)).any():
            frequencies = len(np.unique(figures.freq_hz[read]))
            return cls(ports, _sources_of(figures), frequencies, known_rows, bipolar)
        return cls(ports, known_rows=known_rows, bipolar=bipolar)


def _impedances(states: Collection[str], freq_hz: FloatArray, path: NoisePath | None) -> int:
    """How many of the states differ in reflection.

    If their reflections are lacking, each counts: the method itself then names what is missing.
    """
    if path is None or not set(states) <= set(path.sources):
        return len(states)
    if path.cold_state in states:  # a noise source's change on switching is no second impedance
        states = [state for state in states if not path.sources[state].hot]
    some_hz = freq_hz[:: -(-len(freq_hz) // _COMPARED_FREQUENCIES)]
    try:
        gamma = np.column_stack([path.sources[s].reflection.at(some_hz).gamma for s in states])
    except OutOfBandError:
        return len(states)
    return int(count_distinct(gamma, np.ones(gamma.shape, bool)).max())


def _sources_of(figures: NoiseFigures) -> int:
    """Named sources count by name; others by the most reflections that one frequency has."""
    if figures.state is not None:
        return len(np.unique(figures.state[np.isfinite(figures.nf_db)]))
    pairs = np.unique(np.column_stack([figures.freq_hz, figures.gamma_source.round(2)]), axis=0)
    return int(np.unique(pairs[:, 0], return_counts=True)[1].max())
