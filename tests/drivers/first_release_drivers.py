"""A lab's drivers that use only what the first release of labnoise offered. Do not update them."""

from importlib import import_module

from labnoise.drivers.base import Driver, ScpiDriver
from labnoise.drivers.oscillators import ScpiOscillator
from labnoise.drivers.receiver import BaseReceiver
from labnoise.drivers.roles import SupplyRange, SupplyReading, SupplyState
from labnoise.drivers.supply import LIMITED, SOURCED, BaseSupply
from labnoise.drivers.transport import Framing
from labnoise.drivers.vna import PARAMETERS, ScpiVna


class Vna(ScpiVna):
    data_format = "FORM:DATA REAL"

    def apply(self, settings):
        self.send("SENS1:SWE:TIME:AUTO ON")
        return super().apply(settings)

    def define_traces(self):
        traces = [f"CALC1:PAR{n}:DEF {name}" for n, name in enumerate(PARAMETERS, 1)]
        self.send("CALC1:PAR:COUN 4", *traces, "TRIG:SOUR BUS")

    def sweep(self, busy_s):
        self.wait_for("TRIG:SING", busy_s)

    def trace_query(self, parameter):
        return f"CALC1:PAR{PARAMETERS.index(parameter) + 1}:SEL;:CALC1:DATA:SDAT?"

    def sweep_freely(self):
        self.send("TRIG:SOUR INT")


class Receiver(BaseReceiver, ScpiDriver):
    highest_hz = 3e9

    def set_up(self):
        self.send("FREQ:MODE FIX")

    def read_power_db(self, freq_hz, hot, averages):
        self.send(f"FREQ:FIX {freq_hz:.0f}")
        return self.link.query_number(f"FETC:UNC:{'PHOT' if hot else 'PCOL'}? DB")


class Oscillator(ScpiOscillator):
    def set_up(self):
        pass

    def set_output(self, freq_hz):
        self.send(f"FREQ {freq_hz:.0f}", "POW 12", "OUTP ON")


class Supply(BaseSupply):
    framing = Framing(write_end=b"\r\n")
    outputs = (SupplyRange(-20.0, 20.0, 1.0, 1e-9, sources_current=True),)

    def read_state(self):
        source = self.read_source()
        query = f":SOUR:{SOURCED[source]}?;:SENS:{LIMITED[source]}:PROT?"
        return SupplyState(self.is_on(), source, *self.link.query_numbers(query, 2))

    def read_source(self):
        return self.query_source(":SOUR:FUNC?")

    def is_on(self):
        return self.link.query_flag(":OUTP?")

    def write_source(self, source):
        self.send(f":SOUR:FUNC {SOURCED[source]}")

    def write_compliance(self, source, compliance):
        self.send(f":SENS:{LIMITED[source]}:PROT {compliance}")

    def write_level(self, source, level):
        self.send(f":SOUR:{SOURCED[source]} {level}")

    def write_output(self, on):
        self.send(f":OUTP {int(on)}")

    def read_output(self, source):
        return SupplyReading(*self.link.query_numbers(":READ?", 5)[:2])


class BareSupply(Driver):
    """It follows the role without the role's base class."""

    def greet(self):
        return self.link.query("*IDN?")

    def state(self):
        return SupplyState(self.link.query_flag(":OUTP?"), "voltage", 0.0, 1.0)

    def output_off(self):
        self.link.write(":OUTP 0")


class Relays(import_module("labnoise.drivers.numato").Numato):
    channel_numbers = range(4)
