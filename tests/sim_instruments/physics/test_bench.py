"""What the bench does, seen without any instrument."""

import numpy as np
import pytest

from labnoise.errors import InputError
from labnoise.sim_instruments.physics.bench import Layout
from labnoise.sim_instruments.physics.supply import Source
from labnoise.sim_instruments.physics.truth import truth
from labnoise.sim_instruments.physics.waves import OnePort
from labnoise.sim_instruments.settings import Settings
from labnoise.twoport import T0
from tests.sim_instruments.benches import bare_bench, bias

BAND_HZ = np.array([0.1e9, 2e9, 10e9, 26.5e9, 50e9])


def level_db(bench, freq_hz=6e9):
    return 10 * np.log10(bench.detected_k(freq_hz) / T0)


@pytest.mark.parametrize("noise", ["hybrid", "prc"])
@pytest.mark.parametrize(("kind", "threshold_v"), [("depletion", -0.8), ("enhancement", 0.3)])
def test_the_transistor_is_physical_at_every_bias(kind, threshold_v, noise):
    settings = Settings.model_validate({"device": {"kind": kind, "noise": noise}})
    for above_v in (-1.0, -0.15, 0.15, 0.35):
        for vds_v in (0.05, 0.5, 2.0, 4.5):
            found = truth(settings, threshold_v + above_v, vds_v, BAND_HZ)
            assert found.noise.physical().all()
            assert (found.ids_a > 1e-3) == (above_v > 0)


def test_noise_is_least_at_a_middling_current():
    at_10_ghz = [truth(Settings(), v, 2.0, BAND_HZ).noise.nfmin_db[2] for v in (-0.9, -0.6, 0.0)]
    assert at_10_ghz[0] > at_10_ghz[1] < at_10_ghz[2]


@pytest.mark.parametrize("vgs_v", [-2.0, -0.7, 0.0])
@pytest.mark.parametrize("state", ["noise_source", "r10", "r250"])
def test_a_cold_bench_is_in_thermal_equilibrium(state, vgs_v):
    bench = bare_bench(device={"holder": True, "pads": "open-short"})
    bias(bench, vgs_v, 0.0)
    bench.select(state)
    seen = bench.seen_from("receiver", BAND_HZ)
    assert seen.noise_k == pytest.approx(OnePort.thermal(seen.gamma, 296.15).noise_k, rel=1e-6)


@pytest.mark.parametrize("part", ["k1", "k2", "attenuator", "open_dummy", "short_dummy"])
def test_passive_parts_are_lossy_and_reciprocal(part):
    s = bare_bench(seed=5).two_port(part, BAND_HZ).s
    assert np.linalg.norm(s.array(), 2, axis=(1, 2)).max() <= 1 + 1e-12
    assert s.m12 == pytest.approx(s.m21)


def test_an_isolator_makes_every_cold_load_read_alike():
    def spread_db(isolator):
        bench = bare_bench(receiver={"isolator": isolator})
        levels = []
        for n in range(1, 5):
            bench.connect(f"mismatch{n} receiver")
            levels.append(level_db(bench))
        return np.ptp(levels)

    assert spread_db(True) < 1e-9
    assert spread_db(False) > 0.3


def test_the_receiver_compresses_and_drifts_as_configured():
    linear = bare_bench(receiver={"compression_db": 200})
    linear.connect("sources receiver")
    limit_db = level_db(linear)
    bent = bare_bench(receiver={"compression_db": limit_db, "drift_db_per_hour": 0.1})
    bent.connect("sources receiver")
    assert level_db(bent) == pytest.approx(limit_db - 1.0)
    bent.clock.charge(5 * 3600)
    assert level_db(bent) == pytest.approx(limit_db - 0.5)


def test_a_mixer_takes_the_sidebands_that_reach_it():
    def detected_k(sideband, lo_hz):
        bench = bare_bench(Layout(mixer=True), receiver={"sideband": sideband})
        bias(bench, -0.4, 2.0)
        bench.lo_hz = lo_hz
        return bench.detected_k(1e9)

    lower, upper = detected_k("lower", 8e9), detected_k("upper", 8e9)
    assert lower == pytest.approx(detected_k("upper", 6e9))
    assert lower > 1.05 * upper
    assert detected_k("double", 8e9) == pytest.approx((lower + upper) / 2, rel=1e-4)


def test_a_switch_repeats_closely_but_not_exactly():
    bench, seen = bare_bench(), []
    bench.connect("vna1 sources")
    for _ in range(200):
        bench.select("r250")
        bench.select("r10")
        seen.append(bench.between_vna_ports(BAND_HZ).m11[1])
    assert np.std(np.real(seen)) == pytest.approx(0.0005, rel=0.2)


def test_loads_with_other_names_are_spread_like_a_tuners():
    names = [f"t{n}" for n in range(6)]
    bench = bare_bench(Layout(states=["noise_source", *names]))
    gamma = np.array([bench.at_plane_1(name, False, 8e9).gamma for name in names])
    assert np.sort(abs(gamma[:, None] - gamma), axis=1)[:, 1].min() > 0.3


