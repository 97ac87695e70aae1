"""Where a bench's instruments are, real or simulated, and the lock that guards them."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING

from labnoise.drivers.roles import Operator, SystemClock
from labnoise.sequences.config.bench_file import BenchFile
from labnoise.station.locks import BenchLock

if TYPE_CHECKING:
    from labnoise.station.simulation import BenchClock


class RealClock(SystemClock):
    """The computer's clock. The work in progress sets `wait`, so that a stop ends a sleep."""

    def __init__(self) -> None:
        self.wait: Callable[[float], None] = time.sleep

    def sleep(self, seconds: float) -> None:
        self.wait(max(seconds, 0.0))


@dataclass(frozen=True)
class Instruments:
    """`file` is the bench file with addresses that can be reached."""

    file: BenchFile
    clock: RealClock | BenchClock
    simulated_operator: Operator | None = None


@contextmanager
def instruments_of(file: BenchFile, start_s: float = 0.0) -> Iterator[Instruments]:
    """A simulation that starts here has its clock at `start_s`."""
    if file.config.simulation is None:
        yield Instruments(file, RealClock())
        return
    from labnoise.station.simulation import simulated

    with simulated(file, start_s=start_s) as simulation:
        yield Instruments(simulation.bench, simulation.clock, simulation.operator)


def is_external(file: BenchFile) -> bool:
    """Whether the instruments outlive this process: real ones, or those of `sim serve`."""
    return file.config.simulation is None or "control" in file.config.simulation


def bench_lock(file: BenchFile) -> BenchLock:
    keys = {instrument_key(file, name) for name in _wired_tables(file)}
    keys = keys or {instrument_key(file, "drain")}
    return BenchLock(keys, file.path if is_external(file) else None)


def _wired_tables(file: BenchFile) -> list[str]:
    return [name for name, table in file.config.instrument_tables().items() if table.address]


def instrument_key(file: BenchFile, table: str) -> str:
    """A name for this table's instrument that is the same in every bench file that has it."""
    simulation = file.config.simulation
    if simulation is not None:
        return f"the simulator of {simulation.get('control') or file.path.resolve()}"
    return file.config.instrument_tables()[table].instrument_key or str(file.path.resolve())
