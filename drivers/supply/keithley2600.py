"""Keithley 2600 SourceMeters, which speak Lua. Not tried on real hardware."""

from __future__ import annotations

from labnoise.drivers.roles import Source, SupplyRange, SupplyReading, SupplyState
from labnoise.drivers.supply.base import BaseSupply

_SOURCED = {"voltage": "v", "current": "i"}
_LIMITED = {"voltage": "i", "current": "v"}


class Keithley2600(BaseSupply):
    """The range is the widest in the family; a smaller model reports what it cannot do."""

    identity_pattern = r"Model 26\d\d"
    error_query = "print(errorqueue.next())"
    clear_errors = "errorqueue.clear()"
    outputs = (SupplyRange(-200.0, 200.0, 3.0, 1e-10, sources_current=True),) * 2

    def prepare(self) -> None:
        super().prepare()
        self._smu = ("smua", "smub")[self.config.channel - 1]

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
            f"{self._smu}.measure.autorange{_LIMITED[source]}=1",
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
