"""The `[simulation.imperfections]` table: how a working bench departs from its bench file."""

from __future__ import annotations

from typing import Annotated

from pydantic import Field

from labnoise.formats.toml import Strict

_Warmth = Annotated[float, Field(ge=-100, le=100)]
_Decibels = Annotated[float, Field(ge=-10, le=10)]


class Imperfections(Strict):
    """Each default is that of a bench without the imperfection."""

    # Kelvin above ambient, for a part whose temperature is not given.
    loads_warm_k: _Warmth = 0.0  # and the switch
    noise_source_warm_k: _Warmth = 0.0  # its body, which also raises Thot
    isolator_warm_k: _Warmth = 0.0

    # The noise source
    enr_ripple_db: _Decibels = 0.0  # amplitude of what the table misses between its points
    enr_before_switch: bool = False  # `enr` is from the label, though it should be at plane 1

    # The receiver
    isolation_db: float | None = Field(default=None, gt=0)  # None: a perfect isolator
    isolator_centre_ghz: float | None = Field(default=None, gt=0)  # it then covers one octave
    bandwidth_hz: float = Field(default=0.0, ge=0, le=1e8)
    warm_up_db: _Decibels = 0.0  # the change of gain in the hours after switching on
    warm_up_tilt_db: _Decibels = 0.0  # more of it, for each 10 GHz above 10 GHz
    gain_wander_db: _Decibels = 0.0  # rms of slow cycles, which fall between the source states
    loads_gain_db: _Decibels = 0.0  # more gain while the switch is not at the noise source

    # What the VNA finds, less what is in the noise path
    k1_delay_error_s: float = Field(default=0.0, ge=-1e-9, le=1e-9)
    k1_loss_error_db: _Decibels = 0.0
    k2_delay_error_s: float = Field(default=0.0, ge=-1e-9, le=1e-9)
    k2_loss_error_db: _Decibels = 0.0
    vna_reflection: float = Field(default=0.0, ge=0, le=0.1)  # residual directivity and match

    # The transistor
    gm_change: float = Field(default=0.0, gt=-1, le=1)  # fraction gained in the noise path
    supply_noise_k: float = Field(default=0.0, ge=0)  # in the gate's bias resistor, at 1 GHz


# A careful lab. The sizes are judgement, and were not measured on hardware.
ORDINARY = Imperfections(
    loads_warm_k=3.0,
    noise_source_warm_k=3.5,
    isolator_warm_k=4.0,
    enr_ripple_db=0.04,
    isolation_db=20.0,
    bandwidth_hz=4e6,
    warm_up_db=-0.1,
    warm_up_tilt_db=-0.05,
    gain_wander_db=0.01,
    k1_delay_error_s=0.25e-12,
    k1_loss_error_db=0.02,
    k2_delay_error_s=-0.3e-12,
    k2_loss_error_db=-0.01,
    vna_reflection=0.002,
    gm_change=-0.005,
)
