"""A recipe: what to measure on one transistor, and within which limits."""

from __future__ import annotations

import math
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

MAX_BIASES = 20_000


def _expanded(given: Any) -> Any:
    """A list of numbers, from one number, a list, or {start, stop, step}."""
    if isinstance(given, dict):
        return _span({str(key).lower(): value for key, value in given.items()})
    values = given if isinstance(given, list) else [given]
    if any(isinstance(value, bool) for value in values):
        raise ValueError("expected numbers, not true or false.")
    return values


def _span(table: dict[str, Any]) -> list[float]:
    if set(table) != {"start", "stop", "step"}:
        raise ValueError(
            f"a range takes start, stop and step, not {', '.join(table) or 'nothing'}."
        )
    if any(type(value) not in (int, float) for value in table.values()):
        raise ValueError("start, stop and step must be numbers.")
    start, span, step = table["start"], table["stop"] - table["start"], abs(table["step"])
    if step == 0 or abs(span) / step >= MAX_BIASES:
        raise ValueError(f"this step gives more than {MAX_BIASES} values.")
    count = math.floor(abs(span) / step + 1e-9) + 1
    return [round(start + math.copysign(n * step, span), 9) + 0.0 for n in range(count)]


Values = Annotated[list[float], BeforeValidator(_expanded), Field(min_length=1)]


@dataclass(frozen=True)
class Target:
    """One bias to reach: Vds, and the gate by exactly one of the other three."""

    vds_v: float
    vgs_v: float | None = None
    ids_ma: float | None = None
    idss_pct: float | None = None

    @property
    def name(self) -> str:
        if self.vgs_v is not None:
            return f"Vgs {self.vgs_v:g} V, Vds {self.vds_v:g} V"
        current = f"{self.idss_pct:g} % Idss" if self.ids_ma is None else f"Ids {self.ids_ma:g} mA"
        return f"{current}, Vds {self.vds_v:g} V"


class Grid(Strict):
    """Every `vds_v` with every gate setting; the gate changes fastest."""

    vds_v: Values
    vgs_v: Values | None = None
    ids_ma: Values | None = None
    idss_pct: Values | None = None

    @model_validator(mode="after")
    def _one_gate_setting(self) -> Self:
        if sum(values is not None for values in (self.vgs_v, self.ids_ma, self.idss_pct)) != 1:
            raise ValueError("give exactly one of vgs_v, ids_ma and idss_pct.")
        if self.vgs_v is None and min(*self.vds_v, *self.gate[1]) <= 0:
            raise ValueError(f"a search needs {self.gate[0]} and vds_v above 0.")
        return self

    @property
    def gate(self) -> tuple[str, list[float]]:
        """The key that sets the gate, and its values."""
        key = next(key for key in ("vgs_v", "ids_ma", "idss_pct") if getattr(self, key))
        return key, getattr(self, key)

    def targets(self) -> list[Target]:
        key, values = self.gate
        return [Target(vds_v, **{key: value}) for vds_v in self.vds_v for value in values]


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

    pinched_vgs_v: Annotated[tuple[float, ...], BeforeValidator(_expanded)] = ()
    forward_ig_ma: Annotated[tuple[PositiveFloat, ...], BeforeValidator(_expanded)] = ()


class IvCurves(Strict):
    vgs_v: Values
    vds_v: Values


class Protection(Strict):
    on_compliance: Literal["skip", "stop"] = "skip"
    drain_off_while_switching: bool = False
    max_loop_gain: float = Field(default=0.95, gt=0)
    ids_jump_pct: float = Field(default=5.0, gt=0)
    power_jump_db: float = Field(default=12.0, gt=0)


class Reference(Strict):
    """The bias that is measured again and again; by default, one from mid-sweep."""

    vgs_v: float | None = None
    vds_v: float | None = Field(default=None, gt=0)
    every_s: float = Field(default=600.0, gt=0)
    max_ids_change_pct: float = Field(default=5.0, gt=0)

    @model_validator(mode="after")
    def _both_or_neither(self) -> Self:
        if (self.vgs_v is None) != (self.vds_v is None):
            raise ValueError("give both vgs_v and vds_v, or neither.")
        return self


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
        if self.iv and len(self.iv.vgs_v) * len(self.iv.vds_v) > 10 * MAX_BIASES:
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
