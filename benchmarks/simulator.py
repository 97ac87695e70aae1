"""What the simulated bench itself costs: `python -m benchmarks.simulator`.

An 8970B is read at 41 frequencies in four states at each bias, with no link and no driver.
"""

import time
import tracemalloc

import numpy as np

from labnoise.sim_instruments.clock import VirtualClock
from labnoise.sim_instruments.instruments.hp8970 import Hp8970b
from labnoise.sim_instruments.physics.bench import Bench, Layout
from labnoise.sim_instruments.physics.supply import Source
from labnoise.sim_instruments.protocol.instrument import Instrument
from labnoise.sim_instruments.settings import Settings

STATES = (("noise_source", "N5"), ("noise_source", "N6"), ("r10", "N5"), ("r250", "N5"))
MEGAHERTZ = range(2000, 18001, 400)


def sweep(biases: int, states: int = len(STATES)) -> None:
    bench = Bench(Settings(), Layout(), VirtualClock())
    meter = Hp8970b(bench, Instrument(("receiver",), "hp8970b", test_set="8971b"))
    meter.receive("E5T1V1F4R2")
    bench.apply("drain", Source("volts", 2.0, 0.1))
    for vgs_v in np.linspace(-0.7, -0.2, biases).tolist():
        bench.apply("gate", Source("volts", vgs_v, 0.001))
        for state, unit in STATES[:states]:
            bench.select(state)
            for mhz in MEGAHERTZ:
                meter.receive(f"{unit}FR{mhz}MZT2")
                meter.talk()


def main() -> None:
    began = time.process_time()
    sweep(20)
    seconds = time.process_time() - began
    per_reading_us = 1e6 * seconds / (20 * len(STATES) * len(MEGAHERTZ))
    print(f"20 biases: {seconds:.2f} s of processor time, {per_reading_us:.0f} us a reading")
    for biases in (200, 2000):
        tracemalloc.start()
        sweep(biases, states=1)  # further states add time, but nothing to the caches
        print(f"{biases} biases: peak memory {tracemalloc.get_traced_memory()[1] / 1e6:.1f} MB")
        tracemalloc.stop()


if __name__ == "__main__":
    main()
