"""Whole runs on the bench from `labnoise init`, from the calibration on, against the truth.

python -m benchmarks.whole_runs [SEEDS]
"""

from __future__ import annotations

import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.random_benches import Trial
from benchmarks.scoring import HEADING, score, table_row
from labnoise import extract_from
from labnoise.cli.init import write_examples
from labnoise.sequences.bench import Bench, opened
from labnoise.sequences.config.bench_file import parse_bench
from labnoise.sequences.config.recipe import parse_recipe
from labnoise.sequences.run.plan import make_plan
from labnoise.sequences.run.runner import start_run
from labnoise.station.simulation import Simulation, simulated
from labnoise.store import Run
from labnoise.twoport import T0, FloatArray

THREE_LOADS = "ports = { noise_source = 1, r10 = 2, r250 = 3 }"
PLAIN_50_OHM = "ports = { noise_source = 1, r10 = 2, r250 = 3, r50 = 4 }"


@dataclass(frozen=True)
class Case:
    """Lines for `[simulation]`, `[calibration]`, the file's end, and the recipe's `[device]`."""

    simulation: str = ""
    tables: str = ""
    device: str = ""
    ports: str | None = None
    calibration: str = ""
    method: str = "output-power"


COLD_LINES = Case(
    simulation="device = { temperature_k = 15 }",
    tables="[fixtures]\ninput = { temperature_k = [296.15, 15] }\n"
    "output = { temperature_k = [15, 296.15] }",
    device="temperature_k = 15",
)
COLD_LOADS = Case(
    simulation="device = { temperature_k = 15 }",
    tables="[fixtures]\ninput = { temperature_k = 15 }\noutput = { temperature_k = [15, 296.15] }\n"
    "[temperatures]\nswitch_k = 15",
    device="temperature_k = 15",
)
COLD_ATTENUATOR = Case(
    simulation="device = { temperature_k = 15 }\n"
    "fixtures = { input = [{ delay_s = 1e-9 }, { loss_db = 20 }] }",
    tables="[fixtures]\ninput = [{ temperature_k = [296, 15] }, { temperature_k = 15 }]\n"
    "output = { temperature_k = [15, 296] }",
    device="temperature_k = 15",
    ports="ports = { noise_source = 1 }",  # the attenuator would hide any load
    method="f50",
)


def with_mixer(stated: str, true: str, if_hz: float) -> Case:
    tables = (
        '[lo]\nmodel = "scpi"\naddress = "GPIB0::19::INSTR"\n'
        f'if_hz = {if_hz}\nsideband = "{stated}"'
    )
    return Case(f'receiver.sideband = "{true}"', tables)


def ordinary_lab(seed: int) -> Case:
    """Each imperfection is drawn anew, up to about twice its default size."""
    random = np.random.default_rng(seed)
    drawn = {
        "loads_warm_k": random.uniform(0, 6),
        "noise_source_warm_k": random.uniform(0, 5),
        "isolator_warm_k": random.uniform(0, 10),
        "isolation_db": random.uniform(16, 22),
        "enr_ripple_db": random.uniform(0, 0.08),
        "warm_up_db": random.normal(0, 0.15),
        "warm_up_tilt_db": random.normal(0, 0.08),
        "gain_wander_db": random.uniform(0, 0.02),
        "k1_delay_error_s": random.normal(0, 0.6e-12),
        "k1_loss_error_db": random.normal(0, 0.05),
        "gm_change": random.normal(0, 0.01),
    }
    lines = [f"imperfections.{key} = {value}" for key, value in drawn.items()]
    lines.append(f"enr_error_db = {random.normal(0, 0.07)}")
    return Case("\n".join(lines), calibration="plane_check = false")  # which would stop it


@contextmanager
def example_bench(seed: int, case: Case) -> Iterator[tuple[Bench, Simulation]]:
    with TemporaryDirectory() as name:
        write_examples(Path(name))
        path = Path(name) / "bench.toml"
        text = path.read_text("utf-8") + "\n" + case.tables
        own = [(r"^\[simulation\].*", f"[simulation]\nseed = {seed}\n{case.simulation}")]
        own += [(r"^\[calibration\]", f"[calibration]\n{case.calibration}")]
        own += [(r"^ports = \{ noise_source.*", case.ports)] if case.ports else []
        own += [(r"^test_set.*", "")] if "[lo]" in case.tables else []
        for pattern, replacement in own:
            text = re.sub(pattern, replacement, text, flags=re.MULTILINE)
        with (
            simulated(parse_bench(text, path)) as simulation,
            opened(simulation.bench, simulation.clock, simulation.operator) as bench,
        ):
            yield bench, simulation


def whole_run(seed: int, case: Case) -> Trial:
    """The recipe `single.toml`."""
    with example_bench(seed, case) as (bench, simulation):
        path = bench.file.folder / "single.toml"
        text = path.read_text("utf-8").replace("[device]", f"[device]\n{case.device}")
        text = text.replace('method = "output-power"', f'method = "{case.method}"')
        out = path.with_suffix(".h5")
        start_run(bench, make_plan(parse_recipe(text, path), bench.file), out, simulated=True)
        measurement = Run(out).measurement()
        (point,) = measurement.points
        truth = simulation.truth(
            point.bias.vgs_setpoint_v, point.bias.vds_setpoint_v, point.noise_freq_hz
        )
        return Trial(replace(measurement, points=[point]), truth.noise)


def tmin_error_k(trial: Trial, method: str = "output-power") -> FloatArray:
    found = extract_from(trial.measurement, method).points[0]
    return found.tmin_k - T0 * (10 ** (trial.truth.nfmin_db / 10) - 1)


def main(seeds: int = 8) -> None:
    cases = {
        "As written": lambda seed: Case(),
        "Three loads": lambda seed: Case(ports=THREE_LOADS),
        "A plain 50 Ω load for the short": lambda seed: Case(ports=PLAIN_50_OHM),
        "Both sidebands, IF 100 MHz": lambda seed: with_mixer("double", "double", 100e6),
        "No imperfection": lambda seed: Case("ideal = true"),
        "Imperfections drawn anew": ordinary_lab,
        "15 K behind cooling lines": lambda seed: COLD_LINES,
        "15 K, with cold loads": lambda seed: COLD_LOADS,
        "15 K behind a cold 20 dB attenuator, by f50": lambda seed: COLD_ATTENUATOR,
    }
    print(HEADING)
    in_kelvin = {}
    for label, case_of in cases.items():
        trials = {seed: whole_run(seed, case_of(seed)) for seed in range(seeds)}
        method = case_of(0).method
        print(table_row(label, {n: score(one, method) for n, one in trials.items()}))
        if label == "As written":
            print(table_row("... by f50", {n: score(one, "f50") for n, one in trials.items()}))
        in_kelvin[label] = [np.sqrt(np.mean(tmin_error_k(t, method) ** 2)) for t in trials.values()]
    print("\n| | Tmin error, K rms: median | Worst |\n|---|---|---|")
    for label, errors_k in in_kelvin.items():
        print(f"| {label} | {np.median(errors_k):.2f} | {max(errors_k):.2f} |")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
