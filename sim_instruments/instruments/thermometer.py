"""A SCPI multimeter with a probe in the room, or on the part that its table names."""

from labnoise.sim_instruments.protocol.scpi import Call, Scpi, Setting, command
from labnoise.sim_instruments.protocol.scpi_values import Choice


class Thermometer(Scpi):
    identity = "Keysight Technologies,34465A,SIMULATED,A.03.01"
    factory_gpib = 22
    settings = (Setting(":UNIT:TEMPerature", "unit", Choice("C", "F", "K"), "C"),)
    left_overs = ("UNIT:TEMP F", "UNIT:TEMP K")

    def reset(self) -> None:
        super().reset()
        self.state["unit"] = self.spec.unit

    @command(":MEASure:TEMPerature?", ":READ?", ":FETCh?")
    def _temperature(self, call: Call) -> float:
        self.bench.clock.charge(0.4)
        part = self.spec.names[0].partition(".")[2]
        kelvin = self.bench.temperature_k(part) if part else self.bench.ambient_k
        celsius = kelvin - 273.15 + self.bench.scatter(0.02)
        return {"C": celsius, "K": celsius + 273.15, "F": 32 + 1.8 * celsius}[self.state["unit"]]
