"""The bench's physics against benches that a circuit simulator solved."""

import json

import numpy as np
import pytest
import skrf
from scipy.optimize import minimize_scalar

from labnoise.sim_instruments.physics import small_signal
from labnoise.sim_instruments.physics.receiver import isolated_receiver
from labnoise.sim_instruments.physics.waves import Norton, OnePort, TwoPort
from labnoise.twoport import T0, Mat2, SParams

AMBIENT_K = 296.15
CASES = ["tsc4x15", "x350", "n71000a"]


def table(path):
    return np.genfromtxt(path, delimiter=",", names=True)


def network(path, freq_hz):
    data = skrf.Network(str(path))
    return SParams(data.f, data.s).at(freq_hz)


def true_values(folder):
    return json.loads((folder / "truth.json").read_text("utf-8"))


def transistor(folder, freq_hz):
    true = true_values(folder)
    elements, noise = true["elements"], true["noise"]
    if folder.name == "n71000a":  # its correlation is delayed
        noise["rho"] = noise["rho"] * np.exp(2j * np.pi * freq_hz * elements["tau"])
    core = small_signal.active_core(elements, noise, freq_hz)
    return small_signal.with_parasitics(core, elements, freq_hz, AMBIENT_K)


def reading_db(folder, state, chain):
    receiver = table(folder / "truth_receiver.csv")
    freq_hz, exact = receiver["frequency_ghz"] * 1e9, folder / "exact"
    enr = table(exact / "enr.csv")
    hot_k = T0 * (1 + 10 ** (np.interp(freq_hz / 1e9, enr["frequency_ghz"], enr["enr_db"]) / 10))
    gamma = network(exact / f"{state}.s1p", freq_hz).gamma
    seen = OnePort.thermal(gamma, hot_k if state == "hot50" else AMBIENT_K)
    for name in chain:
        if name == "dut":
            seen = seen.through(transistor(folder, freq_hz))
        elif (path := exact / f"{name}.s2p").exists():
            seen = seen.through(TwoPort.passive(network(path, freq_hz).matrix, AMBIENT_K))
    gamma = network(exact / "receiver.s1p", freq_hz).gamma
    amplifier = Mat2(0.0, 0.0, 0.0, receiver["noise_k"])
    seen = seen.through(isolated_receiver(gamma, amplifier, AMBIENT_K))
    return 10 * np.log10(seen.noise_k / T0) + receiver["gain_db"]


@pytest.mark.parametrize("state", ["cold50", "hot50", "r10", "r250"])
@pytest.mark.parametrize("case", CASES)
def test_the_receiver_reads_what_the_circuit_simulator_found(reference, case, state):
    chain = ["k1", "holder_in", "dut", "holder_out", "k2"]
    expected = table(reference / case / "exact" / "readings.csv")[f"{state}_db"]
    assert reading_db(reference / case, state, chain) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("state", ["cold50", "hot50"])
@pytest.mark.parametrize("case", CASES)
def test_the_noise_source_alone_reads_as_in_the_calibration(reference, case, state):
    expected = table(reference / case / "exact" / "receiver_cal.csv")[f"{state}_db"]
    assert reading_db(reference / case, state, []) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("case", CASES)
def test_true_noise_parameters_match_the_circuit_simulator(reference, case):
    lines = (reference / case / "truth.s2p").read_text("utf-8").splitlines()
    rows = [line.split() for line in lines if line[:1] not in "!#"]
    ghz, nfmin_db, size, degrees, rn = np.array([r for r in rows if len(r) == 5], float).T
    noise = transistor(reference / case, ghz * 1e9).noise_params(ghz * 1e9)
    assert noise.nfmin_db == pytest.approx(nfmin_db, abs=1e-3)
    assert noise.gamma_opt == pytest.approx(size * np.exp(1j * np.radians(degrees)), abs=1e-3)
    assert noise.rn_ohm == pytest.approx(50 * rn, rel=1e-3)


@pytest.mark.parametrize("milliamps", [2, 16])
@pytest.mark.parametrize("case", ["tsc4x15", "x350"])
def test_the_forward_gate_matches_a_ladder_of_diodes(reference, case, milliamps):
    true = true_values(reference / case)
    elements, channel_ohm, ig_a = true["elements"], true["channel_resistance"], milliamps / 1e3
    expected = skrf.Network(str(reference / case / "exact" / f"forward_{milliamps}mA.s2p"))
    n_vt = true["ideality"] * 8.617333e-5 * AMBIENT_K
    shares = small_signal.gate_current_shares(
        ig_a, n_vt, channel_ohm, elements["Rs"], elements["Rd"]
    )

    def misfit(gate_pf):  # the junction capacitance is the one value that is not published
        y = small_signal.ladder(shares * ig_a / n_vt, gate_pf * 1e-12, channel_ohm, expected.f)
        port = small_signal.with_parasitics(Norton.passive(y, 1.0), elements, expected.f, 1.0)
        return abs(port.s.array() - expected.s).max()

    assert minimize_scalar(misfit, bounds=(0, 1)).fun < 1e-3


def test_a_matched_pad_at_290_k_has_the_noise_figure_of_its_loss():
    pad = TwoPort.passive(Mat2(0.0, 0.5, 0.5, 0.0), T0)
    assert pad.then(pad).noise_params(np.array([1e9])).nfmin_db == pytest.approx(12.0412, abs=1e-4)
