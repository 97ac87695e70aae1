"""Keysight PNA (N52xx, E836x), and the E5080 and P937x that speak its dialect.

Not tried on real hardware.
"""

from __future__ import annotations

import re

from labnoise.drivers.vna.base import PARAMETERS
from labnoise.drivers.vna.scpi import ScpiVna
from labnoise.twoport import ComplexArray

_SWITCH_TERMS = {"forward": "a2/b2,1", "reverse": "a1/b1,2"}  # a ratio, and the port that drives


class Pna(ScpiVna):
    """Reads four named traces: sources disagree on the column order of the SnP query."""

    identity_pattern = r",\s*(N52|E836|E835|E5080|P9\d|P50|M9\d)"

    def unify_ports(self) -> None:
        if not self.send_optional("SYST:CHAN:HOLD"):
            channels = re.findall(r"\d+", self.link.query("SYST:CHAN:CAT?"))
            self.send(*(f"SENS{channel}:SWE:MODE HOLD" for channel in channels))
        self.send("SOUR1:POW:COUP ON")
        self.send_optional(
            "SOUR1:POW:SLOP:STAT OFF", "SOUR1:POW1:MODE AUTO", "SOUR1:POW2:MODE AUTO"
        )

    def read_port_powers(self) -> list[float]:
        return [self.link.query_number(f"SOUR1:POW{port}?") for port in (1, 2)]

    def restore_defaults(self) -> None:
        self.send_optional(
            "SENS1:CORR:INT ON",  # or a change of sweep turns the correction off
            "SENS1:SWE:TRIG:MODE CHAN",
            "SENS1:AVER:MODE SWE",
            "SENS1:FOM OFF",  # frequency offset
        )

    def remove_extensions(self) -> None:
        self.send_optional("SENS1:CORR:EXT OFF", "CALC1:FSIM:STAT OFF")

    def define_traces(self) -> None:
        present = self._catalogue()
        for name in PARAMETERS:
            if f"labnoise_{name.lower()}," not in present:
                self.send(f"CALC1:PAR:EXT 'labnoise_{name}',{name}")
        self.send("CALC1:PAR:SEL 'labnoise_S11'", "TRIG:SOUR IMM", "SENS1:SWE:MODE HOLD")

    def sweep(self, busy_s: float) -> None:
        if self.config.averages == 1:
            self.wait_for("SENS1:SWE:MODE SING", busy_s)
        else:
            self.link.write(f"SENS1:SWE:GRO:COUN {self.config.averages}")
            self.wait_for("SENS1:SWE:MODE GRO", busy_s)

    def trace_query(self, parameter: str) -> str:
        return f"CALC1:PAR:SEL 'labnoise_{parameter}';:CALC1:DATA? SDATA"

    def acquire_switch_terms(self, points: int) -> list[ComplexArray]:
        present = self._catalogue()
        for name, ratio in _SWITCH_TERMS.items():
            define = f"CALC1:PAR:EXT 'labnoise_{name}','{ratio}'"
            if f"labnoise_{name}," not in present and not self.send_optional(define):
                self.send(define.replace("/", ""))  # as scikit-rf spells it
        terms = self.sweep_and_read(list(_SWITCH_TERMS), points)
        deletions = [f"CALC1:PAR:DEL 'labnoise_{name}'" for name in _SWITCH_TERMS]
        self.send(*deletions, "CALC1:PAR:SEL 'labnoise_S11'")
        return terms

    def sweep_freely(self) -> None:
        self.send("OUTP ON", "SENS1:SWE:MODE CONT")

    def _catalogue(self) -> str:
        return self.link.query("CALC1:PAR:CAT:EXT?").lower()
