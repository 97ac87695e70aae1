import json
import pickle
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.circuit import WRONG, distance_from_truth, first_fit
from benchmarks.random_sparams import random_fet
from labnoise.errors import ExtractionError, InputError
from labnoise.extract.circuit.fit import analyse_cold, fit_circuit
from labnoise.extract.methods.small_signal import describe
from labnoise.extract.setup import Setup
from labnoise.formats import load_measurement
from labnoise.twoport import SParams
from tests.devices.fet.truth import CASES, load_truth
from tests.extract.circuit.circuits import (
    DIE,
    FREQ_HZ,
    NO_COLD,
    deviations,
    exact,
    fit,
    measured,
    warns,
)

BONDED = DIE | {"Lg": 250e-12, "Ld": 200e-12}
PACKAGE = {"Cpg": 140e-15, "Cpd": 130e-15, "Lg_pkg": 300e-12, "Ld_pkg": 250e-12, "Cg_pkg": 80e-15}


def fit_reference(folder, with_cold):
    measurement = load_measurement(folder / "measurement.toml")
    setup = Setup.of(measurement)
    cold = analyse_cold(measurement.cold_fet if with_cold else [], setup)
    return fit_circuit(setup.mount.strip(measurement.points[0].sparams), setup, cold), cold


@pytest.mark.parametrize("with_cold", [True, False])
@pytest.mark.parametrize("case", CASES)
def test_exact_data_give_back_every_element(reference, case, with_cold):
    found, _ = fit_reference(reference / case / "exact", with_cold)
    assert found.elements == pytest.approx(load_truth(reference / case).elements, rel=0.03, abs=0)
    assert found.s_error_pct < 0.001


@pytest.mark.parametrize("with_cold", [True, False])
@pytest.mark.parametrize("case", CASES)
def test_noisy_data_add_nothing_and_keep_within_their_error_bars(reference, case, with_cold):
    found, _ = fit_reference(reference / case / "noisy", with_cold)
    assert found.added == ()
    assert deviations(found, load_truth(reference / case).elements).max() < 2
    assert np.linalg.eigvalsh(found.covariance / np.outer(found.sigma, found.sigma)).min() > 0


def test_random_devices_are_fitted_without_starting_values():
    for device in map(random_fet, range(30)):
        found, _ = first_fit(device)
        assert distance_from_truth(device, found) < WRONG, device.label
        assert set(found.added) <= ({"package"} if "Lg_pkg" in device.elements else set())


@pytest.mark.parametrize(
    ("group", "elements"),
    [
        ("package", BONDED | PACKAGE),
        ("feedback", BONDED | {"Cpgd": 20e-15}),
        ("gate-drain", DIE | {"Rgd": 150.0}),
        ("gate-leakage", DIE | {"Ggs": 3e-4, "Ggd": 5e-5}),
        ("dispersion", DIE | {"gm_lf": 6e-3, "gds_lf": 3e-3, "tau_lf": 1e-10}),
        ("lossy-pads", DIE | {"Cpg_sub": 5e-14, "Rpg_sub": 400, "Cpd_sub": 5e-14, "Rpd_sub": 400}),
        ("substrate", BONDED | {"Cd_sub": 150e-15, "Rd_sub": 100.0}),
        ("skin-effect", DIE | {"Lg_skin": 2e-10, "Gg_skin": 0.1, "Ld_skin": 2e-10, "Gd_skin": 0.1}),
        ("inner-pads", BONDED | {"Cpgi": 200e-15, "Cpdi": 200e-15, "Ls": 200e-12, "Rs": 5.0}),
    ],
)
def test_what_the_data_call_for_is_added_and_named(group, elements):
    found = fit(measured(elements))
    assert found.added == (group,)
    assert found.details["misfit_over_vna_error"] < 1.5
    assert fit(measured(elements), circuit="plain").added == ()


def test_leakage_smaller_than_the_vnas_error_is_added_only_on_request():
    data = exact(DIE | {"Ggs": 1e-5, "Ggd": 0.0})
    assert fit(data).added == ()
    assert fit(data, add=("gate-leakage",)).elements["Ggs"] == pytest.approx(1e-5, rel=0.01)


def test_a_package_that_the_band_cannot_resolve_is_pointed_out():
    found = fit(measured(BONDED | PACKAGE, np.linspace(0.5e9, 4e9, 51)))
    assert found.added == ()
    assert warns(found, "as large as a package's")


def test_known_elements_are_held():
    found = fit(measured(DIE), known={"Rs": 2.5, "Rgd": 4.0})
    assert (found.elements["Rs"], found.elements["Rgd"]) == (2.5, 4.0)
    assert not {"Rs", "Rgd"} & set(found.free)
    wholly = fit(measured(DIE | {"gm": 0.06}), known=DIE)
    assert wholly.elements == DIE
    assert warns(wholly, "error")


