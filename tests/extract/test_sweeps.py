from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import replace
from multiprocessing import get_context

import pytest

from benchmarks.speed import sweep
from labnoise import BiasPoint, ExtractOptions, InputError, extract_from


@pytest.fixture(scope="module")
def measurement():
    return sweep(24)[0]


@pytest.fixture(scope="module")
def serial(measurement):
    return extract_from(measurement)


@pytest.mark.parametrize(
    "pool", [lambda: ThreadPoolExecutor(2), lambda: ProcessPoolExecutor(1, get_context("spawn"))]
)
def test_any_executor_gives_the_same_results_and_reports_progress(measurement, serial, pool):
    seen = []
    with pool() as executor:
        shared = extract_from(measurement, executor=executor, progress=lambda *n: seen.append(n))
    for ours, theirs in zip(serial.points, shared.points, strict=True):
        assert theirs.bias == ours.bias
        assert theirs.noise.nfmin_db == pytest.approx(ours.noise.nfmin_db, abs=1e-6)
    assert seen == sorted(seen) and seen[-1] == (24, 24)


def test_a_bias_gives_the_same_answer_alone_as_in_a_sweep(measurement, serial):
    alone = extract_from(replace(measurement, points=measurement.points[17:18])).points[0]
    apart = abs(alone.noise.nfmin_db - serial.points[17].noise.nfmin_db)
    assert (apart < 0.3 * alone.uncertainty.nfmin_db).all()


@pytest.mark.parametrize("joint", [False, True])
def test_a_bad_bias_fails_alone_and_says_why(measurement, joint):
    skipped = BiasPoint(None, warnings=("The drain hit compliance.",))
    points = [skipped, measurement.points[0], skipped, measurement.points[1]]
    results = extract_from(replace(measurement, points=points), options=ExtractOptions(joint=joint))
    assert [point.noise is not None for point in results.points] == [False, True, False, True]
    assert "compliance" in results.points[2].failure
    assert results.warnings == ("2 of 4 biases gave no result.",)


def test_when_no_bias_has_an_answer_its_error_is_raised(measurement):
    points = [replace(point, readings=None) for point in measurement.points[:2]]
    with pytest.raises(InputError, match="no noise readings"):
        extract_from(replace(measurement, points=points), "f50")
