import numpy as np
import pytest

from labnoise.devices import BIPOLAR, FET, check_names
from labnoise.devices.bipolar.noise_sources import BASE_RESISTANCE, DELAYS
from labnoise.errors import InputError
from labnoise.measurement import Bias
from labnoise.twoport import T0, Mat2, forms
from labnoise.twoport.chain_terms import as_matrix
from tests.devices.bipolar.transistors import HBT, IB_A, IC_A, WITH_EVERYTHING, shot_noise

FREQ_HZ = np.linspace(1e9, 20e9, 7)


def expected_sources(circuit, bias, model=0):
    """The source pair's correlation at the means of a model's shot noise, with the true Rbi."""
    sources = BIPOLAR.noise_sources(circuit, circuit.freq_hz[[0, -1]], T0, bias).scaled(1.7)
    chosen = sources.models(one_source=False)[model]
    means = np.where(chosen.columns == BASE_RESISTANCE, 0.0, chosen.mean)
    terms = np.tensordot(means, sources.basis[chosen.columns], 1)
    return sources.units(circuit).congruence(as_matrix(terms)) + Mat2(HBT["Rbi"], 0.0, 0.0, 0.0)


def test_every_derivative_matches_a_finite_difference():
    circuit = BIPOLAR.circuit(WITH_EVERYTHING, FREQ_HZ)
    derivatives = circuit.jacobian(BIPOLAR.elements).transpose(0, 3, 1, 2)
    for (name, value), derivative in zip(WITH_EVERYTHING.items(), derivatives, strict=True):
        up, down = (
            BIPOLAR.circuit(WITH_EVERYTHING | {name: value * factor}, FREQ_HZ).s.array()
            for factor in (1.0001, 0.9999)
        )
        error = abs((up - down) / (2e-4 * value) - derivative).max()
        assert error < 1e-5 * abs(derivative).max(), name


def test_the_direct_formulas_give_the_core_back():
    s = BIPOLAR.circuit(WITH_EVERYTHING, FREQ_HZ).s
    for name, curve in BIPOLAR.intrinsic_curves(s, FREQ_HZ, WITH_EVERYTHING).items():
        assert curve == pytest.approx(HBT[name], rel=1e-6, abs=0), name


@pytest.mark.parametrize("source_ohm", [10.0, 50.0, 250.0])
def test_at_low_frequency_the_noise_figure_is_the_textbooks(source_ohm):
    gm = IC_A / 0.02499  # kT/q at 290 K
    beta = IC_A / IB_A
    elements = HBT | {"gm": gm, "Rbe": beta / gm, "Re": 0.0, "Rc": 0.0}
    circuit = BIPOLAR.circuit(elements, np.array([1e5]))
    noisy = circuit.noisy(expected_sources(circuit, Bias(ids_a=IC_A, igs_a=IB_A)), T0)
    base_ohm = HBT["Rb"] + HBT["Rbi"]
    loop_ohm = source_ohm + base_ohm
    base_shot = gm * loop_ohm**2 / (2 * beta)
    collector_shot = (1 + gm * loop_ohm / beta) ** 2 / (2 * gm)
    textbook = 1 + (base_ohm + base_shot + collector_shot) / source_ohm
    assert noisy.noise_factor(forms.reflection(source_ohm)) == pytest.approx(textbook, rel=1e-4)


def test_each_models_mean_is_the_transport_noise_of_its_delay():
    circuit = BIPOLAR.circuit(HBT, FREQ_HZ)
    for model, delay in enumerate(DELAYS):
        ours = expected_sources(circuit, Bias(ids_a=IC_A, igs_a=IB_A), model)
        expected = shot_noise(circuit, delay * HBT["Cbe"] / HBT["gm"])
        assert ours.array() == pytest.approx(expected.array(), rel=1e-6)


def test_a_current_in_the_wrong_unit_is_not_believed():
    circuit = BIPOLAR.circuit(HBT, FREQ_HZ)
    wrong = expected_sources(circuit, Bias(ids_a=1e3 * IC_A, igs_a=1e-3 * IB_A))
    assert wrong.array() == pytest.approx(expected_sources(circuit, Bias()).array())


def test_the_sources_are_described_by_the_base_resistance_and_current():
    circuit = BIPOLAR.circuit(HBT, np.array([1e8]))
    details, _ = BIPOLAR.describe_noise(circuit, shot_noise(circuit, 0.8e-12), {})
    found = details["noise_sources"]["at_base"]
    assert found["voltage_ohm"] == pytest.approx(HBT["Rbi"] + 1 / (2 * HBT["gm"]), rel=0.04)
    assert found["current_a"] == pytest.approx(IB_A, rel=0.01)


def test_the_names_that_a_user_gives_decide_the_family():
    assert check_names(["package"], {"gm": 0.1}) == (BIPOLAR, FET)
    assert check_names(["package"], {"Re": 1.0}) == (BIPOLAR,)
    with pytest.raises(InputError, match="A FET's circuit has no 'Re'"):
        check_names(["gate-leakage"], {"Re": 1.0})
