"""Measuring a passive standard in the transistor's place."""

from __future__ import annotations

from typing import Literal

import numpy as np

from labnoise.calibration.receiver import evenly
from labnoise.calibration.record import Calibration, Needs
from labnoise.errors import InputError
from labnoise.measurement import BiasPoint, Measurement, Readings
from labnoise.sequences.bench import COLD, HOT, Bench
from labnoise.sequences.calibrate.diagnosing import Subject, checks_for
from labnoise.sequences.calibrate.guided import vet
from labnoise.sequences.calibrate.levels import hold, read_levels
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
    """Repeat the calibration's checks. Then compare the standard's noise with its S-parameters'."""
    calibration = load_calibration(bench.file)
    if calibration is None:
        calibrate = command("calibrate", "--bench", bench.file.path)
        raise InputError(f"There is no calibration to verify. Run: {calibrate}")
    path = calibration.noise_path()
    freq_hz = evenly(calibration.coverage.noise_freq_hz, _POINTS)
    warnings = vet(bench, calibration, Needs(noise_freq_hz=freq_hz))
    subject = Subject(bench, path, lambda: _sparams(bench, calibration))
    diagnoses = [check.run(subject) for check in checks_for(bench)]

    sparams = _mount(bench, calibration, standard)
    hold(bench, calibration.ranges[0])
    readings = _readings(bench, calibration, freq_hz)
    point = BiasPoint(sparams, readings=readings, temperatures=bench.temperatures())
    errors = bench.config.uncertainty.sizes()
    measurement = Measurement([point], path=path, ambient_k=bench.ambient_k(), errors=errors)
    return judge(measurement, diagnoses, warnings)


def _mount(bench: Bench, calibration: Calibration, standard: Standard) -> SParams:
    """The standard's S-parameters. It is left in the noise path."""
    part, words = _PARTS[standard]
    noise_chain = f"sources k1 {part} k2 receiver"
    if bench.path.by_hand:
        bench.connect(f"vna1 {part} vna2", f"Connect {words} between the VNA's ports.")
        sparams = _sparams(bench, calibration)
        bench.connect(noise_chain, "Move it between K1 and K2, the same way round.")
    else:
        bench.connect(noise_chain, f"Mount {words} between K1 and K2.")
        sparams = _sparams(bench, calibration)
        bench.retry(lambda: bench.path.select("noise"))
    return sparams


def _sparams(bench: Bench, calibration: Calibration) -> SParams:
    """On the calibration's own sweep, for which the VNA is known to be corrected."""
    if not bench.path.by_hand:
        bench.retry(lambda: bench.path.select("vna"))
    start_hz, stop_hz, points = calibration.vna_sweep
    bench.retry(lambda: bench.vna.configure(start_hz, stop_hz, int(points)))
    return calibration.correct(bench.retry(bench.vna.measure))


def _readings(bench: Bench, calibration: Calibration, freq_hz: FloatArray) -> Readings:
    receiver = bench.receiver
    states = list(calibration.sources) if receiver.reads_power else [COLD, HOT]
    levels = []
    for state in states:
        bench.control.update(activity=f"Reading the standard with {state}")
        bench.select(state)
        levels.append(read_levels(bench, freq_hz, [state == HOT])[:, 0])
    return Readings(
        np.tile(freq_hz, len(states)),
        np.repeat(states, len(freq_hz)),
        np.concatenate(levels),
        ratios_only=not receiver.reads_power,
    )
