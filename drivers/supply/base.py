"""What all bias supplies do alike."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from typing import ClassVar

from labnoise.drivers.base import NOT_A_NUMBER, ScpiDriver
from labnoise.drivers.config import SupplyConfig
from labnoise.drivers.defaults import SupplyDefaults
from labnoise.drivers.errors import DriverError
from labnoise.drivers.roles import OFF_STEP_V, Source, SupplyRange, SupplyReading, SupplyState
from labnoise.drivers.supply import last_resort
from labnoise.drivers.supply.required import Required, in_words, wrong_settings

# The SCPI words for what each kind of source sets, and for what it limits.
SOURCED = {"voltage": "VOLT", "current": "CURR"}
LIMITED = {"voltage": "CURR", "current": "VOLT"}

_WIRING_KEYS = ("sense", "terminals", "leads")
_PROTECTION_FACTOR = 1.1  # with the next: room for overshoot and the protection's own error
_PROTECTION_MARGIN_V = 0.3
_COMPLIANCE_SLACK = 0.02  # a supply rounds its limit to a step of its range


class BaseSupply(ScpiDriver[SupplyConfig], SupplyDefaults):
    """The rules that keep an output safe. Subclasses supply the commands.

    Connecting sends nothing that an output depends on, so it cannot disturb a live one or stand
    in the way of switching it off. A supply is never reset, as its other outputs may be live.
    What the last user left is undone one setting at a time, before the output goes on.
    """

    role = "supply"
    outputs: ClassVar[Sequence[SupplyRange]]  # channel 1 first
    wiring_keys: ClassVar[Sequence[str]] = ()  # which of sense, terminals and leads it can follow
    step_time_s = 0.06
    _has_control = False  # whether its settings have been confirmed on this connection

    def prepare(self) -> None:
        if self.config.channel > len(self.outputs):
            raise self.bad_table(f"a {self.config.model} has no channel {self.config.channel}")
        for key in _WIRING_KEYS:
            value = getattr(self.config, key)
            if key not in self.wiring_keys and value != SupplyConfig.model_fields[key].default:
                raise self.bad_table(f'a {self.config.model} cannot have {key} = "{value}"')
        self.range = self.outputs[self.config.channel - 1]
        self._source: Source | None = None  # as last set or seen; it outlives a reconnection
        self._limit: tuple[Source, float] | None = None  # as last set
        self._protection_v: float | None = None
        self._level_is_ours = False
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

    def required_settings(self) -> list[Required]:
        """Each is put right while the output is off, and refused if it is wrong while it is on."""
        return []

    def restore_defaults(self) -> None:
        """Send the other settings that a reset would restore. The output is off."""

    def prepare_reading(self) -> None:
        """Send what a reading depends on. The output may be on, and must not move."""

    def write_protection(self, volts: float | None) -> None:
        """Set the over-voltage protection to at least `volts`; to its highest for None."""

    def abort_commands(self) -> list[str]:
        """What stops any sweep, list or script that is running."""
        return []

    def interrupt(self) -> None:
        """Send those, expecting no reply. A model with nothing to stop may call it an error."""
        with self.link.exchange():
            if commands := self.abort_commands():
                for command in (*commands, self.clear_errors):
                    self.link.write(command)

    def cut_off(self) -> None:
        """For `force_off`: zero the level and switch off, going on past any error."""
        last_resort.cut_off(self)

    def confirm_off(self) -> bool:
        """For `force_off`."""
        return not self.read_state().on

    def state(self) -> SupplyState:
        with self.link.exchange():
            state = self.read_state()
        self._source = state.source
        self._should_be_on = state.on
        return state

    def set_source(self, source: Source, compliance: float) -> None:
        if source == "current" and not self.range.sources_current:
            raise self.refusal(f"a {self.config.model} cannot source a set current")
        most = self.range.max_a if source == "voltage" else self.range.max_v
        if not 0 < compliance <= most:
            raise self.refusal(f"the compliance must be above 0 and at most {most:g}")
        with self.link.exchange():
            self._prepare_source(source, compliance)
            self._source = source
            self._limit = (source, compliance)

    def _prepare_source(self, source: Source, compliance: float) -> None:
        self._take_control(afresh=not self.is_on())
        now = self._state_for_sourcing(source)
        if source != now.source:
            self.write_level(source, 0.0)  # it remembers an old level for each source
        if source == "current":  # 0 A can reach any voltage, so the limit must come first
            self.write_compliance(source, compliance)
        if source != now.source or not now.on:
            self.write_source(source)
        if source == "voltage":
            self.write_compliance(source, compliance)

    def _state_for_sourcing(self, source: Source) -> SupplyState:
        now = self.read_state()
        if source != now.source and now.on and now.level != 0:
            raise self.refusal(f"bring the output to zero before sourcing {source}")
        return now

    def set_voltage_limit(self, max_abs_v: float) -> None:
        self._protection_v = _PROTECTION_FACTOR * abs(max_abs_v) + _PROTECTION_MARGIN_V
        with self.link.exchange():
            now = self.read_state()
            would_act = now.on and (now.source == "current" or abs(now.level) > abs(max_abs_v))
            if not would_act:  # otherwise it waits until the output is next switched on
                self.write_protection(self._protection_v)

    def set_level(self, level: float) -> None:
        with self.link.exchange():
            self._source = self._source or self.read_source()
            is_current = self._source == "current"
            low = -self.range.max_a if is_current else self.range.min_v
            high = self.range.max_a if is_current else self.range.max_v
            unit = "A" if is_current else "V"
            if not low <= level <= high:
                raise self.refusal(
                    f"channel {self.config.channel} gives {low:g} to {high:g} {unit}, "
                    f"not {level:g} {unit}"
                )
            self.write_level(self._source, level)
            self._level_is_ours = True

    def output_on(self) -> None:
        with self.link.exchange():
            self._take_control()
            self._confirm_limit()
            self.write_output(True)
            self._should_be_on = True
            self._confirm_limit()

    def output_off(self) -> None:
        self._should_be_on = False
        self._has_control = False
        self._level_is_ours = False
        with self.link.exchange():
            try:
                self.write_level(self.read_source(), 0.0)
            except DriverError:  # an old error in the queue must not keep the output on
                self.write_output(False)
                raise
            self.write_output(False)

    def force_off(self, step_v: float = OFF_STEP_V) -> bool:
        self._should_be_on = False
        self._level_is_ours = False
        return last_resort.force_off(self, step_v)

    def measure(self) -> SupplyReading:
        with self.link.exchange():
            if not self.is_on():  # measuring would switch some models on, and hang others
                if self._should_be_on:
                    raise self.link.fault("its output has gone off; was it switched off?")
                return SupplyReading(0.0, 0.0)
            self._take_control()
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

    def query_source(self, query: str) -> Source:
        reply = self.link.query(query)
        word = reply.strip('"').upper()[:4]
        if word not in ("VOLT", "CURR"):
            raise self.link.garbled(reply)
        return "voltage" if word == "VOLT" else "current"

    def _on_connect(self) -> None:
        self._has_control = False
        super()._on_connect()

    def _take_control(self, afresh: bool = False) -> None:
        if self._has_control and not afresh:
            return
        if not self.is_on():
            self._undo_last_user()
        elif wrong := wrong_settings(self.link, self.required_settings()):
            raise self.refusal(
                f"its output is on, but it is not set to {in_words(wrong)}. Changing that could "
                "move the output. Switch it off first, as 'labnoise safe' does"
            )
        self.prepare_reading()
        self._has_control = True

    def _undo_last_user(self) -> None:
        self.interrupt()
        if wrong := wrong_settings(self.link, self.required_settings()):
            self.send(*(setting.command for setting in wrong))
            if wrong := wrong_settings(self.link, self.required_settings()):
                raise self.complaint(f"it cannot be set to {in_words(wrong)}")
        self.restore_defaults()
        if not self._level_is_ours:
            self.write_level(self.read_source(), 0.0)
        self.write_protection(self._protection_v)

    def _confirm_limit(self) -> SupplyState:
        """A power cycle, which GPIB does not show, brings back a limit of up to 5 A."""
        now = self.read_state()
        if self._limit is None:
            return now
        source, compliance = self._limit
        slack = _COMPLIANCE_SLACK * compliance + self.range.resolution_a
        if now.source == source and abs(now.compliance - compliance) <= slack:
            return now
        self.set_source(source, compliance)
        raise self.link.fault(f"its compliance was {now.compliance:g}, not the {compliance:g} set")


def step_at_least(volts: float | None, steps: Sequence[int]) -> int | None:
    """The lowest of a model's protection levels that is not below `volts`."""
    return next((step for step in steps if volts is not None and step >= volts), None)
