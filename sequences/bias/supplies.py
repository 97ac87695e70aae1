"""The two outputs under one transistor's limits: their compliances, ramps and readings."""

from __future__ import annotations

from collections.abc import Callable

from labnoise.drivers.roles import Clock, SupplyReading
from labnoise.sequences.bias.output import CURRENT_STEPS, Output, steps
from labnoise.sequences.config.limits import Limits, Ramp

_METER_SLACK = 1.02  # a supply that holds its limit may read a little over it
_CHARGING_S = 1.0  # 0.1 mA takes this long to put 1 V on 100 uF
_VOLTAGE_ERROR_V = 0.05  # allowed between a setting and its reading, with 2 % of the setting


def holds_its_voltage(output: Output, reading: SupplyReading) -> bool:
    allowed_v = _VOLTAGE_ERROR_V + (_METER_SLACK - 1) * abs(output.level)
    return abs(reading.voltage_v - output.level) <= allowed_v


class Supplies:
    """For the guard and its check of the transistor, which decide the order of the moves."""

    def __init__(
        self, gate: Output, drain: Output, limits: Limits, ramp: Ramp, clock: Clock
    ) -> None:
        self.gate = gate
        self.drain = drain
        self.limits = limits
        self.forward = False  # whether the gate has its limits for cold-FET tests
        self._ramp = ramp
        self._clock = clock

    @property
    def gate_step(self) -> float:
        limits = self.limits
        return limits.highest_level / CURRENT_STEPS if limits.bipolar else self._ramp.step_v

    def limit_gate(self, *, forward: bool) -> None:
        """Set the gate's compliance, switching it on at level 0 if it is off."""
        limits = self.limits
        self.forward = forward
        if limits.bipolar:
            compliance = limits.vgs_max_v + limits.highest_level * self.gate.series_ohm
            most_v = compliance
        else:
            compliance = limits.gate_compliance_a(forward=forward)
            most_v = max(-limits.vgs_min_v, limits.vgs_max_v, limits.forward_vgs_max_v or 0.0)
        if self.gate.compliance is None:
            self.gate.switch_on(limits.gate_source, compliance, most_v)
        self.gate.limit(compliance)

    def limit_drain(self, compliance_a: float) -> None:
        """Set the drain's compliance, switching it on at 0 V if it is off."""
        if self.drain.compliance is None:
            self.drain.switch_on("voltage", compliance_a, self.limits.vds_max_v)
        self.drain.limit(compliance_a)

    def levels_to(self, output: Output, end: float) -> list[float]:
        step = self.gate_step if output is self.gate else self._ramp.step_v
        return steps(output.supply, output.level, end, step)

    def move(
        self, output: Output, end: float, while_rising: Callable[[], None] = lambda: None
    ) -> None:
        """Ramp to `end`. `while_rising` is called after each step up but the last."""
        levels = self.levels_to(output, end)
        for level in levels:
            rising = level > output.level
            output.step_to(level)
            self._clock.sleep(self._ramp.dwell_s)
            if rising and level != levels[-1]:
                while_rising()

    def read_once_charged(self, output: Output) -> SupplyReading:
        """A supply at its limit may only be charging a bypass capacitor, so it is given time."""
        reading = output.read()
        if reading.in_compliance and not output.supply.by_hand:
            self._clock.sleep(_CHARGING_S)
            return output.read()
        return reading

    def gate_excess(self, reading: SupplyReading) -> str | None:
        """Which of the gate's limits this reading has reached, if any."""
        limits = self.limits
        if limits.bipolar:
            too_high = reading.in_compliance or self.gate.device_v(reading) > limits.vgs_max_v
            if too_high and self.gate.level > 0:  # with no current, a base floats
                return f"Vgs reached its limit of {limits.vgs_max_v:g} V"
            return None
        most_a = limits.gate_compliance_a(forward=self.forward)
        seen_a = abs(reading.current_a) - self.gate.supply.range.resolution_a
        if reading.in_compliance or seen_a > most_a * _METER_SLACK:
            return f"the gate current reached its limit of {most_a * 1e3:.4g} mA"
        return None

    def drain_excess(self, reading: SupplyReading) -> str | None:
        """Which of the drain's limits this reading has reached, if any."""
        most_a = self.limits.drain_compliance_a(self.drain.level)
        most_a = min(most_a, self.drain.compliance or most_a)
        if reading.in_compliance or abs(reading.current_a) > most_a * _METER_SLACK:
            key = "power_max_mw" if most_a < self.limits.ids_max_ma / 1e3 else "ids_max_ma"
            return f"the drain current reached {most_a * 1e3:.4g} mA, the limit set by {key}"
        return None

    def gate_error(self) -> str | None:
        """Read the gate, and say so if it does not have the voltage that it was set to."""
        if self.limits.bipolar:
            return None
        reading = self.read_once_charged(self.gate)
        if holds_its_voltage(self.gate, reading) and not reading.in_compliance:
            return None
        return (
            f"The gate was set to {self.gate.level:g} V but has {reading.voltage_v:.3g} V and "
            f"{reading.current_a * 1e3:.3g} mA."
        )
