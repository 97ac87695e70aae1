"""A strict SCPI parser, with the IEEE 488.2 common commands and an error queue.

Headers are written as in a manual: "[:SENSe#]:BANDwidth|BWIDth" has an optional node that
takes a number, then a node with two spellings.
"""

from __future__ import annotations

import re
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any, TypeVar

from labnoise.sim_instruments.protocol.instrument import Simulator
from labnoise.sim_instruments.protocol.scpi_values import Kind, ScpiError, Whole, short_form

_Method = TypeVar("_Method", bound=Callable[..., Any])
_QUEUE_LENGTH = 20
_POWER_ON = 128
_COMMAND_ERROR = 32
_EXECUTION_ERROR = 16
_DEVICE_ERROR = 8
_QUERY_ERROR = 4


@dataclass(frozen=True)
class Call:
    """One command as it was sent: the numbers in its header, and its parameters."""

    suffixes: tuple[int, ...]
    args: Sequence[str]

    def arg(self, index: int = 0) -> str:
        if index >= len(self.args):
            raise ScpiError(-109)
        return self.args[index]


@dataclass(frozen=True)
class Setting:
    """A value that a command sets and its query reads back, kept in `state[name]`."""

    header: str
    name: str
    kind: Kind
    default: Any


def command(*headers: str) -> Callable[[_Method], _Method]:
    """Marks the method that serves these headers. A query's header ends in "?"."""

    def mark(method: _Method) -> _Method:
        method.headers = headers  # type: ignore[attr-defined]
        return method

    return mark


def _expression(header: str) -> str:
    def node(match: re.Match[str]) -> str:
        forms = {form for m in match[1].split("|") for form in (m.upper(), short_form(m))}
        return f"(?:{'|'.join(sorted(forms))})" + (r"(\d+)?" if match[2] else "")

    text = re.sub(r"([A-Za-z][A-Za-z0-9|]*)(#?)", node, header.removesuffix("?"))
    text = text.replace("[", "(?:").replace("]", ")?").replace("*", r"\*")
    return text + (r"\?" if header.endswith("?") else "")


@cache
def _headers(model: type) -> list[tuple[re.Pattern[str], str | Setting]]:
    """A subclass's entries come first, and within a class its methods before its settings."""
    table: list[tuple[str, str | Setting]] = []
    for cls in model.__mro__:
        for name, member in vars(cls).items():
            table += [(header, name) for header in getattr(member, "headers", ())]
        for setting in vars(cls).get("settings", ()):
            table += [(setting.header, setting), (setting.header + "?", setting)]
    return [(re.compile(_expression(header)), target) for header, target in table]


@lru_cache(4096)
def _look_up(model: type, header: str) -> tuple[str | Setting, tuple[int, ...]]:
    for pattern, target in _headers(model):
        if match := pattern.fullmatch(header):
            return target, tuple(int(number or 1) for number in match.groups())
    raise ScpiError(-113)


def _pieces(text: str, separator: str) -> list[str]:
    """Split, except within quotes and parentheses."""
    found = re.findall(rf"""(?:"[^"]*"|'[^']*'|\([^)]*\)|[^{separator}])+""", text)
    return [piece.strip() for piece in found if piece.strip()]


def _commands(message: str) -> Iterator[tuple[str, list[str]]]:
    """Each full header and its parameters. With no leading colon it continues the last path."""
    path = ""
    for unit in _pieces(message, ";"):
        header, *rest = unit.split(None, 1)
        header = header.upper()
        if not header.startswith("*"):
            header = header if header.startswith(":") else f"{path}:{header}"
            path = header.rpartition(":")[0]
        yield header, _pieces(rest[0], ",") if rest else []


