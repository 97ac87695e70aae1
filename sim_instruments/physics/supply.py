"""The bias circuit: two sources with compliance, their leads, and a record of abuse."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

from labnoise.sim_instruments.physics.devices import Device
from labnoise.sim_instruments.physics.transistor import Transistor
from labnoise.sim_instruments.settings import Ratings

_LIVE_V = 0.1
_MOST_RECORDS = 1000
_SHORT_S = 1.0  # of a solder bridge or a burnt-out junction
_STRAY_S = 1e-12  # of a cable that ends in nothing
_BISECTIONS = 45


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
        amps = source.limit if amps > 0 else -source.limit
        return Terminal(_voltage_for(amps, current, abs(source.level)), amps, True)
    if current(source.limit) < source.level:
        return Terminal(source.limit, current(source.limit), True)
    if current(-source.limit) > source.level:
        return Terminal(-source.limit, current(-source.limit), True)
    return Terminal(_voltage_for(source.level, current, source.limit), source.level)


def _voltage_for(wanted: float, rising: Callable[[float], float], reach_v: float) -> float:
    low = -reach_v
    high = reach_v
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        if rising(middle) < wanted:
            low = middle
        else:
            high = middle
    return round(low, 9)


def _drive_through(
    ohm: float, source: Source, current: Callable[[float], float]
) -> tuple[Terminal, float]:
    """What a source sees behind a series resistance, and the voltage that reaches the load."""
    if ohm and source.mode != "off":
        # Move the source's voltage, be it its level or its limit, to the load's side.
        held_v = source.level if source.mode == "volts" else source.limit
        load_v = _voltage_for(held_v, lambda v: v + ohm * current(v), abs(held_v) + 1)
        if source.mode == "volts":
            source = replace(source, level=load_v)
        else:
            source = replace(source, limit=load_v)
    at_load = drive(source, current)
    return replace(at_load, volts=at_load.volts + ohm * at_load.amps), at_load.volts


@dataclass(frozen=True)
class Leads:
    """The way from the supplies to the transistor: each supply's resistance, and any `faults`.

    `faults` holds kinds of `settings.Fault`. An open terminal rests at 0 V.
    """

    gate_ohm: float = 0.0
    drain_ohm: float = 0.0
    faults: frozenset[str] = frozenset()

    def reach(self, terminal: str) -> bool:
        return not self.faults & {f"open-{terminal}", "no-device"}

    def shunt_s(self, terminal: str) -> float:
        names = {f"shorted-{terminal}", *(["compliance"] if terminal == "drain" else [])}
        return _SHORT_S if self.faults & names else 0.0


@dataclass(frozen=True)
class OperatingPoint:
    """What each supply applies and sees, and then what the transistor itself gets."""

    gate_source: Source = Source()
    drain_source: Source = Source()
    gate: Terminal = Terminal()
    drain: Terminal = Terminal()
    vgs_v: float = 0.0
    vds_v: float = 0.0
    gate_a: float = 0.0
    channel_a: float = 0.0

    @classmethod
    def solve(
        cls, device: Device, gate: Source, drain: Source, leads: Leads, rectified: float
    ) -> OperatingPoint:
        """An oscillation adds the fraction `rectified` to Ids."""
        swapped = "swapped-supplies" in leads.faults
        feeds = [(leads.gate_ohm, gate), (leads.drain_ohm, drain)]
        on_gate, on_drain = feeds[::-1] if swapped else feeds
        gate_reached = leads.reach("gate")
        drain_reached = leads.reach("drain")

        def solve_gate(vds_v: float) -> tuple[Terminal, float]:
            def load_a(volts: float) -> float:
                own_a = device.gate_current(volts, vds_v) if gate_reached else _STRAY_S * volts
                return own_a + volts * leads.shunt_s("gate")

            seen, volts = _drive_through(*on_gate, load_a)
            return seen, volts if gate_reached else 0.0

        # A gate fed with a voltage hardly feels the drain. A base fed with a current does.
        follows_drain = on_gate[1].mode == "amps"
        expected_v = on_drain[1].level if on_drain[1].mode == "volts" and drain_reached else 0.0
        first = solve_gate(expected_v)

        def gate_at(vds_v: float) -> tuple[Terminal, float]:
            return solve_gate(vds_v) if follows_drain and vds_v != expected_v else first

        def drain_load_a(volts: float) -> float:
            amps = volts * (leads.shunt_s("drain") + _STRAY_S)
            if not drain_reached:
                return amps
            vgs_v = gate_at(volts)[1]
            amps += device.drain_current(vgs_v, volts) * (1 + rectified)
            if isinstance(device, Transistor):  # half of a gate's current leaves by the drain
                amps -= first_gate_a / 2
            return amps

        def gate_a(seen: Terminal, vgs_v: float) -> float:
            return seen.amps - vgs_v * leads.shunt_s("gate") if gate_reached else 0.0

        first_gate_a = gate_a(*first)
        at_drain, vds_v = _drive_through(*on_drain, drain_load_a)
        vds_v = vds_v if drain_reached else 0.0
        at_gate, vgs_v = gate_at(vds_v)
        channel_a = device.drain_current(vgs_v, vds_v) * (1 + rectified)
        seen = (at_drain, at_gate) if swapped else (at_gate, at_drain)
        return cls(gate, drain, *seen, vgs_v, vds_v, gate_a(at_gate, vgs_v), channel_a)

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
        r = self._ratings
        vgs = point.vgs_v
        vds = point.vds_v
        for name, value, low, high, unit in (
            ("Vgs", vgs, r.vgs_min_v, r.vgs_max_v, "V"),
            ("Vds", vds, -_LIVE_V, r.vds_max_v, "V"),
            ("Vdg", vds - vgs, -r.vdg_max_v, r.vdg_max_v, "V"),
            ("Ids", point.channel_a, -r.ids_max_a, r.ids_max_a, "A"),
            ("Igs", point.gate_a, -r.igs_max_a, r.igs_max_a, "A"),
            ("Power", vds * point.channel_a, -r.power_max_w, r.power_max_w, "W"),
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
