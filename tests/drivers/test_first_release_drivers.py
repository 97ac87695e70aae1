"""What a lab wrote for the first release still runs, with every call that a sequence makes."""

from importlib import import_module
from importlib.metadata import EntryPoint
from pathlib import Path

import pytest

from labnoise.drivers import registry
from labnoise.drivers.receiver.power_check import check_power_mode
from labnoise.drivers.replay import ReplayMismatch, replay
from labnoise.drivers.supply.keithley2400 import Keithley2400
from labnoise.sim_instruments.protocol.instrument import Wiring
from tests.drivers.direct import left_with, simulator, wired
from tests.sim_instruments.benches import bare_bench

# Recorded by labnoise 0.1 with these drivers, and with its own keithley2400 as the drain.
TRANSCRIPT = Path(__file__).parents[1] / "data" / "transcript-1.jsonl"
NAMES = {
    "base": "ConfigT NOT_A_NUMBER Driver ScpiDriver",
    "roles": "Source Clock SystemClock Prompt Operator Instrument Vna Receiver Switch SupplyState "
    "SupplyReading SupplyRange Supply LocalOscillator Thermometer",
    "errors": "DriverError TransientError FatalError OverloadError",
    "vna": "PARAMETERS NOT_A_NUMBER Settings BaseVna ScpiVna VnaConfig",
    "receiver": "BaseReceiver most_sensitive_range OverloadError ReceiverConfig",
    "supply": "SOURCED LIMITED NOT_A_NUMBER BaseSupply SupplyRange SupplyReading SupplyState",
    "switch": "BaseSwitch SwitchConfig",
    "oscillators": "BaseOscillator ScpiOscillator Hp8340 Hp8350",
    "transport": "PADDING UnusableError Framing Transport BufferedTransport serial_line_ends "
    "turn_nagle_off",
    "replay": "Event TABLES ReplayMismatch Call replay",
}


@pytest.fixture(autouse=True)
def installed(monkeypatch):
    names = ("Vna", "Receiver", "Oscillator", "Supply", "BareSupply", "Relays")
    points = [EntryPoint(n, f"tests.drivers.first_release_drivers:{n}", "") for n in names]
    monkeypatch.setattr(registry, "entry_points", lambda group: points)


@pytest.mark.parametrize("module", NAMES)
def test_every_name_is_where_it_was(module):
    assert set(NAMES[module].split()) <= set(dir(import_module(f"labnoise.drivers.{module}")))


def test_a_vna():
    box = simulator(bare_bench(ideal=True), "vna", "ena")
    box.bench.connect("vna1 thru vna2")
    vna, _ = wired(box, "vna", "vna")
    vna.set_power()
    assert box.state["power"] == -25
    vna.configure(1e9, 2e9, 11)
    vna.confirm_correction()
    assert vna.measure().s[:, 1, 0] == pytest.approx(1, abs=0.01)


def test_a_receiver():
    box = simulator(bare_bench(), "receiver", "n8973a")
    box.bench.connect("sources receiver")
    receiver, _ = wired(box, "receiver", "receiver")
    receiver.fine_tune([1e9])
    receiver.tune(1e9)
    assert "switches" in check_power_mode(receiver, 1e9)
    assert receiver.read_level_db(1e9, 1) < receiver.read_power_db(1e9, True, 1)


def test_an_oscillator():
    box = simulator(bare_bench(), "lo", "scpi")
    wired(box, "lo", "oscillator", if_hz=30e6, sideband="lower")[0].tune(4e9)
    assert box.bench.lo_hz == 4e9


def test_a_supply():
    box = simulator(bare_bench(), "gate", "keithley2400", terminals={1: "gate"})
    gate, _ = wired(box, "gate", "supply")
    gate.set_source("voltage", 1e-3)
    gate.set_voltage_limit(2.0)
    gate.output_on()
    gate.set_level(-0.4)
    assert gate.measure().voltage_v == -0.4
    assert gate.force_off()
    assert box.source(1).mode == "off"


def test_a_supply_without_the_base_class():
    box = left_with(simulator(bare_bench(), "gate", "keithley2400"), [":OUTP 1"])
    gate, _ = wired(box, "gate", "baresupply")
    gate.set_voltage_limit(2.0)
    assert gate.force_off()
    assert box.source(1).mode == "off"


def test_a_switch_that_extends_one_of_ours():
    box = simulator(bare_bench(), "loads", "numato", wiring=[Wiring("loads", {"r10": [2]})])
    wired(box, "loads", "relays", ports={"r10": 2})[0].select("r10")
    assert box.bench.state == "r10"


def test_their_old_transcript_replays_and_a_built_in_driver_in_it_is_warned_of():
    with pytest.warns(UserWarning, match=r"drain \(keithley2400\) are left out.*Record it again"):
        calls = replay(TRANSCRIPT)
    assert [call.replayed for call in calls] == [call.recorded for call in calls]
    closed = {call.instrument for call in calls if call.method == "close"}
    assert closed == {"vna", "receiver", "lo", "gate"}


@pytest.mark.filterwarnings("ignore:The calls of the drain")
def test_an_old_transcript_still_finds_a_change_in_their_driver(monkeypatch):
    theirs = import_module("tests.drivers.first_release_drivers").Supply
    monkeypatch.setattr(theirs, "write_output", lambda self, on: self.send(":OUTP:STAT 1"))
    with pytest.raises(ReplayMismatch, match="OUTP:STAT 1"):
        replay(TRANSCRIPT)


@pytest.mark.filterwarnings("ignore:The calls of the drain")
def test_one_that_extends_a_built_in_driver_is_told_to_record_again(monkeypatch):
    extended = type("Supply", (Keithley2400,), {})
    monkeypatch.setattr("tests.drivers.first_release_drivers.Supply", extended)
    with pytest.raises(ReplayMismatch, match=r"extends a built-in one.*Record it again"):
        replay(TRANSCRIPT)
