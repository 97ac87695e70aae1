"""Measuring a passive standard in the transistor's place."""

from __future__ import annotations

from dataclasses import replace
from typing import Literal

import numpy as np

from labnoise.calibration.receiver import evenly
from labnoise.calibration.record import Calibration, Needs
from labnoise.errors import InputError
from labnoise.measurement import BiasPoint, Measurement, Readings
from labnoise.sequences.bench import COLD, HOT, Bench
from labnoise.sequences.calibrate.guided import vet
from labnoise.sequences.calibrate.receiver_steps import hold, read_levels
from labnoise.sequences.calibrate.saved import load_calibration
from labnoise.sequences.calibrate.verification import Verification, judge
from labnoise.sequences.hints import command
from labnoise.twoport import FloatArray, SParams

Standard = Literal["attenuator", "cold-fet"]

_POINTS = 11
_PARTS = {
    "attenuator": ("attenuator", "an attenuator of 3 to 6 dB"),
    "cold-fet": ("dut", "the transistor, which stays unbiased,"),
}


def verify(bench: Bench, standard: Standard = "attenuator") -> Verification:
    """Compare the standard's noise, through the saved calibration, with its S-parameters'."""
    calibration = load_calibration(bench.file)
    if calibration is None:
        calibrate = command("calibrate", "--bench", bench.file.path)
        raise InputError(f"There is no calibration to verify. Run: {calibrate}")
    path = calibration.noise_path()
    freq_hz = evenly(calibration.coverage.noise_freq_hz, _POINTS)
    warnings = vet(bench, calibration, Needs(noise_freq_hz=freq_hz))
    part, words = _PARTS[standard]
    noise_chain = f"sources k1 {part} k2 receiver"
    if bench.path.by_hand:
        bench.connect(f"vna1 {part} vna2", f"Connect {words} between the VNA's ports.")
        sparams = _sparams(bench, calibration)
        bench.connect(noise_chain, "Move it between K1 and K2, the same way round.")
    else:
        bench.connect(noise_chain, f"Mount {words} between K1 and K2.")
        bench.retry(lambda: bench.path.select("vna"))
        sparams = _sparams(bench, calibration)
        bench.retry(lambda: bench.path.select("noise"))
    hold(bench, calibration.ranges[0])
    point = BiasPoint(sparams, readings=_readings(bench, calibration, freq_hz))
    errors = bench.config.uncertainty.sizes()
    verdict = judge(Measurement([point], path=path, ambient_k=bench.ambient_k(), errors=errors))
    return replace(verdict, warnings=(*warnings, *verdict.warnings))


def _sparams(bench: Bench, calibration: Calibration) -> SParams:
    """On the calibration's own sweep, for which the VNA is known to be corrected."""
    start_hz, stop_hz, points = calibration.vna_sweep
    bench.retry(lambda: bench.vna.configure(start_hz, stop_hz, int(points)))
    return calibration.correct(bench.retry(bench.vna.measure))


def _readings(bench: Bench, calibration: Calibration, freq_hz: FloatArray) -> Readings:
    receiver = bench.receiver
    states = list(calibration.sources) if receiver.reads_power else [COLD, HOT]
    averages = receiver.usable_averages(bench.config.calibration.receiver_averages)
    levels = []
    for state in states:
        bench.control.update(activity=f"Reading the standard with {state}")
        bench.select(state)
        levels.append(read_levels(bench, freq_hz, [state == HOT], averages)[:, 0])
    return Readings(
        np.tile(freq_hz, len(states)),
        np.repeat(states, len(freq_hz)),
        np.concatenate(levels),
        ratios_only=not receiver.reads_power,
    )
