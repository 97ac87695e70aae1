"""Keithley 2600 SourceMeters, which speak Lua. Not tried on real hardware."""

from __future__ import annotations

import re

from labnoise.drivers.roles import Source, SupplyRange, SupplyReading, SupplyState
from labnoise.drivers.supply.base import BaseSupply
from labnoise.drivers.supply.required import OFF, ON, Required

_SOURCED = {"voltage": "v", "current": "i"}
_LIMITED = {"voltage": "i", "current": "v"}


class Keithley2600(BaseSupply):
    """The range is the widest in the family; a smaller model reports what it cannot do."""

    identity_pattern = r"Model 26\d\d"
    error_query = "print(errorqueue.next())"
    clear_errors = "errorqueue.clear()"
    outputs = (SupplyRange(-200.0, 200.0, 3.0, 1e-10, sources_current=True),) * 2
    wiring_keys = ("sense",)

    def prepare(self) -> None:
        super().prepare()
        self._smu = ("smua", "smub")[self.config.channel - 1]

    def greet(self) -> str:
        """Prompts and unasked error reports would be taken for replies, so they are turned off.
        The second greeting reads past those that were already on their way."""
        identity = super().greet()
        if re.search(self.identity_pattern, identity, re.IGNORECASE):
            self.link.write("localnode.prompts=0")
            self.link.write("localnode.showerrors=0")
            self.link.write("format.asciiprecision=7")  # digits in every number that it prints
            identity = super().greet()
        return identity

    def required_settings(self) -> list[Required]:
        four_wire = self.config.sense == "4-wire"
        return [
            Required(
                f"{self.config.sense} sensing",
                f"print({self._smu}.sense)",
                ON if four_wire else OFF,
                f"{self._smu}.sense={int(four_wire)}",
            )
        ]

    def restore_defaults(self) -> None:
        """The first models of the series lack some of these."""
        self._assign_optional(
            "source.offmode=0",  # OUTPUT_NORMAL: off is not an open circuit
            "source.offfunc=1",  # OUTPUT_DCVOLTS: off is 0 V, not 0 A
            "source.limitp=0",  # a power limit would lower the compliance
            "source.highc=0",
            "source.delay=0",
        )

    def prepare_reading(self) -> None:
        self._assign_optional(
            "measure.count=1",
            "measure.nplc=1",
            "measure.autozero=2",  # AUTOZERO_AUTO
            "measure.delay=-1",  # DELAY_AUTO
            "measure.filter.enable=0",
            "measure.rel.enablei=0",
            "measure.rel.enablev=0",
        )

    def abort_commands(self) -> list[str]:
        return ["abort"]

    def read_state(self) -> SupplyState:
        source = self.read_source()
        level = self.link.query_number(f"print({self._smu}.source.level{_SOURCED[source]})")
        limit = self.link.query_number(f"print({self._smu}.source.limit{_LIMITED[source]})")
        return SupplyState(self.is_on(), source, level, limit)

    def read_source(self) -> Source:
        return "voltage" if self.link.query_flag(f"print({self._smu}.source.func)") else "current"

    def is_on(self) -> bool:
        return self.link.query_flag(f"print({self._smu}.source.output)")

    def write_source(self, source: Source) -> None:
        self.send(
            f"{self._smu}.source.func={int(source == 'voltage')}",
            f"{self._smu}.source.autorange{_SOURCED[source]}=1",
            f"{self._smu}.measure.autorangei=1",
            f"{self._smu}.measure.autorangev=1",
        )

    def write_compliance(self, source: Source, compliance: float) -> None:
        self.send(f"{self._smu}.source.limit{_LIMITED[source]}={compliance:.7g}")

    def write_level(self, source: Source, level: float) -> None:
        self.send(f"{self._smu}.source.level{_SOURCED[source]}={level:.7g}")

    def write_output(self, on: bool) -> None:
        self.send(f"{self._smu}.source.output={int(on)}")

    def read_output(self, source: Source) -> SupplyReading:
        amps, volts = self.link.query_numbers(f"print({self._smu}.measure.iv())", 2, 0.1)
        tripped = self.link.query_flag(f"print({self._smu}.source.compliance)")
        return SupplyReading(volts, amps, tripped)

    def _assign_optional(self, *assignments: str) -> None:
        self.send_optional(*(f"{self._smu}.{assignment}" for assignment in assignments))
