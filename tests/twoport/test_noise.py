import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from labnoise.twoport import Mat2, NoiseParams, NoisyTwoPort, forms

FREQ = np.array([1e9])
reflections = st.complex_numbers(max_magnitude=0.9)


def pad(loss_db, temperature_k=290.0):
    through = np.array([10 ** (-loss_db / 20) + 0j])
    return NoisyTwoPort.passive(Mat2(0 * through, through, through, 0 * through), temperature_k)


def amplifier(nfmin_db=1.0, gamma_opt=0.5j, rn_ohm=20.0):
    noise = NoiseParams(FREQ, *(np.array([value]) for value in (nfmin_db, gamma_opt, rn_ohm)))
    s = Mat2.of(np.array([[[0.6 - 0.4j, 0.05j], [-3 + 2j, 0.4 - 0.2j]]]))
    return NoisyTwoPort.from_params(s, noise)


def test_a_matched_pad_at_290_k_has_its_loss_as_noise_figure():
    noise = pad(6).params(FREQ)
    assert noise.nfmin_db == pytest.approx(6)
    assert noise.gamma_opt == pytest.approx(0, abs=1e-12)


def test_a_cooled_pad_adds_noise_in_proportion_to_its_temperature():
    assert pad(10, 29.0).noise_factor(0) == pytest.approx(1 + 9 * 0.1)


def test_a_series_resistor_has_itself_as_noise_resistance():
    resistor = NoisyTwoPort.passive(forms.a_to_s(Mat2(1.0, 25.0, 0.0, 1.0)), 290.0)
    assert resistor.c.array() == pytest.approx(np.diag([25.0, 0.0]), abs=1e-12)


@given(reflections)
def test_noise_figure_follows_the_textbook_formula_in_gamma(gamma):
    excess = 4 * 20 / 50 * abs(gamma - 0.5j) ** 2 / ((1 - abs(gamma) ** 2) * abs(1 + 0.5j) ** 2)
    assert amplifier().noise_factor(gamma) == pytest.approx(10**0.1 + excess)


@given(reflections)
def test_a_cascade_follows_friis_with_any_source(gamma):
    first, second = pad(2), amplifier()
    following = second.noise_factor(forms.output_reflection(first.s, gamma))
    friis = first.noise_factor(gamma) + (following - 1) / forms.available_gain(first.s, gamma)
    assert first.then(second).noise_factor(gamma) == pytest.approx(friis)


def test_de_embedding_both_sides_gives_the_device_back():
    before, after = pad(2, 300.0), pad(5, 300.0)
    whole = before.then(amplifier()).then(after)
    inner = before.inverse().then(whole).then(after.inverse())
    assert inner.c.array() == pytest.approx(amplifier().c.array())
    assert inner.s.array() == pytest.approx(amplifier().s.array())


def test_the_y_and_z_forms_describe_the_same_device():
    device = amplifier()
    for again in (NoisyTwoPort.from_y(*device.y_form()), NoisyTwoPort.from_z(*device.z_form())):
        assert again.c.array() == pytest.approx(device.c.array())
        assert again.a.array() == pytest.approx(device.a.array())


def test_a_passive_network_has_twiss_correlation_in_the_y_form():
    y = Mat2.of(np.array([[[0.03 + 0.01j, -0.01], [-0.01, 0.02 - 0.03j]]]))
    c_y = NoisyTwoPort.passive(forms.y_to_s(y), 580.0).y_form()[1]
    assert c_y.array() == pytest.approx(2 * y.array().real)


def test_values_that_no_two_port_can_have_are_flagged():
    assert amplifier().params(FREQ).physical().all()
    assert not amplifier(nfmin_db=3.0, rn_ohm=1.0).params(FREQ).physical().any()


def test_a_matrix_with_no_real_optimum_gives_no_number():
    noise = NoiseParams.from_chain(FREQ, Mat2.hermitian(10.0, 0.001, 0.5j))
    assert np.isnan(noise.nfmin_db).all()
    assert np.isnan(noise.gamma_opt).all()
