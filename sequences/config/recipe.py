"""A recipe: what to measure on one transistor, and within which limits."""

from __future__ import annotations

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, PositiveFloat, model_validator

from labnoise.extract.options import Method, NoiseModel
from labnoise.formats.specs import DeviceSpec
from labnoise.formats.toml import Strict, key_error, parse_toml, read_toml_text
from labnoise.sequences.config.limits import Limits
from labnoise.sequences.config.recipe_biases import (
    MAX_BIASES,
    Grid,
    IvCurves,
    Reference,
    Values,
    expanded,
)


class Settling(Strict):
    """Wait `time_s`, then as long again until Ids moves by less than `ids_pct`."""

    time_s: float = Field(default=0.5, ge=0, le=3600)
    ids_pct: float = Field(default=0.5, gt=0)
    max_time_s: float = Field(default=30.0, ge=0, le=36000)


class Search(Strict):
    """How a drain current is found. Idss is the current at Vgs = 0 and `idss_vds_v`."""

    tolerance_pct: float = Field(default=1.0, ge=0.01, le=50)
    idss_vds_v: float | None = Field(default=None, gt=0)


class Sweep(Strict):
    start_ghz: float = Field(gt=0, lt=1e4)
    stop_ghz: float = Field(gt=0, lt=1e4)
    points: int = Field(default=201, ge=3, le=20001)

    @model_validator(mode="after")
    def _rising(self) -> Self:
        if self.stop_ghz <= self.start_ghz:
            raise key_error("stop_ghz", "must be above start_ghz.")
        return self


class Noise(Strict):
    """With `target_nfmin_db`, the planner chooses the averaging, and `averages` is not used."""

    freq_ghz: Annotated[Values, Field(max_length=2001)]
    states: list[str] | None = Field(default=None, min_length=1)  # by default, all the bench has
    averages: int = Field(default=16, ge=1, le=512)
    target_nfmin_db: float | None = Field(default=None, gt=0)
    max_time_s: float = Field(default=1800.0, gt=0)  # for one bias, with a target

    @property
    def freq_hz(self) -> list[float]:
        return np.unique(np.round(np.multiply(self.freq_ghz, 1e9))).tolist()


class ColdFetTests(Strict):
    """S-parameters at Vds = 0: pinched at these voltages, and forward at these currents."""

    pinched_vgs_v: Annotated[tuple[float, ...], BeforeValidator(expanded)] = ()
    forward_ig_ma: Annotated[tuple[PositiveFloat, ...], BeforeValidator(expanded)] = ()


class Protection(Strict):
    on_compliance: Literal["skip", "stop"] = "skip"
    max_trips_in_a_row: int = Field(default=3, ge=1)
    check_transistor: bool = True
    drain_off_while_switching: bool = False
    max_loop_gain: float = Field(default=0.95, gt=0)
    ids_jump_pct: float = Field(default=5.0, gt=0)
    power_jump_db: float = Field(default=12.0, gt=0)


class Extract(Strict):
    method: Method | None = None  # by default, the best that the data allow
    model: NoiseModel = "auto"
    best_at_ghz: float | None = Field(default=None, gt=0)  # by default, mid-band


class Notify(Strict):
    """A program to run when the run ends, and its arguments."""

    command: list[str] = Field(min_length=1)
    timeout_s: float = Field(default=60.0, gt=0, le=86400)


def _tables(given: Any) -> Any:
    return [given] if isinstance(given, dict) else given


class Recipe(Strict):
    """`bias` is one table, or several `[[bias]]` that are measured in turn."""

    device: DeviceSpec = DeviceSpec()
    limits: Limits
    bias: Annotated[tuple[Grid, ...], BeforeValidator(_tables)] = ()
    settle: Settling = Settling()
    search: Search = Search()
    sparams: Sweep | None = None
    noise: Noise | None = None
    cold_fet: ColdFetTests = ColdFetTests()
    iv: IvCurves | None = None
    protection: Protection = Protection()
    reference: Reference = Reference()
    extract: Extract = Extract()
    notify: Notify | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        cold = self.cold_fet.pinched_vgs_v or self.cold_fet.forward_ig_ma
        if not self.bias and (self.noise or not (cold or self.iv)):
            raise key_error("bias", "this table is required.")
        if self.sparams is None and (self.bias or cold):
            raise key_error("sparams", "this table is required.")
        if sum(len(grid.vds_v) * len(grid.gate[1]) for grid in self.bias) > MAX_BIASES:
            raise key_error("bias", f"a run takes at most {MAX_BIASES} biases.")
        if self.iv and len(self.iv.levels) * len(self.iv.vds_v) > 10 * MAX_BIASES:
            raise key_error("iv", f"the curves take at most {10 * MAX_BIASES} steps in all.")
        return self


@dataclass(frozen=True)
class RecipeFile:
    """A recipe, with the text and the place it came from."""

    recipe: Recipe
    path: Path
    text: str


def load_recipe(path: str | os.PathLike[str]) -> RecipeFile:
    return parse_recipe(read_toml_text(path), Path(path))


def parse_recipe(text: str, path: Path) -> RecipeFile:
    return RecipeFile(parse_toml(text, str(path), Recipe), path, text)
