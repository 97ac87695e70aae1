import json
import pickle
import sys
from dataclasses import is_dataclass, replace

import numpy as np
import pytest
import skrf
from numpy.testing import assert_allclose

from labnoise import Bias, NoiseParams, PointResult, Results, SParams, Uncertainty, export, load
from labnoise.notices.classic_methods import NO_SPARE_SOURCE, SOURCES_DISAGREE

FREQ_HZ = np.array([1e9, 2e9, 3e9])


@pytest.fixture
def point():
    """Potentially unstable at 1 GHz and stable at 2 GHz. The S-parameters end there."""
    s = np.array([[[0.9j, 0.1], [5j, 0.6]], [[0.3j, 0.02], [4, -0.2]]])
    ones = np.ones(3)
    return PointResult(
        sparams=SParams(FREQ_HZ[:2], s),
        noise=NoiseParams(FREQ_HZ, 10 * np.log10([1.1, 1.5, 2.0]), 0.3j * ones, 10 * ones),
        uncertainty=Uncertainty(*[0.01 * ones] * 5),
        associated_gain_db=10 * np.log10([10, 2, 0.5]),
    )


def test_stability_and_gain_agree_with_scikit_rf(point):
    network = skrf.Network(f=FREQ_HZ[:2], f_unit="Hz", s=point.sparams.s)
    assert_allclose(point.stability_k, [*network.stability, np.nan])
    assert_allclose(point.max_gain_db, [*10 * np.log10(network.max_gain), np.nan])


def test_mu_is_the_distance_to_the_nearest_unstable_load(point):
    (s11, s12), (s21, s22) = point.sparams.s[0]
    loads = point.stability_mu[0] * np.exp(2j * np.pi * np.linspace(0, 1, 2000))
    assert abs(s11 + s12 * s21 * loads / (1 - s22 * loads)).max() == pytest.approx(1, abs=1e-5)


def test_tmin_has_its_textbook_values(point):
    assert_allclose(point.tmin_k, [29, 145, 290])
    assert point.tmin_k_u[2] == pytest.approx(580 * (10**0.001 - 1), rel=0.01)


def test_only_a_reason_for_doubt_makes_a_result_doubtful(point):
    assert replace(point, warnings=(NO_SPARE_SOURCE("Note."),)).verdict == "ok"
    doubted = pickle.loads(pickle.dumps(replace(point, warnings=(SOURCES_DISAGREE("Bad."),))))
    assert (doubted.verdict, doubted.warning_codes) == ("doubtful", ("sources-disagree",))


def test_a_warning_stored_without_a_code_is_not_taken_as_harmless(point):
    old = replace(point, warnings=("Do not trust it.",))
    assert (old.verdict, old.warning_codes) == ("doubtful", ("other",))


def test_a_result_with_nothing_usable_has_failed(point):
    blank = replace(point.noise, nfmin_db=np.full(3, np.nan))
    assert replace(point, noise=blank, elements={"gm": 0.05}).verdict == "failed"
    assert PointResult().verdict == "failed"
    assert PointResult(elements={"gm": 0.05}).verdict == "ok"


def test_results_json_has_a_code_for_every_warning(point, tmp_path):
    points = [replace(point, warnings=(SOURCES_DISAGREE("Bad."),))]
    export(Results("lane", points, warnings=(NO_SPARE_SOURCE("Note."),)), tmp_path, ["csv"])
    (entry,) = json.loads((tmp_path / "results.json").read_text(encoding="utf-8"))["points"]
    assert entry["verdict"] == "doubtful"
    assert entry["warnings"] == ["Note.", "Bad."]
    assert entry["warning_codes"] == ["no-spare-source", "sources-disagree"]
    assert entry["tmin_k"] == pytest.approx([29, 145, 290])
    assert entry["stability_mu"][2] is None


@pytest.fixture
def sweep(point):
    failed = PointResult(name="pinched", failure="It has no gain.")
    biased = replace(point, bias=Bias(vgs_v=-0.4, vds_v=2.0), simulated=True)
    return Results("f50", [biased, failed, point], "part 7", simulated=True)


def test_results_print_in_a_line_and_say_when_they_are_simulated(sweep):
    assert repr(sweep) == "<Results: SIMULATED part 7 by f50, 3 biases>"
    assert repr(sweep.points[0]).startswith("<PointResult: SIMULATED; Vgs -0.4 V, Vds 2 V; ok;")
    assert repr(sweep.points[1]) == "<PointResult: pinched; failed; It has no gain.>"


def test_no_part_of_a_measurement_floods_a_notebook(reference, point):
    measurement = load(reference / "n71000a" / "noisy" / "measurement.toml")
    for whole in (measurement, measurement.path, measurement.points[0], point):
        for part in filter(is_dataclass, (whole, *vars(whole).values())):
            assert len(repr(part)) < 1000


def test_the_table_of_a_sweep_keeps_its_failed_bias_in_view(sweep):
    table = sweep.to_table()
    assert {len(column) for column in table.values()} == {7}
    assert table["point"].tolist() == [1, 1, 1, 2, 3, 3, 3]
    assert table["verdict"][2:5].tolist() == ["ok", "failed", "ok"]
    assert_allclose(table["tmin_k"][2:5], [290, np.nan, 29])
    assert_allclose(table["vgs_v"][2:4], [-0.4, np.nan])


def test_a_plot_has_a_curve_for_each_bias_and_says_simulated(sweep):
    pytest.importorskip("matplotlib", reason="needs the extra 'plot'").use("agg")
    figure = sweep.plot()
    assert "SIMULATED" in figure.get_suptitle()
    assert_allclose(figure.axes[0].lines[1].get_ydata(), sweep.points[2].noise.nfmin_db)
    assert len(sweep.points[2].plot(figure).axes[0].lines) == 3


def test_plotting_without_matplotlib_says_what_to_install(point, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ImportError, match="pip install matplotlib"):
        point.plot()
