import numpy as np
import pytest
from scipy.stats import median_abs_deviation

from labnoise.numerics.outliers import robust_scale, screen, spikes, stray_repeats

X = np.linspace(1, 10, 60)


def noise(seed, count=X.size):
    return np.random.default_rng(seed).normal(size=count)


def test_the_scale_is_scipys_median_deviation_but_never_under_one():
    z = 3 * noise(0, 1001)
    z -= np.median(z)
    assert robust_scale(z) == pytest.approx(median_abs_deviation(z, scale="normal"), rel=1e-4)
    assert robust_scale(z / 100) == 1


def test_screening_finds_spikes_beside_a_trend_that_the_model_allows():
    trend = 30 * np.vander(X / 10, 3)
    residual = noise(1) + trend @ [1.0, -0.7, 0.4]
    residual[[0, 20, 21]] += [9, 12, -8]
    found = screen(residual, np.eye(len(X)) + trend @ trend.T)
    assert np.flatnonzero(found.rejected).tolist() == [0, 20, 21]
    assert found.extra_variance == 0


def test_values_that_are_all_rougher_than_stated_are_kept_and_their_variance_is_found():
    found = screen(3 * noise(2, 400), np.eye(400))
    assert not found.rejected.any()
    assert found.extra_variance == pytest.approx(8, rel=0.2)


@pytest.mark.parametrize("at", [[0], [1], [30], [30, 31], [58], [59]])
def test_spikes_are_found_anywhere_on_a_sloping_curve_and_their_neighbours_are_not(at):
    values = 2 * X + 0.01 * noise(3)
    values[at] += 0.5
    assert np.flatnonzero(spikes(X, values, 0.05)).tolist() == at


def test_a_step_an_uneven_grid_and_a_curved_end_are_not_spikes():
    x = np.concatenate([np.linspace(0.1, 1, 10), np.linspace(2, 20, 19)])
    assert not spikes(x, 3 * x + 5 * (x > 9), 0.05).any()
    assert not spikes(X, 20 / X, 0.05).any()


def test_a_dip_counts_only_if_asked_and_complex_values_work_row_by_row():
    values = np.exp(1j * np.outer([0.2, 0.4], X))
    values[1, 7] += 0.3j
    assert np.argwhere(spikes(X, values, 0.02)).tolist() == [[1, 7]]
    dip = -1.0 * (np.arange(len(X)) == 9)
    assert spikes(X, dip, 0.05).sum() == 1
    assert not spikes(X, dip, 0.05, only_upward=True).any()


def test_a_stray_among_repeats_is_found_but_neither_of_two_is_blamed():
    group = np.append(np.repeat(np.arange(100), 3), [100, 100])
    values = group + 0.1 * noise(4, len(group))
    values[[4, -1]] += 2
    assert np.flatnonzero(stray_repeats(values, np.full(len(group), 0.1), group)).tolist() == [4]
