"""What the SCPI network analysers do alike."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from typing import ClassVar

from labnoise.drivers.vna.base import PARAMETERS, BaseVna, Settings
from labnoise.twoport import ComplexArray


class ScpiVna(BaseVna):
    """The commands shared by the PNA, the ENA and Rohde & Schwarz."""

    data_format: ClassVar[str] = "FORM REAL,64"

    @abstractmethod
    def define_traces(self) -> None:
        """Make a trace for each of PARAMETERS, and stop sweeping until triggered."""

    @abstractmethod
    def sweep(self, busy_s: float) -> None:
        """Complete a whole average."""

    @abstractmethod
    def trace_query(self, parameter: str) -> str: ...

    def unify_ports(self) -> None:
        """Make every port follow channel 1's power, at all frequencies, and stop other channels."""

    def restore_defaults(self) -> None:
        """Undo the last user's triggers, averaging and the like. The calibration must stay."""

    def remove_extensions(self) -> None:
        """Turn off what moves the reference planes away from those of the calibration."""

    def choose_format(self) -> None:
        self.send(self.data_format, "FORM:BORD SWAP")

    def read_sweep_time_s(self) -> float:
        return self.link.query_number("SENS1:SWE:TIME?")

    def read_trace(self, query: str, points: int) -> ComplexArray:
        return self.trace(self.link.query_block(query, 16 * points), "<f8")

    def apply_power(self, power_dbm: float) -> None:
        if type(self).apply is ScpiVna.apply:
            self._send_power(power_dbm)
        else:  # a subclass with commands of its own, and perhaps without ours
            super().apply_power(power_dbm)

    def _send_power(self, power_dbm: float) -> None:
        self.send("OUTP OFF")
        self.unify_ports()
        self.send("SENS1:SWE:TYPE LIN", f"SOUR1:POW {power_dbm:g}")

    def apply(self, settings: Settings) -> float:
        self._send_power(settings.power_dbm)
        self.define_traces()
        self.restore_defaults()
        if not self.config.port_extensions:
            self.remove_extensions()
        self.send(*self._sweep_commands(settings))
        self.choose_format()
        return self.read_sweep_time_s()

    def _sweep_commands(self, settings: Settings) -> list[str]:
        return [
            f"SENS1:FREQ:STAR {settings.start_hz:.12g}",
            f"SENS1:FREQ:STOP {settings.stop_hz:.12g}",
            f"SENS1:SWE:POIN {settings.points}",
            f"SENS1:BAND {self.config.if_bandwidth_hz:g}",
            f"SENS1:AVER:COUN {self.config.averages}",
            f"SENS1:AVER:STAT {int(self.config.averages > 1)}",
        ]

    def read_settings(self) -> Settings:
        query = "SENS1:FREQ:STAR?;:SENS1:FREQ:STOP?;:SENS1:SWE:POIN?;:SOUR1:POW?"
        return Settings(*self.link.query_numbers(query, 4))

    def is_corrected(self) -> bool:
        return self.link.query_flag("SENS1:CORR:STAT?")

    def set_correction(self, on: bool) -> None:
        self.send(f"SENS1:CORR:STAT {'ON' if on else 'OFF'}")

    def acquire(self, points: int) -> list[ComplexArray]:
        return self.sweep_and_read(PARAMETERS, points)

    def sweep_and_read(self, parameters: Sequence[str], points: int) -> list[ComplexArray]:
        self.link.write("OUTP ON;:SENS1:AVER:CLE")
        self.sweep(self.busy_s(points))
        self.link.write("OUTP OFF")  # a parked source would leak into the noise readings
        return [self.read_trace(self.trace_query(parameter), points) for parameter in parameters]
