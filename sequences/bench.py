"""A bench's instruments, opened: what every sequence works with."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import TypeVar

from labnoise.drivers.config import NOISE_SOURCE
from labnoise.drivers.rack import Rack
from labnoise.drivers.roles import Clock, Instrument, Operator, Prompt
from labnoise.errors import InputError
from labnoise.measurement import Temperatures
from labnoise.sequences.bias.errors import SettingsLost
from labnoise.sequences.bias.guard import BiasGuard
from labnoise.sequences.bias.output import Output
from labnoise.sequences.config.bench_file import BenchFile
from labnoise.sequences.config.bench_parts import temperatures_of
from labnoise.sequences.control import Control
from labnoise.sequences.retry import Retry

T = TypeVar("T")

COLD = "cold50"  # the noise source, off
HOT = "hot50"  # and on
_ROUTES = {("vna1", "vna2"): "vna", ("sources", "receiver"): "noise"}  # by a chain's ends


def load_position(state: str) -> str:
    """The position of the load switch that gives a source state."""
    return NOISE_SOURCE if state in (COLD, HOT) else state


def make_rack(file: BenchFile, clock: Clock, operator: Operator) -> Rack:
    """The bench's drivers. They connect when first used."""
    config = file.config
    if config.transcript is not None:
        config = config.model_copy(update={"transcript": file.folder / config.transcript})
    try:
        return Rack(config, clock, operator)
    except InputError as error:
        raise InputError(f"{file.path}: {error}") from error


class Bench:
    """Wrap each use of an instrument in `retry`. The supplies are reached through `bias` only."""

    def __init__(
        self, file: BenchFile, rack: Rack, clock: Clock, operator: Operator, control: Control
    ) -> None:
        self.file = file
        self.config = config = file.config
        self.clock = clock
        self.operator = operator
        self.control = control
        self.instruments: Mapping[str, Instrument] = rack.instruments
        self.vna = rack.vna
        self.receiver = rack.receiver
        self.noise_source = rack.noise_source
        self.loads = rack.loads
        self.path = rack.path
        self.thermometer = rack.thermometer
        self.thermometers = rack.thermometers
        self.retry = Retry(self.instruments, config.retry, clock, control)
        gate = Output(rack.gate, config.gate.series_ohm, self.retry, control)
        drain = Output(rack.drain, config.drain.series_ohm, self.retry, control)
        self.bias = BiasGuard(gate, drain, config.ramp, clock, self.retry, control)
        self.cabling: tuple[str, ...] | None = None  # as last asked for; None is unknown
        self._identities: dict[str, str] = {}

    def identities(self) -> dict[str, str]:
        """What each instrument says it is."""
        if not self._identities:
            found = {name: self.retry(one.identify) for name, one in self.instruments.items()}
            self._identities = found
            self.control.update(instruments=found)
        return dict(self._identities)

    def ambient_k(self) -> float:
        return self.retry(self.thermometer.read_k)

    def temperatures(self) -> Temperatures:
        """What the further thermometers read now."""
        meters = self.thermometers.items()
        return temperatures_of({part: self.retry(meter.read_k) for part, meter in meters})

    def connect(self, chain: str, text: str, *, usual: bool = False) -> None:
        """Switch the bias off, then have the operator connect `chain`, as "vna1 k1 vna2".

        Any path switches follow. `usual` marks the way the bench stands between runs,
        which `--yes` takes on trust.
        """
        self.bias.off()
        parts = tuple(chain.replace(";", " ; ").split())
        if "dut" in parts and (parts[0] == "vna1" or not self.path.by_hand):
            self.retry(self.vna.set_power)  # it is about to see the transistor, or may
        self.operator.ask(Prompt("connect", text, parts, {"usual": True} if usual else {}))
        self.cabling = parts
        route = _ROUTES.get((parts[0], parts[-1]))
        if route is not None and not self.path.by_hand:
            self.retry(lambda: self.path.select(route))

    def select(self, state: str) -> None:
        """Put this source state's load at plane 1."""
        self.retry(lambda: self.loads.select(load_position(state)))

    def biased(self, procedure: Callable[[], T]) -> T:
        """Run a procedure that sets its own bias, again from off if settings are lost."""
        failures = 0
        while True:
            try:
                return procedure()
            except SettingsLost as fault:
                self.retry.report(fault)
                self.bias.off()
                if (failures := failures + 1) == self.retry.attempts:
                    raise self.retry.given_up(fault) from fault
                self.retry.wait(failures)


@contextmanager
def opened(
    file: BenchFile, clock: Clock, operator: Operator, control: Control | None = None
) -> Iterator[Bench]:
    """The bench, with any bias that was applied ramped off on every way out."""
    with make_rack(file, clock, operator) as rack:
        bench = Bench(file, rack, clock, operator, control or Control())
        with bench.bias.off_afterwards():
            yield bench
