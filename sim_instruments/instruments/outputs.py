"""What lies between any supply's settings and the bench: its terminals, leads and meters."""

from __future__ import annotations

import math
from dataclasses import replace

from labnoise.sim_instruments.physics.supply import Source, Terminal, drive
from labnoise.sim_instruments.protocol.instrument import Cable, Simulator

_OPEN_S = 1e-12  # the conductance of terminals with nothing on them
_NOISE_SOURCE_S = 0.03 / 28  # a 346-series source takes about 30 mA
_NOISE_SOURCE_V = 26.0  # below this its regulator drops out
_RUNAWAY_V = 21.0  # where an output ends that senses nothing


class Outputs(Simulator):
    """A supply's channels, each wired to the transistor, to the noise source or to nothing."""

    resolution_a = 1e-10

    def source(self, channel: int) -> Source:
        """What the channel is set to give."""
        raise NotImplementedError

    def senses_remotely(self, channel: int) -> bool:
        return False

    def uses_rear_terminals(self) -> bool:
        return False

    def highest_v(self, channel: int) -> float:
        """Where a protection that clamps is set."""
        return math.inf

    def update(self, *, forced: bool = False) -> None:
        for channel, terminal in self.spec.terminals.items():
            source = self._at_terminals(channel) if self._is_connected(channel) else Source()
            source = replace(source, level=self._sign(channel) * source.level)
            if terminal == "noise_source":
                volts = drive(source, lambda v: v * _NOISE_SOURCE_S).volts
                self.bench.source_on = volts > _NOISE_SOURCE_V
            else:
                self.bench.apply(terminal, source, forced=forced)

    def terminal(self, channel: int) -> Terminal:
        """What the supply sees."""
        load = self.spec.terminals[channel] if self._is_connected(channel) else None
        if load not in ("gate", "drain"):
            load_s = _NOISE_SOURCE_S if load else _OPEN_S
            return drive(self._at_terminals(channel), lambda volts: volts * load_s)
        seen: Terminal = getattr(self.bench.operating_point(), str(load))
        sign = self._sign(channel)
        return Terminal(sign * seen.volts, sign * seen.amps, seen.in_compliance)

    def measure(self, channel: int, seconds: float) -> Terminal:
        self.bench.clock.charge(seconds)
        true = self.terminal(channel)
        scatter = self.bench.scatter
        amps = true.amps * (1 + scatter(2e-5)) + scatter(self.resolution_a)
        return Terminal(true.volts + scatter(1e-5), amps, true.in_compliance)

    def _at_terminals(self, channel: int) -> Source:
        """With no sense leads, remote sensing reads 0 V however far the output goes."""
        source = self.source(channel)
        if source.mode != "volts":
            return source
        size_v = abs(source.level)
        if size_v and self.senses_remotely(channel) and not self._cable(channel).sense_leads:
            size_v = max(size_v, _RUNAWAY_V)
        size_v = min(size_v, self.highest_v(channel))
        return replace(source, level=math.copysign(size_v, source.level))

    def _cable(self, channel: int) -> Cable:
        return self.spec.cables.get(channel, Cable())

    def _sign(self, channel: int) -> int:
        return -1 if self._cable(channel).reversed else 1

    def _is_connected(self, channel: int) -> bool:
        is_wired = channel in self.spec.terminals
        return is_wired and self._cable(channel).rear == self.uses_rear_terminals()
