from dataclasses import fields, replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from labnoise import measurement as m
from labnoise.errors import InputError
from labnoise.extract.methods.lane.method import lane
from labnoise.extract.setup import Setup
from labnoise.twoport import SParams
from tests.devices.fet.truth import AMBIENT_K, load_truth

TUNER = {"cold50": 0.02, **{f"t{k}": 0.6 * np.exp(1j * k * np.pi / 3) for k in range(6)}}
HOT_K = 290 * (1 + 10**1.5)
SCATTER_ONLY = replace(
    m.ErrorSizes(*[0.0] * len(fields(m.ErrorSizes))), reading_db=0.02, noise_figure_db=0.02
)


@pytest.fixture(scope="module")
def truth(reference):
    return load_truth(reference / "n71000a")


def excess_k(noise, gamma):
    """The textbook's noise temperature."""
    away = abs(gamma - noise.gamma_opt) ** 2 / (1 - abs(gamma) ** 2) / abs(1 + noise.gamma_opt) ** 2
    return 290 * (noise.fmin - 1 + 4 * noise.rn_ohm / 50 * away)


def scattered(values_db, seed):
    return values_db if seed is None else np.random.default_rng(seed).normal(values_db, 0.02)


def figures(truth, sources=TUNER, seed=None, wrong_db=None, named=True):
    noise, count = truth.noise, len(truth.noise.freq_hz)
    nf_db = [
        10 * np.log10(1 + excess_k(noise, gamma) / 290) + (wrong_db or {}).get(name, 0)
        for name, gamma in sources.items()
    ]
    table = m.NoiseFigures(
        np.tile(noise.freq_hz, len(sources)),
        scattered(np.concatenate(nf_db), seed),
        np.repeat(np.array(list(sources.values()), complex), count),
        np.repeat(list(sources), count) if named else None,
    )
    return m.Measurement([m.BiasPoint(None, noise_figures=table)])


def powers(truth, seed=None, amplifier=False, repeats=1):
    """A tuner on the device, into a matched isolator and a receiver of 600 K."""
    noise, freq_hz = truth.noise, truth.noise.freq_hz
    s, sources, level = truth.sparams.at(freq_hz).matrix, {**TUNER, "hot50": 0.03j}, []
    for name, gamma in sources.items():
        input_k = (HOT_K if name == "hot50" else AMBIENT_K) + excess_k(noise, gamma)
        output_k = input_k * abs(s.m21) ** 2 * (1 - abs(gamma) ** 2) / abs(1 - s.m11 * gamma) ** 2
        gamma_out = s.m22 + s.m12 * s.m21 * gamma / (1 - s.m11 * gamma)
        level.append(output_k + (0 if amplifier else abs(gamma_out) ** 2 * AMBIENT_K + 600))
    flat = np.ones(len(freq_hz))

    def in_db(kelvin):
        return 10 * np.log10(kelvin / 290) + 7

    path = m.NoisePath(
        {
            name: m.SourceState(SParams.one_port(freq_hz, gamma * flat), hot=name == "hot50")
            for name, gamma in sources.items()
        },
        m.Enr(freq_hz, 15 * flat),
        m.ReceiverCalibration(
            SParams.one_port(freq_hz, 0 * flat),
            freq_hz,
            in_db(AMBIENT_K + 600) * flat,
            in_db(HOT_K - 0.03**2 * (HOT_K - AMBIENT_K) + 600) * flat,
        ),
        switched_readings=False,
    )
    readings = m.Readings(
        np.tile(freq_hz, len(sources) * repeats),
        np.tile(np.repeat(list(sources), len(freq_hz)), repeats),
        scattered(np.tile(in_db(np.concatenate(level)), repeats), seed),
    )
    sparams = SParams.one_port(freq_hz, s.m11) if amplifier else truth.sparams
    return m.Measurement([m.BiasPoint(sparams, readings=readings)], path=path)


def solve(measurement, **changes):
    return lane(measurement.points[0], Setup.of(replace(measurement, **changes)))


BENCHES = {
    "figures": figures,
    "unnamed figures": lambda truth, **more: figures(truth, named=False, **more),
    "powers": powers,
    "repeated powers": lambda truth, **more: powers(truth, repeats=3, **more),
    "amplifier": lambda truth, **more: powers(truth, amplifier=True, **more),
}


@pytest.mark.parametrize("bench", BENCHES)
def test_exact_readings_give_the_true_noise_parameters(truth, bench):
    result = solve(BENCHES[bench](truth))
    assert_allclose(result.noise.nfmin_db, truth.noise.nfmin_db, atol=1e-5)
    assert_allclose(result.noise.gamma_opt, truth.noise.gamma_opt, atol=1e-5)
    assert_allclose(result.noise.rn_ohm, truth.noise.rn_ohm, rtol=1e-5)
    assert result.warnings == ()
    assert {"reading scatter", "ENR", "fixtures and loads", "model misfit"} <= set(result.budget)


