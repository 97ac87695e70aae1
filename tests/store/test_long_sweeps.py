"""What makes a long sweep quick must not change what is stored or shown."""

import io
from dataclasses import replace

import h5py
import numpy as np
import pytest

from labnoise import store
from labnoise.errors import StoreError
from labnoise.results import Results
from labnoise.store import Event, Run, RunWriter, briefs, codec, hdf
from labnoise.store.templates import TemplateWriter
from tests.store.samples import assert_same, point, result, start


@pytest.fixture
def path(tmp_path):
    writer = start(tmp_path / "run.h5", total=3, done=3)
    writer.add_event(Event("retry", "The meter was slow."))
    writer.finish()
    return tmp_path / "run.h5"


def nfmin_db(path, extraction=1):
    return [Run(path).result(extraction, k, brief=True).noise.nfmin_db[20] for k in range(3)]


def test_groups_copied_from_a_template_hold_their_own_values_and_units():
    trees = [codec.encode(result(index)) for index in range(5)]
    for index, tree in enumerate(trees):
        tree["budget"]["source 3"]["rn_ohm"] = np.arange(41.0)[::-1] + index
        tree["residuals"]["empty"] = np.zeros(0)
    trees[3]["residuals"]["quantity"] = "noise figure"
    trees[4]["noise"]["rn_ohm"] = np.arange(41)
    with hdf.creating(io.BytesIO(), "test") as file:
        writer = TemplateWriter(file)
        for index, tree in enumerate(trees):
            writer.write(f"results/{index}", tree)
        for index in range(5):
            stored = hdf.read(file, f"results/{index}")  # which checks it against the tree's digest
            assert stored["budget"]["source 3"]["rn_ohm"][-1] == index
        assert file["results/4/budget/source 3/rn_ohm"].attrs["units"] == "ohm"


def test_a_summary_needs_no_group_of_a_sealed_run_and_says_the_same(path, monkeypatch):
    store.add_results(path, Results("f50", [result(k, 0.7) for k in range(3)]))
    run = Run(path)
    whole = [run.result(number, 2) for number in (1, 2)]
    monkeypatch.setattr(hdf, "reading", None)
    assert run.events()[0].message == "The meter was slow."
    for number, expected in enumerate(whole, 1):
        brief = run.result(number, 2, brief=True)
        for name in briefs.RESULT_MEMBERS:
            assert_same(getattr(brief, name), getattr(expected, name))


def test_a_damaged_brief_is_not_shown_nor_carried_into_the_next_file(path):
    before = nfmin_db(path)
    path.write_bytes(path.read_bytes().replace(b'"name":"bias 1"', b'"name":"bias 7"'))
    assert b"bias 7" in path.read_bytes()
    for _ in range(2):
        assert Run(path).result(1, 1, brief=True).name == "bias 1"
        assert nfmin_db(path) == before
        store.add_results(path, Results("f50", [result(k) for k in range(3)]))


def test_a_point_measured_again_gets_a_new_brief(path):
    with RunWriter.resume(path) as writer:
        writer.reopen_point(1)
        writer.add_point(1, point(1))
        writer.add_result(1, 1, result(1, 0.9))
        assert nfmin_db(path)[1] == 0.9
        writer.finish()
    assert nfmin_db(path)[1] == 0.9


def test_a_reader_notices_an_edit_after_it_checked_the_seal(path):
    run = Run(path)
    with h5py.File(path, "r+") as file:
        file["results_1/000000/noise/nfmin_db"][0] = 0.01
    assert "damaged" in run.result(1, 0, brief=True).failure


def test_streamed_results_count_only_once_they_are_finished(path):
    results = Results("f50", [result(k, 0.7) for k in range(3)], warnings=("Late news.",))
    before = path.read_bytes()
    for given in (1, 3):
        with pytest.raises(KeyboardInterrupt), store.ResultStream(path, 3) as stream:
            for each in results.points[:given]:
                stream.put(each)
            raise KeyboardInterrupt
        assert (path.read_bytes(), list(path.parent.iterdir())) == (before, [path])
    with store.ResultStream(path, 3) as stream:
        for each in results.points:
            stream.put(each)
        assert stream.finish(results) == 2
    assert_same(replace(Run(path).results("f50"), device="device", simulated=False), results)


def test_a_stream_to_a_busy_run_holds_nothing_up_and_is_refused_at_its_end(path):
    results = Results("f50", [result(0)] * 50)
    with RunWriter.resume(path), store.ResultStream(path, 50) as stream:
        for each in results.points:
            stream.put(each)
        with pytest.raises(StoreError, match="Another process"):
            stream.finish(results)
