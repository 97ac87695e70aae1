"""The instrument tables of a bench file. `labnoise.drivers.rack.Rack` turns them into drivers."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import combinations
from pathlib import Path
from typing import Any, ClassVar, Literal, Self

from pydantic import Field, field_validator, model_validator

from labnoise.drivers.places import instrument_key
from labnoise.formats.toml import Strict

MANUAL = "manual"  # the model name of a person
NOISE_SOURCE = "noise_source"  # the load position that gives cold50 and hot50
DRIVE_ON = "on"  # the two positions of a relay that drives the noise source
DRIVE_OFF = "off"


class InstrumentConfig(Strict):
    """How to reach one instrument."""

    model: str
    address: str | None = None  # a VISA resource, or a serial port or URL for pyserial
    prologix: str | None = None  # the adapter's own address, if `address` is behind one
    baud: int = Field(default=9600, gt=0)
    timeout_s: float = Field(default=5.0, gt=0, le=3600)  # on top of an operation's own time
    options: dict[str, Any] = Field(default_factory=dict)  # for a lab's own driver

    @field_validator("model")
    @classmethod
    def _any_letter_case(cls, model: str) -> str:
        return model.strip().lower()

    @model_validator(mode="after")
    def _a_person_has_no_address(self) -> Self:
        if self.model == MANUAL and (self.address or self.prologix or self.options):
            raise ValueError('model = "manual" is a person, and takes no address or options')
        return self

    @property
    def instrument_key(self) -> str | None:
        """Equal for two tables that name one instrument. None without an address."""
        return instrument_key(self.address, self.prologix) if self.address else None


class VnaConfig(InstrumentConfig):
    power_dbm: float = Field(default=-25.0, ge=-90, le=10)
    if_bandwidth_hz: float = Field(default=1000.0, ge=1, le=1e6)
    averages: int = Field(default=1, ge=1, le=999)
    correction: Literal["instrument", "solt", "trl"] = "instrument"
    port_extensions: bool = False  # keep the extensions and fixture simulation set at the panel


class ReceiverConfig(InstrumentConfig):
    reading: Literal["power", "y-factor", "noise-figure"] = "power"
    test_set: Literal["8971b", "8971c"] | None = None
    max_hz: float | None = Field(default=None, gt=0, allow_inf_nan=False)  # if an option changes it
    bandwidth_hz: float | None = Field(default=None, ge=1e3, le=1e10)  # stated, not set
    ranges: list[str] | None = Field(default=None, min_length=1)  # use only these input ranges


class LoConfig(InstrumentConfig):
    """The LO of a mixer ahead of the receiver. `sideband` is the one that reaches the mixer."""

    if_hz: float = Field(gt=0, allow_inf_nan=False)
    sideband: Literal["lower", "upper", "double"]
    power_dbm: float = Field(default=7.0, ge=-30, le=25)
    settle_s: float = Field(default=0.1, ge=0, le=60)


class SwitchConfig(InstrumentConfig):
    """`ports` gives each position its port, or the channels or relays that are on for it."""

    ports: dict[str, int | list[int]] = Field(default_factory=dict)
    settle_s: float = Field(default=0.05, ge=0, le=600)
    bank: int = Field(default=1, ge=1, le=2)  # of an 11713C; switch A or B of a Mini-Circuits box

    def channels(self, position: str) -> list[int]:
        port = self.ports[position]
        return [port] if isinstance(port, int) else sorted(set(port))

    @property
    def all_channels(self) -> list[int]:
        return sorted({channel for name in self.ports for channel in self.channels(name)})

    @model_validator(mode="after")
    def _positions_differ(self) -> Self:
        if self.model == MANUAL:
            return self
        seen: dict[tuple[int, ...], str] = {}
        for name in self.ports:
            other = seen.setdefault(tuple(self.channels(name)), name)
            if other != name:
                raise ValueError(f"ports gives {other} and {name} the same setting")
        return self


class SupplyConfig(InstrumentConfig):
    """One output, and how it is wired."""

    channel: int = Field(default=1, ge=1)  # 2600: 1 is smua. E3631A: +6 V, +25 V, -25 V
    sense: Literal["2-wire", "4-wire"] = "2-wire"
    terminals: Literal["front", "rear"] = "front"
    leads: Literal["normal", "reversed"] = "normal"  # reversed: a positive output gives minus
    series_ohm: float = Field(default=0.0, ge=0)  # of the bias tee and the leads


class NoiseSourceConfig(InstrumentConfig):
    """What switches the noise source: a supply's output, one relay, or an HP 8970."""

    channel: int = Field(default=1, ge=0)  # the supply's output, or the relay
    bank: int = Field(default=1, ge=1, le=2)
    terminals: Literal["front", "rear"] = "front"
    voltage_v: float = Field(default=28.0, gt=1, le=30)
    current_max_ma: float = Field(default=100.0, gt=0, le=1000)
    settle_s: float = Field(default=0.05, ge=0, le=60)

    def as_supply(self) -> SupplyConfig:
        return SupplyConfig(**self._link(), channel=self.channel, terminals=self.terminals)

    def as_switch(self) -> SwitchConfig:
        ports: dict[str, int | list[int]] = {DRIVE_ON: self.channel, DRIVE_OFF: []}
        return SwitchConfig(**self._link(), ports=ports, bank=self.bank, settle_s=self.settle_s)

    def _link(self) -> dict[str, Any]:
        return self.model_dump(include=set(InstrumentConfig.model_fields))


