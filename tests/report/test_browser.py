"""The report's plots, in a real Chromium."""

import csv
from xml.etree import ElementTree

import numpy as np
import pytest

from labnoise.report import render_report
from labnoise.twoport import forms
from tests.report.samples import extracted, measured, sweep


@pytest.fixture(scope="module")
def page(tmp_path_factory, browser):
    """A sweep's report. It may raise no error, and ask for nothing but itself."""
    path = tmp_path_factory.mktemp("report") / "sweep.html"
    path.write_text(render_report([sweep(4, 3)], measured()), "utf-8")
    tab = browser.new_page()
    problems = []
    requests = []
    tab.on("pageerror", lambda error: problems.append(error))
    tab.on("console", lambda message: problems.append(message.text))
    tab.on("request", lambda request: requests.append(request.url))
    tab.goto(path.as_uri())
    yield tab
    assert problems == [] and requests == [path.as_uri()]


def on_screen(plot, x, y):
    """Where a point of the figure is, by the figure's own coordinates."""
    plot.scroll_into_view_if_needed()
    box = plot.bounding_box()
    return box["x"] + x * box["width"] / 380, box["y"] + y * box["width"] / 380


def test_the_pointer_reads_the_same_value_before_and_after_a_zoom(page):
    noise = extracted().points[0].noise
    plot = page.get_by_label("Noise resistance").first
    line = plot.locator(".data path[stroke]").first

    def read_row(row):
        x, y = map(float, line.get_attribute("d")[1:].split()[2 * row : 2 * row + 2])
        page.mouse.move(*on_screen(plot, x, y))
        text = page.locator(".plot-readout").inner_text()
        assert f"Frequency: {noise.freq_hz[row] / 1e9:g} GHz" in text
        assert f"Rn: {noise.rn_ohm[row]:.5g} Ω" in text
        return x, y

    x, y = read_row(20)
    ticks = plot.locator(".ticks").text_content()
    page.mouse.move(*on_screen(plot, x - 20, y - 20))
    page.mouse.down()
    page.mouse.move(*on_screen(plot, x + 60, y + 20))
    page.mouse.up()
    assert read_row(20)[0] == pytest.approx(58 + 308 / 4, abs=4)
    assert plot.locator(".ticks").text_content() != ticks
    page.get_by_role("button", name="Reset").click()
    assert read_row(20) == pytest.approx((x, y))


def test_a_plot_downloads_as_csv_and_svg(page):
    page.get_by_label("Noise resistance").first.hover()
    saved = {}
    for kind in ("CSV", "SVG"):
        with page.expect_download() as download:
            page.get_by_role("button", name=kind).click()
        assert download.value.suggested_filename == f"Noise-resistance.{kind.lower()}"
        saved[kind] = download.value.path().read_text("utf-8-sig")
    values = [float(row["Rn (Ω)"]) for row in csv.DictReader(saved["CSV"].splitlines())]
    np.testing.assert_allclose(values, extracted().points[0].noise.rn_ohm, rtol=1e-6)
    assert ElementTree.fromstring(saved["SVG"]).get("aria-label") == "Noise resistance"


def test_at_a_selected_frequency_the_pointer_reads_any_sources_gain(page):
    page.locator(".selector select").first.select_option("18 GHz")
    plot = page.get_by_label("Source: noise, gain and stability at 18 GHz")
    plot.focus()
    page.keyboard.press("Enter")
    large = page.locator("dialog > svg")
    large.hover()
    x, y = large.evaluate("e => { const m = e.getScreenCTM(); return [190*m.a+m.e, 135*m.d+m.f] }")
    page.mouse.move(x, y)
    lines = dict(
        line.split(": ")
        for line in page.locator(".plot-readout").inner_text().splitlines()
        if ": " in line
    )
    magnitude, degrees = map(float, lines["Γ"].rstrip("°").split(" ∠ "))
    gamma = magnitude * np.exp(1j * np.radians(degrees))
    s, _ = extracted().points[0].two_port_at(18e9)
    assert magnitude < 0.1
    assert float(lines["Available gain"].split()[0]) == pytest.approx(
        10 * np.log10(forms.available_gain(s, gamma)), abs=0.02
    )
    page.keyboard.press("Escape")


def test_a_sweep_sorts_opens_any_bias_and_prints(page):
    page.locator(".sortable th", has_text="NFmin").dblclick()
    worst = page.locator(".sortable tbody a").first
    assert worst.inner_text() == "12"
    worst.click()
    page.locator("#bias-12").get_by_label("Minimum noise figure").wait_for()
    assert page.pdf(page_ranges="1").startswith(b"%PDF")
