"""Any SCPI instrument that answers a query with a temperature. Not tried on real hardware."""

from __future__ import annotations

from labnoise.drivers.base import ScpiDriver
from labnoise.drivers.config import ThermometerConfig

ZERO_CELSIUS_K = 273.15
_USUAL_QUERY = ThermometerConfig.model_fields["query"].default


class ScpiThermometer(ScpiDriver[ThermometerConfig]):
    reading_time_s = 0.3

    def prepare(self) -> None:
        if self.config.temperature_k is not None:
            raise self.bad_table('temperature_k is for model = "manual"')
        if not self.config.query.isascii():
            raise self.bad_table("query must be plain ASCII")

    def set_up(self) -> None:
        if self.config.query == _USUAL_QUERY:  # a multimeter, which keeps its last user's unit
            self.link.write(f"UNIT:TEMP {self.config.unit}")
            self.link.write(self.clear_errors)  # not every model has that command

    def read_k(self) -> float:
        value = self.link.query_number(self.config.query, 1.0)
        unit = self.config.unit
        celsius = {"C": value, "K": value - ZERO_CELSIUS_K, "F": (value - 32) / 1.8}[unit]
        kelvin = celsius + ZERO_CELSIUS_K
        low_k, high_k = self.config.plausible_k
        if not low_k <= kelvin <= high_k:
            raise self.link.fault(
                f"{value:g} {unit} is outside {low_k:g} to {high_k:g} K. "
                "Check the probe, and `unit`"
            )
        return kelvin

    def self_test(self) -> list[str]:
        super().self_test()
        return [f"reads {self.read_k():.2f} K"]
