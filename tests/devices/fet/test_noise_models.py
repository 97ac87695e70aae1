import numpy as np
import pytest
from numpy.testing import assert_allclose

from labnoise.devices.fet import noise_models as models
from labnoise.devices.fet.circuit import Circuit
from labnoise.devices.terminals import reground
from labnoise.twoport import Mat2, NoisyTwoPort, forms
from tests.devices.fet.truth import AMBIENT_K, CASES, load_truth, true_sources


@pytest.fixture(params=CASES)
def device(request, reference):
    truth = load_truth(reference / request.param)
    circuit = Circuit(truth.elements, truth.noise.freq_hz)
    return truth, circuit, true_sources(circuit, truth.sources)


def test_each_model_gives_the_circuit_simulators_noise_parameters(device):
    truth, circuit, sources = device
    ours = circuit.noisy(sources, AMBIENT_K).params(circuit.freq_hz)
    assert_allclose(ours.nfmin_db, truth.noise.nfmin_db, atol=1e-4)
    assert_allclose(ours.gamma_opt, truth.noise.gamma_opt, atol=1e-4)
    assert_allclose(ours.rn_ohm, truth.noise.rn_ohm, rtol=1e-4)


@pytest.mark.parametrize("delayed", [False, True])
def test_any_model_converts_to_the_others_and_back_exactly(device, delayed):
    _, circuit, sources = device
    as_hybrid = models.to_hybrid(circuit, sources, delayed=delayed)
    as_temperatures = models.to_temperature(circuit, sources, delayed=delayed)
    for back in (
        models.admittance(circuit, *models.to_admittance(circuit, sources)),
        models.hybrid(circuit, *as_hybrid, delayed=delayed),
        models.temperature(circuit, *as_temperatures, delayed=delayed),
    ):
        assert_allclose(back.array(), sources.array(), rtol=1e-9)


def test_pospieszalskis_model_has_a_positive_c_of_root_r_over_p(reference):
    circuit = Circuit(load_truth(reference / "x350").elements, np.array([1e6]))
    p, r, c = models.to_admittance(circuit, models.temperature(circuit, 300, 2000))
    assert_allclose(c, np.sqrt(r / p), rtol=1e-4)


def test_no_gate_temperature_is_given_without_a_gate_resistance(device):
    truth, circuit, sources = device
    lossless = Circuit({**truth.elements, "Ri": 0.0}, circuit.freq_hz)
    assert np.isnan(models.to_temperature(lossless, sources).tg_k).all()


def test_a_grounded_gate_and_a_follower_have_their_textbook_noise():
    gm, drain_noise, source_ohm = 0.05, 0.04, 50.0
    fet = NoisyTwoPort.from_y(Mat2(0.0, 0.0, gm, 0.0), Mat2(0.0, 0.0, 0.0, drain_noise))
    expected = 1 + drain_noise / (gm**2 * source_ohm)
    grounded_gate, follower = reground(fet, "gate"), reground(fet, "drain")
    assert forms.impedance(grounded_gate.s.m11) == pytest.approx(1 / gm)
    assert forms.impedance(follower.s.m22) == pytest.approx(1 / gm)
    assert grounded_gate.noise_factor(0.0) == pytest.approx(expected)
    assert follower.noise_factor(0.0) == pytest.approx(expected)


def minimum_noise_measure(two_port):
    """Haus and Adler's invariant: the least positive eigenvalue of the noise matrix."""
    y, c = two_port.y_form()
    values = np.linalg.eigvals((((y + y.h) * -0.5).inv() @ c).array()).real
    return np.where(values > 0, values, np.inf).min(axis=1)


@pytest.mark.parametrize("common", ["gate", "drain"])
def test_grounding_another_terminal_keeps_the_minimum_noise_measure(device, common):
    _, circuit, sources = device
    fet = circuit.noisy(sources, AMBIENT_K)
    turned = reground(fet, common)
    assert abs(turned.s.m21 - fet.s.m21).min() > 0.1
    assert_allclose(minimum_noise_measure(turned), minimum_noise_measure(fet), rtol=1e-6)
