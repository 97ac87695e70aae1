import json
import re
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose

from labnoise.devices import FAMILIES
from labnoise.extract.setup import Setup
from labnoise.measurement import Bias
from labnoise.report import render_report, svg, wording
from labnoise.report.chart import Trace, line_chart
from labnoise.report.maps import maps_of
from labnoise.report.noise_figures import as_noise_figures
from labnoise.report.plots import noise_plots
from labnoise.report.schematic import schematic
from labnoise.report.smith import ellipse_95, negative_region, noise_circle
from labnoise.report.summary import bias_rows, shown_frequency
from labnoise.results import Uncertainty
from labnoise.twoport.circles import Quadratic
from tests.report.samples import extracted, measured, sweep

SVG = "{http://www.w3.org/2000/svg}"


def words(image):
    return [node.text for node in ElementTree.fromstring(image).iter(f"{SVG}text")]


def data(image):
    return json.loads(ElementTree.fromstring(image).get("data-plot"))


def test_a_point_is_drawn_where_the_axes_say():
    trace = Trace(svg.Pen("", "#123456"), np.array([0.0, 4, 10]), np.array([100.0, 140, 200]))
    root = ElementTree.fromstring(line_chart("", "", "", [trace]))
    ticks = {node.text: node for node in root.iter(f"{SVG}text")}
    (line,) = (node for node in root.iter(f"{SVG}path") if node.get("stroke") == "#123456")
    x, y = map(float, line.get("d")[1:].split()[2:4])
    assert x == pytest.approx(float(ticks["4"].get("x")), abs=1)
    assert y == pytest.approx(float(ticks["140"].get("y")) - 4, abs=1)


@given(arrays(float, (3, 4), elements=st.floats()), st.sampled_from(["line", "points", "crosses"]))
def test_any_numbers_give_a_valid_image(values, style):
    with np.errstate(all="ignore"):
        image = line_chart("t", "x", "y", [Trace(svg.Pen("a", "#000", style), *values)])
    assert "t" in words(image)
    assert not re.search(r"\bnan|\binf", image)


def test_a_line_breaks_where_there_is_no_value():
    drawn = svg.draw(svg.Pen("", "#000"), np.arange(7.0), np.array([1, 1, np.nan, 1, 1, np.nan, 1]))
    assert drawn.count("M") == 3


def test_labels_stay_text():
    label = '</text><script>alert("x")</script>\x00&'
    for image in noise_plots([(label, extracted().points[0])]):
        assert any("<script>" in text for text in words(image))


def test_extrapolated_frequencies_are_marked():
    (point,) = extracted().points
    beyond = replace(point, extrapolated=point.noise.freq_hz > 15e9)
    assert "extrapolated" in words(noise_plots([("a", beyond)])[0])
    assert "extrapolated" not in words(noise_plots([("a", point)])[0])


def test_every_source_on_a_noise_circle_gives_its_noise_figure():
    noise = extracted().points[0].noise
    factor = noise.noise_factor(noise_circle(noise.row_at(noise.freq_hz[20]), 0.5)[:, None])[:, 20]
    assert_allclose(10 * np.log10(factor), noise.nfmin_db[20] + 0.5)


def test_bands_stop_at_zero_where_a_quantity_cannot_be_negative():
    (point,) = extracted().points
    wide = replace(point.uncertainty, nfmin_db=point.noise.nfmin_db, rn_ohm=point.noise.rn_ohm)
    cooled = replace(point, uncertainty=wide, temperature_k=15.0)
    plots = [data(image) for image in noise_plots([("", cooled)])[:3]]
    assert [plot["labels"][1] for plot in plots] == ["NFmin (dB)", "Tmin (K)", "Rn (Ω)"]
    for plot in plots:
        assert plot["y"][0] == 0 and set(plot["series"][0]["values"][2]) == {0}


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("centre", "radius"), [(0.2j, 0.5), (1 + 1j, 0.9), (3, 1), (-40j, 40.3)])
def test_the_shaded_part_of_a_smith_chart_is_the_unstable_one(centre, radius, sign):
    q = Quadratic(sign * 1.0, sign * centre, sign * (abs(centre) ** 2 - radius**2))
    with np.errstate(invalid="ignore"):
        outline = negative_region(q)
    side = np.linspace(-0.69, 0.69, 14)
    probes = (side + 1j * side[:, None]).ravel()
    probes = probes[abs(q.distance(probes)) > 0.02]
    spokes = outline - probes[:, None]
    turns = np.angle(np.roll(spokes, 1, axis=1) / spokes).sum(1) / (2 * np.pi)
    assert ((turns.round() % 2 == 1) == (q(probes) < 0)).all()


def test_a_bipolar_is_mapped_against_its_base_current():
    points = [
        replace(p, bias=Bias(None, p.bias.vds_setpoint_v, ids_a=0.01, igs_setpoint_a=k % 3 * 1e-5))
        for k, p in enumerate(sweep(3, 2).points)
    ]
    assert data(bias_maps(points)[0])["labels"][:2] == ["Ib (µA)", "Vce (V)"]
    assert not re.search("Vgs|Vds|Ids", render_report([replace(extracted(), points=points)]))


def test_an_ellipse_is_the_95_percent_contour():
    u = Uncertainty(*np.array([[0.1], [0.02], [0.01], [1.0], [0.6]]))
    edge = ellipse_95(0.3, u, 0) - 0.3
    x, y = edge.real / 0.02, edge.imag / 0.01
    assert_allclose(1 - np.exp(-(x**2 - 1.2 * x * y + y**2) / (1 - 0.36) / 2), 0.95, atol=1e-3)


def test_powers_restated_as_noise_figures_match_the_noise_parameters():
    (point,) = extracted().points
    rows = as_noise_figures(point.residuals, measured().points[0], Setup.of(measured()))
    at = np.searchsorted(point.noise.freq_hz, rows.freq_hz)
    factor = point.noise.noise_factor(rows.gamma_source[:, None])[np.arange(len(at)), at]
    assert set(rows.state) == {"cold50", "r10", "r250"}
    assert_allclose(rows.modelled_db, 10 * np.log10(factor), atol=0.15)


def test_the_schematic_shows_every_element_that_a_circuit_can_have():
    for family in FAMILIES:
        assert set(family.elements) <= set(words(schematic(dict.fromkeys(family.elements, 1e-12))))
    assert "Lg_pkg" not in words(schematic(extracted().points[0].elements))


def bias_maps(points):
    freq_hz = shown_frequency(points, None)
    return maps_of(bias_rows(points, freq_hz), freq_hz)


def test_a_grid_gives_maps_and_one_swept_voltage_gives_curves():
    assert len(data(bias_maps(sweep(5, 4).points)[0])["series"][0]["values"][2]) == 20
    assert {"Vgs (V)", "NFmin (dB)"} <= set(words(bias_maps(sweep(5, 1).points)[0]))


@pytest.mark.parametrize(
    ("name", "value", "u", "text"),
    [
        ("Cgs", 3.112e-13, None, "311 fF"),
        ("Ls", -5.67e-12, 1.2e-12, "-5.7 ± 1.2 pH"),
        ("gm", 0.0479, None, "47.9 mS"),
        ("Rg", 0.28, None, "0.28 Ω"),
        ("Cpd", 0.0, None, "0 F"),
    ],
)
def test_elements_are_written_with_their_units(name, value, u, text):
    assert wording.element(name, value, u) == text
