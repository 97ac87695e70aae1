"""A bench file: the instruments, their calibration, and how to drive them."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

from pydantic import Field, model_validator

from labnoise.drivers.config import NOISE_SOURCE, InstrumentsConfig
from labnoise.errors import InputError
from labnoise.formats.specs import Kelvin, UncertaintySpec, a_noise_source_body
from labnoise.formats.toml import Strict, key_error, parse_toml, read_toml_text
from labnoise.measurement import Passband
from labnoise.sequences.config.bench_parts import DEVICE, PARTS, USUAL_LOADS, Fixtures
from labnoise.sequences.config.calibration_settings import CalibrationSettings
from labnoise.sequences.config.limits import Ramp
from labnoise.spelling import suggestion

_MAY_CHANGE = {"address", "prologix", "baud", "timeout_s", "temperature_k"}
_HEADING = re.compile(r"^(?=[ \t]*\[+[ \t]*([A-Za-z_]\w*)[ \t]*[.\]])", re.MULTILINE)
_FOR_SWITCHING_OFF = ("gate", "drain", "ramp", "retry", "simulation")
_STAND_INS = """
[vna]
model = "pna"
[receiver]
model = "hp8970b"
[calibration]
enr = "unused.csv"
start_ghz = 1
stop_ghz = 2
"""


class RetrySettings(Strict):
    """How often a failing operation is tried. The wait doubles after each failure."""

    attempts: int = Field(default=6, ge=1, le=12)
    wait_s: float = Field(default=2.0, ge=0, le=600)


class BenchConfig(InstrumentsConfig):
    """The tables of a bench file. Only the front ends read `simulation`."""

    name: str = ""
    calibration: CalibrationSettings
    fixtures: Fixtures = Fixtures()
    temperatures: dict[str, Kelvin] = Field(default_factory=dict)  # by part, as "loads_k"
    uncertainty: UncertaintySpec = UncertaintySpec()
    ramp: Ramp = Ramp()
    retry: RetrySettings = RetrySettings()
    simulation: dict[str, Any] | None = None

    @model_validator(mode="after")
    def _temperatures_are_of_parts(self) -> Self:
        loads = [name for name in self.loads.ports or USUAL_LOADS if name != NOISE_SOURCE]
        parts = [*PARTS, *loads]
        for part in self.thermometers:
            if part not in parts:
                hint = suggestion(part, parts)
                raise key_error("thermometers", f"the bench has no part '{part}'. {hint}")
        keys = [f"{part}_k" for part in parts if part != DEVICE]
        for key in self.temperatures:
            if key == f"{DEVICE}_k":
                raise key_error("temperatures", "give temperature_k under the recipe's [device].")
            if key not in keys:
                raise key_error("temperatures", f"unknown key {key}. {suggestion(key, keys)}")
            if key.removesuffix("_k") in self.thermometers:
                raise key_error("temperatures", f"{key} is also read by a thermometer. Keep one.")
        if NOISE_SOURCE in self.typed_k:
            try:
                a_noise_source_body(self.typed_k[NOISE_SOURCE])
            except ValueError as error:
                raise key_error("temperatures", str(error)) from None
        return self

    @model_validator(mode="after")
    def _fixtures_are_given_once(self) -> Self:
        for side, sections in self.fixtures:
            key = f"{side}_fixture"
            how = getattr(self.calibration, key)
            two_tier = how == "two-tier" and len(sections) == 1 and not sections[0].file
            if sections and how != "measure" and not two_tier:
                raise key_error(
                    "fixtures",
                    f"{side} describes this fixture, so remove {key} from [calibration].",
                )
        return self

    @property
    def typed_k(self) -> dict[str, float]:
        """`[temperatures]`, by part."""
        return {key.removesuffix("_k"): kelvin for key, kelvin in self.temperatures.items()}

    @property
    def passband(self) -> Passband:
        """Behind one sideband, a reading is listed at that sideband's own frequency."""
        bandwidth_hz = self.receiver.bandwidth_hz or 0.0
        if self.lo is not None and self.lo.sideband == "double":
            return Passband("double", self.lo.if_hz, bandwidth_hz)
        return Passband(bandwidth_hz=bandwidth_hz)

    def measuring_settings(self) -> dict[str, Any]:
        """What must stay the same through a run: not how an instrument is reached."""
        tables = self.instrument_tables().items()
        return {name: table.model_dump(exclude=_MAY_CHANGE) for name, table in tables}


@dataclass(frozen=True)
class BenchFile:
    """A bench's tables, with the text and the place they came from.

    `marks` are facts from a front end that a calibration must share with the bench it serves.
    """

    config: BenchConfig
    path: Path
    text: str
    marks: Mapping[str, str] = field(default_factory=dict)

    @property
    def folder(self) -> Path:
        """What the file names in the tables are relative to."""
        return self.path.parent


def load_bench(path: str | os.PathLike[str]) -> BenchFile:
    return parse_bench(read_toml_text(path), Path(path))


def parse_bench(text: str, path: Path) -> BenchFile:
    return BenchFile(parse_toml(text, str(path), BenchConfig), path, text)


def parse_supplies(text: str, path: Path) -> BenchFile:
    """Only what switching off needs, so that a mistake in another table is no obstacle.

    The other required tables are stand-ins without an address. A table of unknown name is
    still refused: it may be a misspelt one of those that matter.
    """
    top, *rest = _HEADING.split(text)
    kept = [top]
    for name, table in zip(rest[::2], rest[1::2], strict=True):
        if name not in BenchConfig.model_fields:
            raise InputError(f"{path} has the unknown table [{name}].")
        kept.append(table if name in _FOR_SWITCHING_OFF else "\n" * table.count("\n"))
    file = parse_bench("".join(kept) + _STAND_INS, path)
    return BenchFile(file.config.model_copy(update={"transcript": None}), path, file.text)
