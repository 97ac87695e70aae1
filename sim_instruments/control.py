"""All that reaches the bench other than through an instrument: time, cables, faults, records.

Over the control channel a request is a line of JSON, {"action": NAME, ...arguments}, and its
answer a line with either "result" or "error".
"""

from __future__ import annotations

import json
import math
import socket
import threading
import time
from collections.abc import Mapping
from dataclasses import asdict
from functools import cache
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import ConfigDict, Field, ValidationError, validate_call

from labnoise.errors import InputError, InstrumentError
from labnoise.sim_instruments.physics.bench import Bench
from labnoise.sim_instruments.physics.supply import Source
from labnoise.sim_instruments.protocol.port import LinkLost, Port
from labnoise.sim_instruments.protocol.streams import Session
from labnoise.sim_instruments.settings import Fault

_Terminal = Literal["gate", "drain"]
# What a person takes, by judgement.
_CABLING_S = 45.0
_LOAD_S = 20.0
_KNOB_S = 10.0
_KNOB_STEP_V = 0.1
_TIMEOUT_S = 60.0  # of the control channel


class BenchControls:
    """Each public method but `check` is an action."""

    def __init__(
        self, bench: Bench, ports: Mapping[str, Port], addresses: Mapping[str, Mapping[str, str]]
    ) -> None:
        self._bench = bench
        self._ports = ports
        self._addresses = addresses
        self._switched_on = time.time()

    def check(self, fault: Fault) -> None:
        if fault.instrument is not None and fault.instrument not in self._ports:
            raise InputError(
                f"A fault names the instrument '{fault.instrument}', "
                f"but the simulated ones are {', '.join(self._ports)}."
            )

    def addresses(self) -> dict[str, dict[str, str]]:
        return {name: dict(where) for name, where in self._addresses.items()}

    def elapsed(self) -> float:
        return self._bench.clock.elapsed_s

    def switched_on(self) -> float:
        """The date of the clock's zero, in seconds since 1970."""
        return self._switched_on

    def advance(self, seconds: Annotated[float, Field(ge=0)]) -> float:
        """Let time pass. Returns the real seconds to wait, if the bench is paced."""
        return self._bench.clock.advance(seconds)

    def connect(self, chain: str) -> float:
        """This and the next two return the bench seconds that a person would take."""
        self._bench.connect(chain)
        return _CABLING_S

    def select_load(self, load: str) -> float:
        self._bench.select(load)
        return _LOAD_S

    def set_supply(
        self,
        terminal: _Terminal,
        mode: Literal["volts", "amps", "off"],
        level: Annotated[float, Field(ge=-1000, le=1000)] = 0.0,
        limit: Annotated[float, Field(ge=0, le=1000)] = 0.0,
    ) -> float:
        """A knob turns smoothly, and goes to zero before anything is switched."""
        old = self._bench.source(terminal)
        if old.mode != mode:
            self._turn(terminal, old, 0.0)
        self._turn(terminal, Source(mode, old.level if old.mode == mode else 0.0, limit), level)
        return _KNOB_S

    def _turn(self, terminal: str, start: Source, level: float) -> None:
        steps = math.ceil(abs(level - start.level) / _KNOB_STEP_V)
        for between in np.linspace(level, start.level, steps + 1)[::-1]:
            self._bench.apply(terminal, Source(start.mode, float(between), start.limit))

    def bias(self) -> dict[str, dict[str, Any]]:
        """For "gate" and "drain": the supply's mode, level and limit, and its volts and amps."""
        point = self._bench.operating_point()
        return {
            "gate": asdict(point.gate_source) | asdict(point.gate),
            "drain": asdict(point.drain_source) | asdict(point.drain),
        }

    def ambient(self) -> float:
        return self._bench.ambient_k

    def temperature(self, part: str) -> float:
        return self._bench.temperature_k(part)

    def add_fault(self, fault: Fault) -> None:
        """Its `after_s` counts from now, and so does `after_messages` if it names an instrument."""
        self.check(fault)
        sent = self._ports[fault.instrument].messages if fault.instrument else 0
        later = {
            "after_s": self.elapsed() + fault.after_s,
            "after_messages": sent + fault.after_messages,
        }
        self._bench.faults.append(fault.model_copy(update=later))

    def clear_faults(self) -> None:
        self._bench.faults.clear()
        for port in self._ports.values():
            port.forget_faults()

    def faults_struck(self) -> list[str]:
        return [entry for port in dict.fromkeys(self._ports.values()) for entry in port.struck]

    def abuse(self) -> list[str]:
        self._bench.operating_point()
        return list(self._bench.abuse)


ACTIONS = tuple(name for name in vars(BenchControls) if name[0] != "_" and name != "check")


@cache
def _checked(action: str) -> Any:
    return validate_call(config=ConfigDict(allow_inf_nan=False))(getattr(BenchControls, action))


def perform(controls: BenchControls, action: Any, arguments: Mapping[str, Any]) -> Any:
    if action not in ACTIONS:
        raise InputError(f"There is no action {action!r}. There are: {', '.join(ACTIONS)}.")
    try:
        return _checked(action)(controls, **arguments)
    except ValidationError as error:
        problems = (f"{'.'.join(map(str, e['loc']))}: {e['msg']}" for e in error.errors())
        raise InputError(f"{action}: {'; '.join(problems)}") from None


class ControlSession(Session):
    def __init__(self, controls: BenchControls) -> None:
        self._controls = controls

    def awaits_reply(self, data: bytes) -> bool:
        return True

    def feed(self, data: bytes) -> bytes:
        *lines, self._unread = self._with_unread(data).split(b"\n")
        return b"".join(json.dumps(self._answer(line)).encode() + b"\n" for line in lines)

    def _answer(self, line: bytes) -> dict[str, Any]:
        try:
            request = json.loads(line)
        except ValueError:
            request = None
        if not isinstance(request, dict):
            raise LinkLost  # some other protocol, a web page's for one
        try:
            return {"result": perform(self._controls, request.pop("action", None), request)}
        except InputError as error:
            return {"error": str(error)}


class Remote:
    """The control channel of a bench that another process serves, at "127.0.0.1:PORT"."""

    def __init__(self, address: str) -> None:
        self._address = address
        self._lock = threading.RLock()
        self._socket: socket.socket | None = None

    def call(self, action: str, **arguments: Any) -> Any:
        with self._lock:
            try:
                answer = json.loads(self._exchange({"action": action, **arguments}))
            except (OSError, ValueError) as error:
                raise InstrumentError(
                    f"No simulated bench answers at {self._address} ({error}). Start "
                    "`labnoise sim serve`, or remove `control` from [simulation]."
                ) from None
        if "error" in answer:
            raise InputError(answer["error"])
        return answer["result"]

    def _exchange(self, request: Mapping[str, Any]) -> bytes:
        try:
            if self._socket is None:
                host, _, port = self._address.partition(":")
                self._socket = socket.create_connection((host, int(port)), _TIMEOUT_S)
            self._socket.sendall(json.dumps(request).encode() + b"\n")
            line = b""
            while not line.endswith(b"\n"):
                line += (piece := self._socket.recv(1 << 16))
                if not piece:
                    raise ConnectionError("it hung up")
            return line
        except BaseException:
            self.close()  # Ctrl-C too: the answer must not be left for the next request
            raise

    def close(self) -> None:
        if self._socket is not None:
            self._socket.close()
        self._socket = None
