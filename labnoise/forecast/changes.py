"""Things to add to a bench: a line, one more source state, or a preamplifier."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from labnoise.calibration.cascade import Cascade
from labnoise.calibration.receiver_equation import decibels, kelvin
from labnoise.formats.bench_specs import in_cascade
from labnoise.measurement import NoisePath, Section, SourceState
from labnoise.twoport import FloatArray, SParams

Kind = Literal["line", "state", "preamplifier"]

# Semi-rigid coaxial cable with solid PTFE, 3.6 mm across. Round figures, by judgement.
_MM_PER_S = 0.7 * 299_792_458e3
_CABLE_DB_PER_MM = 1.5e-3  # at _LOSS_HZ; it grows as the root of frequency
_CONNECTORS_DB = 0.05
_LOSS_HZ = 10e9
_SWITCH_DB = 0.2  # one way, between a load and plane 1

# Lengths to try, in wavelengths at the top of the band.
_LINE_WAVELENGTHS = (0.125, 0.25, 1.0, 4.0)
_OFFSET_WAVELENGTHS = (0.125, 1.0)

# A broadband low-noise amplifier behind an isolator, whose loss is included; judgement.
PREAMPLIFIER_K = 120.0
PREAMPLIFIER_GAIN_DB = 20.0

_POINTS = 2001


@dataclass(frozen=True, eq=False)
class Change:
    """The bench as it would be, and the source state that it gains, if any."""

    kind: Kind
    description: str
    path: NoisePath
    new_states: tuple[str, ...] = ()


def changes(
    path: NoisePath, freq_hz: FloatArray, ambient_k: float, reads_power: bool
) -> Iterator[Change]:
    """For readings at `freq_hz`. A meter that gives only ratios cannot read another load."""
    known_hz = (path.input_fixture or path.sources[path.cold_state].reflection).freq_hz
    grid_hz = np.linspace(known_hz[0], known_hz[-1], _POINTS)
    wavelength_mm = _MM_PER_S / freq_hz.max()
    for wavelengths in _LINE_WAVELENGTHS:
        yield _with_line(path, grid_hz, _rounded(wavelengths * wavelength_mm))
    if reads_power:
        yield _with_state(path, "a plain 50 ohm load", SParams.one_port(grid_hz, 0 * grid_hz))
        for wavelengths in _OFFSET_WAVELENGTHS:
            length_mm = _rounded(wavelengths * wavelength_mm)
            round_trip = _transmission(grid_hz, length_mm) ** 2 * 10 ** (-_SWITCH_DB / 10)
            for name, sign in (("a short", -1), ("an open", 1)):
                reflection = SParams.one_port(grid_hz, sign * round_trip)
                yield _with_state(path, f"{name} behind {length_mm:g} mm of line", reflection)
    if (amplified := _with_preamplifier(path, ambient_k)) is not None:
        yield amplified


def _rounded(length_mm: float) -> float:
    return float(f"{length_mm:.2g}")


def _transmission(freq_hz: FloatArray, length_mm: float) -> np.ndarray:
    loss_db = (_CONNECTORS_DB + _CABLE_DB_PER_MM * length_mm) * np.sqrt(freq_hz / _LOSS_HZ)
    return 10 ** (-loss_db / 20) * np.exp(-2j * np.pi * freq_hz * length_mm / _MM_PER_S)


def _with_line(path: NoisePath, grid_hz: FloatArray, length_mm: float) -> Change:
    matched = np.array([[0, 1], [1, 0]])
    line = SParams(grid_hz, _transmission(grid_hz, length_mm)[:, None, None] * matched)
    whole = line if path.input_fixture is None else in_cascade([line, path.input_fixture])
    sections = (Section(line), *path.input_sections) if path.input_sections else ()
    delay_ps = 1e12 * length_mm / _MM_PER_S
    return Change(
        "line",
        f"{length_mm:g} mm more of PTFE line ({delay_ps:.0f} ps) between the switch and K1",
        replace(path, input_fixture=whole, input_sections=sections),
    )


def _with_state(path: NoisePath, what: str, reflection: SParams) -> Change:
    sources = {**path.sources, what: SourceState(reflection)}
    return Change("state", f"one more load: {what}", replace(path, sources=sources), (what,))


def _with_preamplifier(path: NoisePath, ambient_k: float) -> Change | None:
    """By Friis's formula, Tr becomes Tpre + Tr / Gpre. None if that would be no better."""
    receiver = path.receiver
    assert receiver is not None
    states = np.full(len(receiver.freq_hz), path.cold_state)
    bare = replace(path, input_fixture=None, output_fixture=None)
    bare = replace(bare, input_sections=(), output_sections=())
    cascade = Cascade.of(bare, receiver.freq_hz, states, ambient_k)
    old_k = cascade.receiver_noise_k()
    new_k = PREAMPLIFIER_K + old_k / 10 ** (PREAMPLIFIER_GAIN_DB / 10)
    if np.median(new_k - old_k) >= 0:
        return None
    change_k = cascade.receiver_gain() * (new_k - old_k)
    quieter = replace(
        receiver,
        cold_db=decibels(kelvin(receiver.cold_db) + change_k),
        hot_db=decibels(kelvin(receiver.hot_db) + change_k),
        noise=None,
    )
    description = (
        f"an isolator and a preamplifier ({PREAMPLIFIER_K:g} K, {PREAMPLIFIER_GAIN_DB:g} dB) "
        "ahead of the receiver"
    )
    return Change("preamplifier", description, replace(path, receiver=quieter, ranges={}))
