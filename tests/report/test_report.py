import re
from dataclasses import replace

import numpy as np
import pytest

from labnoise.cli import main
from labnoise.notices.classic_methods import POOR_LINE
from labnoise.report import Extras, render_report, render_run_report
from labnoise.report.tables import bench_errors_table
from labnoise.results import BenchEstimate, PointResult
from labnoise.store import DriftReading, Event, RunInfo, RunWriter, add_results, save_measurement
from tests.report.samples import extracted, measured, sweep, verdict

METHODS = ("output-power", "f50", "han-lee", "temperatures")
HOSTILE = "<img src=x onerror=alert(1)></title></pre></template><script>alert(2)</script>"


@pytest.fixture
def run_path(tmp_path):
    save_measurement(tmp_path / "run.h5", measured())
    return tmp_path / "run.h5"


def test_the_report_has_the_verdict_first_and_every_plot():
    html = render_report([extracted(method) for method in METHODS], measured(), {"operator": "A"})
    titles = " | ".join(re.findall('aria-label="([^"]*)"', html))
    assert html.index('id="verdict"') < html.index("<caption>Noise param") < html.index("<svg")
    for title in (
        *("Minimum noise figure", "Noise resistance", "Associated gain", "Optimum source"),
        *("Noise circles and sources", "S11 and S22", "S21 and S12", "Output power: measured"),
        *("Noise figure: measured", "Equivalent circuit", "Han-Lee: Gn", "Han-Lee: Xopt"),
        *("Han-Lee: Ropt", "Tg against", "Td against", "Correlation matrix", "Insertion loss"),
    ):
        assert title in titles
    assert "Methods side by side" in html and ">rejected<" in html
    assert not re.search(r"\b(src|href)=\"[^#]|url\(|@import", html)
    assert "Simulated" not in html


def test_the_source_to_improve_is_the_largest():
    results = extracted()
    (point,) = results.points
    budget = {**point.budget, "switch repeatability": point.uncertainty}
    html = render_report([replace(results, points=[replace(point, budget=budget)])])
    assert "To improve: Use a load switch that repeats better." in verdict(html)


def test_simulated_data_say_so_before_any_result():
    html = render_report([extracted()], replace(measured(), simulated=True))
    assert html.index("Simulated data. No real") < html.index('id="verdict"')


def test_methods_that_disagree_are_pointed_out():
    results = extracted()
    (point,) = results.points
    high = replace(point, noise=replace(point.noise, nfmin_db=point.noise.nfmin_db + 0.5))
    other = replace(results, method="lane", points=[high])
    assert "output-power and lane differ" in verdict(render_report([results, other]))
    assert "differ" not in verdict(render_report([results, extracted("f50")]))


def test_names_notes_and_warnings_stay_text():
    device = replace(measured().device, name=HOSTILE, notes=HOSTILE)
    results = sweep(3, 3)
    failed = PointResult(name=HOSTILE, failure=HOSTILE, details={HOSTILE: HOSTILE})
    results = replace(results, points=[*results.points, failed], warnings=(HOSTILE,))
    provenance = {HOSTILE: {HOSTILE: f"{HOSTILE}\n."}, "state": "failed", "message": HOSTILE}
    html = render_report([results], replace(measured(), device=device), provenance)
    assert "<img" not in html and html.count("<script>") == 1
    assert "&lt;img src=x" in html


def test_a_sweep_names_its_best_bias_and_groups_like_warnings():
    results = sweep(4, 3)
    points = [
        replace(point, warnings=(f"Rejected {k} readings: {k}.5 GHz (r{k}).",))
        for k, point in enumerate(results.points)
    ]
    points[5] = PointResult(bias=points[5].bias, failure="It oscillated.")
    said = verdict(render_report([replace(results, points=points)], extras=Extras(freq_hz=18e9)))
    assert "1 of 12 biases have no result" in said and "It oscillated." in said
    assert "Lowest noise at 18 GHz: bias 2 " in said
    assert said.count("Rejected") == 1 and "at 11 biases" in said


def test_warnings_are_grouped_by_code_whatever_their_words():
    results = sweep(2, 2)
    points = [
        replace(point, warnings=(POOR_LINE(f"The {name} line is poor."), POOR_LINE("So is Gn.")))
        for name, point in zip("wxyz", results.points, strict=True)
    ]
    text = verdict(render_report([replace(results, points=points)]))
    assert "Doubtful at 4 of 4 biases" in text and "han-lee-poor-line" in text
    assert text.count("line is poor") == 1 and text.count("So is Gn") == 1


