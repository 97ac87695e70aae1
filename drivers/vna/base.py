"""What all network analysers do alike."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from contextlib import suppress
from typing import ClassVar, NamedTuple

import numpy as np

from labnoise.drivers.base import NOT_A_NUMBER, ScpiDriver
from labnoise.drivers.config import VnaConfig
from labnoise.drivers.defaults import VnaDefaults
from labnoise.drivers.errors import FatalError, TransientError
from labnoise.notices import drivers as notices
from labnoise.twoport import ComplexArray, FloatArray, SParams

PARAMETERS = ("S11", "S12", "S21", "S22")  # a matrix, row by row
_COMPRESSES_DBM = -15.0  # with 15 dB of gain, 10 dB below a small FET's output compression
_POWER_SLACK_DB = 0.1  # the coarsest step in which any model sets its power


class Settings(NamedTuple):
    start_hz: float
    stop_hz: float
    points: float
    power_dbm: float


class BaseVna(ScpiDriver[VnaConfig], VnaDefaults):
    """The order of a measurement. Subclasses supply the commands."""

    role = "vna"
    point_counts: ClassVar[Sequence[int]] = range(2, 20002)

    def prepare(self) -> None:
        self._wanted: Settings | None = None
        self._in_control = False
        self._sweep_s = 0.0  # as the instrument reckons one sweep
        self._correction_was_on = False
        self._is_released = False
        self._has_been_set = False
        if self.config.power_dbm > _COMPRESSES_DBM:
            self.warnings.append(
                notices.VNA_POWER_HIGH(
                    f"The VNA's {self.config.power_dbm:g} dBm can compress a small transistor; "
                    "-25 dBm is usual."
                )
            )

    @abstractmethod
    def apply(self, settings: Settings) -> float:
        """Set the power first, then the sweep and traces. Return the time of one sweep."""

    @abstractmethod
    def read_settings(self) -> Settings: ...

    @abstractmethod
    def is_corrected(self) -> bool: ...

    @abstractmethod
    def set_correction(self, on: bool) -> None: ...

    @abstractmethod
    def acquire(self, points: int) -> list[ComplexArray]:
        """Sweep, and return one trace for each of PARAMETERS."""

    @abstractmethod
    def sweep_freely(self) -> None: ...

    def acquire_switch_terms(self, points: int) -> list[ComplexArray] | None:
        return None

    def apply_power(self, power_dbm: float) -> None:
        """Give every port this power, and stop whatever else could drive the ports."""
        now = self.read_settings()
        self.apply(now._replace(points=round(now.points), power_dbm=power_dbm))

    def read_port_powers(self) -> list[float]:
        """In dBm: one for each port that has a power of its own."""
        return [self.read_settings().power_dbm]

    def set_power(self) -> None:
        with self.link.exchange():
            self._has_been_set = True
            self.apply_power(self.config.power_dbm)
            self._confirm_port_powers()
            if self._is_released:
                self.sweep_freely()

    def confirm_correction(self) -> None:
        with self.link.exchange():
            self._take_control()
            self._require_correction(self.is_corrected())

    def grid(self, start_hz: float, stop_hz: float, points: int) -> FloatArray:
        if not 0 < start_hz < stop_hz < np.inf:
            raise self.bad_table(f"cannot sweep from {start_hz:g} Hz to {stop_hz:g} Hz")
        if points > self.point_counts[-1]:
            raise self.bad_table(
                f"a {self.config.model} sweeps at most {self.point_counts[-1]} points, not {points}"
            )
        return np.linspace(start_hz, stop_hz, next(n for n in self.point_counts if n >= points))

    def sweep_time_s(self, points: int) -> float:
        one_way_s = 0.02 + points * 1.2 / self.config.if_bandwidth_hz
        return 2 * one_way_s * self.config.averages + 0.1

    def configure(self, start_hz: float, stop_hz: float, points: int) -> FloatArray:
        freq_hz = self.grid(start_hz, stop_hz, points)
        wanted = Settings(start_hz, stop_hz, len(freq_hz), self.config.power_dbm)
        if wanted != self._wanted:
            self._wanted = wanted
            self._in_control = False
        with self.link.exchange():
            self._take_control()
        return freq_hz

    def measure(self) -> SParams:
        with self.link.exchange():
            freq_hz = self._take_control()
            traces = self.acquire(len(freq_hz))
            corrected = self.is_corrected()
            self._take_control()  # it may have been preset during the sweep
            self.check_errors("a sweep")
            self._require_correction(corrected)
        return SParams(freq_hz, np.stack(traces, axis=1).reshape(-1, 2, 2), "The VNA sweep")

    def measure_switch_terms(self) -> tuple[SParams, SParams] | None:
        with self.link.exchange():
            freq_hz = self._take_control()
            terms = self.acquire_switch_terms(len(freq_hz))
            self._take_control()
            self.check_errors("measuring the switch terms")
        if terms is None:
            return None
        return SParams.one_port(freq_hz, terms[0]), SParams.one_port(freq_hz, terms[1])

    def release(self) -> None:
        self._in_control = False
        self._is_released = True
        self.sweep_freely()

    def set_up(self) -> None:
        self._in_control = False

    def hand_back(self) -> None:
        self._in_control = False
        if self._correction_was_on:
            with suppress(FatalError, TransientError):  # its calibration may have gone
                self.set_correction(True)
        if self._has_been_set:
            self.sweep_freely()

    def self_test(self) -> list[str]:
        super().self_test()
        now = self.read_settings()
        return [
            f"{now.start_hz / 1e9:g} to {now.stop_hz / 1e9:g} GHz in {now.points:g} points at "
            f"{now.power_dbm:g} dBm",
            f"its own error correction is {'on' if self.is_corrected() else 'off'}",
        ]

    def busy_s(self, points: int) -> float:
        """The longer of our estimate of a measurement and the instrument's."""
        return max(self.sweep_time_s(points), 2 * self._sweep_s * self.config.averages)

    def trace(self, block: bytes, number_type: str) -> ComplexArray:
        values = np.frombuffer(block, number_type)
        if not np.all(abs(values) < NOT_A_NUMBER):
            raise self.link.fault("a trace holds no valid data")
        return values.astype(float).view(complex)

    def _take_control(self) -> FloatArray:
        wanted = self._wanted
        if wanted is None:
            raise self.refusal("no sweep has been configured")
        if not self._in_control:
            self._is_released = False
            self._has_been_set = True
            self._sweep_s = self.apply(wanted)
            if self.config.correction != "instrument":
                self._correction_was_on |= self.is_corrected()
                self.set_correction(False)
        if difference := _difference(wanted, self.read_settings()):
            if self._in_control:
                raise self.link.fault(f"its settings have changed: {difference}")
            raise self.complaint(f"it cannot make this sweep: {difference}")
        if not self._in_control:
            self._confirm_port_powers()
        self._in_control = True
        return np.linspace(wanted.start_hz, wanted.stop_hz, int(wanted.points))

    def _confirm_port_powers(self) -> None:
        wanted_dbm = self.config.power_dbm
        for port, power_dbm in enumerate(self.read_port_powers(), 1):
            if abs(power_dbm - wanted_dbm) > _POWER_SLACK_DB:
                raise self.complaint(
                    f"port {port} gives {power_dbm:g} dBm, not the {wanted_dbm:g} of power_dbm. "
                    "Check its power range and attenuators"
                )

    def _require_correction(self, corrected: bool) -> None:
        if self.config.correction != "instrument" and corrected:
            raise self.link.fault("its own correction has come on, and would be applied twice")
        if self.config.correction == "instrument" and not corrected and self._wanted:
            start_hz, stop_hz, points, _ = self._wanted
            raise self.refusal(
                f"error correction is off for this sweep ({start_hz / 1e9:g} to "
                f"{stop_hz / 1e9:g} GHz in {points:g} points). Calibrate the VNA for two ports on "
                "that sweep, or use the sweep that it was calibrated on, or "
                'set correction = "solt" or "trl" under [vna] to have labnoise do it'
            )


def _difference(wanted: Settings, found: Settings) -> str:
    slack = Settings(1e-6 * wanted.start_hz, 1e-6 * wanted.stop_hz, 0, _POWER_SLACK_DB)
    return ", ".join(
        f"{name} is {got:.9g}, not {asked:.9g}"
        for name, asked, got, allowed in zip(Settings._fields, wanted, found, slack, strict=True)
        if abs(got - asked) > allowed
    )
