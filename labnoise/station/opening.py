"""Taking hold of a bench, real or simulated, for the length of a command."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from labnoise.errors import LabnoiseError
from labnoise.sequences.bench import Bench, opened
from labnoise.sequences.bias.switch_off import BiasStillOnError
from labnoise.sequences.config.bench_file import BenchFile
from labnoise.sequences.control import Control, Stop
from labnoise.station.console import Console
from labnoise.station.prompts import AskingOperator
from labnoise.station.reaching import bench_lock, instruments_of, outlives_us
from labnoise.station.steering import steered
from labnoise.station.watchdog import Watchdog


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
