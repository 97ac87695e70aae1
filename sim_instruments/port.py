"""An instrument's connector, where the faults of its link strike."""

from __future__ import annotations

import random
from typing import get_args

from labnoise.sim_instruments.instrument import Simulator
from labnoise.sim_instruments.settings import Fault, LinkFault

_MESSAGE_S = 0.001
_LINK_FAULTS = get_args(LinkFault)
_JUNK = b"~\xfe#\xb7"


class LinkLost(Exception):
    """The connection that carried this message is broken."""


class Port:
    """Passes messages to and from a simulator, or fails to."""

    def __init__(self, simulator: Simulator) -> None:
        self.simulator = simulator
        self.struck: list[str] = []  # the first thousand faults
        self.boots = 0  # a connection does not outlive the boot in which it was made
        self._bench = simulator.bench
        self._random = random.Random(f"{self._bench.settings.seed} {simulator.spec.names}")
        self.messages = 0
        self.spent: set[int] = set()  # faults that strike once, and have
        self._spoil: str | None = None  # what will happen to the next reply
        self._late = b""

    def _due(self) -> list[tuple[int, Fault]]:
        return [
            (index, fault)
            for index, fault in enumerate(self._bench.faults)
            if fault.kind in _LINK_FAULTS
            and fault.instrument in (None, *self.simulator.spec.names)
            and self.messages >= fault.after_messages
            and fault.lasts_at(self._bench.clock.elapsed_s)
        ]

    @property
    def reachable(self) -> bool:
        return all(fault.kind != "unreachable" for _, fault in self._due())

    def _strike(self) -> str | None:
        for index, fault in self._due():
            if index not in self.spent and self._random.random() < (fault.rate or 1.0):
                if fault.rate is None:
                    self.spent.add(index)
                if len(self.struck) < 1000:
                    now_s, name = self._bench.clock.elapsed_s, self.simulator.spec.names[0]
                    self.struck.append(f"{now_s:.3f} s: {fault.kind} of {name}")
                return fault.kind
        return None

    def write(self, message: bytes) -> None:
        """Deliver one message. Raises LinkLost."""
        self._bench.clock.charge(_MESSAGE_S)
        if not self.reachable:
            raise LinkLost
        kind = self._strike()
        self.messages += 1
        if kind == "drop":
            raise LinkLost
        if kind == "power-cycle":
            self._power_cycle()
        else:
            self._spoil = kind or self._spoil
        self.simulator.receive(message.decode("latin-1").rstrip("\r\n"))

    def _power_cycle(self) -> None:
        """On a bus or a serial line nothing shows it but the settings that are gone."""
        self._late = b""
        self.simulator.power_on()
        if self.simulator.spec.link in ("socket", "lan"):
            self.boots += 1
            raise LinkLost

    def read(self) -> bytes:
        """Address it to talk. A late reply comes in place of the one that was asked for."""
        if not self.reachable:
            raise LinkLost
        return self.overdue() or self._spoiled(self.simulator.talk())

    def replies(self) -> bytes:
        """All that it has to say, as a socket or a serial line sends it unasked."""
        data = self.overdue()
        while self.simulator.output:
            data += self._spoiled(self.simulator.output.popleft())
        return data

    def overdue(self) -> bytes:
        """Take the reply that came after its reader had given up."""
        late, self._late = self._late, b""
        return late

    def poll(self) -> int | None:
        self._bench.clock.charge(_MESSAGE_S)
        if not self.reachable:
            raise LinkLost
        return self.simulator.poll()

    def clear(self) -> None:
        if not self.reachable:
            raise LinkLost
        self._late = b""
        self.simulator.clear()

    def _spoiled(self, reply: bytes) -> bytes:
        if not reply or self._spoil is None:
            return reply
        kind, self._spoil = self._spoil, None
        if kind == "garble":
            count = min(max(len(reply.rstrip(b"\r\n>")), 1), len(_JUNK))
            return _JUNK[:count] + reply[count:]
        if kind == "late":
            self._late = reply
        return b""
