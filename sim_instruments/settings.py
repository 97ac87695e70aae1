"""The `[simulation]` table: what the simulated bench is made of, and what goes wrong on it."""

from __future__ import annotations

import re
from typing import Annotated, Literal, Self, get_args

from pydantic import Field, field_validator, model_validator

from labnoise.formats.specs import ONE_OR_MORE, NetworkSpec
from labnoise.formats.toml import Strict, key_error
from labnoise.sim_instruments.imperfections import ORDINARY, Imperfections

Positive = Annotated[float, Field(gt=0)]
NotNegative = Annotated[float, Field(ge=0)]

# Where the receiver's gain is 1 dB down, in dB over 290 K. The usual transistor's hottest
# reading is then 0.1 dB down on an ordinary bench.
_ORDINARY_COMPRESSION_DB = 40.0
_IDEAL_COMPRESSION_DB = 65.0

# A 200 um pHEMT in saturation, its channel fully open. SI units.
NOMINAL_ELEMENTS = {
    "Cpg": 22e-15,
    "Cpd": 22e-15,
    "Lg": 45e-12,
    "Ld": 40e-12,
    "Ls": 8e-12,
    "Rg": 3.0,
    "Rd": 3.4,
    "Rs": 2.6,
    "Cgd": 22e-15,
    "Cgs": 180e-15,
    "Ri": 3.5,
    "gm": 0.075,
    "tau": 0.5e-12,
    "Rds": 210.0,
    "Cds": 48e-15,
}


class Ratings(Strict):
    """Beyond these the transistor records abuse."""

    vgs_min_v: float = -3.0
    vgs_max_v: float = 1.2
    vds_max_v: Positive = 5.0
    vdg_max_v: Positive = 7.0
    ids_max_a: Positive = 0.1
    igs_max_a: Positive = 0.025
    power_max_w: Positive = 0.3
    step_max_v: Positive = 0.5


class DeviceSettings(Strict):
    """The transistor. A `file` gives its microwaves; the other keys still give its currents."""

    file: NetworkSpec | None = None
    kind: Literal["depletion", "enhancement", "npn"] = "depletion"
    current_gain: Positive = 200.0  # of an NPN, which has no other key but its temperature
    threshold_v: float | None = None
    elements: dict[str, float] = Field(default_factory=dict)
    channel_ohm: Positive = 2.0
    ideality: Positive = 1.25
    noise: Literal["hybrid", "prc"] = "hybrid"
    correlation: Annotated[float, Field(ge=-1, le=1)] | None = None
    temperature_k: Positive | None = None
    holder: bool = False
    holder_temperature_k: Positive | None = None
    pads: Literal["none", "open", "open-short"] = "none"
    oscillates_with: list[str] = Field(default_factory=list)
    ratings: Ratings = Ratings()

    @field_validator("elements")
    @classmethod
    def _known_elements(cls, elements: dict[str, float]) -> dict[str, float]:
        for name, value in elements.items():
            if name not in NOMINAL_ELEMENTS:
                raise ValueError(f"'{name}' is not one of {', '.join(NOMINAL_ELEMENTS)}")
            if value <= 0:
                raise ValueError(f"{name} must be above zero")
        return elements


class LoadSettings(Strict):
    """A resistor, or a reflection as a tuner makes it, at the end of a short line."""

    ohm: Positive | None = None
    gamma: Annotated[float, Field(ge=0, le=1)] | None = None
    angle_deg: float = 0.0
    delay_s: NotNegative = 20e-12
    switch_loss_db: NotNegative = 0.0  # between it and plane 1, at the switch's temperature

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if (self.ohm is None) == (self.gamma is None):
            raise ValueError("give either ohm or gamma")
        return self


class SectionSettings(Strict):
    """A line or attenuator in a fixture. What is left out is as in the usual fixture."""

    loss_db: Annotated[float, Field(ge=0, le=60)] | None = None
    skin_loss_db: Annotated[float, Field(ge=0, le=30)] | None = None  # more, at 10 GHz
    delay_s: NotNegative | None = None
    reflection: Annotated[float, Field(ge=0, le=0.5)] | None = None
    temperature_k: Annotated[tuple[Positive, ...], ONE_OR_MORE, Field(max_length=2)] = ()


class FixtureSettings(Strict):
    """The sections of K1 and of K2, from the source side."""

    input: Annotated[tuple[SectionSettings, ...], ONE_OR_MORE] = ()
    output: Annotated[tuple[SectionSettings, ...], ONE_OR_MORE] = ()


