import errno
import json
import shutil
import sys
import threading
import zipfile
from dataclasses import replace
from pathlib import Path

import pytest

from benchmarks.small_bench import write_bench, write_recipe
from labnoise.calibration.record import Calibration
from labnoise.cli import main
from labnoise.errors import StoreError
from labnoise.sequences.calibrate.example_enr import require_own_enr
from labnoise.sequences.calibrate.saved import save_calibration
from labnoise.sequences.config.bench_file import load_bench
from labnoise.sequences.control import Stop
from labnoise.store import Run
from labnoise.system import files
from tests.sequences.nights import kinds, lab

NO_ADDRESSES = {
    name: {"address": None} for name in ("vna", "receiver", "loads", "path", "gate", "drain")
}


def stopped_run(folder, noise=None, **tables):
    """One point of three is done."""
    with lab(folder, **tables) as here:
        here.after_point(1, lambda: here.control.request_stop("Enough."))
        with pytest.raises(Stop):
            here.run(noise=noise)
    return here.path


def test_resuming_repeats_no_point_and_no_cable_move(tmp_path):
    with lab(tmp_path, path=None, calibrated=False) as here:
        here.after_point(1, lambda: here.control.request_stop("Enough."))
        with pytest.raises(Stop):
            here.run()
        assert Run(here.path).status.reason == "Enough." and not here.is_on("drain")
        here.prompts.clear()
        run = here.resume()
    assert here.announced() == [0, 1, 2] and [p.chain[0] for p in here.prompts] == ["sources"]
    assert all(result.noise is not None for result in run.results().points)


def test_a_full_disk_ends_with_the_bias_off_and_the_run_whole(tmp_path, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    with lab(tmp_path) as here:
        here.after_point(1, lambda: monkeypatch.setattr(files, "write_durably", full))
        with pytest.raises(StoreError):
            here.run(noise=None)
        assert not here.is_on("drain") and not here.is_on("gate")
        monkeypatch.undo()
        assert here.resume().status.state == "finished" and here.announced() == [0, 1, 2]


@pytest.mark.skipif(sys.platform == "win32", reason="a folder in use cannot be renamed")
def test_a_folder_that_is_away_for_a_moment_costs_nothing(tmp_path, no_extraction):
    (folder := tmp_path / "share").mkdir()

    def take_away():
        away = folder.rename(tmp_path / "away")
        threading.Timer(0.3, away.rename, [folder]).start()

    with lab(folder) as here:
        here.when(lambda kind, event: kind == "status" and event["points_done"] == 1, take_away)
        run = here.run(noise=None)
    assert run.points_done == 3 and kinds(run) == ["folder"]


def test_a_damaged_point_is_measured_again(tmp_path):
    path = stopped_run(tmp_path)
    part = tmp_path / "run.h5.parts" / "points.000000.h5"
    part.write_bytes(part.read_bytes()[:-100])
    assert Run(path).points_done == 0
    assert main(["resume", str(path), "--yes"]) == 0
    assert Run(path).points_done == 3 and kinds(Run(path)) == ["damaged"]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda d: write_recipe(d, noise=None, limits={"ids_max_ma": 60}), "ids_max_ma was 70"),
        (lambda d: write_bench(d, vna={"power_dbm": -20}), "vna.power_dbm was -25"),
        (lambda d: (d / "bench.toml").write_text("[vna"), "bench.toml, line 1"),
        (lambda d: write_bench(d, vna={"model": "pnx"}), "bench.toml: [vna] has no model"),
        (lambda d: write_bench(d, simulation=None, **NO_ADDRESSES), "cannot mix"),
    ],
)
def test_a_changed_recipe_or_bench_is_refused(tmp_path, capsys, change, words):
    path = stopped_run(tmp_path)
    change(tmp_path)
    capsys.readouterr()
    assert main(["resume", str(path), "--yes"]) == 2
    assert words in capsys.readouterr().err and Run(path).points_done == 1


def test_a_new_calibration_is_refused(tmp_path, capsys):
    path = stopped_run(tmp_path, noise={})
    assert main(["calibrate", "--bench", str(tmp_path / "bench.toml"), "--yes"]) == 0
    assert main(["resume", str(path), "--yes"]) == 2
    assert "calibrated again" in capsys.readouterr().err and Run(path).points_done == 1


def test_a_run_that_version_0_1_left_unfinished_resumes_into_one_new_extraction(tmp_path):
    with zipfile.ZipFile(Path(__file__).with_name("unfinished-0.1.zip")) as archive:
        archive.extractall(tmp_path)
    before = Run(tmp_path / "run.h5").point(0).readings.power_db
    assert main(["resume", str(tmp_path / "run.h5"), "--yes"]) == 0
    run = Run(tmp_path / "run.h5")
    old, new = run.extractions()
    assert (run.point(0).readings.power_db == before).all()
    assert old.versions["labnoise"] != new.versions["labnoise"]
    assert [run.has_result(old.number, index) for index in (0, 1)] == [True, False]
    assert all(run.result(new.number, index).noise is not None for index in (0, 1))


def test_an_old_run_with_the_example_enr_table_resumes_but_no_new_one_starts(
    tmp_path, monkeypatch, capsys
):
    def as_on_a_real_bench(file, enr):
        real = file.config.model_copy(update={"simulation": None})
        require_own_enr(replace(file, config=real), enr)

    monkeypatch.setattr("labnoise.sequences.calibrate.saved.require_own_enr", as_on_a_real_bench)
    with zipfile.ZipFile(Path(__file__).with_name("unfinished-0.1.zip")) as archive:
        archive.extractall(tmp_path)
    assert main(["resume", str(tmp_path / "run.h5"), "--yes"]) == 0
    assert Run(tmp_path / "run.h5").status.state == "finished"
    calibration = Run(tmp_path / "run.h5").record("calibration", Calibration)
    save_calibration(load_bench(tmp_path / "bench.toml"), calibration)
    monkeypatch.chdir(tmp_path)
    assert main(["run", "recipe.toml", "--bench", "bench.toml", "--dry-run"]) == 2
    assert "example ENR table" in capsys.readouterr().err


def test_a_copied_folder_resumes_with_its_own_files(tmp_path, capsys):
    (first := tmp_path / "first").mkdir()
    stopped_run(first)
    copy = Path(shutil.copytree(first, tmp_path / "copy"))
    write_bench(first, vna={"power_dbm": -20})
    write_bench(copy, vna={"address": "TCPIP::192.0.2.11::5025::SOCKET"})
    (copy / "recipe.toml").unlink()
    assert main(["resume", str(copy / "run.h5"), "--yes", "--json"]) == 0
    events = [json.loads(line) for line in capsys.readouterr().out.splitlines()]
    assert [event["index"] for event in events if event["event"] == "point"] == [1, 2]
    assert main(["resume", str(copy / "run.h5")]) == 0
    assert "nothing to resume" in capsys.readouterr().err
