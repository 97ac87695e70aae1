"""What each kind of instrument does for labnoise, whatever its make.

Making a driver moves nothing on the bus: it connects when first used. Attributes and the
methods marked "offline" never connect, so a dry run can use them. Faults are the classes of
`labnoise.drivers.errors`. Drivers do not retry, ramp or enforce a transistor's limits.
"""

from __future__ import annotations

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, Protocol

from labnoise.twoport import FloatArray, SParams

Source = Literal["voltage", "current"]

OFF_STEP_V = 0.1  # of the ramp in `Supply.force_off`, unless the caller gives one


class Clock(Protocol):
    """All waiting and time-keeping, with the meanings of the `time` module."""

    def time(self) -> float: ...

    def monotonic(self) -> float: ...

    def sleep(self, seconds: float) -> None: ...


class SystemClock:
    """The computer's clock."""

    def time(self) -> float:
        return time.time()

    def monotonic(self) -> float:
        return time.monotonic()

    def sleep(self, seconds: float) -> None:
        time.sleep(max(seconds, 0.0))


@dataclass(frozen=True)
class Prompt:
    """A request to a person: `text` for them, and the rest as plain data for a program.

    | action             | chain or details                                                  |
    |--------------------|-------------------------------------------------------------------|
    | "connect"          | `chain`: parts joined left to right, as ("vna1", "dut", "vna2")   |
    | "select-load"      | `load`: a position of the load switch                             |
    | "set-supply"       | `supply` ("gate", "drain"), `on`, `source`, `level`, `compliance` |
    | "read-supply"      | `supply`, `quantity` ("voltage", "current")                       |
    | "read-temperature" | `part`, unless it is the room's                                   |
    | "confirm"          | A question; nothing on the bench changes                          |

    With a `unit` the answer is a number in that unit, else it is one of `choices`, the first
    being the usual one. Values in `details` are in volts and amperes.
    """

    action: str
    text: str
    chain: tuple[str, ...] = ()
    details: Mapping[str, str | float | bool] = field(default_factory=dict)
    choices: tuple[str, ...] = ("done",)
    unit: str | None = None


class Operator(Protocol):
    """The person at the bench, reached by a terminal or a page."""

    def ask(self, prompt: Prompt) -> str:
        """Wait for the answer. Raises a LabnoiseError if nobody can give one."""

    def tell(self, message: str) -> None:
        """Show something that needs no answer."""


class Instrument(Protocol):
    """What every role has."""

    @property
    def name(self) -> str:
        """The instrument's table in the bench file."""

    @property
    def by_hand(self) -> bool:
        """Whether each change is a prompt to the operator."""

    @property
    def warnings(self) -> Sequence[str]:
        """What the bench file's choices mean for the results. Offline."""

    def identify(self) -> str:
        """Maker, model, serial number and firmware, as far as the instrument tells them."""

    def self_test(self) -> list[str]:
        """Check what can be checked without moving bias or switches; say what was found."""

    def reconnect(self) -> None:
        """Drop the connection and any late reply, connect, and restore our settings.

        A supply's output is left as it is found: read its `state()` next.
        """

    def close(self) -> None:
        """Give the front panel back. Never raises, and never changes a supply's output."""


class Vna(Instrument, Protocol):
    """A two-port network analyser. Power, bandwidth and averaging come from the bench file."""

    def grid(self, start_hz: float, stop_hz: float, points: int) -> FloatArray:
        """The linear sweep used for this request: the next allowed point count up. Offline."""

    def sweep_time_s(self, points: int) -> float:
        """About how long `measure` takes. Offline."""

    def set_power(self) -> None:
        """Set the bench file's power on every port and read it back, and stop other channels.

        Needs no sweep. Call it before a transistor is connected or routed to the VNA.
        """

    def configure(self, start_hz: float, stop_hz: float, points: int) -> FloatArray:
        """Set up that sweep and return its frequencies. Never presets the instrument."""

    def confirm_correction(self) -> None:
        """FatalError if `measure` would refuse the configured sweep as uncorrected.

        Call it before the transistor is biased: a change of sweep can turn correction off.
        """

    def measure(self) -> SParams:
        """All four S-parameters, from a fresh sweep.

        With `correction = "instrument"` this refuses uncorrected data. With any other value the
        data are raw, and the caller corrects them.
        """

    def measure_switch_terms(self) -> tuple[SParams, SParams] | None:
        """Forward a2/b2 and reverse a1/b1 with a thru connected; None if the model cannot."""

    def release(self) -> None:
        """Sweep freely, so that a person can calibrate. The next `measure` takes over again."""


