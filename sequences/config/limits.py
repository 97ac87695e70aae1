"""What a transistor can stand, and how its bias is moved."""

from __future__ import annotations

from typing import Literal, Self

from pydantic import Field, model_validator

from labnoise.formats.toml import Strict

_SLACK_V = 1e-9


class Ramp(Strict):
    """Voltages move by at most `step_v` at a time, with `dwell_s` after each step."""

    step_v: float = Field(default=0.1, ge=0.001, le=5)
    dwell_s: float = Field(default=0.02, ge=0, le=10)


class Limits(Strict):
    """The `[limits]` table of a recipe.

    `pinch_off_v` is a gate voltage at which the channel is shut; the drain is raised there.
    The `forward_` limits replace the gate's usual ones for cold-FET tests, at Vds = 0 only.
    """

    kind: Literal["depletion", "enhancement"] = "depletion"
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

    @model_validator(mode="after")
    def _consistent(self) -> Self:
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

    def objection(self, vgs_v: float, vds_v: float, *, forward: bool = False) -> str | None:
        """Why these voltages may not be applied, or None if they may."""
        if forward and (vds_v != 0 or self.forward_vgs_max_v is None):
            return "a forward gate needs Vds = 0 and forward_vgs_max_v under [limits]"
        top, key = (self.forward_vgs_max_v, "forward_") if forward else (self.vgs_max_v, "")
        if not vgs_v >= self.vgs_min_v - _SLACK_V:
            return f"Vgs = {vgs_v:g} V is below vgs_min_v = {self.vgs_min_v:g}"
        if not vgs_v <= (top or 0.0) + _SLACK_V:
            return f"Vgs = {vgs_v:g} V is above {key}vgs_max_v = {top:g}"
        if not 0 <= vds_v <= self.vds_max_v + _SLACK_V:
            return f"Vds = {vds_v:g} V is outside 0 to vds_max_v = {self.vds_max_v:g}"
        if self.vdg_max_v is not None and vds_v - vgs_v > self.vdg_max_v + _SLACK_V:
            return (
                f"Vds = {vds_v:g} V with Vgs = {vgs_v:g} V puts {vds_v - vgs_v:g} V from drain "
                f"to gate, above vdg_max_v = {self.vdg_max_v:g}"
            )
        return None

    def drain_compliance_a(self, vds_v: float) -> float:
        """The current limit that also keeps the power limit at `vds_v`."""
        by_power_ma = self.power_max_mw / vds_v if vds_v > 0 else self.ids_max_ma
        return min(self.ids_max_ma, by_power_ma) / 1e3

    def gate_compliance_a(self, *, forward: bool = False) -> float:
        return ((self.forward_igs_max_ma if forward else None) or self.igs_max_ma) / 1e3