@pytest.mark.parametrize("bench", BENCHES)
def test_the_uncertainty_matches_the_scatter_of_the_answers(truth, bench):
    pulls = []
    for seed in range(12):
        result = solve(BENCHES[bench](truth, seed=seed), errors=SCATTER_ONLY)
        noise, u = result.noise, result.uncertainty
        assert result.details["inconsistent_sources"] == []
        pulls += [
            (noise.nfmin_db - truth.noise.nfmin_db) / u.nfmin_db,
            (noise.rn_ohm - truth.noise.rn_ohm) / u.rn_ohm,
            (noise.gamma_opt - truth.noise.gamma_opt).imag / u.gamma_opt_im,
        ]
    assert 0.85 < np.sqrt(np.nanmean(np.square(pulls))) < 1.1


def test_scatter_beyond_what_was_stated_widens_the_uncertainty(truth):
    noisy = figures(truth, seed=1)
    honest = solve(noisy, errors=SCATTER_ONLY)
    boastful = solve(noisy, errors=replace(SCATTER_ONLY, noise_figure_db=0.002))
    assert np.nanmedian(boastful.uncertainty.nfmin_db / honest.uncertainty.nfmin_db) > 0.7
    assert "times their stated errors" in " ".join(boastful.warnings)


@pytest.mark.parametrize("wrong_db", [{"t2": 0.8}, {"t2": 1.0, "inner2": -1.0}])
def test_inconsistent_sources_are_named_and_left_out(truth, wrong_db):
    sources = TUNER | {f"inner{k}": 0.35j * 1j**k for k in range(4)}
    result = solve(figures(truth, sources, seed=2, wrong_db=wrong_db))
    assert set(result.details["inconsistent_sources"]) == set(wrong_db)
    assert "'t2' is inconsistent" in " ".join(result.warnings)
    assert np.nanmedian(abs(result.noise.nfmin_db - truth.noise.nfmin_db)) < 0.02


def test_a_source_that_fails_in_part_of_the_band_is_named(truth):
    resonance = 1.5 * (truth.noise.freq_hz > 13e9)
    result = solve(figures(truth, seed=3, wrong_db={"t1": resonance}))
    assert "'t1' is inconsistent at" in " ".join(result.warnings)
    assert result.residuals.rejected.sum() == np.count_nonzero(resonance)


def test_with_one_spare_source_none_is_blamed_and_the_uncertainty_grows(truth):
    five = dict(list(TUNER.items())[:5])
    clean, result = solve(figures(truth, five)), solve(figures(truth, five, wrong_db={"t1": 0.8}))
    assert "too few to tell which" in " ".join(result.warnings)
    assert not result.residuals.rejected.any()
    assert np.nanmedian(result.uncertainty.rn_ohm / clean.uncertainty.rn_ohm) > 2


@pytest.mark.parametrize("repeats", [1, 3])
def test_an_interference_spike_is_rejected(truth, repeats):
    bench = powers(truth, seed=4, repeats=repeats)
    bench.points[0].readings.power_db[100] += 2
    result = solve(bench)
    assert np.flatnonzero(result.residuals.rejected).tolist() == [100]
    row = 100 % len(truth.noise.freq_hz)
    assert result.noise.nfmin_db[row] == pytest.approx(truth.noise.nfmin_db[row], abs=0.08)


def test_sources_on_one_circle_give_a_warning_and_no_numbers(truth):
    result = solve(figures(truth, {k: g for k, g in TUNER.items() if k != "cold50"}, seed=5))
    assert np.isnan(result.noise.nfmin_db).all() and np.isnan(result.noise.rn_ohm).all()
    assert "ill-conditioned" in " ".join(result.warnings)


def test_an_unphysical_fit_gives_a_warning_and_no_numbers(truth):
    result = solve(figures(truth, wrong_db=dict.fromkeys(TUNER, -1.0)))
    assert np.isnan(result.noise.nfmin_db[truth.noise.nfmin_db < 0.9]).all()
    assert np.isfinite(result.noise.nfmin_db[-1])
    assert "unphysical" in " ".join(result.warnings)


def test_three_loads_are_refused_with_the_method_to_use(truth):
    with pytest.raises(InputError, match="output-power"):
        solve(figures(truth, {"cold50": 0.0, "hot50": 0.02, "r10": -0.67, "r250": 0.67}))