def test_a_result_with_no_numbers_is_not_called_good():
    results = extracted()
    (point,) = results.points
    blank = replace(point.noise, nfmin_db=point.noise.nfmin_db * np.nan)
    html = render_report([replace(results, points=[replace(point, noise=blank, warnings=())])])
    assert "Nothing could be extracted" in verdict(html)


def test_a_faulty_calibration_still_gets_its_report():
    path = measured().path
    dead = replace(path, receiver=replace(path.receiver, hot_db=path.receiver.cold_db))
    assert "Insertion loss" in render_report([extracted()], replace(measured(), path=dead))


def test_the_command_extracts_a_bare_run_and_leaves_it_unchanged(run_path):
    before = run_path.read_bytes()
    assert main(["report", str(run_path)]) == 0
    assert "Method: output-power" in run_path.with_suffix(".html").read_text(encoding="utf-8")
    assert run_path.read_bytes() == before


def test_every_stored_method_is_reported(run_path):
    for method in ("f50", "output-power"):
        add_results(run_path, extracted(method))
    assert re.findall(r"Method: (\S*)", render_run_report(run_path)) == ["output-power", "f50"]


@pytest.mark.parametrize(
    ("more", "message"),
    [(["--out", "run.h5"], ".html"), (["--bias", "2"], "no bias 2"), (["--ghz", "0"], "positive")],
)
def test_bad_options_are_refused_and_the_run_is_safe(run_path, monkeypatch, capsys, more, message):
    monkeypatch.chdir(run_path.parent)
    before = run_path.read_bytes()
    assert main(["report", "run.h5", *more]) == 2
    assert message in capsys.readouterr().err
    assert run_path.read_bytes() == before


@pytest.mark.parametrize("done", [0, 1])
def test_a_stopped_run_says_why_and_shows_its_drift(tmp_path, done):
    path, setup = tmp_path / "night.h5", replace(measured(), points=(), cold_fet=())
    with RunWriter.create(path, RunInfo(points_total=5), setup=setup) as writer:
        for index in range(done):
            writer.add_point(index, measured().points[0])
        for hour in range(3):
            writer.add_drift(DriftReading(3600.0 * hour, np.ones(1), np.ones(1), 0.1 * hour))
        writer.add_event(Event("retry", "The VNA timed out.", 0))
        writer.set_state("stopped", "The drain reached its compliance.")
    html = render_run_report(path)
    assert f"stopped, with {done} of 5 biases measured. The drain reached" in verdict(html)
    assert "Receiver drift" in html and "The VNA timed out." in html


def test_a_report_without_noise_does_not_promise_it():
    assert ": equivalent circuit</h1>" in render_report([extracted("small-signal")], measured())
    assert ": noise parameters</h1>" in render_report([extracted()], measured())


def test_a_drift_of_nothing_is_not_plotted():
    (point,) = measured().points
    readings = replace(point.readings, drift_db=0 * point.readings.power_db)
    html = render_report([], replace(measured(), points=[replace(point, readings=readings)]))
    assert "drift was not tracked" in html and "Drift taken off" not in html


def test_a_manifest_is_sent_to_import_first(reference, capsys):
    assert main(["report", str(reference / "x350" / "exact" / "f50.toml")]) == 2
    assert "labnoise import" in capsys.readouterr().err


def test_the_cold_fets_drain_capacitance_is_told_apart_from_the_circuits_cpd():
    html = render_report([extracted("small-signal")])
    assert re.search(r"only the sum Cpd \+ Cds, about [\d.]+ fF.*Cpd, [\d.]+ ± [\d.]+ fF", html)
    assert re.search(r"<td>Cb</td><td>[\d.]+ fF</td>", html)


def test_a_bench_error_that_stands_out_is_marked_with_its_unit():
    (point,) = extracted().points
    found = {"input_delay_ps": BenchEstimate(3.0, 0.2, 9.0), "enr_db": BenchEstimate(0.3, 0.2, 0.0)}
    assert bench_errors_table(replace(point, bench_errors=found)).rows == [
        ("input delay", "3.00 ± 0.20 ps", "check"),
        ("ENR", "0.30 ± 0.20 dB", ""),
    ]
