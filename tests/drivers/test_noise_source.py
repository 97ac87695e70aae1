"""The noise source's drive as an instrument of its own, and thermometers on parts."""

import pytest

from labnoise.drivers.errors import FatalError, TransientError
from labnoise.drivers.receiver.power_check import check_power_mode
from labnoise.drivers.replay import replay
from tests.drivers.benches import PORTS, bench, gpib, lan, serial

ANALYSER = {"model": "x-series"}
DRIVES = {
    "supply": {"model": "dp832", "channel": 2},
    "sourcemeter": {"model": "keithley2400", "terminals": "rear"},
    "relay": {"model": "11713b", "channel": 9, **gpib(28)},
    "meter": {"model": "hp8970a"},
}
LOADS = {"model": "11713b", "ports": PORTS, **gpib(28)}


@pytest.mark.parametrize("kind", DRIVES)
def test_any_drive_gives_an_analyser_its_y_factor_and_is_left_off(tmp_path, kind):
    tables = {"receiver": ANALYSER, "noise_source": DRIVES[kind], "loads": LOADS}
    record = tmp_path / "traffic.jsonl"
    with bench(tmp_path, record, **tables, simulation={"left_over": 3}) as (rack, sim):
        sim.call("connect", chain="sources receiver")
        rack.loads.select("noise_source")
        assert rack.instruments["noise_source"].identify()
        assert "switches" in check_power_mode(rack.receiver, 2e9)
        assert rack.receiver.set_noise_source(True) and sim.rack.bench.source_on
        assert sim.rack.bench.state == "noise_source"
        rack.close()
        sim.clock.sleep(0)
        assert not sim.rack.bench.source_on
    assert "SOUR:NOIS" not in record.read_text()  # this analyser need not have a 28 V output
    assert all(call.replayed == call.recorded for call in replay(record))


def test_a_drive_that_loses_power_during_a_reading_spoils_only_that_reading(tmp_path):
    with bench(tmp_path, receiver=ANALYSER, noise_source=DRIVES["relay"]) as (rack, sim):
        sim.call("connect", chain="sources receiver")
        rack.receiver.hold_range("10 dB")
        hot_db = rack.receiver.read_power_db(2e9, True, 1)
        sim.rack.ports["noise_source"].simulator.power_on()
        with pytest.raises(TransientError, match="noise_source: the drive did not stay on"):
            rack.receiver.read_power_db(2e9, True, 1)
        assert rack.receiver.read_power_db(2e9, True, 1) == pytest.approx(hot_db, abs=0.1)


def test_the_time_of_a_reading_includes_that_of_a_slow_drive(tmp_path):
    with bench(tmp_path, receiver=ANALYSER) as (rack, _):
        alone_s = rack.receiver.reading_time_s(16)
    with bench(tmp_path, receiver=ANALYSER, noise_source=DRIVES["supply"]) as (rack, _):
        assert rack.receiver.reading_time_s(16) == pytest.approx(alone_s + 0.3)


def test_a_supply_at_its_current_limit_is_not_taken_for_a_hot_source(tmp_path):
    drive = DRIVES["supply"] | {"current_max_ma": 10}
    with (
        bench(tmp_path, receiver=ANALYSER, noise_source=drive) as (rack, _),
        pytest.raises(FatalError, match=r"9\.33 V .* current_max_ma"),
    ):
        rack.receiver.read_power_db(2e9, True, 1)


def test_a_thermometer_on_a_part_reads_that_part(tmp_path):
    on_parts = {"loads": {"model": "scpi", **lan(1)}, "device": {"model": "scpi", **serial(1)}}
    simulation = {"device": {"temperature_k": 77}, "left_over": 2}
    with bench(tmp_path, thermometers=on_parts, simulation=simulation) as (rack, sim):
        assert rack.thermometers["device"].read_k() == pytest.approx(77, abs=0.1)
        loads_k = sim.rack.bench.temperature_k("loads")
        assert rack.instruments["thermometers.loads"].read_k() == pytest.approx(loads_k, abs=0.1)
