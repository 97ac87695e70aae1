"""A bench file: the instruments, their calibration, and how to drive them."""

from __future__ import annotations

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import Field

from labnoise.drivers.config import InstrumentConfig, InstrumentsConfig
from labnoise.formats.specs import UncertaintySpec
from labnoise.formats.toml import Strict, parse_toml, read_toml_text
from labnoise.sequences.calibration_settings import CalibrationSettings
from labnoise.sequences.limits import Ramp

_MAY_CHANGE = {"address", "prologix", "baud", "timeout_s", "temperature_k"}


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

    def instrument_tables(self) -> dict[str, InstrumentConfig]:
        return {name: table for name, table in self if isinstance(table, InstrumentConfig)}

    def measuring_settings(self) -> dict[str, Any]:
        """What must stay the same through a run: not how an instrument is reached."""
        tables = self.instrument_tables().items()
        return {name: table.model_dump(exclude=_MAY_CHANGE) for name, table in tables}


@dataclass(frozen=True)
class BenchFile:
    """A bench's tables, with the text and the place they came from."""

    config: BenchConfig
    path: Path
    text: str

    @property
    def folder(self) -> Path:
        """What the file names in the tables are relative to."""
        return self.path.parent


def load_bench(path: str | os.PathLike[str]) -> BenchFile:
    return parse_bench(read_toml_text(path), Path(path))


def parse_bench(text: str, path: Path) -> BenchFile:
    return BenchFile(parse_toml(text, str(path), BenchConfig), path, text)
