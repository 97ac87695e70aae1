"""A person in place of an instrument."""

from __future__ import annotations

import math
from dataclasses import replace

from labnoise.drivers.config import NOISE_SOURCE, SwitchConfig, ThermometerConfig
from labnoise.drivers.defaults import SupplyDefaults
from labnoise.drivers.errors import FatalError
from labnoise.drivers.roles import (
    Operator,
    Prompt,
    Source,
    SupplyRange,
    SupplyReading,
    SupplyState,
)
from labnoise.drivers.thermometer import ZERO_CELSIUS_K
from labnoise.errors import InputError

_PERSON_S = 20.0
_PATHS = {
    "vna": Prompt("connect", "Connect the transistor to the VNA.", ("vna1", "dut", "vna2")),
    "noise": Prompt(
        "connect",
        "Connect the transistor between the fixtures K1 and K2, from the loads to the receiver.",
        ("sources", "k1", "dut", "k2", "receiver"),
    ),
}


class Person:
    by_hand = True
    warnings = ()

    def __init__(self, name: str, operator: Operator) -> None:
        self.name = name
        self._operator = operator

    def identify(self) -> str:
        return "by hand"

    def self_test(self) -> list[str]:
        return []

    def reconnect(self) -> None:
        """There is no connection."""

    def close(self) -> None:
        """There is no connection."""

    def _ask_number(self, prompt: Prompt, low: float, high: float) -> float:
        for _ in range(5):
            answer = self._operator.ask(prompt)
            try:
                value = float(answer.strip().removesuffix(prompt.unit or "").replace(",", "."))
            except ValueError:
                value = math.nan
            if low <= value <= high:
                return value
            self._operator.tell(f"Give a number from {low:g} to {high:g}, in {prompt.unit}.")
        raise InputError(f"{self.name}: {answer!r} does not answer: {prompt.text}")


class ManualLoads(Person):
    switching_time_s = _PERSON_S

    def __init__(self, name: str, config: SwitchConfig, operator: Operator) -> None:
        super().__init__(name, operator)
        self.positions = list(config.ports) or [NOISE_SOURCE, "r10", "r250"]
        self._selected: str | None = None

    def select(self, position: str) -> None:
        if position not in self.positions:
            raise InputError(f"[{self.name}] has no {position!r}, only {', '.join(self.positions)}")
        if position != self._selected:
            self._selected = None
            self._operator.ask(self._prompt(position))
            self._selected = position

    def position(self) -> str | None:
        return self._selected

    def _prompt(self, position: str) -> Prompt:
        load = "the noise source" if position == NOISE_SOURCE else f"the load {position}"
        return Prompt("select-load", f"Connect {load} at plane 1.", details={"load": position})


class ManualPath(ManualLoads):
    switching_time_s = 3 * _PERSON_S

    def __init__(self, name: str, config: SwitchConfig, operator: Operator) -> None:
        super().__init__(name, config, operator)
        self.positions = list(_PATHS)

    def select(self, position: str) -> None:
        """Always asks: a calibration may have moved the cables since the last time."""
        self._selected = None
        super().select(position)

    def _prompt(self, position: str) -> Prompt:
        return _PATHS[position]


class ManualSupply(Person, SupplyDefaults):
    """Asks for the present level once, and afterwards only when the output must change."""

    range = SupplyRange(-200.0, 200.0, 5.0, 1e-6, sources_current=True)
    step_time_s = _PERSON_S

    def __init__(self, name: str, operator: Operator) -> None:
        super().__init__(name, operator)
        self._state: SupplyState | None = None

    def state(self) -> SupplyState:
        if self._state is None:
            volts = self._read("voltage", " Give 0 if it is off.")
            self._state = SupplyState(volts != 0, "voltage", volts, self.range.max_a)
        return self._state

    def set_source(self, source: Source, compliance: float) -> None:
        now = self.state()
        if source != now.source and now.on and now.level != 0:
            raise FatalError(self.name, f"bring the output to zero before sourcing {source}")
        self._change(SupplyState(now.on, source, now.level * (source == now.source), compliance))

    def set_level(self, level: float) -> None:
        self._change(replace(self.state(), level=level))

    def output_on(self) -> None:
        self._change(replace(self.state(), on=True))

    def output_off(self) -> None:
        unknown = SupplyState(True, "voltage", 0.0, self.range.max_a)
        self._state = self._state or unknown
        self._change(replace(self._state, on=False, level=0.0))

    def measure(self) -> SupplyReading:
        """The person reads the quantity that is not set."""
        now = self.state()
        if not now.on:
            return SupplyReading(0.0, 0.0)
        if now.source == "voltage":
            amps = self._read("current")
            return SupplyReading(now.level, amps, abs(amps) >= now.compliance)
        volts = self._read("voltage")
        return SupplyReading(volts, now.level, abs(volts) >= now.compliance)

    def _change(self, new: SupplyState) -> None:
        old = self.state()
        if new != old and (new.on or old.on):
            details = {"supply": self.name, **vars(new)}
            self._operator.ask(Prompt("set-supply", self._instruction(new), details=details))
        self._state = new

    def _instruction(self, new: SupplyState) -> str:
        if not new.on:
            return f"Turn the {self.name} supply slowly to zero, then switch it off."
        if new.source == "voltage":
            setting = f"{new.level:g} V, limited to {1e3 * new.compliance:g} mA"
        else:
            setting = f"{1e3 * new.level:g} mA, limited to {new.compliance:g} V"
        return f"With its output on, turn the {self.name} supply slowly to {setting}."

    def _read(self, quantity: Source, hint: str = "") -> float:
        unit = "V" if quantity == "voltage" else "mA"
        scale = 1.0 if quantity == "voltage" else 1e-3
        most = (self.range.max_v if quantity == "voltage" else self.range.max_a) / scale
        prompt = Prompt(
            "read-supply",
            f"What {quantity} does the {self.name} supply show, in {unit}?{hint}",
            details={"supply": self.name, "quantity": quantity},
            unit=unit,
        )
        return scale * self._ask_number(prompt, -most, most)


class ManualThermometer(Person):
    """The bench file's temperature, or else the operator's, asked for once."""

    reading_time_s = 0.0

    def __init__(self, name: str, config: ThermometerConfig, operator: Operator) -> None:
        super().__init__(name, operator)
        self._kelvin = config.temperature_k
        self._plausible_k = config.plausible_k
        self._part = name.partition(".")[2]
        self.by_hand = self._kelvin is None

    def identify(self) -> str:
        return "by hand" if self.by_hand else f"{self._kelvin:g} K, from the bench file"

    def read_k(self) -> float:
        if self._kelvin is None:
            where = self._part.replace("_", " ") or "room"
            text = f"What is the temperature of the {where}, in °C?"
            details = {"part": self._part} if self._part else {}
            prompt = Prompt("read-temperature", text, details=details, unit="°C")
            low, high = (kelvin - ZERO_CELSIUS_K for kelvin in self._plausible_k)
            celsius = self._ask_number(prompt, low, high)
            self._kelvin = celsius + ZERO_CELSIUS_K
        return self._kelvin
