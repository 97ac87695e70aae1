"""A saved calibration is reused, warned of, or refused."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from labnoise.calibration.receiver import y_db
from labnoise.calibration.record import Calibration, Needs
from labnoise.errors import InputError
from labnoise.sequences.calibrate.guided import calibrate, calibration_for, vet
from labnoise.sequences.calibrate.saved import review
from labnoise.sequences.config.bench_file import load_bench, parse_bench
from labnoise.station.simulated_rack import marked
from labnoise.store import load_record
from tests.sequences.calibrate.benches import FREQ_HZ, REAL, bench_in, write_bench

NEEDS = Needs(FREQ_HZ, FREQ_HZ, ["cold50", "hot50", "r10"])


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    with bench_in(tmp_path_factory.mktemp("bench")) as (bench, _):
        return calibrate(bench)


def test_the_first_run_calibrates_at_its_own_frequencies_and_the_next_does_not(tmp_path):
    needs = Needs(np.array([2e9, 18e9]), np.array([3e9, 7.5e9, 17e9]))
    with bench_in(tmp_path) as (bench, _):
        first, warnings = calibration_for(bench, needs)
        asked = len(bench.operator.connections)
        again, _ = calibration_for(bench, needs)
        assert len(bench.operator.connections) == asked
        renewed = calibrate(bench, only=["receiver"])
        assert len(bench.operator.connections) == asked + 1
    assert warnings == [] and again.fingerprint == first.fingerprint
    assert np.isin(needs.noise_freq_hz, renewed.coverage.noise_freq_hz).all()


def test_an_old_calibration_is_warned_of(tmp_path, saved):
    file = marked(load_bench(write_bench(tmp_path)))
    assert review(file, saved, NEEDS, saved.created_s + 6 * 86400) == []
    assert "8.0 days old" in review(file, saved, NEEDS, saved.created_s + 8 * 86400)[0]


def test_frequencies_between_those_of_a_rippling_receiver_are_warned_of(saved):
    receiver = saved.receivers["+20 dB"]
    rippled = replace(receiver, hot_db=receiver.hot_db + 0.3 * (-1) ** np.arange(7))
    rough = replace(saved, receivers={"+20 dB": rippled})
    assert rough.cautions(NEEDS, saved.created_s, 7) == []
    between = Needs(noise_freq_hz=np.array([5e9]))
    assert "between calibrated ones" in rough.cautions(between, saved.created_s, 7)[0]


@pytest.mark.parametrize(
    ("needs", "words"),
    [(Needs(noise_freq_hz=np.array([17e9])), "covers 4 to 16 GHz"), (Needs(states=["r5"]), "r5")],
)
def test_what_it_does_not_cover_is_refused(tmp_path, saved, needs, words):
    with pytest.raises(InputError, match=words):
        review(marked(load_bench(write_bench(tmp_path))), saved, needs, saved.created_s)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("r10 = 2, r250 = 3", "r10 = 3, r250 = 2", "loads.ports"),
        ("8971b", "8971c", "receiver.test_set"),
        ("[vna]", '[vna]\ncorrection = "solt"', "vna.correction"),
        ("[vna]", "[temperatures]\nloads_k = 300\n[vna]", "without temperatures.loads_k"),
        ("[vna]", "[fixtures]\ninput.temperature_k = 77\n[vna]", "temperatures.k1"),
        ("enr =", "source_path_loss_db = 0.5\nlabel_enr =", "source_path"),
        ("[simulation]", "[simulation]\nseed = 1", "simulation.seed"),
    ],
)
def test_a_changed_bench_is_refused(tmp_path, saved, old, new, words):
    path = write_bench(tmp_path)
    with pytest.raises(InputError, match=words):
        review(marked(parse_bench(path.read_text().replace(old, new), path)), saved, NEEDS, 0.0)


def test_the_enr_table_counts_by_its_numbers(tmp_path, saved):
    file, table = marked(load_bench(write_bench(tmp_path))), tmp_path / "enr.csv"
    table.write_text("# checked again\n" + table.read_text())
    assert review(file, saved, NEEDS, saved.created_s) == []
    table.write_text(table.read_text().replace("15.0", "15.1"))
    with pytest.raises(InputError, match=r"calibration\.enr"):
        review(file, saved, NEEDS, saved.created_s)


def test_another_receiver_is_refused(tmp_path, saved):
    with bench_in(tmp_path) as (bench, _), pytest.raises(InputError, match="serial 7"):
        vet(bench, replace(saved, instruments={"receiver": "serial 7"}), NEEDS)


def test_readings_are_taken_only_on_a_calibrated_range(saved):
    ranges = ["+30 dB", "+20 dB", "+10 dB", "0 dB"]
    assert [saved.usable_range(name, ranges) for name in ranges[:3]] == [ranges[1], *ranges[1:3]]
    with pytest.raises(InputError, match="range 0 dB"):
        saved.usable_range("0 dB", ranges)


def test_the_first_file_format_still_opens():
    path = Path(__file__).parents[2] / "data" / "calibration-v1.h5"
    old = load_record(path, Calibration, "calibration")
    assert old.fingerprint == "0e5f59c850173e30"
    assert list(old.sources) == ["cold50", "hot50", "r10", "r250"]
    assert y_db(old.noise_path("+20 dB").receiver) == pytest.approx(10.6, abs=0.6)
    assert old.error_terms.freq_hz[[0, -1]].tolist() == [4e9, 16e9]


def test_a_mistyped_choice_is_not_taken_for_a_file(tmp_path):
    with pytest.raises(InputError, match=r"line \d+.*Did you mean 'two-tier'"):
        load_bench(write_bench(tmp_path, calibration='input_fixture = "two_tier"'))
    bench = load_bench(write_bench(tmp_path, calibration='input_fixture = "Two-Tier"'))
    assert bench.config.calibration.input_fixture == "two-tier"


def test_a_simulated_calibration_never_serves_a_real_bench(tmp_path, saved):
    with pytest.raises(InputError, match="simulation"):
        review(load_bench(write_bench(tmp_path, REAL)), saved, NEEDS, 0.0)
