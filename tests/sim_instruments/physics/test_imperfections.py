"""Each imperfection of the simulated bench, by itself, against a textbook answer."""

import numpy as np
import pytest

from labnoise.errors import InputError
from labnoise.sim_instruments.physics.layout import Layout, StatedSection
from labnoise.sim_instruments.physics.lines import graded, matched
from labnoise.sim_instruments.physics.waves import OnePort
from labnoise.twoport import T0, SParams
from tests.sim_instruments.benches import bare_bench, bias

AMBIENT_K = 296.15
BAND_HZ = np.array([2e9, 10e9, 18e9])
STATES = ("noise_source", "r10", "r50", "short", "open")


def flawed(**imperfections):
    return bare_bench(Layout(STATES), scatter=0, imperfections=imperfections)


def available_k(seen):
    return seen.noise_k / (1 - abs(seen.gamma) ** 2)


def level_db(bench, freq_hz=6e9):
    return 10 * np.log10(bench.detected_k(freq_hz))


def test_a_graded_line_sends_the_integral_of_its_slices():
    loss = np.log(2)  # 3 dB
    line = graded(matched(0.5**0.5 + 0j), 296.0, 15.0)
    toward_cold_k = 15 - 296 / 2 + (296 - 15) * 0.5 / loss
    toward_warm_k = 296 - 15 / 2 - (296 - 15) * 0.5 / loss
    assert (line.c.m22, line.c.m11) == pytest.approx((toward_cold_k, toward_warm_k), abs=0.01)


def test_a_cold_attenuator_from_a_file_cools_what_passes():
    pad = SParams(BAND_HZ, matched(np.full(3, 0.1)).array())
    bench = bare_bench(Layout(sections={"k1": [StatedSection(pad, (15.0,))]}))
    seen = OnePort.thermal(0.0, 296.0).through(bench.two_port("k1", 5e9))
    assert seen.noise_k == pytest.approx(0.01 * 296 + 0.99 * 15)


def test_a_bench_that_is_cold_all_through_is_in_equilibrium():
    cold = {"temperature_k": 77}
    bench = bare_bench(
        temperatures={"switch_k": 77},
        fixtures={"input": [cold, cold | {"loss_db": 3}], "output": cold},
        device=cold | {"holder": True, "holder_temperature_k": 77, "pads": "open-short"},
    )
    bench.select("r10")
    assert available_k(bench.seen_from("receiver", BAND_HZ)) == pytest.approx(77)


def test_a_warm_noise_source_is_warmer_both_off_and_on():
    bench = flawed(noise_source_warm_k=8)
    off, on = (available_k(bench.at_plane_1("noise_source", on, 10e9)) for on in (False, True))
    assert (off, on) == pytest.approx((AMBIENT_K + 8, AMBIENT_K + 8 + T0 * 10**1.5))


def test_a_cold_load_is_warmed_by_the_loss_of_the_switch():
    loads = {"r50": {"ohm": 50, "switch_loss_db": 10 * np.log10(1 / 0.9)}}
    bench = bare_bench(Layout(STATES), loads=loads, temperatures={"r50_k": 77})
    assert available_k(bench.at_plane_1("r50", False, 5e9)) == pytest.approx(69.3 + 29.615)
    assert bench.temperature_k("r10") == AMBIENT_K


def test_a_stated_temperature_is_true_unless_the_simulation_says_otherwise():
    stated = Layout(temperatures_k={"loads": 305.0})
    assert bare_bench(stated, ideal=False).temperature_k("r10") == 305
    assert bare_bench(stated, imperfections={"loads_warm_k": 1}).temperature_k("r10") == 297.15
    with pytest.raises(InputError, match="Did you mean 'loads_k'"):
        bare_bench(temperatures={"load_k": 300})


def test_the_enr_of_the_label_is_reduced_by_the_path_to_plane_1():
    path = SParams(BAND_HZ, matched(np.full(3, 0.9)).array())
    bench = bare_bench(Layout(label_enr=True, source_path=path))
    excess_k = available_k(bench.at_plane_1("noise_source", True, 10e9)) - AMBIENT_K
    assert excess_k == pytest.approx(0.81 * T0 * 10**1.5, rel=1e-3)


