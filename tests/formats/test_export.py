import csv
import json
from dataclasses import replace

import numpy as np
import pytest

from labnoise.errors import InputError, StoreError
from labnoise.formats import FORMATS, export, read_networks, summarise
from labnoise.measurement import Bias
from labnoise.results import PointResult, Residuals, Results, Uncertainty
from tests.formats.fets import true_result


@pytest.fixture(scope="module")
def point(reference):
    u = Uncertainty(*np.full((5, 41), 0.02))
    return true_result(reference / "tsc4x15", uncertainty=u, budget={"ENR": u})


def sweep(point, count, **fields):
    biases = (Bias(vgs_setpoint_v=-0.5, vds_v=k + 1.0, ids_a=0.01) for k in range(count))
    return Results("f50", [replace(point, bias=bias) for bias in biases], **fields)


def strict_json(folder):
    text = (folder / "results.json").read_text(encoding="utf-8")
    return json.loads(text, parse_constant=pytest.fail)


def test_by_default_there_is_results_json_and_one_s2p_per_bias(point, tmp_path):
    exported = export(sweep(point, 11, simulated=True), tmp_path / "new")
    results = strict_json(tmp_path / "new")
    assert (results["method"], results["simulated"]) == ("f50", True)
    names = sorted(path.name for path in (tmp_path / "new").iterdir())
    assert names == [*(p["files"][0] for p in results["points"]), "results.json"]
    assert sorted(path.name for path in exported.files) == names
    entry = results["points"][10]
    assert entry["bias"]["vds_v"] == 11
    assert entry["elements"] == point.elements
    assert entry["nfmin_db"] == pytest.approx(point.noise.nfmin_db)
    assert entry["gamma_opt_im"] == pytest.approx(point.noise.gamma_opt.imag)
    assert entry["nfmin_db_u"] == entry["rn_ohm_u"] == [0.02] * 41
    assert entry["budget"]["ENR"]["nfmin_db"] == 0.02
    assert "SIMULATED" in exported.files[1].read_text(encoding="ascii")


@pytest.mark.parametrize("name", sorted(set(FORMATS) - {"elements", "spice-sweep"}))
def test_each_network_format_reads_back(point, tmp_path, name):
    files = export(sweep(point, 2), tmp_path, name).files[1:]
    networks = [network for path in files for network in read_networks(path)]
    assert len(networks) == 2
    for network in networks:
        assert network.sparams.s == pytest.approx(point.sparams.s, abs=1e-6)
        for key, column in vars(point.noise).items():
            assert getattr(network.noise, key) == pytest.approx(column, rel=1e-3)
    if name in ("mdif", "csv"):
        assert networks[1].bias == Bias(vgs_v=-0.5, vds_v=2, ids_a=0.01)


def test_scikit_rf_reads_what_we_write(point, tmp_path):
    import skrf
    from skrf.io import Mdif

    _, mdif, v1, v2 = export(sweep(point, 1), tmp_path, "touchstone,touchstone2,mdif").files
    for network in (skrf.Network(v1), skrf.Network(v2), Mdif(mdif).networks[0]):
        assert network.s == pytest.approx(point.sparams.s)
        assert network.nfmin_db == pytest.approx(point.noise.nfmin_db)
        assert network.g_opt == pytest.approx(point.noise.gamma_opt)
        assert network.rn == pytest.approx(point.noise.rn_ohm)


def test_what_is_undetermined_is_null_and_is_left_out_of_the_files(point, tmp_path):
    nfmin_db = np.where(np.arange(41) == 3, np.nan, point.noise.nfmin_db)
    gappy = replace(
        point,
        noise=replace(point.noise, nfmin_db=nfmin_db),
        details={"tg_k": np.array([np.inf, 300]), "order": np.int64(2)},
    )
    results = Results("lane", [gappy, PointResult(failure="No readings.")])
    files = export(results, tmp_path, ["touchstone", "csv", "mdif"]).files
    first, failed = strict_json(tmp_path)["points"]
    assert first["nfmin_db"][3] is None
    assert first["details"] == {"tg_k": [None, 300], "order": 2}
    assert (failed["failure"], failed["s_error_pct"], failed["files"]) == ("No readings.", None, [])
    assert [len(read_networks(path)[0].noise.freq_hz) for path in files[1:]] == [40, 40, 40]


def test_rejected_and_extrapolated_points_are_marked(point):
    f, db = np.array([1e9, 2e9]), np.array([1.0, 4.0])
    residuals = Residuals("power", f, np.array(["r10", "r250"]), f * 0j, db, db / 2, db > 2)
    entry = summarise(replace(point, residuals=residuals, extrapolated=np.arange(41) == 40))
    assert [(row["freq_hz"], row["state"]) for row in entry["rejected"]] == [(2e9, "r250")]
    assert entry["extrapolated"] == [False] * 40 + [True]


def test_an_earlier_export_is_cleared_but_the_users_files_stay(point, tmp_path):
    earlier = export(sweep(point, 3), tmp_path, FORMATS).files
    kept = {"best.s2p": (tmp_path / "device_001_vgs-0.5_vds1.s2p").read_bytes(), "device.s2p": b"!"}
    for name, content in kept.items():
        (tmp_path / name).write_bytes(content)
    export(sweep(point, 1), tmp_path)
    assert len(earlier) == 14
    assert {path.name for path in tmp_path.iterdir()} == {*kept, "device_2.s2p", "results.json"}
    assert all((tmp_path / name).read_bytes() == content for name, content in kept.items())


def test_an_earlier_result_that_was_the_input_is_not_overwritten(point, tmp_path):
    source = export(sweep(point, 1), tmp_path).files[1]
    before = source.read_bytes()
    again = export(sweep(replace(point, noise=None), 1, input_files=(source,)), tmp_path)
    assert source.read_bytes() == before
    assert again.files[1].name == "device_2.s2p"


@pytest.mark.parametrize(
    "name", ["=1+1", "@SUM(A1)", "007", "../../up", "a\n# MHz Z DB R 1\n.control", "CON", 'é;=1,"']
)
def test_names_stay_text_in_every_format(point, tmp_path, name):
    results = Results("f50", [replace(point, name=name, warnings=(name,))], name)
    files = export(results, tmp_path / "out", FORMATS).files
    assert {path.parent for path in files} == {tmp_path / "out"}
    for path in (path for path in files[1:] if path.name != "elements.csv"):
        assert read_networks(path)[0].sparams.s == pytest.approx(point.sparams.s, abs=1e-6)
    with (tmp_path / "out" / "results.csv").open(encoding="utf-8-sig", newline="") as stream:
        row = next(csv.DictReader(stream))
    assert row["device"] == row["name"]
    assert row["name"].removeprefix("'") == name.replace("\n", " ")
    assert row["name"][0] == "'" or row["name"][0].isalpha()


def test_a_bad_format_or_folder_is_explained(point, write, tmp_path):
    with pytest.raises(InputError, match="Did you mean 'mdif'"):
        export(sweep(point, 1), tmp_path, ["mdf"])
    with pytest.raises(InputError, match="is a file"):
        export(sweep(point, 1), write("taken", ""))
    with pytest.raises(StoreError, match="Cannot write"):
        export(sweep(point, 1), tmp_path / "taken" / "below")


def test_no_empty_mdif_file_is_written(tmp_path):
    export(Results("lane", [PointResult(failure="No readings.")]), tmp_path, formats=("mdif",))
    assert [path.name for path in tmp_path.iterdir()] == ["results.json"]
