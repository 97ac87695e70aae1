"""The Keithley 2600 series: as much of its Lua as sets, measures and prints."""

from __future__ import annotations

import re
from collections import deque
from typing import Any

from labnoise.sim_instruments.instruments.outputs import Outputs
from labnoise.sim_instruments.physics.supply import Source

_SYNTAX = (-285, "TSP Syntax error")
_RUNTIME = (-286, "TSP Runtime error")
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
    "source.limitp": (0, 0, 40.4),
    "source.highc": (0, 0, 1),
    "source.delay": (0, -1, 4000),
    "sense": (0, 0, 1),
    "measure.count": (1, 1, 1e5),
    "measure.autozero": (2, 0, 2),
    "measure.delay": (0, -1, 4000),
    "measure.filter.enable": (0, 0, 1),
    **{f"measure.rel.enable{q}": (0, 0, 1) for q in "vi"},
    **{f"measure.rel.level{q}": (0, -40, 40) for q in "vi"},
    "measure.nplc": (1, 0.001, 25),
    **{f"{side}.autorange{q}": (1, 0, 1) for side in ("source", "measure") for q in "vi"},
    **{f"{side}.range{q}": (0.1, 0, 40) for side in ("source", "measure") for q in "vi"},
}
_NODE_ATTRIBUTES = {
    "localnode.prompts": 0.0,
    "localnode.showerrors": 0.0,
    "format.asciiprecision": 6.0,
}
_CHANNEL_LEFT_OVERS = (
    "{0}.sense=1",
    "{0}.source.levelv=8",
    "{0}.source.func=0 {0}.source.leveli=0.05",
    "{0}.source.limitp=0.001",
    "{0}.measure.rel.leveli=0.005 {0}.measure.rel.enablei=1",
    "{0}.measure.nplc=25",
)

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
    tokens = deque(_TOKEN.findall(chunk))
    found: list[tuple[str | None, _Expression]] = []
    while tokens:
        word, args = _expression(tokens)
        if args is not None:
            found.append((None, (word, args)))
        elif tokens and tokens.popleft() == "=":
            found.append((word, _expression(tokens)))
        else:
            raise _TspError(*_SYNTAX)
    return found


def _printed(value: Any, digits: int) -> str:
    if value is None or isinstance(value, bool):
        return {None: "nil", True: "true", False: "false"}[value]
    return value if isinstance(value, str) else f"{value:.{max(min(digits, 16), 1) - 1}e}"


class Keithley2600(Outputs):
    factory_gpib = 26
    outputs = 2
    left_overs = (
        *(message.format(smu) for smu in ("smua", "smub") for message in _CHANNEL_LEFT_OVERS),
        "format.asciiprecision=1",
        "localnode.prompts=1",
        "localnode.showerrors=1",
        "nonsense",
    )

    def power_on(self) -> None:
        self.output.clear()
        self._errors: deque[tuple[int, str]] = deque(maxlen=100)
        self._node = dict(_NODE_ATTRIBUTES)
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
            volts = smu["source.levelv"]
            limit_a = smu["source.limiti"]
            if smu["source.limitp"] and volts:
                limit_a = min(limit_a, smu["source.limitp"] / abs(volts))
            return Source("volts", volts, limit_a)
        return Source("amps", smu["source.leveli"], smu["source.limitv"])

    def senses_remotely(self, channel: int) -> bool:
        return bool(self._smus["smua" if channel == 1 else "smub"]["sense"])

    def receive(self, message: str) -> None:
        common = {
            "*IDN?": 'print("Keithley Instruments Inc., Model 2602B, SIMULATED, 3.0.0")',
            "*OPC?": 'print("1")',
            "*TST?": 'print("0")',
            "*CLS": "errorqueue.clear()",
            "*RST": "reset()",
            "ABORT": "",
        }
        try:
            for name, value in _statements(common.get(message.strip().upper(), message)):
                values = self._evaluate(value)
                if name is not None:
                    self._assign(name, values)
        except _TspError as error:
            self._errors.append(error.args)
        while self._node["localnode.showerrors"] and self._errors:
            self.output.append("{}, {}\n".format(*self._errors.popleft()).encode())
        if self._node["localnode.prompts"]:
            self.output.append(b"TSP?\n" if self._errors else b"TSP>\n")

    def _assign(self, name: str, values: list[Any]) -> None:
        if name in self._node and values and isinstance(values[0], float):
            self._node[name] = min(abs(values[0]), 16)
            return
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
            digits = int(self._node["format.asciiprecision"])
            line = "\t".join(_printed(value, digits) for value in values)
            self.output.append(f"{line}\n".encode("latin-1"))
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
        smu = self._smus[owner]
        limited = self.terminal(1 + (owner == "smub")).in_compliance
        condition = limited * (2.0 if smu["source.func"] else 1.0)
        return (_CONSTANTS | smu | {"source.compliance": limited, "condition": condition}).get(rest)

    def _call(self, word: str) -> list[Any]:
        owner, _, rest = word.partition(".")
        if word == "errorqueue.next":
            code, text = self._errors.popleft() if self._errors else (0, "Queue Is Empty")
            return [float(code), text, 20.0 if code else 0.0, 1.0]
        if owner in self._smus and rest in ("measure.v", "measure.i", "measure.iv"):
            smu = self._smus[owner]
            seen = self.measure(1 + (owner == "smub"), 0.002 + 0.02 * smu["measure.nplc"])
            return [
                {"i": seen.amps, "v": seen.volts}[q]
                - smu[f"measure.rel.enable{q}"] * smu[f"measure.rel.level{q}"]
                for q in rest.removeprefix("measure.")
            ]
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
