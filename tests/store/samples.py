"""Measurements and results of a realistic size, with arbitrary but repeatable numbers."""

import dataclasses
from collections.abc import Mapping, Sequence

import numpy as np

from labnoise import measurement as m
from labnoise import results as r
from labnoise.store import RunInfo, RunWriter
from labnoise.twoport import NoiseParams, SParams

S_FREQ_HZ = np.linspace(1e9, 18e9, 201)
FREQ_HZ = np.linspace(2e9, 18e9, 41)
STATES = ("cold50", "hot50", "r10", "r250")


def sparams(seed, ports=2):
    parts = np.random.default_rng(seed).normal(0, 0.1, size=(2, len(S_FREQ_HZ), ports, ports))
    return SParams(S_FREQ_HZ, parts[0] + 1j * parts[1], f"network {seed}")


def bias(index):
    vgs_v = -0.5 + 0.01 * index
    return m.Bias(vgs_v, 2.0, vgs_v=vgs_v, vds_v=2.0, ids_a=0.005 * (index + 1))


def point(index):
    powers = np.random.default_rng(index).normal(20, 1, 4 * len(FREQ_HZ))
    readings = m.Readings(np.tile(FREQ_HZ, 4), np.repeat(STATES, len(FREQ_HZ)), powers, powers / 99)
    return m.BiasPoint(sparams(index), bias(index), readings, name=f"bias {index}")


def setup(name="µ-wave FET", notes=""):
    path = m.NoisePath(
        {state: m.SourceState(sparams(7, 1), hot=state == "hot50") for state in reversed(STATES)},
        m.Enr(FREQ_HZ, np.full(41, 15.0)),
        m.ReceiverCalibration(sparams(8, 1), FREQ_HZ, np.full(41, 8.0), np.full(41, 16.0)),
        input_fixture=sparams(9),
    )
    device = m.Device(name, notes, known_elements={"Rg": 1.5})
    return m.Measurement((), device, path=path, simulated=True)


def result(index, nfmin_db=None):
    ramp = FREQ_HZ / 10e9
    spread = r.Uncertainty(*[0.03 * ramp] * 5)
    rows = point(index).readings
    nfmin_db = 0.5 + 0.02 * abs(index - 2) if nfmin_db is None else nfmin_db
    return r.PointResult(
        f"bias {index}",
        bias(index),
        elements={f"element {n}": float(n) for n in range(15)},
        s_error_pct=0.4,
        sparams=sparams(index),
        measured_s=sparams(index),
        model_s=sparams(index),
        noise=NoiseParams(FREQ_HZ, nfmin_db * ramp, 0.5 * np.exp(1j * ramp), 30 + ramp),
        uncertainty=spread,
        budget={f"source {n}": spread for n in range(10)},
        associated_gain_db=16 - 3 * ramp,
        residuals=r.Residuals(
            "power",
            rows.freq_hz,
            rows.state,
            rows.power_db * 0j,
            *[rows.power_db] * 2,
            rows.power_db > 22,
        ),
        plots=(r.Plot("Tg", "GHz", "K", (r.Series("fit", FREQ_HZ, ramp),)),),
        details={"model": "hybrid", "dropped": [1, 2]},
    )


def start(path, total=5, done=0, **device):
    """An open writer with `done` points and their results."""
    writer = RunWriter.create(path, RunInfo(points_total=total), setup(**device))
    for index in range(done):
        writer.add_point(index, point(index))
        writer.add_result(writer.begin_extraction("output-power"), index, result(index))
    return writer


def assert_same(found, expected):
    """Equal to the last bit, through dataclasses, mappings (in order) and sequences."""
    if dataclasses.is_dataclass(expected):
        assert type(found) is type(expected)
        for field in dataclasses.fields(expected):
            assert_same(getattr(found, field.name), getattr(expected, field.name))
    elif isinstance(expected, Mapping):
        assert list(found) == list(expected)
        assert_same(list(found.values()), list(expected.values()))
    elif isinstance(expected, Sequence) and not isinstance(expected, str):
        for one, other in zip(found, expected, strict=True):
            assert_same(one, other)
    else:
        np.testing.assert_array_equal(found, expected)
