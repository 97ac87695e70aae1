import numpy as np

from labnoise.extract.methods.lane.lower_limit import nonlinearity
from labnoise.extract.uncertainty.propagation import budget_of, combined
from labnoise.twoport import NoiseParams
from labnoise.twoport.chain_terms import as_matrix

QUIET_FET = np.array([10.0, 1.1e-3, 0.01, 0.1])  # S is 0.001, the difference of 0.011 and 0.010
TRIALS = 4000


def too_high(c22_u):
    """How often a physical estimate is two uncertainties too high: linearly, and as stated."""
    sigma = np.array([0.01, c22_u, 1e-3, 1e-4])
    c = np.random.default_rng(0).normal(QUIET_FET, sigma, (TRIALS, 4))
    c = c[c[:, 0] * c[:, 1] > c[:, 3] ** 2]
    freq_hz = np.arange(len(c)) + 1e9
    covariance = np.broadcast_to(np.diag(sigma**2), (len(c), 4, 4))
    linear = budget_of(freq_hz, c, {"all": covariance})["all"]
    stated = combined([linear, nonlinearity(freq_hz, c, covariance)])
    true_db = 10 * np.log10(1 + 2 * (0.01 + 0.001**0.5))
    error_db = NoiseParams.from_chain(freq_hz, as_matrix(c)).nfmin_db - true_db
    shares = [np.mean(error_db > 2 * u.nfmin_db) for u in (linear, stated)]
    return *shares, np.median(stated.nfmin_db / linear.nfmin_db)


def test_the_error_bar_reaches_the_truth_where_the_root_is_poorly_known():
    linear, stated, _ = too_high(1.5e-4)
    assert linear > 0.07 and stated < 0.04


def test_precise_readings_keep_their_linear_uncertainty():
    *_, ratio = too_high(1e-6)
    assert 1 <= ratio < 1.01
