"""Supplies as their last user left them, and switching off whatever they are or say."""

import pytest

from labnoise.drivers.catalogue import BUILT_IN
from labnoise.drivers.errors import DriverError, FatalError
from labnoise.errors import InputError
from labnoise.sim_instruments.physics.supply import Source
from labnoise.sim_instruments.protocol.instrument import Cable
from tests.drivers.canned import canned
from tests.drivers.direct import histories, left_with, simulator, wired
from tests.sim_instruments.benches import bare_bench

MODELS = list(BUILT_IN["supply"])
SECOND_CHANNEL = {"keithley2600", "b2900", "e3631a", "e36312a", "dp832"}


def drain_supply(model, channel=1, cable=None):
    bench = bare_bench(ideal=True)
    bench.apply("gate", Source("volts", -0.3, 0.01), forced=True)
    cables = {channel: cable or Cable()}
    return simulator(bench, "drain", model, terminals={channel: "drain"}, cables=cables)


def raise_to(supply, volts):
    supply.set_source("voltage", 0.08)
    supply.set_voltage_limit(volts)
    supply.output_on()
    for step in range(1, round(volts / 0.4) + 1):
        supply.set_level(0.4 * step)


def live(model, *messages):
    """A drain at 2.4 V, after which somebody sent these."""
    box = drain_supply(model)
    raise_to(wired(box, "drain")[0], 2.4)
    return left_with(box, messages)


@pytest.mark.parametrize("model", MODELS)
def test_whatever_was_left_the_transistor_gets_the_bias_asked_for(model):
    for channel in (1, 2) if model in SECOND_CHANNEL else (1,):
        for history in histories("drain", model):
            box = left_with(drain_supply(model, channel), history)
            supply, _ = wired(box, "drain", channel=channel)
            assert not supply.state().on
            raise_to(supply, 2.4)
            reading = supply.measure()
            point = box.bench.operating_point()
            assert point.vds_v == pytest.approx(2.4), history
            assert reading.voltage_v == pytest.approx(2.4, abs=2e-3), history
            assert reading.current_a == pytest.approx(point.drain.amps, abs=1e-3), history
            supply.set_source("voltage", 0.005)
            assert supply.measure().in_compliance, history
            assert box.bench.abuse == [], history


@pytest.mark.parametrize(
    ("model", "message", "complaint"),
    [
        ("keithley2400", ":SOUR:LIST:VOLT 8;:SOUR:VOLT:MODE LIST", "a fixed level"),
        ("keithley2400", ":SOUR:CLE:AUTO ON", "stay on after a reading"),
        ("b2900", ":SOUR1:VOLT:MODE LIST", "a fixed level"),
        ("e36312a", "OUTP:TRAC ON", None),
        ("keithley2400", ":TRIG:COUN 10;:FORM:DATA SREAL;:SENS:FUNC:CONC OFF", None),
        ("keithley2600", "localnode.prompts=1 localnode.showerrors=1", None),
        ("b2900", ":SENS1:FUNC:OFF:ALL;:OUTP1:OFF:AUTO ON", None),
    ],
)
def test_a_live_output_is_read_or_refused_but_never_moved(model, message, complaint):
    box = live(model, message)
    supply, _ = wired(box, "drain")
    if complaint:
        with pytest.raises(FatalError, match=complaint):
            supply.measure()
    else:
        assert supply.measure().voltage_v == pytest.approx(2.4, abs=2e-3)
    assert box.bench.operating_point().vds_v == pytest.approx(2.4)
    assert box.bench.abuse == []


@pytest.mark.parametrize("model", ["keithley2400", "keithley2450"])
def test_the_bench_file_can_ask_for_rear_terminals_and_sense_leads(model):
    box = drain_supply(model, cable=Cable(sense_leads=True, rear=True))
    raise_to(wired(box, "drain", sense="4-wire", terminals="rear")[0], 2.4)
    assert box.senses_remotely(1)
    assert box.bench.operating_point().vds_v == pytest.approx(2.4)


@pytest.mark.parametrize(
    ("model", "key", "value"),
    [("b2900", "terminals", "rear"), ("dp832", "sense", "4-wire"), ("e3631a", "leads", "reversed")],
)
def test_wiring_that_a_model_lacks_is_refused_not_ignored(model, key, value):
    with pytest.raises(InputError, match=f"cannot have {key}"):
        canned("gate", model, **{key: value})


def test_a_2400_takes_a_small_gate_limit_after_the_forward_gate_test():
    box = simulator(bare_bench(), "gate", "keithley2400", terminals={1: "gate"})
    gate, _ = wired(box, "gate")
    gate.set_source("voltage", 0.02)
    gate.output_on()
    gate.set_level(1.0)
    assert gate.measure().current_a > 0.0105  # so it is on its 100 mA range
    gate.set_level(0.0)
    gate.set_source("voltage", 5e-5)
    assert box.source(1).limit == 5e-5


@pytest.mark.parametrize(
    ("model", "highest_v"),
    [("keithley2400", 20), ("keithley2450", 5), ("e36312a", 0), ("dp832", 0)],
)
def test_the_supplys_own_protection_stops_a_wild_level(model, highest_v):
    box = live(model)
    supply, _ = wired(box, "drain")
    supply.set_level(min(supply.range.max_v, 30))
    assert box.bench.operating_point().drain_source.level == highest_v


def test_protection_is_never_below_the_level_that_is_allowed():
    box = drain_supply("keithley2400")
    wired(box, "drain")[0].set_voltage_limit(28)
    assert box.highest_v(1) == 40


@pytest.mark.parametrize(
    ("is_really", "named"),
    [("keithley2450", "keithley2400"), ("e36312a", "e3631a"), ("keithley2400", "dp832")],
)
def test_a_wrong_model_is_refused_with_the_right_name(is_really, named):
    with pytest.raises(DriverError, match=f'write model = "{is_really}"'):
        wired(drain_supply(is_really), "drain", named)[0].identify()


@pytest.mark.parametrize("model", MODELS)
def test_force_off_ramps_down_whichever_model_the_bench_file_names(model):
    for named in MODELS:
        box = live(model)
        assert wired(box, "drain", named)[0].force_off(), named
        assert box.bench.operating_point().vds_v == 0, named
        assert box.bench.abuse == [], named


@pytest.mark.parametrize("model", MODELS)
def test_force_off_needs_no_reply_but_then_claims_nothing(model):
    box = live(model)
    supply, wire = wired(box, "drain")
    wire.mute = True
    assert not supply.force_off()
    assert box.bench.operating_point().vds_v == 0


def test_a_2450_that_speaks_tsp_is_refused_but_can_be_switched_off():
    box = live("keithley2450", "*LANG TSP")
    supply, _ = wired(box, "drain")
    with pytest.raises(FatalError, match="Choose SCPI"):
        supply.state()
    assert supply.force_off()
    assert box.source(1).mode == "off"


def test_force_off_does_not_take_another_kind_of_instrument_for_a_supply_that_is_off():
    generator = simulator(bare_bench(), "lo", "scpi")
    assert not wired(generator, "drain", "keithley2400")[0].force_off()
