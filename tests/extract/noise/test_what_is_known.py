"""What the sources cannot see, and what the DC currents and the temperature can tell instead."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.vendor_noise import ARRANGEMENTS, Arrangement
from labnoise import Bias, Device, ExtractOptions, Measurement, extract_from
from labnoise.devices.fet import noise_models
from labnoise.devices.fet.circuit import Circuit
from labnoise.twoport import T0, forms
from tests.extract.noise.awkward import ELEMENTS, FREQ_HZ, Case, fet


def gamma_u(result):
    return np.median(np.hypot(result.uncertainty.gamma_opt_re, result.uncertainty.gamma_opt_im))


@pytest.fixture(scope="module")
def no_line():
    return Case(fet(), ARRANGEMENTS["no line"]).extract()


def test_loads_that_do_not_turn_are_warned_of_without_doubt(no_line):
    assert "unseen-noise" in no_line.warning_codes
    assert no_line.verdict == "ok"


def test_the_load_that_the_result_names_reveals_the_rest(no_line):
    advice = no_line.details["revealing_source"]
    ohm = forms.impedance(complex(advice["gamma_re"], advice["gamma_im"]))
    better = Case(fet(), Arrangement((10, 50, 250, ohm), 0.0)).extract()
    assert "unseen-noise" not in better.warning_codes
    assert gamma_u(better) < gamma_u(no_line) / 3


def test_the_line_that_the_result_names_reveals_the_rest(no_line):
    delay_s = no_line.details["revealing_source"]["line_delay_s"]
    better = Case(fet(), Arrangement((10, 50, 250), delay_s)).extract()
    assert "unseen-noise" not in better.warning_codes
    assert gamma_u(better) < gamma_u(no_line) / 2


def test_the_models_weights_are_listed_and_sum_to_one(no_line):
    weights = no_line.details["model_weights"]
    assert {"prc", "hybrid"} <= set(weights)
    assert sum(weights.values()) == pytest.approx(1)


def test_a_small_measured_gate_current_rules_shot_noise_out(no_line):
    case = Case(fet(), ARRANGEMENTS["no line"])
    measured = case.extract(replace(case.point, bias=Bias(igs_a=-2e-9)))
    assert any("shot" in name for name in no_line.details["model_weights"])
    assert not any("shot" in name for name in measured.details["model_weights"])
    assert measured.uncertainty.nfmin_db[0] < no_line.uncertainty.nfmin_db[0]


def test_f50s_prior_follows_a_cooled_device():
    circuit = Circuit(ELEMENTS, FREQ_HZ)
    cooled = circuit.noisy(noise_models.temperature(circuit, tg_k=15.0, td_k=1200.0), 15.0)
    case = Case(cooled, ARRANGEMENTS["F50"])
    measurement = Measurement([case.point], Device(temperature_k=15.0))
    result = extract_from(measurement, "f50", ExtractOptions(correlation=0.0)).points[0]
    assert result.details["prior"]["gate_share"] < 0.1
    assert result.tmin_k == pytest.approx(T0 * (case.truth.fmin - 1), rel=0.2)
