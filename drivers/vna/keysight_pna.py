"""Keysight PNA (N52xx, E836x), and the E5080 and P937x that speak its dialect.

Not tried on real hardware.
"""

from __future__ import annotations

from labnoise.drivers.vna.base import PARAMETERS, ScpiVna
from labnoise.twoport import ComplexArray

_SWITCH_TERMS = {"forward": "a2b2,1", "reverse": "a1b1,2"}


class Pna(ScpiVna):
    """Reads four named traces: sources disagree on the column order of the SnP query."""

    identity_pattern = r",\s*(N52|E836|E835|E5080|P9\d|P50|M9\d)"

    def define_traces(self) -> None:
        self._define({parameter: parameter for parameter in PARAMETERS})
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
        self._define({name: f"'{ratio}'" for name, ratio in _SWITCH_TERMS.items()})
        terms = self.sweep_and_read(list(_SWITCH_TERMS), points)
        deletions = [f"CALC1:PAR:DEL 'labnoise_{name}'" for name in _SWITCH_TERMS]
        self.send(*deletions, "CALC1:PAR:SEL 'labnoise_S11'")
        return terms

    def sweep_freely(self) -> None:
        self.send("OUTP ON", "SENS1:SWE:MODE CONT")

    def _define(self, traces: dict[str, str]) -> None:
        present = self.link.query("CALC1:PAR:CAT:EXT?").lower()
        for name, parameter in traces.items():
            if f"labnoise_{name.lower()}," not in present:
                self.send(f"CALC1:PAR:EXT 'labnoise_{name}',{parameter}")
