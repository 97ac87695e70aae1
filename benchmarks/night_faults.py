"""What the fault campaign does to a night, and what it expects at once."""

import itertools
import random
import signal
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

from benchmarks.bad_night import INSTRUMENTS, MOST_ERROR_DB, Night
from benchmarks.processes import KILLED, kill, suspend, wake
from benchmarks.small_bench import NPN
from labnoise.sequences import live
from labnoise.store import Run

LINK_FAULTS = ("timeout", "late", "drop", "garble", "power-cycle")
_WATCHDOG_S = 60  # the longest that it may take to act, on a busy machine
_PINCHED_A = 1e-3


@dataclass(frozen=True)
class Fault:
    """`simulation` has keys of that table, and `recipe` has tables of the recipe."""

    inflict: Callable[[Night, random.Random], None]
    simulation: dict = field(default_factory=dict)
    recipe: dict = field(default_factory=dict)
    most_error_db: float = MOST_ERROR_DB


def _expect_pinched(tonight: Night, wait_s: float = 0) -> None:
    deadline = time.monotonic() + wait_s
    while tonight.simulation.call("bias")["drain"]["amps"] > _PINCHED_A:
        if time.monotonic() > deadline:
            tonight.problems.append("the gate was not pinched off")
            return
        time.sleep(0.1)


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
    else:
        _expect_pinched(tonight)
    tonight.mend()


def full_disk(tonight: Night, rng: random.Random) -> None:
    """A limit on file size makes writes fail as they do on a full disk."""
    import resource

    resource.prlimit(_midway(tonight, rng).pid, resource.RLIMIT_FSIZE, (0, 0))
    tonight.end(5)
    tonight.expect_off()


def stopped_by_safe(tonight: Night, rng: random.Random) -> None:
    """The run is paused, so that it cannot finish while `safe` is starting."""
    _midway(tonight, rng)
    live.send(tonight.path, "pause")
    command = [sys.executable, "-m", "labnoise", "safe", "--bench", "bench.toml"]
    safe = subprocess.Popen(command, cwd=tonight.folder, stdout=subprocess.DEVNULL)
    tonight.end(8)
    if status := safe.wait():
        tonight.problems.append(f"exit status {status} of safe")
    tonight.expect_off()


def held_open(tonight: Night, rng: random.Random) -> None:
    """As by a viewer or a virus scanner. Windows then lets nobody replace these files."""
    _midway(tonight, rng)
    with tonight.path.open("rb"), (live.live_folder(tonight.path) / "status.json").open("rb"):
        tonight.end(0)


def damaged_part(tonight: Night, rng: random.Random) -> None:
    _midway(tonight, rng)
    live.send(tonight.path, "abort")
    tonight.end(8)
    tonight.expect_off()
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
    tonight.follow_to_noise()
    tonight.add_fault("compliance", duration_s=20)
    tonight.end(0, 4)  # a trip at the reference bias is a changed device
    tonight.expect_off()
    tonight.mend()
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
    tonight.mend()


def drift(tonight: Night, rng: random.Random) -> None:
    tonight.start()
    tonight.end(0)
    if Run(tonight.path).drift()[-1].drift_db < 0.1:
        tonight.problems.append("the drift was not seen")


def undisturbed(tonight: Night, rng: random.Random) -> None:
    tonight.start()
    tonight.end(0)


def miswired(kind: str, cause: str, tonight: Night, rng: random.Random) -> None:
    """It stops before its first point, and names the cause."""
    tonight.add_fault(kind)
    tonight.start()
    tonight.end(4)
    tonight.expect_off()
    tonight.expect_reason(cause)
    if tonight.acknowledged:
        tonight.problems.append("a point was stored")
    tonight.mend()


def broken_midway(kind: str, statuses: tuple[int, ...], tonight: Night, rng: random.Random) -> None:
    """The points that this spoils must be right after the repair, like all the others."""
    _midway(tonight, rng)
    tonight.add_fault(kind)
    tonight.end(*statuses)
    tonight.expect_off()
    tonight.mend()


def frozen_output(tonight: Night, rng: random.Random) -> None:
    """Nobody reads the pipe, which is as small as can be."""
    import fcntl

    process = tonight.start()
    fcntl.fcntl(process.stdout, fcntl.F_SETPIPE_SZ, 4096)
    deadline = time.monotonic() + 5 * _WATCHDOG_S
    while not (tonight.path.exists() and Run(tonight.path).points_done >= 3):
        if time.monotonic() > deadline:
            tonight.problems.append("the run hangs")
            break
        time.sleep(0.5)
    process.terminate()
    tonight.expect_off(wait_s=_WATCHDOG_S)
    tonight.end(0, 128 + signal.SIGTERM)


