"""`calibrate` and `verify` see a misplaced plane, warm parts and a wrong sideband."""

import re
from dataclasses import replace

import pytest

from labnoise.errors import InstrumentError
from labnoise.notices import code_of
from labnoise.sequences.calibrate.guided import calibrate
from labnoise.sequences.calibrate.saved import load_calibration, save_calibration
from labnoise.sequences.calibrate.verifying import verify
from tests.sequences.calibrate.benches import ORDINARY, WITH_R50, bench_in

ONE_RANGE = (', "+10 dB"', "")
NO_TEST_SET = ('test_set = "8971b"', "")
QUICK = "compression_check = false\n"


def mixer(stated, true):
    return {
        "lo": f'model = "scpi"\naddress = "GPIB0::19::INSTR"\nif_hz = 60e6\nsideband = "{stated}"',
        "simulation": f'receiver.sideband = "{true}"',
        "calibration": QUICK + "plane_check = false\ntemperature_check = false",
    }


def test_an_ordinary_bench_passes_and_its_plane_error_is_measured(tmp_path):
    with bench_in(tmp_path, ORDINARY, WITH_R50, ONE_RANGE) as (bench, _):
        assert calibrate(bench).warnings == ()
        verdict = verify(bench)
    assert verdict.passed and verdict.warnings == ()
    delay_ps = float(re.search(r"(\S+) ± \S+ ps", verdict.checked[-1])[1])
    assert delay_ps == pytest.approx(0.25, abs=0.05)


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ("k1_delay_error_s = 0.5e-12", r"0\.(49|50|51) ps longer"),
        ("k1_delay_error_s = -0.5e-12", r"0\.(49|50|51) ps shorter"),
        ("k1_loss_error_db = 0.3", r"lose 0\.(29|30|31) dB more"),
    ],
)
def test_an_error_in_k1_is_named_by_both_commands(tmp_path, fault, words):
    tables = {
        "simulation": f"imperfections.{fault}",
        "calibration": QUICK + "temperature_check = false",
    }
    with bench_in(tmp_path, ONE_RANGE, **tables) as (bench, _):
        bench.operator.answers = ["accept"]
        calibrate(bench)
        assert re.search(words, verify(bench).problems[0])
    (warning,) = load_calibration(bench.file).warnings
    assert re.search(words, warning) and code_of(warning) == "calibration-accepted"


def test_measuring_k1_again_repeats_the_check_of_its_plane(tmp_path):
    with bench_in(tmp_path, ONE_RANGE, calibration=QUICK) as (bench, _):
        calibrate(bench)
        bench.operator.connections.clear()
        bench.operator.slips = {"vna1 k1 vna2": "vna1 k2 vna2"}
        bench.operator.answers = ["stop"]
        with pytest.raises(InstrumentError, match="step 'plane'"):
            calibrate(bench, only=["k1"])
    assert bench.operator.connections == ["vna1 k1 vna2", "sources k1 vna1"]


@pytest.mark.parametrize(
    ("warm", "edits", "words"),
    [
        ("loads_warm_k = 3", [WITH_R50], "loads seem"),
        ("loads_warm_k = 3", [], "loads seem"),
        ("loads_warm_k = 4, noise_source_warm_k = 4", [WITH_R50], "judged by the isolator"),
        ("noise_source_warm_k = 3", [], "noise source seems"),
        ("isolator_warm_k = 9", [WITH_R50], "isolator seems"),
    ],
)
def test_a_warm_part_is_named(tmp_path, warm, edits, words):
    tables = {"simulation": f"imperfections = {{ {warm} }}", "calibration": QUICK}
    with bench_in(tmp_path, ONE_RANGE, *edits, **tables) as (bench, _):
        (warning,) = calibrate(bench).warnings
    assert words in warning and code_of(warning) == "calibration-warm-part"


def test_a_burst_of_interference_is_not_taken_for_warm_loads(tmp_path, monkeypatch):
    with bench_in(tmp_path, ONE_RANGE, calibration=QUICK) as (bench, sim):
        read = bench.receiver.read_power_db
        bursts_db = [2.0]

        def disturbed(*arguments):
            struck = bursts_db and sim.rack.bench.state == "r10"
            return read(*arguments) + (bursts_db.pop() if struck else 0.0)

        monkeypatch.setattr(bench.receiver, "read_power_db", disturbed)
        assert calibrate(bench).warnings == ()
    assert bursts_db == []


@pytest.mark.parametrize(
    "stated",
    [
        {"temperatures": "loads_k = 302"},
        {"thermometers.loads": 'model = "scpi"\naddress = "GPIB0::22::INSTR"'},
    ],
    ids=["typed", "read"],
)
def test_warm_loads_fail_verification_unless_their_temperature_is_known(tmp_path, stated):
    tables = {"simulation": "temperatures.loads_k = 302", "calibration": QUICK}
    with bench_in(tmp_path, ONE_RANGE, **tables, **stated) as (bench, _):
        calibration = calibrate(bench)
        assert calibration.warnings == () and verify(bench).passed
        if "temperatures" in stated:
            forgotten = replace(calibration.temperatures, loads_k=None)
            save_calibration(bench.file, replace(calibration, temperatures=forgotten))
            (problem,) = verify(bench).problems
            assert "loads seem" in problem


@pytest.mark.parametrize("stated", ["lower", "double"])
@pytest.mark.parametrize("true", ["lower", "upper", "double"])
def test_the_true_sideband_is_named(tmp_path, stated, true):
    with bench_in(tmp_path, ONE_RANGE, NO_TEST_SET, **mixer(stated, true)) as (bench, _):
        bench.operator.answers = ["accept"]
        warnings = calibrate(bench).warnings
    assert len(warnings) == (stated != true)
    assert all(f'Write "{true}"' in warning for warning in warnings)


def test_a_flat_part_cannot_pass_the_sideband(tmp_path):
    with bench_in(tmp_path, ONE_RANGE, NO_TEST_SET, **mixer("lower", "upper")) as (bench, _):
        bench.operator.slips = {"vna1 stub vna2": "vna1 attenuator vna2"}
        (warning,) = calibrate(bench).warnings
        assert "sideband is wrong" in verify(bench).problems[0]
    assert code_of(warning) == "calibration-check-undecided"
