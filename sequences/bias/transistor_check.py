"""Before the drain rises far: does the gate really control the channel?

A supply reads its own voltage whether or not that reaches the transistor. So the drain gets a
voltage too small to do harm on any terminal, and the gate is opened step by step until the drain
current answers. A sound transistor passes within a step or two of its threshold.
"""

from __future__ import annotations

from typing import NoReturn

from labnoise.drivers.roles import SupplyReading
from labnoise.notices.run import TRANSISTOR_UNCONFIRMED
from labnoise.sequences.bias.errors import TransistorFault
from labnoise.sequences.bias.supplies import Supplies, holds_its_voltage

# No junction conducts at the first. The others are for a current too small to read at the first.
PROBES_V = (0.1, 0.3, 0.6)
_DIODE_V = 0.35  # below this, a gate that conducts is no forward-biased diode

# The rest is judgement, tried by tests/sequences/bias/test_transistor_check.py.
_LEAST_SHARE = 1e-4  # of ids_max_ma: less is leakage
_LEAST_RISE = 0.1  # of the current with the gate shut
_OHMIC = 0.8  # a resistor keeps at least this share of its conductance as the voltage rises
_CLEARLY = 5  # times the least current that can be read
_COARSE = 10  # a meter is coarse if ids_max_ma is fewer than this many of its least currents
_SHORT_V = 0.15  # at ids_max_ma an open channel drops more than this, and a short circuit less


def _saturates(before: SupplyReading, now: SupplyReading) -> bool:
    """Whether the current has grown clearly less than the voltage."""
    return now.current_a * before.voltage_v < _OHMIC * before.current_a * now.voltage_v


