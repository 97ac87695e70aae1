import json
from dataclasses import replace

import numpy as np
import pytest

from labnoise import formats, store
from labnoise.cli import main
from labnoise.results import PointResult
from labnoise.sequences.live import bias_marker
from labnoise.sequences.run.pending import Pending, write_pending
from tests.store.samples import assert_same, result, start


def show(capsys, *words):
    assert main(["show", *map(str, words)]) == 0
    return capsys.readouterr().out


def test_json_counts_the_points_of_a_run_in_progress(tmp_path, capsys):
    with start(tmp_path / "run.h5", total=5, done=2):
        found = json.loads(show(capsys, tmp_path / "run.h5", "--json"))
    assert (found["state"], found["points_done"], found["points_total"]) == ("running", 2, 5)


def test_a_run_killed_during_its_calibration_shows_as_interrupted(tmp_path, capsys):
    write_pending(tmp_path / "run.h5", Pending("sweep.toml", "bench.toml", 24))
    found = json.loads(show(capsys, tmp_path / "run.h5", "--json"))
    assert (found["state"], found["points_done"], found["points_total"]) == ("interrupted", 0, 24)
    assert "labnoise resume" in show(capsys, tmp_path / "run.h5")


def test_a_run_that_died_with_the_bias_on_says_so_first(tmp_path, capsys):
    path = tmp_path / "run.h5"
    start(path, done=1).close()
    assert "BIAS" not in show(capsys, path)
    bias_marker(path).touch()
    assert show(capsys, path).startswith("THE BIAS MAY STILL BE ON")
    assert json.loads(show(capsys, path, "--json"))["bias_may_be_on"]


def test_the_summary_says_why_a_run_stopped_and_names_the_best_bias(tmp_path, capsys):
    with start(tmp_path / "run.h5", done=4) as writer:
        writer.add_event(store.Event("retry", "The meter [bold] timed out.", point=2))
        writer.set_state("failed", "The drain tripped.")
    text = show(capsys, tmp_path / "run.h5", "--at-ghz", 10)
    assert "failed: The drain tripped." in text
    assert "SIMULATED" in text
    assert "point 3: The meter [bold] timed out." in text
    assert "10 GHz: Vgs -0.48 V, Vds 2 V, Ids 15 mA: NFmin 0.50 ± 0.03 dB" in text
    assert "associated gain 13.0 dB, DC power 30 mW" in text
    assert "labnoise resume" in text
    best = json.loads(show(capsys, tmp_path / "run.h5", "--json", "--at-ghz", 5))["best_bias"]
    assert (best["position"], best["nfmin_db"]) == (2, pytest.approx(0.25))


def test_the_best_bias_is_never_a_failed_unphysical_or_out_of_band_one():
    unknown = replace(result(1), noise=replace(result(1).noise, nfmin_db=np.full(41, np.nan)))
    points = [PointResult(failure="no data"), unknown, result(2, -0.3), result(3)]
    assert store.best_bias(points, 10e9).position == 3
    assert store.best_bias(points, 19e9) is None


def test_an_absent_method_is_refused_with_those_present(tmp_path, capsys):
    start(tmp_path / "run.h5", done=1).finish()
    assert main(["show", str(tmp_path / "run.h5"), "--method", "f50"]) == 2
    assert "it has: output-power" in capsys.readouterr().err


@pytest.mark.parametrize("name", ["measurement.toml", "f50.toml"])
def test_an_imported_run_holds_exactly_the_manifests_measurement(tmp_path, reference, name):
    manifest, out = reference / "x350" / "noisy" / name, tmp_path / "run.h5"
    assert main(["import", str(manifest), "--out", str(out)]) == 0
    assert_same(store.load_measurement(out), formats.load_measurement(manifest))
    assert store.Run(out).status.state == "finished"
    assert list(tmp_path.iterdir()) == [out]
    assert main(["import", str(manifest), "--out", str(out)]) == 2


def test_extracting_from_an_imported_run_gives_the_manifests_results(tmp_path, reference):
    manifest, run = reference / "x350" / "noisy" / "measurement.toml", tmp_path / "run.h5"
    assert main(["import", str(manifest), "--out", str(run)]) == 0
    for source in (manifest, run):
        assert main(["extract", str(source), "--out", str(tmp_path / source.stem)]) == 0
    direct, stored = (
        json.loads((tmp_path / name / "results.json").read_bytes())["points"][0]
        for name in ("measurement", "run")
    )
    assert stored["nfmin_db"] == pytest.approx(direct["nfmin_db"], rel=1e-6)
    assert store.Run(run).results().points[0].noise.rn_ohm == pytest.approx(direct["rn_ohm"])


def test_a_bad_manifest_leaves_no_run(tmp_path):
    (tmp_path / "bad.toml").write_text("[device]\nsparams = 'absent.s2p'\n")
    assert main(["import", str(tmp_path / "bad.toml"), "--out", str(tmp_path / "run.h5")]) == 2
    assert [found.name for found in tmp_path.iterdir()] == ["bad.toml"]
