"""Keysight B2900 source/measure units. Not tried on real hardware."""

from __future__ import annotations

from labnoise.drivers.roles import Source, SupplyRange, SupplyReading, SupplyState
from labnoise.drivers.supply.base import LIMITED, SOURCED, BaseSupply
from labnoise.drivers.supply.required import OFF, ON, Required


class B2900(BaseSupply):
    identity_pattern = r",\s*B29\d\d"
    outputs = (SupplyRange(-210.0, 210.0, 3.03, 1e-10, sources_current=True),) * 2
    wiring_keys = ("sense",)

    def prepare(self) -> None:
        super().prepare()
        self._n = self.config.channel

    def required_settings(self) -> list[Required]:
        four_wire = self.config.sense == "4-wire"
        modes = [f":SOUR{self._n}:{quantity}:MODE" for quantity in SOURCED.values()]
        return [
            *(Required("a fixed level", f"{mode}?", r"FIX\w*", f"{mode} FIX") for mode in modes),
            Required(
                f"{self.config.sense} sensing",
                f":SENS{self._n}:REM?",
                ON if four_wire else OFF,
                f":SENS{self._n}:REM {int(four_wire)}",
            ),
        ]

    def restore_defaults(self) -> None:
        self.send_optional(
            f":SOUR{self._n}:FUNC:SHAP DC",
            f':SENS{self._n}:FUNC:OFF "RES"',  # automatic ohms takes the source over
            f":OUTP{self._n}:OFF:MODE NORM",  # off is 0 V, not an open circuit
            f":OUTP{self._n}:HCAP OFF",
        )

    def prepare_reading(self) -> None:
        self.send(
            f":OUTP{self._n}:PROT OFF",  # clamp at the limit; letting go of a gate opens the FET
            f":OUTP{self._n}:ON:AUTO OFF",  # or a measurement would switch the output on
            f':SENS{self._n}:FUNC "VOLT","CURR"',  # one that is not enabled reads 9.91e37
        )
        self.send_optional(
            f":OUTP{self._n}:OFF:AUTO OFF",  # or it would go off after each measurement
            f":SENS{self._n}:CURR:RANG:AUTO 1",
            f":SENS{self._n}:VOLT:RANG:AUTO 1",
            f":SENS{self._n}:CURR:NPLC 1",
            ":FORM:DATA ASC",
        )

    def abort_commands(self) -> list[str]:
        return [f":ABOR:ALL (@{self._n})"]

    def read_state(self) -> SupplyState:
        source = self.read_source()
        query = f":SOUR{self._n}:{SOURCED[source]}?;:SENS{self._n}:{LIMITED[source]}:PROT?"
        return SupplyState(self.is_on(), source, *self.link.query_numbers(query, 2))

    def read_source(self) -> Source:
        return self.query_source(f":SOUR{self._n}:FUNC:MODE?")

    def is_on(self) -> bool:
        return self.link.query_flag(f":OUTP{self._n}?")

    def write_source(self, source: Source) -> None:
        self.send(
            f":SOUR{self._n}:FUNC:MODE {SOURCED[source]}",
            f":SOUR{self._n}:{SOURCED[source]}:RANG:AUTO 1",
        )

    def write_compliance(self, source: Source, compliance: float) -> None:
        self.send(f":SENS{self._n}:{LIMITED[source]}:PROT {compliance:.7g}")

    def write_level(self, source: Source, level: float) -> None:
        self.send(f":SOUR{self._n}:{SOURCED[source]} {level:.7g}")

    def write_output(self, on: bool) -> None:
        self.send(f":OUTP{self._n} {int(on)}")

    def read_output(self, source: Source) -> SupplyReading:
        volts = self.link.query_number(f":MEAS:VOLT? (@{self._n})", self.step_time_s)
        amps = self.link.query_number(f":MEAS:CURR? (@{self._n})", self.step_time_s)
        tripped = self.link.query_flag(f":SENS{self._n}:{LIMITED[source]}:PROT:TRIP?")
        return SupplyReading(volts, amps, tripped)
