"""Taking hold of a bench, real or simulated, for the length of a command."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from labnoise.cli.console import Console
from labnoise.cli.prompts import AskingOperator
from labnoise.cli.steering import steered
from labnoise.cli.watchdog import Watchdog
from labnoise.drivers.roles import Clock, Operator, SystemClock
from labnoise.errors import LabnoiseError
from labnoise.sequences.bench import Bench, opened
from labnoise.sequences.bench_file import BenchFile
from labnoise.sequences.control import Control, Stop
from labnoise.sequences.locks import BenchLock, instrument_keys
from labnoise.sequences.switch_off import BiasStillOnError


class Stopped(LabnoiseError):
    """A signal or another process asked for the work to end."""


@contextmanager
def open_bench(
    file: BenchFile,
    *,
    yes: bool = False,
    remote: bool = False,
    subject: Path | None = None,
    console: Console | None = None,
    start_s: float = 0.0,
) -> Iterator[Bench]:
    """The bench: locked, watched, and switched off on every way out.

    Other processes see the work, and steer it, by the path `subject` (by default the bench
    file's). `yes` and `remote` are the commands' flags of those names. A simulation that
    starts here has its clock at `start_s`.
    """
    subject, control = subject or file.path, Control()
    with ExitStack() as stack:
        console = console or stack.enter_context(Console())
        control.listeners.append(console.listen)
        control.update(bench=str(file.path.resolve()))
        stack.enter_context(stops_explained(control))
        stack.enter_context(bench_lock(file).held(subject))
        answers = stack.enter_context(steered(subject, control, remote=remote))
        live, clock, hands = stack.enter_context(instruments_of(file, start_s))
        operator = AskingOperator(control, console, answers, hands, yes=yes, remote=remote)
        watchdog = Watchdog(file, subject, control)
        stack.callback(watchdog.release)
        bench = stack.enter_context(opened(live, clock, operator, control))
        if outlives_us(file) and not bench.instruments["drain"].by_hand:
            bench.bias.before_first_use = watchdog.start
        yield bench


@contextmanager
def instruments_of(
    file: BenchFile, start_s: float = 0.0
) -> Iterator[tuple[BenchFile, Clock, Operator | None]]:
    """The bench with addresses that can be reached, its clock, and any simulated hands."""
    if file.config.simulation is None:
        yield file, SystemClock(), None
        return
    from labnoise.cli.simulation import simulated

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


@contextmanager
def stops_explained(control: Control) -> Iterator[None]:
    """Turn a requested stop into an error with its exit status, whatever it broke on the way."""
    try:
        yield
    except BiasStillOnError:
        raise
    except (Stop, Exception) as error:
        if (stop := error if isinstance(error, Stop) else control.stop) is None:
            raise
        stopped = Stopped(str(stop))
        stopped.exit_status = stop.exit_status
        raise stopped from error
