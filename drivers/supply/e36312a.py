"""Keysight E36312A and E36313A triple supplies. Not tried on real hardware.

The three outputs are isolated and positive, and each has a switch of its own.
"""

from __future__ import annotations

from labnoise.drivers.roles import Source, SupplyRange, SupplyReading, SupplyState
from labnoise.drivers.supply.bench_supply import BenchSupply
from labnoise.drivers.supply.required import OFF, Required

_MOST_PROTECTION = 1.05  # of the highest output, and a little under the highest it takes


class E36312A(BenchSupply):
    identity_pattern = r"E3631[23]A"
    wiring_keys = ("sense", "leads")
    outputs = (
        SupplyRange(0.0, 6.18, 5.15, 2e-3, sources_current=False),
        SupplyRange(0.0, 25.75, 1.03, 1e-3, sources_current=False),
        SupplyRange(0.0, 25.75, 1.03, 1e-3, sources_current=False),
    )

    def prepare(self) -> None:
        super().prepare()
        self._at = f"(@{self.config.channel})"

    def required_settings(self) -> list[Required]:
        sense = "EXT" if self.config.sense == "4-wire" else "INT"
        required = [
            Required(
                f"{self.config.sense} sensing",
                f"VOLT:SENS:SOUR? {self._at}",
                rf"{sense}\w*",
                f"VOLT:SENS:SOUR {sense},{self._at}",
            )
        ]
        if self.config.channel > 1:  # outputs 2 and 3 can be joined, or follow each other
            required += [
                Required("independent outputs", "OUTP:PAIR?", OFF, "OUTP:PAIR OFF"),
                Required("independent outputs", "OUTP:TRAC?", OFF, "OUTP:TRAC OFF"),
            ]
        return required

    def restore_defaults(self) -> None:
        self.send_optional(
            "OUTP:COUP:CHAN NONE",  # or the drain would come on with the gate
            f"VOLT:MODE FIX,{self._at}",
            f"CURR:MODE FIX,{self._at}",
            f"OUTP:DEL:RISE 0,{self._at}",
            f"OUTP:DEL:FALL 0,{self._at}",
            f"CURR:PROT:STAT OFF,{self._at}",  # hold at the limit; letting go opens the FET
        )
        # Clearing a trip puts the output back as it was, so that must first be off.
        self.send(f"OUTP 0,{self._at}")
        self.send_optional(f"OUTP:PROT:CLE {self._at}")

    def write_protection(self, volts: float | None) -> None:
        most_v = _MOST_PROTECTION * self.outputs[self.config.channel - 1].max_v
        self.send(f"VOLT:PROT {min(volts or most_v, most_v):.3f},{self._at}")

    def abort_commands(self) -> list[str]:
        return [f"ABOR {self._at}"]

    def read_state(self) -> SupplyState:
        level = self.link.query_number(f"VOLT? {self._at}")
        limit = self.link.query_number(f"CURR? {self._at}")
        return SupplyState(self.is_on(), "voltage", self.sign * level or 0.0, limit)

    def is_on(self) -> bool:
        return self.link.query_flag(f"OUTP? {self._at}")

    def write_compliance(self, source: Source, compliance: float) -> None:
        """Its lowest limit is its resolution."""
        self.send(f"CURR {max(compliance, self.range.resolution_a):.7g},{self._at}")

    def write_level(self, source: Source, level: float) -> None:
        self.send(f"VOLT {abs(level):.7g},{self._at}")

    def write_output(self, on: bool) -> None:
        self.send(f"OUTP {int(on)},{self._at}")

    def read_output(self, source: Source) -> SupplyReading:
        volts = self.link.query_number(f"MEAS:VOLT? {self._at}", self.step_time_s)
        amps = self.link.query_number(f"MEAS:CURR? {self._at}", self.step_time_s)
        return SupplyReading(self.sign * volts, self.sign * amps, self.read_in_compliance())
