"""One suite for each role, which every model passes against its wire-level simulator."""

from contextlib import contextmanager, nullcontext

import numpy as np
import pytest

from labnoise.drivers.errors import FatalError, OverloadError, TransientError
from labnoise.drivers.receiver.power_check import check_power_mode
from labnoise.drivers.registry import BUILT_IN
from labnoise.drivers.roles import SupplyReading, SupplyState
from tests.drivers.benches import PORTS, bench, gpib, lan, prologix, serial, strike

# Where each model is. Between them they use every kind of link.
VNAS = {
    "pna": lan(1),
    "ena": {"address": "TCPIP::127.0.0.1::inst0::INSTR"},
    "zva": gpib(20),
    "znb": lan(1),
    "hp8510c": gpib(16),
    "hp8753": prologix(16),
    "hp8720": prologix(16, "COM9"),
}
RECEIVERS = {
    "hp8970a": prologix(8),
    "hp8970b": gpib(8),
    "x-series": lan(1),
    "fsv": gpib(20),
    "fsw": lan(1),
    "n8973a": gpib(8),
    "n8974a": prologix(8),
    "n8975a": gpib(8),
}
OSCILLATORS = {"scpi": lan(2), "hp8340": gpib(19), "hp8350": prologix(19)}
SWITCHES = {
    "11713a": prologix(28),
    "11713b": gpib(28),
    "11713c": lan(1),
    "minicircuits-sp4t": lan(23),
    "numato": serial(1),
    "manual": {},
}
SUPPLIES = {
    "keithley2400": (serial(1), gpib(25)),
    "keithley2450": (lan(1), gpib(18)),
    "keithley2600": (lan(1), lan(1) | {"channel": 2}),
    "b2900": (prologix(23), prologix(23) | {"channel": 2}),
    "e3631a": (serial(1) | {"channel": 3}, serial(1)),
    "e36312a": (lan(1) | {"channel": 2, "leads": "reversed"}, lan(1)),
    "dp832": (serial(1) | {"leads": "reversed"}, serial(1) | {"channel": 2}),
    "manual": ({}, {}),
}
USED = {"left_over": 1}
FAULTS = ["drop", "garble", "power-cycle"]


def test_no_model_is_left_out():
    suites = {"vna": VNAS, "receiver": RECEIVERS, "lo": OSCILLATORS, "switch": SWITCHES}
    for role, models in (suites | {"supply": SUPPLIES}).items():
        assert set(models) - {"manual"} == set(BUILT_IN[role])


@contextmanager
def impatient(instrument):
    """A serial line cannot say that it lost a message: only a timeout shows it."""
    link = getattr(instrument, "link", None) or instrument._receiver.link
    usual_s, link.timeout_s = link.timeout_s, 0.2
    try:
        yield
    finally:
        link.timeout_s = usual_s


def after_fault(sim, instrument, kind, action):
    """What `action` gives with at most one more try, the first having met a fault."""
    strike(sim, instrument.name, kind)
    try:
        with nullcontext() if kind == "garble" else impatient(instrument):
            result = action()
    except TransientError:
        result = action()
    assert sim.call("faults_struck")
    return result


