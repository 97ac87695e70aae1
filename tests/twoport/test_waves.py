import numpy as np
from numpy.testing import assert_allclose

from labnoise.twoport import NoiseParams
from labnoise.twoport.chain_terms import as_terms
from labnoise.twoport.waves import waves_per_term


def test_noise_waves_give_the_same_noise_temperature_as_the_noise_parameters():
    noise = NoiseParams(np.ones(1), np.array([0.8]), np.array([0.3 + 0.4j]), np.array([12.0]))
    gamma_in = np.array([0.2 - 0.5j])
    t_unc, t_cos, t_sin, t_const = waves_per_term(gamma_in)[0] @ as_terms(noise.chain())[0]
    sources = np.array([0, 0.6, -0.7j, 0.5 + 0.5j, -0.9])
    f = np.sqrt(1 - abs(gamma_in) ** 2) / (1 - sources * gamma_in)
    alpha, size = np.angle(sources * f), abs(sources * f)
    waves_k = t_unc * size**2 + size * (t_cos * np.cos(alpha) + t_sin * np.sin(alpha)) + t_const
    passed = (1 - abs(sources) ** 2) * abs(f) ** 2
    assert_allclose(waves_k / passed, 290 * (noise.noise_factor(sources) - 1))
