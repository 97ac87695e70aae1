"""What each choice of the noise fits does."""

import re
from dataclasses import replace

import numpy as np
import pytest

from labnoise import ExtractOptions, InputError, Readings, extract_from, load
from labnoise.devices.fet import noise_models
from labnoise.devices.fet.circuit import Circuit
from labnoise.devices.terminals import reground
from labnoise.twoport import Mat2, NoisyTwoPort
from tests.devices.fet.truth import load_truth, true_sources


def extract(source, method=None, **options):
    return extract_from(source, method, ExtractOptions(**options)).points[0]


def sources(point):
    """Tg, Td and the correlation at each frequency."""
    circuit = Circuit(point.elements, point.noise.freq_hz)
    return noise_models.to_temperature(circuit, Mat2.of(point.intrinsic_noise))


@pytest.fixture
def f50_manifest(reference):
    return reference / "tsc4x15" / "exact" / "f50.toml"


def test_a_known_correlation_is_used_and_shrinks_the_error_bars(f50_manifest, reference):
    unknown, known = extract(f50_manifest), extract(f50_manifest, correlation=0.25, correlation_u=0)
    assert known.details["correlation"] == pytest.approx(0.25, abs=0.005)
    error_db = known.noise.nfmin_db - load_truth(reference / "tsc4x15").noise.nfmin_db
    assert (abs(error_db) < known.uncertainty.nfmin_db).all()
    assert (known.budget["prior"].nfmin_db < unknown.budget["prior"].nfmin_db).all()


def test_three_loads_can_supply_the_correlation_for_f50(reference, labnoise_command):
    folder = reference / "n71000a" / "exact"
    done = labnoise_command(
        "extract", folder / "f50.toml", "--correlation-from", folder / "measurement.toml"
    )
    assert done.returncode == 0, done.stderr
    taken = float(re.search(r"it was taken as (\S+),", done.stdout)[1])
    assert taken == pytest.approx(0.3, abs=0.011)


def test_one_unknown_holds_tg_at_ambient_and_owns_up_to_the_error(f50_manifest, reference):
    point = extract(f50_manifest, model="one-unknown")
    tg_k, _, rho = sources(point)
    assert tg_k == pytest.approx(296.15, rel=0.01)
    assert rho == pytest.approx(0, abs=0.01)
    error_db = point.noise.nfmin_db - load_truth(reference / "tsc4x15").noise.nfmin_db
    assert (abs(error_db) < 2 * point.uncertainty.nfmin_db).all()


def test_order_zero_keeps_the_sources_constant_and_order_two_lets_them_bend(reference):
    manifest = reference / "x350" / "noisy" / "f50.toml"
    constant, bent = (
        extract(manifest, order=order).intrinsic_noise[:, 1, 1].real for order in (0, 2)
    )
    assert np.ptp(constant) == pytest.approx(0, abs=1e-12)
    assert abs(np.diff(bent, 2)).min() > 0


def test_f50_lists_its_terms_in_the_published_order(f50_manifest):
    stages = extract(f50_manifest).details["terms"]
    assert [stage["term"] for stage in stages[:4]] == [
        "C22 order 0",
        "C22 order 1",
        "Re C12 order 0",
        "C11 order 0",
    ]
    left = [stage["chi_square_per_reading"] for stage in stages]
    assert left == sorted(left, reverse=True)
    assert left[-1] < 0.01 < left[0]


def test_a_model_that_the_readings_contradict_is_warned_of(reference):
    point = extract(reference / "n71000a" / "exact" / "measurement.toml", model="one-unknown")
    assert any("do not support the 'one-unknown' model" in warning for warning in point.warnings)


def test_f50_runs_from_y_factors_alone(reference):
    measurement = load(reference / "x350" / "exact" / "measurement.toml")
    point, path = measurement.points[0], measurement.path
    powers = {s: point.readings.power_db[point.readings.state == s] for s in ("cold50", "hot50")}
    y_db, freq_hz = powers["hot50"] - powers["cold50"], path.receiver.freq_hz
    readings = Readings(
        np.tile(freq_hz, 2), np.repeat(list(powers), 41), np.r_[0 * y_db, y_db], ratios_only=True
    )
    cold_db, hot_db = path.receiver.cold_db, path.receiver.hot_db
    receiver = replace(path.receiver, cold_db=0 * cold_db, hot_db=hot_db - cold_db)
    ratios = replace(
        measurement,
        points=[replace(point, readings=readings)],
        path=replace(path, receiver=receiver),
    )
    assert extract(ratios).noise.nfmin_db == pytest.approx(
        extract(measurement, "f50").noise.nfmin_db, abs=0.02
    )


def test_results_outside_the_band_are_right_and_marked(reference):
    truth = load_truth(reference / "x350")
    point = extract(reference / "x350" / "exact" / "measurement.toml", extrapolate_ghz=(0.5, 30))
    beyond = point.extrapolated
    assert point.noise.freq_hz[beyond].tolist() == [0.5e9, 30e9]
    circuit = Circuit(truth.elements, point.noise.freq_hz[beyond])
    expected = circuit.noisy(true_sources(circuit, truth.sources), 296.15)
    assert point.noise.nfmin_db[beyond] == pytest.approx(
        expected.params(circuit.freq_hz).nfmin_db, abs=0.01
    )
    assert point.sparams.s[[0, -1]] == pytest.approx(circuit.s.array(), abs=0.005)
    assert any("extrapolated" in warning for warning in point.warnings)


@pytest.mark.parametrize("common", ["gate", "drain"])
def test_other_terminals_can_be_grounded(reference, common):
    truth = load_truth(reference / "x350")
    point = extract(reference / "x350" / "exact" / "measurement.toml", common=common)
    freq_hz = truth.noise.freq_hz
    expected = reground(
        NoisyTwoPort.from_params(truth.sparams.at(freq_hz).matrix, truth.noise), common
    )
    assert point.noise.nfmin_db == pytest.approx(expected.params(freq_hz).nfmin_db, abs=0.005)
    assert point.sparams.at(freq_hz).s == pytest.approx(expected.s.array(), abs=0.002)
    assert ((point.uncertainty.nfmin_db > 0.001) & (point.uncertainty.nfmin_db < 0.1)).all()


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        ("lane", {"order": 2}, "no use for the option 'order'"),
        ("f50", {"model": "one-unknown", "correlation": 0.3}, "no use for .* 'correlation'"),
        ("f50", {"model": "model-free"}, "too little without a model"),
        ("f60", {}, "no method 'f60'"),
    ],
)
def test_an_option_that_would_be_ignored_is_refused(f50_manifest, method, options, message):
    with pytest.raises(InputError, match=message):
        extract(f50_manifest, method, **options)
