"""Do the error bars hold in ordinary labs, and which source states are best?

    python -m benchmarks.coverage [--trials 120] [--first 0] [--states]

Each trial is a random transistor on a random bench, with no cold-FET data and up to three
interference spikes. An ordinary lab has every fault of `random_benches.Faults`, undeclared.
`--states` compares sets of source states, with the same method and the same receiver time.
"""

from __future__ import annotations

import argparse
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from benchmarks.random_benches import NO_FAULTS, THREE_LOADS, TUNER, Faults, RandomBench, Trial
from benchmarks.random_devices import random_transistor
from benchmarks.scoring import HEADING, score, table_row
from labnoise import ErrorSizes

# F50 assumes a correlation of 0.2 ± 0.2. These devices know nothing of that.
CORRELATIONS = (-0.15, 0.6)
R50 = {"r50": 0.02}
SHORT = {"short": -0.99}
OPEN = {"open": 0.99}
STATES = {
    "10, 250": THREE_LOADS,
    "10, 250, 50": {**THREE_LOADS, **R50},
    "10, 250, offset short": {**THREE_LOADS, **SHORT},
    "10, 250, offset open": {**THREE_LOADS, **OPEN},
    "250, 50, offset short": {"r250": THREE_LOADS["r250"], **R50, **SHORT},
    "50, offset short, offset open": {**R50, **SHORT, **OPEN},
    "tuner, six states": TUNER,
}


def make_trial(seed: int, faulty: bool, loads: Mapping[str, complex] = THREE_LOADS) -> Trial:
    rng = np.random.default_rng(seed)
    device = replace(random_transistor(rng), correlation=rng.uniform(*CORRELATIONS))
    faults = Faults.ordinary(seed) if faulty else NO_FAULTS
    return RandomBench(seed, device.band_hz, ErrorSizes(), faults).trial(device, loads)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=120)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--states", action="store_true", help="compare sets of source states")
    arguments = parser.parse_args()
    seeds = range(arguments.first, arguments.first + arguments.trials)

    def report(label: str, method: str, faulty: bool, loads: Mapping[str, complex]) -> None:
        scores = {seed: score(make_trial(seed, faulty, loads), method) for seed in seeds}
        print(table_row(label, scores), flush=True)

    print(HEADING)
    if arguments.states:
        for name, loads in STATES.items():
            report(f"Noise source, {name}", "output-power", True, loads)
        return
    for lab, faulty in ("Ordinary labs", True), ("No fault", False):
        report(f"{lab}: three loads", "output-power", faulty, THREE_LOADS)
        report(f"{lab}: tuner, the same method", "output-power", faulty, TUNER)
        report(f"{lab}: tuner, Lane", "lane", faulty, TUNER)
        report(f"{lab}: F50", "f50", faulty, THREE_LOADS)


if __name__ == "__main__":
    main()
