"""The parts of a role that a driver may leave out. `roles` says what each is for.

A lab's driver gets these even if it starts from `Driver` and not from its role's base class.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from labnoise.drivers.roles import OFF_STEP_V


class VnaDefaults:
    def set_power(self) -> None:
        """`configure` sets it."""

    def confirm_correction(self) -> None:
        """`measure` refuses uncorrected data."""


class ReceiverDefaults:
    has_own_y_factor = False
    needs_power_check = False
    band_edges_hz: Sequence[float] = ()
    held_range = ""

    def tune(self, freq_hz: float) -> None:
        """With no band edges, the input is the same however it is tuned."""

    def expect(self, freq_hz: Sequence[float]) -> None:
        """There is no filter to tune."""

    def fine_tune(self, freq_hz: Sequence[float]) -> None:
        """There is no filter to tune."""

    def read_level_db(self: Any, freq_hz: float, averages: int) -> float:
        level_db: float = self.read_power_db(freq_hz, False, averages)
        return level_db


class SupplyDefaults:
    def set_voltage_limit(self, max_abs_v: float) -> None:
        """There is no over-voltage protection."""

    def force_off(self: Any, step_v: float = OFF_STEP_V) -> bool:
        self.output_off()
        return not self.state().on
