"""Small benches for the tests of the simulators."""

from contextlib import closing, contextmanager

import pyvisa

from labnoise.sim_instruments.clock import VirtualClock
from labnoise.sim_instruments.physics.bench import Bench, Layout
from labnoise.sim_instruments.physics.supply import Source
from labnoise.sim_instruments.protocol.instrument import Instrument
from labnoise.sim_instruments.rack import Rack
from labnoise.sim_instruments.settings import Settings

TABLES = {
    "vna": 'model = "pna"\naddress = "TCPIP::vna.invalid::5025::SOCKET"',
    "receiver": 'model = "hp8970b"\naddress = "GPIB0::8::INSTR"\ntest_set = "8971c"',
    "loads": 'model = "11713a"\naddress = "GPIB0::28::INSTR"\n'
    "ports = {noise_source = 1, r10 = 2, r250 = 3}",
    "gate": 'model = "keithley2400"\naddress = "GPIB0::24::INSTR"',
    "drain": 'model = "keithley2400"\naddress = "GPIB0::25::INSTR"',
    "calibration": 'enr = "enr.csv"\nstart_ghz = 2\nstop_ghz = 18',
    "simulation": "",
}


def write_bench(folder, **tables):
    """The usual bench file, with some tables replaced; None leaves one out."""
    (folder / "enr.csv").write_text("frequency_ghz,enr_db\n0.01,15.2\n26.5,14.9\n", "utf-8")
    chosen = (TABLES | tables).items()
    path = folder / "bench.toml"
    path.write_text("".join(f"[{k}]\n{v}\n\n" for k, v in chosen if v is not None), "utf-8")
    return path


def bare_bench(layout=None, **settings):
    """With no imperfection but those given."""
    return Bench(
        Settings.model_validate({"ideal": True} | settings), layout or Layout(), VirtualClock()
    )


def bias(bench, vgs_v, vds_v):
    """Straight to a bias, with no regard for the transistor."""
    bench.apply("gate", Source("volts", vgs_v, 0.02), forced=True)
    bench.apply("drain", Source("volts", vds_v, 0.1), forced=True)


@contextmanager
def opened(address, **options):
    options = {"read_termination": "\n", "write_termination": "\n", "timeout": 20000} | options
    manager = pyvisa.ResourceManager("@py")
    with closing(manager.open_resource(address, open_timeout=20000, **options)) as resource:
        yield resource


@contextmanager
def served(table, model, settings=None, layout=None, **details):
    """One instrument on a bench of its own: the rack, and the instrument opened by PyVISA."""
    instrument = Instrument((table,), model, **details)
    with (
        Rack([instrument], Settings.model_validate(settings or {}), layout) as rack,
        opened(rack.addresses[table]["address"]) as resource,
    ):
        yield rack, resource
