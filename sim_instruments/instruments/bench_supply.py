"""What the E36312A and the DP832 have in common: three positive outputs with protections."""

from __future__ import annotations

from dataclasses import dataclass

from labnoise.sim_instruments.instruments.outputs import Outputs
from labnoise.sim_instruments.physics.supply import Source
from labnoise.sim_instruments.protocol.scpi import Scpi
from labnoise.sim_instruments.protocol.scpi_values import Number

_METER_S = 0.1


@dataclass
class Channel:
    limit_a: float
    protection_v: float
    volts: float = 0.0
    on: bool = False
    guards_voltage: bool = True
    guards_current: bool = False
    four_wire: bool = False


class BenchSupply(Scpi, Outputs):
    """A protection that acts switches its output off."""

    outputs = 3
    resolution_a = 2e-4
    volt_spans: tuple[Number, ...]
    amp_spans: tuple[Number, ...]
    protection_spans: tuple[Number, ...]
    tracked_pair: tuple[int, int]

    def reset(self) -> None:
        super().reset()
        spans = zip(self.amp_spans, self.protection_spans, strict=True)
        self.channel = {n: Channel(a.high, v.high) for n, (a, v) in enumerate(spans, 1)}
        self.update(forced=True)

    def source(self, channel: int) -> Source:
        one = self.channel[channel]
        return Source("volts", one.volts, one.limit_a) if one.on else Source()

    def senses_remotely(self, channel: int) -> bool:
        return self.channel[channel].four_wire

    def is_tracking(self) -> bool:
        raise NotImplementedError

    def set_volts(self, channel: int, text: str) -> None:
        volts = self.volt_spans[channel - 1].read(text)
        together = channel in self.tracked_pair and self.is_tracking()
        for number in self.tracked_pair if together else (channel,):
            self.channel[number].volts = volts
        self.bench.clock.charge(0.03)
        self.settle()

    def settle(self) -> None:
        for one in self.channel.values():
            if one.guards_voltage and one.volts > one.protection_v:
                one.on = False
        self.update()
        for number, one in self.channel.items():
            if one.guards_current and self.terminal(number).in_compliance:
                one.on = False
                self.update()

    def meters(self, channel: int) -> tuple[float, float]:
        seen = self.measure(channel, _METER_S)
        return round(seen.volts, 3), round(seen.amps, 4)
