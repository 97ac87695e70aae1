"""Where a bench's instruments are, real or simulated, and the lock that guards them."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from labnoise.drivers.roles import Clock, Operator, SystemClock
from labnoise.sequences.config.bench_file import BenchFile
from labnoise.station.locks import BenchLock, instrument_keys


@contextmanager
def instruments_of(
    file: BenchFile, start_s: float = 0.0
) -> Iterator[tuple[BenchFile, Clock, Operator | None]]:
    """The bench with addresses that can be reached, its clock, and any simulated hands."""
    if file.config.simulation is None:
        yield file, SystemClock(), None
        return
    from labnoise.station.simulation import simulated

    with simulated(file, start_s=start_s) as simulation:
        yield simulation.bench, simulation.clock, simulation.operator


def outlives_us(file: BenchFile) -> bool:
    """False for a simulation inside this process."""
    return file.config.simulation is None or "control" in file.config.simulation


def bench_lock(file: BenchFile) -> BenchLock:
    simulation = file.config.simulation
    if simulation is None:
        return BenchLock(instrument_keys(file.config) or [str(file.path.resolve())])
    return BenchLock([f"the simulator of {simulation.get('control') or file.path.resolve()}"])
