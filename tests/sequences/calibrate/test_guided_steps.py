"""The guided calibration on a simulated bench: what it finds, and which mistakes it catches."""

import numpy as np
import pytest

from labnoise.errors import InputError, InstrumentError
from labnoise.formats import write_touchstone
from labnoise.sequences.calibrate.guided import calibrate
from labnoise.sequences.calibrate.saved import load_calibration
from labnoise.sequences.calibrate.verifying import verify
from labnoise.twoport import SParams
from tests.sequences.calibrate.benches import FREQ_HZ, TABLES, bench_in, break_bench, true_two_port

TWO_TIER = 'input_fixture = "two-tier"\noutput_fixture = "two-tier"'
NO_ISOLATOR = "receiver = { isolator = false }"


@pytest.mark.parametrize(
    "tables",
    [
        {},
        {"calibration": TWO_TIER},
        {"vna": 'correction = "solt"'},
        {"vna": 'correction = "trl"'},
        {"path": 'model = "11713a"\naddress = "GPIB0::28::INSTR"\nports = { vna = 5, noise = 6 }'},
    ],
    ids=["direct", "two-tier", "solt", "trl", "path switches"],
)
def test_a_sound_bench_is_characterised_without_complaint(tmp_path, tables):
    with bench_in(tmp_path, **tables) as (bench, sim):
        found = calibrate(bench)
        assert bench.operator.complaints == []
        for name, fixture in ("k1", found.input_fixture), ("k2", found.output_fixture):
            assert abs(fixture.s - true_two_port(sim, name, fixture.freq_hz)).max() < 0.015
        r10 = found.sources["r10"].reflection
        true = sim.rack.bench.at_plane_1("r10", False, r10.freq_hz)
        assert abs(r10.gamma - true.gamma).max() < 0.01
    assert found.ranges == ("+20 dB", "+10 dB")
    assert load_calibration(bench.file).fingerprint == found.fingerprint


def test_swapped_loads_are_caught_and_the_step_is_repeated(tmp_path):
    with bench_in(tmp_path) as (bench, sim):
        break_bench(sim, "swapped-loads")
        bench.operator.answers = [lambda: sim.rack.bench.faults.clear() or "repeat"]
        found = calibrate(bench)
    (complaint,) = bench.operator.complaints
    assert "r10 looks like a resistor above 50" in complaint.text
    assert bench.operator.connections.count("vna1 sources") == 2
    assert found.warnings == ()


@pytest.mark.parametrize(
    ("tables", "slips", "words"),
    [
        ({}, {"vna1 sources": "vna1 open"}, "too much for a noise source"),
        ({}, {"vna1 k1 vna2": "vna1 k1 open"}, "K1 loses over"),
        ({}, {"vna1 receiver": "vna1 open"}, "Is it connected"),
        ({}, {"sources receiver": "load receiver"}, "Y factor is only"),
        ({}, {"sources attenuator receiver": "sources pad receiver"}, "Is it the attenuator"),
        (
            {"calibration": TWO_TIER},
            {"vna1 k1 open": "vna1 k1 short", "vna1 k1 short": "vna1 k1 open"},
            "may have been swapped",
        ),
        ({"calibration": TWO_TIER}, {"load k2 vna1": "short k2 vna1"}, "K2"),
        (
            {"vna": 'correction = "solt"'},
            {"vna1 load ; load vna2": "vna1 short ; short vna2"},
            "error terms make no sense",
        ),
        (
            {
                "calibration": 'pads = "open-short"',
                "simulation": "device = { pads = 'open-short' }",
            },
            {"vna1 open_dummy vna2": "vna1 short_dummy vna2"},
            "does not look open",
        ),
        (
            {"calibration": 'receiver_noise = "measure"', "simulation": NO_ISOLATOR},
            {"mismatch1 receiver": "mismatch2 receiver"},
            "same order",
        ),
    ],
)
def test_a_wrong_connection_is_caught_once_and_mended(tmp_path, tables, slips, words):
    with bench_in(tmp_path, **tables) as (bench, _):
        bench.operator.slips = dict(slips)
        assert calibrate(bench).warnings == ()
    (complaint,) = bench.operator.complaints
    assert words in complaint.text


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"simulation": "receiver = { compression_db = 20 }"}, "compresses"),
        ({"simulation": "enr_error_db = 6"}, "ENR table"),
        ({"vna": 'correction = "trl"', "simulation": "vna = { line_delay_s = 5e-11 }"}, "TRL"),
    ],
)
def test_a_lasting_fault_stops_an_unattended_calibration(tmp_path, tables, words):
    with bench_in(tmp_path, **tables) as (bench, _), pytest.raises(InstrumentError, match=words):
        calibrate(bench)
    assert load_calibration(bench.file) is None


def test_what_the_operator_accepts_stays_with_the_calibration(tmp_path):
    with bench_in(tmp_path) as (bench, sim):
        break_bench(sim, "swapped-loads")
        bench.operator.answers = ["accept"]
        assert "swapped" in calibrate(bench).warnings[0]


