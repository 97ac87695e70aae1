import json
import shlex
import subprocess
import sys
import time

import pytest

from benchmarks.small_bench import write_bench, write_recipe
from labnoise.cli import main
from labnoise.sequences import live
from labnoise.store import Run
from tests.sequences.nights import ONE_BIAS, calibrated_bench

RUN = ["run", "recipe.toml", "--bench", "bench.toml", "--out", "run.h5"]


@pytest.fixture(autouse=True)
def in_its_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_init_writes_files_that_run_and_never_overwrites(tmp_path, capsys):
    assert main(["init", "."]) == 0
    assert main(["run", "single.toml", "--bench", "bench.toml", "--out", "run.h5"]) == 0
    assert "NFmin" in capsys.readouterr().out
    assert main(["run", "sweep.toml", "--bench", "bench.toml", "--dry-run", "--json"]) == 0
    ahead = json.loads(capsys.readouterr().out)
    assert (ahead["points_total"], ahead["calibration"], ahead["warnings"]) == (20, "saved", [])
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert main(["init", "."]) == 2
    assert main(["run", "single.toml", "--bench", "bench.toml", "--out", "run.h5", "--yes"]) == 2
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"calibration": {"enr": "lost.csv"}}, "lost.csv"),
        ({"calibration": {"file": "lost/calibration.h5"}}, "cannot be saved"),
        ({"calibration": {"file": "run.h5"}}, "keeps its calibration"),
        ({"receiver": {"address": "GPIB::24"}}, "[gate] and [receiver] have one address"),
        ({"simulation": {"sead": 1}}, "seed"),
    ],
)
def test_a_dry_run_finds_mistakes_in_the_bench_file_too(tmp_path, capsys, tables, words):
    write_bench(tmp_path, **tables)
    write_recipe(tmp_path)
    assert main([*RUN, "--dry-run"]) == 2 and words in capsys.readouterr().err


def test_a_dry_run_finds_what_would_only_fail_in_the_night(tmp_path, capsys):
    write_bench(tmp_path)
    write_recipe(tmp_path, notify={"command": ["no-such-program"]})
    assert main([*RUN, "--dry-run"]) == 0 and "no-such-program" in capsys.readouterr().out
    write_recipe(tmp_path, device={"elements": {"Rgg": 1}})
    assert main([*RUN, "--dry-run"]) == 2 and "Rgg" in capsys.readouterr().err


def test_s_parameters_alone_need_no_calibration(tmp_path, capsys):
    write_bench(tmp_path)
    write_recipe(tmp_path, bias=ONE_BIAS, noise=None)
    assert main([*RUN, "--dry-run", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["calibration"] == "unused"
    assert main([*RUN, "--yes"]) == 0 and not (tmp_path / "calibration.h5").exists()
    assert Run("run.h5").results().points[0].elements["gm"] == pytest.approx(0.067, rel=0.2)


def test_a_run_that_fails_in_its_calibration_says_why_and_how_to_go_on(tmp_path, capsys):
    write_bench(tmp_path, simulation={"faults": [{"kind": "swapped-loads"}]})
    write_recipe(tmp_path)
    assert main([*RUN[:-1], "my run.h5", "--yes"]) == 3
    capsys.readouterr()
    assert main(["show", "my run.h5"]) == 0
    shown = capsys.readouterr().out
    assert "failed: Calibration stopped" in shown
    assert shlex.split(shown.splitlines()[-1])[-3:] == ["labnoise", "resume", "my run.h5"]


def test_a_bench_file_in_a_folder_that_cannot_be_written_can_be_checked(tmp_path, capsys):
    write_bench(tmp_path)
    (tmp_path / "bench.toml.live").touch()  # in the way, even of the administrator
    assert main(["check", "--bench", "bench.toml", "--quick"]) == 0
    assert "cannot watch" in capsys.readouterr().err


def test_the_demo_runs_twice_but_replaces_no_other_run(tmp_path, capsys):
    assert main(["demo", "--out", "."]) == main(["demo", "--out", "."]) == 0
    assert capsys.readouterr().out.count("rms error: NFmin 0.0") == 4
    assert (tmp_path / "report.html").exists() and list(tmp_path.glob("*.s2p"))
    assert json.loads((tmp_path / "results.json").read_text("utf-8"))["points"][0]["nfmin_db"]
    (tmp_path / "run.h5").write_text("a night's work")
    assert main(["demo", "--out", "."]) == 2
    assert (tmp_path / "run.h5").read_text() == "a night's work"


@pytest.mark.parametrize(("faults", "told"), [([], "finished 0"), (["compliance"], "stopped 4")])
def test_the_recipes_command_is_told_the_outcome_without_a_shell(tmp_path, faults, told):
    calibrated_bench(tmp_path, simulation={"faults": [{"kind": kind} for kind in faults]})
    script = (
        "import os, sys; e = os.environ; "
        "print(e['LABNOISE_STATE'], e['LABNOISE_EXIT_STATUS'], sys.argv[1], file=open('told', 'w'))"
    )
    notify = {"command": [sys.executable, "-c", script, "$HOME; a"]}
    stop = {"on_compliance": "stop"}
    write_recipe(tmp_path, bias=ONE_BIAS, noise=None, notify=notify, protection=stop)
    assert main([*RUN, "--yes"]) == int(told[-1])
    assert (tmp_path / "told").read_text() == f"{told} $HOME; a\n"
    logged = "the drain is shorted" if faults else "Stored point 1 of 1"
    assert logged in (tmp_path / "run.h5.log").read_text("utf-8")


def wait_for(path, state):
    deadline = time.monotonic() + 120
    while (status := live.read_status(path)) is None or status.state != state:
        assert time.monotonic() < deadline, status
        time.sleep(0.05)
    return status


def test_another_process_answers_pauses_is_locked_out_and_makes_safe(tmp_path, capsys):
    calibrated_bench(tmp_path)
    write_recipe(tmp_path, noise=None)
    path = tmp_path / "run.h5"
    command = [sys.executable, "-m", "labnoise", *RUN, "--remote"]
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
    with subprocess.Popen(command, **streams) as process:
        try:
            start = wait_for(path, "waiting").prompt
            live.send(path, "pause")
            live.send(path, "answer", prompt_id="an earlier prompt", answer="no")
            live.send(path, "answer", prompt_id=start["id"], answer="yes")
            assert not wait_for(path, "paused").bias_on
            assert main([*RUN[:-1], "other.h5", "--yes"]) == main(["resume", "run.h5"]) == 7
            assert f"process {process.pid}" in capsys.readouterr().err
            assert main(["safe", "--bench", "bench.toml"]) == 0
            assert process.wait(60) == 8
        finally:
            process.kill()
    assert Run(path).status.state == "stopped" and not live.is_live(path)
