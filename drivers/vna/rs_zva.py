"""Rohde & Schwarz ZVA and ZNB, and their relatives. Not tried on real hardware."""

from __future__ import annotations

import re

from labnoise.drivers.vna.base import PARAMETERS
from labnoise.drivers.vna.scpi import ScpiVna

_OFFSET = re.compile(r"([+-]?\d+\.?\d*(?:[eE][+-]?\d+)?)\s*(,|$)")


class Zva(ScpiVna):
    identity_pattern = r"Rohde.*,\s*Z[VN]"

    def unify_ports(self) -> None:
        if "ZN" in self.identify().split(",")[1].upper():
            self.send_optional("INIT:CONT:ALL OFF")
        else:  # on a ZVA, continuous sweep is for all channels, and so is a single one by default
            self.send_optional("INIT1:CONT OFF", "INIT1:SCOP SING")
        for port in 1, 2:
            self.send_optional(f"SOUR1:POW{port}:OFFS 0,CPAD", f"SOUR1:POW{port}:SLOP 0")

    def read_port_powers(self) -> list[float]:
        """A port's offset is added to the channel's power (CPAD), or takes its place (ONLY)."""
        channel_dbm = self.read_settings().power_dbm
        powers_dbm = []
        for port in 1, 2:
            reply = self.query_optional(f"SOUR1:POW{port}:OFFS?") or "0,CPAD"
            if not (offset := _OFFSET.match(reply)):
                raise self.link.garbled(reply)
            powers_dbm.append(float(offset[1]) + (0.0 if "ONLY" in reply else channel_dbm))
        return powers_dbm

    def restore_defaults(self) -> None:
        self.send_optional("SENS1:SWE:COUN 1", "TRIG1:SOUR IMM", "SENS1:FREQ:CONV FUND")

    def remove_extensions(self) -> None:
        self.send_optional("SENS1:CORR:OFFS1:STAT OFF", "SENS1:CORR:OFFS2:STAT OFF")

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
