"""What was measured, wherever it came from: a run, a manifest or a Touchstone file.

Planes: source states | 1 | K1 | 2 | holder, DUT, holder | 3 | K2 | 4 | receiver.
Results are given at the mounting planes, inside the holder and any pads. Every two-port
has port 1 toward the source. Receiver readings are uncalibrated, in dB relative to 290 K.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from labnoise.bench_errors import ErrorSizes as ErrorSizes
from labnoise.reprs import short_repr
from labnoise.twoport import T0, ComplexArray, FloatArray, NoiseParams, SParams
from labnoise.twoport.sparams import require_band


@dataclass(frozen=True)
class Temperatures:
    """Parts of the bench that need not be at ambient. None is not known."""

    source_k: float | None = None  # the noise source's body: it is Tcold, and shifts Thot
    switch_k: float | None = None  # the switch at plane 1; also its loads, unless they are known
    loads_k: float | None = None  # every load that has no temperature of its own
    isolator_k: float | None = None  # ahead of the receiver
    device_k: float | None = None
    states_k: Mapping[str, float] = field(default_factory=dict)  # single loads, by name

    def over(self, others: Temperatures) -> Temperatures:
        """These temperatures, with `others` wherever one is not known."""
        known = {part: kelvin for part, kelvin in vars(self).items() if kelvin is not None}
        known["states_k"] = {**others.states_k, **self.states_k}
        return replace(others, **known)


@dataclass(frozen=True, eq=False)
class Section:
    """A passive two-port at its own temperature.

    `temperature_k` is empty at ambient, (T,) if uniform, or (T at port 1, T at port 2) for a
    uniform gradient.
    """

    network: SParams
    temperature_k: tuple[float, ...] = ()

    __repr__ = short_repr


@dataclass(frozen=True)
class Passband:
    """The frequencies that one reading takes in.

    A double-sideband reading is listed at the LO's frequency, and takes in `if_hz` above and
    below it. `bandwidth_hz` is the width of each sideband; 0 is too narrow to matter.
    """

    sideband: Literal["single", "double"] = "single"
    if_hz: float = 0.0
    bandwidth_hz: float = 0.0


@dataclass(frozen=True, eq=False)
class Device:
    """The transistor, and what lies between planes 2 and 3 and its mounting planes.

    The holder is outermost; `open_dummy` and `short_dummy` are the pads inside it, as
    measured between planes 2 and 3. `temperature_k` is None for a device at ambient; the pads
    share it. The holder's halves have their own temperatures, given as for a `Section`.
    """

    name: str = "device"
    notes: str = ""
    holder_input: SParams | None = None
    holder_output: SParams | None = None
    open_dummy: SParams | None = None
    short_dummy: SParams | None = None
    temperature_k: float | None = None
    known_elements: Mapping[str, float] = field(default_factory=dict)  # SI; held in fits
    holder_input_k: tuple[float, ...] = ()
    holder_output_k: tuple[float, ...] = ()

    __repr__ = short_repr


@dataclass(frozen=True, eq=False)
class ColdFet:
    """S-parameters between planes 2 and 3 at Vds = 0: forward if `ig_a` is set, else pinched."""

    sparams: SParams
    vgs_v: float | None = None
    ig_a: float | None = None

    __repr__ = short_repr


@dataclass(frozen=True, eq=False)
class Enr:
    """The noise source's excess noise ratio at plane 1.

    If `to_plane_1` is given, the ratio is that on the source's label, and `to_plane_1` is the
    two-port from the source's connector, through the switch, to plane 1.
    """

    freq_hz: FloatArray
    enr_db: FloatArray
    name: str = "The ENR table"
    to_plane_1: SParams | None = None

    __repr__ = short_repr

    def hot_k(self, freq_hz: FloatArray) -> FloatArray:
        """T0 (1 + ENR) where the table applies, interpolated linearly in dB."""
        require_band(self.name, self.freq_hz, freq_hz)
        return T0 * (1 + 10 ** (np.interp(freq_hz, self.freq_hz, self.enr_db) / 10))


@dataclass(frozen=True, eq=False)
class SourceState:
    """One source at plane 1: the noise source when `hot`, else a passive load.

    A load with no `temperature_k` of its own is at that of the bench's loads, or else ambient.
    """

    reflection: SParams
    hot: bool = False
    temperature_k: float | None = None

    __repr__ = short_repr


@dataclass(frozen=True, eq=False)
class ReceiverCalibration:
    """The receiver's input reflection, and its readings of the noise source at plane 4.

    `noise` is None behind an isolator. Otherwise it holds the receiver's own noise parameters.
    `ambient_k` and `temperatures` are those while calibrating, as far as they were recorded.
    A meter that gives only Y factors has `cold_db` 0 and `hot_db` Y.
    """

    reflection: SParams
    freq_hz: FloatArray
    cold_db: FloatArray
    hot_db: FloatArray
    noise: NoiseParams | None = None
    ambient_k: float | None = None
    temperatures: Temperatures = Temperatures()

    __repr__ = short_repr


@dataclass(frozen=True, eq=False)
class NoisePath:
    """Everything around the DUT. A fixture of None is a perfect thru.

    The states named `cold_state` and `hot_state` are the noise source, off and on, which
    also calibrated the receiver. `ranges` holds its calibration on each input range, for the
    points that name one.

    A fixture that is not all at ambient also lists its sections, from the source side, and is
    their cascade. `temperatures` hold wherever a point or the calibration recorded none.

    An amplifier known only by its input reflection is its own receiver. It needs no `enr` if its
    sources differ in `temperature_k`. With `switched_readings`, it has taken an internal
    reference off every reading, so that their zero is unknown. None is taken as False, with a
    warning: the readings themselves cannot show which it is.
    """

    sources: Mapping[str, SourceState]
    enr: Enr | None
    receiver: ReceiverCalibration | None
    input_fixture: SParams | None = None
    output_fixture: SParams | None = None
    cold_state: str = "cold50"
    hot_state: str = "hot50"
    ranges: Mapping[str, ReceiverCalibration] = field(default_factory=dict)
    input_sections: tuple[Section, ...] = ()
    output_sections: tuple[Section, ...] = ()
    temperatures: Temperatures = Temperatures()
    passband: Passband = Passband()
    switched_readings: bool | None = None

    __repr__ = short_repr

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

    __repr__ = short_repr


@dataclass(frozen=True, eq=False)
class NoiseFigures:
    """The device's own noise figures and source reflections, at the mounting plane."""

    freq_hz: FloatArray
    nf_db: FloatArray
    gamma_source: ComplexArray
    state: NDArray[np.str_] | None = None  # a name for each row's source, if there are several

    __repr__ = short_repr


@dataclass(frozen=True)
class Bias:
    """What was asked for and what was measured. None is unknown.

    Measured voltages are at the device. For a bipolar, read base for gate, collector for drain
    and emitter for source.
    """

    vgs_setpoint_v: float | None = None
    vds_setpoint_v: float | None = None
    vgs_v: float | None = None
    vds_v: float | None = None
    ids_a: float | None = None
    igs_a: float | None = None
    igs_setpoint_a: float | None = None  # a bipolar's base current
    ids_setpoint_a: float | None = None  # the drain current that was searched for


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
    temperatures: Temperatures = Temperatures()  # as read at this point

    __repr__ = short_repr


@dataclass(frozen=True, eq=False)
class Measurement:
    """One transistor at one or more biases. `points` may load each point when asked for it."""

    points: Sequence[BiasPoint]
    device: Device = Device()
    cold_fet: Sequence[ColdFet] = ()
    path: NoisePath | None = None
    ambient_k: float = 296.15
    errors: ErrorSizes = ErrorSizes()  # noqa: RUF009 (it is frozen)
    simulated: bool = False
    warnings: tuple[str, ...] = ()
    input_files: tuple[Path, ...] = ()  # where it was read from

    __repr__ = short_repr
