"""The planner against even averaging, on the simulated bench.

    python -m benchmarks.planner [--benches 40] [--averages 16]

Each seeded bench is calibrated once, and measures one bias by every plan. Time is that of the
receiver and the load switch on the virtual clock, tuning and ranging included.
"""

import argparse
import tempfile
from collections import defaultdict
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from labnoise.cli.simulation import Simulation, simulated
from labnoise.formats.specs import UncertaintySpec
from labnoise.sequences.bench import opened
from labnoise.sequences.bench_file import parse_bench
from labnoise.sequences.calibrating import calibrate
from labnoise.sequences.plan import make_plan
from labnoise.sequences.recipe import parse_recipe
from labnoise.sequences.runner import start_run
from labnoise.store import Run

JITTER_DB = 0.03  # of the simulated 8970, unaveraged

# The errors that the simulated bench really has. With the usual, larger ones every plan would
# state about the same uncertainty, and the comparison would show nothing.
ERRORS = {
    "enr_db": 0.07,
    "ambient_k": 0.0,
    "receiver_cal_db": JITTER_DB / 32**0.5,
    "receiver_gain_db": 0.003,
    "linearity_db": 0.0,
    "vna_reflection": 0.0,
    "vna_transmission_db": 0.0,
    "vna_trace": 0.0009,
    "fixture_reflection": 0.0,
    "fixture_loss_db": 0.0,
    "load_reflection": 0.0,
    "switch_reflection": 0.0005,
    "switch_loss_db": 0.003,
}

BENCH = """
simulation = {{ seed = {seed}, enr_error_db = {enr_error_db}, device = {{ noise = "{noise}" }} }}
vna = {{ model = "pna", address = "TCPIP::192.0.2.10::5025::SOCKET" }}
receiver = {{ model = "hp8970b", address = "GPIB0::8::INSTR", test_set = "8971b" }}
gate = {{ model = "keithley2400", address = "GPIB0::24::INSTR" }}
drain = {{ model = "keithley2400", address = "GPIB0::25::INSTR" }}
thermometer = {{ model = "manual", temperature_k = 296.15 }}
calibration = {{ enr = "enr.csv", start_ghz = 2, stop_ghz = 18 }}
[loads]
model = "11713a"
address = "GPIB0::28::INSTR"
ports = {{ noise_source = 1, r10 = 2, r250 = 3 }}
"""
RECIPE = """
bias = {{ vds_v = 2.0, vgs_v = {vgs_v} }}
sparams = {{ start_ghz = 2, stop_ghz = 18 }}
cold_fet = {{ pinched_vgs_v = [-1.5, -2.0, -2.5], forward_ig_ma = [2, 4, 8, 16] }}
noise = {{ freq_ghz = {{ start = 2, stop = 18, step = 0.4 }}, {plan} }}
[limits]
kind = "depletion"
pinch_off_v = -1.5
vgs_min_v = -2.5
vgs_max_v = 0.2
vds_max_v = 3.5
ids_max_ma = 70
igs_max_ma = 0.5
power_max_mw = 200
forward_vgs_max_v = 1.15
forward_igs_max_ma = 20
"""


@dataclass(frozen=True)
class Outcome:
    """One plan on one bench: NFmin's error and stated uncertainty at each frequency."""

    time_s: float
    error_db: np.ndarray
    stated_db: np.ndarray


def measure(sim: Simulation, vgs_v: float, plan_keys: str, reading_db: float) -> Outcome:
    config = sim.bench.config.model_copy(
        update={"uncertainty": UncertaintySpec(reading_db=reading_db, **ERRORS)}
    )
    file, spent = replace(sim.bench, config=config), []
    out = Path(tempfile.mkdtemp(dir=file.folder)) / "run.h5"
    recipe = parse_recipe(RECIPE.format(vgs_v=vgs_v, plan=plan_keys), out.with_suffix(".toml"))

    def timed(operation):
        def run(*arguments):
            started = sim.clock.monotonic()
            try:
                return operation(*arguments)
            finally:
                spent.append(sim.clock.monotonic() - started)

        return run

    with opened(file, sim.clock, sim.operator) as bench:
        bench.receiver.read_power_db = timed(bench.receiver.read_power_db)
        bench.loads.select = timed(bench.loads.select)
        start_run(bench, make_plan(recipe, file), out)
    result = Run(out).results().points[0]
    true = sim.truth(vgs_v, 2.0, result.noise.freq_hz).noise
    return Outcome(sum(spent), result.noise.nfmin_db - true.nfmin_db, result.uncertainty.nfmin_db)


def one_bench(seed: int, averages: int) -> dict[str, Outcome]:
    random = np.random.default_rng(seed)
    vgs_v, enr_error_db = round(random.uniform(-0.55, -0.2), 2), random.normal(0, ERRORS["enr_db"])
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "enr.csv").write_text("freq_ghz,enr_db\n1,15.2\n10,15.0\n20,15.4\n", "utf-8")
        text = BENCH.format(seed=seed, enr_error_db=enr_error_db, noise=("hybrid", "prc")[seed % 2])
        with simulated(parse_bench(text, folder / "bench.toml")) as sim:
            with opened(sim.bench, sim.clock, sim.operator) as bench:
                calibrate(bench)

            def even(count: int) -> Outcome:
                return measure(sim, vgs_v, f"averages = {count}", JITTER_DB / count**0.5)

            def planned(target_db: float, limit_s: float) -> Outcome:
                keys = f"target_nfmin_db = {target_db}, max_time_s = {limit_s}"
                return measure(sim, vgs_v, keys, JITTER_DB)

            full = even(averages)
            target_db = full.stated_db.max()
            return {
                f"even, {averages} averages": full,
                f"even, {averages // 4} averages": even(averages // 4),
                "planned, same target": planned(target_db, full.time_s),
                "planned, cut at a third": planned(target_db, 0.3 * full.time_s),
            }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--benches", type=int, default=40)
    parser.add_argument("--averages", type=int, default=16, choices=[4, 8, 16, 32, 64, 128])
    options = parser.parse_args()
    outcomes = defaultdict(list)
    for seed in range(options.benches):
        for name, outcome in one_bench(seed, options.averages).items():
            outcomes[name].append(outcome)
    squares = {n: np.array([np.mean(o.error_db**2) for o in each]) for n, each in outcomes.items()}
    first = next(iter(outcomes))
    draws = np.random.default_rng(0).integers(options.benches, size=(2000, options.benches))
    print("| Plan | Time, s | True error, dB rms | Against the first | Stated, dB, worst | In 2u |")
    print("|---|---|---|---|---|---|")
    for name, each in outcomes.items():
        ratios = np.sqrt(squares[name][draws].mean(1) / squares[first][draws].mean(1))
        inside = np.mean([abs(o.error_db) <= 2 * o.stated_db for o in each])
        print(
            f"| {name} | {np.mean([o.time_s for o in each]):.0f} "
            f"| {np.sqrt(squares[name].mean()):.4f} | {ratios.mean():.2f} ± {ratios.std():.2f} "
            f"| {np.mean([o.stated_db.max() for o in each]):.4f} | {100 * inside:.0f} % |"
        )


if __name__ == "__main__":
    main()
