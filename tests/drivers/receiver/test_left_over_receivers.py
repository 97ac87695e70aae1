"""Receivers and local oscillators as their last user left them."""

import numpy as np
import pytest

from labnoise.drivers.catalogue import BUILT_IN
from labnoise.drivers.errors import FineTuningNeededError, OverloadError, TransientError
from tests.drivers.canned import block, canned
from tests.drivers.direct import histories, left_with, simulator, wired
from tests.sim_instruments.benches import bare_bench

MIXER = {"if_hz": 60e6, "sideband": "lower"}


def fed(model, history=(), **details):
    bench = bare_bench(ideal=True, scatter=0)
    bench.connect("sources receiver")
    return left_with(simulator(bench, "receiver", model, **details), history)


@pytest.mark.parametrize("model", ["x-series", "fsv", "n8975a"])
def test_whatever_was_left_the_readings_are_the_same(model):
    found_db = []
    for history in histories("receiver", model):
        box = fed(model, history)
        receiver, _ = wired(box, "receiver")
        receiver.hold_range(receiver.ranges[-1])
        found_db.append([receiver.read_power_db(5e9, hot, 1) for hot in (True, False)])
        assert box.bench.clock.elapsed_s < 1, history
    assert np.ptp(found_db, axis=0).max() < 1e-3


def test_noise_floor_extension_does_not_make_a_reading_depend_on_its_averaging():
    receiver, _ = wired(fed("x-series"), "receiver", ranges=["10 dB"])
    short_db, long_db = (receiver.read_power_db(5e9, False, count) for count in (1, 64))
    assert short_db == pytest.approx(long_db, abs=1e-3)


@pytest.mark.parametrize(
    ("model", "identity", "dtype", "condition"),
    [("x-series", "Keysight,N9020B,1,A", "<f8", "+16"), ("fsv", "Rohde,FSV-30,1,3", "<f4", "4")],
)
def test_an_overload_that_the_trace_does_not_show_is_no_reading(model, identity, dtype, condition):
    replies = {"*IDN?": identity, "TRACE1": block(np.full(201, -90, dtype)), "COND?": condition}
    with pytest.raises(OverloadError):
        canned("receiver", model, replies)[0].read_power_db(5e9, False, 1)


def test_an_nfa_can_be_put_on_each_of_its_input_paths():
    box = fed("n8975a")
    receiver, _ = wired(box, "receiver")
    for band, freq_hz in enumerate([0.1e9, 1e9, 10e9]):
        receiver.tune(freq_hz)
        assert box.bench.input_band == band
    assert tuple(box.bench.input_band_edges_hz) == tuple(receiver.band_edges_hz)


def test_an_8970_switches_its_source_at_once_and_then_reads_again():
    box = fed("hp8970b")
    meter, _ = wired(box, "receiver")
    before_db = meter.read_power_db(1e9, False, 1)
    meter.set_noise_source(True)
    assert box.bench.source_on
    assert meter.read_power_db(1e9, False, 1) == pytest.approx(before_db, abs=0.01)


class TestFineTuning:
    @pytest.fixture
    def meter(self):
        self.box = fed("hp8970b", test_set="8971c")
        self.box.fine_tuned_mhz = (0, 0)
        return wired(self.box, "receiver", test_set="8971c")[0]

    def test_it_covers_our_frequencies_and_no_more(self, meter):
        meter.fine_tune([1e9, 4e9, 6e9, 8e9])
        assert self.box.fine_tuned_mhz == (4000, 8000)
        assert self.box.entries["SS"] == 2000
        assert meter.read_power_db(6e9, False, 1) > 0

    def test_error_28_is_mended_where_the_noise_source_is_sure_to_be_selected(self, meter):
        with pytest.raises(FineTuningNeededError):
            meter.read_power_db(6e9, False, 1)
        assert meter.read_power_db(8e9, True, 1) > meter.read_power_db(6e9, False, 1)


@pytest.mark.parametrize("model", BUILT_IN["lo"])
def test_whatever_was_left_the_mixer_gets_a_steady_lo(model):
    for history in histories("lo", model):
        box = left_with(simulator(bare_bench(), "lo", model), history)
        wired(box, "lo", **MIXER)[0].tune(5e9)
        assert box.bench.lo_hz == pytest.approx(5e9, abs=3e6), history


def test_an_lo_that_starts_to_sweep_is_noticed_though_its_frequency_reads_back():
    box = simulator(bare_bench(), "lo", "scpi")
    lo, _ = wired(box, "lo", **MIXER)
    lo.tune(5e9)
    box.receive("FREQ:MODE SWE")
    with pytest.raises(TransientError, match="not CW"):
        lo.confirm(5e9)


def test_an_8360_is_switched_on_in_its_own_words():
    replies = {"*IDN?": "HEWLETT-PACKARD,83650B,1,1", "MODE?": "CW", "FREQ?": "5e9", "POW?": "7"}
    lo, bus = canned("lo", "scpi", replies, **MIXER)
    lo.tune(5e9)
    assert "POW:STAT ON" in bus.sent
    assert not any("OUTP" in message for message in bus.sent)


def test_an_lo_that_cannot_reach_its_level_says_so():
    lo, _ = wired(simulator(bare_bench(), "lo", "hp8340"), "lo", power_dbm=25, **MIXER)
    with pytest.raises(TransientError, match="level is 20 dBm"):
        lo.tune(5e9)
