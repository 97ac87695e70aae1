import numpy as np
import pytest

from labnoise.devices import FET, check_names, expand
from labnoise.devices.fet.circuit import Circuit
from labnoise.errors import InputError
from labnoise.twoport import T0, Mat2, NoisyTwoPort
from tests.devices.fet.truth import CASES, load_truth

FREQ_HZ = np.linspace(1e9, 20e9, 7)
SIZES = {"C": 2e-14, "L": 5e-11, "R": 3.0, "G": 1e-4, "g": 3e-3, "t": 1e-10}
CORE = {"Cgs": 2e-13, "Ri": 2.0, "gm": 0.06, "tau": 8e-13, "Rds": 200.0}
EVERYTHING = {name: SIZES[name[0]] * (1 + k / 40) for k, name in enumerate(FET.elements)} | CORE

# Fitted by J. Ward and J. Kooi (Caltech, SuperMix) to Fujitsu's data sheets.
NAMES = ("gm", "tau", "Cgs", "Cgd", "Cds", "Ri", "Rds", "Rg", "Rs", "Rd", "Lg", "Ls", "Ld")
UNITS = {"g": 1e-3, "t": 1e-12, "C": 1e-15, "R": 1.0, "L": 1e-12}


def caltech(public, part):
    """The row of SOURCES.md for this part: its elements, and its drain temperature at 297 K."""
    lines = (public / "SOURCES.md").read_text(encoding="utf-8").splitlines()
    row = next(line for line in lines if line.strip().startswith(f"| {part} |"))
    *values, td_k = (float(cell.split()[0]) for cell in row.split("|")[2:-1])
    pairs = zip((*NAMES, "Cpgi", "Cpdi"), values, strict=True)
    return {name: value * UNITS[name[0]] for name, value in pairs}, td_k


def supermix_table(public, title):
    text = (public / "fet-noise" / "supermix_test_hemt_output.txt").read_text(encoding="utf-8")
    lines = text.split(title)[1].splitlines()
    return np.loadtxt([line for line in lines if line[:3].strip().isdigit()][:19])


@pytest.mark.parametrize("case", CASES)
def test_the_circuit_gives_the_circuit_simulators_s_parameters(reference, case):
    truth = load_truth(reference / case)
    s = Circuit(truth.elements, truth.sparams.freq_hz).s.array()
    assert abs(s - truth.sparams.s).max() < 1e-5


def test_inner_pads_give_caltechs_fhx13x_s_parameters(public):
    table = supermix_table(public, "Fujitsu FHX13X at 12 K")
    theirs = (table[:, 1::2] * np.exp(1j * np.radians(table[:, 2::2]))).reshape(-1, 2, 2)
    ours = Circuit(caltech(public, "FHX13X")[0], table[:, 0] * 1e9).s.array()
    assert abs(ours - theirs.transpose(0, 2, 1)).max() < 1e-4


@pytest.mark.parametrize(("column", "ambient_k"), [(1, 4.0), (2, 77.0), (3, 300.0)])
def test_the_circuit_gives_caltechs_fhr02x_noise_temperatures(public, column, ambient_k):
    table = supermix_table(public, "FHR02X noise")
    e, td_297_k = caltech(public, "FHR02X")
    td_k = 500 + (td_297_k - 500) * max(ambient_k - 5, 0) / (297 - 5)
    sources = Mat2(e["Ri"] * ambient_k / T0, 0.0, 0.0, td_k / (T0 * e["Rds"]))
    factor = Circuit(e, table[:, 0] * 1e9).noisy(sources, ambient_k).noise_factor(0.0)
    assert T0 * (factor - 1) == pytest.approx(table[:, column], rel=0.02)


def test_every_derivative_matches_a_finite_difference():
    derivatives = Circuit(EVERYTHING, FREQ_HZ).jacobian(FET.elements).transpose(0, 3, 1, 2)
    for name, derivative in zip(FET.elements, derivatives, strict=True):
        step = EVERYTHING[name] * 1e-4
        up, down = (
            Circuit(EVERYTHING | {name: EVERYTHING[name] + change}, FREQ_HZ).s.array()
            for change in (step, -step)
        )
        assert abs((up - down) / (2 * step) - derivative).max() < 1e-5 * abs(derivative).max(), name


def test_without_gain_every_element_together_has_the_noise_of_a_passive_network():
    e = EVERYTHING | {"gm": 0.0, "gm_lf": 0.0, "gds_lf": 0.0}
    circuit = Circuit(e, FREQ_HZ)
    ours = circuit.noisy(Mat2(e["Ri"], 0.0, 0.0, 1 / e["Rds"]), T0)
    expected = NoisyTwoPort.passive(circuit.s, T0)
    assert ours.c.array() == pytest.approx(expected.c.array(), rel=1e-6)


def test_stripping_the_shells_leaves_the_core():
    core = {name: value for name, value in EVERYTHING.items() if name in (*CORE, "Cgd", "Cds")}
    whole = {n: v for n, v in EVERYTHING.items() if not n.endswith("_lf") and n != "Rgd"}
    inner = Circuit.layout.strip(Circuit(whole, FREQ_HZ).y, whole, 2j * np.pi * FREQ_HZ)
    assert inner.array() == pytest.approx(Circuit(core, FREQ_HZ).y.array())


def test_columns_of_values_solve_many_circuits_at_once():
    scales = np.array([[1.0], [1.1]])
    both = Circuit({name: value * scales for name, value in EVERYTHING.items()}, FREQ_HZ)
    second = Circuit({name: value * 1.1 for name, value in EVERYTHING.items()}, FREQ_HZ)
    assert both.jacobian(FET.elements)[1] == pytest.approx(second.jacobian(FET.elements))
    assert both.noise_transfer(T0)[1].array()[1] == pytest.approx(
        second.noise_transfer(T0)[1].array()
    )


def test_additions_are_named_by_group_or_element_and_a_slip_gets_a_suggestion():
    assert expand(FET, ["Gate leakage", "rgd"]) == ("Rgd", "Ggs", "Ggd")
    assert expand(FET, ["gds_lf"]) == ("gm_lf", "gds_lf", "tau_lf")
    with pytest.raises(InputError, match="Did you mean 'package'"):
        check_names(["pakage"], {})
