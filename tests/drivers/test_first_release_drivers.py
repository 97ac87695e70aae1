"""What a lab wrote for the first release still runs, with every call that a sequence makes."""

from importlib import import_module
from importlib.metadata import EntryPoint

import pytest

from labnoise.drivers import registry
from labnoise.drivers.receiver.power_check import check_power_mode
from labnoise.sim_instruments.protocol.instrument import Wiring
from tests.drivers.direct import left_with, simulator, wired
from tests.sim_instruments.benches import bare_bench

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
