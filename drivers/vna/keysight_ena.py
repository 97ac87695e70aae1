"""Keysight ENA (E5061, E5062, E5071), and Copper Mountain analysers, which share its dialect.

Not tried on real hardware.
"""

from __future__ import annotations

from labnoise.drivers.vna.base import PARAMETERS, ScpiVna


class Ena(ScpiVna):
    identity_pattern = r",\s*E50[67]|^CMT|^Copper|^Planar"
    point_counts = range(2, 1602)
    data_format = "FORM:DATA REAL"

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
