"""The `[calibration]` table of a bench file."""

from __future__ import annotations

from typing import Literal, Self

from pydantic import Field, model_validator

from labnoise.formats.toml import Strict

MEASURE, TWO_TIER, NONE, ISOLATOR = "measure", "two-tier", "none", "isolator"


class Standards(Strict):
    """Network files that define calibration standards. One that is left out is ideal."""

    open: str | None = None
    short: str | None = None
    load: str | None = None
    thru: str | None = None


class CalibrationSettings(Strict):
    """What to calibrate and how. File names are relative to the bench file."""

    enr: str
    start_ghz: float = Field(gt=0, lt=1e4)
    stop_ghz: float = Field(gt=0, lt=1e4)
    file: str = "calibration.h5"
    max_age_days: float = Field(default=7.0, gt=0)

    vna_correction: Literal["instrument", "solt", "trl"] = "instrument"
    vna_points: int = Field(default=401, ge=11, le=20001)
    vna_averages: int = Field(default=4, ge=1, le=999)
    vna_standards: Standards = Standards()
    trl_reflect: Literal["short", "open"] = "short"

    sources: dict[str, str] = {}  # state: file; the others are measured
    input_fixture: str = MEASURE  # or TWO_TIER, NONE or a file
    output_fixture: str = MEASURE
    fixture_standards: Standards = Standards()
    open_dummy: str = NONE  # or MEASURE or a file
    short_dummy: str = NONE

    receiver_points: int = Field(default=41, ge=2, le=2001)
    receiver_averages: int = Field(default=64, ge=1, le=512)
    receiver_ranges: list[str] | None = Field(default=None, min_length=1)
    receiver_reflection: str = MEASURE  # or a file
    receiver_noise: str = ISOLATOR  # or MEASURE or a file with a noise block
    compression_check: bool = False  # needs an attenuator

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.stop_ghz <= self.start_ghz:
            raise ValueError("stop_ghz must be above start_ghz")
        if self.short_dummy != NONE and self.open_dummy == NONE:
            raise ValueError("short_dummy needs open_dummy")
        return self
