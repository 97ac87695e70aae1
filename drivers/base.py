"""What drivers have in common. A lab's own driver starts from one of these classes."""

from __future__ import annotations

import re
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from typing import ClassVar, Generic, TypeVar

from labnoise.drivers.catalogue import recognise
from labnoise.drivers.config import InstrumentConfig
from labnoise.drivers.errors import DriverError, FatalError, TransientError
from labnoise.drivers.link import Link
from labnoise.drivers.roles import Clock
from labnoise.drivers.transport.base import Framing
from labnoise.errors import InputError

ConfigT = TypeVar("ConfigT", bound=InstrumentConfig)

NOT_A_NUMBER = 9e37  # SCPI sends 9.9e37 for an overflow and 9.91e37 for no data
_IDENTITY = r"^[A-Za-z*][^,]*,[^,]*,[^,]*,"  # no reading or error report looks like this
_ERROR_REPORT = re.compile(r'([+-]?\d+(?:\.\d*)?(?:[eE][+-]?\d+)?)\s*[,\t]\s*"?([^"\t]*)')
_LONGEST_ERROR_QUEUE = 32
_MOST_SILENCES = 2  # one alone may be a fault of the link


class Driver(ABC, Generic[ConfigT]):
    """An instrument on a link. Making one must not talk to the instrument."""

    framing: ClassVar[Framing] = Framing()
    option_names: ClassVar[Sequence[str]] = ()  # the keys allowed in the table's `options`
    identity_pattern: ClassVar[str] = ""  # searched for in the identity, in any letter case
    role: ClassVar[str] = ""  # where to look for the right model name, if the identity is wrong
    by_hand = False

    def __init__(self, config: ConfigT, link: Link, clock: Clock) -> None:
        self.config = config
        self.link = link
        self.clock = clock
        self.name = link.name
        self.warnings: list[str] = []
        self._identity = ""
        self._last_complaint = ""
        self._silences: Counter[str] = Counter()  # by query
        self._in_use = False
        link.on_connect = self._on_connect
        self.prepare()

    def prepare(self) -> None:
        """Check the bench file's table and set attributes, without talking to the instrument."""
        return

    @abstractmethod
    def greet(self) -> str:
        """The first exchange on each connection: read past late replies, return the identity."""

    def set_up(self) -> None:
        """Send our settings. Follows each greeting, so also a power cycle."""
        return

    def hand_back(self) -> None:
        """Leave the instrument fit for use from its front panel."""
        return

    def identify(self) -> str:
        self.link.connect()
        return self._identity

    def self_test(self) -> list[str]:
        self.reconnect()
        return []

    def reconnect(self) -> None:
        self.link.disconnect(broken=True)
        self.link.connect()

    def close(self) -> None:
        if self._in_use:  # even if Ctrl-C has just cost us the connection
            with suppress(DriverError):
                self.hand_back()
        self._in_use = False
        self.link.disconnect()

    def refusal(self, message: str) -> FatalError:
        return FatalError(self.name, message)

    def complaint(self, message: str) -> DriverError:
        """A refusal that a power cycle or bad byte could explain: final if it comes again."""
        is_repeated = message == self._last_complaint
        self._last_complaint = message
        return self.refusal(message) if is_repeated else self.link.fault(message)

    def bad_table(self, message: str) -> InputError:
        return InputError(f"[{self.name}] {message}")

    def _on_connect(self) -> None:
        identity = self.greet()
        if not re.search(self.identity_pattern, identity, re.IGNORECASE):
            right = recognise(self.role, identity) if self.role else None
            advice = f'write model = "{right}"' if right else "the model"
            raise self.complaint(
                f"{self.link.address} says it is {identity!r}, which is not a "
                f"{self.config.model}. Check the address, {'or' if right else 'and'} {advice} "
                "in the bench file"
            )
        self._identity = identity
        self._in_use = True
        self.set_up()


class ScpiDriver(Driver[ConfigT]):
    """An instrument with `*IDN?` and an error queue."""

    error_query: ClassVar[str] = "SYST:ERR?"
    clear_errors: ClassVar[str] = "*CLS"

    def greet(self) -> str:
        identity = self.link.query_until("*IDN?", _IDENTITY)
        self.link.write(self.clear_errors)
        return identity

    def self_test(self) -> list[str]:
        self.reconnect()
        self.check_errors("connecting")
        return []

    def send(self, *commands: str) -> None:
        """Send each command, then make sure that the instrument took them all."""
        with self.link.exchange():
            for command in commands:
                self.link.write(command)
            self.check_errors("; ".join(commands))

    def send_optional(self, *commands: str) -> bool:
        """Send commands that only some models, options or firmware have; True if all were taken.

        Use it to switch features off: an instrument that lacks the command lacks the feature.
        """
        with self.link.exchange():
            for command in commands:
                self.link.write(command)
            return not self._read_errors()

    def query_optional(self, query: str) -> str | None:
        """The reply, or None from a model that gives none. That costs a timeout and a fresh
        connection, so after two silences in a row the model is not asked again."""
        while self._silences[query] < _MOST_SILENCES:
            with suppress(TransientError):
                reply = self.link.query(query)
                self._silences[query] = 0
                return reply
            self.link.connect()  # which raises if the whole instrument is silent
            self._silences[query] += 1
        return None

    def wait_for(self, command: str, busy_s: float) -> None:
        """Start something slow, and return when it has finished."""
        if self.link.query_number(f"{command};*OPC?", busy_s) != 1:
            raise self.link.fault(f"{command!r} did not complete")

    def check_errors(self, doing: str) -> None:
        """Empty the error queue, and raise what was in it."""
        if found := self._read_errors():
            words = ", ".join(f"{code} ({text})" for code, text in found)
            raise self.complaint(f"the instrument reports error {words} after {doing}")

    def _read_errors(self) -> list[tuple[int, str]]:
        found: list[tuple[int, str]] = []
        for _ in range(_LONGEST_ERROR_QUEUE):
            reply = self.link.query(self.error_query)
            if not (match := _ERROR_REPORT.match(reply)):
                raise self.link.garbled(reply)
            if float(match[1]) == 0:
                break
            found.append((round(float(match[1])), match[2].strip()))
        return found
