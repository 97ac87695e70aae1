"""A holder's lines from their microstrip dimensions."""

from __future__ import annotations

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from labnoise.twoport import forms
from labnoise.twoport.matrix import IDENTITY, FloatArray, Mat2
from labnoise.twoport.sparams import SParams


@dataclass(frozen=True, kw_only=True)
class Microstrip:
    """One uniform line, in SI units. The default metal is 5 um of smooth gold.

    Raises ValueError for dimensions that no line can have.
    """

    length_m: float
    width_m: float
    height_m: float  # of the substrate
    permittivity: float
    loss_tangent: float = 0.0
    thickness_m: float = 5e-6  # of the strip
    resistivity_ohm_m: float = 2.44e-8

    def __post_init__(self) -> None:
        for name in ("length_m", "width_m", "height_m", "thickness_m", "resistivity_ohm_m"):
            if not 0 < getattr(self, name) < math.inf:
                raise ValueError(f"A microstrip's {name.split('_')[0]} must be positive.")
        if not 1 < self.permittivity <= 128:
            raise ValueError("A microstrip's relative permittivity must be above 1, up to 128.")
        if not 0 <= self.loss_tangent < 1:
            raise ValueError("A microstrip's loss tangent must be from 0 to 1.")
        if not 0.01 <= self.width_m / self.height_m <= 100:
            raise ValueError(
                "A microstrip's width must be 0.01 to 100 times its substrate's height. "
                "Check that both are in the same unit."
            )

    def chain(self, freq_hz: FloatArray) -> Mat2:
        """The chain matrix, by Hammerstad and Jensen with Kirschning and Jansen's dispersion."""
        import skrf
        from skrf.media import MLine  # older scikit-rf hides this package behind a module

        with warnings.catch_warnings():
            # A strip thinner than three skin depths has its (tiny) loss underestimated.
            warnings.filterwarnings("ignore", "Conductor loss calculation invalid")
            line = MLine(
                skrf.Frequency.from_f(freq_hz, unit="Hz"),
                w=self.width_m,
                h=self.height_m,
                t=self.thickness_m,
                ep_r=self.permittivity,
                tand=self.loss_tangent,
                rho=self.resistivity_ohm_m,
                rough=0.0,
                diel="frequencyinvariant",
            )
        # With a real impedance the line is passive whatever the loss, as its noise requires.
        z = np.real(line.z0_characteristic)
        turn = line.gamma * self.length_m
        return Mat2(np.cosh(turn), z * np.sinh(turn), np.sinh(turn) / z, np.cosh(turn))


def microstrip_holder(
    freq_hz: FloatArray, sections: Sequence[Microstrip], name: str = "The microstrip holder"
) -> SParams:
    """S-parameters of lines in cascade, listed in the signal's direction.

    Frequencies must be positive and rising. Steps in width are taken as ideal.
    """
    freq_hz = np.asarray(freq_hz, float)
    chain = IDENTITY * np.ones_like(freq_hz)
    for section in sections:
        chain = chain @ section.chain(freq_hz)
    return SParams(freq_hz, forms.a_to_s(chain).array(), name)
