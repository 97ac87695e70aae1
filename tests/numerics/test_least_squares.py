"""The solver against SciPy's, which shares no code with it."""

import numpy as np
import pytest
from scipy.optimize import least_squares

from labnoise.numerics.least_squares import equivalent_residuals, minimise
from labnoise.numerics.parameters import ParameterSet, Prior, SumPrior

TIME = np.linspace(0, 4, 40)
NAMES = ("a", "k", "b")


def decay(values, readings):
    """(a exp(-k t) + b - readings) / 0.05, for rows of (a, k, b)."""
    a, k, b = np.atleast_2d(values).T[:, :, None]
    return (a * np.exp(-k * TIME) + b - readings) / 0.05


def model_of(parameters, readings):
    def model(x):
        values = parameters.values(x)
        a, k, _ = values.T[:, :, None]
        shape = np.exp(-k * TIME)
        slopes = np.stack([shape, -a * TIME * shape, np.ones_like(shape)], 1) / 0.05
        return decay(values, readings), lambda: slopes * parameters.slopes(x)[..., None]

    return model


def by_scipy(priors, readings, more_residuals=lambda values: []):
    mean, sigma, lower, upper, _ = np.array([priors[name] for name in NAMES], float).T

    def residuals(values):
        parts = [decay(values, readings)[0], (values - mean) / sigma, more_residuals(values)]
        return np.concatenate(parts)

    found = least_squares(residuals, mean, bounds=(lower, upper), xtol=1e-14, ftol=1e-14)
    return found.x, 2 * found.cost


def case(seed):
    """Every second one has its best offset below the bound."""
    rng = np.random.default_rng(seed)
    offset = -0.3 if seed % 2 else 0.5
    readings = 3 * np.exp(-rng.uniform(0.3, 3) * TIME) + offset + rng.normal(0, 0.05, len(TIME))
    return {"a": Prior(1.0, 2.0), "k": Prior(1.0, 0.5, upper=2.5), "b": Prior(0.2, 0.1)}, readings


@pytest.mark.parametrize("second_order", [True, False])
@pytest.mark.parametrize("seed", range(8))
def test_the_minimum_is_scipys_inside_the_bounds_and_on_them(seed, second_order):
    priors, readings = case(seed)
    parameters = ParameterSet(NAMES, priors, {})
    starts = parameters.clip(np.random.default_rng(seed).uniform(0, 5, (4, 3)))
    model = model_of(parameters, readings)
    x, cost = minimise(model, parameters, starts, tolerance=1e-9, second_order=second_order)
    values, least = by_scipy(priors, readings)
    assert parameters.values(x)[cost.argmin()] == pytest.approx(values, abs=1e-5)
    assert cost.min() == pytest.approx(least, rel=1e-8)


def test_a_prior_on_a_sum_acts_as_one_more_reading():
    priors, readings = case(0)
    total = SumPrior((("a", "b", "held"),), np.array([4.0]), np.array([[0.01**2]]))
    parameters = ParameterSet(NAMES, priors, {"held": 1.0}, total)
    x, _ = minimise(model_of(parameters, readings), parameters, np.ones((1, 3)), tolerance=1e-9)
    values, _ = by_scipy(priors, readings, lambda v: [(v[0] + v[2] + 1.0 - 4.0) / 0.01])
    assert parameters.values(x)[0] == pytest.approx(values, abs=1e-5)


def test_summed_normal_equations_lead_to_the_same_minimum():
    priors, readings = case(1)
    parameters = ParameterSet(NAMES, priors, {})
    full = model_of(parameters, readings)

    def summed(x):
        (residual,), derive = full(x)
        (jacobian,) = derive()
        r, j = equivalent_residuals(jacobian @ jacobian.T, jacobian @ residual, residual @ residual)
        return r[None], lambda: j[None]

    x, cost = minimise(summed, parameters, np.ones((1, 3)), tolerance=1e-9, second_order=False)
    values, least = by_scipy(priors, readings)
    assert parameters.values(x)[0] == pytest.approx(values, abs=1e-5)
    assert cost[0] == pytest.approx(least, rel=1e-8)


def test_a_start_that_overflows_does_not_spoil_the_others():
    priors, readings = case(0)
    parameters = ParameterSet(NAMES, priors | {"k": Prior(1.0, 0.5, -np.inf, 2.5)}, {})
    starts = np.array([[1.0, -1e3, 1.0], [1.0, 1.0, 1.0]])
    with np.errstate(all="ignore"):
        _, cost = minimise(model_of(parameters, readings), parameters, starts, tolerance=1e-9)
    assert cost[1] == pytest.approx(by_scipy(priors, readings)[1])
