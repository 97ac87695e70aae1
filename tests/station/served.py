"""Simulated instruments that outlive the work on them, as real ones do."""

import time
from contextlib import contextmanager

from benchmarks.small_bench import RECIPE, write_bench, write_recipe
from labnoise.sequences.config.bench_file import load_bench
from labnoise.sequences.config.limits import Limits
from labnoise.sim_instruments.rack import Rack
from labnoise.station.opening import Station
from labnoise.station.session import Interaction, Session
from labnoise.station.simulated_rack import instruments_of, layout_of, settings_of

LIMITS = Limits(**RECIPE["limits"])


class Served:
    def __init__(self, folder, rack):
        self.call = rack.call
        self.bench = write_bench(folder, simulation={"control": rack.control})
        self.recipe = write_recipe(folder, noise=None)
        self.run = folder / "run.h5"

    def is_on(self, terminal="drain"):
        return self.call("bias")[terminal]["mode"] != "off"

    def is_off(self):
        return not self.is_on("drain") and not self.is_on("gate")


@contextmanager
def served(folder):
    file = load_bench(write_bench(folder))
    with Rack(instruments_of(file), settings_of(file), layout_of(file), control_port=0) as rack:
        yield Served(folder, rack)
        assert rack.call("abuse") == []


@contextmanager
def biased(bench_path, run):
    """Work in progress, with the transistor conducting."""
    with (
        Session(run, Interaction(yes=True)) as session,
        session.steered(),
        Station(load_bench(bench_path), run) as station,
        station.work(session) as bench,
    ):
        bench.bias.arm(LIMITS)
        bench.bias.set(-0.4, 2.0)
        yield bench


def wait_for(condition, pause=time.sleep, patience_s=60):
    deadline = time.monotonic() + patience_s
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        pause(0.03)
    return found
