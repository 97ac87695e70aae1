"""A SCPI multimeter with a probe beside the loads."""

from labnoise.sim_instruments.protocol.scpi import Call, Scpi, Setting, command
from labnoise.sim_instruments.protocol.scpi_values import Choice


class Thermometer(Scpi):
    identity = "Keysight Technologies,34465A,SIMULATED,A.03.01"
    factory_gpib = 22
    settings = (Setting(":UNIT:TEMPerature", "unit", Choice("C", "F", "K"), "C"),)

    def reset(self) -> None:
        super().reset()
        self.state["unit"] = self.spec.unit

    @command(":MEASure:TEMPerature?", ":READ?", ":FETCh?")
    def _temperature(self, call: Call) -> float:
        self.bench.clock.charge(0.4)
        celsius = self.bench.ambient_k - 273.15 + self.bench.scatter(0.02)
        return {"C": celsius, "K": celsius + 273.15, "F": 32 + 1.8 * celsius}[self.state["unit"]]
