"""The planner against even averaging, on the simulated bench.

    python -m benchmarks.planner [--benches 100] [--averages 16] [--target 0.03]

On each seeded bench a run calibrates and measures the S-parameters of one bias. Every plan then
reads that bias through the drivers, timed on the virtual clock, tuning and switching included.
"""

import argparse
import tempfile
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import numpy as np

from labnoise.extract.extractor import Extractor
from labnoise.measurement import ErrorSizes, Readings
from labnoise.sequences.adaptive import planner
from labnoise.sequences.bench import HOT, Bench, opened
from labnoise.sequences.config.bench_file import parse_bench
from labnoise.sequences.config.recipe import parse_recipe
from labnoise.sequences.run.ordering import Row, there_and_back
from labnoise.sequences.run.plan import make_plan
from labnoise.sequences.run.runner import start_run
from labnoise.station.simulation import simulated
from labnoise.store import Run

FREQ_HZ = np.linspace(2e9, 18e9, 41).round()
STATES = ("cold50", "hot50", "r10", "r250")
JITTER_DB = 0.03  # of the simulated 8970, unaveraged

# The errors that the simulated bench really has. With the usual, larger ones every plan would
# state about the same uncertainty, and the comparison would show nothing.
ERRORS = dict.fromkeys(asdict(ErrorSizes()), 0.0) | {
    "reading_db": JITTER_DB,
    "noise_figure_db": JITTER_DB,
    "enr_db": 0.07,
    "receiver_cal_db": JITTER_DB / 32**0.5,
    "receiver_gain_db": 0.003,
    "vna_trace": 0.0009,
    "switch_reflection": 0.0005,
    "switch_loss_db": 0.003,
}

BENCH = """
vna = {{ model = "pna", address = "TCPIP::192.0.2.10::5025::SOCKET" }}
gate = {{ model = "keithley2400", address = "GPIB0::24::INSTR" }}
drain = {{ model = "keithley2400", address = "GPIB0::25::INSTR" }}
thermometer = {{ model = "manual", temperature_k = 296.15 }}
[simulation]
seed = {seed}
ideal = true
enr_error_db = {enr_error_db}
device = {{ noise = "{noise}" }}
[calibration]
enr = "enr.csv"
start_ghz = 2
stop_ghz = 18
compression_check = false
plane_check = false
temperature_check = false
[receiver]
model = "hp8970b"
address = "GPIB0::8::INSTR"
test_set = "8971b"
ranges = ["+10 dB"]
[loads]
model = "11713a"
address = "GPIB0::28::INSTR"
ports = {{ noise_source = 1, r10 = 2, r250 = 3 }}
"""
RECIPE = """
bias = {{ vds_v = 2.0, vgs_v = {vgs_v} }}
sparams = {{ start_ghz = 2, stop_ghz = 18 }}
noise = {{ freq_ghz = [2, 10, 18], averages = 1 }}
[limits]
kind = "depletion"
pinch_off_v = -1.5
vgs_min_v = -2.5
vgs_max_v = 0.2
vds_max_v = 3.5
ids_max_ma = 70
igs_max_ma = 0.5
power_max_mw = 200
"""


@dataclass(frozen=True)
class Outcome:
    """One plan on one bench: NFmin's error and stated uncertainty at each frequency."""

    time_s: float
    error_db: np.ndarray
    stated_db: np.ndarray


def reader(bench: Bench) -> planner.Read:
    """Reads whole rows in the order of a run."""

    def read(rows: Sequence[planner.Row]) -> Readings:
        power_db = np.empty(len(rows))
        for visit in there_and_back([Row(*row) for row in rows], None):
            bench.select(visit[0].row.state)
            for share in visit:
                freq_hz, state, count = share.row
                power_db[share.number] = bench.receiver.read_power_db(freq_hz, state == HOT, count)
        freq_hz, state, averages = map(np.array, zip(*rows, strict=True))
        return Readings(freq_hz, state, power_db, JITTER_DB / np.sqrt(averages))

    return read


def one_bench(seed: int, averages: int, target_db: float) -> dict[str, Outcome]:
    random = np.random.default_rng(seed)
    vgs_v = round(random.uniform(-0.55, -0.2), 2)
    enr_error_db = random.normal(0, ERRORS["enr_db"])
    text = BENCH.format(seed=seed, enr_error_db=enr_error_db, noise=("hybrid", "prc")[seed % 2])
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        (folder / "enr.csv").write_text("freq_ghz,enr_db\n1,15.2\n10,15.0\n20,15.4\n", "utf-8")
        sim = stack.enter_context(simulated(parse_bench(text, folder / "bench.toml")))
        bench = stack.enter_context(opened(sim.bench, sim.clock, sim.operator))
        recipe = parse_recipe(RECIPE.format(vgs_v=vgs_v), folder / "recipe.toml")
        start_run(bench, make_plan(recipe, sim.bench), folder / "run.h5")
        measurement = replace(Run(folder / "run.h5").measurement(), errors=ErrorSizes(**ERRORS))
        point = replace(measurement.points[0], readings=None, noise_freq_hz=FREQ_HZ)
        bench.bias.set(vgs_v, 2.0)
        read = reader(bench)
        extractor = Extractor(measurement, "output-power")
        true_db = sim.truth(vgs_v, 2.0, FREQ_HZ).noise.nfmin_db
        costs = planner.Costs(bench.receiver.reading_time_s, 4 * bench.loads.switching_time_s)

        def outcome(take: Callable[[], Readings]) -> Outcome:
            started_s = sim.clock.monotonic()
            result = extractor.point_or_error(replace(point, readings=take()))
            time_s = sim.clock.monotonic() - started_s
            return Outcome(time_s, result.noise.nfmin_db - true_db, result.uncertainty.nfmin_db)

        def even(count: int) -> Outcome:
            return outcome(lambda: read([(f, state, count) for f in FREQ_HZ for state in STATES]))

        def planned(target_db: float, limit_s: float) -> Outcome:
            arguments = point, measurement, FREQ_HZ, STATES, target_db, costs, limit_s
            return outcome(lambda: planner.plan_readings(read, *arguments)[0])

        full = even(averages)
        return {
            f"even, {averages} averages": full,
            f"even, {averages // 4} averages": even(averages // 4),
            "planned, at most a third of the time": planned(1e-3, full.time_s / 3),
            "planned, to the first's uncertainty in at most a third of the time": planned(
                full.stated_db.max(), full.time_s / 3
            ),
            f"planned, to {target_db:g} dB": planned(target_db, full.time_s),
        }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--benches", type=int, default=100)
    parser.add_argument("--averages", type=int, default=16, choices=[4, 8, 16, 32, 64, 128])
    parser.add_argument("--target", type=float, default=0.03)
    options = parser.parse_args()
    outcomes = defaultdict(list)
    for seed in range(options.benches):
        for name, outcome in one_bench(seed, options.averages, options.target).items():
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
