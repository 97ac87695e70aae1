import json
from pathlib import Path

import pytest

from labnoise.drivers.errors import TransientError
from labnoise.drivers.replay import ReplayMismatch, replay
from labnoise.errors import InputError
from tests.drivers.benches import PORTS, bench, gpib, lan, prologix, strike

TABLES = {
    "receiver": {"model": "hp8970b", **prologix(8)},
    "lo": {"model": "hp8340", "if_hz": 60e6, "sideband": "lower", **gpib(19)},
    "loads": {"model": "11713a", "ports": PORTS, **prologix(28)},
    "gate": {"model": "keithley2600", **lan(2)},
    "drain": {"model": "keithley2600", "channel": 2, **lan(2)},
}


def work(rack, sim):
    rack.vna.configure(1e9, 2e9, 11)
    rack.vna.measure()
    rack.loads.select("r10")
    rack.gate.state()
    rack.drain.set_source("voltage", compliance=0.01)
    rack.receiver.find_range([2e9, 3e9])
    for kind in "garble", "drop":
        strike(sim, "receiver", kind)
        with pytest.raises(TransientError):
            rack.receiver.read_power_db(2e9, False, 4)
    return rack.receiver.read_power_db(2e9, False, 4)


@pytest.fixture
def recording(tmp_path):
    path = tmp_path / "traffic.jsonl"
    with bench(tmp_path, path, **TABLES) as (rack, sim):
        return path, work(rack, sim)


def test_a_night_replays_with_its_faults_and_no_instruments(recording):
    path, last_db = recording
    calls = replay(path)
    assert [call.replayed for call in calls] == [call.recorded for call in calls]
    *_, garbled, dropped, good = (c.replayed for c in calls if c.method == "read_power_db")
    assert "cannot understand" in garbled["message"] and "cannot reach" in dropped["message"]
    assert good == {"value": last_db}


def test_replay_works_from_the_replies_not_from_the_recorded_results(recording):
    path, _ = recording
    events = [json.loads(line) for line in path.read_text("utf-8").splitlines()]
    last = [event for event in events if str(event.get("received")).startswith("+00060E+06")][-1]
    last["received"] = "+00060E+06,+90000E+06,+90026E+06\r"
    path.write_text("\n".join(map(json.dumps, events)), "utf-8")
    (changed,) = (call for call in replay(path) if call.replayed != call.recorded)
    assert "IF attenuators not calibrated" in changed.replayed["message"]


def test_a_driver_that_now_sends_something_else_fails_the_replay(recording):
    path, _ = recording
    path.write_text(path.read_text("utf-8").replace("SOUR1:POW -25", "SOUR1:POW -20"), "utf-8")
    with pytest.raises(ReplayMismatch, match=r"line \d+ has write 'SOUR1:POW -20"):
        replay(path)


def test_a_transcript_cut_short_by_a_kill_and_then_added_to_still_replays(recording, tmp_path):
    path, _ = recording
    whole = len(replay(path))
    path.write_bytes(path.read_bytes()[:-20])
    with bench(tmp_path, path, **TABLES) as (rack, sim):
        work(rack, sim)
    assert len(replay(path)) == 2 * whole - 1


def test_another_kind_of_file_is_refused_by_line(tmp_path):
    (tmp_path / "run.log").write_text("Run of sweep.toml\n", "utf-8")
    with pytest.raises(InputError, match="line 1"):
        replay(tmp_path / "run.log")


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a full disk")
def test_a_full_disk_stops_the_transcript_but_not_the_bias_going_off(tmp_path, caplog):
    with bench(tmp_path, Path("/dev/full"), **TABLES) as (rack, sim):
        rack.drain.output_on()
        rack.drain.output_off()
        assert sim.call("bias")["drain"]["mode"] == "off"
    assert "transcript stops" in caplog.text
