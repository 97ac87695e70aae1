"""Runs made in this process, on a simulated bench that lasts from one sitting to the next."""

from contextlib import contextmanager
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.small_bench import write_bench, write_recipe
from labnoise.sequences.bench import opened
from labnoise.sequences.calibrate.guided import calibrate
from labnoise.sequences.config.bench_file import load_bench
from labnoise.sequences.config.recipe import load_recipe
from labnoise.sequences.control import Control
from labnoise.sequences.run.plan import make_plan
from labnoise.sequences.run.runner import resume_run, start_run
from labnoise.station.simulation import simulated
from labnoise.store import Run

ONE_BIAS = {"vgs_v": -0.4}


class Lab:
    """Also the operator, who notes each prompt."""

    def __init__(self, folder, simulation):
        self.folder, self.simulation, self.path = folder, simulation, folder / "run.h5"
        self.prompts, self.events, self.listeners = [], [], []

    def ask(self, prompt):
        self.prompts.append(prompt)
        return self.simulation.operator.ask(prompt)

    def tell(self, message):
        pass

    def open(self):
        self.control = Control()
        self.control.listeners += [lambda *event: self.events.append(event), *self.listeners]
        return opened(self.simulation.bench, self.simulation.clock, self, self.control)

    def plan(self):
        return make_plan(load_recipe(self.folder / "recipe.toml"), self.simulation.bench)

    def run(self, **recipe):
        write_recipe(self.folder, **recipe)
        with self.open() as bench:
            start_run(bench, self.plan(), self.path, simulated=True)
        return Run(self.path)

    def resume(self):
        with self.open() as bench:
            resume_run(bench, self.plan(), self.path)
        return Run(self.path)

    def when(self, happened, action):
        """Do `action` once, at the first event for which `happened(kind, content)`."""
        waiting = [action]
        self.listeners.append(lambda *event: waiting and happened(*event) and waiting.pop()())

    def after_point(self, count, action):
        self.when(lambda kind, event: kind == "point" and event["points_done"] == count, action)

    def during(self, words, action):
        self.when(lambda kind, event: kind == "status" and words in event["activity"], action)

    def fault(self, kind, instrument=None, **more):
        self.simulation.call("add_fault", fault={"kind": kind, "instrument": instrument, **more})

    def mend(self):
        self.simulation.call("clear_faults")

    def is_on(self, terminal):
        return self.simulation.call("bias")[terminal]["mode"] != "off"

    def announced(self):
        return [content["index"] for kind, content in self.events if kind == "point"]

    def nfmin_error_db(self, result):
        true = self.simulation.truth(result.bias.vgs_v, result.bias.vds_v, result.noise.freq_hz)
        return np.sqrt(np.mean((result.noise.nfmin_db - true.noise.nfmin_db) ** 2))


@cache
def _usual_calibration():
    with TemporaryDirectory() as name, lab(Path(name), calibrated=False) as one:
        with one.open() as bench:
            calibrate(bench)
        return (one.folder / "calibration.h5").read_bytes()


def calibrated_bench(folder, **tables):
    (folder / "calibration.h5").write_bytes(_usual_calibration())
    return write_bench(folder, **tables)


@contextmanager
def lab(folder, calibrated=True, **tables):
    """Every test that uses it also shows that the transistor was never abused."""
    path = (calibrated_bench if calibrated else write_bench)(folder, **tables)
    with simulated(load_bench(path)) as simulation:
        yield Lab(folder, simulation)
        assert simulation.abuse() == []


def kinds(run):
    return [event.kind for event in run.events()]
