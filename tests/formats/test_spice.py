import re
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest

from labnoise.devices import FET
from labnoise.devices.fet import noise_models
from labnoise.devices.fet.circuit import Circuit
from labnoise.devices.terminals import reground
from labnoise.formats import export, read_network
from labnoise.results import Results
from labnoise.twoport import BOLTZMANN, T0, Mat2, SParams, forms
from tests.devices.bipolar.transistors import WITH_EVERYTHING, shot_noise
from tests.devices.fet.truth import CASES, load_truth
from tests.formats.fets import result_of, true_result

EXTRAS = {
    **{"Cpgi": 8e-15, "Cpdi": 9e-15, "Cpgd": 3e-15, "Rgd": 6.0, "Ggs": 2e-5, "Ggd": 1e-5},
    **{"Lg_pkg": 2e-10, "Ld_pkg": 1e-10, "Ls_pkg": 1e-11},
    **{"Cg_pkg": 5e-14, "Cd_pkg": 4e-14, "Cgd_pkg": 2e-15},
    **{"gm_lf": 3e-3, "gds_lf": -4e-4, "tau_lf": 1e-10},
    **{"Cpg_sub": 3e-14, "Rpg_sub": 300.0, "Cpd_sub": 2e-14, "Rpd_sub": 200.0},
    **{"Cd_sub": 4e-14, "Rd_sub": 90.0},
    **{"Lg_skin": 5e-11, "Gg_skin": 0.2, "Ld_skin": 4e-11, "Gd_skin": 0.3},
}

needs_ngspice = pytest.mark.skipif(not shutil.which("ngspice"), reason="needs ngspice")


def polynomial_with_flicker(circuit):
    x = circuit.freq_hz / circuit.freq_hz[-1]
    gate, drain = 9 * (1 + 0.6 * x**2), 0.02 * (1 - 0.2 * x + 0.03 / x)
    return Mat2.hermitian(gate, drain, np.sqrt(gate * drain) * (0.3 + 0.1 * x + 0.2j * x))


def written(point, folder, **options):
    exported = export(Results("f50", [point], "fet", options=options), folder, "spice")
    return folder / "fet.cir", exported.warnings


def ngspice_nf_db(path, freq_hz, ohms, henries=0.0, celsius=27):
    """The noise figure from a noiseless source; the input-referred noise does the rest."""
    deck = path.with_name("deck.sp")
    deck.write_text(
        f"noise figure\n.include {path.name}\n.options temp={celsius} tnom={celsius}\n"
        f"V1 a 0 dc 0 ac 1\nR1 a b {ohms} noisy=0\nL1 b in {henries or 1e-18}\nX1 in out 0 fet\n"
        f"R2 out 0 50 noisy=0\n.control\nset numdgt=10\n"
        f"noise v(out) V1 lin {len(freq_hz)} {freq_hz[0]} {freq_hz[-1]}\n"
        "setplot noise1\nprint inoise_spectrum\nquit\n.endc\n.end\n",
        encoding="ascii",
    )
    done = subprocess.run(
        ["ngspice", "-b", deck.name], cwd=path.parent, capture_output=True, text=True, timeout=120
    )
    volts = np.array(re.findall(r"^\d+\s+\S+\s+(\S+)", done.stdout, re.MULTILINE), float)
    assert len(volts) == len(freq_hz), done.stdout + done.stderr
    return 10 * np.log10(1 + volts**2 / (4 * BOLTZMANN * T0 * ohms))


def worst_against_ngspice_db(path, noise, celsius=27):
    errors = []
    for ohms, henries in ((50, 0), (10, 3e-10), (250, 1e-9)):
        gamma = forms.reflection(ohms + 2j * np.pi * noise.freq_hz * henries)
        ours = 10 * np.log10(noise.noise_factor(gamma))
        errors.append(abs(ngspice_nf_db(path, noise.freq_hz, ohms, henries, celsius) - ours).max())
    print(f"worst error {max(errors):.4f} dB")
    return max(errors)


@needs_ngspice
@pytest.mark.parametrize("case", CASES)
def test_ngspice_gives_the_reference_devices_noise_figures(reference, tmp_path, case):
    path, warnings = written(true_result(reference / case), tmp_path)
    assert not warnings
    assert worst_against_ngspice_db(path, load_truth(reference / case).noise) < 0.01


