"""Resuming a run that somebody else began."""

import json
import shutil
import socket
import sys
from importlib.metadata import EntryPoint, EntryPoints

import pytest

import labnoise
from benchmarks.small_bench import write_bench, write_recipe
from labnoise.cli import main
from labnoise.measurement import Measurement
from labnoise.sequences.config.bench_file import load_bench
from labnoise.sequences.config.recipe import load_recipe
from labnoise.station import received
from labnoise.station.stored_run import RunFiles
from labnoise.store import Run, RunInfo, RunWriter

TELL = [sys.executable, "-S", "-c", "open('told', 'w')"]


def send(folder, to):
    """Begin a run in `folder`, and copy the folder."""

    def stop(event):
        if event["event"] == "point":
            raise labnoise.Stop("Enough.")

    with pytest.raises(labnoise.Stop):
        labnoise.measure("recipe.toml", "bench.toml", "run.h5", progress=stop)
    (folder / "told").unlink()
    (folder / "traffic").unlink()
    return shutil.copytree(folder, to) / "run.h5"


@pytest.fixture
def run(folder, tmp_path_factory):
    write_bench(folder, transcript=str(folder / "traffic"), visa_library="theirs.dll")
    write_recipe(folder, noise=None, bias={"vgs_v": [-0.5, -0.4]}, notify={"command": TELL})
    return send(folder, tmp_path_factory.mktemp("inbox") / "theirs")


def effects(folder, run):
    return [(folder / "traffic").exists(), (run.parent / "told").exists()]


def test_all_is_shown_first_and_happens_only_if_agreed_to(folder, run):
    asked = []
    with pytest.raises(labnoise.Stop):
        labnoise.resume(run, ask=lambda prompt: asked.append(prompt) or "no")
    assert all(word in asked[0].text for word in ("theirs.dll", "traffic", "open('told'"))
    assert asked[0].choices[0] == "no" and effects(folder, run) == [False, False]
    labnoise.resume(run, ask=lambda prompt: "yes" if prompt.action == "confirm" else None)
    assert effects(folder, run) == [True, True]


def test_yes_is_no_agreement_but_the_run_still_resumes(folder, run, capsys):
    assert main(["resume", str(run), "--yes"]) == 0
    assert Run(run).points_done == 2 and effects(folder, run) == [False, False]
    assert "It will not load the library 'theirs.dll'" in capsys.readouterr().err
    assert main(["resume", "run.h5", "--yes"]) == 0  # the original, which is our own
    assert effects(folder, folder / "run.h5") == [True, True]


def test_no_address_that_is_only_inside_a_received_run_is_contacted_unseen(folder, capsys):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        address = f"TCPIP::127.0.0.1::{listener.getsockname()[1]}::SOCKET"
        unwired = {name: {"address": None} for name in ("vna", "receiver", "loads", "path", "gate")}
        bench = write_bench(folder, simulation=None, drain={"address": address}, **unwired)
        info = RunInfo(
            points_total=1,
            bench_text=bench.read_text(),
            bench_path="//elsewhere/share/their-bench.toml",
            recipe_text=(folder / "recipe.toml").read_text(),
            recipe_path="/elsewhere/their-recipe.toml",
        )
        RunWriter.create("run.h5", info, Measurement(points=())).close()
        assert main(["resume", "run.h5", "--yes"]) == 2
        assert address in capsys.readouterr().err
        listener.setblocking(False)
        with pytest.raises(BlockingIOError):
            listener.accept()


def test_a_received_note_cannot_have_a_calibration_written_elsewhere(folder, tmp_path_factory):
    elsewhere = tmp_path_factory.mktemp("elsewhere")
    write_bench(folder, calibration={"file": str(elsewhere / "calibration.h5")})
    write_recipe(folder)
    note = {"recipe": "/theirs/recipe.toml", "bench": "/theirs/bench.toml", "points_total": 3}
    (folder / "run.h5.pending").write_text(json.dumps(note))
    with pytest.raises(labnoise.InputError, match="would write"):
        labnoise.resume("run.h5", yes=True)
    assert not list(elsewhere.iterdir())


def test_plug_ins_and_paths_outside_the_folder_are_listed(folder, monkeypatch):
    point = EntryPoint("theirs", "their_module:Supply", "labnoise.drivers.supply")
    monkeypatch.setattr(received, "entry_points", lambda: EntryPoints([point]))
    bench = write_bench(folder, gate={"model": "theirs"}, calibration={"enr": "../enr.csv"})
    recipe = write_recipe(folder, device={"holder_input": r"\\host.invalid\share\a.s2p"})
    found = received.effects_of(RunFiles(folder / "run.h5", load_bench(bench), load_recipe(recipe)))
    assert {(effect.text.split()[0], effect.unattended) for effect in found} == {
        ("load", "refused"),
        ("read", "used"),
        ("open", "refused"),
    }
