"""The noise source's 28 V drive, where the receiver does not give it. Not tried on hardware."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from typing import Generic, TypeVar

from labnoise.drivers.base import Driver
from labnoise.drivers.config import DRIVE_OFF, DRIVE_ON, NoiseSourceConfig
from labnoise.drivers.errors import DriverError, FatalError, TransientError
from labnoise.drivers.receiver.hp8970 import PRESET_S
from labnoise.drivers.roles import Clock, Instrument, Supply, Switch
from labnoise.errors import InputError

InstrumentT = TypeVar("InstrumentT", bound=Instrument)

_ON_WITHIN = 0.02  # of the voltage; a 346-series source is specified for 28 +/- 1 V
_OFF_BELOW_V = 1.0  # what an HP 8970 gives at most when off
_SETTLING_TRIES = 10  # a bench supply takes up to a second to discharge its output
_SETTLING_WAIT_S = 0.2


class _Borrowed(Generic[InstrumentT]):
    """An instrument of another role, used as the drive."""

    by_hand = False
    confirming_time_s = 0.0

    def __init__(self, instrument: InstrumentT) -> None:
        self._instrument = instrument
        self._on: bool | None = None  # None while it is not known
        self._in_use = False
        self.name = instrument.name
        self.warnings: Sequence[str] = instrument.warnings

    def identify(self) -> str:
        return self._instrument.identify()

    def self_test(self) -> list[str]:
        self._on = None
        return self._instrument.self_test()

    def reconnect(self) -> None:
        self._on = None
        self._instrument.reconnect()

    def close(self) -> None:
        if self._in_use:
            with suppress(DriverError):
                self._leave_off()
        self._on = None
        self._in_use = False
        self._instrument.close()

    def set(self, on: bool) -> None:
        if on != self._on:
            self._on = None
            self._in_use = True
            self._switch(on)
            self._on = on

    def confirm(self, on: bool) -> None:
        self._on = None
        if not self._is(on):
            raise TransientError(self.name, f"the drive did not stay {'on' if on else 'off'}")
        self._on = on

    def _switch(self, on: bool) -> None:
        raise NotImplementedError

    def _is(self, on: bool) -> bool:
        raise NotImplementedError

    def _leave_off(self) -> None:
        self._switch(False)


class RelayDrive(_Borrowed[Switch]):
    """One relay between a fixed 28 V supply and the source."""

    def _switch(self, on: bool) -> None:
        self._instrument.select(DRIVE_ON if on else DRIVE_OFF)

    def _is(self, on: bool) -> bool:
        return self._instrument.position() == (DRIVE_ON if on else DRIVE_OFF)


class SupplyDrive(_Borrowed[Supply]):
    """One output of a supply. Cold is 0 V with the output on, which spares its relay."""

    def __init__(self, supply: Supply, config: NoiseSourceConfig, clock: Clock) -> None:
        super().__init__(supply)
        self._config = config
        self._clock = clock
        self.confirming_time_s = supply.step_time_s
        if supply.range.max_v < config.voltage_v:
            raise InputError(
                f"[{self.name}] channel {config.channel} of a {config.model} gives at most "
                f"{supply.range.max_v:g} V, not the {config.voltage_v:g} V of voltage_v"
            )
        self._is_set_up = False

    def _switch(self, on: bool) -> None:
        supply = self._instrument
        if not (self._is_set_up and supply.state().on):
            supply.output_off()
            supply.set_source("voltage", self._config.current_max_ma / 1e3)
            supply.set_voltage_limit(self._config.voltage_v)
            supply.set_level(0.0)
            supply.output_on()
            self._is_set_up = True
        supply.set_level(self._config.voltage_v if on else 0.0)
        self._clock.sleep(self._config.settle_s)
        for _ in range(_SETTLING_TRIES):
            if self._is(on):
                return
            self._clock.sleep(_SETTLING_WAIT_S)
        reading = supply.measure()
        raise FatalError(
            self.name,
            f"switched {'on' if on else 'off'}, the drive has {reading.voltage_v:.3g} V and "
            f"{reading.current_a * 1e3:.3g} mA. Check its cable, and current_max_ma",
        )

    def _is(self, on: bool) -> bool:
        volts = self._instrument.measure().voltage_v
        if on:
            return abs(volts / self._config.voltage_v - 1) <= _ON_WITHIN
        return abs(volts) < _OFF_BELOW_V

    def _leave_off(self) -> None:
        self._is_set_up = False
        self._instrument.output_off()


class Hp8970Drive(Driver[NoiseSourceConfig]):
    """An HP 8970 used only for its drive, in its voltmeter modes: VH is on and VC is off."""

    confirming_time_s = 0.0

    def greet(self) -> str:
        self.clock.sleep(PRESET_S)
        self.link.poll()
        return f"HP {self.config.model[2:].upper()} (this model cannot confirm its identity)"

    def set_up(self) -> None:
        self._on: bool | None = None

    def set(self, on: bool) -> None:
        """Sent before every reading: after a power cut the meter would pulse the source."""
        with self.link.exchange():
            self.link.write("T1VH" if on else "T1VC")
            self.link.wait_until_sent()
            if on != self._on:
                self.clock.sleep(self.config.settle_s)
            self._on = on

    def confirm(self, on: bool) -> None:
        """The meter cannot be asked."""

    def hand_back(self) -> None:
        self.set(False)
