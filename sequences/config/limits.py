"""What a transistor can stand, and how its bias is moved."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from labnoise.drivers.roles import Source
from labnoise.formats.toml import Strict, key_error

_SLACK = 1e-9  # for rounding, in volts or milliamperes

# A bipolar transistor is wired as a FET is: base on the gate supply, collector on the drain's.
_BIPOLAR_KEYS = {
    "vds_v": "vce_v",
    "ids_ma": "ic_ma",
    "vds_max_v": "vce_max_v",
    "vgs_max_v": "vbe_max_v",
    "ids_max_ma": "ic_max_ma",
    "igs_max_ma": "ib_max_ma",
}
_BIPOLAR_WORDS = _BIPOLAR_KEYS | {
    "gate": "base",
    "drain": "collector",
    "Vgs": "Vbe",
    "Vds": "Vce",
    "Ids": "Ic",
}


class BiasTable(Strict):
    """A table whose keys may also have their bipolar names, such as vce_v for vds_v."""

    @model_validator(mode="before")
    @classmethod
    def _bipolar_keys(cls, data: Any) -> Any:
        if not isinstance(data, Mapping):
            return data
        fields = {new: old for old, new in _BIPOLAR_KEYS.items() if old in cls.model_fields}
        table = {}
        for key, value in data.items():
            name = fields.get(str(key).lower(), key)
            if name in table:
                raise key_error(key, "given twice, under two names.")
            table[name] = value
        return table


class Ramp(Strict):
    """Voltages move by at most `step_v` at a time, with `dwell_s` after each step."""

    step_v: float = Field(default=0.1, ge=0.001, le=5)
    dwell_s: float = Field(default=0.02, ge=0, le=10)


class Limits(BiasTable):
    """The `[limits]` table of a recipe.

    `pinch_off_v` is a gate voltage at which the channel is shut; the drain is raised there.
    The `forward_` limits replace the gate's usual ones for cold-FET tests, at Vds = 0 only.

    A gate's level is what its supply sets: volts for a FET, and amperes for an NPN's base.
    An NPN is shut at the level 0, which `pinch_off_v` then holds.
    """

    kind: Literal["depletion", "enhancement", "npn"] = "depletion"
    pinch_off_v: float
    vgs_min_v: float
    vgs_max_v: float
    vds_max_v: float = Field(gt=0)
    ids_max_ma: float = Field(gt=0)
    igs_max_ma: float = Field(gt=0)
    power_max_mw: float = Field(gt=0)
    vdg_max_v: float | None = Field(default=None, gt=0)
    forward_vgs_max_v: float | None = Field(default=None, gt=0)
    forward_igs_max_ma: float | None = Field(default=None, gt=0)

    @model_validator(mode="before")
    @classmethod
    def _npn_is_shut_at_zero(cls, data: Any) -> Any:
        given = {str(k).lower(): v for k, v in data.items()} if isinstance(data, Mapping) else {}
        if str(given.get("kind")).lower() != "npn":
            return data
        at_zero = ("pinch_off_v", "vgs_min_v")
        for key in (*at_zero, "vdg_max_v", "forward_vgs_max_v", "forward_igs_max_ma"):
            if given.get(key):
                raise key_error(key, "does not apply to an NPN transistor.")
        return {**data, **{key: 0.0 for key in at_zero if key not in given}}

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.bipolar and self.vgs_max_v <= 0:
            raise ValueError("vbe_max_v must be above 0")
        if not self.vgs_min_v <= 0 <= self.vgs_max_v:
            raise ValueError("vgs_min_v to vgs_max_v must include 0 V, where the gate starts")
        if not self.vgs_min_v <= self.pinch_off_v < self.vgs_max_v:
            raise ValueError("pinch_off_v must be at least vgs_min_v and below vgs_max_v")
        if self.kind == "depletion" and self.pinch_off_v >= 0:
            raise ValueError(
                "pinch_off_v must be negative for a depletion FET, which conducts at 0 V; "
                'for one that does not, set kind = "enhancement"'
            )
        if (self.forward_vgs_max_v is None) != (self.forward_igs_max_ma is None):
            raise ValueError("forward_vgs_max_v and forward_igs_max_ma go together")
        return self

    @property
    def bipolar(self) -> bool:
        return self.kind == "npn"

    @property
    def gate_source(self) -> Source:
        return "current" if self.bipolar else "voltage"

    @property
    def highest_level(self) -> float:
        return self.igs_max_ma / 1e3 if self.bipolar else self.vgs_max_v

    def describe_level(self, level: float) -> str:
        return f"Ib = {level * 1e6:.4g} uA" if self.bipolar else f"Vgs = {level:.4g} V"

    def reworded(self, text: str) -> str:
        """A message about a FET, in the terms of this kind of transistor."""
        if not self.bipolar:
            return text
        return re.sub(r"\w+\b(?! supply)", lambda word: _BIPOLAR_WORDS.get(word[0], word[0]), text)

    def objection(self, level: float, vds_v: float, *, forward: bool = False) -> str | None:
        """Why this gate level and drain voltage may not be applied, or None if they may."""
        if forward and (vds_v != 0 or self.forward_vgs_max_v is None):
            return "a forward gate needs Vds = 0 and forward_vgs_max_v under [limits]"
        if objection := self._gate_objection(level, forward):
            return objection
        if not 0 <= vds_v <= self.vds_max_v + _SLACK:
            return self.reworded(
                f"Vds = {vds_v:g} V is outside 0 to vds_max_v = {self.vds_max_v:g}"
            )
        if self.vdg_max_v is not None and vds_v - level > self.vdg_max_v + _SLACK:
            return (
                f"Vds = {vds_v:g} V with Vgs = {level:g} V puts {vds_v - level:g} V from drain "
                f"to gate, above vdg_max_v = {self.vdg_max_v:g}"
            )
        return None

    def _gate_objection(self, level: float, forward: bool) -> str | None:
        asked = self.describe_level(level)
        if self.bipolar:
            within = 0 <= level * 1e3 <= self.igs_max_ma + _SLACK
            return None if within else f"{asked} is outside 0 to ib_max_ma = {self.igs_max_ma:g}"
        if not level >= self.vgs_min_v - _SLACK:
            return f"{asked} is below vgs_min_v = {self.vgs_min_v:g}"
        key = "forward_vgs_max_v" if forward else "vgs_max_v"
        if not level <= getattr(self, key) + _SLACK:
            return f"{asked} is above {key} = {getattr(self, key):g}"
        return None

    def drain_compliance_a(self, vds_v: float) -> float:
        """The current limit that also keeps the power limit at `vds_v`."""
        by_power_ma = self.power_max_mw / vds_v if vds_v > 0 else self.ids_max_ma
        return min(self.ids_max_ma, by_power_ma) / 1e3

    def gate_compliance_a(self, *, forward: bool = False) -> float:
        return ((self.forward_igs_max_ma if forward else None) or self.igs_max_ma) / 1e3
