"""What all bias supplies do alike."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from typing import ClassVar

from labnoise.drivers.base import NOT_A_NUMBER, ScpiDriver
from labnoise.drivers.config import SupplyConfig
from labnoise.drivers.defaults import SupplyDefaults
from labnoise.drivers.errors import DriverError
from labnoise.drivers.roles import Source, SupplyRange, SupplyReading, SupplyState

# The SCPI words for what each kind of source sets, and for what it limits.
SOURCED = {"voltage": "VOLT", "current": "CURR"}
LIMITED = {"voltage": "CURR", "current": "VOLT"}


class BaseSupply(ScpiDriver[SupplyConfig], SupplyDefaults):
    """The rules that keep an output safe. Subclasses supply the commands.

    Connecting sends no setting at all, so nothing can disturb a live output or stand in the
    way of switching it off.
    """

    outputs: ClassVar[Sequence[SupplyRange]]  # channel 1 first
    step_time_s = 0.06

    def prepare(self) -> None:
        if self.config.channel > len(self.outputs):
            raise self.bad_table(f"a {self.config.model} has no channel {self.config.channel}")
        self.range = self.outputs[self.config.channel - 1]
        self._source: Source | None = None  # as last set or seen; it outlives a reconnection
        self._limit: tuple[Source, float] | None = None  # as last set
        self._should_be_on = False

    @abstractmethod
    def read_state(self) -> SupplyState: ...

    @abstractmethod
    def read_source(self) -> Source: ...

    @abstractmethod
    def is_on(self) -> bool: ...

    @abstractmethod
    def write_source(self, source: Source) -> None: ...

    @abstractmethod
    def write_compliance(self, source: Source, compliance: float) -> None: ...

    @abstractmethod
    def write_level(self, source: Source, level: float) -> None: ...

    @abstractmethod
    def write_output(self, on: bool) -> None: ...

    @abstractmethod
    def read_output(self, source: Source) -> SupplyReading:
        """Measure. Called only while the output is on."""

    def state(self) -> SupplyState:
        with self.link.exchange():
            state = self.read_state()
        self._source, self._should_be_on = state.source, state.on
        return state

    def set_source(self, source: Source, compliance: float) -> None:
        if source == "current" and not self.range.sources_current:
            raise self.refusal(f"a {self.config.model} cannot source a set current")
        most = self.range.max_a if source == "voltage" else self.range.max_v
        if not 0 < compliance <= most:
            raise self.refusal(f"the compliance must be above 0 and at most {most:g}")
        with self.link.exchange():
            now = self.read_state()
            if source != now.source and now.on and now.level != 0:
                raise self.refusal(f"bring the output to zero before sourcing {source}")
            self.write_compliance(source, compliance)
            if source != now.source:
                self.write_level(source, 0.0)  # it remembers an old level for each source
            if source != now.source or not now.on:
                self.write_source(source)
            self._source, self._limit = source, (source, compliance)

    def set_level(self, level: float) -> None:
        with self.link.exchange():
            source = self._source = self._source or self.read_source()
            low, high, unit = self.range.min_v, self.range.max_v, "V"
            if source == "current":
                low, high, unit = -self.range.max_a, self.range.max_a, "A"
            if not low <= level <= high:
                raise self.refusal(
                    f"channel {self.config.channel} gives {low:g} to {high:g} {unit}, "
                    f"not {level:g} {unit}"
                )
            self.write_level(source, level)

    def output_on(self) -> None:
        with self.link.exchange():
            self._confirm_limit()
            self.write_output(True)
            self._should_be_on = True
            self._confirm_limit()

    def output_off(self) -> None:
        self._should_be_on = False
        with self.link.exchange():
            try:
                self.write_level(self.read_source(), 0.0)
            except DriverError:  # an old error in the queue must not keep the output on
                self.write_output(False)
                raise
            self.write_output(False)

    def measure(self) -> SupplyReading:
        with self.link.exchange():
            if not self.is_on():  # measuring would switch some models on, and hang others
                if self._should_be_on:
                    raise self.link.fault("its output has gone off; was it switched off?")
                return SupplyReading(0.0, 0.0)
            self._source = self._source or self.read_source()
            reading = self.read_output(self._source)
            if not self._confirm_limit().on:
                raise self.link.fault("its output went off during a reading")
        if max(abs(reading.voltage_v), abs(reading.current_a)) >= NOT_A_NUMBER:
            raise self.link.fault("its reading overflowed")
        return reading

    def self_test(self) -> list[str]:
        super().self_test()
        state = self.state()
        unit, other = ("V", "A") if state.source == "voltage" else ("A", "V")
        return [
            f"output {'ON' if state.on else 'off'}, set to {state.level:g} {unit}, "
            f"limit {state.compliance:g} {other}"
        ]

    def _confirm_limit(self) -> SupplyState:
        """A power cycle, which GPIB does not show, brings back a limit of up to 5 A."""
        now = self.read_state()
        if self._limit is None:
            return now
        source, compliance = self._limit
        slack = 0.02 * compliance + self.range.resolution_a
        if now.source == source and abs(now.compliance - compliance) <= slack:
            return now
        self.set_source(source, compliance)
        raise self.link.fault(f"its compliance was {now.compliance:g}, not the {compliance:g} set")

    def query_source(self, query: str) -> Source:
        reply = self.link.query(query)
        word = reply.strip('"').upper()[:4]
        if word not in ("VOLT", "CURR"):
            raise self.link.garbled(reply)
        return "voltage" if word == "VOLT" else "current"
