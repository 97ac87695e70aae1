"""A bipolar transistor's correlated shot noise as linear terms, with their priors.

Electrons cross the emitter junction at random, and reach the collector a time tau_n later. The
base supplies the difference, besides its own shot noise:

    <i_b i_b*> = 2q Ib + 4q Ic (1 - cos w tau_n)
    <i_c i_c*> = 2q Ic
    <i_b i_c*> = 2q Ic (exp(jw tau_n) - 1)

M. Rudolph, R. Doerner, L. Klapproth and P. Heymann, "An HBT noise model valid up to transit
frequency", IEEE Electron Device Letters, vol. 20, no. 1, pp. 24-26, 1999; and "A unified approach
to RF and microwave noise parameter modeling in bipolar transistors", IEEE Trans. Electron Devices,
vol. 48, no. 11, 2001. With tau_n = 0 this is the noise of SPICE's transistor.

Without DC currents, 2q Ic = 2nkT gm and 2q Ib = 2nkT / Rbe. The equations are not linear in
tau_n, so there is one model for each of a few delays, linearised about it.

The base resistance adds <e_n e_n*> = 4kT Rb. S-parameters determine that resistance poorly, and
under current crowding its noise is not that of its small-signal value. So it is a term of its own.

The normalised sources are e_n / sqrt(k r) and i_n / sqrt(k g). Here k = scale_s / gm, and r and g
are twice what is typical: r = 1 / gm + 2 Rb and g = 1 / Rbe + gm (w / wT)^2 / 2.
"""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from labnoise.devices.bipolar.priors import COLDEST_JUNCTION_K, IDEALITY, typical_base_ohm
from labnoise.devices.circuit import TransistorCircuit
from labnoise.devices.noise_sources import (
    CONSTANT,
    UNLIKELY,
    NoiseModel,
    NoiseSources,
    shot_noise_s,
)
from labnoise.errors import InputError
from labnoise.twoport import T0, FloatArray, Mat2
from labnoise.twoport.chain_terms import as_terms

# tau_n over the transit time Cbe / gm, which also holds the junction's charging time.
DELAYS = (0.0, 0.3, 0.6)
DELAY_SD = 0.2  # about each, so that together they cover 0 to 1

# Rows of the basis, after the three CONSTANT ones.
BASE_SHOT = 3
INDUCED = 4  # base noise that rises as (w / wT)^2, beyond what the delay explains
BASE_RESISTANCE = 5  # the thermal noise of 1 / gm ohm in series with the base
FLICKER = 6  # a base current that falls as 1 / f, from the base's shot noise at the band's bottom
FIRST_TRANSPORT = 7  # then, for each delay: the terms in Ic, and their slope by the delay
ROWS = FIRST_TRANSPORT + 2 * len(DELAYS)

# Relative standard deviations. Judgement, set on the tuning half of benchmarks/vendor_noise.py.
COLLECTOR_SD = 0.3  # avalanche, high injection and self-heating add to it
BASE_SD = 0.4  # beta at DC is not the small-signal beta
MEASURED_BASE_SD = 0.1
INDUCED_SD = 0.15  # of the collector's shot noise
BASE_RESISTANCE_SD = 0.6  # relative to the whole base resistance
MOST_MISMATCH = 3.0  # a DC current further than this factor from the circuit's is not believed


def transport(omega_tau: Any) -> Mat2:
    """The correlation of (i_b, i_c) over 2q Ic, without the base's own shot noise.

    >>> c = transport(np.pi / 2)
    >>> [complex(np.round(term, 9)) for term in (c.m11, c.m22, c.m12)]
    [(2+0j), (1+0j), (-1+1j)]
    """
    cross = np.exp(1j * omega_tau) - 1
    return Mat2.hermitian(abs(cross) ** 2, np.ones_like(omega_tau), cross)


