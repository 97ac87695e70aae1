"""Amplifiers known only by their input reflection, calibrated with a hot load."""

import csv
import json
from dataclasses import fields, replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from benchmarks.amplifiers import CABLES, amplifier, edges_manifest, edges_waves, measured
from labnoise import ErrorSizes, ExtractionError, ExtractOptions, InputError, extract_from, load
from labnoise.cli import main
from labnoise.formats import write_touchstone


@pytest.fixture(scope="module")
def truth():
    return amplifier(np.random.default_rng(1))


def exact(measurement):
    """With errors so small that the priors have no say."""
    none = ErrorSizes(*[0.0] * len(fields(ErrorSizes)))
    return replace(measurement, errors=replace(none, reading_db=1e-4))


def pulls(point, truth):
    noise, u = point.noise, point.uncertainty
    gamma = noise.gamma_opt - truth.noise.gamma_opt
    return np.array(
        [
            (noise.nfmin_db - truth.noise.nfmin_db) / u.nfmin_db,
            gamma.real / u.gamma_opt_re,
            gamma.imag / u.gamma_opt_im,
            (noise.rn_ohm - truth.noise.rn_ohm) / u.rn_ohm,
        ]
    )


def test_three_sources_and_a_hot_load_give_the_noise_parameters(truth):
    results = extract_from(exact(measured(truth)))
    (point,) = results.points
    assert (results.method, point.verdict) == ("output-power", "ok")
    assert_allclose(point.noise.nfmin_db, truth.noise.nfmin_db, atol=0.003)
    assert_allclose(point.noise.gamma_opt, truth.noise.gamma_opt, atol=0.003)


def test_lane_points_to_a_method_that_works(truth):
    with pytest.raises(InputError, match="would do for --method output-power"):
        extract_from(measured(truth), "lane")


def test_with_two_sources_no_method_is_suggested(truth):
    for method in ("lane", "output-power"):
        with pytest.raises(InputError, match=r"not 2\..* Add source states\.$"):
            extract_from(measured(truth, CABLES[:1]), method)


def test_with_four_sources_lane_is_the_default_and_agrees(truth):
    bench = measured(truth, (*CABLES, (0.6j, 0.0)))
    results = extract_from(bench)
    smooth = extract_from(bench, "output-power").points[0].noise_waves
    assert results.method == "lane"
    assert np.nanmedian(abs(results.points[0].noise_waves.t_cos_k - smooth.t_cos_k)) < 1


def test_what_sources_that_do_not_turn_cannot_see_stays_uncertain(truth):
    (point,) = extract_from(measured(truth, ((-0.67, 0.0), (0.67, 0.0)))).points
    waves = point.noise_waves
    assert np.median(waves.t_sin_k_u / waves.t_cos_k_u) > 3
    assert "noise-waves-unseen" in point.warning_codes
    assert np.nanmax(abs(pulls(point, truth))) < 3


def test_interference_in_every_state_is_rejected(truth):
    bench = measured(truth, rng=np.random.default_rng(2))
    readings = bench.points[0].readings
    hit = readings.freq_hz == truth.noise.freq_hz[7]
    readings.power_db[hit] += [3, 0, 10, 6]
    (point,) = extract_from(bench).points
    assert point.residuals.rejected[hit].sum() == 3 and not point.residuals.rejected[~hit].any()
    assert abs(pulls(point, truth)).max() < 3


@pytest.mark.parametrize("cables", [CABLES, (*CABLES, (0.6j, 0.0))])
def test_switched_readings_give_three_waves_and_no_noise_parameters(truth, cables):
    whole = extract_from(exact(measured(truth, cables))).points[0].noise_waves
    (point,) = extract_from(exact(measured(truth, cables, reference_k=120))).points
    assert np.isnan(point.noise.nfmin_db).all() and np.isnan(point.noise_waves.t_const_k).all()
    assert np.nanmedian(abs(point.noise_waves.t_unc_k - whole.t_unc_k)) < 0.05
    assert point.verdict == "ok" and "switched-readings" in point.warning_codes


