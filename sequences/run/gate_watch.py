"""At the end of each bias: does the drain current still follow the gate?

A lifted probe leaves a current that looks like any other, so the gate is lowered by a step and put
back. Where that shows nothing, the whole check of the transistor decides.
"""

from __future__ import annotations

import math

from labnoise.measurement import Bias
from labnoise.sequences.run.biasing import setpoints_of
from labnoise.sequences.run.context import RunContext
from labnoise.sequences.run.trips import Trips

_CONDUCTING = 0.01  # of ids_max_ma; judgement: a pinched channel leaks far less


class GateWatch:
    """In a row of pinched biases only the first has the whole check, which takes a ramp."""

    def __init__(self, context: RunContext, trips: Trips) -> None:
        self._guard = context.bench.bias
        self._trips = trips
        self._wanted = context.recipe.protection.check_transistor and not self._guard.by_hand
        self._lowest_conducting = math.inf  # gate level
        self._last_followed = False
        self._has_doubt = False  # whether a bias was passed unchecked

    def confirm(self, bias: Bias) -> None:
        """Raises as `Trips.require_sound_wiring` does."""
        level, vds_v = setpoints_of(bias)
        if not (self._wanted and vds_v):
            return
        if self._guard.follows_the_gate():
            self._lowest_conducting = min(self._lowest_conducting, level)
            self._last_followed = True
            self._has_doubt = False
            return
        conducts = (bias.ids_a or 0.0) >= _CONDUCTING * self._guard.limits.ids_max_ma / 1e3
        self._has_doubt = True
        if conducts or self._last_followed or level >= self._lowest_conducting:
            self.settle_doubt()
        self._last_followed = False

    def settle_doubt(self) -> None:
        """Make the whole check, unless the last bias has had it or showed gate control."""
        if self._has_doubt:
            self._trips.require_sound_wiring()
            self._has_doubt = False