def test_an_abandoned_calibration_goes_on_where_it_stopped(tmp_path):
    with bench_in(tmp_path) as (bench, sim):
        break_bench(sim, "dead-source")
        bench.operator.answers = ["stop"]
        with pytest.raises(InstrumentError, match="28 V"):
            calibrate(bench)
    assert "accept" not in bench.operator.complaints[0].choices
    with bench_in(tmp_path) as (bench, _):
        calibrate(bench)
        assert bench.operator.connections == [
            "sources receiver",
            "sources attenuator receiver",
            "sources k1 vna1",
        ]
        assert verify(bench).passed


def test_only_the_named_steps_and_those_whose_settings_changed_are_repeated(tmp_path):
    with bench_in(tmp_path) as (bench, _):
        first = calibrate(bench)
    with bench_in(tmp_path, calibration='output_fixture = "two-tier"') as (bench, _):
        second = calibrate(bench, only=["receiver"])
        with pytest.raises(InputError, match="Did you mean 'receiver'"):
            calibrate(bench, only=["reciever"])
    k2 = [f"{standard} k2 vna1" for standard in ("open", "short", "load")]
    assert bench.operator.connections == [*k2, "sources receiver"]
    assert np.array_equal(second.input_fixture.s, first.input_fixture.s)
    assert second.fingerprint != first.fingerprint


def test_parts_known_from_files_are_not_asked_for(tmp_path):
    with bench_in(tmp_path) as (bench, sim):
        freq_hz = np.linspace(1e9, 20e9, 96)
        for name in "k1", "k2":
            network = SParams(freq_hz, true_two_port(sim, name, freq_hz))
            write_touchstone(tmp_path / f"{name}.s2p", network)
    files = 'input_fixture = "k1.s2p"\noutput_fixture = "k2.s2p"\ncompression_check = false'
    with bench_in(tmp_path, calibration=files) as (bench, _):
        calibrate(bench)
        assert bench.operator.connections == [
            "vna1 sources",
            "vna1 receiver",
            "sources receiver",
            "sources k1 vna1",
        ]
        assert verify(bench).passed


def test_a_file_short_of_the_band_is_refused_before_any_prompt(tmp_path):
    thru = SParams(np.array([1e9, 10e9]), np.array([[[0, 1], [1, 0]]] * 2, complex))
    write_touchstone(tmp_path / "k1.s2p", thru)
    with (
        bench_in(tmp_path, calibration='input_fixture = "k1.s2p"') as (bench, _),
        pytest.raises(ValueError, match=r"k1\.s2p covers 1 to 10 GHz"),
    ):
        calibrate(bench)
    assert bench.operator.connections == []


def test_another_file_is_never_replaced_by_a_calibration(tmp_path):
    with (
        bench_in(tmp_path, calibration='file = "enr.csv"') as (bench, _),
        pytest.raises(InputError, match="would replace it"),
    ):
        calibrate(bench)
    assert (tmp_path / "enr.csv").read_text().startswith("freq_ghz")


def test_a_receiver_without_an_isolator_needs_its_noise_parameters(tmp_path):
    with bench_in(tmp_path, simulation=NO_ISOLATOR) as (bench, _):
        calibrate(bench)
        assert not verify(bench, "cold-fet").passed
    measure = 'receiver_noise = "measure"'
    with bench_in(tmp_path, simulation=NO_ISOLATOR, calibration=measure) as (bench, sim):
        found = calibrate(bench).receivers["+20 dB"].noise
        assert verify(bench, "cold-fet").passed
        port = sim.rack.bench.receiver.two_port(FREQ_HZ, 0.0, 296.15)
    true = port.noise_params(FREQ_HZ)
    assert found.nfmin_db == pytest.approx(true.nfmin_db, abs=0.1)
    assert abs(found.gamma_opt - true.gamma_opt).max() < 0.02

    write_touchstone(tmp_path / "receiver.s2p", SParams(FREQ_HZ, port.s.array()), true)
    from_file = 'receiver_noise = "receiver.s2p"'
    with bench_in(tmp_path, simulation=NO_ISOLATOR, calibration=from_file) as (bench, _):
        assert calibrate(bench).ranges == ("+20 dB",)
        assert verify(bench, "cold-fet").passed


def test_a_receivers_match_is_measured_in_each_of_its_input_bands(tmp_path):
    nfa = (TABLES["receiver"], 'model = "n8975a"\naddress = "GPIB0::8::INSTR"')
    across_an_edge = ("start_ghz = 4", "start_ghz = 1")
    tables = {"simulation": NO_ISOLATOR, "calibration": 'receiver_noise = "measure"'}
    with bench_in(tmp_path, nfa, across_an_edge, **tables) as (bench, sim):
        assert any(1e9 < edge_hz < 16e9 for edge_hz in bench.receiver.band_edges_hz)
        found = calibrate(bench).noise_path().receiver
        true = sim.rack.bench.receiver.two_port(found.freq_hz, 0.0, 296.15).s.m11
    assert abs(found.reflection.at(found.freq_hz).gamma - true).max() < 0.01