@needs_ngspice
@pytest.mark.parametrize("celsius", [16.85, 85])
def test_ngspice_agrees_on_a_cooled_packaged_device_at_any_simulator_temperature(
    reference, tmp_path, celsius
):
    elements = load_truth(reference / "x350").elements | EXTRAS
    assert set(elements) == set(FET.elements)
    point = result_of(elements, np.linspace(0.5e9, 18e9, 36), polynomial_with_flicker, 77.0)
    path, warnings = written(point, tmp_path)
    assert not warnings
    assert worst_against_ngspice_db(path, point.noise, celsius) < 0.01


@needs_ngspice
def test_elements_at_zero_and_full_correlation_still_simulate(reference, tmp_path):
    elements = load_truth(reference / "x350").elements | {"Ri": 0.0, "Rd": 0.0, "tau": 0.0, "Ls": 0}
    point = result_of(
        elements, np.linspace(1e9, 20e9, 20), lambda c: noise_models.hybrid(c, 4.0, 0.02, 1.0)
    )
    path, warnings = written(point, tmp_path)
    assert not warnings
    assert worst_against_ngspice_db(path, point.noise) < 0.01


@needs_ngspice
def test_the_noise_figure_holds_between_sparse_frequencies(reference, tmp_path):
    elements = load_truth(reference / "x350").elements
    sparse, dense = (
        result_of(
            elements, np.linspace(2e9, 18e9, n), lambda c: noise_models.admittance(c, 1.2, 0.4, 0.8)
        )
        for n in (9, 65)
    )
    assert worst_against_ngspice_db(written(sparse, tmp_path)[0], dense.noise) < 0.01


@needs_ngspice
def test_ngspice_agrees_on_a_bipolar_transistor_with_correlated_shot_noise(tmp_path):
    point = result_of(WITH_EVERYTHING, np.linspace(0.5e9, 18e9, 36), shot_noise)
    path, warnings = written(point, tmp_path)
    assert not warnings
    assert ".subckt fet b c e" in path.read_text(encoding="ascii")
    assert worst_against_ngspice_db(path, point.noise) < 0.01


def test_a_subcircuit_reads_back(reference, tmp_path):
    point = true_result(reference / "n71000a")
    back = read_network(written(point, tmp_path)[0])
    assert back.sparams.s == pytest.approx(point.sparams.s, abs=1e-8)
    assert back.noise.nfmin_db == pytest.approx(point.noise.nfmin_db, abs=0.01)
    assert back.noise.gamma_opt == pytest.approx(point.noise.gamma_opt, abs=0.005)


def test_a_common_gate_result_is_checked_with_its_gate_grounded(reference, tmp_path):
    point = true_result(reference / "x350")
    f = point.noise.freq_hz
    whole = Circuit(point.elements, f).noisy(Mat2.of(point.intrinsic_noise), point.temperature_k)
    turned = reground(whole, "gate")
    point = replace(point, noise=turned.params(f), sparams=SParams(f, turned.s.array()))
    assert not written(point, tmp_path, common="gate")[1]
    assert written(point, tmp_path)[1]


def test_noise_too_rough_for_filters_is_reported_in_the_file(reference, tmp_path):
    jitter = 1 + 0.2 * np.random.default_rng(1).standard_normal(41)
    point = result_of(
        load_truth(reference / "x350").elements,
        np.linspace(2e9, 22e9, 41),
        lambda c: noise_models.hybrid(c, 4.0, 0.02 * jitter),
    )
    path, (warning,) = written(point, tmp_path)
    assert "not within 0.01 dB" in warning
    assert "not within 0.01 dB" in path.read_text(encoding="ascii")


@pytest.mark.parametrize(
    ("change", "words", "has_file"),
    [
        (lambda p: replace(p, elements={}), "no equivalent circuit", False),
        (lambda p: replace(p, elements={**p.elements, "Lnew": 1e-9}), "Lnew", False),
        (lambda p: replace(p, noise=None), "do not use it for noise", True),
        (lambda p: replace(p, noise=None, elements={**p.elements, "Rg": 30}), "S-param", True),
    ],
)
def test_what_a_subcircuit_cannot_hold_is_said(reference, tmp_path, change, words, has_file):
    path, warnings = written(change(true_result(reference / "x350")), tmp_path)
    assert words in " ".join(warnings)
    assert path.exists() == has_file
