"""What a bench file says of temperatures, fixtures and the ENR reaches the saved calibration."""

import numpy as np
import pytest

from labnoise.calibration.record import Needs
from labnoise.cli import main
from labnoise.errors import InputError
from labnoise.formats import write_touchstone
from labnoise.measurement import Passband
from labnoise.sequences.calibrate.guided import calibrate
from labnoise.sequences.calibrate.saved import load_calibration, review
from labnoise.sequences.calibrate.verifying import verify
from labnoise.sequences.config.bench_file import load_bench
from labnoise.twoport import SParams
from tests.sequences.calibrate.benches import REAL, bench_in, true_two_port, write_bench

QUICK = "compression_check = false\ntemperature_check = false\n"
ONE_RANGE = (', "+10 dB"', "")
LABEL = ("enr =", "label_enr =")


def test_sections_are_read_or_measured_and_keep_their_temperatures(tmp_path):
    pad = SParams(np.array([1e9, 20e9]), np.array([[[0, 0.5], [0.5, 0]]] * 2, complex))
    write_touchstone(tmp_path / "pad.s2p", pad)
    tables = {
        "fixtures": "input = [{ temperature_k = [296, 15] }, "
        '{ file = "pad.s2p", temperature_k = 15 }]',
        "temperatures": "noise_source_k = 301\nr10_k = 77",
        "receiver": "bandwidth_hz = 4e6",
        "calibration": QUICK,
    }
    with bench_in(tmp_path, ONE_RANGE, **tables) as (bench, sim):
        calibrate(bench)
        assert verify(bench).passed
        path = load_calibration(bench.file).noise_path()
        true = true_two_port(sim, "k1", path.input_fixture.freq_hz)
    assert abs(path.input_fixture.s - true).max() < 0.01
    assert [section.temperature_k for section in path.input_sections] == [(296, 15), (15,)]
    assert (path.temperatures.source_k, path.temperatures.states_k) == (301, {"r10": 77})
    assert path.passband == Passband(bandwidth_hz=4e6)


@pytest.mark.parametrize(("given", "loss_db"), [("", 0.65), ("source_path_loss_db = 1.5", 1.5)])
def test_the_path_from_the_label_to_plane_1_is_measured_or_given(tmp_path, given, loss_db):
    with bench_in(tmp_path, ONE_RANGE, LABEL, calibration=QUICK + given) as (bench, _):
        calibrate(bench)
    enr = load_calibration(bench.file).noise_path().enr
    s21 = enr.to_plane_1.at(np.array([10e9])).s[0, 1, 0]
    assert -20 * np.log10(abs(s21)) == pytest.approx(loss_db, abs=0.03)
    assert enr.enr_db.tolist() == [15.2, 15.0, 15.4]
    assert ("vna1 source_path vna2" in bench.operator.connections) == (not given)


def test_a_new_temperature_needs_no_new_vna_measurement(tmp_path):
    with bench_in(tmp_path, ONE_RANGE, calibration=QUICK) as (bench, _):
        calibrate(bench)
    stated = {"temperatures": "noise_source_k = 303", "calibration": QUICK}
    with bench_in(tmp_path, ONE_RANGE, **stated) as (bench, _):
        renewed = calibrate(bench, only=["receiver"])
        assert review(bench.file, renewed, Needs(), renewed.created_s) == []
    assert bench.operator.connections == ["sources receiver"]


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"temperatures": "load_k = 300"}, "Did you mean 'loads_k'"),
        ({"temperatures": "r50_k = 300"}, "unknown key r50_k"),
        ({"temperatures": "loads_k = -5"}, "loads_k"),
        ({"temperatures": "noise_source_k = 23"}, "in kelvin"),
        ({"temperatures": "device_k = 15"}, "recipe"),
        ({"thermometers.swich": 'model = "manual"'}, "Did you mean 'switch'"),
        ({"temperatures": "loads_k = 300", "thermometers.loads": 'model = "manual"'}, "Keep one"),
        ({"fixtures": 'input = "a.s2p"', "calibration": 'input_fixture = "b.s2p"'}, "remove input"),
        ({"calibration": 'source_path = "measure"'}, "already at plane 1"),
    ],
)
def test_a_mistake_is_named_with_its_line(tmp_path, tables, words):
    with pytest.raises(InputError, match=rf"line \d+.*{words}"):
        load_bench(write_bench(tmp_path, **tables))


@pytest.mark.parametrize("kept", [slice(None), slice(3, 12)], ids=["whole", "cut short"])
def test_a_real_bench_refuses_the_example_enr_table(tmp_path, capsys, kept):
    assert main(["init", str(tmp_path / "lab")]) == 0
    example = (tmp_path / "lab" / "enr.csv").read_text().split("enr_db\n")[1].splitlines()
    recipe = tmp_path / "lab" / "single.toml"
    dry_run = ["run", str(recipe), "--bench", str(write_bench(tmp_path, REAL)), "--dry-run"]
    assert main(dry_run) == 0
    (tmp_path / "enr.csv").write_text("\n".join(["freq_ghz,enr_db", *example[kept]]))
    assert main(dry_run) == 2
    assert "example ENR table" in capsys.readouterr().err