@pytest.mark.parametrize("model", VNAS)
class TestVna:
    @staticmethod
    def opened(folder, model, simulation=None, **settings):
        vna = {"model": model, **VNAS[model], **settings}
        return bench(folder, vna=vna, simulation=USED | (simulation or {}))

    @staticmethod
    def truth(sim, freq_hz):
        return sim.rack.bench.between_vna_ports(freq_hz).array()

    @pytest.mark.parametrize("averages", [1, 4])
    def test_measures_the_transistor_in_about_the_time_it_said(self, tmp_path, model, averages):
        with self.opened(tmp_path, model, averages=averages) as (rack, sim):
            rack.path.select("vna")
            for terminal, level in ("gate", -0.3), ("drain", 2.0):
                sim.call("set_supply", terminal=terminal, mode="volts", level=level, limit=0.05)
            assert rack.vna.identify() and rack.vna.self_test()
            freq_hz = rack.vna.configure(1e9, 3e9, 45)
            started = sim.clock.monotonic()
            measured = rack.vna.measure()
            took_s = sim.clock.monotonic() - started
            assert np.array_equal(measured.freq_hz, rack.vna.grid(1e9, 3e9, 45))
            assert abs(measured.s[:, 1, 0]).min() > 2
            assert abs(measured.s - self.truth(sim, freq_hz)).max() < 0.02
            assert 1 / 3 < took_s / rack.vna.sweep_time_s(len(freq_hz)) < 3

    def test_refuses_to_measure_uncorrected(self, tmp_path, model):
        with self.opened(tmp_path, model, {"vna": {"corrected": False}}) as (rack, _):
            rack.path.select("vna")
            rack.vna.configure(1e9, 3e9, 51)
            with pytest.raises(FatalError, match="correction is off"):
                rack.vna.measure()

    def test_gives_raw_data_for_us_to_correct(self, tmp_path, model):
        simulation = {"vna": {"corrected": True}}
        with self.opened(tmp_path, model, simulation, correction="trl") as (rack, sim):
            sim.call("connect", chain="vna1 thru vna2")
            freq_hz = rack.vna.configure(1e9, 3e9, 51)
            terms = rack.vna.measure_switch_terms()
            assert abs(rack.vna.measure().s - self.truth(sim, freq_hz)).max() > 0.1
            assert (terms is not None) == (model in ("pna", "hp8510c"))
            assert all(0.01 < abs(term.gamma).mean() < 0.5 for term in terms or ())

    @pytest.mark.parametrize("kind", FAULTS)
    def test_sets_itself_up_again_after_a_fault(self, tmp_path, model, kind):
        with self.opened(tmp_path, model) as (rack, sim):
            rack.path.select("vna")
            freq_hz = rack.vna.configure(1e9, 3e9, 51)
            measured = after_fault(sim, rack.vna, kind, rack.vna.measure)
            assert abs(measured.s - self.truth(sim, freq_hz)).max() < 0.02

    def test_notices_a_preset_from_the_front_panel(self, tmp_path, model):
        with self.opened(tmp_path, model) as (rack, sim):
            rack.vna.configure(1e9, 3e9, 51)
            sim.rack.ports["vna"].simulator.reset()
            with pytest.raises(TransientError, match="settings have changed"):
                rack.vna.measure()


ARRANGEMENTS = {
    **{model: {"receiver": {"model": model, **where}} for model, where in RECEIVERS.items()},
    "driven": {"receiver": {"model": "fsv"}, "noise_source": {"model": "keithley2450"}},
    "8971c": {"receiver": {"model": "hp8970b", "test_set": "8971c"}},
    **{
        f"{model}-{side}": {"lo": {"model": model, "if_hz": 60e6, "sideband": side, **where}}
        for (model, where), side in zip(
            OSCILLATORS.items(), ["lower", "upper", "double"], strict=True
        )
    },
}


