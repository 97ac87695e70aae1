from dataclasses import replace

import numpy as np
import pytest

from benchmarks.speed import sweep
from labnoise import ExtractOptions, extract_from
from labnoise.extract.options import METHODS
from labnoise.extract.readings.observe import select
from labnoise.extract.registry import REGISTRY, Data, UnsuitableMethod, choose_method
from labnoise.notices.classic_methods import NO_SPARE_SOURCE, SOURCES_DISAGREE

THREE_LOADS = ("cold50", "hot50", "r10", "r250")
BAND = np.linspace(2e9, 18e9, 9)


@pytest.fixture(scope="module")
def measurement():
    return sweep(2)[0]


def keeping(point, states):
    return replace(point, readings=select(point.readings, np.isin(point.readings.state, states)))


def test_every_named_method_is_declared():
    assert set(REGISTRY) == set(METHODS)


@pytest.mark.parametrize(
    ("states", "freq_hz", "default"),
    [
        ((), BAND[:0], "small-signal"),
        (THREE_LOADS[:2], BAND, "f50"),
        (THREE_LOADS, BAND, "output-power"),
        ((*THREE_LOADS, "short"), BAND[:1], "lane"),
    ],
)
def test_the_default_uses_all_that_will_be_measured(states, freq_hz, default):
    assert choose_method(Data.planned(states, freq_hz, BAND)) == default


@pytest.mark.parametrize(
    ("states", "freq_hz", "method", "model", "about"),
    [
        (THREE_LOADS, BAND[:1], None, "auto", "noise frequencies"),
        (THREE_LOADS[:2], BAND[:2], None, "auto", "noise frequencies"),
        (THREE_LOADS, BAND, "f50", "model-free", "model"),
        (THREE_LOADS[:2], BAND, None, "model-free", "model"),
        (THREE_LOADS, BAND, "han-lee", "prc", "model"),
        (THREE_LOADS, BAND, "lane", "auto", "states"),
        (THREE_LOADS[:2], BAND, "temperatures", "auto", "states"),
        ((), BAND[:0], "f50", "auto", "method"),
    ],
)
def test_what_could_not_be_extracted_is_refused_beforehand(states, freq_hz, method, model, about):
    with pytest.raises(UnsuitableMethod) as refusal:
        choose_method(Data.planned(states, freq_hz, BAND), method, ExtractOptions(model=model))
    assert refusal.value.about == about


def test_a_second_50_ohm_state_is_not_a_fourth_impedance():
    with pytest.raises(UnsuitableMethod, match="not 3"):
        choose_method(Data.planned((*THREE_LOADS, "r50"), BAND, BAND), "lane")


@pytest.mark.parametrize(("method", "model"), [("han-lee", "auto"), (None, "prc")])
def test_a_fet_model_is_refused_for_a_bipolar_transistor(method, model):
    data = Data.planned(THREE_LOADS, BAND, BAND, bipolar=True)
    with pytest.raises(UnsuitableMethod, match="describes a FET"):
        choose_method(data, method, ExtractOptions(model=model))


def test_a_first_bias_without_its_loads_does_not_waste_the_others(measurement):
    first, second = measurement.points
    results = extract_from(replace(measurement, points=[keeping(first, THREE_LOADS[:2]), second]))
    assert results.method == "output-power"
    assert [point.method for point in results.points] == ["f50", "output-power"]
    assert "simpler-method" in results.points[0].warning_codes
    assert set(results.points[1].residuals.state) == set(THREE_LOADS)


def test_a_named_method_is_never_replaced(measurement):
    points = [keeping(measurement.points[0], THREE_LOADS[:2])]
    with pytest.raises(UnsuitableMethod, match="would do for --method f50"):
        extract_from(replace(measurement, points=points), "output-power")


def test_a_doubt_about_the_measurement_is_a_doubt_about_each_bias(measurement):
    warnings = (NO_SPARE_SOURCE("A note."), SOURCES_DISAGREE("A doubt."))
    for point in extract_from(replace(measurement, warnings=warnings), "small-signal").points:
        assert point.verdict == "doubtful"
        assert "A doubt." in point.warnings and "A note." not in point.warnings
