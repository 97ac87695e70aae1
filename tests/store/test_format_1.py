"""A simulated run written by the first release. Never regenerate it: it stands for users' files."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from labnoise import measurement, results, store
from labnoise.calibration.record import Calibration
from labnoise.cli import main
from labnoise.store import codec
from labnoise.store.parts import Units

FIRST = Path(__file__).parents[1] / "data" / "format-1.h5"
CLASSES = {
    "run/info": store.RunInfo,
    "run/setup": measurement.Measurement,
    "records/calibration": Calibration,
    "points": measurement.BiasPoint,
    "first_pass": measurement.BiasPoint,
    "cold_fet": measurement.ColdFet,
    "iv_curves": store.IvCurve,
    "drift": store.DriftReading,
    "events": store.Event,
    "status": store.Status,
    "extractions": store.Extraction,
    "results_1": results.PointResult,
}


def assert_within(stored, understood, where):
    for name, value in stored.items():
        assert name in understood, f"{where}/{name} is no longer read"
        if isinstance(value, dict):
            assert_within(value, understood[name], f"{where}/{name}")
        else:
            np.testing.assert_array_equal(understood[name], value)


@pytest.mark.parametrize(("place", "cls"), CLASSES.items())
def test_every_stored_field_is_still_read(place, cls):
    key = min(key for key in Units(FIRST).merged if key.startswith(place))
    stored = Units(FIRST).read(key)
    if "log" in stored:
        log = stored.pop("log")
        assert_within(log, codec.encode(codec.decode(log, store.PointLog)), "log")
    assert_within(stored, codec.encode(codec.decode(stored, cls)), key)


def test_it_still_shows_extracts_and_reports(tmp_path):
    path = str(shutil.copyfile(FIRST, tmp_path / "run.h5"))
    run = store.Run(path)
    assert (run.point(0).bias.ids_a, run.point(0).readings.power_db[0]) == (0.01848719, 16.121)
    then = run.results().points[0].noise.nfmin_db
    assert then[1] == pytest.approx(0.736544, abs=1e-6)
    assert [main([command, path]) for command in ("show", "extract", "report")] == [0, 0, 0]
    assert store.Run(path).extraction().number == 2
    assert store.Run(path).results().points[0].noise.nfmin_db == pytest.approx(then, abs=0.1)