@pytest.mark.parametrize("arrangement", ARRANGEMENTS)
class TestReceiver:
    @pytest.fixture
    def opened(self, tmp_path, arrangement):
        with bench(tmp_path, **ARRANGEMENTS[arrangement], simulation=USED) as (rack, sim):
            sim.call("connect", chain="sources receiver")
            rack.receiver.find_range([1e9])
            yield rack.receiver, sim

    def test_reads_the_power_that_reaches_it(self, opened):
        receiver, sim = opened
        assert receiver.identify() and receiver.self_test()
        cold_db, hot_db = (receiver.read_power_db(1.4e9, hot, 64) for hot in (False, True))
        noise_k = 290 * 10**1.54 / (10 ** ((hot_db - cold_db) / 10) - 1) - 296
        assert noise_k == pytest.approx(sim.settings.receiver.noise_k, rel=0.4)
        found = check_power_mode(receiver, 1.4e9)
        assert ("agrees" if receiver.has_own_y_factor else "switches") in found

    def test_takes_about_the_time_it_said(self, opened):
        receiver, sim = opened
        receiver.read_power_db(1e9, False, 1)
        started = sim.clock.monotonic()
        receiver.read_power_db(1.2e9, False, 20)
        assert sim.clock.monotonic() - started == pytest.approx(
            receiver.reading_time_s(20), rel=0.4
        )

    def test_ranges_on_the_hot_source_and_then_holds(self, opened):
        receiver, sim = opened
        sim.call("add_fault", fault={"kind": "gain-step", "size": 25})
        chosen = receiver.find_range([1e9, 1.4e9])
        hot_db = receiver.read_power_db(1e9, True, 1)
        pad_db = sim.rack.bench.pad_db
        assert receiver.read_power_db(1e9, False, 1) < hot_db
        assert sim.rack.bench.pad_db == pad_db
        if len(receiver.ranges) > 1:
            receiver.hold_range(receiver.ranges[receiver.ranges.index(chosen) - 1])
            with pytest.raises(OverloadError):
                receiver.read_power_db(1e9, True, 1)

    @pytest.mark.parametrize("kind", FAULTS)
    def test_reads_the_same_on_the_same_range_after_a_fault(self, opened, kind):
        receiver, sim = opened
        receiver.hold_range(receiver.ranges[-1])
        before_db = receiver.read_power_db(1e9, True, 64)
        after_db = after_fault(sim, receiver, kind, lambda: receiver.read_power_db(1e9, True, 64))
        assert after_db == pytest.approx(before_db, abs=0.03)

    def test_notices_a_silent_power_cycle(self, opened):
        receiver, sim = opened
        before_db = receiver.read_power_db(1e9, True, 64)
        sim.rack.ports.get("lo", sim.rack.ports["receiver"]).simulator.power_on()
        with pytest.raises(TransientError):
            receiver.read_power_db(1e9, True, 64)
        assert receiver.read_power_db(1e9, True, 64) == pytest.approx(before_db, abs=0.03)

    def test_leaves_the_noise_source_off_even_after_a_fault(self, opened):
        receiver, sim = opened
        assert receiver.set_noise_source(True) == sim.rack.bench.source_on
        strike(sim, "receiver", "garble")
        with pytest.raises(TransientError, match=r"^receiver: "):
            receiver.read_power_db(1e9, True, 1)
        receiver.close()
        sim.clock.sleep(0)
        assert not sim.rack.bench.source_on


@pytest.mark.parametrize(
    ("sideband", "lo_hz"), [("lower", 5.06e9), ("upper", 4.94e9), ("double", 5e9)]
)
def test_the_lo_goes_to_the_right_side(tmp_path, sideband, lo_hz):
    with bench(tmp_path, lo={"model": "scpi", "if_hz": 60e6, "sideband": sideband}) as (rack, sim):
        rack.receiver.read_y_db(5e9, 1)
        assert sim.rack.bench.lo_hz == lo_hz


def test_an_8970_changes_range_at_once_so_that_its_match_can_be_measured(tmp_path):
    with bench(tmp_path) as (rack, sim):
        rack.receiver.hold_range("0 dB")
        assert sim.rack.bench.pad_db == 20


def test_the_meters_noise_figure_gives_its_y_factor_whatever_its_enr_table(tmp_path):
    found_db = []
    for reading in "y-factor", "noise-figure":
        with bench(tmp_path, receiver={"model": "hp8970a", "reading": reading}) as (rack, sim):
            sim.call("connect", chain="sources receiver")
            table = sim.rack.ports["receiver"].simulator.enr_table
            table[1000.0] = 5.0
            found_db.append(rack.receiver.read_y_db(1e9, 256))
            assert not rack.receiver.reads_power
        assert table == {1000.0: 5.0}
    assert found_db[0] == pytest.approx(found_db[1], abs=0.02)


