"""Kill a sweep at random moments and inflict every fault on it, then check that all was kept.

    python -m benchmarks.fault_campaign [--kills 200] [--seed 1] [--jobs 1] [--only NAME ...]

Every night begins with the instruments as some last user left them. The seed fixes those states,
the faults and the delays; where a kill lands also depends on the machine.
On Windows, the faults that need POSIX signals, pipes or limits are left out.
"""

import argparse
import random
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from pathlib import Path

from benchmarks.bad_night import MOST_ERROR_DB, Night, night
from benchmarks.night_faults import FAULTS
from benchmarks.processes import KILLED, kill
from labnoise.store import Run

_SEEDS = 10_000  # of the states that the instruments are found in
_BATCH = 25  # kills
_BROKEN = "promises broken"
_LONG_RECIPE = {
    "cold_fet": {"pinched_vgs_v": [-1.5, -2.0], "forward_ig_ma": [4, 8, 16]},
    "iv": {"vgs_v": [-0.6, -0.3], "vds_v": {"start": 0, "stop": 3, "step": 0.5}},
}


def kills(tonight: Night, rng: random.Random, most: int) -> Counter:
    """Half the time the watchdog is left to act; otherwise `resume` follows at once."""
    seen = Counter()
    while seen["kills"] < most:
        process = tonight.start()
        tonight.follow(lambda event: True)
        wait_for = rng.choice([None, "bias", "bias", "point"])  # so that every phase gets its share
        if wait_for == "bias":
            tonight.follow(lambda event: event.get("bias_on"))
        elif wait_for == "point":
            tonight.follow_to_point()
        time.sleep(rng.uniform(0, 0.7) ** 2)
        with suppress(OSError):  # it has just finished
            kill(process.pid)
        if tonight.end(0, KILLED) == 0:
            break
        seen["kills"] += 1
        seen["kills with the drain on"] += (live := tonight.live("drain"))
        if rng.random() < 0.5:
            tonight.expect_off(wait_s=60)
            seen["kills with the drain on, left to the watchdog"] += live
        if tonight.path.exists() and Run(tonight.path).status.state == "finished":
            break
    return seen


def fault_night(name: str, seed: int, biases: int) -> Counter:
    fault = FAULTS[name]
    rng = random.Random(f"{seed} {name}")
    simulation = {"left_over": rng.randrange(_SEEDS), **fault.simulation}
    with (
        tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder,
        night(Path(folder) / "night", biases, fault.recipe, **simulation) as tonight,
    ):
        fault.inflict(tonight, rng)
        return _verdict(name, tonight, fault.most_error_db) + Counter({"nights with a fault": 1})


def kill_nights(count: int, seed: str, biases: int) -> Counter:
    """As many nights as it takes to make `count` kills."""
    seen = Counter()
    rng = random.Random(seed)
    while (left := count - seen["kills"]) > 0:
        left_over = rng.randrange(_SEEDS)
        with (
            tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder,
            night(Path(folder) / "night", biases, _LONG_RECIPE, left_over=left_over) as tonight,
        ):
            made = kills(tonight, rng, left)
            seen += made + _verdict(f"{made['kills']} kills", tonight)
            seen["nights with kills"] += 1
    return seen


def _verdict(title: str, tonight: Night, most_error_db: float = MOST_ERROR_DB) -> Counter:
    tonight.finish(most_error_db)
    print(f"{title:<34}{'; '.join(tonight.problems) or 'ok'}", flush=True)
    return Counter({"points announced": len(tonight.acknowledged), _BROKEN: len(tonight.problems)})


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=200)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--only", nargs="+", default=[""], help="faults with these in their names")
    parser.add_argument("--biases", type=int, default=12)
    parser.add_argument("--jobs", type=int, default=1, help="nights to run side by side")
    options = parser.parse_args()
    names = [name for name in FAULTS if any(part in name for part in options.only)]
    with ProcessPoolExecutor(options.jobs) as pool:
        jobs = [
            pool.submit(
                kill_nights,
                min(_BATCH, options.kills - done),
                f"{options.seed} {done}",
                options.biases,
            )
            for done in range(0, options.kills, _BATCH)
        ]
        jobs += [pool.submit(fault_night, name, options.seed, options.biases) for name in names]
        seen = sum((job.result() for job in jobs), Counter())
    for label in dict.fromkeys([*sorted(seen), _BROKEN]):
        print(f"{label}: {seen[label]}")
    return int(seen[_BROKEN] > 0)


if __name__ == "__main__":
    sys.exit(main())
