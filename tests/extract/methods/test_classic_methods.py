"""Han and Lee's regressions and Marković's temperatures."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from labnoise import measurement as m
from labnoise.devices import FET
from labnoise.devices.fet import noise_models
from labnoise.devices.fet.circuit import Circuit
from labnoise.errors import ExtractionError
from labnoise.extract.methods.han_lee import core_chain
from labnoise.extract.noise.intrinsic import intrinsic_correlation
from labnoise.extract.run import extract
from labnoise.formats import load_measurement
from labnoise.twoport import NoiseParams, SParams
from tests.devices.fet.truth import AMBIENT_K, CASES, load_truth, true_sources

# Tables 1 and 2 of Marković and others: the NEC N71000A.
N71000A = {"Rg": 0.28, "Lg": 158e-12, "Rd": 2.2, "Ld": 131e-12, "Rs": 4.13, "Ls": 36.8e-12}
N71000A |= {"Cgd": 45.5e-15, "Cds": 97.4e-15, "Ri": 2.91, "Cgs": 311e-15, "Rds": 245.0}
N71000A |= {"gm": 0.0479, "tau": 0.0, "Cpg": 0.0, "Cpd": 0.0}
TABLE_HZ = np.array([2e9, 6e9, 10e9, 14e9, 18e9])


def table(nfmin_db, magnitude, degrees, rn):
    gamma = np.array(magnitude) * np.exp(1j * np.radians(degrees))
    return NoiseParams(TABLE_HZ, np.array(nfmin_db), gamma, 50 * np.array(rn))


COMPLETE = table(
    [0.55, 0.8, 1.3, 1.9, 2.5],
    [0.85, 0.69, 0.56, 0.49, 0.45],
    [21, 55, 85, 114, 140],
    [0.51, 0.38, 0.28, 0.20, 0.16],
)
INTRINSIC = table(
    [0.35, 0.26, 0.70, 1.32, 2.16],
    [0.92, 0.91, 0.82, 0.79, 0.69],
    [22, 53, 74, 90, 99],
    [0.43, 0.34, 0.31, 0.32, 0.38],
)


def explain(method, elements, noise, temperature_k=AMBIENT_K):
    """Extract from noise parameters, with the whole circuit given."""
    freq_hz = np.linspace(noise.freq_hz.min(), noise.freq_hz.max(), 30)
    sparams = SParams(freq_hz, Circuit(elements, freq_hz).s.array())
    point, device = m.BiasPoint(sparams, noise_params=noise), m.Device(known_elements=elements)
    return extract(m.Measurement([point], device, ambient_k=temperature_k), method).points[0]


def modelled(elements, *sources, **more):
    circuit = Circuit(elements, np.linspace(2e9, 18e9, 9))
    c_hybrid = noise_models.temperature(circuit, *sources, **more)
    return circuit.noisy(c_hybrid, AMBIENT_K).params(circuit.freq_hz)


@pytest.mark.parametrize("case", CASES)
def test_de_embedding_finds_the_simulated_sources(reference, case):
    truth = load_truth(reference / case)
    circuit = Circuit(truth.elements, truth.noise.freq_hz)
    found = intrinsic_correlation(circuit, truth.noise.chain(), AMBIENT_K)
    assert_allclose(found.array(), true_sources(circuit, truth.sources).array(), rtol=2e-3)


def test_markovics_intrinsic_column_follows_from_the_complete_chip():
    circuit = Circuit(N71000A, TABLE_HZ)
    sources = intrinsic_correlation(circuit, COMPLETE.chain(), 290.0)
    ours = NoiseParams.from_chain(TABLE_HZ, core_chain(circuit, sources))
    apart = (
        abs(ours.nfmin_db - INTRINSIC.nfmin_db).max(),
        abs(abs(ours.gamma_opt) - abs(INTRINSIC.gamma_opt)).max(),
        abs(np.angle(ours.gamma_opt / INTRINSIC.gamma_opt, deg=True)).max(),
        abs(ours.rn_ohm - INTRINSIC.rn_ohm).max() / 50,
    )
    assert np.all(np.array(apart) <= (0.07, 0.04, 1.0, 0.03))


def test_markovics_temperatures_are_found_and_the_unphysical_rows_flagged():
    result = explain("temperatures", N71000A, COMPLETE, 290.0)
    found = result.details["temperatures"]
    assert found["against_frequency"]["Tg_k"] == pytest.approx([84, 47, 122, 132, 285], abs=1)
    assert found["against_frequency"]["Td_k"] == pytest.approx(
        [3393, 1977, 1518, 1316, 1273], abs=1
    )
    assert found["unphysical_freq_hz"] == [2e9, 14e9, 18e9]
    assert "unphysical at 2, 14 and 18 GHz" in " ".join(result.warnings)
    assert result.noise.physical().all()


def test_at_300_k_markovics_6_ghz_row_is_unphysical_too():
    found = explain("temperatures", N71000A, COMPLETE, 300.0).details["temperatures"]
    assert 6e9 in found["unphysical_freq_hz"]


def test_constant_temperatures_are_recovered():
    known = modelled(N71000A, 320.0, 1800.0)
    result = explain("temperatures", N71000A, known)
    found = result.details["temperatures"]
    assert (found["constant"]["Tg_k"], found["constant"]["Td_k"]) == pytest.approx((320, 1800))
    assert_allclose(found["against_frequency"]["nfmin_db"], known.nfmin_db)
    assert_allclose(result.noise.gamma_opt, known.gamma_opt)
    assert result.warnings == ()


def test_no_gate_temperature_is_given_when_ri_is_almost_nothing():
    elements = {**N71000A, "Ri": 0.01}
    result = explain("temperatures", elements, modelled(elements, 290 * 300.0, 1800.0))
    constant = result.details["temperatures"]["constant"]
    assert constant["Tg_k"] is None and constant["gate_ohm"] == pytest.approx(3.0)
    assert result.details["noise_sources"]["temperature"]["Tg_k"] is None
    assert "Tg is not given" in " ".join(result.warnings)


def test_han_lee_recovers_the_simulated_sources_and_prefers_the_delay(reference):
    truth = load_truth(reference / "n71000a")
    result = explain("han-lee", truth.elements, truth.noise)
    found, e = result.details["han_lee"], truth.elements
    assert 290 * found["gate_ohm"] / e["Ri"] == pytest.approx(truth.sources["Tg"], rel=1e-3)
    assert 290 * found["drain_siemens"] * e["Rds"] == pytest.approx(truth.sources["Td"], rel=1e-3)
    assert found["rho"] == pytest.approx(truth.sources["rho"], rel=1e-3)
    misses = [
        found["misfit_by_correlation"][name]["gamma_opt"] for name in ("delayed", "real", "zero")
    ]
    assert misses[0] < 1e-3 < misses[1] < misses[2]
    assert all(line["scatter_pct"] < 0.01 for line in found["regressions"].values())
    assert result.warnings == ()


def test_han_lee_doubts_lines_that_are_not_straight():
    result = explain("han-lee", N71000A, COMPLETE, 290.0)
    assert "line is doubtful" in " ".join(result.warnings)


def test_han_lee_gives_no_numbers_when_the_parasitics_alone_are_too_noisy():
    result = explain("han-lee", N71000A, modelled(N71000A, 300.0, 1800.0), 1200.0)
    assert np.isnan(result.noise.nfmin_db).all()
    assert result.details["han_lee"]["rho"] is None
    assert "No result" in " ".join(result.warnings)


def test_han_lee_holds_a_correlation_just_over_one_at_its_limit():
    result = explain("han-lee", N71000A, modelled(N71000A, 300.0, 1800.0, 1.02))
    assert result.details["han_lee"]["rho"] == pytest.approx(1)
    assert result.noise.physical().all() and np.isfinite(result.uncertainty.nfmin_db).all()
    assert "at its limit" in " ".join(result.warnings)


def test_han_lee_refuses_two_frequencies():
    two = NoiseParams(*(column[:2] for column in vars(COMPLETE).values()))
    with pytest.raises(ExtractionError, match="three frequencies"):
        explain("han-lee", N71000A, two)


@pytest.mark.parametrize("method", ["han-lee", "temperatures"])
def test_a_wrong_model_widens_the_uncertainty_to_cover_the_truth(method):
    known = modelled({**N71000A, "tau": 3e-12}, 900.0, 1800.0, 0.5 + 0.4j)
    result = explain(method, {**N71000A, "tau": 3e-12}, known)
    assert (
        np.mean(abs(result.noise.nfmin_db - known.nfmin_db) < 2 * result.uncertainty.nfmin_db) > 0.9
    )
    assert np.all(abs(result.noise.rn_ohm - known.rn_ohm) < 2 * result.uncertainty.rn_ohm)
    assert result.budget["model misfit"].rn_ohm.min() > 0.1


@pytest.mark.parametrize("method", ["han-lee", "temperatures"])
def test_a_bench_measurement_brings_its_own_budget(reference, method):
    result = extract(load_measurement(reference / "n71000a/noisy/measurement.toml"), method).points[
        0
    ]
    truth = load_truth(reference / "n71000a").noise
    assert (
        np.mean(abs(result.noise.nfmin_db - truth.nfmin_db) < 2 * result.uncertainty.nfmin_db)
        > 0.85
    )
    for source in ("ENR", "equivalent circuit", "VNA errors on the DUT", "model misfit"):
        assert result.budget[source].nfmin_db.max() > 1e-4


def test_a_missing_row_is_left_out_with_a_warning():
    gappy = replace(COMPLETE, nfmin_db=np.where(TABLE_HZ == 6e9, np.nan, COMPLETE.nfmin_db))
    result = explain("temperatures", N71000A, gappy)
    assert len(result.noise.freq_hz) == 4 and np.isfinite(result.uncertainty.nfmin_db).all()
    assert "6 GHz are missing" in " ".join(result.warnings)


def test_sources_are_described_in_every_models_terms(reference):
    truth = load_truth(reference / "x350")
    circuit = Circuit(truth.elements, truth.noise.freq_hz)
    details, plots = FET.describe_noise(circuit, true_sources(circuit, truth.sources), {})
    assert details["noise_sources"]["admittance"] == pytest.approx({**truth.sources, "C_im": 0})
    assert all(np.isfinite(series.y).all() for plot in plots for series in plot.series)


def test_a_model_that_misses_only_rn_says_so(reference):
    measurement = load_measurement(reference / "x350" / "exact" / "measurement.toml")
    (result,) = extract(measurement, "temperatures").points
    assert any("% in Rn" in warning for warning in result.warnings)
