import numpy as np
import pytest

from benchmarks.small_bench import NPN, write_bench, write_recipe
from labnoise import ExtractOptions, InputError, extract_from
from labnoise.sequences.config.bench_file import load_bench
from labnoise.sequences.config.recipe import load_recipe
from labnoise.sequences.run.ordering import Row, there_and_back
from labnoise.sequences.run.plan import make_plan
from tests.sequences.nights import ONE_BIAS, kinds, lab

STATES = ("cold50", "hot50", "r10", "r250")
FIVE_LOADS = {"noise_source": 1, "r10": 2, "r250": 3, "r50": 4, "short": 7}


def mean_times(half_averages):
    """When each (frequency, state) is read on average, if every reading takes as long."""
    rows = [Row(f, state, 16) for f in range(40) for state in STATES]
    visits = there_and_back(rows, half_averages)
    numbers = np.array([share.number for visit in visits for share in visit])
    times = np.bincount(numbers, np.linspace(0, 1, len(numbers))) / np.bincount(numbers)
    return len(visits), times.reshape(40, 4)


def test_every_reading_has_the_same_mean_time_after_five_visits_to_three_loads():
    visits, times = mean_times(8)
    assert visits == 5 and np.allclose(times, 0.5)


def test_readings_that_cannot_be_halved_have_it_over_the_band():
    visits, times = mean_times(None)
    assert visits == 5 and times.mean(axis=0) == pytest.approx(0.5, abs=0.01)


def test_a_drift_during_one_bias_is_the_same_for_all_its_loads(tmp_path, no_extraction):
    powers_db = []
    for rate in (0, 60):  # about 0.7 dB while the bias is read
        (folder := tmp_path / str(rate)).mkdir()
        simulation = {"scatter": 0, "receiver": {"drift_db_per_hour": rate}}
        with lab(folder, simulation=simulation) as here:
            readings = here.run(bias=ONE_BIAS).point(0).readings
        powers_db.append([readings.power_db[readings.state == s].mean() for s in STATES])
    shift_db = np.subtract(powers_db[1], powers_db[0])
    assert shift_db.min() > 0.3 and np.ptp(shift_db) < 0.03


def test_drift_is_tracked_from_the_calibration_on_with_its_tilt(tmp_path):
    receiver = {"drift_db_per_hour": 0.06, "tilt_db_per_hour": 0.03}
    with lab(tmp_path, simulation={"receiver": receiver}) as here:
        here.simulation.clock.sleep(10 * 3600)
        here.after_point(1, lambda: here.simulation.clock.sleep(5 * 3600))
        run = here.run(bias={"vgs_v": [-0.5, -0.4]})
        for index, hours in enumerate([10, 15]):
            readings = run.point(index).readings
            true_db = hours * (0.06 + 0.03 * (readings.freq_hz / 10e9 - 1))
            assert readings.drift_db == pytest.approx(true_db, abs=0.1)
            assert here.nfmin_error_db(run.results().points[index]) < 0.06
    assert kinds(run) == ["drift"]


def test_a_receiver_that_compresses_is_not_taken_to_have_drifted(tmp_path, no_extraction):
    with lab(tmp_path, simulation={"receiver": {"compression_db": 30}}) as here:
        assert not here.run(bias=ONE_BIAS).point(0).readings.drift_db.any()


def test_a_plain_50_ohm_load_and_an_offset_short_are_read_like_any_load(tmp_path):
    with lab(tmp_path, calibrated=False, loads={"ports": FIVE_LOADS}) as here:
        run = here.run(bias=ONE_BIAS, noise={"target_nfmin_db": 0.22})
        assert set(run.point(0).readings.state) >= {*STATES, "r50", "short"} and kinds(run) == []
        assert here.nfmin_error_db(run.results().points[0]) < 0.1


def test_further_thermometers_are_stored_with_each_point(tmp_path, no_extraction):
    meter = {"model": "scpi", "address": "GPIB0::3::INSTR"}
    simulation = {"imperfections": {"loads_warm_k": 6}}
    with lab(tmp_path, thermometers={"loads": meter}, simulation=simulation) as here:
        here.after_point(1, lambda: here.fault("unreachable", "thermometers.loads"))
        points = here.run(noise=None).measurement().points
    assert [point.temperatures.loads_k for point in points] == pytest.approx([302.15] * 3, abs=0.5)
    assert [len(point.warnings) for point in points] == [0, 1, 1]


def test_an_npn_is_biased_by_base_current_or_to_a_collector_current(tmp_path):
    with lab(tmp_path, simulation={"device": {"kind": "npn"}}) as here:
        bias = [{"vce_v": 2, "ib_ua": 20}, {"vce_v": 1.5, "ic_ma": 2}]
        run = here.run(base=NPN, bias=bias, iv={"ib_ua": [10, 20], "vce_v": [0.5, 1]})
        by_base, by_collector = run.measurement().points
        assert (by_base.name, by_base.bias.igs_setpoint_a) == ("Ib 20 uA, Vce 2 V", 20e-6)
        assert by_base.bias.ids_a == pytest.approx(200 * 20e-6, rel=0.05)
        assert by_collector.bias.ids_a == pytest.approx(2e-3, rel=0.011)
        assert run.extraction().options["family"] == "bipolar"
        assert "Cbe" in extract_from(run.path, "small-signal").points[0].elements
        with pytest.raises(InputError, match="this is a bipolar transistor"):
            extract_from(run.path, options=ExtractOptions(model="temperature"))
        curves = run.iv_curves()
        assert curves[1].ids_a == pytest.approx(2 * curves[0].ids_a, rel=0.01)
        assert here.nfmin_error_db(run.results().points[0]) < 0.1


def test_a_run_without_noise_is_not_warned_of_its_receiver(tmp_path):
    bench = load_bench(write_bench(tmp_path, noise_source={"model": "dp832"}))

    def codes(**recipe):
        plan = make_plan(load_recipe(write_recipe(tmp_path, **recipe)), bench)
        return [warning.code for warning in plan.warnings]

    assert "power-mode-unchecked" in codes() and codes(noise=None) == []
