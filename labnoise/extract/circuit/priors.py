"""Weak physical priors and bounds for every element, scaled to the device at hand.

They settle only what the S-parameters leave open, such as Rg against Ri in a low band.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from labnoise.extract.circuit.target import Target
from labnoise.extract.numerics.parameters import Guess
from labnoise.twoport import forms

DISPERSION_HZ = 4e9  # the highest corner of a slow current: above it, one only hides other faults
_SLOWEST_S = 8e-12  # C/gm of a slow FET; stops a nearly pinched one from looking tiny


@dataclass(frozen=True)
class Size:
    """A device's input capacitance and conductances, as seen at the low end of the band."""

    input_f: float
    gm_s: float
    output_s: float

    @classmethod
    def of(cls, target: Target) -> Size:
        low = low_end(target)
        y, omega = forms.s_to_y(target.matrix), 2 * np.pi * target.freq_hz[low]
        input_f = abs(y.m11[low] @ omega) / (omega @ omega)
        gm_s, output_s = abs((y.m21 - y.m12)[low].mean()), abs((y.m22 + y.m12)[low].mean())
        return cls(
            _within(input_f, 5e-15, 1e-8), _within(gm_s, 1e-4, 1e2), _within(output_s, 1e-4, 1e2)
        )

    @property
    def ohm(self) -> float:
        """The scale of the access resistances."""
        return min(1 / self.gm_s, _SLOWEST_S / self.input_f)


def _within(value: float, least: float, most: float) -> float:
    return min(float(value), most) if value > least else least


def low_end(target: Target) -> slice:
    """The frequencies low enough for the leads to matter little: until S11 has turned 45°."""
    turned = np.flatnonzero(abs(np.angle(target.s[0, 0])) > np.pi / 4)
    return slice(
        max(min(turned[0], len(target.freq_hz)) if len(turned) else len(target.freq_hz), 2)
    )


def looks_packaged(e: Mapping[str, float]) -> bool:
    """Whether a circuit without a package has leads and pads beyond those of a bonded die."""
    leads, pads = e["Lg"] + e["Ld"], e["Cpg"] + e["Cpd"]
    return "Lg_pkg" not in e and (leads > 0.9e-9 or (leads > 0.45e-9 and pads > 100e-15))


def parasitic_guesses(capacitance_f: float, ohm: float) -> dict[str, Guess]:
    """For a device of this input capacitance and scale of resistance."""
    c = capacitance_f
    pad, inner = Guess(0.12 * c, 0.2 * c + 15e-15), Guess(0.0, 0.2 * c + 15e-15)
    lead, case = Guess(50e-12, 400e-12), Guess(0.0, 0.2 * c + 150e-15)
    bridge = Guess(0.0, 0.03 * c + 10e-15)
    return {
        "Cpg": pad,
        "Cpd": pad,
        "Lg": lead,
        "Ld": lead,
        "Ls": Guess(10e-12, 150e-12, -40e-12),
        "Rg": Guess(0.12 * ohm, 0.15 * ohm + 1.0),
        "Rd": Guess(0.2 * ohm, 0.2 * ohm + 1.0),
        "Rs": Guess(0.15 * ohm, 0.15 * ohm + 0.3),
        "Cpgi": inner,
        "Cpdi": inner,
        "Cpgd": bridge,
        "Lg_pkg": Guess(0.0, 600e-12),
        "Ld_pkg": Guess(0.0, 600e-12),
        "Ls_pkg": Guess(0.0, 150e-12),
        "Cg_pkg": case,
        "Cd_pkg": case,
        "Cgd_pkg": bridge,
    }


def guesses(target: Target) -> dict[str, Guess]:
    """For every element of a biased FET."""
    size = Size.of(target)
    c, gm, gds, ohm = size.input_f, size.gm_s, size.output_s, size.ohm
    transit = min(c / gm, 2 * _SLOWEST_S)
    fastest = 1 / (2 * np.pi * min(target.freq_hz[-1] / 4, DISPERSION_HZ))
    slowest = max(3 / (2 * np.pi * target.freq_hz[0]), 2 * fastest)
    return parasitic_guesses(c, ohm) | {
        "Cgd": Guess(0.15 * c, 0.5 * c),
        "Cgs": Guess(0.7 * c, c, 0.02 * c),
        "Ri": Guess(0.15 * ohm, 0.25 * ohm + 1.0),
        "gm": Guess(1.2 * gm, 2 * gm, 1e-9),
        "tau": Guess(0.2 * transit, 0.4 * transit + 0.3e-12),
        "Rds": Guess(gds, 3 * gds, 1e-6, 1e3, reciprocal=True),
        "Cds": Guess(0.2 * c, 0.5 * c + 20e-15),
        "Rgd": Guess(0.0, 2 * ohm + 20.0),
        "Ggs": Guess(0.0, 1e-3 + 0.02 * gm),
        "Ggd": Guess(0.0, 3e-4 + 0.005 * gm),
        "gm_lf": Guess(0.0, 0.3 * gm, -np.inf),
        "gds_lf": Guess(0.0, gds + 0.1 * gm, -np.inf),
        "tau_lf": Guess(np.sqrt(fastest * slowest), slowest / 2, fastest, slowest),
    }