@pytest.mark.parametrize("model", SWITCHES)
class TestSwitch:
    def test_each_position_selects_its_load(self, tmp_path, model):
        loads = {"model": model, "ports": PORTS, **SWITCHES[model]}
        with bench(tmp_path, loads=loads, simulation=USED) as (rack, sim):
            assert rack.loads.identify()
            rack.loads.self_test()
            for name in "r250", "r10", "noise_source", "r250":
                rack.loads.select(name)
                assert rack.loads.position() == sim.rack.bench.state == name
                assert sim.clock.monotonic() >= sim.rack.bench.settled_s

    def test_one_box_moves_loads_and_path_apart(self, tmp_path, model):
        box = {"model": model, **SWITCHES[model]}
        ports = {"vna": 1, "noise": 2} if "sp4t" in model else {"vna": 5, "noise": 6}
        path = box | {"ports": ports, "bank": 2 if "sp4t" in model else 1}
        with bench(tmp_path, loads=box | {"ports": PORTS}, path=path) as (rack, sim):
            rack.loads.select("r10")
            rack.path.select("vna")
            assert sim.rack.bench.state == "r10"
            rack.loads.select("r250")
            assert "vna1" in str(sim.rack.bench.chains())


@pytest.mark.parametrize("kind", FAULTS)
@pytest.mark.parametrize("model", ["11713b", "11713c", "minicircuits-sp4t", "numato"])
def test_a_switch_gets_there_after_a_fault(tmp_path, model, kind):
    with bench(tmp_path, loads={"model": model, "ports": PORTS, **SWITCHES[model]}) as (rack, sim):
        rack.loads.select("r10")
        after_fault(sim, rack.loads, kind, lambda: rack.loads.select("r250"))
        assert sim.rack.bench.state == "r250"


def bias(rack):
    for supply, limit_a, levels in (rack.gate, 5e-3, [-0.3]), (rack.drain, 0.08, [0.4, 0.8, 1.2]):
        supply.set_source("voltage", limit_a)
        supply.set_level(0.0)
        supply.output_on()
        for level in levels:
            supply.set_level(level)


@pytest.mark.parametrize("model", SUPPLIES)
class TestSupply:
    @pytest.fixture
    def opened(self, tmp_path, model):
        gate, drain = ({"model": model, **where} for where in SUPPLIES[model])
        with bench(tmp_path, gate=gate, drain=drain, simulation=USED) as (rack, sim):
            yield rack, sim

    def test_biases_and_measures(self, opened):
        rack, sim = opened
        assert rack.drain.measure() == SupplyReading(0, 0)
        assert not rack.drain.state().on
        bias(rack)
        reading, true_a = rack.drain.measure(), sim.call("bias")["drain"]["amps"]
        assert true_a > 0.01
        assert reading.current_a == pytest.approx(true_a, abs=rack.drain.range.resolution_a + 2e-5)
        assert reading.voltage_v == pytest.approx(1.2, abs=0.01)
        assert not reading.in_compliance
        assert rack.gate.measure().voltage_v == pytest.approx(-0.3, abs=0.01)
        assert sim.abuse() == []

    def test_connecting_finds_a_live_output_and_leaves_it(self, opened):
        rack, sim = opened
        bias(rack)
        before = sim.call("bias")
        for supply in rack.gate, rack.drain:
            supply.close()
            assert supply.identify()
            supply.self_test()
        assert rack.gate.state() == SupplyState(True, "voltage", -0.3, 5e-3)
        assert rack.drain.state() == SupplyState(True, "voltage", 1.2, 0.08)
        assert sim.call("bias") == before

    def test_reports_compliance(self, opened):
        rack, _ = opened
        bias(rack)
        rack.drain.set_source("voltage", 0.005)
        assert rack.drain.state().level == 1.2
        assert rack.drain.measure().in_compliance

    def test_the_drain_goes_off_and_on_without_the_gate(self, opened):
        rack, sim = opened
        bias(rack)
        rack.drain.set_level(0.8)
        rack.drain.set_level(0.4)
        rack.drain.output_off()
        assert not rack.drain.state().on
        assert sim.call("bias")["drain"]["volts"] == pytest.approx(0, abs=0.01)
        assert sim.call("bias")["gate"]["volts"] == pytest.approx(-0.3)
        rack.drain.set_level(0.2)
        assert sim.call("bias")["drain"]["volts"] == pytest.approx(0, abs=0.01)
        rack.drain.output_on()
        assert sim.call("bias")["drain"]["volts"] == pytest.approx(0.2)
        assert sim.abuse() == []

    def test_drives_the_gate_forward_or_says_that_it_cannot(self, opened):
        rack, sim = opened
        if not rack.gate.range.sources_current:
            with pytest.raises(FatalError, match="cannot source"):
                rack.gate.set_source("current", 1.1)
            return
        rack.gate.set_source("current", 1.1)
        rack.gate.output_on()
        rack.gate.set_level(4e-3)
        assert sim.call("bias")["gate"]["amps"] == pytest.approx(4e-3)
        assert 0.5 < rack.gate.measure().voltage_v < 1.1
        with pytest.raises(FatalError, match="to zero before"):
            rack.gate.set_source("voltage", 1e-3)


