"""The best bias, its ties and its stability, as each view of a run gives them."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest

from labnoise import Bias, BiasPoint, Measurement, Results, Uncertainty
from labnoise.cli import main
from labnoise.formats import write_touchstone
from labnoise.report import render_report, render_run_report
from labnoise.store import Run, add_results, save_measurement
from labnoise.store.advice import bias_advice
from tests.report.samples import extracted, measured, verdict
from tests.twoport.test_design import CONDITIONAL, STABLE, UNSTABLE, F


def at_bias(point, nfmin_db, ids_ma):
    return replace(
        point,
        bias=Bias(-0.4, 2.0, ids_a=ids_ma / 1e3),
        noise=replace(point.noise, nfmin_db=np.array([nfmin_db])),
        uncertainty=Uncertainty(*np.full((5, 1), 0.03)),
        associated_gain_db=np.array([10 + ids_ma / 10]),
    )


SWEEP = [at_bias(STABLE, 0.6, 30), at_bias(UNSTABLE, 0.4, 20), at_bias(STABLE, 0.43, 5)]


def stored(folder, points=SWEEP):
    path = folder / "run.h5"
    save_measurement(path, Measurement([BiasPoint(p.sparams, p.bias) for p in points]))
    add_results(path, Results("lane", points))
    return path


def said(capsys, *words):
    assert main([str(word) for word in words]) == 0
    return capsys.readouterr().out


def test_a_tie_is_named_with_what_it_costs():
    heading, tie = bias_advice(SWEEP, F, SWEEP).remarks()
    assert "within the uncertainty" in heading and tie.startswith("Bias 3 (")
    assert "NFmin +0.030 dB, gain -1.5 dB, DC power -30 mW, stable when matched" in tie


def test_of_many_ties_those_with_least_power_and_most_gain_are_named():
    currents_ma = [10, 11, 12, 13, 14, 15, 40, 2]
    points = [at_bias(STABLE, 0.4 + k / 1e3, ma) for k, ma in enumerate(currents_ma)]
    advice = bias_advice(points, F, points)
    assert (advice.tied, [tie.position for tie in advice.ties]) == (7, [1, 6, 7])


def test_an_unstable_best_bias_is_a_warning_in_the_report_and_in_show(tmp_path, capsys):
    path = stored(tmp_path)
    text = verdict(render_run_report(path))
    assert "no warnings" not in text and "unstable when matched for noise" in text
    (warning,) = bias_advice(SWEEP, F, SWEEP).warnings
    assert "(K = 0.23)" in warning and "The quietest stable one is bias 3" in warning
    assert warning in text and f"{warning} [unstable-match]" in said(capsys, "show", path)
    summary = json.loads(said(capsys, "show", path, "--json", "--at-ghz", 4))
    assert summary["best_bias"]["stable_when_matched"] is False
    assert [tie["position"] for tie in summary["tied_biases"]] == [2]


@pytest.mark.parametrize(
    ("point", "headline"),
    [
        (STABLE, "Complete, with no warnings."),
        (CONDITIONAL, "Complete. The transistor is only conditionally stable."),
        (UNSTABLE, "Complete. The transistor is unstable"),
    ],
)
def test_only_an_unconditionally_stable_transistor_has_no_warnings(point, headline):
    assert headline in verdict(render_report([Results("lane", [point])]))


def test_every_view_leads_with_the_same_extraction(tmp_path, capsys):
    path = tmp_path / "run.h5"
    save_measurement(path, measured())
    for method in ("output-power", "f50", "small-signal"):
        add_results(path, extracted(method))
    assert Run(path).results().method == "f50"
    assert "method f50" in said(capsys, "show", path)
    assert "method f50" in said(capsys, "design", path)
    assert re.findall(r"Method: (\S*)", render_run_report(path)) == [
        "f50",
        "output-power",
        "small-signal",
    ]


def test_the_design_command_gives_the_best_bias_a_stable_source(tmp_path, capsys):
    path = stored(tmp_path)
    text = said(capsys, "design", path, "--gain-db", 15)
    assert (
        text.isascii()
        and "bias 2" in text
        and "UNSTABLE" in text
        and "Best stable for 15 dB" in text
    )
    found = json.loads(said(capsys, "design", path, "--gain-db", 15, "--json"))
    assert found["stable_match"]["nf_db"] == pytest.approx(
        SWEEP[1].design(F, 15).stable_match.nf_db, 1e-5
    )
    assert "No source gives 30 dB" in said(capsys, "design", path, "--gain-db", 30, "--bias", 1)


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ("--ghz 9", "outside"),
        ("--ghz 0", "positive"),
        ("--bias 4", "no bias 4"),
        ("--method f50", "no extraction by"),
    ],
)
def test_the_design_command_refuses_what_it_cannot_do(tmp_path, capsys, more, message):
    assert main(["design", str(stored(tmp_path)), *more.split()]) == 2
    assert message in capsys.readouterr().err


def test_a_data_sheet_is_laid_over_the_result_and_can_be_designed_with(tmp_path, capsys):
    (point,) = extracted().points
    sheet = tmp_path / "sheet.s2p"
    write_touchstone(
        sheet, point.sparams, replace(point.noise, nfmin_db=point.noise.nfmin_db - 0.1)
    )
    save_measurement(tmp_path / "run.h5", measured())
    add_results(tmp_path / "run.h5", extracted())
    said(capsys, "report", tmp_path / "run.h5", "--datasheet", sheet)
    html = (tmp_path / "run.html").read_text("utf-8")
    assert re.search(r"Result less sheet.s2p.*?<td>0.100 ± ", html, re.DOTALL)
    assert html.count(">sheet.s2p</text>") == 4
    assert "Minimum noise measure" in said(capsys, "design", sheet, "--ghz", 10.1)
    write_touchstone(sheet, point.sparams, None)
    assert main(["report", str(tmp_path / "run.h5"), "--datasheet", str(sheet)]) == 2
    assert "no noise parameters" in capsys.readouterr().err


def test_a_files_own_noise_block_is_shown():
    (point,) = extracted().points
    with_block = replace(measured(), points=[BiasPoint(point.sparams, noise_params=point.noise)])
    html = render_report([extracted("small-signal")], with_block)
    assert "noise block</text>" in html and "<caption>Noise parameters from the file" in html