class Scpi(Simulator):
    """Subclasses give `identity`, their `settings`, and methods marked with `command`."""

    identity = ""
    settings: tuple[Setting, ...] = (
        Setting("*ESE", "event_mask", Whole(0, 255), 0),
        Setting("*SRE", "service_mask", Whole(0, 255), 0),
    )
    channels = 1
    whole_style = "{:+d}"
    real_style = "{:+.11E}"
    state: dict[str, Any]

    def power_on(self) -> None:
        self.errors: deque[ScpiError] = deque()
        self.events = _POWER_ON
        super().power_on()

    def reset(self) -> None:
        tables = (vars(cls).get("settings", ()) for cls in reversed(type(self).__mro__))
        defaults = {setting.name: setting.default for table in tables for setting in table}
        self.states = [dict(defaults) for _ in range(self.channels)]
        self.state = self.states[0]

    def changed(self, name: str) -> None:
        """Called once a setting has its new value. Raising ScpiError restores the old one."""

    def receive(self, message: str) -> None:
        if self.output:
            self.output.clear()
            self.report(ScpiError(-410))
        replies: list[bytes] = []
        for header, args in _commands(message):
            try:
                reply = self._execute(header, args)
            except ScpiError as error:
                self.report(error)
                if -200 < error.code <= -100:
                    break  # the parser gives up on the rest of the message
            else:
                if reply is not None:
                    replies.append(reply if isinstance(reply, bytes) else self.show(reply).encode())
        if replies:
            self.output.append(b";".join(replies) + b"\n")

    def _execute(self, header: str, args: list[str]) -> Any:
        model: type = type(self)
        target, suffixes = _look_up(model, header)
        channel = suffixes[0] if suffixes else 1
        if not 1 <= channel <= self.channels:
            raise ScpiError(-114)
        self.state = self.states[channel - 1]
        call = Call(suffixes, args)
        if isinstance(target, str):
            return getattr(self, target)(call)
        if len(args) > (0 if header.endswith("?") else 1):
            raise ScpiError(-108)
        if header.endswith("?"):
            return self.state[target.name]
        return self.assign(target.name, target.kind.read(call.arg()))

    def assign(self, name: str, value: Any) -> None:
        old = self.state[name]
        self.state[name] = value
        try:
            self.changed(name)
        except ScpiError:
            self.state[name] = old
            raise

    def show(self, value: Any) -> str:
        if isinstance(value, bool):
            return str(int(value))
        if isinstance(value, str):
            return value
        if isinstance(value, int | float):
            return (self.whole_style if isinstance(value, int) else self.real_style).format(value)
        return ",".join(self.show(item) for item in value)

    def report(self, error: ScpiError) -> None:
        bits = {1: _COMMAND_ERROR, 2: _EXECUTION_ERROR, 4: _QUERY_ERROR}
        self.events |= bits.get(-error.code // 100, _DEVICE_ERROR)
        if len(self.errors) < _QUEUE_LENGTH:
            self.errors.append(error)
        else:
            self.errors[-1] = ScpiError(-350)

    def talk(self) -> bytes:
        if not self.output:
            self.report(ScpiError(-420))
        return super().talk()

    def poll(self) -> int:
        common = self.states[0]
        status = 4 * bool(self.errors) | 16 * bool(self.output)
        status |= 32 * bool(self.events & common["event_mask"])
        return status | 64 * bool(status & common["service_mask"])

    @command("*IDN?")
    def _identity(self, call: Call) -> str:
        return self.identity

    @command("*RST")
    def _reset(self, call: Call) -> None:
        self.bench.clock.charge(0.5)
        self.reset()

    @command("*CLS")
    def _clear_status(self, call: Call) -> None:
        self.errors.clear()
        self.events = 0

    @command("*OPC?")
    def _complete(self, call: Call) -> str:
        return self.whole_style.format(1)

    @command("*OPC")
    def _note_completion(self, call: Call) -> None:
        self.events |= 1

    @command("*WAI")
    def _wait(self, call: Call) -> None:
        """Every operation has been charged to the clock by the time the next one is read."""

    @command("*ESR?")
    def _events(self, call: Call) -> str:
        events = self.events
        self.events = 0
        return self.whole_style.format(events)

    @command("*STB?")
    def _status_byte(self, call: Call) -> str:
        return self.whole_style.format(self.poll())

    @command("*TST?")
    def _self_test(self, call: Call) -> str:
        self.bench.clock.charge(2.0)
        return self.whole_style.format(0)

    @command("*OPT?")
    def _options(self, call: Call) -> str:
        return "0"

    @command(":SYSTem:ERRor[:NEXT]?")
    def _next_error(self, call: Call) -> str:
        error = self.errors.popleft() if self.errors else ScpiError(0, "No error")
        return f'{self.whole_style.format(error.code)},"{error.text}"'
