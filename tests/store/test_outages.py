import os

import pytest

from labnoise.errors import StoreError
from labnoise.store import Run, RunWriter, outage
from labnoise.system import files
from tests.store.samples import assert_same, point, start

moves = pytest.mark.skipif(os.name == "nt", reason="Windows will not move a folder that is in use")


@moves
@pytest.mark.parametrize("step", ["write", "read", "finish"])
def test_a_folder_that_comes_back_costs_nothing(tmp_path, step):
    here, away = tmp_path / "night", tmp_path / "away"
    waits = []
    with start(here / "run.h5", total=2, done=1) as writer:
        writer.outage.on_wait = lambda _: away.rename(here)
        writer.outage.on_return = waits.append
        steps = {
            "write": lambda: writer.add_point(1, point(1)),
            "read": lambda: writer.point(0),
            "finish": writer.finish,
        }
        for name, work in steps.items():
            if name == step:
                here.rename(away)
            work()
    assert len(waits) == 1
    assert Run(here / "run.h5").status.state == "finished"
    assert_same(Run(here / "run.h5").measurement().points, [point(0), point(1)])


@moves
def test_a_folder_that_stays_away_is_named_and_is_waited_for_only_once(tmp_path, monkeypatch):
    monkeypatch.setattr(outage, "PATIENCE_S", 0.1)
    with start(tmp_path / "night" / "run.h5", done=1) as writer:
        (tmp_path / "night").rename(tmp_path / "away")
        with pytest.raises(StoreError, match="night is out of reach"):
            writer.add_point(1, point(1))
        writer.outage.on_wait = pytest.fail
        with pytest.raises(StoreError, match="out of reach"):
            writer.set_state("failed")
    assert not (tmp_path / "night").exists()
    assert Run(tmp_path / "away" / "run.h5").done == [0]


def test_a_run_whose_file_is_held_open_finishes_and_is_merged_later(tmp_path, monkeypatch):
    path, replace = tmp_path / "run.h5", files.replace

    def held_open(source, target):
        if target == path:
            raise files.InUseError("another program has it open")
        replace(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(files, "replace", held_open)
        start(path, total=2, done=2).finish()
    assert (Run(path).status.state, Run(path).done) == ("finished", [0, 1])
    assert "another program had run.h5 open" in Run(path).status.reason
    RunWriter.resume(path).close()
    assert list(tmp_path.iterdir()) == [path]
    assert (Run(path).status.state, Run(path).status.reason) == ("finished", "")
