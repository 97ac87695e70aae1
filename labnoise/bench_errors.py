"""The one list of the bench's errors."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class ErrorSizes:
    """Standard uncertainties of the bench: the `[uncertainty]` table of a bench or manifest.

    Those of complex quantities apply to the real and to the imaginary part.
    """

    reading_db: float = 0.02  # scatter of one power reading that states none of its own
    noise_figure_db: float = 0.05  # scatter of one noise figure
    enr_db: float = 0.07
    ambient_k: float = 1.0
    receiver_cal_db: float = 0.01  # scatter of one calibration reading
    receiver_gain_db: float = 0.02  # change of gain since the calibration
    linearity_db: float = 0.01  # per 10 dB of level
    vna_reflection: float = 0.003  # residual directivity and match, on the DUT
    vna_transmission_db: float = 0.02  # residual tracking, on the DUT
    vna_trace: float = 0.0015  # scatter of each part of an S-parameter
    fixture_reflection: float = 0.003
    fixture_loss_db: float = 0.02
    load_reflection: float = 0.003  # source states and the receiver's input
    switch_reflection: float = 0.001  # repeatability
    switch_loss_db: float = 0.005  # repeatability
