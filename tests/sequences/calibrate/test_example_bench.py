"""The bench from `labnoise init`, with its ordinary imperfections, from the calibration on."""

import numpy as np

from benchmarks.scoring import score
from benchmarks.whole_runs import COLD_LINES, Case, tmin_error_k, whole_run


def test_nfmin_is_found_within_three_hundredths_of_a_decibel():
    scores = [score(whole_run(seed, Case()), "output-power") for seed in range(3)]
    assert np.sqrt(np.mean([one.rms[0] ** 2 for one in scores])) < 0.03
    assert not any(one.doubtful or one.silently_wrong for one in scores)


def test_a_cooled_transistor_is_found_within_two_kelvin():
    assert np.sqrt(np.mean(tmin_error_k(whole_run(0, COLD_LINES)) ** 2)) < 2
