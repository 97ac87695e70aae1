"""The noise methods against benches that a circuit simulator made."""

import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from labnoise import ExtractOptions, extract_from, load
from labnoise.devices.fet.circuit import Circuit
from labnoise.extract.readings.observe import observe
from labnoise.extract.setup import Setup
from labnoise.formats import read_network
from labnoise.twoport import Mat2
from labnoise.twoport.chain_terms import as_terms
from tests.devices.fet.truth import load_truth

CASES = ("tsc4x15", "x350", "n71000a")


def rms(values):
    return np.sqrt(np.mean(abs(values) ** 2))


@cache
def extracted(path, method):
    return extract_from(path, method).points[0]


@pytest.mark.parametrize("case", CASES)
def test_the_true_noise_parameters_predict_the_simulators_readings(reference, case):
    measurement = load(reference / case / "exact" / "measurement.toml")
    rows = observe(measurement.points[0], Setup.of(measurement))
    chain = as_terms(load_truth(reference / case).noise.chain())
    at = np.unique(rows.freq_hz, return_inverse=True)[1]
    assert rows.modelled_k(chain[at]) == pytest.approx(rows.measured_k, rel=1e-4)


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize(
    ("manifest", "method", "nfmin_db", "gamma_opt", "rn", "mean_u_db"),
    [
        ("exact/measurement.toml", "output-power", 0.02, 0.01, 0.02, 0.15),
        ("noisy/measurement.toml", "output-power", 0.05, 0.02, 0.03, 0.15),
        ("noisy/measurement.toml", "f50", 0.2, 0.15, 0.1, 0.3),
        ("noisy/f50.toml", "f50", 0.2, 0.15, 0.1, 0.3),
    ],
)
def test_the_truth_is_recovered_within_the_error_bars(
    reference, case, manifest, method, nfmin_db, gamma_opt, rn, mean_u_db
):
    point, truth = (
        extracted(reference / case / manifest, method),
        load_truth(reference / case).noise,
    )
    error_db = point.noise.nfmin_db - truth.nfmin_db
    assert rms(error_db) < nfmin_db
    assert rms(point.noise.gamma_opt - truth.gamma_opt) < gamma_opt
    assert rms(point.noise.rn_ohm / truth.rn_ohm - 1) < rn
    assert np.mean(abs(error_db) < 2 * point.uncertainty.nfmin_db) >= 0.85
    assert point.uncertainty.nfmin_db.mean() < mean_u_db
    assert point.noise.physical().all()


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize(("manifest", "method"), [("measurement", "output-power"), ("f50", "f50")])
def test_exactly_the_spikes_are_rejected_and_listed(reference, case, manifest, method):
    exact = extracted(reference / case / "exact" / f"{manifest}.toml", method).residuals
    noisy = extracted(reference / case / "noisy" / f"{manifest}.toml", method)
    spikes = abs(noisy.residuals.measured_db - exact.measured_db) > 0.25
    assert spikes.any() and not exact.rejected.any()
    assert (noisy.residuals.rejected == spikes).all()
    assert any(f"Rejected {spikes.sum()} of" in warning for warning in noisy.warnings)


@pytest.mark.parametrize(("case", "model"), [("x350", "prc"), ("n71000a", "hybrid")])
def test_the_default_finds_which_noise_model_the_device_follows(reference, case, model):
    details = extracted(reference / case / "exact" / "measurement.toml", "output-power").details
    assert (details["noise_model"], details["noise_additions"]) == (model, [])


def test_the_reported_circuit_and_sources_give_the_reported_noise(reference):
    point = extracted(reference / "n71000a" / "noisy" / "measurement.toml", "output-power")
    circuit = Circuit(point.elements, point.noise.freq_hz)
    again = circuit.noisy(Mat2.of(point.intrinsic_noise), point.temperature_k)
    assert again.params(point.noise.freq_hz).nfmin_db == pytest.approx(point.noise.nfmin_db)


@pytest.mark.parametrize("case", CASES)
def test_three_loads_need_no_cold_fet_data(reference, case):
    measurement = replace(load(reference / case / "noisy" / "measurement.toml"), cold_fet=())
    point, truth = extract_from(measurement).points[0], load_truth(reference / case).noise
    assert rms((point.noise.nfmin_db - truth.nfmin_db) / point.uncertainty.nfmin_db) < 2
    assert rms(point.noise.gamma_opt - truth.gamma_opt) < 0.03


@pytest.mark.parametrize("case", CASES)
def test_three_loads_need_no_circuit(reference, case):
    manifest = reference / case / "noisy" / "measurement.toml"
    point = extract_from(manifest, options=ExtractOptions(model="model-free")).points[0]
    truth = load_truth(reference / case).noise
    assert not point.elements
    assert rms((point.noise.nfmin_db - truth.nfmin_db) / point.uncertainty.nfmin_db) < 2
    assert rms(point.noise.gamma_opt - truth.gamma_opt) < 0.05


def test_the_command_writes_files_that_hold_the_result(reference, labnoise_command, tmp_path):
    manifest = reference / "x350" / "noisy" / "measurement.toml"
    done = labnoise_command("extract", manifest, "--method", "output-power", "--out", tmp_path)
    assert done.returncode == 0, done.stderr
    assert "NFmin" in done.stdout
    (entry,) = json.loads((tmp_path / "results.json").read_text(encoding="utf-8"))["points"]
    (touchstone,) = tmp_path.glob("*.s2p")
    truth = load_truth(reference / "x350")
    assert entry["nfmin_db"] == pytest.approx(truth.noise.nfmin_db, abs=0.05)
    written = read_network(touchstone)
    assert written.noise.nfmin_db == pytest.approx(entry["nfmin_db"], abs=1e-5)
    assert written.sparams.s == pytest.approx(truth.sparams.s, abs=0.02)
