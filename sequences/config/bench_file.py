"""A bench file: the instruments, their calibration, and how to drive them."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pydantic import Field

from labnoise.drivers.config import InstrumentsConfig
from labnoise.errors import InputError
from labnoise.formats.specs import UncertaintySpec
from labnoise.formats.toml import Strict, parse_toml, read_toml_text
from labnoise.sequences.config.calibration_settings import CalibrationSettings
from labnoise.sequences.config.limits import Ramp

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
    uncertainty: UncertaintySpec = UncertaintySpec()
    ramp: Ramp = Ramp()
    retry: RetrySettings = RetrySettings()
    simulation: dict[str, Any] | None = None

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
