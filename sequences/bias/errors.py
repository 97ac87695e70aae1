"""What can go wrong with a bias."""

from __future__ import annotations

from labnoise.errors import InstrumentError, SafetyError
from labnoise.measurement import Bias


class ComplianceTrip(SafetyError):
    """A current or the power reached its limit at `bias`. The drain is back at 0 V."""

    def __init__(self, reason: str, bias: Bias, *, by_drain: bool = False) -> None:
        super().__init__(reason)
        self.bias = bias
        self.by_drain = by_drain


class TransistorFault(SafetyError):
    """The transistor is missing, miswired or changed. The message gives the likely cause."""


class SettingsLost(InstrumentError):
    """A supply or switch went away or forgot its settings. Switch off, then start again."""


class BiasStillOnError(InstrumentError):
    """A supply could not be switched off."""

    exit_status = 9