@pytest.mark.parametrize("cables", [CABLES, (*CABLES, (0.6j, 0.0))])
def test_readings_that_might_be_switched_get_a_warning(truth, cables):
    bench = exact(measured(truth, cables, reference_k=30))
    for stated in None, False:
        path = replace(bench.path, switched_readings=stated)
        (point,) = extract_from(replace(bench, path=path)).points
        assert ("total-power-assumed" in point.warning_codes) == (stated is None)


def test_a_hot_load_that_reads_cold_is_refused(truth):
    bench = measured(truth)
    sources = bench.path.sources
    swapped = {**sources, "hot": sources["ambient"], "ambient": sources["hot"]}
    with pytest.raises(ExtractionError, match="swapped"):
        extract_from(replace(bench, path=replace(bench.path, sources=swapped)))


def test_an_option_that_needs_a_circuit_is_refused(truth):
    with pytest.raises(InputError, match="input reflection has no use for the option 'model'"):
        extract_from(measured(truth), options=ExtractOptions(model="prc"))


def test_a_manifest_needs_no_enr_table_for_a_hot_load(truth, tmp_path, capsys):
    bench = measured(truth)
    write_touchstone(tmp_path / "input.s1p", bench.points[0].sparams)
    for name, source in bench.path.sources.items():
        write_touchstone(tmp_path / f"{name}.s1p", source.reflection)
    rows = bench.points[0].readings
    lines = map("{},{},{}".format, rows.freq_hz, rows.state, 290 * 10 ** (rows.power_db / 10))
    (tmp_path / "powers.csv").write_text("\n".join(["freq_hz,state,power_k", *lines]), "utf-8")
    text = (
        "ambient_k = 296.15\n[device]\nsparams = 'input.s1p'\n[readings]\nfile = 'powers.csv'\n"
        "[sources]\nambient = 'ambient.s1p'\ncable1 = 'cable1.s1p'\ncable2 = 'cable2.s1p'\n"
        "hot = { file = 'hot.s1p', temperature_k = 400 }"
    )
    (tmp_path / "m.toml").write_text(text, "utf-8")
    assert (
        main(["extract", str(tmp_path / "m.toml"), "--out", str(tmp_path), "--format", "csv"]) == 0
    )
    (point,) = json.loads((tmp_path / "results.json").read_text("utf-8"))["points"]
    assert_allclose(point["nfmin_db"], extract_from(bench).points[0].noise.nfmin_db, atol=1e-4)
    assert len(point["t_cos_k_u"]) == len(point["freq_hz"])
    rows = list(csv.DictReader((tmp_path / "results.csv").read_text("utf-8-sig").splitlines()))
    assert float(rows[3]["t_sin_k"]) == pytest.approx(point["t_sin_k"][3])
    assert "Tunc K" in capsys.readouterr().out

    (tmp_path / "m.toml").write_text(text.replace(", temperature_k = 400", ""), "utf-8")
    with pytest.raises(InputError, match="give that source a temperature_k"):
        load(tmp_path / "m.toml")


def test_a_transistor_gives_noise_waves_on_request(reference):
    manifest = reference / "n71000a" / "exact" / "measurement.toml"
    (point,) = extract_from(manifest, options=ExtractOptions(noise_waves=True)).points
    passed = 1 - abs(point.sparams.at(point.noise.freq_hz).gamma) ** 2
    t50_k = 290 * (point.noise.noise_factor(0.0) - 1)
    assert_allclose(point.noise_waves.t_const_k, passed * t50_k)
    assert (point.noise_waves.t_const_k_u / point.noise_waves.t_const_k < 0.2).all()


def test_edges_3_gives_the_noise_waves_of_its_team(public, tmp_path):
    data = public / "noise-measurements" / "edges3-2022-316"
    (point,) = extract_from(edges_manifest(data, tmp_path)).points
    waves = point.noise_waves
    theirs = edges_waves(data, point.noise.freq_hz)
    assert_allclose([waves.t_unc_k, waves.t_cos_k, waves.t_sin_k], theirs, atol=3)
    assert point.verdict == "ok"
