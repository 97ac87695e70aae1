import pickle
import shutil
from dataclasses import replace

import h5py
import numpy as np
import pytest

from labnoise import store
from labnoise.errors import InputError, StoreError
from labnoise.measurement import BiasPoint, ColdFet
from labnoise.results import Results
from labnoise.store import Run, RunWriter
from tests.store import samples
from tests.store.samples import assert_same, point, result, start


@pytest.fixture
def path(tmp_path):
    return tmp_path / "night µ" / "run.h5"


@pytest.mark.parametrize("finished", [False, True])
def test_a_run_gives_back_exactly_what_was_stored(path, finished):
    volts = np.linspace(0, 3, 7)
    cold = ColdFet(samples.sparams(5), ig_a=0.002)
    curve = store.IvCurve(-0.2, volts * 0, volts, volts / 100)
    drift = store.DriftReading(60.0, samples.FREQ_HZ, samples.FREQ_HZ * 0, 0.04)
    event = store.Event("retry", "The meter timed out.", point=1)
    with start(path, total=2, done=2) as writer:
        writer.add_cold_fet(0, cold)
        writer.add_iv_curve(3, curve)
        writer.add_drift(drift)
        writer.add_event(event)
        writer.add_record("idss", samples.bias(9))
        if finished:
            writer.finish()
    run = Run(path)
    whole = replace(samples.setup(), points=[point(0), point(1)], cold_fet=[cold])
    assert_same(run.measurement(), whole)
    assert_same(run.results().points, [result(0), result(1)])
    assert_same((run.iv_curves(), run.drift(), run.events()), ({3: curve}, [drift], [event]))
    assert run.record("idss", type(samples.bias(0))) == samples.bias(9)
    assert run.info.versions["numpy"] == np.__version__


def test_a_finished_run_is_one_file_that_plain_h5py_reads(path):
    start(path, done=1).finish()
    assert list(path.parent.iterdir()) == [path]
    with h5py.File(path) as file:
        readings = file["points/000000/readings"]
        np.testing.assert_array_equal(readings["power_db"], point(0).readings.power_db)
        assert [readings[name].attrs["units"] for name in ("freq_hz", "power_db")] == ["Hz", "dB"]
        assert file["points/000000/bias"].attrs["ids_a"] == 0.005
        assert file["run/setup/device"].attrs["name"] == "µ-wave FET"
        assert file.attrs["format_version"] == 1


def test_the_state_tells_a_live_run_from_a_dead_one_and_says_why_it_stopped(path):
    with start(path):
        assert Run(path).status.state == "running"
    assert Run(path).status.state == "interrupted"
    with RunWriter.resume(path) as writer:
        writer.set_state("failed", "The drain tripped.")
    assert (Run(path).status.state, Run(path).status.reason) == ("failed", "The drain tripped.")


def test_a_point_may_arrive_in_two_passes(path):
    with start(path) as writer:
        writer.add_first_pass(0, BiasPoint(point(0).sparams, warnings=("near oscillation",)))
        assert Run(path).points_done == 0
    with RunWriter.resume(path) as writer:
        writer.add_point(0, replace(point(0), sparams=None), store.PointLog(12.5))
    assert_same(Run(path).point(0), replace(point(0), warnings=("near oscillation",)))
    assert Run(path).point_log(0).bench_time_s == 12.5


def test_nothing_is_ever_overwritten(path):
    with start(path, done=1) as writer, pytest.raises(StoreError, match="never change"):
        writer.add_point(0, point(1))
    with pytest.raises(InputError, match="never overwritten"):
        start(path)
    with pytest.raises(InputError, match="never overwritten"):
        store.save_measurement(path, samples.setup())
    assert_same(Run(path).point(0), point(0))
    path.unlink()
    with pytest.raises(InputError, match="earlier run"):
        start(path)


def test_a_run_has_one_writer_at_a_time(path):
    with start(path), pytest.raises(StoreError, match="Another process"):
        RunWriter.resume(path)


def test_parts_of_another_run_are_not_mixed_in(path):
    start(path, done=1).close()
    start(path.with_name("other.h5"), done=2).finish()
    shutil.copy(path.with_name("other.h5"), path)
    with pytest.raises(InputError, match="belongs to another run"):
        Run(path)


def test_a_run_copied_without_its_parts_says_so(path):
    start(path, done=1).close()
    shutil.copy(path, path.with_name("copy.h5"))
    assert "copy.h5.parts must go with it" in Run(path.with_name("copy.h5")).status.reason


def test_points_opened_before_the_merge_load_after_it_even_in_another_process(path):
    writer = start(path, done=3)
    points = pickle.dumps(store.load_measurement(path).points)
    writer.finish()
    assert_same(pickle.loads(points)[1:], [point(1), point(2)])


@pytest.mark.parametrize("finished", [False, True])
def test_a_later_extraction_is_added_beside_the_first(path, finished):
    with start(path, done=2) as writer:
        writer.finish() if finished else writer.set_state("stopped")
    later = Results("f50", [result(0, 0.9), result(1, 0.8)], options={"order": 2})
    assert store.add_results(path, later) == 2
    run = Run(path)
    assert_same(run.results().points, later.points)
    assert run.results().options == {"order": 2}
    assert_same(run.results("output-power").points, [result(0), result(1)])
    assert_same(run.measurement().points, [point(0), point(1)])
    assert run.status.state == ("finished" if finished else "stopped")


def test_an_extraction_made_while_a_run_was_stopped_does_not_hide_its_later_points(path):
    start(path, done=1).close()
    store.add_results(path, Results("f50", [result(0)]))
    with RunWriter.resume(path) as writer:
        writer.add_point(1, point(1))
        writer.add_result(writer.begin_extraction("output-power"), 1, result(1))
    assert_same(Run(path).results().points, [result(0), result(1)])


def test_results_for_other_points_than_the_run_has_are_refused(path):
    start(path, done=2).finish()
    with pytest.raises(StoreError, match="has 2 points"):
        store.add_results(path, Results("f50", [result(0)]))


def test_a_run_made_read_only_is_left_as_it_is(path):
    start(path, done=1).finish()
    path.chmod(0o444)
    with pytest.raises(StoreError, match="read-only"):
        store.add_results(path, Results("f50", [result(0)]))


def test_a_point_without_a_result_keeps_its_place(path):
    with start(path, done=1) as writer:
        writer.add_point(3, point(3))
    waiting = Run(path).results().points[1]
    assert (waiting.bias, waiting.failure) == (samples.bias(3), "Not extracted yet.")


def test_a_newer_format_is_refused(path):
    start(path).finish()
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = 2
    with pytest.raises(InputError, match=r"format 2.*Upgrade labnoise"):
        Run(path)


def test_other_files_are_refused_by_name_and_left_alone(tmp_path):
    (tmp_path / "text.h5").write_text("hello")
    h5py.File(tmp_path / "foreign.h5", "w").close()
    for name in ("text.h5", "foreign.h5", "absent.h5"):
        with pytest.raises(InputError, match=name):
            RunWriter.resume(tmp_path / name)
    assert sorted(found.name for found in tmp_path.iterdir()) == ["foreign.h5", "text.h5"]
    assert not store.is_run(tmp_path / "text.h5")
