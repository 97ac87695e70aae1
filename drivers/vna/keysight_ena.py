"""Keysight ENA (E5061, E5062, E5071), and Copper Mountain analysers, which share its dialect.

Not tried on real hardware.
"""

from __future__ import annotations

import re

import numpy as np

from labnoise.drivers.vna.base import PARAMETERS
from labnoise.drivers.vna.scpi import ScpiVna
from labnoise.twoport import ComplexArray

_COPPER_MOUNTAIN = r"^CMT|^Copper|^Planar"
_MOST_CHANNELS = 36  # of an E5071C as it is usually configured


class Ena(ScpiVna):
    identity_pattern = rf",\s*E50[67]|{_COPPER_MOUNTAIN}"
    point_counts = range(2, 1602)
    data_format = "FORM:DATA REAL"

    def unify_ports(self) -> None:
        self.send_optional("SOUR1:POW:PORT:COUP ON", "SOUR1:POW:SLOP:STAT OFF")
        for channel in range(2, _MOST_CHANNELS + 1):
            if not self.send_optional(f"INIT{channel}:CONT OFF"):
                break  # this model has no more

    def read_port_powers(self) -> list[float]:
        """A port's own level counts only while the ports are not coupled."""
        if self.query_optional("SOUR1:POW:PORT:COUP?") not in ("0", "+0", "OFF"):
            return super().read_port_powers()
        return [self.link.query_number(f"SOUR1:POW:PORT{port}?") for port in (1, 2)]

    def restore_defaults(self) -> None:
        self.send_optional("TRIG:POIN OFF", "TRIG:AVER OFF", "SENS1:OFFS OFF")

    def remove_extensions(self) -> None:
        self.send_optional("SENS1:CORR:EXT OFF", "CALC1:FSIM:STAT OFF")

    def choose_format(self) -> None:
        if self._is_copper_mountain:  # its sockets carry only text
            self.send("FORM:DATA ASC")
        else:
            super().choose_format()

    def read_sweep_time_s(self) -> float:
        return 0.0 if self._is_copper_mountain else super().read_sweep_time_s()

    def read_trace(self, query: str, points: int) -> ComplexArray:
        if not self._is_copper_mountain:
            return super().read_trace(query, points)
        return self.trace(np.array(self.link.query_numbers(query, 2 * points)).tobytes(), "f8")

    def define_traces(self) -> None:
        traces = [f"CALC1:PAR{n}:DEF {name}" for n, name in enumerate(PARAMETERS, 1)]
        self.send("CALC1:PAR:COUN 4", *traces, "TRIG:SOUR BUS", "INIT1:CONT ON")

    def sweep(self, busy_s: float) -> None:
        for _ in range(self.config.averages):  # not every model can average on one trigger
            self.wait_for("TRIG:SING", busy_s)

    def trace_query(self, parameter: str) -> str:
        return f"CALC1:PAR{PARAMETERS.index(parameter) + 1}:SEL;:CALC1:SEL:DATA:SDAT?"

    def sweep_freely(self) -> None:
        self.send("OUTP ON", "TRIG:SOUR INT")

    @property
    def _is_copper_mountain(self) -> bool:
        return bool(re.search(_COPPER_MOUNTAIN, self.identify(), re.IGNORECASE))
