"""Kill a sweep at random moments and inflict every fault on it, then check that all was kept.

    python -m benchmarks.fault_campaign [--kills 200] [--seed 1] [--jobs 1]

The seed fixes the faults and the delays; where a kill lands also depends on the machine.
It needs Linux, for its signals and its full disk.
"""

import argparse
import itertools
import random
import signal
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from benchmarks.bad_night import INSTRUMENTS, Night, night
from labnoise.store import Run

BIASES = 12
LINK_FAULTS = ("timeout", "late", "drop", "garble", "power-cycle")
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
        process.kill()
        if tonight.end(0, -signal.SIGKILL) == 0:
            break
        seen["kills"] += 1
        seen["kills with the drain on"] += (live := tonight.live("drain"))
        if rng.random() < 0.5:
            tonight.expect_off(wait_s=60)
            seen["kills with the drain on, left to the watchdog"] += live
        if tonight.path.exists() and Run(tonight.path).status.state == "finished":
            break
    return seen


def _midway(tonight: Night, rng: random.Random):
    process = tonight.start()
    tonight.follow_to_point(rng.randint(1, 3))
    return process


def stop_signal(numbers: tuple[int, ...], tonight: Night, rng: random.Random) -> None:
    process = _midway(tonight, rng)
    time.sleep(rng.uniform(0, 0.1))
    for number in numbers:
        process.send_signal(number)
        time.sleep(rng.uniform(0.002, 0.02))
    tonight.end(128 + numbers[0])
    tonight.expect_off()


def link_faults(kind: str, instrument: str, tonight: Night, rng: random.Random) -> None:
    """Three strikes, at random messages, which the run must ride out by itself."""
    _midway(tonight, rng)
    most = {"receiver": 200, "gate": 60, "drain": 60}.get(instrument, 10)
    # An 11713A cannot be read back: a second power cut, in the check for the first, hides it.
    apart = 40 if instrument == "loads" else 0
    for number, after in enumerate(rng.sample(range(most), 3)):
        tonight.add_fault(kind, instrument, after_messages=after + number * apart)
    tonight.end(0)
    if not tonight.simulation.call("faults_struck"):
        tonight.problems.append("the fault never struck")


def unreachable(instrument: str, tonight: Night, rng: random.Random) -> None:
    _midway(tonight, rng)
    tonight.add_fault("unreachable", instrument, after_messages=rng.randrange(5))
    tonight.end(9 if instrument in ("gate", "drain") else 3)
    if instrument != "drain":
        tonight.expect_off(*(["drain"] if instrument == "gate" else []))
    elif tonight.simulation.call("bias")["drain"]["amps"] > 1e-3:
        tonight.problems.append("the gate was not pinched off")
    tonight.simulation.call("clear_faults")


def full_disk(tonight: Night, rng: random.Random) -> None:
    """A limit on file size makes writes fail as they do on a full disk."""
    import resource

    resource.prlimit(_midway(tonight, rng).pid, resource.RLIMIT_FSIZE, (0, 0))
    tonight.end(5)
    tonight.expect_off()


def damaged_part(tonight: Night, rng: random.Random) -> None:
    stop_signal((signal.SIGTERM,), tonight, rng)
    (part,) = tonight.path.with_name("run.h5.parts").glob("*points*000000*")
    data = bytearray(part.read_bytes())
    data[rng.randrange(len(data))] ^= 0xFF
    part.write_bytes(data)
    tonight.acknowledged.remove(0)
    tonight.start()
    tonight.end(0)
    if 0 not in tonight.acknowledged:
        tonight.problems.append("the damaged point was not measured again")


def _expect_event(tonight: Night, kind: str) -> None:
    if kind not in {event.kind for event in Run(tonight.path).events()}:
        tonight.problems.append(f"no {kind} event")


def compliance_trip(tonight: Night, rng: random.Random) -> None:
    tonight.start()
    tonight.follow(lambda event: event["event"] == "status" and "noise, " in event["activity"])
    tonight.add_fault("compliance", duration_s=20)
    tonight.end(0, 4)  # a trip at the reference bias is a changed device
    tonight.expect_off()
    tonight.simulation.call("clear_faults")
    _expect_event(tonight, "compliance")


