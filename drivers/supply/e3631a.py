"""HP E3631A triple supply. Not tried on real hardware.

One switch serves all three outputs, and when it is off they can give 0.6 V of the opposite
polarity, which would forward-bias a gate. So "off" here is 0 V with the switch left on.
"""

from __future__ import annotations

from labnoise.drivers.roles import OFF_STEP_V, Source, SupplyRange, SupplyReading, SupplyState
from labnoise.drivers.supply.bench_supply import BenchSupply
from labnoise.drivers.transport.base import Framing


class E3631A(BenchSupply):
    framing = Framing(stop_bits=2, dtr_dsr=True)
    identity_pattern = "E3631A"
    outputs = (
        SupplyRange(0.0, 6.18, 5.15, 1e-3, sources_current=False),
        SupplyRange(0.0, 25.75, 1.03, 1e-3, sources_current=False),
        SupplyRange(-25.75, 0.0, 1.03, 1e-3, sources_current=False),
    )

    def prepare(self) -> None:
        super().prepare()
        self._select = f"INST:NSEL {self.config.channel};:"
        self._parked = False  # told to be off: at 0 V, whatever the common switch does
        self._next_level = 0.0  # what a parked output will give when it is switched on

    def greet(self) -> str:
        address = self.link.address.upper()
        if address.startswith("ASRL") or "::" not in address:
            self.link.write("SYST:REM")  # RS-232 only, and before anything else
        return super().greet()

    def read_state(self) -> SupplyState:
        level, limit = self.link.query_numbers(f"{self._select}VOLT?;:CURR?", 2)
        self._parked &= level == 0
        level = self._next_level if self._parked else level
        return SupplyState(self.is_on(), "voltage", level, abs(limit))

    def is_on(self) -> bool:
        return self.link.query_flag("OUTP?") and not self._parked

    def force_off(self, step_v: float = OFF_STEP_V) -> bool:
        self._parked = True
        self._next_level = 0.0
        return super().force_off(step_v)

    def write_compliance(self, source: Source, compliance: float) -> None:
        self.send("OUTP:TRAC OFF", f"{self._select}CURR {compliance:.7g}")

    def restore_defaults(self) -> None:
        self.send("OUTP:TRAC OFF")  # before any level: the two 25 V outputs would move together

    def write_level(self, source: Source, level: float) -> None:
        self._next_level = level
        self.send(f"{self._select}VOLT {0 if self._parked else level:.7g}")

    def write_output(self, on: bool) -> None:
        with self.link.exchange():
            if on and not self.link.query_flag("OUTP?"):
                others = [n for n in (1, 2, 3) if n != self.config.channel]
                # The others come on too, and must not bring an old level with them.
                self.send("OUTP:TRAC OFF", *(f"INST:NSEL {n};:VOLT 0" for n in others))
                self.send("OUTP ON")
            was_parked = self._parked
            self._parked = not on
            if on and was_parked:
                self.write_level("voltage", self._next_level)

    def read_output(self, source: Source) -> SupplyReading:
        volts = self.link.query_number(f"{self._select}MEAS:VOLT?", self.step_time_s)
        amps = self.link.query_number("MEAS:CURR?", self.step_time_s)
        if self.range.min_v < 0:
            amps = -abs(amps)  # it cannot sink, so the current has the sign of the voltage
        return SupplyReading(volts, amps, self.read_in_compliance())
