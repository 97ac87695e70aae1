"""The planner, on a circuit simulator's bench whose exact readings are given fresh scatter."""

from dataclasses import replace

import numpy as np
import pytest

from labnoise.extract.extractor import Extractor
from labnoise.formats import load_measurement, read_network
from labnoise.measurement import Readings
from labnoise.sequences.adaptive import design
from labnoise.sequences.adaptive.planner import Costs, plan_readings

STATES = ["cold50", "hot50", "r10", "r250"]
JITTER_DB = 0.1
COSTS = Costs(lambda averages: 0.2 + 0.1 * averages, 0.1)


class Meter:
    def __init__(self, folder, broken=()):
        self.measurement = load_measurement(folder / "exact" / "measurement.toml")
        exact = self.measurement.points[0].readings
        self.point = replace(self.measurement.points[0], readings=None)
        self.freq_hz = np.unique(exact.freq_hz)
        keys = zip(exact.freq_hz, exact.state, strict=True)
        self.exact_db = dict(zip(keys, exact.power_db, strict=True))
        self.true_db = read_network(folder / "truth.s2p").noise.nfmin_db
        self.random, self.broken, self.time_s = np.random.default_rng(1), broken, 0.0

    def read(self, rows):
        self.time_s += sum(COSTS.reading_s(row[2]) for row in rows)
        rows = [row for row in rows if row[1] not in self.broken]
        freq_hz, state, averages = (np.array([row[k] for row in rows]) for k in range(3))
        exact_db = np.array([self.exact_db[row[:2]] for row in rows])
        return Readings(freq_hz, state, self.random.normal(exact_db, JITTER_DB / averages**0.5))

    def plan(self, target_db, max_time_s=1800.0):
        arguments = self.point, self.measurement, self.freq_hz, STATES, target_db, COSTS
        return plan_readings(self.read, *arguments, max_time_s)

    def extract(self, readings):
        point = replace(self.point, readings=readings, noise_freq_hz=self.freq_hz)
        return Extractor(self.measurement, "output-power").point_or_error(point)


def test_the_target_is_met_at_every_frequency_though_not_all_are_read(reference):
    meter = Meter(reference / "x350")
    readings, warnings = meter.plan(0.085)
    result = meter.extract(readings)
    assert warnings == [] and meter.time_s < 200
    assert np.array_equal(result.noise.freq_hz, meter.freq_hz)
    assert len(np.unique(readings.freq_hz)) < len(meter.freq_hz)
    assert result.uncertainty.nfmin_db.max() <= 0.085
    assert (abs(result.noise.nfmin_db - meter.true_db) < 3 * result.uncertainty.nfmin_db).all()
    assert readings.scatter_db.max() == pytest.approx(JITTER_DB, rel=0.4)
    for state in STATES:
        read_hz = np.unique(readings.freq_hz[readings.state == state])
        assert np.diff(read_hz).max() <= np.ptp(meter.freq_hz) / 3.9


def test_a_target_below_the_systematic_errors_is_given_up_early(reference):
    meter = Meter(reference / "x350")
    (warning,) = meter.plan(0.002, max_time_s=1200)[1]
    assert "unreachable: systematic errors leave" in warning
    assert meter.time_s < 0.75 * 1200


def test_the_time_limit_is_kept_and_named(reference):
    meter = Meter(reference / "x350")
    (warning,) = meter.plan(0.09, max_time_s=25)[1]
    assert "max_time_s = 25" in warning and meter.time_s <= 25


def test_a_load_that_cannot_be_read_is_planned_around(reference):
    meter = Meter(reference / "x350", broken=["r10"])
    readings, _ = meter.plan(0.1, max_time_s=200)
    assert set(readings.state) == {"cold50", "hot50", "r250"}
    assert np.isfinite(meter.extract(readings).uncertainty.nfmin_db).all()


def test_a_meter_that_reads_nothing_ends_the_plan(reference):
    readings, (warning,) = Meter(reference / "x350", broken=STATES).plan(0.1)
    assert len(readings.state) == 0 and "not met" in warning


def test_a_device_that_is_no_fet_is_read_evenly(reference):
    meter = Meter(reference / "x350")
    s = meter.point.sparams
    line = np.exp(-2j * np.pi * s.freq_hz * 0.4e-9)[:, None, None] ** np.array([[0, 1], [1, 0]])
    s = replace(s, s=s.s * line ** np.array([[0, -1], [1, 0]]))  # the same powers, delayed
    meter.point = replace(meter.point, sparams=s)
    readings, _ = meter.plan(0.01, max_time_s=100)
    assert len(set(zip(readings.freq_hz, readings.state, strict=True))) == 4 * len(meter.freq_hz)
    assert meter.time_s <= 100


def test_the_forecast_is_the_bayesian_covariance():
    random = np.random.default_rng(0)
    rows, answers = random.normal(size=(9, 5)), random.normal(size=(3, 5))
    weight = np.array([4.0, 0, 0, 9, 0, 0, 0, 0, 1])
    forecast = design.Forecast(rows, answers, weight)
    before = forecast.nfmin_db_u**2
    promised = forecast.worth(np.full((9, 1), 25.0), np.ones(3))[2, 0]
    forecast.read(2, 25.0)
    weight[2] = 25.0
    exact = np.diag(answers @ np.linalg.solve(np.eye(5) + rows.T * weight @ rows, answers.T))
    assert forecast.nfmin_db_u**2 == pytest.approx(exact)
    assert promised == pytest.approx((before - exact).sum())