class Receiver(Instrument, Protocol):
    """A noise receiver with its noise source drive, and its mixer and LO if it has them.

    Powers compare only at one frequency and on one range, so calibrate on the range in use.
    """

    @property
    def reads_power(self) -> bool:
        """False if the bench file says to trust only the Y factor or noise figure."""

    @property
    def has_own_y_factor(self) -> bool:
        """Whether `read_y_db` is a measurement of its own, not the ratio of two powers."""

    @property
    def needs_power_check(self) -> bool:
        """Whether `check_power_mode` must pass before its powers are relied on."""

    @property
    def band_edges_hz(self) -> Sequence[float]:
        """Where its input path, and so its reflection, changes with the tuning. Rising."""

    @property
    def held_range(self) -> str:
        """The one of `ranges` that is in use."""

    @property
    def band_hz(self) -> tuple[float, float]:
        """The lowest and highest frequency at plane 4."""

    @property
    def ranges(self) -> Sequence[str]:
        """The input ranges that may be used, most sensitive first. The first is held at first."""

    def tunable(self, freq_hz: float) -> float:
        """The nearest frequency that can be tuned; InputError outside the band. Offline."""

    def tune(self, freq_hz: float) -> None:
        """Put its input as it is for a reading at this frequency, for a VNA to measure."""

    def expect(self, freq_hz: Sequence[float]) -> None:
        """Say where readings will be made, in case it must fine-tune by itself. Offline."""

    def fine_tune(self, freq_hz: Sequence[float]) -> None:
        """Peak its tracking filter, if it has one, at these frequencies. This may take minutes,
        and the noise source must reach the receiver."""

    def usable_averages(self, averages: int) -> int:
        """The averaging that a request for `averages` gets. Offline."""

    def reading_time_s(self, averages: int, retune: bool = True) -> float:
        """About how long one reading takes, with or without a change of frequency. Offline."""

    def find_range(self, freq_hz: Sequence[float]) -> str:
        """Hold and return the most sensitive range that takes the noise source, switched on,
        at all these frequencies. Select the hottest state first."""

    def hold_range(self, name: str) -> None:
        """Use this one of `ranges` until told otherwise."""

    def set_noise_source(self, on: bool) -> bool:
        """Hold the source steadily on or off until the next reading; False if the model cannot."""

    def read_power_db(self, freq_hz: float, hot: bool, averages: int) -> float:
        """A fresh, uncalibrated power in dB relative to 290 K, the noise source on if `hot`."""

    def read_level_db(self, freq_hz: float, averages: int) -> float:
        """The same, for a noise source that another instrument drives."""

    def read_y_db(self, freq_hz: float, averages: int) -> float:
        """A fresh Y factor of all that follows the noise source, with no correction."""


class NoiseSourceDrive(Instrument, Protocol):
    """The noise source's 28 V, where the receiver does not give it. `close` switches it off."""

    @property
    def confirming_time_s(self) -> float:
        """About how long `confirm` takes, and so does a change by `set`."""

    def set(self, on: bool) -> None:
        """Switch, and wait for the source to settle."""

    def confirm(self, on: bool) -> None:
        """TransientError unless it is still so, as far as the model can tell."""


class Switch(Instrument, Protocol):
    """Chooses the source load, or the path between the VNA and the noise receiver."""

    @property
    def positions(self) -> Sequence[str]:
        """The names in the port map."""

    @property
    def switching_time_s(self) -> float:
        """About how long a change of position takes."""

    def select(self, position: str) -> None:
        """Move, wait for the settling time, and read back where the model can."""

    def position(self) -> str | None:
        """Read back, or else as last set; None if that is unknown or not in the port map."""


@dataclass(frozen=True)
class SupplyState:
    """A supply's settings. A voltage source has `level` in V and `compliance` in A; a current
    source has the reverse."""

    on: bool
    source: Source
    level: float
    compliance: float


@dataclass(frozen=True)
class SupplyReading:
    """What a supply measures; current is positive into the transistor. Zeros when it is off."""

    voltage_v: float
    current_a: float
    in_compliance: bool = False


@dataclass(frozen=True)
class SupplyRange:
    """What one output can do. `resolution_a` is the least current it can tell from none."""

    min_v: float
    max_v: float
    max_a: float
    resolution_a: float
    sources_current: bool


class Supply(Instrument, Protocol):
    """One output of a bias supply. Connecting never resets or changes it: it may be live."""

    @property
    def range(self) -> SupplyRange: ...

    @property
    def step_time_s(self) -> float:
        """About how long it takes to set a level and measure."""

    def state(self) -> SupplyState:
        """The present settings, read from the instrument."""

    def set_source(self, source: Source, compliance: float) -> None:
        """Choose what is sourced, and the limit on the other quantity.

        Changing the compliance alone keeps the level. A change of source starts at level 0,
        and is refused while the output is on at any other level. If the output is off, this
        also undoes what the last user left: sweeps, sense mode, terminals, triggers and the like.
        """

    def set_voltage_limit(self, max_abs_v: float) -> None:
        """Set the supply's own over-voltage protection, if it has one, to the lowest value that
        is safely above this. Call it while the output is off."""

    def set_level(self, level: float) -> None:
        """Go to this voltage or current in one step."""

    def output_on(self) -> None:
        """Switch on, at the level last set."""

    def output_off(self) -> None:
        """Set the level to 0 and switch off, leaving the instrument's other outputs alone."""

    def force_off(self, step_v: float = OFF_STEP_V) -> bool:
        """The last resort: go to 0 and switch off, whatever the instrument answers or is.

        It ramps in steps of `step_v` if it can read the level. True only if the output then
        reads back as off. DriverError only if nothing could be sent.
        """

    def measure(self) -> SupplyReading:
        """Never switches the output on or moves it. TransientError if it went off without being
        told to; FatalError if somebody else switched it on with settings that make this unsafe."""


class LocalOscillator(Instrument, Protocol):
    """The source that drives the mixer. Its level comes from the bench file."""

    @property
    def tuning_time_s(self) -> float: ...

    def tune(self, freq_hz: float) -> None:
        """Set the frequency with RF on, read it back, and wait for it to settle."""

    def confirm(self, freq_hz: float) -> None:
        """TransientError unless it is still at this frequency, as after a power cycle."""


class Thermometer(Instrument, Protocol):
    """The temperature of the room, or of one part of the bench."""

    @property
    def reading_time_s(self) -> float: ...

    def read_k(self) -> float: ...
