"""What follows a compliance trip: the transistor is checked, and repeated trips stop the run."""

from __future__ import annotations

from labnoise.errors import SafetyError
from labnoise.notices.run import COMPLIANCE_TRIP
from labnoise.sequences.bias.errors import ComplianceTrip, SettingsLost, TransistorFault
from labnoise.sequences.config.recipe_biases import BiasSetpoint
from labnoise.sequences.run.biasing import setpoints_of
from labnoise.sequences.run.context import RunContext

_SECOND_CHANCE_S = 30  # with the bias off, for a fault that passes by itself
_TRIPS_TO_BE_SURE = 2  # one alone may have been an accident


class Trips:
    def __init__(self, context: RunContext) -> None:
        self._context = context
        self._protection = context.recipe.protection
        self._in_a_row = 0
        self._drain_trips: list[tuple[float, float]] = []  # gate level and Vds
        self.last_by_drain: ComplianceTrip | None = None

    def certain(self, setpoint: BiasSetpoint) -> bool:
        """Whether lower biases than this one have already drawn too much drain current."""
        if setpoint.level is None:
            return False
        lower = [
            level <= setpoint.level and vds_v <= setpoint.vds_v
            for level, vds_v in self._drain_trips
        ]
        return sum(lower) >= _TRIPS_TO_BE_SURE

    def note_success(self, level: float, vds_v: float) -> None:
        """A bias that holds shows that trips below it were accidents."""
        self._in_a_row = 0
        self._drain_trips = [at for at in self._drain_trips if at[0] > level or at[1] > vds_v]

    def investigate(self, trip: ComplianceTrip) -> None:
        """Record a trip. Raises `TransistorFault` if the transistor or its wiring is to blame."""
        self._context.note("compliance", COMPLIANCE_TRIP(str(trip)))
        if fault := self.wiring_fault():
            raise TransistorFault(f"{trip} {fault}") from trip
        self.learn_from(trip)

    def learn_from(self, trip: ComplianceTrip) -> None:
        if trip.by_drain:
            self.last_by_drain = trip
            self._drain_trips.append(setpoints_of(trip.bias))

    def wiring_fault(self) -> TransistorFault | None:
        """What the check of the transistor finds, if it fails twice."""
        return self._failed_check() and self._failed_second_check()

    def require_sound_wiring(self) -> None:
        """Raises `TransistorFault`; or, after a fault that has passed, `SettingsLost`."""
        if first := self._failed_check():
            raise self._failed_second_check() or SettingsLost(f"{first} The fault has passed.")

    def _failed_second_check(self) -> TransistorFault | None:
        self._context.control.update(activity="Waiting, with the bias off, to check again")
        for _ in range(_SECOND_CHANCE_S):
            self._context.control.checkpoint()
            self._context.bench.clock.sleep(1.0)
        return self._failed_check()

    def _failed_check(self) -> TransistorFault | None:
        bench = self._context.bench
        try:
            bench.biased(bench.bias.check_transistor)
        except TransistorFault as fault:
            return fault
        return None

    def stop_if_asked(self, trip: ComplianceTrip) -> None:
        if self._protection.on_compliance == "stop":
            raise SafetyError(f'{trip} Stopped, as on_compliance = "stop" asks.')

    def count(self, trip: ComplianceTrip) -> None:
        """Raises `TransistorFault` after too many biases in a row have tripped."""
        self._in_a_row += 1
        if self._in_a_row >= self._protection.max_trips_in_a_row:
            raise TransistorFault(
                f"Stopped after {self._in_a_row} compliance trips in a row. The last: {trip} "
                "Look for an oscillation or a poor contact, or a recipe too near its [limits]."
            )
