from dataclasses import replace

import numpy as np
import pytest

from benchmarks.random_sparams import vna
from labnoise.devices.fet.elements import EXTRINSIC
from labnoise.extract.circuit.joint import fit_jointly
from labnoise.twoport import SParams
from tests.extract.circuit.circuits import DIE, FREQ_HZ, NO_COLD, deviations, exact, fit, setup_with

BIASES = [
    DIE | {"gm": gm, "Cgs": cgs * 1e-15, "Rds": rds}
    for gm, cgs, rds in ((0.002, 80, 4000), (0.04, 150, 300), (0.08, 190, 180), (0.03, 170, 15))
]


@pytest.fixture(scope="module")
def sweep():
    measure = vna(np.random.default_rng(1), FREQ_HZ)
    return [measure(exact(elements).s) for elements in BIASES]


@pytest.fixture(scope="module")
def fits(sweep):
    return fit_jointly(sweep, setup_with(), NO_COLD)


def test_the_biases_share_their_parasitics_and_keep_their_own_cores(fits):
    assert len({tuple(found.elements[name] for name in EXTRINSIC) for found in fits}) == 1
    for found, elements in zip(fits, BIASES, strict=True):
        assert deviations(found, elements).max() < 3


def test_a_sweep_determines_the_source_resistance_better_than_one_bias(sweep, fits):
    alone, place = fit(sweep[2]), fits[2].free.index("Rs")
    assert fits[2].total_sigma[place] < 0.7 * alone.total_sigma[place]


def test_response_predicts_an_error_that_all_biases_share(sweep, fits):
    changes = [np.diag([0.002j, -0.002]) + sparams.s * [[0, 0], [0.003, 0]] for sparams in sweep]
    moved = [replace(s, s=s.s + change) for s, change in zip(sweep, changes, strict=True)]
    found, again = fits[2], fit_jointly(moved, setup_with(), NO_COLD)[2]
    actual = np.array([again.elements[n] - found.elements[n] for n in found.free]) / found.sigma
    predicted = found.response(changes[2][None])[0] / found.sigma
    assert np.linalg.norm(predicted - actual) < 0.3 * np.linalg.norm(actual)


def test_one_bad_bias_is_flagged_and_does_not_spoil_the_rest():
    junk = SParams(FREQ_HZ, np.random.default_rng(0).normal(size=(101, 2, 2)) + 0j)
    sweep = [exact(BIASES[1]), junk, exact(BIASES[2], FREQ_HZ[::2])]
    first, bad, last = fit_jointly(sweep, setup_with(), NO_COLD)
    assert bad.details["poor_fit"]
    assert first.elements == pytest.approx(BIASES[1], rel=0.01, abs=0)
    assert last.elements == pytest.approx(BIASES[2], rel=0.01, abs=0)


def test_parasitics_that_are_all_known_leave_nothing_to_share(sweep):
    known = {name: DIE[name] for name in EXTRINSIC}
    found = fit_jointly(sweep, setup_with(known), NO_COLD)[2]
    assert found.details["shared"] == []
    assert found.elements["gm"] == pytest.approx(0.08, rel=0.01)
