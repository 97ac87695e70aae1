"""Nothing that is written, to anybody, holds up the work."""

import json
import os
import signal
import subprocess
import sys
import threading
from contextlib import closing, suppress
from pathlib import Path

import pytest

import labnoise
from benchmarks.small_bench import write_recipe
from labnoise.errors import Stop
from labnoise.sequences import live
from labnoise.sequences.config.recipe import load_recipe
from labnoise.sequences.control import Control, log
from labnoise.station import awake, notify
from labnoise.station.console import Console
from labnoise.station.output import BackgroundWriter
from labnoise.station.run_log import logging_beside
from tests.station.served import wait_for

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX pipes, links or signals")


@posix
def test_a_run_whose_output_is_never_read_goes_on_and_obeys_sigterm(folder):
    write_recipe(folder, noise=None, bias={"vgs_v": [-0.5 + n / 1e4 for n in range(1000)]})
    reading, writing = os.pipe()
    os.set_blocking(writing, False)
    with suppress(BlockingIOError):
        while True:
            os.write(writing, b"x" * 512)
    os.set_blocking(writing, True)
    words = ["run", "recipe.toml", "--bench", "bench.toml", "--out", "run.h5", "--yes", "--json"]
    command = [sys.executable, "-m", "labnoise", *words]
    with subprocess.Popen(command, stdout=writing, stderr=writing) as process:
        try:
            wait_for(lambda: (status := live.read_status(folder / "run.h5")) and status.points_done)
            process.terminate()
            assert process.wait(30) == 128 + signal.SIGTERM
        finally:
            process.kill()
            os.close(reading)
            os.close(writing)


def test_a_reader_who_comes_back_gets_all_but_stale_progress():
    may_read, got = threading.Event(), []
    writer = BackgroundWriter(lambda text: may_read.wait() and got.append(text))
    for number in range(2000):
        writer.write("progress", transient=True)
        writer.write(f"point {number}")
    writer.drain(lambda: 0.01)
    may_read.set()
    wait_for(lambda: "point 1999" in got)
    assert [text for text in got if text != "progress"] == [f"point {n}" for n in range(2000)]
    assert got.count("progress") < 1000


def test_the_bar_makes_way_for_a_message(capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    console = Console()
    status = vars(live.Status(activity="Vds 2 V", points_done=1, points_total=4, remaining_s=600))
    console.listen("status", status)
    console.say("Hello")
    console.drain(lambda: 10)
    _, bar, blank, message = capsys.readouterr().err.split("\r")
    assert bar == "[######------------------] 1/4 10 min left  Vds 2 V"
    assert (blank, message) == (" " * len(bar), "Hello\n")


def test_the_log_catches_up_when_its_folder_comes_back(tmp_path):
    with logging_beside(tmp_path / "away" / "run.h5"):
        log.info("first")
        log.handlers[-1].writer.drain(lambda: 10)
        (tmp_path / "away").mkdir()
        log.info("second")
    lines = (tmp_path / "away" / "run.h5.log").read_text().splitlines()
    assert [line.split()[-1] for line in lines] == ["first", "second"]


@posix
def test_neither_log_nor_status_is_written_through_a_link(tmp_path):
    (tmp_path / "mine").mkdir()
    (tmp_path / "run.h5.log").symlink_to(tmp_path / "mine" / "file")
    (tmp_path / "run.h5.live").symlink_to(tmp_path / "mine")
    with logging_beside(tmp_path / "run.h5"), pytest.raises(OSError, match="link"):
        log.info("words")
        live.Channel(tmp_path / "run.h5")
    assert not list((tmp_path / "mine").iterdir())


def test_a_status_that_could_not_be_written_is_written_again(tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError("in use")

    waiting = live.Status("waiting", prompt={"id": "1"}, messages=[])
    with closing(live.Channel(tmp_path / "run.h5")) as channel:
        with monkeypatch.context() as patch:
            patch.setattr(Path, "replace", refuse)
            channel.publish(waiting)
        assert live.read_status(tmp_path / "run.h5").state == "running"
        channel.publish(waiting)
        assert live.read_status(tmp_path / "run.h5") == waiting


def test_a_long_wait_obeys_a_stop_without_any_signal():
    control = Control()
    threading.Timer(0.05, control.request_stop, ["Enough."]).start()
    with pytest.raises(Stop):
        control.sleep(600)


def test_a_slow_notify_command_does_not_keep_a_stopped_process(tmp_path, monkeypatch):
    monkeypatch.setattr(notify, "_HURRIED_S", 0.0)
    slow = [sys.executable, "-S", "-c", "import time; time.sleep(1); open('told', 'w')"]
    file = load_recipe(write_recipe(tmp_path, notify={"command": slow}))
    assert "left to finish" in notify.notify(file, tmp_path, "stopped", 143, "", lambda: True)
    wait_for((tmp_path / "told").exists)


@posix
def test_sleep_is_held_off_for_as_long_as_a_real_bench_is_worked_on(rack, tmp_path, monkeypatch):
    flag = tmp_path / "awake"
    inhibitor = ["sh", "-c", 'touch "$0"; cat; rm "$0"', str(flag)]
    monkeypatch.setattr(awake, "_INHIBITOR", inhibitor)
    seen = []

    def progress(event):
        if "Checking" in json.dumps(event):
            seen.append(wait_for(flag.exists))

    with labnoise.open_bench(rack.bench, progress=progress) as bench:
        bench.check(quick=True)
        assert seen and not flag.exists()
