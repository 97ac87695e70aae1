"""The `[calibration]` table of a bench file."""

from __future__ import annotations

from typing import Any, Literal, Self, get_args

from pydantic import Field, ValidationInfo, field_validator, model_validator

from labnoise.formats.bench_specs import EnrSpec
from labnoise.formats.specs import NetworkSpec
from labnoise.formats.toml import Strict, key_error
from labnoise.spelling import suggestion


class Standards(Strict):
    """Network files that define one-port standards. One that is left out is ideal."""

    open: NetworkSpec | None = None
    short: NetworkSpec | None = None
    load: NetworkSpec | None = None


class VnaStandards(Standards):
    """For SOLT, a `thru` that is left out is flush. `reflect` says what TRL's is like."""

    thru: NetworkSpec | None = None
    reflect: Literal["short", "open"] = "short"


class CalibrationSettings(EnrSpec):
    """What to calibrate and how. File names are relative to the bench file."""

    source_path: Literal["measure"] | NetworkSpec | None = None  # type: ignore[assignment]
    start_ghz: float = Field(gt=0, lt=1e4)
    stop_ghz: float = Field(gt=0, lt=1e4)
    file: str = Field(default="calibration.h5", min_length=1)
    max_age_days: float = Field(default=7.0, gt=0)

    vna_points: int = Field(default=401, ge=11, le=20001)
    vna_standards: VnaStandards = VnaStandards()

    sources: dict[str, NetworkSpec] = Field(default_factory=dict)  # the others are measured
    input_fixture: Literal["measure", "two-tier", "none"] | NetworkSpec = "measure"
    output_fixture: Literal["measure", "two-tier", "none"] | NetworkSpec = "measure"
    fixture_standards: Standards = Standards()
    pads: Literal["none", "open", "open-short"] = "none"

    receiver_points: int = Field(default=41, ge=2, le=2001)
    receiver_averages: int = Field(default=32, ge=1, le=512)
    receiver_reflection: Literal["measure"] | NetworkSpec = "measure"
    receiver_noise: Literal["isolator", "measure"] | NetworkSpec = "isolator"
    compression_check: bool = True  # needs an attenuator
    plane_check: bool = True  # needs the VNA at plane 2
    temperature_check: bool = True
    sideband_check: bool = True  # of a mixer; needs a tee and a short cable

    @model_validator(mode="before")
    @classmethod
    def _path_is_measured_unless_given(cls, table: Any) -> Any:
        keys = {str(key).lower() for key in table} if isinstance(table, dict) else set()
        if keys & {"label_enr", "source_path", "source_path_loss_db"} == {"label_enr"}:
            return table | {"source_path": "measure"}
        return table

    @field_validator(
        "input_fixture",
        "output_fixture",
        "receiver_reflection",
        "receiver_noise",
        "source_path",
        mode="before",
    )
    @classmethod
    def _word_or_file(cls, value: Any, info: ValidationInfo) -> Any:
        """A mistyped word must not be taken for a file name."""
        words = get_args(get_args(cls.model_fields[str(info.field_name)].annotation)[0])
        if isinstance(value, str) and value not in words and "." not in value:
            raise ValueError(f"'{value}' is not a network file's name. {suggestion(value, words)}")
        return value

    @model_validator(mode="after")
    def _rising(self) -> Self:
        if self.stop_ghz <= self.start_ghz:
            raise key_error("stop_ghz", "must be above start_ghz.")
        return self