def suspended(tonight: Night, rng: random.Random) -> None:
    """As by Ctrl-Z, but with no chance to react."""
    process = _midway(tonight, rng)
    tonight.follow_to_noise()
    suspend(process.pid)
    tonight.expect_off(wait_s=_WATCHDOG_S)
    wake(process.pid)
    tonight.end(4)
    tonight.expect_off()


def dead_watchdog(tonight: Night, rng: random.Random) -> None:
    """The watchdog is killed, and then the run."""
    process = _midway(tonight, rng)
    first = tonight.watchdog_pid
    kill(first)
    if not tonight.follow(lambda event: tonight.watchdog_pid != first):
        tonight.problems.append("the watchdog was not replaced")
    tonight.follow_to_noise()
    kill(process.pid)
    tonight.end(KILLED)
    tonight.expect_off(wait_s=_WATCHDOG_S)


def killed_without_the_drain(tonight: Night, rng: random.Random) -> None:
    process = _midway(tonight, rng)
    tonight.follow_to_noise()
    suspend(process.pid)  # so that the run has no time to pinch the gate itself
    tonight.add_fault("unreachable", "drain")
    kill(process.pid)
    tonight.end(KILLED)
    _expect_pinched(tonight, _WATCHDOG_S)
    tonight.mend()


def folder_away(tonight: Night, rng: random.Random) -> None:
    _midway(tonight, rng)
    away = tonight.folder.rename(tonight.folder.with_name("away"))
    time.sleep(5)
    away.rename(tonight.folder)
    tonight.end(0)


_ENHANCEMENT = {
    "limits": {"kind": "enhancement", "pinch_off_v": 0, "vgs_max_v": 0.65},
    "bias": {"vgs_v": [0.45, 0.5, 0.55]},
}
_CAUSES = {
    "open-gate": "gate is open",
    "open-drain": "drain is open",
    "shorted-gate": "gate is shorted",
    "shorted-drain": "drain is shorted",
    "swapped-supplies": "swapped",
    "no-device": "no transistor",
    "no-gain": "no gain",
}
_SWAPPED = partial(miswired, "swapped-supplies", "swapped")
_STATUSES = {
    "open-gate": (4,),
    "open-drain": (4,),
    "shorted-drain": (4,),
    "no-gain": (3, 4),  # as the receiver or the VNA sees it first
    "dead-source": (3,),
}

FAULTS = {
    "stopped by safe": Fault(stopped_by_safe),
    "files held open": Fault(held_open),
    "damaged part": Fault(damaged_part),
    "compliance trip": Fault(compliance_trip),
    "oscillation": Fault(oscillation, {"device": {"oscillates_with": ["r250"]}}),
    "changed device": Fault(changed_device),
    "receiver drift": Fault(drift, {"receiver": {"drift_db_per_hour": 1.5}}),
    "left-over states alone": Fault(undisturbed),
    "suspended": Fault(suspended),
    "dead watchdog": Fault(dead_watchdog),
    "killed without the drain": Fault(killed_without_the_drain),
    **{f"miswired: {k}": Fault(partial(miswired, k, cause)) for k, cause in _CAUSES.items()},
    "miswired: swapped, enhancement": Fault(
        _SWAPPED, {"device": {"kind": "enhancement"}}, _ENHANCEMENT, most_error_db=0.3
    ),
    "miswired: swapped, NPN": Fault(
        _SWAPPED, {"device": {"kind": "npn"}}, {"base": NPN, "bias": NPN["bias"]}
    ),
    **{f"midway: {k}": Fault(partial(broken_midway, k, ends)) for k, ends in _STATUSES.items()},
    **{
        f"unreachable {name}": Fault(partial(unreachable, name))
        for name in INSTRUMENTS
        if name != "loads"
    },
    **{
        f"{kind} of the {name}": Fault(partial(link_faults, kind, name))
        for kind, name in itertools.product(LINK_FAULTS, INSTRUMENTS)
        if name != "loads" or kind in ("drop", "power-cycle")  # an 11713A never replies
    },
}
if sys.platform != "win32":
    FAULTS |= {
        "Ctrl-C": Fault(partial(stop_signal, (signal.SIGINT,))),
        "Ctrl-C, again and again": Fault(partial(stop_signal, (signal.SIGINT,) * 5)),
        "SIGTERM": Fault(partial(stop_signal, (signal.SIGTERM,))),
        "SIGHUP": Fault(partial(stop_signal, (signal.SIGHUP,))),
        "full disk": Fault(full_disk),
        "folder away": Fault(folder_away),
        "frozen output": Fault(frozen_output),
    }
