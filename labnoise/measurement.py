"""What was measured, wherever it came from: a run, a manifest or a Touchstone file.

Planes: source states | 1 | K1 | 2 | holder, DUT, holder | 3 | K2 | 4 | receiver.
Results are given at the mounting planes, inside the holder and any pads. Every two-port
has port 1 toward the source. Receiver readings are uncalibrated, in dB relative to 290 K.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from labnoise.twoport import T0, ComplexArray, FloatArray, NoiseParams, SParams
from labnoise.twoport.sparams import require_band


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


@dataclass(frozen=True, eq=False)
class Device:
    """The transistor, and what lies between planes 2 and 3 and its mounting planes.

    The holder is outermost; `open_dummy` and `short_dummy` are the pads inside it, as
    measured between planes 2 and 3. `temperature_k` is None for a device at ambient.
    """

    name: str = "device"
    notes: str = ""
    holder_input: SParams | None = None
    holder_output: SParams | None = None
    open_dummy: SParams | None = None
    short_dummy: SParams | None = None
    temperature_k: float | None = None
    known_elements: Mapping[str, float] = field(default_factory=dict)  # SI; held in fits


@dataclass(frozen=True, eq=False)
class ColdFet:
    """S-parameters between planes 2 and 3 at Vds = 0: forward if `ig_a` is set, else pinched."""

    sparams: SParams
    vgs_v: float | None = None
    ig_a: float | None = None


@dataclass(frozen=True, eq=False)
class Enr:
    """The noise source's excess noise ratio at plane 1."""

    freq_hz: FloatArray
    enr_db: FloatArray
    name: str = "The ENR table"

    def hot_k(self, freq_hz: FloatArray) -> FloatArray:
        """T0 (1 + ENR), interpolated linearly in dB."""
        require_band(self.name, self.freq_hz, freq_hz)
        return T0 * (1 + 10 ** (np.interp(freq_hz, self.freq_hz, self.enr_db) / 10))


@dataclass(frozen=True, eq=False)
class SourceState:
    """One source at plane 1: the noise source when `hot`, else at `temperature_k` or ambient."""

    reflection: SParams
    hot: bool = False
    temperature_k: float | None = None


@dataclass(frozen=True, eq=False)
class ReceiverCalibration:
    """The receiver's input reflection, and its readings of the noise source at plane 4.

    `noise` is None behind an isolator at ambient. Otherwise it holds the receiver's own
    noise parameters. `ambient_k` is the ambient while calibrating, if it was recorded.
    A meter that gives only Y factors has `cold_db` 0 and `hot_db` Y.
    """

    reflection: SParams
    freq_hz: FloatArray
    cold_db: FloatArray
    hot_db: FloatArray
    noise: NoiseParams | None = None
    ambient_k: float | None = None


@dataclass(frozen=True, eq=False)
class NoisePath:
    """Everything around the DUT. A fixture of None is a perfect thru.

    The states named `cold_state` and `hot_state` are the noise source, off and on, which
    also calibrated the receiver. `ranges` holds its calibration on each input range, for the
    points that name one.
    """

    sources: Mapping[str, SourceState]
    enr: Enr
    receiver: ReceiverCalibration | None
    input_fixture: SParams | None = None
    output_fixture: SParams | None = None
    cold_state: str = "cold50"
    hot_state: str = "hot50"
    ranges: Mapping[str, ReceiverCalibration] = field(default_factory=dict)

    def on_range(self, name: str | None) -> NoisePath:
        """This path with the receiver on the range called `name`; None leaves it as it is."""
        return self if name is None else replace(self, receiver=self.ranges[name])


@dataclass(frozen=True, eq=False)
class Readings:
    """Output noise powers, one row per reading, in any order; rows may repeat or be absent.

    `scatter_db` is each row's standard deviation, when known from its averaging.
    `drift_db` is the receiver's change of gain since calibration, to be taken off `power_db`.
    With `ratios_only`, the meter gave Y factors: cold rows are 0 dB and hot rows are Y.
    """

    freq_hz: FloatArray
    state: NDArray[np.str_]
    power_db: FloatArray
    scatter_db: FloatArray | None = None
    drift_db: FloatArray | None = None
    ratios_only: bool = False


@dataclass(frozen=True, eq=False)
class NoiseFigures:
    """The device's own noise figures and source reflections, at the mounting plane."""

    freq_hz: FloatArray
    nf_db: FloatArray
    gamma_source: ComplexArray
    state: NDArray[np.str_] | None = None  # a name for each row's source, if there are several


@dataclass(frozen=True)
class Bias:
    """What was asked for and what was measured. None is unknown."""

    vgs_setpoint_v: float | None = None
    vds_setpoint_v: float | None = None
    vgs_v: float | None = None
    vds_v: float | None = None
    ids_a: float | None = None
    igs_a: float | None = None


@dataclass(frozen=True, eq=False)
class BiasPoint:
    """One bias. `sparams` lie between planes 2 and 3, and so do `noise_params`.

    `sparams` is None if the point was skipped or has none; `warnings` say why.
    """

    sparams: SParams | None
    bias: Bias = Bias()
    readings: Readings | None = None
    noise_figures: NoiseFigures | None = None
    noise_params: NoiseParams | None = None  # known beforehand, as in a vendor's file
    ambient_k: float | None = None  # if it differs from the measurement's
    name: str = ""
    warnings: tuple[str, ...] = ()
    noise_freq_hz: FloatArray | None = None  # results are wanted here too, even if not read
    receiver_range: str | None = None  # of `readings`: one of the noise path's `ranges`


@dataclass(frozen=True, eq=False)
class Measurement:
    """One transistor at one or more biases. `points` may load each point when asked for it."""

    points: Sequence[BiasPoint]
    device: Device = Device()
    cold_fet: Sequence[ColdFet] = ()
    path: NoisePath | None = None
    ambient_k: float = 296.15
    errors: ErrorSizes = ErrorSizes()
    simulated: bool = False
    warnings: tuple[str, ...] = ()
    input_files: tuple[Path, ...] = ()  # where it was read from
