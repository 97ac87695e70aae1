"""A small simulated bench, with an operator whom a test can make careless."""

from contextlib import contextmanager
from dataclasses import dataclass, field, replace

import numpy as np

from labnoise.sequences.bench import opened
from labnoise.sequences.config.bench_file import load_bench
from labnoise.sim_instruments.settings import Fault
from labnoise.station.simulation import simulated

TABLES = {
    "simulation": "ideal = true",
    "vna": 'model = "pna"\naddress = "TCPIP::192.0.2.10::5025::SOCKET"',
    "receiver": 'model = "hp8970b"\naddress = "GPIB0::8::INSTR"\ntest_set = "8971b"\n'
    'ranges = ["+20 dB", "+10 dB"]',
    "loads": 'model = "11713a"\naddress = "GPIB0::28::INSTR"\n'
    "ports = { noise_source = 1, r10 = 2, r250 = 3 }",
    "gate": 'model = "keithley2400"\naddress = "GPIB0::24::INSTR"',
    "drain": 'model = "keithley2400"\naddress = "GPIB0::25::INSTR"',
    "thermometer": 'model = "manual"\ntemperature_k = 296.15',
    "calibration": 'enr = "enr.csv"\nstart_ghz = 4\nstop_ghz = 16\n'
    "vna_points = 101\nreceiver_points = 7",
}
REAL = ("[simulation]\nideal = true", "")
ORDINARY = ("ideal = true", "")
WITH_R50 = ("r250 = 3", "r250 = 3, r50 = 4")
FREQ_HZ = np.linspace(4e9, 16e9, 7)


def write_bench(folder, *edits, **more):
    """`more` adds lines to tables. Each edit is some text and its replacement."""
    (folder / "enr.csv").write_text("freq_ghz,enr_db\n0.01,15.2\n10,15.0\n26,15.4\n")
    names = dict.fromkeys([*TABLES, *more])
    text = "".join(f"[{n}]\n{TABLES.get(n, '')}\n{more.get(n, '')}\n" for n in names)
    for old, new in edits:
        assert old in text
        text = text.replace(old, new)
    (folder / "bench.toml").write_text(text)
    return folder / "bench.toml"


@dataclass
class Person:
    """`slips` maps a connection to what is connected instead, once.

    `answers` go to failed checks in turn; one may be a function, which mends the bench first.
    """

    simulated: object
    slips: dict = field(default_factory=dict)
    answers: list = field(default_factory=list)
    connections: list = field(default_factory=list)
    complaints: list = field(default_factory=list)

    def ask(self, prompt):
        if prompt.action == "connect":
            self.connections.append(chain := " ".join(prompt.chain))
            prompt = replace(prompt, chain=tuple(self.slips.pop(chain, chain).split()))
        if "repeat" not in prompt.choices:
            return self.simulated.ask(prompt)
        self.complaints.append(prompt)
        answer = self.answers.pop(0) if self.answers else prompt.choices[0]
        return answer() if callable(answer) else answer

    def tell(self, message):
        pass


@contextmanager
def bench_in(folder, *edits, **more):
    """The opened bench, whose operator is a Person, and the simulation behind it."""
    with (
        simulated(load_bench(write_bench(folder, *edits, **more))) as sim,
        opened(sim.bench, sim.clock, Person(sim.operator)) as bench,
    ):
        yield bench, sim


def break_bench(sim, kind, size=None):
    sim.rack.bench.faults.append(Fault(kind=kind, size=size))


def true_two_port(sim, name, freq_hz):
    return sim.rack.bench.two_port(name, freq_hz).s.array()
