"""How often `verify` names each fault, and how often it raises a false alarm.

    python -m benchmarks.bench_checks [SEEDS]

`calibrate` makes the same checks. Each bench has the default imperfections, but for the one named.
"""

from __future__ import annotations

import sys
from collections import Counter

from benchmarks.whole_runs import PLAIN_50_OHM, THREE_LOADS, Case, example_bench, with_mixer
from labnoise.sequences.calibrate.guided import calibrate
from labnoise.sequences.calibrate.verifying import verify

# The words of each complaint. Any other is counted as "Other".
WORDS = {
    "Plane": "plane is misplaced",
    "Loads": "loads seem",
    "Source": "noise source seems",
    "Isolator": "isolator seems",
    "Sideband": "sideband is wrong",
}
_EVEN = "imperfections = {{ loads_warm_k = {}, noise_source_warm_k = {}, isolator_warm_k = 0 }}"


CASES = {
    "No imperfection": Case("ideal = true"),
    "The default bench": Case(),
    "... with three loads": Case(ports=THREE_LOADS),
    "K1 0.5 ps long": Case("imperfections.k1_delay_error_s = 0.5e-12"),
    "K1 0.5 ps short": Case("imperfections.k1_delay_error_s = -0.5e-12"),
    "Only the loads 3 K warm": Case(_EVEN.format(3, 0)),
    "... with three loads ": Case(_EVEN.format(3, 0), ports=THREE_LOADS),
    "... with a plain 50 Ω load": Case(_EVEN.format(3, 0), ports=PLAIN_50_OHM),
    "Only the noise source 3 K warm": Case(_EVEN.format(0, 3)),
    "The isolator 8 K warmer than the loads": Case("imperfections.isolator_warm_k = 11"),
    "Lower sideband as stated, IF 30 MHz": with_mixer("lower", "lower", 30e6),
    "Both as stated, IF 100 MHz": with_mixer("double", "double", 100e6),
    "Lower stated, upper true, IF 100 MHz": with_mixer("lower", "upper", 100e6),
    "Lower stated, both true, IF 30 MHz": with_mixer("lower", "double", 30e6),
    "Both stated, upper true, IF 30 MHz": with_mixer("double", "upper", 30e6),
}


def complaints(seed: int, case: Case) -> set[str]:
    """The calibration is made with its checks off, so that a fault does not stop it."""
    with example_bench(seed, case) as (bench, _):
        config = bench.config
        off = dict.fromkeys(("plane_check", "temperature_check", "sideband_check"), False)
        bench.config = config.model_copy(
            update={"calibration": config.calibration.model_copy(update=off)}
        )
        calibrate(bench)
        bench.config = config
        problems = verify(bench).problems
    return {
        next((name for name, words in WORDS.items() if words in problem), "Other")
        for problem in problems
    }


def main(seeds: int = 20) -> None:
    columns = [*WORDS, "Other"]
    print(f"| Of {seeds} benches | {' | '.join(columns)} |\n" + "|---" * (len(columns) + 1) + "|")
    for label, case in CASES.items():
        counts = Counter(name for seed in range(seeds) for name in complaints(seed, case))
        print(f"| {label.strip()} | {' | '.join(str(counts[name]) for name in columns)} |")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
