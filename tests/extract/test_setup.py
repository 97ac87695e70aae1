from dataclasses import replace

import numpy as np
import pytest

from benchmarks.speed import sweep
from labnoise.extract.readings.observe import observe
from labnoise.extract.setup import Setup
from labnoise.measurement import Temperatures


@pytest.fixture(scope="module")
def measurement():
    return sweep(2)[0]


def test_biases_read_alike_share_one_cascade(measurement):
    setup = Setup.of(measurement)
    first, second = (observe(point, setup).model.cascade for point in measurement.points)
    assert second is first


@pytest.mark.parametrize(
    "change",
    [
        lambda point: {"ambient_k": 310.0},
        lambda point: {"temperatures": Temperatures(states_k={"r10": 330.0})},
        lambda point: {"readings": replace(point.readings, state=point.readings.state[::-1])},
        lambda point: {"readings": replace(point.readings, freq_hz=point.readings.freq_hz[::-1])},
    ],
    ids=["ambient", "load temperature", "states", "frequencies"],
)
def test_a_bias_read_otherwise_does_not_inherit_the_bench_of_the_one_before(measurement, change):
    point = measurement.points[0]
    other = replace(point, **change(point))
    setup = Setup.of(measurement)
    before = observe(point, setup).noiseless_k
    after = observe(other, setup).noiseless_k
    assert np.array_equal(after, observe(other, Setup.of(measurement)).noiseless_k)
    assert not np.allclose(after, before)
