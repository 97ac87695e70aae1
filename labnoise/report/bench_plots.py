"""Plots of the bench: its calibration, the receiver's drift, and DC curves."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from labnoise.calibration.cascade import Cascade
from labnoise.errors import InputError
from labnoise.measurement import Measurement, NoisePath
from labnoise.report import svg
from labnoise.report.chart import COVERAGE_95, Trace, line_chart
from labnoise.report.wording import frequency_axis
from labnoise.store import DriftReading, IvCurve
from labnoise.twoport import OutOfBandError


def calibration_plots(measurement: Measurement) -> list[str]:
    if (path := measurement.path) is None:
        return []
    ports = {name: state.reflection for name, state in path.sources.items()}
    unit_hz, x_label = frequency_axis(max(port.freq_hz.max() for port in ports.values()))
    ports |= {"the receiver": path.receiver.reflection} if path.receiver else {}
    reflections = [
        Trace(svg.Pen(name, svg.colour(k)), port.freq_hz / unit_hz, abs(port.gamma))
        for k, (name, port) in enumerate(ports.items())
    ]
    plots = [line_chart("Source states and the receiver's input", x_label, "|Γ|", reflections)]
    networks = {
        "input fixture": path.input_fixture,
        "output fixture": path.output_fixture,
        "input holder": measurement.device.holder_input,
        "output holder": measurement.device.holder_output,
    }
    losses = [
        Trace(svg.Pen(name, svg.colour(k)), n.freq_hz / unit_hz, -20 * np.log10(abs(n.matrix.m21)))
        for k, (name, n) in enumerate(networks.items())
        if n is not None
    ]
    if losses:
        plots.append(line_chart("Insertion loss", x_label, "Loss (dB)", losses))
    if path.enr is not None:
        enr = Trace(svg.Pen("", svg.colour(0)), path.enr.freq_hz / unit_hz, path.enr.enr_db)
        plots.append(line_chart("Noise source", x_label, "ENR (dB)", [enr]))
    return plots + _receiver_noise(path, measurement.ambient_k)


def _receiver_noise(path: NoisePath, ambient_k: float) -> list[str]:
    if path.receiver is None or not path.receiver.cold_db.any():  # Y factors give no level
        return []
    freq_hz = path.receiver.freq_hz
    try:
        rows = Cascade.of(path, freq_hz, np.full(len(freq_hz), path.cold_state), ambient_k)
    except (OutOfBandError, InputError):  # calibrated more widely than the rest of the bench
        return []
    unit_hz, x_label = frequency_axis(freq_hz.max())
    trace = Trace(svg.Pen("", svg.colour(0)), freq_hz / unit_hz, rows.receiver_noise_k())
    return [line_chart("Receiver noise", x_label, "Noise temperature (K)", [trace])]


def drift_plots(measurement: Measurement | None, readings: Sequence[DriftReading]) -> list[str]:
    """The reference readings, and what was taken off each bias's powers."""
    plots = []
    if readings:
        time_s, drift_db, u_db = np.array(
            [(r.bench_time_s, r.drift_db, r.drift_db_u or np.nan) for r in readings]
        ).T
        unit_s, unit = (3600, "h") if time_s.max() > 7200 else (60, "min")
        traces = [
            Trace(svg.Pen("", svg.colour(0)), time_s / unit_s, drift_db, COVERAGE_95 * u_db),
            Trace(svg.Pen("reference reading", svg.colour(0), "points"), time_s / unit_s, drift_db),
        ]
        plots.append(line_chart("Receiver drift", f"Bench time ({unit})", "Gain (dB)", traces))
    applied = [
        (k + 1, np.mean(point.readings.drift_db))
        for k, point in enumerate(measurement.points if measurement else ())
        if point.readings is not None and point.readings.drift_db is not None
    ]
    if len(applied) > 1 and any(drift_db for _, drift_db in applied):
        number, drift_db = np.array(applied).T
        trace = Trace(svg.Pen("", svg.colour(0), "points"), number, drift_db)
        plots.append(
            line_chart("Drift taken off the readings", "Bias number", "Gain (dB)", [trace])
        )
    return plots


def iv_plots(curves: Sequence[IvCurve]) -> list[str]:
    every = -(-len(curves) // 12) or 1  # at most twelve are named
    traces = [
        Trace(
            svg.Pen("", svg.GRID, alias=_curve_name(curve))
            if k % every
            else svg.Pen(_curve_name(curve), svg.colour(k // every)),
            curve.vds_v,
            1e3 * curve.ids_a,
        )
        for k, curve in enumerate(curves)
    ]
    bipolar = any(curve.igs_setpoint_a is not None for curve in curves)
    axes = ("Vce (V)", "Ic (mA)") if bipolar else ("Vds (V)", "Ids (mA)")
    return [line_chart("DC curves", *axes, traces)] if traces else []


def _curve_name(curve: IvCurve) -> str:
    if curve.igs_setpoint_a is None:
        return f"Vgs {curve.vgs_setpoint_v:g} V"
    return f"Ib {curve.igs_setpoint_a * 1e6:g} µA"
