"""The way down, from whatever state the supplies are in: drain first, always.

Nothing here measures. A supply that will not say where it stands is ramped from the level that
it was last given, and then switched off blind.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress

from labnoise.drivers.errors import TransientError
from labnoise.drivers.roles import Clock, Source, Supply
from labnoise.sequences.bias.errors import BiasStillOnError
from labnoise.sequences.bias.output import CURRENT_STEPS, Output, steps
from labnoise.sequences.config.limits import Ramp
from labnoise.sequences.control import Stop, log
from labnoise.sequences.retry import Retry

__all__ = ["BiasStillOnError", "SwitchOff"]


class SwitchOff:
    def __init__(self, gate: Output, drain: Output, ramp: Ramp, clock: Clock, retry: Retry) -> None:
        self._gate = gate
        self._drain = drain
        self._ramp = ramp
        self._clock = clock
        self._retry = retry

    def __call__(self, pinch_off_v: float | None) -> None:
        """Ramp both supplies off. While the drain may be live, the gate is never released."""
        try:
            # The channel is shut at the first failure, not after a minute of trying again.
            self._off(self._drain, after_failure=lambda: self._pinch(pinch_off_v))
        except (Exception, Stop) as error:
            gate = "left as it was"
            with suppress(Exception):
                gate = "pinched off" if self._retry(lambda: self._pinch(pinch_off_v)) else gate
            raise BiasStillOnError(
                f"THE DRAIN MAY STILL BE ON. {error} The gate was {gate}. Switch the drain "
                "off, then the gate: by hand, or with 'labnoise safe'."
            ) from error
        try:
            self._off(self._gate, after_failure=lambda: None)
        except (Exception, Stop) as error:
            raise BiasStillOnError(
                f"The drain is off, but the gate may still be on. {error} "
                "Switch it off by hand, or with 'labnoise safe'."
            ) from error

    def _off(self, output: Output, after_failure: Callable[[], object]) -> None:
        supply = output.supply
        if supply.by_hand:
            supply.output_off()
            return

        def attempt() -> None:
            try:
                self._ramp_off(output)
            except Exception:
                with suppress(Exception):
                    after_failure()
                raise

        try:
            self._retry(attempt)
        except Exception as error:
            log.warning("Switching the %s off blind, after: %s", supply.name, error)
            if not self._force_off(output):
                raise

    def _ramp_off(self, output: Output) -> None:
        supply = output.supply
        state = supply.state()
        if not state.on:
            return
        self._move(output, state.source, state.level, 0.0)
        supply.output_off()
        if supply.state().on:
            raise TransientError(supply.name, "told to switch off, its output is still on.")

    def _force_off(self, output: Output) -> bool:
        """Whether the supply confirms that it is off."""
        with suppress(Exception):
            self._move(output, output.source, output.level, 0.0)
        with suppress(Exception):
            return output.supply.force_off(self._ramp.step_v)
        return False

    def _pinch(self, pinch_off_v: float | None) -> bool:
        """Shut the channel, or take away a base's current. False if we cannot."""
        gate: Supply = self._gate.supply
        if gate.by_hand or not (state := gate.state()).on:
            return False
        shut = 0.0 if state.source == "current" else pinch_off_v
        if shut is None:
            return False
        self._move(self._gate, state.source, state.level, min(state.level, shut))
        return True

    def _move(self, output: Output, source: Source, start: float, end: float) -> None:
        step = self._ramp.step_v if source == "voltage" else abs(start) / CURRENT_STEPS
        for level in steps(output.supply, start, end, step):
            output.supply.set_level(level)
            output.level = level
            self._clock.sleep(self._ramp.dwell_s)
