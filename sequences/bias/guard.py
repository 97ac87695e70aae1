"""The only way to the bias supplies: limits, order and ramps are enforced here."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict

from labnoise.drivers.roles import Clock, SupplyReading
from labnoise.errors import SafetyError
from labnoise.measurement import Bias
from labnoise.sequences.bias.errors import BiasStillOnError, ComplianceTrip, TransistorFault
from labnoise.sequences.bias.output import Output, rounded
from labnoise.sequences.bias.supplies import Supplies
from labnoise.sequences.bias.switch_off import SwitchOff
from labnoise.sequences.bias.transistor_check import TransistorCheck
from labnoise.sequences.config.limits import Limits, Ramp
from labnoise.sequences.control import Control
from labnoise.sequences.retry import Retry

_VDS_TOLERANCE_V = 0.003  # at the transistor, behind a bias tee
_MOST_CORRECTIONS = 12  # each leaves the share R / (R + Rds) of the error
_LEAST_FALL = 0.03  # of the drain current; judgement: more than it drifts in a few seconds


class BiasGuard:
    """Moves the bias within `limits`. Until they are given, it can only switch off.

    A gate's level is in volts, or for a bipolar transistor in amperes of base current.
    """

    def __init__(
        self, gate: Output, drain: Output, ramp: Ramp, clock: Clock, retry: Retry, control: Control
    ) -> None:
        self._gate = gate
        self._drain = drain
        self._ramp = ramp
        self._clock = clock
        self._control = control
        self._switch_off = SwitchOff(gate, drain, ramp, clock, retry)
        self._armed: Supplies | None = None
        self._checks = True
        self._checked = False
        self._vds_v = 0.0  # as asked for; the supply also makes up for the bias tee
        self._on: bool | None = None  # unknown at first: the outputs may have been left on
        self.before_first_use: Callable[[], None] = lambda: None

    @property
    def by_hand(self) -> bool:
        return self._gate.supply.by_hand or self._drain.supply.by_hand

    @property
    def engaged(self) -> bool:
        """Whether we switched the bias on and have not seen it off since."""
        return self._on is True

    @property
    def _supplies(self) -> Supplies:
        if self._armed is None:
            raise SafetyError("No bias can be applied without a recipe's [limits].")
        return self._armed

    @property
    def limits(self) -> Limits:
        return self._supplies.limits

    @property
    def setpoints(self) -> tuple[float, float]:
        """The gate's level and Vds, as last set."""
        return self._gate.level, self._vds_v

    @property
    def gate_step(self) -> float:
        return self._supplies.gate_step

    @property
    def resolution_a(self) -> float:
        """The least change of drain current that means anything."""
        return max(2 * self._drain.supply.range.resolution_a, self.limits.ids_max_ma * 1e-6)

    @property
    def gate_resolution_a(self) -> float:
        return self._gate.supply.range.resolution_a

    def arm(self, limits: Limits, *, check_transistor: bool = True) -> None:
        """Give the limits of the transistor that is mounted next."""
        if self.engaged:
            self.off()
        self._armed = Supplies(self._gate, self._drain, limits, self._ramp, self._clock)
        self._checks = check_transistor
        self._checked = False

    def off(self, pinch_off_v: float | None = None) -> None:
        """Ramp off from the outputs' present levels. Nothing interrupts this.

        If the drain cannot be switched off, the gate goes to `pinch_off_v`, or else the limits'.
        """
        if self._on is False:
            return
        if pinch_off_v is None and self._armed is not None:
            pinch_off_v = self.limits.pinch_off_v
        with self._control.shielded():
            self._switch_off(pinch_off_v)
            self._gate.note_off()
            self._drain.note_off()
            self._vds_v = 0.0
            self._on = False
            self._control.update(bias_on=False, bias=None)

    @contextmanager
    def off_afterwards(self) -> Iterator[None]:
        """However the block ends, any bias that we applied goes off, unless that just failed."""
        try:
            yield
        finally:
            if self.engaged and not isinstance(sys.exception(), BiasStillOnError):
                self.off()

    def set(self, level: float, vds_v: float, *, forward: bool = False) -> None:
        """Go to this bias, lowering before raising so that the way there is the gentlest.

        `forward` uses the limits for a forward-biased gate, which needs Vds = 0.
        """
        supplies = self._supplies
        limits = self.limits
        self._require(level, vds_v, forward)
        from_cold = vds_v > 0 and self._drain.level == 0
        on_the_way = min(level, limits.pinch_off_v) if from_cold else level
        self._require(on_the_way, vds_v, forward)
        if not self.engaged:
            self._start()
        self._vds_v = min(self._vds_v, rounded(vds_v))
        self._move(self._drain, min(self._drain.level, vds_v))
        self._move(self._gate, min(self._gate.level, on_the_way))
        supplies.limit_gate(forward=forward)
        if limits.objection(self._gate.level, vds_v, forward=forward):  # too much drain to gate
            self._move(self._gate, on_the_way)
        if from_cold:
            self._confirm_pinch_off()
        supplies.limit_drain(limits.drain_compliance_a(vds_v))
        self._vds_v = rounded(vds_v)
        self._move(self._drain, vds_v)
        self._move(self._gate, level)
        if self._drain.series_ohm and vds_v > 0 and not self.by_hand:
            self._make_up_for_the_tee()

    def lower_drain(self) -> None:
        """Take the drain to 0 V, keeping the gate."""
        self._vds_v = 0.0
        self._move(self._drain, 0.0)

    def measure(self) -> Bias:
        """The bias at the transistor. At a limit, lower the drain and raise `ComplianceTrip`."""
        supplies = self._supplies
        gate = self._gate.read()
        drain = self._drain.read()
        bias = self._bias(gate, drain)
        gate_excess = supplies.gate_excess(gate)
        if reason := gate_excess or supplies.drain_excess(drain):
            vds_v = min(self._drain.level, self._vds_v)
            where = f"{self.limits.describe_level(self._gate.level)}, Vds = {vds_v:.4g} V"
            self.lower_drain()
            self._move(self._gate, min(self._gate.level, self.limits.pinch_off_v))
            message = self.limits.reworded(f"Compliance trip at {where}: {reason}.")
            raise ComplianceTrip(message, bias, by_drain=not gate_excess)
        self._control.update(bias=asdict(bias))
        return bias

    def check_transistor(self) -> None:
        """Raise `TransistorFault` unless the gate controls the drain current. Ends at Vds = 0."""
        if not self.engaged:
            self._start()  # which checks
        elif not self.by_hand:
            self._check()

    def follows_the_gate(self) -> bool:
        """Whether the drain current is seen to fall as the gate is lowered, usually by one step.

        False also if there is too little current to tell.
        """
        level = self._gate.level
        with suppress(ComplianceTrip):
            before_a = self.measure().ids_a or 0.0
            fall_a = max(_LEAST_FALL * before_a, self.resolution_a)
            lowest = min(level, self.limits.pinch_off_v)
            for lower in self._supplies.levels_to(self._gate, lowest):
                if before_a <= fall_a or self.limits.objection(lower, self._drain.level):
                    break
                self._move(self._gate, lower)
                if (self.measure().ids_a or 0.0) < before_a - fall_a:
                    self._move(self._gate, level)
                    return True
        return False

    def _bias(self, gate: SupplyReading, drain: SupplyReading) -> Bias:
        bipolar = self.limits.bipolar
        return Bias(
            vgs_setpoint_v=None if bipolar else self._gate.level,
            vds_setpoint_v=min(self._drain.level, self._vds_v),
            vgs_v=self._gate.device_v(gate),
            vds_v=self._drain.device_v(drain),
            ids_a=drain.current_a,
            igs_a=gate.current_a,
            igs_setpoint_a=self._gate.level if bipolar else None,
        )

    def _require(self, level: float, vds_v: float, forward: bool) -> None:
        if objection := self.limits.objection(level, vds_v, forward=forward):
            raise SafetyError(f"Refused: {objection}.")

    def _start(self) -> None:
        supplies = self._supplies
        if not self.by_hand:
            self._on = None  # during a pause or a prompt, somebody may have switched them on
        self.off()
        self.before_first_use()
        self._on = True
        self._control.update(bias_on=True)
        supplies.limit_gate(forward=False)
        if not self._drain.supply.by_hand:  # a person does it once the gate is in control
            supplies.limit_drain(self.limits.drain_compliance_a(0))
        if not (self.by_hand and self._checked):  # a person is troubled once
            self._check()

    def _check(self) -> None:
        if not self._checks:
            return
        self.lower_drain()
        try:
            caution = TransistorCheck(self._supplies).run()
        except TransistorFault:
            self.off()
            raise
        self._checked = True
        if caution:
            self._control.warn(caution)

    def _move(self, output: Output, end: float) -> None:
        def watch() -> None:
            if not self.by_hand and (self._drain.level or self._supplies.forward):
                self.measure()  # a trip ends the ramp where it happens

        self._supplies.move(output, end, while_rising=watch)

    def _confirm_pinch_off(self) -> None:
        if not self._gate.supply.by_hand and (error := self._supplies.gate_error()):
            raise TransistorFault(
                f"{error} The drain was not raised. Look for a short, a damaged gate, or an "
                "igs_max_ma below the gate's leakage."
            )

    def _make_up_for_the_tee(self) -> None:
        """Raise the supply until the transistor has its Vds.

        The supply itself stays within the limits, since the drop vanishes if the current does.
        """
        limits = self.limits
        ceiling_v = min(limits.vds_max_v, self._drain.supply.range.max_v)
        if limits.vdg_max_v is not None:
            ceiling_v = min(ceiling_v, limits.vdg_max_v + min(self._gate.level, limits.pinch_off_v))
        for _ in range(_MOST_CORRECTIONS):
            lacking_v = self._vds_v - (self.measure().vds_v or 0.0)
            supply_v = round(min(self._drain.level + lacking_v, ceiling_v), 4)
            if supply_v - self._drain.level < _VDS_TOLERANCE_V:
                return
            self._supplies.limit_drain(limits.drain_compliance_a(supply_v))
            self._move(self._drain, min(supply_v, ceiling_v))
