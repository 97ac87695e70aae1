"""The Keithley 2600 series: as much of its Lua as sets, measures and prints."""

from __future__ import annotations

import re
from collections import deque
from typing import Any

from labnoise.sim_instruments.instruments.smu import Outputs
from labnoise.sim_instruments.physics.supply import Source

_SYNTAX, _RUNTIME = (-285, "TSP Syntax error"), (-286, "TSP Runtime error")
_TOKEN = re.compile(r"""[A-Za-z_][\w.]*|-?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|"[^"]*"|[^\s;]""")
_CONSTANTS = {
    **dict.fromkeys(("OUTPUT_OFF", "OUTPUT_DCAMPS", "OUTPUT_NORMAL", "AUTORANGE_OFF"), 0.0),
    **dict.fromkeys(("OUTPUT_ON", "OUTPUT_DCVOLTS", "OUTPUT_ZERO", "AUTORANGE_ON"), 1.0),
    "OUTPUT_HIGH_Z": 2.0,
}
# name: (factory value, lowest, highest)
_ATTRIBUTES = {
    "source.func": (1, 0, 1),
    "source.output": (0, 0, 1),
    "source.levelv": (0, -40.4, 40.4),
    "source.leveli": (0, -3.03, 3.03),
    "source.limitv": (40, 0.01, 40.4),
    "source.limiti": (1, 1e-8, 3.03),
    "source.offmode": (0, 0, 2),
    "source.offfunc": (1, 0, 1),
    "source.offlimiti": (1e-3, 0, 3.03),
    "measure.nplc": (1, 0.001, 25),
    **{f"{side}.autorange{q}": (1, 0, 1) for side in ("source", "measure") for q in "vi"},
    **{f"{side}.range{q}": (0.1, 0, 40) for side in ("source", "measure") for q in "vi"},
}

_Expression = tuple[str, list["_Expression"] | None]  # a word, and its arguments if it is called


class _TspError(Exception):
    """Its arguments are the code and text for the error queue."""


def _expression(tokens: deque[str]) -> _Expression:
    if not tokens or not re.match(r'[\w"]|[-.][\d.]', tokens[0]):
        raise _TspError(*_SYNTAX)
    word = tokens.popleft()
    if not tokens or tokens[0] != "(":
        return word, None
    tokens.popleft()
    args: list[_Expression] = []
    while not tokens or tokens[0] != ")":
        if args and (not tokens or tokens.popleft() != ","):
            raise _TspError(*_SYNTAX)
        args.append(_expression(tokens))
    tokens.popleft()
    return word, args


def _statements(chunk: str) -> list[tuple[str | None, _Expression]]:
    """Assignments as (name, value) and calls as (None, call). Bad syntax runs none of them."""
    tokens, found = deque(_TOKEN.findall(chunk)), list[tuple[str | None, _Expression]]()
    while tokens:
        word, args = _expression(tokens)
        if args is not None:
            found.append((None, (word, args)))
        elif tokens and tokens.popleft() == "=":
            found.append((word, _expression(tokens)))
        else:
            raise _TspError(*_SYNTAX)
    return found


def _printed(value: Any) -> str:
    if value is None or isinstance(value, bool):
        return {None: "nil", True: "true", False: "false"}[value]
    return value if isinstance(value, str) else f"{value:.5e}"


class Keithley2600(Outputs):
    factory_gpib = 26
    outputs = 2

    def power_on(self) -> None:
        self.output.clear()
        self._errors: deque[tuple[int, str]] = deque(maxlen=100)
        self._smus = {name: self._factory() for name in ("smua", "smub")}
        self.update(forced=True)

    def reset(self) -> None:
        self._smus = {name: self._factory() for name in self._smus}
        self.update()

    def _factory(self) -> dict[str, float]:
        return {name: float(factory) for name, (factory, _, _) in _ATTRIBUTES.items()}

    def source(self, channel: int) -> Source:
        smu = self._smus["smua" if channel == 1 else "smub"]
        if not smu["source.output"]:
            return Source()
        if smu["source.func"]:
            return Source("volts", smu["source.levelv"], smu["source.limiti"])
        return Source("amps", smu["source.leveli"], smu["source.limitv"])

    def receive(self, message: str) -> None:
        common = {
            "*IDN?": 'print("Keithley Instruments Inc., Model 2602B, SIMULATED, 3.0.0")',
            "*OPC?": 'print("1")',
            "*TST?": 'print("0")',
            "*CLS": "errorqueue.clear()",
            "*RST": "reset()",
        }
        try:
            for name, value in _statements(common.get(message.strip().upper(), message)):
                values = self._evaluate(value)
                if name is not None:
                    self._assign(name, values)
        except _TspError as error:
            self._errors.append(error.args)

    def _assign(self, name: str, values: list[Any]) -> None:
        smu, _, attribute = name.partition(".")
        if smu not in self._smus or attribute not in _ATTRIBUTES:
            raise _TspError(*_RUNTIME)
        if not values or not isinstance(values[0], float):
            raise _TspError(*_RUNTIME)
        _, low, high = _ATTRIBUTES[attribute]
        if not low <= values[0] <= high:
            small = values[0] < low
            raise _TspError(1101 + small, f"Parameter too {'small' if small else 'big'}")
        self._smus[smu][attribute] = values[0]
        self.update()

    def _evaluate(self, expression: _Expression) -> list[Any]:
        word, args = expression
        if args is None:
            return [self._value(word)]
        # As in Lua, only the last argument may give several values.
        results = [self._evaluate(arg) for arg in args]
        values = [(result or [None])[0] for result in results[:-1]] + (results or [[]])[-1]
        if word == "print":
            self.output.append(("\t".join(map(_printed, values)) + "\n").encode("latin-1"))
            return []
        return self._call(word)

    def _value(self, word: str) -> Any:
        if word[0] == '"':
            return word[1:-1]
        if word[0] in "-.0123456789":
            return float(word)
        owner, _, rest = word.removeprefix("status.measurement.instrument.").partition(".")
        if owner not in self._smus:
            known = {"localnode.model": "2602B", "errorqueue.count": float(len(self._errors))}
            if word not in known and rest and owner not in ("localnode", "errorqueue"):
                raise _TspError(*_RUNTIME)
            return known.get(word)
        smu, limited = self._smus[owner], self.terminal(1 + (owner == "smub")).in_compliance
        condition = limited * (2.0 if smu["source.func"] else 1.0)
        return (_CONSTANTS | smu | {"source.compliance": limited, "condition": condition}).get(rest)

    def _call(self, word: str) -> list[Any]:
        owner, _, rest = word.partition(".")
        if word == "errorqueue.next":
            code, text = self._errors.popleft() if self._errors else (0, "Queue Is Empty")
            return [float(code), text, 20.0 if code else 0.0, 1.0]
        if owner in self._smus and rest in ("measure.v", "measure.i", "measure.iv"):
            seconds = 0.002 + 0.02 * self._smus[owner]["measure.nplc"]
            seen = self.measure(1 + (owner == "smub"), seconds)
            return [{"i": seen.amps, "v": seen.volts}[letter] for letter in rest[8:]]
        if word == "errorqueue.clear":
            self._errors.clear()
        elif word == "reset":
            self.reset()
        elif owner in self._smus and rest == "reset":
            self._smus[owner] = self._factory()
            self.update()
        else:
            raise _TspError(*_RUNTIME)
        return []
