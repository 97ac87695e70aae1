"""The tables of a recipe that name biases: its grids, its I-V curves and its reference."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from labnoise.formats.toml import key_error
from labnoise.sequences.config.limits import BiasTable

MAX_BIASES = 20_000


def expanded(given: Any) -> Any:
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


Values = Annotated[list[float], BeforeValidator(expanded), Field(min_length=1)]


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
