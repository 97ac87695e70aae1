"""Noise figures as equations in the device's noise.

    T0 F = T0 + Te(Γ)

They are taken to come from the Y factor of a bench like ours, F = ENR / (Y - 1), so they share
its errors of ENR, loss, temperature, reflection and linearity. The receiver's gain drops out.
A table of figures is someone's finished result, and cannot show their bench's faults. So that
bench is taken to be sound, except where the user states a size.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from labnoise.bench_errors import PER_DB, ErrorSizes, of_sound_bench
from labnoise.calibration.deviation import Deviation
from labnoise.calibration.receiver_equation import added_wave_k, kelvin, squared
from labnoise.errors import InputError
from labnoise.extract.readings.observations import (
    DeviceNoise,
    Equation,
    Observations,
    relative_levels,
    wave_per_term,
)
from labnoise.measurement import NoiseFigures
from labnoise.twoport import T0, FloatArray, Mat2
from labnoise.twoport.chain_terms import as_matrix
from labnoise.twoport.matrix import IDENTITY

_USUAL_ENR_DB = 15.0  # sets the hot level, for the errors of linearity


@dataclass(frozen=True, eq=False)
class FigureModel:
    """A noise figure, in kelvin, is `scale` (`source_k` + Te(`gamma`))."""

    freq_hz: FloatArray
    levels: dict[str, Any]
    gamma: Any
    source_k: Any = T0
    scale: Any = 1.0
    is_load: bool = False
    has_assumed_gamma: bool = False
    has_own_k: bool = False
    round_trip_s: float = 0.0

    def equation(self) -> Equation:
        per_wave = self.scale / (1 - squared(self.gamma))
        return Equation(
            noiseless_k=np.broadcast_to(self.scale * self.source_k, self.freq_hz.shape),
            kelvin_per_term=per_wave[:, None] * wave_per_term(self.gamma, IDENTITY),
            gamma_source=self.gamma,
        )

    def reading_k(self, noise: DeviceNoise) -> Any:
        assert not callable(noise)
        te_k = added_wave_k(self.gamma, as_matrix(noise)) / (1 - squared(self.gamma))
        return self.scale * (self.source_k + te_k)

    def deviated(self, deviation: Deviation) -> FigureModel:
        d = deviation
        higher_db = d.k1_loss_db - d.enr_db + d.hot_reading_db - d.cold_reading_db
        return replace(
            self,
            gamma=(self.gamma + d.state_gamma + d.k1_s22) * np.exp(-2j * d.plane_2_rad),
            source_k=self.source_k + d.source_k,
            scale=self.scale * np.exp(PER_DB * higher_db),
        )

    def with_device(self, s: Mat2) -> FigureModel:
        return self

    def vna_changes(self, sizes: ErrorSizes) -> None:
        return None


def figure_rows(figures: NoiseFigures, sizes: ErrorSizes) -> Observations:
    gamma = np.asarray(figures.gamma_source, complex)
    if (abs(gamma) >= 1).any():
        raise InputError("A noise figure's source reflection is 1 or more; it must be passive.")
    measured_k = kelvin(figures.nf_db)
    levels = relative_levels(measured_k, measured_k, measured_k + kelvin(_USUAL_ENR_DB))
    model = FigureModel(figures.freq_hz, levels, gamma)
    return Observations(
        quantity="noise figure",
        freq_hz=figures.freq_hz,
        state=np.full(len(gamma), "source") if figures.state is None else figures.state,
        measured_k=measured_k,
        scatter=np.full(len(gamma), sizes.noise_figure_db * PER_DB),
        sizes=of_sound_bench(sizes),
        model=model,
        equation=model.equation(),
    )
