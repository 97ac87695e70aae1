"""`labnoise safe`, on supplies that were left on and outlive the command."""

import os
import shutil

import pytest

import labnoise
from benchmarks.small_bench import RECIPE, write_bench
from labnoise.cli import main, safe
from labnoise.sequences.config.bench_file import load_bench
from labnoise.sequences.config.limits import Limits
from labnoise.station import locks
from labnoise.station.reaching import bench_lock
from tests.sequences.nights import lab


@pytest.fixture
def biased(tmp_path):
    """The simulated instruments, and a bench file that names them as if they were real."""
    with lab(tmp_path, calibrated=False) as here, here.open() as bench:
        bench.bias.arm(Limits(**RECIPE["limits"]))
        bench.bias.set(-0.4, 2.0)
        tables = here.simulation.call("addresses")
        yield here, write_bench(tmp_path, simulation=None, visa_library="@py", **tables)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('"pna"', '"pnx"'),
        ("enr_db = 0.07", "enr_db = 0,07"),
        ("name =", 'transcript = "a/b"\nname ='),
    ],
)
def test_a_mistake_elsewhere_in_the_bench_file_does_not_keep_the_bias_on(biased, capsys, old, new):
    here, path = biased
    path.write_text(path.read_text().replace(old, new))
    assert main(["safe", "--bench", str(path)]) == 0
    assert "only the supplies' tables" in capsys.readouterr().err
    assert not here.is_on("drain") and not here.is_on("gate")


def test_a_misspelt_drain_table_never_releases_the_gate(biased, capsys):
    here, path = biased
    path.write_text(path.read_text().replace("[drain]", "[drian]"))
    assert main(["safe", "--bench", str(path)]) == 2
    assert "'drain'" in capsys.readouterr().err and here.is_on("gate")


def test_a_process_that_does_not_stop_is_named(biased, capsys, monkeypatch):
    here, path = biased
    monkeypatch.setattr(safe, "_PATIENCE_S", 0.0)
    with bench_lock(load_bench(path)).held(path.with_name("stuck.h5")):
        assert main(["safe", "--bench", str(path)]) == 7
    assert "stuck.h5" in capsys.readouterr().err and not here.is_on("drain")


def test_a_bench_opened_with_another_temporary_folder_is_stopped_and_stays_off(
    rack, tmp_path, labnoise_command
):
    (other := tmp_path / "other").mkdir()
    copy = shutil.copy(rack.bench, other)
    shutil.copytree(tmp_path / "examples", other / "examples")
    elsewhere = {**os.environ, **dict.fromkeys(("TMPDIR", "TEMP", "TMP"), str(other))}
    with labnoise.open_bench(rack.bench) as bench:
        done = labnoise_command("safe", "--bench", copy, env=elsewhere)
        assert (done.returncode, done.stdout) == (0, "The bias is off.\n")
        with pytest.raises(labnoise.Stop):
            bench.measure(rack.recipe, out=rack.run)
    assert rack.is_off() and not rack.run.exists()


def test_a_user_of_the_same_bench_file_on_another_computer_is_seen(rack, tmp_path, monkeypatch):
    with labnoise.open_bench(rack.bench) as bench:
        monkeypatch.setattr(locks, "_shared_folder", lambda: tmp_path)
        assert main(["safe", "--bench", str(rack.bench)]) == 0
        assert "closed" in repr(bench)


def test_without_the_locks_it_does_not_promise_that_the_bias_stays_off(biased, capsys, monkeypatch):
    here, path = biased
    monkeypatch.setattr(locks, "_shared_folder", lambda: path / "not a folder")
    assert main(["safe", "--bench", str(path)]) == 7
    assert "The bias is off" not in capsys.readouterr().out and not here.is_on("drain")


@pytest.mark.parametrize("drive", [{"model": "dp832", "channel": 2}, {"model": "numato"}])
def test_the_noise_sources_drive_goes_off_too_or_is_warned_of(tmp_path, capsys, drive):
    with lab(tmp_path, calibrated=False, noise_source=drive) as here, here.open() as bench:
        bench.noise_source.set(True)
        tables = here.simulation.call("addresses")
        tables["noise_source"] |= drive
        path = write_bench(tmp_path, simulation=None, visa_library="@py", **tables)
        assert here.simulation.rack.bench.source_on
        assert main(["safe", "--bench", str(path)]) == 0
        assert not here.simulation.rack.bench.source_on
        here.fault("unreachable", "noise_source")
        assert main(["safe", "--bench", str(path)]) == 0
        assert "drive may still be on" in capsys.readouterr().err
