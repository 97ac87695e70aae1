"""The TOML tables that manifests, bench files and recipes share.

Each takes the `folder` of its TOML file, to which paths are relative, and may be given `warn`,
which is told of anything odd in the files it reads.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields
from pathlib import Path
from typing import Annotated, Any, Self, TypeAlias

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, create_model, model_validator

from labnoise.bench_errors import BENCH_ERRORS
from labnoise.formats.enr import read_enr
from labnoise.formats.network import Network
from labnoise.formats.options import FrequencyUnit, ReadOptions, Reflection
from labnoise.formats.reading import only_network, read_networks
from labnoise.formats.text import TextFile, Warn
from labnoise.formats.toml import Strict, key_error
from labnoise.measurement import Device, Enr, ErrorSizes
from labnoise.twoport import FloatArray, SParams
from labnoise.twoport.microstrip import Microstrip, microstrip_holder

Kelvin: TypeAlias = Annotated[float, Field(gt=0, le=1000)]


def a_room(kelvin: float) -> float:
    if not 200 <= kelvin <= 400:
        raise ValueError(
            f"{kelvin:g} is not a room's temperature in kelvin (23 °C is 296.15). "
            "A cooled or heated device has its own temperature_k."
        )
    return kelvin


_HOTTEST_BODY_CELSIUS = 60  # of a noise source; judgement


def a_noise_source_body(kelvin: float) -> float:
    if kelvin <= _HOTTEST_BODY_CELSIUS:
        raise ValueError(
            f"{kelvin:g} is not a noise source's temperature in kelvin (23 °C is 296.15). "
            "A cooled load has its own temperature."
        )
    return kelvin


Ambient: TypeAlias = Annotated[float, AfterValidator(a_room)]
ONE_OR_MORE = BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value])

_HOLDER_POINTS = 801
_HOLDER_MARGIN = 1.05


class _Sizes(Strict):
    def sizes(self) -> ErrorSizes:
        return ErrorSizes(**self.model_dump())


def _largest_size(key: str) -> float:
    """Beyond this, a size was typed in the wrong unit."""
    gross = BENCH_ERRORS[key].gross if key in BENCH_ERRORS else 0.0
    return max(50 if key.endswith("_k") else 3, 2 * gross)


_SIZE_FIELDS: dict[str, Any] = {
    size.name: (float, Field(size.default, ge=0, le=_largest_size(size.name)))
    for size in fields(ErrorSizes)
}


class UncertaintySpec(create_model("_SizeKeys", __base__=_Sizes, **_SIZE_FIELDS)):  # type: ignore[misc]
    """The `[uncertainty]` table, whose keys and defaults are those of ErrorSizes."""


class TableSpec(Strict):
    """A table's path, or an inline table with `file` and what the file leaves unsaid."""

    file: Annotated[str, Field(min_length=1, pattern=r"^[^\x00]*$")]
    frequency_unit: FrequencyUnit | None = None
    columns: str | None = None
    sheet: str | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_path(cls, value: Any) -> Any:
        return {"file": value} if isinstance(value, str) else value

    def path(self, folder: Path) -> Path:
        """Either kind of slash works, so that a folder can move between Windows and Linux."""
        return folder / self.file.replace("\\", "/")

    @contextmanager
    def open(self, folder: Path, warn: Warn = None) -> Iterator[TextFile]:
        with TextFile(self.path(folder), self.sheet) as file, np.errstate(all="ignore"):
            yield file
        file.report(warn)

    def enr(self, folder: Path, warn: Warn = None) -> Enr:
        return read_enr(
            self.path(folder),
            frequency_unit=self.frequency_unit,
            columns=self.columns,
            sheet=self.sheet,
            warn=warn,
        )


