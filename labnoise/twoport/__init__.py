"""Noisy two-port algebra.

Currents flow into the ports, and S-parameters and reflections refer to 50 ohm.
Correlation matrices are one-sided, C = <x x^H>, and divided by 4kT0, so a resistor R at
T0 has a voltage term of R and a current term of 1/R.
"""

from labnoise.twoport.matrix import ComplexArray, FloatArray, Mat2
from labnoise.twoport.noise import BOLTZMANN, CHARGE, T0, NoiseParams, NoisyTwoPort
from labnoise.twoport.sparams import Z0, OutOfBandError, SParams

__all__ = [
    "BOLTZMANN",
    "CHARGE",
    "T0",
    "Z0",
    "ComplexArray",
    "FloatArray",
    "Mat2",
    "NoiseParams",
    "NoisyTwoPort",
    "OutOfBandError",
    "SParams",
]
