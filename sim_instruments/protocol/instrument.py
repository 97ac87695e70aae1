"""What every simulated instrument has: a place in the rack, and a side that faces the bus."""

from __future__ import annotations

import random
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from labnoise.sim_instruments.physics.bench import Bench

# "lan" is the instrument's own VXI-11 port, and "gpib" a bus behind a VXI-11 gateway.
Link = Literal["socket", "serial", "lan", "gpib", "prologix", "prologix-serial"]


@dataclass(frozen=True)
class Wiring:
    """The channels of a switch driver that are on for each position of one RF switch."""

    moves: str  # "loads", "path" or "noise_source"
    ports: Mapping[str, Sequence[int]]
    bank: int = 1


@dataclass(frozen=True)
class Cable:
    """How one output of a supply is connected."""

    sense_leads: bool = False
    rear: bool = False
    reversed: bool = False


@dataclass(frozen=True)
class Instrument:
    """One box in the rack. `terminals` says which channel of a supply feeds "gate", "drain" or
    "noise_source".

    `names` are the bench file's tables that it serves; faults and addresses go by them.
    """

    names: Sequence[str]
    model: str
    link: Link = "socket"
    gpib: int | None = None  # None: the model's factory address
    bus: str = ""  # instruments with the same link and bus share a gateway or an adapter
    terminals: Mapping[int, str] = field(default_factory=dict)
    cables: Mapping[int, Cable] = field(default_factory=dict)  # by channel
    drives_source: bool = True  # whether a receiver's 28 V output has the noise source on it
    wiring: Sequence[Wiring] = ()
    test_set: str | None = None
    max_hz: float | None = None  # where an option widens the model's band
    unit: str = "C"  # what a thermometer's front panel is set to


class Simulator:
    """An instrument as the bus sees it. Replies wait in `output` until they are read."""

    factory_gpib = 1
    outputs = 1  # of a supply
    line_ends = b"\n"  # each of these bytes ends a message on a socket or a serial line
    greeting = b""  # sent when a socket connects
    left_overs: Sequence[str] = ()  # messages that an earlier user may have sent

    def __init__(self, bench: Bench, spec: Instrument) -> None:
        self.bench = bench
        self.spec = spec
        self.output: deque[bytes] = deque()
        self.power_on()

    def power_on(self) -> None:
        self.output.clear()
        self.reset()

    def reset(self) -> None:
        """Return to the factory settings."""
        raise NotImplementedError

    def leave_used(self, chance: random.Random) -> None:
        """Be as earlier users left it: each of `left_overs` has happened, or has not."""
        for message in self.left_overs:
            if chance.random() < 0.5:
                self.receive(message)
        self.output.clear()

    def drive_source(self, on: bool) -> None:
        """Switch a receiver's own 28 V output."""
        if self.spec.drives_source:
            self.bench.source_on = on

    def receive(self, message: str) -> None:
        """Act on one message, whose terminator has been removed."""
        raise NotImplementedError

    def talk(self) -> bytes:
        """What it sends when addressed to talk; empty if it stays silent."""
        return self.output.popleft() if self.output else b""

    def poll(self) -> int | None:
        """The status byte; None if it does not answer a serial poll."""
        return 16 if self.output else 0

    def trigger(self) -> None:
        """A group execute trigger, which most instruments ignore."""

    def clear(self) -> None:
        """A device clear."""
        self.output.clear()
