"""Shared by the tests of the circuit fit."""

import numpy as np

from benchmarks.random_sparams import cold_sparams, ladder, vna
from labnoise.devices import family_of
from labnoise.extract.circuit import ColdAnalysis, fit_circuit
from labnoise.extract.options import ExtractOptions
from labnoise.extract.setup import Setup
from labnoise.measurement import Bias, ColdFet, Device, Measurement
from labnoise.twoport import SParams

FREQ_HZ = np.linspace(0.5e9, 20e9, 101)
JW = 2j * np.pi * FREQ_HZ
NO_BIAS = Bias()
NO_COLD = ColdAnalysis()
DIE = {
    **{"Cpg": 18e-15, "Cpd": 22e-15, "Lg": 60e-12, "Ld": 50e-12, "Ls": 8e-12},
    **{"Rg": 1.5, "Rd": 3.5, "Rs": 2.5, "Cgd": 30e-15, "Cgs": 190e-15, "Ri": 2.0},
    **{"gm": 0.08, "tau": 0.6e-12, "Rds": 180.0, "Cds": 45e-15},
}


def setup_with(known=None, **options):
    measurement = Measurement([], Device(known_elements=known or {}))
    return Setup.of(measurement, ExtractOptions(**options))


def exact(elements, freq_hz=FREQ_HZ):
    return SParams(freq_hz, family_of(elements).circuit(elements, freq_hz).s.array())


def measured(elements, freq_hz=FREQ_HZ, seed=0):
    return vna(np.random.default_rng(seed), freq_hz)(exact(elements, freq_hz).s)


def pinched(cb_f, vgs_v=-3.0, elements=DIE):
    core = JW * cb_f, JW * cb_f, JW * 0.7 * cb_f
    return ColdFet(SParams(FREQ_HZ, cold_sparams(elements, FREQ_HZ, core)), vgs_v)


def forward(ig_a, elements=DIE):
    core = ladder(FREQ_HZ, ig_a, 2.0, 1.3, 400e-15, sections=16)
    return ColdFet(SParams(FREQ_HZ, cold_sparams(elements, FREQ_HZ, core)), ig_a=ig_a)


def fit(sparams, start=None, bias=NO_BIAS, **options):
    return fit_circuit(sparams, setup_with(**options), NO_COLD, start, bias)


def deviations(found, elements):
    """Each free element's error over its uncertainty."""
    return abs(np.array([found.elements[n] - elements[n] for n in found.free])) / found.total_sigma


def warns(result, words):
    return any(words in warning for warning in result.warnings)
