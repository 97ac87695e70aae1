"""All the instruments of a bench."""

from __future__ import annotations

from typing import Any, Self

from labnoise.drivers import manual
from labnoise.drivers.addresses import Connections
from labnoise.drivers.config import (
    MANUAL,
    InstrumentConfig,
    InstrumentsConfig,
    NoiseSourceConfig,
    SupplyConfig,
    ThermometerConfig,
)
from labnoise.drivers.link import Link
from labnoise.drivers.noise_source import RelayDrive, SupplyDrive
from labnoise.drivers.receiver.driven import DrivenReceiver
from labnoise.drivers.receiver.mixer import MixerReceiver
from labnoise.drivers.registry import driver_class, role_of
from labnoise.drivers.roles import (
    Clock,
    Instrument,
    LocalOscillator,
    NoiseSourceDrive,
    Operator,
    Receiver,
    Supply,
    Switch,
    Thermometer,
    Vna,
)
from labnoise.drivers.transcript import Transcript
from labnoise.errors import InputError


class Rack:
    """One driver for each table. Nothing is contacted until it is used, so a dry run needs no
    instrument, and one that is unreachable never stands in the way of another."""

    def __init__(self, config: InstrumentsConfig, clock: Clock, operator: Operator) -> None:
        self._clock = clock
        self._operator = operator
        self._transcript = Transcript(config.transcript, clock) if config.transcript else None
        wrap = self._transcript.of_transport if self._transcript else None
        self._connections = Connections(config.visa_library, wrap)

        self.vna: Vna = self._driver("vna", config.vna)
        self.lo: LocalOscillator | None = self._driver("lo", config.lo) if config.lo else None
        self.noise_source = self._drive(config.noise_source) if config.noise_source else None
        self.receiver = self._receiver(config)
        self.loads: Switch = (
            manual.ManualLoads("loads", config.loads, operator)
            if config.loads.model == MANUAL
            else self._driver("loads", config.loads)
        )
        self.path: Switch = (
            manual.ManualPath("path", config.path, operator)
            if config.path.model == MANUAL
            else self._driver("path", config.path)
        )
        self.gate = self._supply("gate", config.gate)
        self.drain = self._supply("drain", config.drain)
        self.thermometer = self._thermometer("thermometer", config.thermometer)
        self.thermometers = {
            part: self._thermometer(f"thermometers.{part}", table)
            for part, table in config.thermometers.items()
        }
        everything = [
            self.vna,
            self.receiver,
            self.noise_source,
            self.lo,
            self.loads,
            self.path,
            self.gate,
            self.drain,
            self.thermometer,
            *self.thermometers.values(),
        ]
        self.instruments: dict[str, Instrument] = {one.name: one for one in everything if one}

    def close(self) -> None:
        """Let go of every instrument. Supplies stay as they are: ramp them off first."""
        for instrument in self.instruments.values():
            instrument.close()
        if self._transcript:
            self._transcript.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _receiver(self, config: InstrumentsConfig) -> Receiver:
        table = config.receiver
        if config.lo:  # max_hz is then the mixer's
            table = table.model_copy(update={"max_hz": None})
        receiver: Receiver = self._driver("receiver", table)
        if self.noise_source:
            receiver = DrivenReceiver(receiver, self.noise_source)
        if config.lo and self.lo:
            receiver = MixerReceiver(receiver, self.lo, config.lo, config.receiver.max_hz)
        return receiver

    def _drive(self, config: NoiseSourceConfig) -> NoiseSourceDrive:
        table = "noise_source"
        role = role_of(table, config.model)
        if role == "switch":
            return RelayDrive(self._driver(table, config.as_switch()))
        if role == "supply":
            if config.channel == 0:
                raise InputError(f"[{table}] a {config.model} has no channel 0")
            return SupplyDrive(self._driver(table, config.as_supply()), config, self._clock)
        drive: NoiseSourceDrive = self._driver(table, config)
        return drive

    def _thermometer(self, table: str, config: ThermometerConfig) -> Thermometer:
        if config.model == MANUAL:
            return manual.ManualThermometer(table, config, self._operator)
        thermometer: Thermometer = self._driver(table, config)
        return thermometer

    def _supply(self, table: str, config: SupplyConfig) -> Supply:
        if config.model == MANUAL:
            return manual.ManualSupply(table, self._operator)
        supply: Supply = self._driver(table, config)
        return supply

    def _driver(self, table: str, config: InstrumentConfig) -> Any:
        kind = driver_class(table, config.model)
        for key in config.options:
            if key not in kind.option_names:
                known = ", ".join(kind.option_names) or "none"
                raise InputError(f"[{table}] has no option {key!r}; a {config.model} has {known}")
        connection = self._connections.to(table, config, kind.framing)
        link = Link(table, connection, config.timeout_s, kind.framing.write_end)
        driver = kind(config, link, self._clock)
        return self._transcript.of_driver(driver) if self._transcript else driver
