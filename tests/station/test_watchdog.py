"""A run that is frozen, hung or killed, and a watchdog that is."""

import subprocess
import sys
import threading
from pathlib import Path

import pytest

from benchmarks.processes import KILLED, kill, suspend, wake
from labnoise.cli import main
from labnoise.errors import SafetyError
from labnoise.sequences.live import bias_may_be_on, read_status
from labnoise.station import watchdog
from tests.station.served import biased, wait_for

BIASED_PROCESS = """
import sys
from pathlib import Path
from labnoise.errors import SafetyError
from labnoise.station import watchdog
from tests.station.served import biased

watchdog.BEAT_S, watchdog.SILENCE_S = 0.05, 2.0
try:
    with biased(Path(sys.argv[1]), Path(sys.argv[2])) as bench:
        while True:
            bench.control.sleep(0.05)
            bench.bias.measure()
except SafetyError as error:
    sys.exit(str(error))
"""


@pytest.fixture
def process(rack):
    words = [sys.executable, "-c", BIASED_PROCESS, rack.bench, rack.run]
    root = Path(__file__).parents[2]
    with subprocess.Popen(words, cwd=root, stderr=subprocess.PIPE, text=True) as running:
        try:
            wait_for(lambda: rack.call("bias")["drain"]["amps"] > 5e-3)
            yield running
        finally:
            running.kill()


def watchdog_pid(rack):
    return wait_for(lambda: (status := read_status(rack.run)) and status.watchdog_pid)


def logged(rack):
    path = rack.run.with_name("run.h5.log")
    return path.read_text("utf-8") if path.exists() else ""


def test_a_frozen_run_is_switched_off_and_does_not_go_on_when_it_wakes(rack, process):
    suspend(process.pid)
    wait_for(rack.is_off)
    wake(process.pid)
    assert "the watchdog took over" in process.communicate(timeout=60)[1]
    assert rack.is_off() and not bias_may_be_on(rack.run)


def test_a_dead_watchdog_is_replaced_by_one_that_knows_the_pinch_off_voltage(rack, process):
    first = watchdog_pid(rack)
    kill(first)
    wait_for(lambda: watchdog_pid(rack) != first)
    suspend(process.pid)
    rack.call("add_fault", fault={"kind": "unreachable", "instrument": "drain"})
    assert process.wait(60) == KILLED  # it might have been holding the connection
    wait_for(lambda: logged(rack).count("THE DRAIN MAY STILL BE ON") == 2)
    assert rack.call("bias")["gate"]["volts"] == pytest.approx(-1.5, abs=0.01)
    assert bias_may_be_on(rack.run)
    rack.call("clear_faults")
    assert main(["safe", "--bench", str(rack.bench)]) == 0
    assert rack.is_off() and not bias_may_be_on(rack.run)


def test_a_hung_run_is_switched_off_though_its_other_threads_live(rack, monkeypatch):
    monkeypatch.setattr(watchdog, "BEAT_S", 0.05)
    monkeypatch.setattr(watchdog, "SILENCE_S", 2.0)
    errors = []

    def hang():  # off the main thread, where no signal can break in
        with pytest.raises(SafetyError) as caught, biased(rack.bench, rack.run) as bench:
            bench.control.last_progress_s -= 2 * watchdog.HUNG_S
            wait_for(rack.is_off)
            bench.bias.measure()
        errors.append(str(caught.value))

    thread = threading.Thread(target=hang)
    thread.start()
    thread.join()
    assert "hung" in errors[0] and rack.is_off()


def test_a_frozen_watchdog_is_replaced_too(rack, monkeypatch, capsys):
    monkeypatch.setattr(watchdog, "BEAT_S", 0.02)
    with biased(rack.bench, rack.run) as bench:
        first = bench.control.status.watchdog_pid
        suspend(first)
        wait_for(lambda: bench.control.status.watchdog_pid != first, pause=bench.control.sleep)
        assert rack.is_on()
    assert "another was started" in capsys.readouterr().err and rack.is_off()


def test_no_bias_is_applied_without_a_watchdog(rack, monkeypatch):
    monkeypatch.setattr(watchdog.sys, "executable", "no-such-python")
    with pytest.raises(SafetyError, match="did not start"), biased(rack.bench, rack.run):
        pass
    assert rack.is_off()