@pytest.mark.parametrize("known", [{"Rss": 1.0}, {"Rg": -1.0}, {"Rds": 0.0}])
def test_an_impossible_known_element_is_refused(known):
    with pytest.raises(InputError, match=next(iter(known))):
        fit(measured(DIE), known=known)


def test_a_low_band_says_what_it_cannot_determine_and_raises_no_false_alarm():
    found = fit(measured(DIE, np.linspace(0.1e9, 1.0e9, 101)))
    assert found.s_error_pct > 5  # S12 is mostly trace noise here
    assert {"Rg", "Ri"} <= set(found.details["undetermined"])
    assert len(found.warnings) == 1
    assert warns(found, "do not determine")
    assert deviations(found, DIE).max() < 3


@pytest.mark.parametrize("neighbour", [{"gm": 1e-4, "Rds": 2e4}, {"Lg": 6e-10}, PACKAGE | BONDED])
def test_the_result_does_not_depend_on_the_neighbouring_bias(neighbour):
    alone = fit(measured(DIE))
    warm = fit(measured(DIE), start=fit(measured(DIE | neighbour)))
    assert warm.added == ()
    assert deviations(warm, alone.elements).max() < 0.3


def test_an_addition_comes_and_goes_along_a_sweep():
    slow = DIE | {"gm_lf": 6e-3, "gds_lf": 3e-3, "tau_lf": 1e-10}
    second = fit(measured(slow), start=fit(measured(DIE)))
    assert second.added == ("dispersion",)
    assert fit(measured(DIE), start=second).added == ()


def test_response_predicts_a_refit(reference):
    found, cold = fit_reference(reference / "x350" / "noisy", with_cold=True)
    change = found.measured.s * np.array([[0.002j, 0.0], [0.003, -0.002]])
    moved = replace(found.measured, s=found.measured.s + change)
    setup = Setup.of(load_measurement(reference / "x350" / "noisy" / "measurement.toml"))
    again = fit_circuit(moved, setup, cold)
    actual = np.array([again.elements[n] - found.elements[n] for n in found.free]) / found.sigma
    predicted = found.response(change[None])[0] / found.sigma
    assert np.linalg.norm(predicted - actual) < 0.25 * np.linalg.norm(actual)


def test_a_spike_is_ignored_and_listed():
    data = measured(DIE)
    clean = fit(data)
    data.s[40, 1, 1] += 3
    found = fit(data)
    assert found.details["ignored_freq_hz"] == [FREQ_HZ[40]]
    assert not found.details["poor_fit"]
    assert deviations(found, clean.elements).max() < 0.3


def test_gain_in_s12_is_refused_with_the_remedy():
    with pytest.raises(ExtractionError, match=r"gain in S12.*--swap-ports"):
        fit(measured(DIE).flipped())


@pytest.mark.parametrize(
    ("matrix", "words"),
    [([[0, 0.5], [0.5, 0]], "no gain"), ([[0.1, 0.01], [10, 0.1]], "No FET circuit fits")],
)
def test_what_is_no_fet_is_called_so(matrix, words):
    s = np.tile(np.array(matrix, complex), (11, 1, 1))
    assert warns(fit(SParams(FREQ_HZ[::10], s), circuit="plain"), words)


def test_random_numbers_are_not_taken_for_a_noisy_fet():
    s = np.random.default_rng(0).normal(size=(101, 2, 2, 2)) @ [1, 1j]
    assert warns(fit(SParams(FREQ_HZ, s)), "No FET circuit fits")


@pytest.mark.parametrize("freq_hz", [[5e9], [0.0, 4e9, 8e9]])
def test_a_few_frequencies_give_a_flagged_answer(freq_hz):
    found = fit(exact(DIE, np.array(freq_hz)))
    assert warns(found, "do not determine")
    assert deviations(found, DIE).max() < 2


def test_the_result_shows_flat_intrinsic_elements_and_survives_json_and_pickle(reference):
    found, cold = pickle.loads(pickle.dumps(fit_reference(reference / "x350" / "exact", True)))
    result = describe(found, cold)
    json.dumps(result.details, allow_nan=False)
    before, after, _ = next(plot for plot in result.plots if "Cgs" in plot.title).series
    assert after.y == pytest.approx(138.0, rel=0.002)
    assert before.y == pytest.approx(138.0, rel=0.02)
    assert np.ptp(describe(found, NO_COLD).plots[0].series[0].y) > 5


def test_the_fit_does_not_import_scipy():
    code = "import sys, labnoise.extract.methods.small_signal\n"
    code += "sys.exit('scipy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_resonating_leads_do_not_flatten_the_intrinsic_plots():
    found = fit(exact({**DIE, "Lg": 8e-10, "Ld": 6e-10}))
    plot = next(plot for plot in describe(found, NO_COLD).plots if "Cgs" in plot.title)
    before, after, _ = plot.series
    assert 0 < len(before.x) < len(after.x)
    assert abs(before.y).max() < 5 * after.y.mean()