class ReceiverSettings(Strict):
    """Everything from plane 4 to the detector."""

    isolator: bool = True
    noise_k: Positive = 450.0
    gain_db: float = 1.5
    drift_db_per_hour: float = 0.005
    tilt_db_per_hour: float = 0.0  # more drift, for each 10 GHz above 10 GHz
    compression_db: float | None = None  # the level, over 290 K, at which gain is 1 dB down
    sideband: Literal["lower", "upper", "double"] = "double"  # what reaches a mixer
    power_mode_scale: Positive = 1.0  # an 8970 whose power decibels are not true decibels


class VnaSettings(Strict):
    """The network analyser's imperfections, and its calibration kit."""

    corrected: bool = True
    trace_noise: NotNegative = 0.0005  # each part of S, at 1 kHz and -20 dBm
    line_delay_s: Positive = 25e-12


LinkFault = Literal["timeout", "drop", "late", "garble", "power-cycle", "unreachable"]
BenchFault = Literal["compliance", "degradation", "gain-step", "swapped-loads", "dead-source"]
WiringFault = Literal[
    "open-gate",
    "open-drain",
    "shorted-gate",
    "shorted-drain",
    "swapped-supplies",
    "no-device",
    "no-gain",  # the bias reaches the transistor, but the microwaves pass an attenuator
]


class Fault(Strict):
    """Something that goes wrong, no earlier than `after_s` on the bench's clock.

    A fault of an instrument also waits until it has had `after_messages`, and then strikes
    once, or at each message with probability `rate`.
    """

    kind: LinkFault | BenchFault | WiringFault
    instrument: str | None = None  # None: each of them
    after_s: NotNegative = 0.0
    after_messages: Annotated[int, Field(ge=0)] = 0
    rate: Annotated[float, Field(gt=0, le=1)] | None = None
    duration_s: Positive | None = None  # None: it stays
    size: float | None = None  # degradation: fraction of gm lost; gain-step: dB

    @model_validator(mode="after")
    def _keys_suit_the_kind(self) -> Self:
        unused = ["size"] if self.of_an_instrument else ["instrument", "after_messages", "rate"]
        unused += {"unreachable": ["rate"], "degradation": [], "gain-step": []}.get(
            self.kind, ["size"]
        )
        for key in unused:
            if getattr(self, key):
                raise key_error(key, f"does not apply to a fault of the kind '{self.kind}'.")
        if self.kind == "degradation" and not 0 <= (self.size or 0) < 1:
            raise ValueError("a degradation's size is the fraction of gm lost, below 1")
        return self

    @property
    def of_an_instrument(self) -> bool:
        return self.kind in get_args(LinkFault)

    def lasts_at(self, now_s: float) -> bool:
        return now_s >= self.after_s and (
            self.duration_s is None or now_s < self.after_s + self.duration_s
        )


class Settings(Strict):
    """The whole table. An empty one is a working bench with ordinary imperfections."""

    ideal: bool = False  # no imperfections, but for those that are given
    seed: Annotated[int, Field(ge=0)] = 0
    speed: Positive | None = None  # bench seconds per real second; None: as fast as possible
    control: str | None = None  # HOST:PORT of a running `labnoise sim serve`
    ambient_k: Positive = 296.15
    ambient_swing_k: NotNegative = 0.0  # amplitude of the daily cycle
    left_over: Annotated[int, Field(ge=0)] | None = None  # seeds what earlier users left set
    scatter: NotNegative = 1.0  # scales every random error
    enr_error_db: float = 0.0
    switch_reflection: NotNegative = 0.0005
    switch_loss_db: NotNegative = 0.003
    gate_series_ohm: NotNegative = 0.0  # of the bias tee and its lead
    drain_series_ohm: NotNegative = 0.0
    imperfections: Imperfections = Imperfections()
    temperatures: dict[str, Positive] = Field(default_factory=dict)  # by part, as "loads_k"
    fixtures: FixtureSettings = FixtureSettings()
    device: DeviceSettings = DeviceSettings()
    loads: dict[str, LoadSettings] = Field(default_factory=dict)
    receiver: ReceiverSettings = ReceiverSettings()
    vna: VnaSettings = VnaSettings()
    faults: list[Fault] = Field(default_factory=list)

    @property
    def imperfections_in_effect(self) -> Imperfections:
        given = self.imperfections.model_dump(exclude_unset=True)
        return (Imperfections() if self.ideal else ORDINARY).model_copy(update=given)

    @property
    def compression_in_effect_db(self) -> float:
        usual_db = _IDEAL_COMPRESSION_DB if self.ideal else _ORDINARY_COMPRESSION_DB
        return usual_db if self.receiver.compression_db is None else self.receiver.compression_db

    @field_validator("control")
    @classmethod
    def _on_this_computer(cls, control: str | None) -> str | None:
        match = re.fullmatch(r"127\.0\.0\.1:(\d{1,5})", control or "")
        if control is not None and not (match and 0 < int(match[1]) < 65536):
            raise ValueError('expected "127.0.0.1:PORT", as `labnoise sim serve` prints it')
        return control
