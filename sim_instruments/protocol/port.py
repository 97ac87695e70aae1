"""An instrument's connector, where the faults of its link strike."""

from __future__ import annotations

import math
import random
from collections.abc import Iterator

from labnoise.sim_instruments.protocol.instrument import Simulator
from labnoise.sim_instruments.settings import Fault

_MESSAGE_S = 0.001
_MOST_RECORDS = 1000
_JUNK = b"~\xfe#\xb7"


class LinkLost(Exception):
    """The connection that carried this message is broken."""


class Port:
    """Passes messages to and from a simulator, or fails to."""

    def __init__(self, simulator: Simulator) -> None:
        self.simulator = simulator
        self.struck: list[str] = []
        self.boots = 0  # a connection does not outlive the boot in which it was made
        self._bench = simulator.bench
        self._random = random.Random(f"{self._bench.settings.seed} {simulator.spec.names}")
        self.messages = 0
        self._began_s: dict[int, float] = {}  # by place in the list of faults
        self._spent: set[int] = set()
        self._spoil: str | None = None  # what will happen to the next reply
        self._late = b""

    def forget_faults(self) -> None:
        self._began_s.clear()
        self._spent.clear()

    def _due(self) -> Iterator[tuple[int, Fault]]:
        """A fault's duration runs from when the instrument is first used after it falls due."""
        now_s = self._bench.clock.elapsed_s
        for index, fault in enumerate(self._bench.faults):
            if (
                fault.of_an_instrument
                and fault.instrument in (None, *self.simulator.spec.names)
                and self.messages >= fault.after_messages
                and now_s >= fault.after_s
            ):
                began_s = self._began_s.setdefault(index, now_s)
                if now_s < began_s + (fault.duration_s or math.inf):
                    yield index, fault

    @property
    def reachable(self) -> bool:
        cuts = [(index, fault) for index, fault in self._due() if fault.kind == "unreachable"]
        for index, fault in cuts:
            if index not in self._spent:
                self._record(index, fault)
        return not cuts

    def _strike(self) -> str | None:
        for index, fault in self._due():
            if self._random.random() < fault.rate if fault.rate else index not in self._spent:
                self._record(index, fault)
                return fault.kind
        return None

    def _record(self, index: int, fault: Fault) -> None:
        self._spent.add(index)
        if len(self.struck) < _MOST_RECORDS:
            now_s = self._bench.clock.elapsed_s
            name = self.simulator.spec.names[0]
            self.struck.append(f"{now_s:.3f} s: {fault.kind} of {name}")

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
        late = self._late
        self._late = b""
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
        kind = self._spoil
        self._spoil = None
        if kind == "garble":
            count = min(max(len(reply.rstrip(b"\r\n>")), 1), len(_JUNK))
            return _JUNK[:count] + reply[count:]
        if kind == "late":
            self._late = reply
        return b""
