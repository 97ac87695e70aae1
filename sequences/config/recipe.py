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
from labnoise.sequences.config.limits import BiasTable, Limits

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
    start = table["start"]
    span = table["stop"] - start
    step = abs(table["step"])
    if step == 0 or abs(span) / step >= MAX_BIASES:
        raise ValueError(f"this step gives more than {MAX_BIASES} values.")
    count = math.floor(abs(span) / step + 1e-9) + 1
    return [round(start + math.copysign(n * step, span), 9) + 0.0 for n in range(count)]


Values = Annotated[list[float], BeforeValidator(_expanded), Field(min_length=1)]


@dataclass(frozen=True)
class BiasSetpoint:
    """One bias to reach: Vds, and the gate or base by exactly one of the next four."""

    vds_v: float
    vgs_v: float | None = None
    ids_ma: float | None = None
    idss_pct: float | None = None
    ib_ua: float | None = None
    bipolar: bool = False

    @property
    def level(self) -> float | None:
        """What the gate supply is set to, in volts or amperes; None if it is searched for."""
        return self.vgs_v if self.ib_ua is None else self.ib_ua / 1e6

    @property
    def drive(self) -> float:
        """Rises with the drain current, among the setpoints of one grid."""
        return self.vgs_v or self.ids_ma or self.idss_pct or self.ib_ua or 0.0

    @property
    def name(self) -> str:
        if self.vgs_v is not None:
            gate = f"Vgs {self.vgs_v:g} V"
        elif self.ib_ua is not None:
            gate = f"Ib {self.ib_ua:g} uA"
        elif self.ids_ma is not None:
            gate = f"{'Ic' if self.bipolar else 'Ids'} {self.ids_ma:g} mA"
        else:
            gate = f"{self.idss_pct:g} % Idss"
        return f"{gate}, {'Vce' if self.bipolar else 'Vds'} {self.vds_v:g} V"


_GATE_KEYS = ("vgs_v", "ids_ma", "idss_pct", "ib_ua")


class Grid(BiasTable):
    """Every `vds_v` with every gate setting; the gate changes fastest."""

    vds_v: Values
    vgs_v: Values | None = None
    ids_ma: Values | None = None
    idss_pct: Values | None = None
    ib_ua: Values | None = None

    @model_validator(mode="after")
    def _one_gate_setting(self) -> Self:
        if sum(getattr(self, key) is not None for key in _GATE_KEYS) != 1:
            raise ValueError(
                "give exactly one of vgs_v, ids_ma and idss_pct; for an NPN, ib_ua or ic_ma."
            )
        if self.searches and min(*self.vds_v, *self.gate[1]) <= 0:
            raise ValueError(f"a search needs {self.gate[0]} and vds_v above 0.")
        return self

    @property
    def searches(self) -> bool:
        return bool(self.ids_ma or self.idss_pct)

    @property
    def gate(self) -> tuple[str, list[float]]:
        """The key that sets the gate, and its values."""
        key = next(key for key in _GATE_KEYS if getattr(self, key))
        return key, getattr(self, key)

    def setpoints(self, bipolar: bool) -> list[BiasSetpoint]:
        key, values = self.gate
        return [
            BiasSetpoint(vds_v, **{key: value}, bipolar=bipolar)
            for vds_v in self.vds_v
            for value in values
        ]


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


class IvCurves(BiasTable):
    """One DC curve for each gate voltage, or each base current."""

    vgs_v: Values | None = None
    ib_ua: Values | None = None
    vds_v: Values

    @model_validator(mode="after")
    def _one_gate_setting(self) -> Self:
        if (self.vgs_v is None) == (self.ib_ua is None):
            raise key_error("vgs_v", "give either this or, for an NPN, ib_ua.")
        return self

    @property
    def levels(self) -> list[float]:
        """What the gate supply is set to, in volts or amperes."""
        return self.vgs_v or [ib_ua / 1e6 for ib_ua in self.ib_ua or ()]


class Protection(Strict):
    on_compliance: Literal["skip", "stop"] = "skip"
    max_trips_in_a_row: int = Field(default=3, ge=1)
    check_transistor: bool = True
    drain_off_while_switching: bool = False
    max_loop_gain: float = Field(default=0.95, gt=0)
    ids_jump_pct: float = Field(default=5.0, gt=0)
    power_jump_db: float = Field(default=12.0, gt=0)


class Reference(BiasTable):
    """The bias that is measured again and again; by default, one from mid-sweep."""

    vgs_v: float | None = None
    ib_ua: float | None = None
    vds_v: float | None = Field(default=None, gt=0)
    every_s: float = Field(default=600.0, gt=0)
    max_ids_change_pct: float = Field(default=5.0, gt=0)

    @model_validator(mode="after")
    def _both_or_neither(self) -> Self:
        if (self.vgs_v is None and self.ib_ua is None) != (self.vds_v is None):
            raise ValueError("give both vgs_v and vds_v, or neither; for an NPN, ib_ua and vce_v.")
        return self

    @property
    def setpoint(self) -> BiasSetpoint | None:
        if self.vds_v is None:
            return None
        bipolar = self.ib_ua is not None
        return BiasSetpoint(self.vds_v, self.vgs_v, ib_ua=self.ib_ua, bipolar=bipolar)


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