@pytest.mark.parametrize("model", [model for model in SUPPLIES if model != "manual"])
def test_a_supply_that_was_power_cycled_is_a_fault_not_a_reading(tmp_path, model):
    gate, drain = ({"model": model, **where} for where in SUPPLIES[model])
    with bench(tmp_path, gate=gate, drain=drain) as (rack, sim):
        bias(rack)
        rack.drain.measure()
        sim.rack.ports["drain"].simulator.power_on()
        with impatient(rack.drain), pytest.raises(TransientError, match=r"^drain: "):
            rack.drain.measure()
        assert not rack.drain.state().on
        bias(rack)
        assert rack.drain.measure().current_a > 0.01


@pytest.mark.parametrize("model", [model for model in SUPPLIES if model != "manual"])
def test_an_output_never_comes_on_with_the_factory_limit(tmp_path, model):
    with bench(tmp_path, drain={"model": model, **gpib(24)}) as (rack, sim):
        rack.drain.set_source("voltage", 0.02)
        sim.rack.ports["drain"].simulator.power_on()
        with pytest.raises(TransientError, match=r"not the 0\.02 set"):
            rack.drain.output_on()
        assert not rack.drain.state().on
        rack.drain.output_on()
        assert sim.call("bias")["drain"]["limit"] == 0.02


@pytest.mark.parametrize("where", [lan(1), gpib(24), serial(1), prologix(24), prologix(24, "COM9")])
def test_no_link_passes_a_late_reply_off_as_the_next(tmp_path, where):
    with bench(tmp_path, drain={"model": "keithley2400", **where}) as (rack, sim):
        link = rack.drain.link
        rack.drain.set_source("voltage", 0.08)
        strike(sim, "drain", "late")
        with impatient(rack.drain), pytest.raises(TransientError, match=r"^drain: "):
            link.query(":SENS:CURR:PROT?")
        assert link.query_number(":SOUR:VOLT:LEV?") == 0


@pytest.mark.parametrize("table", [{"model": "scpi", "unit": "F", **lan(1)}, {"model": "manual"}])
def test_thermometer_reads_the_ambient(tmp_path, table):
    with bench(tmp_path, thermometer=table, simulation={"ambient_k": 301.0} | USED) as (rack, _):
        assert rack.thermometer.identify()
        assert rack.thermometer.read_k() == pytest.approx(301.0, abs=0.1)