class BipolarNoise(NoiseSources):
    typical = np.array([0.5, 0.5, 0.0])

    @property
    def _k(self) -> float:
        return self.scale_s / self.circuit.elements["gm"]

    def on(self, circuit: TransistorCircuit) -> Self:
        """Shot noise follows gm, so k stays."""
        return replace(self, circuit=circuit, scale_s=self._k * circuit.elements["gm"])

    @property
    def _base_ohm(self) -> float:
        """The whole base resistance: half way between the circuit's and the typical one."""
        e = self.circuit.elements
        return (e["Rb"] + e["Rbi"] + typical_base_ohm(e["Cbc"] + e["Cbcx"])) / 2

    def units(self, circuit: TransistorCircuit) -> Mat2:
        e = circuit.elements
        r = 1 / e["gm"] + 2 * self._base_ohm
        g = 1 / e["Rbe"] + (circuit.jw.imag * e["Cbe"]) ** 2 / (2 * e["gm"])
        return Mat2(np.sqrt(self._k * r), 0.0, 0.0, np.sqrt(self._k * g))

    @cached_property
    def basis(self) -> FloatArray:
        e = self.circuit.elements
        jw = self.circuit.jw
        over_ft = jw.imag * e["Cbe"] / e["gm"]
        inverse_beta = 1 / (e["gm"] * e["Rbe"])
        to_currents = self.circuit.sources_to_currents

        # Each row's correlation of (i_b, i_c), in units of scale_s.
        currents = {
            BASE_SHOT: Mat2(inverse_beta, 0.0, 0.0, 0.0),
            INDUCED: Mat2(over_ft**2, 0.0, 0.0, 0.0),
            BASE_RESISTANCE: to_currents.congruence(Mat2(e["gm"] ** -2, 0.0, 0.0, 0.0)),
            FLICKER: Mat2(inverse_beta * self.band_hz[0] / self.circuit.freq_hz, 0.0, 0.0, 0.0),
        }
        for k, delay in enumerate(DELAYS):
            angle = delay * over_ft
            slope = Mat2.hermitian(2 * np.sin(angle), 0.0, 1j * np.exp(1j * angle))
            currents[FIRST_TRANSPORT + 2 * k] = transport(angle)
            currents[FIRST_TRANSPORT + 2 * k + 1] = slope * over_ft

        basis = np.zeros((ROWS, len(jw), 4))
        basis[CONSTANT, :, CONSTANT] = 1
        normalise = (to_currents @ self.units(self.circuit)).inv() * np.sqrt(self.scale_s)
        for row, c in currents.items():
            basis[row] = as_terms(normalise.congruence(c))
        return basis

    def _shot_coefficient(self, current_a: float | None, conductance_s: float) -> float | None:
        """2qI in the units of its row, or None if the current is unknown or not believed."""
        measured = shot_noise_s(current_a or 0.0) / (conductance_s * self._k)
        believed = 1 / MOST_MISMATCH < measured / self._ideal_coefficient < MOST_MISMATCH
        return measured if believed else None

    @property
    def _ideal_coefficient(self) -> float:
        """2nkT g over 4kT0 g, for a junction of conductance g."""
        return IDEALITY * max(self.temperature_k, COLDEST_JUNCTION_K) / (2 * T0 * self._k)

    def models(self, one_source: bool) -> tuple[NoiseModel, ...]:
        e = self.circuit.elements
        ideal = self._ideal_coefficient
        collector = self._shot_coefficient(self.bias.ids_a, e["gm"]) or ideal
        base = self._shot_coefficient(self.bias.igs_a, 1 / e["Rbe"])
        per_ohm = e["gm"] * self.temperature_k / (T0 * self._k)
        inner_ohm = max(self._base_ohm - e["Rb"], 0.0)  # Rb brings its own noise
        models = []
        for k, delay in enumerate(DELAYS):
            priors = {
                BASE_SHOT: (base, MEASURED_BASE_SD * base) if base else (ideal, BASE_SD * ideal),
                FIRST_TRANSPORT + 2 * k: (collector, COLLECTOR_SD * collector),
                FIRST_TRANSPORT + 2 * k + 1: (0.0, DELAY_SD * collector),
                INDUCED: (0.0, INDUCED_SD * collector),
                BASE_RESISTANCE: (
                    inner_ohm * per_ohm,
                    BASE_RESISTANCE_SD * self._base_ohm * per_ohm,
                ),
            }
            models.append(NoiseModel.of("correlated shot" if delay else "shot", priors))
        return tuple(models)

    def named_model(self, name: str, one_source: bool) -> NoiseModel:
        for model in self.models(one_source):
            if model.name == name:
                return model
        raise InputError(
            f"The '{name}' noise model applies only to a FET, and this device is a bipolar "
            "transistor. Leave the model at 'auto', or use 'model-free'. If the device is a FET, "
            "say so with --family fet."
        )

    def additions(self) -> tuple[NoiseModel, ...]:
        flicker = {FLICKER: (0.0, self._ideal_coefficient)}
        return (NoiseModel.of("low-frequency excess noise", flicker, log_odds=UNLIKELY),)