def test_path_switches_decide_where_the_transistor_is():
    bench = bare_bench(Layout(path_switch=True))
    bias(bench, -0.4, 2.0)
    assert np.all(bench.between_vna_ports(BAND_HZ).m21 == 0)
    bench.path = "vna"
    true = truth(bench.settings, -0.4, 2.0, BAND_HZ).sparams.s
    assert bench.between_vna_ports(BAND_HZ).array() == pytest.approx(true)


def test_an_impossible_connection_is_refused_with_the_parts_that_exist():
    with pytest.raises(InputError, match="attenuator"):
        bare_bench().connect("vna1 k3 vna2")


def test_oscillation_shows_in_the_current_and_the_power_with_that_load_only():
    bench = bare_bench(device={"oscillates_with": ["r10"]})
    bias(bench, -0.4, 2.0)
    bench.select("r250")
    quiet_a, quiet_db = bench.operating_point().drain.amps, level_db(bench)
    bench.select("r10")
    assert bench.operating_point().drain.amps > 1.2 * quiet_a
    assert level_db(bench) > quiet_db + 20


def test_a_supply_in_compliance_lets_its_voltage_fall():
    bench = bare_bench()
    bias(bench, 0.0, 0.0)
    bench.apply("drain", Source("volts", 2.0, 0.01))
    drain = bench.operating_point().drain
    assert (drain.in_compliance, drain.amps) == (True, 0.01)
    assert 0.05 < drain.volts < 0.15


def test_faults_of_the_bench_begin_and_end_on_the_clock():
    timing = {"after_s": 100, "duration_s": 50}
    bench = bare_bench(faults=[{"kind": "degradation", "size": 0.3} | timing])
    bias(bench, -0.4, 2.0)
    currents = []
    for _ in range(3):
        currents.append(bench.operating_point().drain.amps)
        bench.clock.charge(110)
    assert currents[1] < 0.8 * currents[0]
    assert currents[2] == currents[0]


def test_swapped_loads_show_each_others_reflection():
    sound, swapped = (
        bare_bench(scatter=0),
        bare_bench(scatter=0, faults=[{"kind": "swapped-loads"}]),
    )
    sound.select("r250")
    swapped.select("r10")
    assert swapped.seen_from("receiver", 2e9) == sound.seen_from("receiver", 2e9)


def ramp(bench, terminal, start_v, stop_v, limit_a=0.2):
    for volts in np.linspace(start_v, stop_v, 21):
        bench.apply(terminal, Source("volts", float(volts), limit_a))


def pinched_and_live():
    bench = bare_bench()
    ramp(bench, "gate", 0, -1.5)
    ramp(bench, "drain", 0, 2)
    return bench


def test_careful_biasing_leaves_no_record():
    bench = pinched_and_live()
    ramp(bench, "gate", -1.5, -0.3)
    ramp(bench, "drain", 2, 0)
    ramp(bench, "gate", -0.3, 0)
    bench.apply("gate", Source("amps", 0.016, 1.2))
    assert bench.abuse == []


@pytest.mark.parametrize(
    ("act", "recorded"),
    [
        (lambda bench: bench.apply("gate", Source()), "with the gate supply off"),
        (lambda bench: bench.apply("drain", Source("volts", 3.0, 0.1)), "Vds stepped by +1 V"),
        (lambda bench: ramp(bench, "drain", 2, 5.2), "Vds was 5.2 V"),
        (lambda bench: ramp(bench, "gate", -1.5, -3.2), "Vgs was -3.2 V"),
        (lambda bench: ramp(bench, "gate", -1.5, 1.1), "Igs was"),
        (lambda bench: bench.connect("vna1 dut vna2"), "Cables were moved"),
    ],
)
def test_abuse_is_recorded(act, recorded):
    bench = pinched_and_live()
    act(bench)
    assert any(recorded in entry for entry in bench.abuse)


def test_falling_into_compliance_is_no_abuse_but_leaping_out_of_it_is():
    bench = bare_bench()
    ramp(bench, "gate", 0, -1.5)
    ramp(bench, "drain", 0, 2, limit_a=0.01)
    ramp(bench, "gate", -1.5, -0.3)
    assert bench.operating_point().drain.in_compliance
    assert bench.abuse == []
    ramp(bench, "gate", -0.3, -1.5)
    assert "Vds stepped by +" in bench.abuse[0]


def test_a_gate_supply_that_fails_is_not_blamed_but_raising_the_drain_then_is():
    bench = pinched_and_live()
    bench.apply("gate", Source(), forced=True)
    ramp(bench, "drain", 2, 1)
    assert bench.abuse == []
    ramp(bench, "drain", 1, 1.2)
    assert "gate supply off" in bench.abuse[0]
