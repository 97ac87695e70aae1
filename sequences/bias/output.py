"""One supply output while it is live: what it was last told, and each exchange with it."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from labnoise.drivers.errors import TransientError
from labnoise.drivers.roles import Source, Supply, SupplyReading
from labnoise.sequences.bias.errors import SettingsLost
from labnoise.sequences.control import Control
from labnoise.sequences.retry import Retry

T = TypeVar("T")

CURRENT_STEPS = 20  # a ramp of current has this many steps in its whole range
_DECIMALS = 12  # of a level, so that the end of a ramp equals what was asked for
_READ_BACK = {"voltage": 2e-3, "current": 1e-8}  # how well a supply repeats its level, V and A


def rounded(level: float) -> float:
    return round(float(level), _DECIMALS)


def steps(supply: Supply, start: float, end: float, step: float) -> list[float]:
    """The levels of a ramp, without its start. A person is asked for the last one only."""
    if rounded(start) == rounded(end):
        return []
    count = 1 if supply.by_hand else max(math.ceil(abs(end - start) / step - 1e-9), 1)
    return [rounded(level) for level in np.linspace(start, end, count + 1)[1:]]


class Output:
    """`series_ohm` lies between the supply and the transistor, as a bias tee's resistance does."""

    def __init__(self, supply: Supply, series_ohm: float, retry: Retry, control: Control) -> None:
        self.supply = supply
        self.series_ohm = series_ohm
        self._retry = retry
        self._control = control
        self.source: Source = "voltage"
        self.level = 0.0
        self.compliance: float | None = None  # None while we have not switched it on

    def switch_on(self, source: Source, compliance: float, most_v: float) -> None:
        """Start at level 0, with the supply's own protection against more than `most_v`."""

        def switch_on() -> None:
            self.supply.set_source(source, compliance)
            self.supply.set_level(0.0)
            self.supply.set_voltage_limit(most_v)
            self.supply.output_on()

        self.source = source
        self._retry(switch_on)
        self.compliance = compliance

    def note_off(self) -> None:
        self.level = 0.0
        self.compliance = None

    def limit(self, compliance: float) -> None:
        if compliance != self.compliance:
            self._exchange(lambda: self.supply.set_source(self.source, compliance), self.level)
            self.compliance = compliance

    def step_to(self, level: float) -> None:
        self._exchange(lambda: self.supply.set_level(level), level)
        self.level = level

    def read(self) -> SupplyReading:
        return self._exchange(self.supply.measure, self.level)

    def device_v(self, reading: SupplyReading) -> float:
        """V - I R. A current that the meter cannot tell from none is taken as none."""
        resolved = abs(reading.current_a) > 2 * self.supply.range.resolution_a
        return reading.voltage_v - (reading.current_a * self.series_ohm if resolved else 0.0)

    def _exchange(self, operation: Callable[[], T], new_level: float) -> T:
        """After a fault it gets one quick second chance, if the supply has kept its settings."""
        self._control.checkpoint()
        try:
            return operation()
        except TransientError as fault:
            self._retry.report(fault)
        try:
            self.supply.reconnect()
            state = self.supply.state()
            held = any(
                math.isclose(state.level, level, rel_tol=1e-3, abs_tol=_READ_BACK[self.source])
                for level in (self.level, new_level)
            )
            if not (state.on and state.source == self.source and held):
                raise SettingsLost(
                    f"{self.supply.name}: it lost its settings, as after a power cut."
                )
            return operation()
        except TransientError as fault:
            raise SettingsLost(str(fault)) from fault
