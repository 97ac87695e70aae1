"""The terms from which the circuit's noise models are built.

Sources are the hybrid pair (gm e_gs, i_ds) over the square root of a conductance `scale_s`,
chosen so that the output noise is about 1. Priors in these units suit any size of transistor.
"""

from __future__ import annotations

import numpy as np
from numpy.polynomial.legendre import legvander
from numpy.typing import NDArray

from labnoise.devices.fet.circuit import Circuit
from labnoise.extract.noise.fit import Space
from labnoise.extract.noise.solver import Candidate, SourcePrior
from labnoise.twoport import FloatArray, Mat2
from labnoise.twoport.chain_terms import as_matrix, as_terms

# Columns. HYBRID and PRC both start with gate, drain and real cross term at low frequency.
HYBRID = np.arange(3)
DELAY = np.array([3])  # Im C12 rising with frequency
PRC = np.arange(4, 7)
IMAGINARY = np.array([7])  # constant Im C12
SHOT = np.array([8])  # white gate current
FLICKER = np.array([9])  # drain current falling as 1/f
FIRST_POLYNOMIAL = 10  # then C11, C22, Re C12, Im C12 for each order from 1

# Published R/P run from about 0.1 to 0.5. Pospieszalski takes the correlation as 0, and Han and
# Lee's slopes of 1.2 to 1.4 put it near 0.3.
TYPICAL = SourcePrior(share=0.25, share_u=0.15, correlation=0.2, correlation_u=0.2)
WIDE = SourcePrior(share=0.25, share_u=0.3, correlation=0.2, correlation_u=0.4)
TYPICAL_SOURCES = np.array([0.25, 0.6, 0.075])


def constant(name: str, columns: NDArray[np.intp], sources: SourcePrior) -> Candidate:
    return Candidate(name, columns, np.zeros(3), np.ones(3), sources)


def polynomial(
    order: int, near: FloatArray, size: float, terms: int = 4
) -> tuple[NDArray[np.intp], FloatArray]:
    """Columns and priors that let the first `terms` terms vary by the fraction `size`."""
    gate, drain = max(near[0], 0.1), max(near[1], 0.1)
    scales = np.array([gate, drain, np.sqrt(gate * drain), np.sqrt(gate * drain)])[:terms]
    orders = np.arange(order)[:, None]
    columns = FIRST_POLYNOMIAL + 4 * orders + np.arange(terms)
    return columns.ravel(), (size * scales / (1 + orders)).ravel()


def is_polynomial(columns: NDArray[np.intp]) -> NDArray[np.bool_]:
    return columns >= FIRST_POLYNOMIAL


def source_units(circuit: Circuit, scale_s: float) -> Mat2:
    """Maps the normalised sources to (e_gs, i_ds)."""
    root = np.sqrt(scale_s)
    return Mat2(root / circuit.elements["gm"], 0.0, 0.0, root)


def source_basis(circuit: Circuit, band_hz: tuple[float, float], order: int) -> FloatArray:
    """Every column's sources, shaped (column, frequency, 4)."""
    freq_hz, e = circuit.freq_hz, circuit.elements
    per_hz = 2 * np.pi * e["Cgs"] / e["gm"]
    over_ft = freq_hz * per_hz
    low, high = band_hz
    basis = np.zeros((FIRST_POLYNOMIAL + 4 * order, len(freq_hz), 4))
    basis[HYBRID, :, HYBRID] = 1
    basis[DELAY, :, 3] = over_ft
    basis[IMAGINARY, :, 3] = 1
    basis[FLICKER, :, 1] = low / freq_hz

    # In the admittance model R = a, P = a + b + 2x and C sqrt(PR) = a + x.
    currents = np.zeros((4, len(freq_hz), 4))
    currents[0, :, 0], currents[3, :, 0] = over_ft**2, low * high * per_hz**2
    currents[:3, :, 1] = [[1], [1], [2]]
    currents[0, :, 3] = currents[2, :, 3] = over_ft
    from_currents = Mat2(e["gm"] / circuit.y_gs, 0.0, -circuit.y_m / circuit.y_gs, 1.0)
    basis[[*PRC, *SHOT]] = as_terms(from_currents.carry(as_matrix(currents)))

    # Polynomials are held at their edge values outside the measured band.
    position = np.clip((2 * freq_hz - low - high) / max(high - low, 1.0), -1, 1)
    curves = legvander(position, order)[:, 1:].T
    for term in range(4):
        basis[FIRST_POLYNOMIAL + term :: 4, :, term] = curves
    return basis


def circuit_space(
    circuit: Circuit, temperature_k: float, scale_s: float, basis: FloatArray
) -> Space:
    transfer, extrinsic = circuit.noise_transfer(temperature_k)
    transfer = transfer @ circuit.hybrid_to_currents @ source_units(circuit, scale_s)
    return Space(circuit.freq_hz, basis, transfer, as_terms(extrinsic))