class TransistorCheck:
    """The gate must be on, and the drain at 0 V."""

    def __init__(self, supplies: Supplies) -> None:
        self._supplies = supplies
        self._limits = limits = supplies.limits
        self._gate = supplies.gate
        self._drain = supplies.drain
        self._least_a = max(
            2 * self._drain.supply.range.resolution_a, _LEAST_SHARE * limits.ids_max_ma / 1e3
        )
        # With the supplies swapped, a negative "gate" would drive the drain backward.
        self._shut = limits.pinch_off_v
        if limits.kind == "enhancement":
            self._shut = max(limits.pinch_off_v, 0.0)
        self._open = limits.highest_level
        if not limits.bipolar:
            self._open = min(self._open, self._gate.supply.range.max_v)

    def run(self) -> str | None:
        """Raises `TransistorFault`. Returns a warning if the meter is too coarse to tell."""
        self._supplies.move(self._gate, min(self._gate.level, self._open))
        self._supplies.limit_gate(forward=False)
        self._shut_the_gate()
        shut = SupplyReading(0.0, 0.0)
        allowed = [v for v in PROBES_V if not self._limits.objection(self._limits.pinch_off_v, v)]
        for probe_v in allowed:
            before = shut
            shut = self._current_when_shut(probe_v, conducted=before.current_a > self._least_a)
            if self._would_trip(shut) and not _saturates(before, shut):
                continue  # a short, or a channel that is not quite shut? A higher voltage tells
            if self._answers_the_gate(shut):
                self._supplies.move(self._drain, 0.0)
                return None
            if shut.current_a > _CLEARLY * self._least_a:
                break
        if shut.current_a > self._least_a:
            self._fail_uncontrolled(shut)
        if allowed and self._limits.ids_max_ma / 1e3 > _COARSE * self._least_a:
            self._fail_without_current()
        self._supplies.move(self._drain, 0.0)
        text = (
            "The drain current is too small to read at a low Vds, so nothing shows yet that the "
            "gate controls it."
        )
        return TRANSISTOR_UNCONFIRMED(self._limits.reworded(text))

    def _shut_the_gate(self) -> None:
        """It is read after its first step too, so that a short or a runaway goes no further."""
        levels = self._supplies.levels_to(self._gate, self._shut)
        for level in dict.fromkeys([*levels[:1], self._shut]):
            self._supplies.move(self._gate, level)
            if not self._gate.supply.by_hand and (error := self._supplies.gate_error()):
                self._fail_gate_not_held(error)

    def _current_when_shut(self, probe_v: float, conducted: bool) -> SupplyReading:
        limits = self._limits
        limit_a = limits.drain_compliance_a(probe_v)
        may_be_a_diode = probe_v > PROBES_V[0] and not conducted
        if may_be_a_diode:  # this supply may be on the gate, so it gets the gate's limit
            limit_a = min(limit_a, max(limits.gate_compliance_a(), _CLEARLY * self._least_a))
        self._supplies.move(self._gate, self._shut)
        self._supplies.limit_drain(limit_a)
        self._supplies.move(self._drain, probe_v)
        reading = self._supplies.read_once_charged(self._drain)
        if reading.current_a > self._least_a and self._shut > limits.pinch_off_v:
            self._shut = limits.pinch_off_v  # it conducts at 0 V, so this supply is on the drain
            self._shut_the_gate()
            reading = self._drain.read()
        if reading.in_compliance and may_be_a_diode:
            self._fail(
                f"The drain conducts like a diode at {probe_v:g} V.",
                "the gate and drain supplies are swapped",
            )
        if reading.in_compliance:
            self._fail_uncontrolled(reading)
        if not holds_its_voltage(self._drain, reading):
            self._fail(
                f"The drain supply was set to {probe_v:g} V but reads {reading.voltage_v:.3g} V.",
                "its sense leads are not connected",
            )
        return reading

    def _would_trip(self, shut: SupplyReading) -> bool:
        """Whether a resistor that draws this current would pass ids_max_ma by vds_max_v."""
        at_most_v_a = shut.current_a * self._limits.vds_max_v / self._drain.level
        return shut.current_a > self._least_a and at_most_v_a > self._limits.ids_max_ma / 1e3

    def _answers_the_gate(self, shut: SupplyReading) -> bool:
        needed_a = shut.current_a + max(self._least_a, _LEAST_RISE * shut.current_a)
        for level in self._supplies.levels_to(self._gate, self._open):
            self._supplies.move(self._gate, level)
            drain = self._drain.read()
            if drain.in_compliance or drain.current_a > needed_a:
                return True
            may_conduct = level > 0  # a negative gate has just been seen to hold
            if may_conduct and self._supplies.gate_excess(
                self._supplies.read_once_charged(self._gate)
            ):
                self._explain_gate_limit(level)
                break
        return False

    def _explain_gate_limit(self, level: float) -> None:
        """Returns only if it is the gate's own diode that conducts."""
        if self._limits.bipolar:
            self._fail(
                f"The gate takes no current up to {self._limits.vgs_max_v:g} V.",
                "the gate is open, no transistor is mounted, the supplies are swapped, or "
                "vgs_max_v is too low",
            )
        if level < _DIODE_V:
            swapped = "the gate and drain supplies are swapped"
            only_with_the_drain_up = self._drain.level > PROBES_V[0]
            self._fail(
                f"The gate supply reaches its current limit at only {level:g} V.",
                swapped if only_with_the_drain_up else f"the gate is shorted, or {swapped}",
            )

    def _fail_gate_not_held(self, seen: str) -> NoReturn:
        if not self._gate.read().in_compliance:
            self._fail(seen, "the gate supply's sense leads are not connected")
        cause = "the gate is shorted or damaged, or igs_max_ma is below its leakage"
        if self._limits.kind == "depletion" and not self._drain.supply.by_hand:
            self._supplies.move(self._gate, 0.0)  # where the channel conducts, if it is there
            self._supplies.move(self._drain, min(PROBES_V[1], self._limits.vds_max_v))
            if self._drain.read().current_a < self._least_a:
                cause = "the gate and drain supplies are swapped"
        self._fail(seen, cause)

    def _fail_uncontrolled(self, shut: SupplyReading) -> NoReturn:
        limits = self._limits
        ohm = max(self._drain.device_v(shut), 0.0) / max(shut.current_a, self._least_a)
        short = "the drain is shorted"
        open_gate = "the gate is open (a lifted probe, or a lead on another output)"
        if limits.bipolar:
            cause = f"{short}, or the transistor is damaged"
        elif ohm * limits.ids_max_ma / 1e3 < _SHORT_V or limits.kind == "enhancement":
            cause = f"{short}. Otherwise {open_gate}"
        else:
            cause = f"{open_gate}. Otherwise pinch_off_v is too high, or {short}"
        self._fail(
            f"The gate does not shut the drain current off: {shut.current_a * 1e3:.3g} mA flows "
            f"through {ohm:.3g} ohm, even at {limits.describe_level(self._shut)}.",
            cause,
        )

    def _fail_without_current(self) -> NoReturn:
        cause = "no transistor is mounted, or the drain is open"
        if self._limits.bipolar:
            cause = "the drain is open, or the gate is shorted"
        elif self._limits.kind == "enhancement":
            cause += ". Otherwise the gate is open, the supplies are swapped, or vgs_max_v is low"
        self._fail(
            f"No drain current flows at Vds = {self._drain.level:g} V, even at "
            f"{self._limits.describe_level(self._gate.level)}.",
            cause,
        )

    def _fail(self, seen: str, cause: str) -> NoReturn:
        raise TransistorFault(self._limits.reworded(f"{seen} Likely cause: {cause}."))
