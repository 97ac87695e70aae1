"""Bayesian linear least squares, against SciPy's distributions."""

import numpy as np
import pytest
from scipy import stats

from labnoise.numerics.bayes import (
    LinearFit,
    LinearPrior,
    probabilities,
    robust_mean,
    truncated,
)

RANDOM = np.random.default_rng(0)
DESIGN = RANDOM.normal(size=(12, 5))
DATA = DESIGN @ [1.0, -2.0, 0.0, 0.5, 0.0] + RANDOM.normal(size=12)
COUPLED_ROWS = np.array([[1.0, 2.0, 0.0], [-0.5, 0.3, 0.0], [0.0, 0.0, 4.0]])
PRIORS = (
    LinearPrior(np.array([0, 1]), np.diag([0.5, 0.25]), np.array([0.0, -0.5])),
    LinearPrior(np.array([3, 0, 1]), COUPLED_ROWS, np.array([1.0, 0.0, -7.0]), -1.0, coupled=2),
)


def predicted(prior):
    """The distribution of the data before they are seen."""
    design = DESIGN[:, prior.columns]
    covariance = design @ np.linalg.inv(prior.rows.T @ prior.rows) @ design.T + np.eye(len(DATA))
    return stats.multivariate_normal(design @ np.linalg.solve(prior.rows, prior.target), covariance)


@pytest.mark.parametrize("prior", PRIORS)
def test_the_posterior_is_least_squares_with_the_prior_as_further_rows(prior):
    stacked = np.vstack([DESIGN[:, prior.columns], prior.rows])
    found = LinearFit(DESIGN, DATA).posterior(prior)
    assert found.mean == pytest.approx(np.linalg.lstsq(stacked, np.r_[DATA, prior.target])[0])
    assert found.covariance == pytest.approx(np.linalg.inv(stacked.T @ stacked))
    assert prior.rows @ prior.root == pytest.approx(np.eye(len(prior.columns)))


def test_models_are_weighed_by_how_well_they_predicted_the_data():
    fit = LinearFit(DESIGN, DATA)
    odds = np.array([predicted(prior).pdf(DATA) * np.exp(prior.log_odds) for prior in PRIORS])
    assert probabilities([fit.posterior(prior) for prior in PRIORS]) == pytest.approx(
        odds / odds.sum()
    )


@pytest.mark.parametrize("reading", [0.5, -3.0, -20.0, -200.0])
def test_a_limit_gives_the_truncated_normal(reading):
    flat = LinearPrior(np.array([0]), np.array([[1e-6]]), np.zeros(1))
    free = LinearFit(np.eye(1), np.array([reading])).posterior(flat)
    cut, log_probability = truncated(free, lambda x: np.eye(1))
    assert cut.mean[0] == pytest.approx(stats.truncnorm(-reading, np.inf, reading).mean(), rel=1e-3)
    assert log_probability == pytest.approx(stats.norm.logcdf(reading), rel=1e-6)


def test_a_wild_value_does_not_drag_the_robust_mean():
    data = np.r_[np.full(9, 2.0), 500.0]
    prior = LinearPrior(np.array([0]), np.array([[0.1]]), np.zeros(1))
    assert robust_mean(np.ones((10, 1)), data, prior, 0.01)[0] == pytest.approx(2.0, abs=0.01)