def test_offset_standards_and_a_plain_load_are_known_by_name():
    gamma = {name: flawed().at_plane_1(name, False, 1e7).gamma for name in STATES[2:]}
    assert gamma == pytest.approx({"r50": 0, "short": -0.987, "open": 0.987}, abs=0.02)


def test_a_warm_isolator_shows_in_what_a_short_reflects():
    def detected_k(**imperfections):
        bench = flawed(**imperfections)
        bench.connect("short receiver")
        return bench.detected_k(6e9) / 10 ** (bench.receiver.gain_db(6e9) / 10)

    assert detected_k(isolator_warm_k=10) - detected_k() == pytest.approx(10, abs=0.01)


def test_an_octave_isolator_leaks_outside_its_band():
    def spread_db(freq_hz):
        bench = flawed(isolation_db=30, isolator_centre_ghz=6)
        levels = []
        for end in ("open", "short", "mismatch2", "mismatch4"):
            bench.connect(f"{end} receiver")
            levels.append(level_db(bench, freq_hz))
        return np.ptp(levels)

    assert 0.01 < spread_db(6e9) < spread_db(17e9) / 4


def test_a_fixture_measures_longer_and_lossier_than_it_is_in_the_noise_path():
    bench = flawed(k1_delay_error_s=1e-12, k1_loss_error_db=0.05)
    bench.connect("vna1 k1 vna2")
    ratio = bench.between_vna_ports(BAND_HZ).m21 / bench.two_port("k1", BAND_HZ).s.m21
    assert ratio == pytest.approx(10 ** (-0.05 / 20) * np.exp(-2j * np.pi * BAND_HZ * 1e-12))


def test_gain_warms_up_with_a_tilt():
    bench = flawed(warm_up_db=-0.1, warm_up_tilt_db=0.05)
    before = [level_db(bench, f) for f in (10e9, 20e9)]
    bench.clock.charge(10 * 3600)
    after = [level_db(bench, f) for f in (10e9, 20e9)]
    assert np.subtract(after, before) - 0.05 == pytest.approx([-0.1, -0.05], abs=1e-4)


def test_gain_wanders_between_states_by_its_rms():
    receiver = flawed(gain_wander_db=0.02).receiver
    drift_db = [receiver.drift_db(6e9, s) - 0.005 * s / 3600 for s in range(0, 40000, 100)]
    assert np.std(drift_db) == pytest.approx(0.02, rel=0.05)


def test_bandwidth_smooths_the_ripple_of_a_long_cable():
    def behind_cable(**imperfections):
        cable = {"input": {"delay_s": 25e-9}}
        bench = bare_bench(fixtures=cable, imperfections=imperfections, scatter=0)
        bias(bench, -0.4, 2.0)
        bench.select("r250")
        return bench

    narrow = behind_cable()
    mean_k = np.mean([narrow.detected_k(6e9 + f) for f in np.linspace(-1.98e6, 1.98e6, 100)])
    assert behind_cable(bandwidth_hz=4e6).detected_k(6e9) == pytest.approx(mean_k, rel=0.005)
    assert abs(narrow.detected_k(6e9) / mean_k - 1) > 0.01


def test_supply_noise_enters_as_a_resistor_across_plane_2():
    thru = {"input": {"loss_db": 0, "skin_loss_db": 0, "reflection": 0}}
    bench = bare_bench(fixtures=thru, imperfections={"supply_noise_k": 300})
    assert bench.two_port("k1", 2e9).c.m22 == pytest.approx(75 * 50 / 2000)


def test_an_ordinary_bench_compresses_its_hottest_reading_by_about_a_tenth_of_a_decibel():
    levels = []
    for compression in ({}, {"compression_db": 200}):
        bench = bare_bench(ideal=False, receiver=compression)
        bias(bench, -0.4, 2.0)
        bench.source_on = True
        levels.append(level_db(bench, 2e9))
    assert 0.07 < levels[1] - levels[0] < 0.2
