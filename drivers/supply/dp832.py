"""Rigol DP832 and DP832A triple supplies. Not tried on real hardware.

All outputs are positive. Output 1 is isolated; outputs 2 and 3 share their negative terminal.
Each command goes in a message of its own.
"""

from __future__ import annotations

from labnoise.drivers.roles import Source, SupplyRange, SupplyReading, SupplyState
from labnoise.drivers.supply.bench_supply import BenchSupply
from labnoise.drivers.supply.required import OFF, Required
from labnoise.notices import drivers as notices

_MOST_PROTECTION = 1.1  # of the rated output
_METER_S = 0.25  # judgement: its meters run freely, a few times a second


class Dp832(BenchSupply):
    identity_pattern = r"DP832"
    wiring_keys = ("leads",)
    outputs = (
        SupplyRange(0.0, 30.0, 3.0, 1e-3, sources_current=False),
        SupplyRange(0.0, 30.0, 3.0, 1e-3, sources_current=False),
        SupplyRange(0.0, 5.0, 3.0, 1e-3, sources_current=False),
    )

    def prepare(self) -> None:
        super().prepare()
        self._source_path = f":SOUR{self.config.channel}"
        self._ch = f"CH{self.config.channel}"
        if self.sign < 0 and self.config.channel > 1:
            self.warnings.append(
                notices.SHARED_SUPPLY_TERMINAL(
                    "Outputs 2 and 3 of a DP832 share their negative terminal. With the leads of "
                    "one reversed, connect nothing to the other; or reverse output 1 instead."
                )
            )

    def required_settings(self) -> list[Required]:
        """Either of outputs 1 and 2 can be made to lead the other."""
        return [
            Required("independent outputs", f":OUTP:TRAC? {ch}", OFF, f":OUTP:TRAC {ch},OFF")
            for ch in (("CH1", "CH2") if self.config.channel < 3 else ())
        ]

    def restore_defaults(self) -> None:
        self.send(f":OUTP:OCP {self._ch},OFF")  # hold at the limit; letting go opens the FET
        self.send_optional(
            f":INST:NSEL {self.config.channel}",
            ":MONI OFF",  # the monitor can switch the output off
            ":SYST:ONOFFS OFF",  # or outputs 1 and 2 would switch together
        )

    def write_protection(self, volts: float | None) -> None:
        most_v = _MOST_PROTECTION * self.outputs[self.config.channel - 1].max_v
        self.send(
            f":OUTP:OVP:VAL {self._ch},{min(volts or most_v, most_v):.2f}",
            f":OUTP:OVP {self._ch},ON",
        )

    def abort_commands(self) -> list[str]:
        """The timer plays a list of levels, and the delayer switches the output on and off."""
        return [f":INST:NSEL {self.config.channel}", ":TIME OFF", ":DELAY OFF"]

    def read_state(self) -> SupplyState:
        level = self.link.query_number(f"{self._source_path}:VOLT?")
        limit = self.link.query_number(f"{self._source_path}:CURR?")
        return SupplyState(self.is_on(), "voltage", self.sign * level or 0.0, limit)

    def is_on(self) -> bool:
        return self.link.query_flag(f":OUTP? {self._ch}")

    def write_compliance(self, source: Source, compliance: float) -> None:
        """A limit below its resolution would be rounded to none at all."""
        self.send(f"{self._source_path}:CURR {max(compliance, self.range.resolution_a):.3f}")

    def write_level(self, source: Source, level: float) -> None:
        self.send(f"{self._source_path}:VOLT {abs(level):.3f}")

    def write_output(self, on: bool) -> None:
        self.send(f":OUTP {self._ch},{'ON' if on else 'OFF'}")

    def read_output(self, source: Source) -> SupplyReading:
        self.clock.sleep(_METER_S)
        volts, amps, _ = self.link.query_numbers(f":MEAS:ALL? {self._ch}", 3, self.step_time_s)
        mode = self.link.query(f":OUTP:MODE? {self._ch}")
        if mode not in ("CV", "CC", "UR"):  # UR, unregulated, lies between the other two
            raise self.link.garbled(mode)
        return SupplyReading(self.sign * volts, self.sign * amps, mode == "CC")
