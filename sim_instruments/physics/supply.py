"""The bias circuit: two sources with compliance, the transistor, and its record of abuse."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from labnoise.sim_instruments.physics.transistor import Transistor
from labnoise.sim_instruments.settings import Ratings

_LIVE_V = 0.1
_MOST_RECORDS = 1000


@dataclass(frozen=True)
class Source:
    """What a supply applies: volts with a current limit, or amps with a voltage limit."""

    mode: Literal["volts", "amps", "off"] = "off"
    level: float = 0.0
    limit: float = 0.0


@dataclass(frozen=True)
class Terminal:
    """What a supply sees."""

    volts: float = 0.0
    amps: float = 0.0
    in_compliance: bool = False


def drive(source: Source, current: Callable[[float], float]) -> Terminal:
    """Where a source settles on a load whose `current` rises with its voltage."""
    if source.mode == "off":
        return Terminal()
    if source.mode == "volts":
        amps = current(source.level)
        if abs(amps) <= source.limit:
            return Terminal(source.level, amps)
        amps, reach_v = source.limit if amps > 0 else -source.limit, abs(source.level)
        return Terminal(_voltage_for(amps, current, reach_v), amps, True)
    if current(source.limit) < source.level:
        return Terminal(source.limit, current(source.limit), True)
    if current(-source.limit) > source.level:
        return Terminal(-source.limit, current(-source.limit), True)
    return Terminal(_voltage_for(source.level, current, source.limit), source.level)


def _voltage_for(amps: float, current: Callable[[float], float], reach_v: float) -> float:
    low, high = -reach_v, reach_v
    for _ in range(45):
        middle = (low + high) / 2
        low, high = (middle, high) if current(middle) < amps else (low, middle)
    return round(low, 9)


@dataclass(frozen=True)
class OperatingPoint:
    """Both supplies, and the current in the channel itself."""

    gate_source: Source = Source()
    drain_source: Source = Source()
    gate: Terminal = Terminal()
    drain: Terminal = Terminal()
    channel_a: float = 0.0

    @classmethod
    def solve(
        cls, device: Transistor, gate: Source, drain: Source, leak_s: float, rectified: float
    ) -> OperatingPoint:
        """`leak_s` shunts the drain supply; oscillation adds the fraction `rectified` to Ids."""
        expected_v = drain.level if drain.mode == "volts" else 0.0
        g = drive(gate, lambda v: device.gate_current(v, expected_v))

        def channel_a(volts: float) -> float:
            return device.drain_current(g.volts, volts) * (1 + rectified)

        # About half of the gate's current passes through the drain's supply.
        d = drive(drain, lambda v: channel_a(v) + v * leak_s - g.amps / 2)
        return cls(gate, drain, g, d, channel_a(d.volts))

    @property
    def drain_live(self) -> bool:
        return abs(self.drain.volts) > _LIVE_V

    @property
    def live(self) -> bool:
        return self.drain_live or abs(self.gate.volts) > _LIVE_V


class AbuseRecord:
    """Everything done to the transistor that a real one might not survive."""

    def __init__(self, ratings: Ratings) -> None:
        self.entries: list[str] = []
        self._ratings = ratings

    def note(self, now_s: float, what: str) -> None:
        if len(self.entries) < _MOST_RECORDS:
            self.entries.append(f"{now_s:.3f} s: {what}")

    def check_ratings(self, now_s: float, point: OperatingPoint) -> None:
        r, vgs, vds = self._ratings, point.gate.volts, point.drain.volts
        for name, value, low, high, unit in (
            ("Vgs", vgs, r.vgs_min_v, r.vgs_max_v, "V"),
            ("Vds", vds, -_LIVE_V, r.vds_max_v, "V"),
            ("Vdg", vds - vgs, -r.vdg_max_v, r.vdg_max_v, "V"),
            ("Ids", point.channel_a, -r.ids_max_a, r.ids_max_a, "A"),
            ("Igs", point.gate.amps, -r.igs_max_a, r.igs_max_a, "A"),
            ("Power", vds * point.channel_a, 0.0, r.power_max_w, "W"),
        ):
            if not low - 1e-9 <= value <= high + 1e-9:
                self.note(now_s, f"{name} was {value:.4g} {unit}, outside {low:g} to {high:g}")

    def check_move(self, now_s: float, old: OperatingPoint, new: OperatingPoint) -> None:
        """Judge a change that was commanded, as opposed to one that a fault forced."""
        if new.drain_live and new.gate_source.mode == "off":
            released = old.gate_source.mode != "off"
            if released or new.drain.volts > old.drain.volts:
                self.note(now_s, f"Vds was {new.drain.volts:.3g} V with the gate supply off")
        steps = {"Vds": new.drain.volts - old.drain.volts}
        if new.drain.in_compliance and steps["Vds"] < 0:
            steps.clear()  # the current limit at work
        # A diode's voltage leaps with the first microamp, however gently the current rises.
        if "amps" not in (old.gate_source.mode, new.gate_source.mode):
            steps["Vgs"] = new.gate.volts - old.gate.volts
        for name, step_v in steps.items():
            if abs(step_v) > self._ratings.step_max_v + 1e-6:
                self.note(now_s, f"{name} stepped by {step_v:+.3g} V")
