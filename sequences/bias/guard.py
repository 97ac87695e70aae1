"""The only way to the bias supplies: limits, order and ramps are enforced here."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from typing import TypeVar

from labnoise.drivers.errors import TransientError
from labnoise.drivers.roles import Clock, Supply, SupplyReading
from labnoise.errors import InstrumentError, SafetyError
from labnoise.measurement import Bias
from labnoise.sequences.bias.switch_off import BiasStillOnError, SwitchOff, steps
from labnoise.sequences.config.limits import Limits, Ramp
from labnoise.sequences.control import Control
from labnoise.sequences.retry import Retry

T = TypeVar("T")

_METER_SLACK = 1.02  # a supply that holds its limit may read a little over it


class ComplianceTrip(SafetyError):
    """A current or the power reached its limit. The drain is back at 0 V."""

    def __init__(self, reason: str, bias: Bias) -> None:
        super().__init__(reason)
        self.bias = bias


class SettingsLost(InstrumentError):
    """A supply or switch went away or forgot its settings. Switch off, then start again."""


@dataclass
class _Output:
    """A supply, and what we last told it."""

    supply: Supply
    level_v: float = 0.0
    compliance_a: float | None = None


class BiasGuard:
    """Moves the bias within `limits`. Until they are given, it can only switch off."""

    def __init__(
        self, gate: Supply, drain: Supply, ramp: Ramp, clock: Clock, retry: Retry, control: Control
    ) -> None:
        self._gate, self._drain = _Output(gate), _Output(drain)
        self._ramp, self._clock, self._retry, self._control = ramp, clock, retry, control
        self._switch_off = SwitchOff(gate, drain, ramp, clock, retry)
        self._limits: Limits | None = None
        self._forward = False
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
    def limits(self) -> Limits:
        if self._limits is None:
            raise SafetyError("No bias can be applied without a recipe's [limits].")
        return self._limits

    @property
    def setpoints_v(self) -> tuple[float, float]:
        """Vgs and Vds as last set."""
        return self._gate.level_v, self._drain.level_v

    @property
    def resolution_a(self) -> float:
        """The least change of drain current that means anything."""
        return max(2 * self._drain.supply.range.resolution_a, self.limits.ids_max_ma * 1e-6)

    @property
    def gate_resolution_a(self) -> float:
        return self._gate.supply.range.resolution_a

    def arm(self, limits: Limits) -> None:
        self._limits = limits

    def off(self) -> None:
        """Ramp off from the outputs' present levels. Nothing interrupts this."""
        if self._on is False:
            return
        with self._control.shielded():
            self._switch_off(self._limits.pinch_off_v if self._limits else None)
            self._gate, self._drain = _Output(self._gate.supply), _Output(self._drain.supply)
            self._on, self._forward = False, False
            self._control.update(bias_on=False, bias=None)

    @contextmanager
    def off_afterwards(self) -> Iterator[None]:
        """However the block ends, any bias that we applied goes off, unless that just failed."""
        try:
            yield
        finally:
            if self.engaged and not isinstance(sys.exception(), BiasStillOnError):
                self.off()

    def set(self, vgs_v: float, vds_v: float, *, forward: bool = False) -> None:
        """Go to this bias, lowering before raising so that the way there is the gentlest.

        `forward` uses the limits for a forward-biased gate, which needs Vds = 0.
        """
        limits = self.limits
        self._require(vgs_v, vds_v, forward)
        from_cold = vds_v > 0 and self._drain.level_v == 0
        on_the_way_v = min(vgs_v, limits.pinch_off_v) if from_cold else vgs_v
        self._require(on_the_way_v, vds_v, forward)
        if not self.engaged:
            self._start()
        gate, drain = self._gate, self._drain
        self._move(drain, min(drain.level_v, vds_v))
        self._move(gate, min(gate.level_v, on_the_way_v))
        self._forward = forward
        self._limit(gate, limits.gate_compliance_a(forward=forward))
        if limits.objection(gate.level_v, vds_v, forward=forward):  # too much from drain to gate
            self._move(gate, on_the_way_v)
        if from_cold:
            self._confirm_pinch_off()
        self._limit(drain, limits.drain_compliance_a(vds_v))
        self._move(drain, vds_v)
        self._move(gate, vgs_v)

    def lower_drain(self) -> None:
        """Take the drain to 0 V, keeping the gate."""
        self._move(self._drain, 0.0)

    def measure(self) -> Bias:
        """Read both supplies. At a limit, lower the drain and raise `ComplianceTrip`."""
        gate, drain = self._read(self._gate), self._read(self._drain)
        bias = Bias(
            self._gate.level_v,
            self._drain.level_v,
            gate.voltage_v,
            drain.voltage_v,
            drain.current_a,
            gate.current_a,
        )
        if reason := self._excess(gate, drain):
            self.lower_drain()
            self._move(self._gate, min(self._gate.level_v, self.limits.pinch_off_v))
            where = f"Vgs = {bias.vgs_setpoint_v:.4g} V, Vds = {bias.vds_setpoint_v:.4g} V"
            raise ComplianceTrip(f"Compliance trip at {where}: {reason}.", bias)
        self._control.update(bias=asdict(bias))
        return bias

    def _require(self, vgs_v: float, vds_v: float, forward: bool) -> None:
        if objection := self.limits.objection(vgs_v, vds_v, forward=forward):
            raise SafetyError(f"Refused: {objection}.")

    def _start(self) -> None:
        if not self.by_hand:
            self._on = None  # during a pause or a prompt, somebody may have switched them on
        self.off()
        self.before_first_use()
        self._on = True
        self._control.update(bias_on=True)
        self._switch_on(self._gate, self.limits.gate_compliance_a())
        if not self._drain.supply.by_hand:  # a person does it once the gate is in control
            self._switch_on(self._drain, self.limits.drain_compliance_a(0))

    def _switch_on(self, output: _Output, compliance_a: float) -> None:
        def switch_on() -> None:
            output.supply.set_source("voltage", compliance_a)
            output.supply.set_level(0.0)
            output.supply.output_on()

        self._retry(switch_on)
        output.compliance_a = compliance_a

    def _limit(self, output: _Output, compliance_a: float) -> None:
        if output.compliance_a is None:
            self._switch_on(output, compliance_a)
        elif compliance_a != output.compliance_a:
            self._do(output, lambda: output.supply.set_source("voltage", compliance_a))
            output.compliance_a = compliance_a

    def _move(self, output: _Output, end_v: float) -> None:
        for level_v in steps(output.supply, output.level_v, end_v, self._ramp.step_v):
            self._step(output, level_v, last=level_v == round(end_v, 9))

    def _step(self, output: _Output, level_v: float, last: bool) -> None:
        rising = level_v > output.level_v
        self._do(output, lambda: output.supply.set_level(level_v), level_v)
        output.level_v = level_v
        self._clock.sleep(self._ramp.dwell_s)
        if rising and not last and not self.by_hand and (self._drain.level_v or self._forward):
            self.measure()  # a trip ends the ramp where it happens

    def _confirm_pinch_off(self) -> None:
        if self._gate.supply.by_hand:
            return
        want_v, got = self._gate.level_v, self._read(self._gate)
        if got.in_compliance or abs(got.voltage_v - want_v) > 0.05 + 0.02 * abs(want_v):
            raise SafetyError(
                f"The gate was set to {want_v:g} V but has {got.voltage_v:.3g} V and "
                f"{got.current_a * 1e3:.3g} mA, so the drain was not raised. Look for a short, "
                "a damaged gate, or an igs_max_ma below the gate's leakage."
            )

    def _excess(self, gate: SupplyReading, drain: SupplyReading) -> str | None:
        gate_max_a = self.limits.gate_compliance_a(forward=self._forward)
        drain_max_a = self.limits.drain_compliance_a(self._drain.level_v)
        seen_a = abs(gate.current_a) - self.gate_resolution_a
        if gate.in_compliance or seen_a > gate_max_a * _METER_SLACK:
            return f"the gate current reached its limit of {gate_max_a * 1e3:.4g} mA"
        if drain.in_compliance or abs(drain.current_a) > drain_max_a * _METER_SLACK:
            key = "power_max_mw" if drain_max_a < self.limits.ids_max_ma / 1e3 else "ids_max_ma"
            return f"the drain current reached {drain_max_a * 1e3:.4g} mA, the limit set by {key}"
        return None

    def _read(self, output: _Output) -> SupplyReading:
        return self._do(output, output.supply.measure)

    def _do(self, output: _Output, operation: Callable[[], T], new_v: float | None = None) -> T:
        """One exchange with a live supply. After a fault it gets one quick second chance."""
        self._control.checkpoint()
        try:
            return operation()
        except TransientError as fault:
            self._retry.report(fault)
        try:
            output.supply.reconnect()
            state = output.supply.state()
            levels = (output.level_v, output.level_v if new_v is None else new_v)
            held = any(math.isclose(state.level, level, abs_tol=2e-3) for level in levels)
            if not (state.on and state.source == "voltage" and held):
                raise SettingsLost(
                    f"{output.supply.name}: it lost its settings, as after a power cut."
                )
            return operation()
        except TransientError as fault:
            raise SettingsLost(str(fault)) from fault
