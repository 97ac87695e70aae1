"""Calibration arithmetic against scikit-rf, a circuit simulator's bench and textbook cases."""

import numpy as np
import pytest
import skrf

from labnoise.calibration import checks, receiver, vna
from labnoise.calibration.fixtures import from_reflections
from labnoise.formats import load_measurement
from labnoise.twoport import SParams

FREQ_HZ = np.linspace(4e9, 16e9, 61)
CASES = ["x350", "tsc4x15", "n71000a"]


def network(s):
    return skrf.Network(frequency=skrf.Frequency.from_f(FREQ_HZ, unit="Hz"), s=s, z0=50)


def delayed(delay_s):
    return np.exp(-2j * np.pi * FREQ_HZ * delay_s)


def two_port(s11, s21, s22, s12=None):
    entries = np.broadcast_arrays(s11, s21 if s12 is None else s12, s21, s22, FREQ_HZ)[:4]
    return np.stack(entries, -1).reshape(-1, 2, 2).astype(complex)


KIT = {"open": 0.99 * delayed(12e-12), "short": -delayed(9e-12), "load": 0.03 * delayed(30e-12)}
KNOWN = {name: SParams.one_port(FREQ_HZ, gamma) for name, gamma in KIT.items()}
TRANSISTOR = two_port(0.8 * delayed(20e-12), -4 * delayed(15e-12), 0.5 * delayed(9e-12), 0.05j)
SWITCH = 0.1 * delayed(0.2e-9), 0.08j * delayed(0.3e-9)


def raw(s):
    first = network(two_port(0.1 * delayed(0.1e-9), 0.7 * delayed(0.5e-9), 0.15j))
    second = network(two_port(-0.12, 0.6 * delayed(0.6e-9), 0.07j, 0.8 * delayed(0.55e-9)))
    seen = skrf.calibration.terminate(first ** network(s) ** second, *map(network, SWITCH))
    return SParams(FREQ_HZ, seen.s)


def test_solt_with_an_imperfect_kit_recovers_a_transistor():
    seen = {name: raw(two_port(gamma, 0, gamma)) for name, gamma in KIT.items()}
    thru = two_port(0, 0.98 * delayed(40e-12), 0)
    terms = vna.solt(seen | {"thru": raw(thru)}, KNOWN | {"thru": SParams(FREQ_HZ, thru)})
    assert terms.correct(raw(TRANSISTOR)).s == pytest.approx(TRANSISTOR, abs=1e-8)


@pytest.mark.parametrize("reflect", ["short", "open"])
def test_trl_recovers_a_transistor_without_knowing_its_line_or_reflect(reflect):
    standards = {
        "thru": two_port(0, 1, 0),
        "reflect": two_port(KIT[reflect], 0, KIT[reflect]),
        "line": two_port(0, 0.97 * delayed(25e-12), 0),
    }
    switch = tuple(SParams.one_port(FREQ_HZ, term) for term in SWITCH)
    terms = vna.trl({name: raw(s) for name, s in standards.items()}, reflect, switch)
    assert terms.correct(raw(TRANSISTOR)).s == pytest.approx(TRANSISTOR, abs=1e-6)


@pytest.mark.parametrize("delay_s", [10e-12, 90e-12, 130e-12, 210e-12, 1.1e-9])
def test_two_tier_finds_the_sign_of_s21_however_long_the_fixture(delay_s):
    s = two_port(0.1j, 0.9 * delayed(delay_s), -0.07)
    seen = {n: SParams(FREQ_HZ, (network(s) ** network(gamma)).s) for n, gamma in KIT.items()}
    found = from_reflections("K1", seen, KNOWN)
    assert found.s == pytest.approx(s, abs=1e-9)
    assert checks.two_tier("K1", found) == []


@pytest.mark.parametrize("case", CASES)
def test_the_reference_benches_pass_every_check_until_their_loads_are_swapped(reference, case):
    measurement = load_measurement(reference / case / "noisy" / "measurement.toml")
    path, matched = measurement.path, ("cold50", "hot50")
    states = {name: source.reflection for name, source in path.sources.items()}
    assert checks.source_states(states, matched) == []
    assert checks.two_tier("K1", path.input_fixture) == []
    assert receiver.check_y_factor(path, measurement.ambient_k) == []
    swapped = states | {"r10": states["r250"], "r250": states["r10"]}
    assert len(checks.source_states(swapped, matched)) == 2
    assert "switch move" in checks.source_states(states | {"r10": states["r250"]}, matched)[-1]
    assert "gain" in checks.passivity("K1", measurement.points[0].sparams)[0]


def test_mismatches_that_coincide_are_refused():
    spread = delayed(20e-12)[:, None] * np.array([0.8, 0.8j, -0.8, -0.8j])
    assert checks.mismatch_pattern(FREQ_HZ, spread) == []
    assert "too alike" in checks.mismatch_pattern(FREQ_HZ, spread[:, [0, 0, 2, 2]])[0]