class ThermometerConfig(InstrumentConfig):
    """With the model "manual", `temperature_k` is used if given; otherwise a person is asked."""

    plausible_k: ClassVar[tuple[float, float]] = (200.0, 400.0)

    temperature_k: float | None = Field(default=None, ge=200, le=400)
    query: str = "MEAS:TEMP?"
    unit: Literal["C", "K", "F"] = "C"


class PartThermometerConfig(ThermometerConfig):
    """A thermometer on one part of the bench, which may be far from room temperature."""

    plausible_k: ClassVar[tuple[float, float]] = (1.0, 1000.0)

    temperature_k: float | None = Field(default=None, ge=1, le=1000)


class InstrumentsConfig(Strict):
    """All the instruments of a bench. What is left out is done by a person."""

    vna: VnaConfig
    receiver: ReceiverConfig
    noise_source: NoiseSourceConfig | None = None  # None: the receiver drives it
    lo: LoConfig | None = None
    loads: SwitchConfig = SwitchConfig(model=MANUAL)
    path: SwitchConfig = SwitchConfig(model=MANUAL)
    gate: SupplyConfig = SupplyConfig(model=MANUAL)
    drain: SupplyConfig = SupplyConfig(model=MANUAL)
    thermometer: ThermometerConfig = ThermometerConfig(model=MANUAL)
    thermometers: dict[str, PartThermometerConfig] = Field(default_factory=dict)  # by part
    visa_library: str = ""  # "" is the installed VISA, or pyvisa-py without one; "@py" forces it
    transcript: Path | None = None  # all traffic is appended to this file

    def instrument_tables(self) -> dict[str, InstrumentConfig]:
        """By the name in the table's heading, such as "gate" or "thermometers.loads"."""
        tables = {name: table for name, table in self if isinstance(table, InstrumentConfig)}
        return tables | {f"thermometers.{part}": one for part, one in self.thermometers.items()}

    def with_tables(self, tables: Mapping[str, InstrumentConfig]) -> Self:
        """A copy in which these of `instrument_tables` are replaced."""
        changes: dict[str, Any] = {"thermometers": dict(self.thermometers)}
        for name, table in tables.items():
            if part := name.partition(".")[2]:
                changes["thermometers"][part] = table
            else:
                changes[name] = table
        return self.model_copy(update=changes)

    @model_validator(mode="after")
    def _port_maps_are_complete(self) -> Self:
        for table, needed in ("loads", [NOISE_SOURCE]), ("path", ["vna", "noise"]):
            switch: SwitchConfig = getattr(self, table)
            missing = [name for name in needed if name not in switch.ports]
            if missing and (switch.ports or switch.model != MANUAL):
                raise ValueError(f"[{table}] ports needs an entry for {' and '.join(missing)}")
        return self

    @model_validator(mode="after")
    def _nothing_is_used_twice(self) -> Self:
        for (name, table), (other_name, other) in combinations(self.instrument_tables().items(), 2):
            shared = table.address and table.instrument_key == other.instrument_key
            if shared and (clash := _clash(table, other)):
                names = sorted([name, other_name], key=lambda one: one not in ("gate", "drain"))
                raise ValueError(f"[{names[0]}] and [{names[1]}] {clash}")
        if self.lo and self.receiver.test_set:
            raise ValueError("a test set drives its own LO: remove [lo] or test_set")
        if self.noise_source and self.receiver.reading != "power":
            raise ValueError(
                f'reading = "{self.receiver.reading}" needs the receiver to drive the noise '
                "source: remove that key, or [noise_source]"
            )
        return self


def _clash(first: InstrumentConfig, second: InstrumentConfig) -> str | None:
    """Why two tables cannot share their instrument. They come in the order of the fields above."""
    gives_power = (SupplyConfig, NoiseSourceConfig)
    if first.model != second.model:  # another model's commands must never reach a supply
        guarded = isinstance(first, gives_power) or isinstance(second, gives_power)
        return "have one address but two models" if guarded else None
    if isinstance(first, ReceiverConfig) and isinstance(second, NoiseSourceConfig):
        return "are one instrument: remove [noise_source], and the receiver drives the source"
    if isinstance(first, gives_power) and isinstance(second, SupplyConfig):
        same = first.channel == second.channel
        return "are the same output: give each its own channel" if same else None
    if isinstance(first, NoiseSourceConfig):
        first = first.as_switch()
    if isinstance(first, SwitchConfig) and isinstance(second, SwitchConfig):
        shared = set(first.all_channels) & set(second.all_channels)
        if shared and first.bank == second.bank:
            return f"both use channel {min(shared)}"
    return None
