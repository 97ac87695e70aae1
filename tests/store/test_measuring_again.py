import h5py
import pytest

from labnoise.notices import Notice, code_of
from labnoise.store import Run, RunWriter, writer
from tests.store.samples import assert_same, bias, point, start
from tests.store.test_bad_nights import die_at_call, forks, in_child

CHANGED = Notice("The transistor has changed.", "changed")


@pytest.fixture(params=["merged", "in parts"])
def path(tmp_path, request):
    with start(tmp_path / "run.h5", total=2, done=2) as run:
        run.add_record("source_1", bias(1))
        run.mark_point(1, CHANGED)
        if request.param == "merged":
            run.finish(state="failed")
    return tmp_path / "run.h5"


def measure_again(path):
    with RunWriter.resume(path) as run:
        if run.marked or not run.has_point(1):
            run.reopen_point(1, records=["source_1"])
            run.add_point(1, point(7))
        run.finish()


def test_a_mark_reaches_the_point_and_its_result(path):
    run = Run(path)
    assert run.marked == [1]
    for found in (run.measurement().points[1], run.results(brief=True).points[1]):
        assert list(map(code_of, found.warnings)) == ["changed"]
    assert run.point(0).warnings == ()


def test_a_point_measured_again_replaces_the_old_one_which_is_kept(path):
    measure_again(path)
    run = Run(path)
    assert_same(run.measurement().points, [point(0), point(7)])
    assert (run.marked, run.damaged, run.has_result(1, 1)) == ([], [], False)
    assert run.record("source_1", type(bias(1))) is None
    with h5py.File(path) as file:
        assert file["superseded/000000"].attrs["name"] == "bias 1"


@forks
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.parametrize("step", [3, 8, 13, 18, 24, 30, 36])
def test_a_kill_never_leaves_the_old_point_unmarked(path, step):
    in_child(lambda: (die_at_call(step), measure_again(path)))
    run = Run(path)
    assert not run.has_point(1) or run.marked == [1] or run.point(1).name == "bias 7"
    measure_again(path)
    assert Run(path).point(1).name == "bias 7"


def test_an_upgrade_starts_a_new_extraction(path, monkeypatch):
    with RunWriter.resume(path) as run:
        assert run.begin_extraction("output-power") == 1
        monkeypatch.setattr(writer, "software_versions", lambda: {"labnoise": "99"})
        assert run.begin_extraction("output-power") == 2
