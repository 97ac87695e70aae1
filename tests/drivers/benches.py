"""Simulated benches. The addresses only say what kind of link the simulator should serve."""

from contextlib import contextmanager

from labnoise.drivers.rack import Rack
from labnoise.formats.toml_writing import inline
from labnoise.sequences.config.bench_file import load_bench
from labnoise.station.simulation import simulated

PORTS = {"noise_source": 1, "r10": 2, "r250": 3}


def gpib(number):
    return {"address": f"GPIB0::{number}::INSTR"}


def prologix(number, adapter="TCPIP::127.0.0.1::1234::SOCKET"):
    return gpib(number) | {"prologix": adapter}


def lan(port):
    return {"address": f"TCPIP::127.0.0.1::{port}::SOCKET"}


def serial(number):
    return {"address": f"COM{number}"}


def toml(tables):
    return "".join(f"{key} = {inline(item)}\n" for key, item in tables.items())


def write_bench(folder, **tables):
    (folder / "source.enr").write_text("10 MHz 15.4\n26.5 GHz 14.9\n", encoding="ascii")
    usual = {
        "vna": {"model": "pna"},
        "receiver": {"model": "hp8970b"},
        "calibration": {"enr": "source.enr", "start_ghz": 1, "stop_ghz": 12},
        "simulation": {},
    }
    path = folder / "bench.toml"
    path.write_text(toml(usual | tables), encoding="utf-8")
    return path


@contextmanager
def bench(folder, transcript=None, **tables):
    with simulated(load_bench(write_bench(folder, **tables))) as sim:
        config = sim.bench.config.model_copy(update={"transcript": transcript})
        with Rack(config, sim.clock, sim.operator) as rack:
            yield rack, sim


def strike(sim, instrument, kind):
    """The instrument's next message meets this fault."""
    sim.call("add_fault", fault={"kind": kind, "instrument": instrument})
