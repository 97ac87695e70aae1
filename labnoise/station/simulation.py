"""Turns a bench file with a `[simulation]` table into instruments, a clock and an operator."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from typing import Any

from labnoise.drivers.roles import Prompt
from labnoise.drivers.thermometer import ZERO_CELSIUS_K
from labnoise.errors import InputError
from labnoise.sequences.config.bench_file import BenchFile
from labnoise.sim_instruments.control import Remote
from labnoise.sim_instruments.physics.truth import Truth, truth
from labnoise.sim_instruments.rack import Rack
from labnoise.sim_instruments.settings import Settings
from labnoise.station import simulated_rack
from labnoise.twoport import FloatArray

_Call = Callable[..., Any]
_PER_UNIT = {"mA": 1e3, "uA": 1e6, "µA": 1e6, "mV": 1e3}


class BenchClock:
    """The simulated bench's time. Sleeping costs no real time unless the bench is paced."""

    def __init__(self, call: _Call) -> None:
        self._call = call
        self._switched_on = call("switched_on")
        self.wait: Callable[[float], None] = time.sleep  # how real time is spent

    def time(self) -> float:
        return self._switched_on + self.monotonic()

    def monotonic(self) -> float:
        return self._call("elapsed")

    def sleep(self, seconds: float) -> None:
        if pause_s := self._call("advance", seconds=max(seconds, 0.0)):
            self.wait(pause_s)


class SimulatedOperator:
    """Does what each prompt asks, takes a person's time over it, and gives the usual answer."""

    def __init__(self, call: _Call, clock: BenchClock) -> None:
        self._call = call
        self._clock = clock

    def ask(self, prompt: Prompt) -> str:
        details = prompt.details
        if prompt.action == "read-temperature":
            part = details.get("part")
            kelvin = self._call("temperature", part=part) if part else self._call("ambient")
            return f"{kelvin - (ZERO_CELSIUS_K if 'C' in (prompt.unit or '') else 0):.2f}"
        if prompt.action == "read-supply":
            seen = self._call("bias")[details["supply"]]
            value = seen["volts" if details["quantity"] == "voltage" else "amps"]
            return f"{value * _PER_UNIT.get(prompt.unit or '', 1.0):.5g}"
        self._clock.sleep(self._act(prompt))
        return prompt.choices[0]

    def _act(self, prompt: Prompt) -> float:
        details = prompt.details
        if prompt.action == "connect":
            return self._call("connect", chain=" ".join(prompt.chain))
        if prompt.action == "select-load":
            return self._call("select_load", load=details["load"])
        if prompt.action != "set-supply":
            return 0.0
        if not details["on"]:
            return self._call("set_supply", terminal=details["supply"], mode="off")
        return self._call(
            "set_supply",
            terminal=details["supply"],
            mode="volts" if details["source"] == "voltage" else "amps",
            level=details["level"],
            limit=details["compliance"],
        )

    def tell(self, message: str) -> None:
        """Nobody is there to read it."""


@dataclass(frozen=True)
class Simulation:
    """`bench` is the bench file with live addresses. `call` takes the control channel's actions.

    `rack` is None when another process serves the instruments.
    """

    bench: BenchFile
    settings: Settings
    clock: BenchClock
    operator: SimulatedOperator
    call: _Call
    rack: Rack | None

    def truth(self, vgs_v: float, vds_v: float, freq_hz: FloatArray) -> Truth:
        layout = self.rack.bench.layout if self.rack else simulated_rack.layout_of(self.bench)
        return truth(self.settings, vgs_v, vds_v, freq_hz, layout.played)

    def abuse(self) -> list[str]:
        return self.call("abuse")


@contextmanager
def simulated(bench: BenchFile, *, start_s: float = 0.0) -> Iterator[Simulation]:
    """Serve the bench's instruments, or attach to the `sim serve` that its `control` names.

    The addresses in the file are never contacted. A bench started here has its clock at
    `start_s`.
    """
    settings = simulated_rack.settings_of(bench)
    if settings.control is not None:
        with closing(Remote(settings.control)) as remote:
            yield _attached(bench, settings, remote.call, None)
        return
    instruments = simulated_rack.instruments_of(bench)
    layout = simulated_rack.layout_of(bench)
    with Rack(instruments, settings, layout, start_s=start_s) as rack:
        yield _attached(bench, settings, rack.call, rack)


def _attached(bench: BenchFile, settings: Settings, call: _Call, rack: Rack | None) -> Simulation:
    addresses = call("addresses")
    tables = {}
    for name, table in simulated_rack.wired_tables(bench).items():
        if name not in addresses:
            raise InputError(
                f"{bench.path} has a [{name}] instrument, but the bench served at "
                f"{settings.control} has none. Serve this bench file with `labnoise sim serve`."
            )
        tables[name] = table.model_copy(update={"prologix": None} | addresses[name])
    config = bench.config.with_tables(tables).model_copy(update={"visa_library": "@py"})
    live = replace(simulated_rack.marked(bench), config=config)
    clock = BenchClock(call)
    return Simulation(live, settings, clock, SimulatedOperator(call, clock), call, rack)
