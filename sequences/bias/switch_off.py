"""The way down, from whatever state the supplies are in: drain first, always."""

from __future__ import annotations

import math
from contextlib import suppress

import numpy as np

from labnoise.drivers.errors import TransientError
from labnoise.drivers.roles import Clock, Supply
from labnoise.errors import InstrumentError, LabnoiseError
from labnoise.sequences.config.limits import Ramp
from labnoise.sequences.control import Stop
from labnoise.sequences.retry import Retry

_DEAD_V = 0.1  # a drain below this is no longer live
_CURRENT_STEPS = 20


class BiasStillOnError(InstrumentError):
    """A supply could not be switched off."""

    exit_status = 9


def steps(supply: Supply, start: float, end: float, step: float) -> list[float]:
    """The levels of a ramp, without its start. A person is asked for the last one only."""
    if supply.by_hand:
        return [end] if end != start else []
    count = math.ceil(abs(end - start) / step - 1e-9) or int(end != start)
    return [round(float(level), 9) for level in np.linspace(start, end, count + 1)[1:]]


class SwitchOff:
    def __init__(self, gate: Supply, drain: Supply, ramp: Ramp, clock: Clock, retry: Retry) -> None:
        self._gate, self._drain = gate, drain
        self._ramp, self._clock, self._retry = ramp, clock, retry

    def __call__(self, pinch_off_v: float | None) -> None:
        """Ramp both supplies off. While the drain may be live, the gate is never released."""
        try:
            self._retry(self._drain_off)
        except (Exception, Stop) as error:
            gate = "pinched off" if self._pinch(pinch_off_v) else "left as it was"
            raise BiasStillOnError(
                f"THE DRAIN MAY STILL BE ON. {error} The gate was {gate}. Switch the drain "
                "off, then the gate: by hand, or with 'labnoise safe'."
            ) from error
        try:
            self._retry(self._gate_off)
        except (Exception, Stop) as error:
            raise BiasStillOnError(
                f"The drain is off, but the gate may still be on. {error} "
                "Switch it off by hand, or with 'labnoise safe'."
            ) from error

    def _drain_off(self) -> None:
        drain = self._drain
        if drain.by_hand:
            drain.output_off()
        elif self._lower(drain, 0.0):
            if abs(left_v := drain.measure().voltage_v) > _DEAD_V:
                raise TransientError(drain.name, f"set to 0 V, it still has {left_v:.3g} V.")
            drain.output_off()

    def _gate_off(self) -> None:
        if self._gate.by_hand or self._lower(self._gate, 0.0):
            self._gate.output_off()

    def _pinch(self, pinch_off_v: float | None) -> bool:
        if pinch_off_v is not None and not self._gate.by_hand:
            with suppress(LabnoiseError):
                return self._retry(lambda: self._lower(self._gate, pinch_off_v))
        return False

    def _lower(self, supply: Supply, end: float) -> bool:
        """Ramp from the present level, if the output is on; return whether it is."""
        state = supply.state()
        if not state.on:
            return False
        step = self._ramp.step_v
        if state.source == "current":  # left so by somebody else
            end, step = 0.0, abs(state.level) / _CURRENT_STEPS or 1.0
        for level in steps(supply, state.level, end, step):
            supply.set_level(level)
            self._clock.sleep(self._ramp.dwell_s)
        return True
