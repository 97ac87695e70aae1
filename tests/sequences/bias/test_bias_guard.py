from contextlib import suppress

import numpy as np
import pytest

from benchmarks.small_bench import RECIPE
from labnoise.errors import SafetyError
from labnoise.sequences.bias.errors import ComplianceTrip
from labnoise.sequences.bias.switch_off import BiasStillOnError
from labnoise.sequences.config.limits import Limits
from labnoise.sequences.run.biasing import NotReached, find_level
from tests.sequences.nights import lab


def limits(**changes):
    return Limits(**RECIPE["limits"] | changes)


@pytest.fixture
def here(tmp_path):
    with lab(tmp_path, calibrated=False) as one:
        yield one


def trace(here, monkeypatch):
    """Every (Vgs, Vds) that the simulated supplies are set to from now on."""
    bench, seen = here.simulation.rack.bench, []
    apply = bench.apply

    def record(*args, **kwargs):
        apply(*args, **kwargs)
        seen.append(tuple(bench.source(name).level for name in ("gate", "drain")))

    monkeypatch.setattr(bench, "apply", record)
    return seen


def test_the_drain_rises_at_pinch_off_and_falls_before_the_gate(here, monkeypatch):
    seen = trace(here, monkeypatch)
    with here.open() as bench:
        bench.bias.arm(limits())
        bench.bias.set(-0.4, 2.0)
        assert bench.bias.measure().ids_a == pytest.approx(0.024, rel=0.1)
    top = seen.index((-0.4, 2.0))
    assert {vgs for vgs, vds in seen[:top] if 0.1 < vds < 2} == {-1.5}
    assert {vgs for vgs, vds in seen[top:] if vds > 0} == {-0.4}
    assert abs(np.diff(seen, axis=0)).max() < 0.1001
    assert not here.is_on("gate") and not here.is_on("drain")


def test_no_bias_is_applied_without_limits(here):
    with here.open() as bench, pytest.raises(SafetyError, match="limits"):
        bench.bias.set(-0.4, 2.0)


@pytest.mark.parametrize(
    ("vgs_v", "vds_v", "forward", "named"),
    [
        (-2.6, 1, False, "vgs_min_v"),
        (0.5, 1, False, "vgs_max_v"),
        (-0.4, 3.6, False, "vds_max_v"),
        (-0.4, -1, False, "vds_max_v"),
        (-0.4, 3, False, "vdg_max_v"),  # only on the way there, at pinch-off
        (0.8, 1, True, "Vds = 0"),
        (float("nan"), 1, False, "Vgs"),
    ],
)
def test_a_bias_past_a_limit_is_refused_before_anything_moves(here, vgs_v, vds_v, forward, named):
    with here.open() as bench:
        bench.bias.arm(limits(vdg_max_v=4))
        with pytest.raises(SafetyError, match=named):
            bench.bias.set(vgs_v, vds_v, forward=forward)
        assert not here.is_on("gate")


def test_the_power_limit_trips_and_takes_the_drain_down(here):
    with here.open() as bench:
        bench.bias.arm(limits(power_max_mw=40))
        with pytest.raises(ComplianceTrip, match="power_max_mw") as trip:
            bench.bias.set(0.0, 2.0)
        assert trip.value.bias.ids_a * trip.value.bias.vds_v <= 0.0402
        assert here.simulation.call("bias")["drain"]["level"] == 0


def test_outputs_that_were_left_on_are_ramped_down_from_where_they_are(here):
    with here.open() as first:
        first.bias.arm(limits())
        first.bias.set(-1.0, 3.0)
        with here.open() as second:
            second.bias.off()
        assert not here.is_on("gate") and not here.is_on("drain")


def test_the_drain_goes_off_though_the_gate_is_unreachable(here):
    with pytest.raises(BiasStillOnError, match="drain is off"), here.open() as bench:
        bench.bias.arm(limits())
        bench.bias.set(-0.4, 2.0)
        here.fault("unreachable", "gate")
    assert not here.is_on("drain")


def test_the_gate_is_pinched_off_if_the_drain_is_unreachable(here):
    with pytest.raises(BiasStillOnError, match="DRAIN MAY STILL BE ON"), here.open() as bench:
        bench.bias.arm(limits())
        bench.bias.set(-0.4, 2.0)
        here.fault("unreachable", "drain")
    assert here.simulation.call("bias")["gate"]["level"] == -1.5


def test_a_search_never_overshoots_by_more_than_a_step():
    asked = []

    def current_a(volts):
        asked.append(volts)
        return max(volts + 1, 0) ** 2

    assert find_level(current_a, 0.3, -1.5, (-1.5, 0.2), 0.1, 0.001) == pytest.approx(
        0.3**0.5 - 1, abs=1e-3
    )
    assert max(asked) < 0.3**0.5 - 0.9


@pytest.mark.parametrize(("trips_above_v", "most_trips"), [(-0.9, 3), (-9, 2)])
def test_a_search_that_starts_past_the_limit_does_not_trip_at_every_step(trips_above_v, most_trips):
    trips = []

    def current_a(volts):
        if volts > trips_above_v:
            trips.append(volts)
            raise ComplianceTrip("Too much.", None)
        return volts + 1.5

    with suppress(ComplianceTrip):
        assert find_level(current_a, 0.5, 0.1, (-1.5, 0.2), 0.1, 0.01) == pytest.approx(
            -1, abs=0.01
        )
    assert 0 < len(trips) <= most_trips


@pytest.mark.parametrize("current_a", [lambda v: 0.0, lambda v: 9.0, lambda v: float(v > -1)])
def test_a_search_for_a_current_that_is_not_there_ends(current_a):
    with pytest.raises(NotReached):
        find_level(current_a, 0.5, -0.7, (-1.5, 0.2), 0.1, 0.01)


def test_outputs_that_were_switched_on_during_a_pause_are_ramped_down_too(here):
    with here.open() as paused, here.open() as somebody:
        paused.bias.off()
        somebody.bias.arm(limits())
        somebody.bias.set(-1.0, 3.0)
        paused.bias.arm(limits())
        paused.bias.set(-0.4, 2.0)
        assert here.simulation.abuse() == []
