"""Instrument faults, sorted by what the caller can do about them."""

from labnoise.errors import InstrumentError


class DriverError(InstrumentError):
    """A fault of one instrument. `instrument` is its table in the bench file, such as "gate"."""

    def __init__(self, instrument: str, message: str) -> None:
        super().__init__(instrument, message)
        self.instrument = instrument
        self.message = message

    def __str__(self) -> str:
        return f"{self.instrument}: {self.message}"


class TransientError(DriverError):
    """A timeout, lost connection, garbled reply or lost setting: reconnect and try again."""


class FatalError(DriverError):
    """Trying again will not help: a wrong model, a refused setting, a broken instrument."""


class FineTuningNeededError(FatalError):
    """The receiver's filter has drifted: select the noise source and call its `fine_tune`."""


class OverloadError(DriverError):
    """Too much power for the receiver's range: interference, oscillation or too much gain."""
