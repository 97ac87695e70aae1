"""The guard on the simulator's bias circuit, with no instrument between them."""

import pytest

from benchmarks.small_bench import NPN_LIMITS, RECIPE
from labnoise.drivers.errors import FatalError
from labnoise.drivers.roles import SupplyRange, SupplyReading, SupplyState
from labnoise.sequences.bias.errors import BiasStillOnError, TransistorFault
from labnoise.sequences.bias.guard import BiasGuard
from labnoise.sequences.bias.output import Output
from labnoise.sequences.config.bench_file import RetrySettings
from labnoise.sequences.config.limits import Limits, Ramp
from labnoise.sequences.control import Control
from labnoise.sequences.retry import Retry
from labnoise.sim_instruments.clock import VirtualClock
from labnoise.sim_instruments.physics.bench import Bench, Layout
from labnoise.sim_instruments.physics.supply import Source
from labnoise.sim_instruments.settings import Settings

DEPLETION = RECIPE["limits"]
ENHANCEMENT = DEPLETION | {"kind": "enhancement", "pinch_off_v": 0, "vgs_max_v": 0.65}
SMALL = {"elements": {"gm": 0.008, "Rs": 25, "Rd": 30}, "channel_ohm": 20}
LARGE = {
    "elements": {"gm": 1.2, "Rs": 0.15, "Rd": 0.2},
    "channel_ohm": 0.15,
    "ratings": {"ids_max_a": 1.0, "power_max_w": 3.0},
}
# The device, its limits, and a bias.
DEVICES = {
    "depletion": ({}, DEPLETION, -0.4),
    "small": (SMALL, DEPLETION | {"ids_max_ma": 25}, -0.4),
    "large": (LARGE, DEPLETION | {"ids_max_ma": 900, "power_max_mw": 2500}, -0.4),
    "hardly pinched": ({"threshold_v": -1.55}, DEPLETION | {"ids_max_ma": 15}, -1.4),
    "enhancement": ({"kind": "enhancement"}, ENHANCEMENT, 0.5),
    "enhancement, shut below 0 V": (
        {"kind": "enhancement"},
        ENHANCEMENT | {"pinch_off_v": -0.5},
        0.5,
    ),
    "small enhancement": (SMALL | {"kind": "enhancement"}, ENHANCEMENT | {"ids_max_ma": 5}, 0.5),
    "npn": ({"kind": "npn"}, NPN_LIMITS, 20e-6),
}
FINE_A, COARSE_A = 1e-10, 1e-3


class Supply:
    by_hand = False

    def __init__(self, name, bench, resolution_a):
        self.name, self.bench = name, bench
        self.range = SupplyRange(-20, 20, 1, resolution_a, sources_current=True)
        self.now = SupplyState(False, "voltage", 0.0, 0.1)
        self.highest = 0.0
        self.most_v = None

    def _change(self, **changes):
        self.now = now = SupplyState(**vars(self.now) | changes)
        mode = {"voltage": "volts", "current": "amps"}[now.source] if now.on else "off"
        self.bench.apply(self.name, Source(mode, now.level, now.compliance))
        self.highest = max(self.highest, now.level)

    def state(self):
        return self.now

    def set_source(self, source, compliance):
        self._change(source=source, compliance=compliance)

    def set_level(self, level):
        self._change(level=level)

    def set_voltage_limit(self, max_abs_v):
        assert not self.now.on
        self.most_v = max_abs_v

    def output_on(self):
        self._change(on=True)

    def output_off(self):
        self._change(on=False, level=0.0)

    def force_off(self, step_v):
        Supply.output_off(self)
        return True

    def measure(self):
        seen, step_a = getattr(self.bench.operating_point(), self.name), self.range.resolution_a
        return SupplyReading(seen.volts, round(seen.amps / step_a) * step_a, seen.in_compliance)


class Wired:
    def __init__(self, name, *faults, resolution_a=FINE_A, tee_ohm=0.0, **limits):
        device, usual, self.level = DEVICES[name]
        faults = [{"kind": kind} for kind in faults]
        settings = Settings(device=device, faults=faults, drain_series_ohm=tee_ohm)
        self.bench = Bench(settings, Layout(), VirtualClock())
        self.gate = Supply("gate", self.bench, FINE_A if name == "npn" else resolution_a)
        self.drain = Supply("drain", self.bench, resolution_a)
        control = Control()
        retry = Retry({}, RetrySettings(), self, control)
        outputs = Output(self.gate, 0, retry, control), Output(self.drain, tee_ohm, retry, control)
        self.guard = BiasGuard(*outputs, Ramp(), self, retry, control)
        self.guard.arm(Limits(**usual | limits))

    def sleep(self, seconds):
        pass

    def bias(self, vds_v=2.0):
        self.guard.set(self.level, vds_v)
        return self.guard.measure()