class NetworkSpec(TableSpec):
    """A network file's path, or an inline table with `file` and any of ReadOptions."""

    swap_ports: bool = False
    reflection: Reflection | None = None
    block: Annotated[int, Field(ge=1)] | None = None
    data: str | None = None
    reciprocal: bool = False

    def options(self) -> dict[str, Any]:
        return {option.name: getattr(self, option.name) for option in fields(ReadOptions)}

    def read(self, folder: Path, ports: int | None = None) -> Network:
        return only_network(read_networks(self.path(folder), **self.options()), ports)

    def load(self, folder: Path, ports: int | None = None, warn: Warn = None) -> SParams:
        network = self.read(folder, ports)
        if warn:
            for message in network.warnings:
                warn(message)
        return network.sparams


class MicrostripSpec(Strict):
    length_mm: float
    width_mm: float
    height_mm: float
    permittivity: float
    loss_tangent: float = Microstrip.loss_tangent
    thickness_um: float = Microstrip.thickness_m * 1e6
    resistivity_ohm_m: float = Microstrip.resistivity_ohm_m

    @model_validator(mode="after")
    def _possible(self) -> Self:
        self.line()
        return self

    def line(self) -> Microstrip:
        return Microstrip(
            length_m=self.length_mm * 1e-3,
            width_m=self.width_mm * 1e-3,
            height_m=self.height_mm * 1e-3,
            permittivity=self.permittivity,
            loss_tangent=self.loss_tangent,
            thickness_m=self.thickness_um * 1e-6,
            resistivity_ohm_m=self.resistivity_ohm_m,
        )


class SectionSpec(NetworkSpec):
    """A passive two-port's file, and its temperature: one value, or one for each end."""

    temperature_k: Annotated[tuple[Kelvin, ...], ONE_OR_MORE, Field(max_length=2)] = ()


class HolderSpec(SectionSpec):
    """Half of a holder: a network file, or `microstrip` lines in the signal's direction."""

    file: Annotated[str, Field(pattern=r"^[^\x00]*$")] = ""
    microstrip: Annotated[tuple[MicrostripSpec, ...], ONE_OR_MORE] = ()

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if bool(self.file) == bool(self.microstrip):
            raise ValueError("give either a file or microstrip dimensions.")
        return self

    def over(self, folder: Path, freq_hz: FloatArray, warn: Warn = None) -> SParams:
        """The holder's S-parameters; a microstrip's cover at least the span of `freq_hz`."""
        if self.file:
            return self.load(folder, 2, warn)
        low = freq_hz[freq_hz > 0].min() / _HOLDER_MARGIN
        high = freq_hz.max() * _HOLDER_MARGIN
        lines = [section.line() for section in self.microstrip]
        return microstrip_holder(np.linspace(low, high, _HOLDER_POINTS), lines)


class DeviceSpec(Strict):
    """The `[device]` table. `elements` are known values of the circuit, in SI units."""

    name: str = "device"
    notes: str = ""
    temperature_k: Kelvin | None = None
    holder_input: HolderSpec | None = None
    holder_output: HolderSpec | None = None
    open_dummy: NetworkSpec | None = None
    short_dummy: NetworkSpec | None = None
    elements: dict[str, Annotated[float, Field(strict=True)]] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _short_needs_open(self) -> Self:
        if self.short_dummy and not self.open_dummy:
            raise key_error("short_dummy", "a short dummy needs its open_dummy.")
        return self

    def load(self, folder: Path, freq_hz: FloatArray, warn: Warn = None) -> Device:
        """`freq_hz` spans every frequency that will be measured."""
        first, last = (
            spec.over(folder, freq_hz, warn) if spec else None
            for spec in (self.holder_input, self.holder_output)
        )
        opened, shorted = (
            spec.load(folder, 2, warn) if spec else None
            for spec in (self.open_dummy, self.short_dummy)
        )
        return Device(
            name=self.name,
            notes=self.notes,
            holder_input=first,
            holder_output=last,
            open_dummy=opened,
            short_dummy=shorted,
            temperature_k=self.temperature_k,
            known_elements=dict(self.elements),
            holder_input_k=self.holder_input.temperature_k if self.holder_input else (),
            holder_output_k=self.holder_output.temperature_k if self.holder_output else (),
        )