def oscillation(tonight: Night, rng: random.Random) -> None:
    tonight.start()
    tonight.end(0)
    _expect_event(tonight, "oscillation")


def changed_device(tonight: Night, rng: random.Random) -> None:
    """It stops, and can go on once the transistor is itself again, as after a bad contact."""
    _midway(tonight, rng)
    tonight.add_fault("degradation", size=0.1)
    tonight.end(4)
    tonight.expect_off()
    tonight.simulation.call("clear_faults")


def drift(tonight: Night, rng: random.Random) -> None:
    tonight.start()
    tonight.end(0)
    if Run(tonight.path).drift()[-1].drift_db < 0.1:
        tonight.problems.append("the drift was not seen")


FAULTS = {
    "Ctrl-C": partial(stop_signal, (signal.SIGINT,)),
    "Ctrl-C, again and again": partial(stop_signal, (signal.SIGINT,) * 5),
    "SIGTERM": partial(stop_signal, (signal.SIGTERM,)),
    "SIGHUP": partial(stop_signal, (signal.SIGHUP,)),
    "full disk": full_disk,
    "damaged part": damaged_part,
    "compliance trip": compliance_trip,
    "oscillation": oscillation,
    "changed device": changed_device,
    "receiver drift": drift,
    **{
        f"unreachable {name}": partial(unreachable, name) for name in INSTRUMENTS if name != "loads"
    },
    **{
        f"{kind} of the {name}": partial(link_faults, kind, name)
        for kind, name in itertools.product(LINK_FAULTS, INSTRUMENTS)
        if name != "loads" or kind in ("drop", "power-cycle")  # an 11713A never replies
    },
}
_SIMULATIONS = {
    "oscillation": {"device": {"oscillates_with": ["r250"]}},
    "receiver drift": {"receiver": {"drift_db_per_hour": 1.5}},
}


def fault_night(name: str, seed: int) -> Counter:
    with (
        tempfile.TemporaryDirectory() as folder,
        night(Path(folder) / "night", BIASES, **_SIMULATIONS.get(name, {})) as tonight,
    ):
        FAULTS[name](tonight, random.Random(f"{seed} {name}"))
        return _verdict(name, tonight) + Counter({"nights with a fault": 1})


def kill_nights(count: int, seed: str) -> Counter:
    """As many nights as it takes to make `count` kills."""
    seen, rng = Counter(), random.Random(seed)
    while (left := count - seen["kills"]) > 0:
        with (
            tempfile.TemporaryDirectory() as folder,
            night(Path(folder) / "night", BIASES, _LONG_RECIPE) as tonight,
        ):
            made = kills(tonight, rng, left)
            seen += made + _verdict(f"{made['kills']} kills", tonight)
            seen["nights with kills"] += 1
    return seen


def _verdict(title: str, tonight: Night) -> Counter:
    tonight.finish()
    print(f"{title:<28}{'; '.join(tonight.problems) or 'ok'}", flush=True)
    return Counter({"points announced": len(tonight.acknowledged), _BROKEN: len(tonight.problems)})


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=200)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--only", default="", help="run the faults whose names contain this")
    parser.add_argument("--jobs", type=int, default=1, help="nights to run side by side")
    options = parser.parse_args()
    with ProcessPoolExecutor(options.jobs) as pool:
        jobs = [
            pool.submit(kill_nights, min(_BATCH, options.kills - done), f"{options.seed} {done}")
            for done in range(0, options.kills, _BATCH)
        ]
        jobs += [pool.submit(fault_night, n, options.seed) for n in FAULTS if options.only in n]
        seen = sum((job.result() for job in jobs), Counter())
    for label in dict.fromkeys([*sorted(seen), _BROKEN]):
        print(f"{label}: {seen[label]}")
    return int(seen[_BROKEN] > 0)


if __name__ == "__main__":
    sys.exit(main())