@pytest.mark.parametrize("resolution_a", [FINE_A, COARSE_A])
@pytest.mark.parametrize("tee_ohm", [0, 3])
@pytest.mark.parametrize("name", DEVICES)
def test_a_sound_transistor_passes(name, tee_ohm, resolution_a):
    wired = Wired(name, resolution_a=resolution_a, tee_ohm=tee_ohm)
    assert wired.bias().ids_a > 0.9e-3
    wired.guard.off()
    assert wired.bench.abuse == []


FET_CAUSES = {
    "open-gate": "gate is open",
    "open-drain": "drain is open",
    "no-device": "no transistor",
    "shorted-drain": "drain is shorted",
    "shorted-gate": "gate is shorted",
    "swapped-supplies": "swapped",
}


@pytest.mark.parametrize("fault", FET_CAUSES)
@pytest.mark.parametrize(
    ("name", "resolution_a"),
    [
        *((name, FINE_A) for name in DEVICES),
        *((name, COARSE_A) for name in ("depletion", "small", "large", "enhancement")),
    ],
)
def test_miswiring_is_named_before_the_drain_rises_far(name, resolution_a, fault):
    wired = Wired(name, fault, resolution_a=resolution_a)
    with pytest.raises(TransistorFault) as stopped:
        wired.bias()
    assert wired.guard.limits.reworded(FET_CAUSES[fault]) in str(stopped.value)
    assert wired.drain.highest <= 0.6 and wired.bench.abuse == []
    assert not wired.drain.now.on and not wired.gate.now.on


@pytest.mark.parametrize("fault", ["open-gate", "shorted-drain", "shorted-gate"])
def test_the_true_cause_comes_first(fault):
    with pytest.raises(TransistorFault, match=f"Likely cause: the {FET_CAUSES[fault]}"):
        Wired("depletion", fault).bias()


def test_a_meter_too_coarse_to_see_the_channel_still_sees_swapped_supplies():
    with pytest.raises(TransistorFault, match="swapped"):
        Wired("small enhancement", "swapped-supplies", resolution_a=COARSE_A).bias()


def test_a_bypass_capacitor_that_is_still_charging_is_no_short():
    wired = Wired("depletion")
    charging = [SupplyReading(-0.02, -5e-4, in_compliance=True)]
    wired.gate.measure = lambda: charging.pop() if charging else Supply.measure(wired.gate)
    assert wired.bias().ids_a > 0.02 and not charging


def test_a_gate_that_runs_away_is_seen_at_its_first_step():
    wired = Wired("depletion")
    levels = []
    wired.gate.measure = lambda: levels.append(wired.gate.now.level) or SupplyReading(0.0, 0.0)
    with pytest.raises(TransistorFault, match="sense leads"):
        wired.bias()
    assert set(levels) == {-0.1}


def test_the_supply_makes_up_for_a_bias_tee_and_the_transistors_voltage_is_reported():
    wired = Wired("depletion", tee_ohm=12)
    bias = wired.bias()
    assert wired.bench.operating_point().vds_v == pytest.approx(2.0, abs=0.004)
    assert (bias.vds_setpoint_v, bias.vds_v) == pytest.approx((2.0, 2.0), abs=0.004)
    assert wired.drain.now.level == pytest.approx(2.0 + 12 * bias.ids_a, abs=0.004)


def test_making_up_for_a_bias_tee_stops_at_the_voltage_limit():
    wired = Wired("depletion", tee_ohm=12, vds_max_v=2.1)
    assert wired.bias().vds_v == pytest.approx(wired.bench.operating_point().vds_v)
    assert wired.drain.highest == 2.1


def test_both_supplies_get_their_over_voltage_protection():
    wired = Wired("depletion")
    wired.bias()
    assert (wired.gate.most_v, wired.drain.most_v) == (2.5, 3.5)


def refuse(*_):
    raise FatalError("drain", "its reply cannot be read")


@pytest.mark.parametrize("broken", [["measure"], ["measure", "state"], ["output_off"]])
def test_switching_off_needs_no_measurement_and_no_reply(broken):
    wired = Wired("depletion")
    wired.bias()
    for method in broken:
        setattr(wired.drain, method, refuse)
    wired.guard.off()
    assert not wired.drain.now.on and not wired.gate.now.on and wired.bench.abuse == []


@pytest.mark.parametrize("name", ["depletion", "npn"])
def test_the_transistor_is_shut_if_the_drain_cannot_be_switched_off(name):
    wired = Wired(name)
    wired.bias()
    wired.drain.state = wired.drain.set_level = wired.drain.force_off = refuse
    with pytest.raises(BiasStillOnError, match="pinched off"):
        wired.guard.off()
    assert wired.gate.now.on and wired.bench.operating_point().channel_a < 1e-6
