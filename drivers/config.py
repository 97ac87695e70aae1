"""The instrument tables of a bench file. `labnoise.drivers.rack.Rack` turns them into drivers."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from labnoise.formats.toml import Strict

MANUAL = "manual"  # the model name of a person
NOISE_SOURCE = "noise_source"  # the load position that gives cold50 and hot50


class InstrumentConfig(Strict):
    """How to reach one instrument."""

    model: str
    address: str | None = None  # a VISA resource, or a serial port or URL for pyserial
    prologix: str | None = None  # the adapter's own address, if `address` is behind one
    baud: int = Field(default=9600, gt=0)
    timeout_s: float = Field(
        default=5.0, gt=0, le=3600
    )  # on top of the time an operation should take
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
    def place(self) -> tuple[str, ...]:
        """Equal for the usual ways of writing one address."""
        return tuple(
            re.sub(
                r"^(GPIB|TCPIP)0(?=::)|(::INST0)?::INSTR$", r"\1", (address or "").strip().upper()
            )
            for address in (self.address, self.prologix)
        )


class VnaConfig(InstrumentConfig):
    power_dbm: float = Field(default=-25.0, ge=-90, le=10)
    if_bandwidth_hz: float = Field(default=1000.0, ge=1, le=1e6)
    averages: int = Field(default=1, ge=1, le=999)
    correction: Literal["instrument", "solt", "trl"] = "instrument"


class ReceiverConfig(InstrumentConfig):
    reading: Literal["power", "y-factor", "noise-figure"] = "power"
    test_set: Literal["8971b", "8971c"] | None = None
    max_hz: float | None = Field(default=None, gt=0, allow_inf_nan=False)  # if an option changes it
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
    bank: int = Field(
        default=1, ge=1, le=2
    )  # an 11713C's bank; switch A or B of a Mini-Circuits box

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
    channel: int = Field(
        default=1, ge=1
    )  # 2600: 1 is smua. E3631A: 1 is +6 V, 2 is +25 V, 3 is -25 V


class ThermometerConfig(InstrumentConfig):
    """With the model "manual", `temperature_k` is used if given; otherwise a person is asked."""

    temperature_k: float | None = Field(default=None, ge=200, le=400)
    query: str = "MEAS:TEMP?"
    unit: Literal["C", "K", "F"] = "C"


class InstrumentsConfig(Strict):
    """All the instruments of a bench. What is left out is done by a person."""

    vna: VnaConfig
    receiver: ReceiverConfig
    lo: LoConfig | None = None
    loads: SwitchConfig = SwitchConfig(model=MANUAL)
    path: SwitchConfig = SwitchConfig(model=MANUAL)
    gate: SupplyConfig = SupplyConfig(model=MANUAL)
    drain: SupplyConfig = SupplyConfig(model=MANUAL)
    thermometer: ThermometerConfig = ThermometerConfig(model=MANUAL)
    visa_library: str = ""  # "" is the installed VISA, or pyvisa-py without one; "@py" forces it
    transcript: Path | None = None  # all traffic is appended to this file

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
        if _same_instrument(self.gate, self.drain) and self.gate.channel == self.drain.channel:
            raise ValueError("[gate] and [drain] are the same output: give each its own channel")
        for name, supply in ("gate", self.gate), ("drain", self.drain):
            for other, table in self:  # another model's commands must never reach a supply
                if isinstance(table, InstrumentConfig) and _clash(supply, table):
                    raise ValueError(f"[{name}] and [{other}] have one address but two models")
        if _same_instrument(self.loads, self.path) and self.loads.bank == self.path.bank:
            shared = set(self.loads.all_channels) & set(self.path.all_channels)
            if shared:
                raise ValueError(f"[loads] and [path] both use channel {min(shared)}")
        if self.lo and self.receiver.test_set:
            raise ValueError("a test set drives its own LO: remove [lo] or test_set")
        return self


def _same_instrument(a: InstrumentConfig, b: InstrumentConfig) -> bool:
    return a.address is not None and a.place == b.place


def _clash(a: InstrumentConfig, b: InstrumentConfig) -> bool:
    return _same_instrument(a, b) and a.model != b.model
