"""`check` and `verify` pass a sound bench, and fail when they should."""

import json
from dataclasses import replace

import pytest

from labnoise.cli import main
from labnoise.sequences.calibrate.checking import check_instruments
from labnoise.sequences.calibrate.guided import calibrate
from labnoise.sequences.calibrate.saved import save_calibration
from labnoise.sequences.calibrate.verifying import verify
from tests.sequences.calibrate.benches import bench_in, break_bench, write_bench


@pytest.mark.parametrize("reading", ["power", "y-factor"])
def test_an_attenuator_verifies_until_a_fixture_loses_more_than_it_did(tmp_path, reading):
    with bench_in(tmp_path, receiver=f'reading = "{reading}"') as (bench, _):
        sound = calibrate(bench)
        verdict = verify(bench)
        assert verdict.passed and verdict.warnings == ()
        assert verdict.measured_nf_db == pytest.approx(verdict.expected_nf_db, abs=0.25)
        assert verdict.expected_nf_db == pytest.approx(6.15, abs=0.15)

        s = sound.input_fixture.s.copy()
        s[:, [0, 1], [1, 0]] *= 10 ** (0.3 / 20)
        stale = replace(sound, input_fixture=replace(sound.input_fixture, s=s))
        save_calibration(bench.file, stale)
        assert "K1 and K2" in verify(bench).problems[-1]


@pytest.mark.parametrize(
    ("fault", "size", "words"),
    [("gain-step", 0.2, "gain has changed"), ("dead-source", None, "source's drive")],
)
def test_a_bench_that_changed_after_its_calibration_fails(tmp_path, fault, size, words):
    with bench_in(tmp_path) as (bench, sim):
        calibrate(bench)
        break_bench(sim, fault, size)
        verdict = verify(bench)
    assert not verdict.passed and words in verdict.problems[-1]


def test_a_cold_fet_verifies_and_says_what_it_cannot_show(tmp_path):
    with bench_in(tmp_path) as (bench, sim):
        calibrate(bench)
        verdict = verify(bench, "cold-fet")
        assert sim.abuse() == []
    assert verdict.passed and "barely tested" in verdict.warnings[0]


def test_a_power_mode_that_disagrees_with_the_y_factor_fails_the_check(tmp_path):
    with bench_in(tmp_path, simulation="receiver = { power_mode_scale = 1.03 }") as (bench, _):
        (failed,) = [one for one in check_instruments(bench) if not one.ok]
        assert all(one.ok for one in check_instruments(bench, power_mode=False))
    assert failed.name == "receiver" and "y-factor" in failed.message


def test_check_reports_every_instrument_when_one_is_unreachable(tmp_path, capsys):
    fault = 'faults = [{ kind = "unreachable", instrument = "vna" }]'
    path = write_bench(tmp_path, simulation=fault, vna="timeout_s = 0.2", retry="attempts = 1")
    assert main(["check", "--bench", str(path), "--json", "--yes"]) == 3
    report = json.loads(capsys.readouterr().out)
    found = {one["name"]: one for one in report["instruments"]}
    assert [name for name, one in found.items() if not one["ok"]] == ["vna"]
    assert found["vna"]["address"] == "TCPIP::192.0.2.10::5025::SOCKET"
    assert "agrees with the Y factor" in found["receiver"]["message"]
    assert "not calibrated" in report["calibration"]


def test_the_commands_in_an_operators_order(tmp_path, capsys):
    def command(name, **tables):
        status = main([name, "--bench", str(write_bench(tmp_path, **tables)), "--yes"])
        return status, "".join(capsys.readouterr())

    status, text = command("verify")
    assert status == 2 and "no calibration" in text
    status, text = command("calibrate")
    assert status == 0 and "Y factor" in text
    status, text = command("verify")
    assert status == 0 and "PASS" in text
    status, text = command("verify", simulation='faults = [{ kind = "gain-step" }]')
    assert status == 3 and "FAIL" in text
    status, text = command("check")
    assert status == 0 and "Calibrated 20" in text
