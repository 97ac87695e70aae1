"""Rohde & Schwarz ZVA and ZNB, and their relatives. Not tried on real hardware."""

from __future__ import annotations

from labnoise.drivers.vna.base import PARAMETERS, ScpiVna


class Zva(ScpiVna):
    identity_pattern = r"Rohde.*,\s*Z[VN]"

    def define_traces(self) -> None:
        present = self.link.query("CALC1:PAR:CAT?").lower()
        missing = [name for name in PARAMETERS if f"labnoise_{name.lower()}," not in present]
        traces = [f"CALC1:PAR:SDEF 'labnoise_{name}','{name}'" for name in missing]
        self.send(*traces, "INIT1:CONT OFF")

    def sweep(self, busy_s: float) -> None:
        for _ in range(self.config.averages):
            self.wait_for("INIT1:IMM", busy_s)

    def trace_query(self, parameter: str) -> str:
        return f"CALC1:PAR:SEL 'labnoise_{parameter}';:CALC1:DATA? SDAT"

    def sweep_freely(self) -> None:
        self.send("OUTP ON", "INIT1:CONT ON")
