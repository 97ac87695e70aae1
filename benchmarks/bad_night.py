"""One sweep, run by the real command on a simulated bench that outlives it."""

import json
import os
import signal
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from benchmarks.small_bench import write_bench, write_recipe
from labnoise.sequences.config.bench_file import load_bench
from labnoise.sequences.run.pending import read_pending
from labnoise.sequences.run.progress import points_to_repeat
from labnoise.sequences.run.resuming import is_complete
from labnoise.sim_instruments.rack import Rack
from labnoise.station.simulated_rack import instruments_of, layout_of, settings_of
from labnoise.station.simulation import Simulation, simulated
from labnoise.store import Run

INSTRUMENTS = ("vna", "receiver", "loads", "gate", "drain")
MOST_ERROR_DB = 0.15  # in NFmin, rms over the band
_PATIENCE_S = 120


class Night:
    """`problems` collects every broken promise."""

    def __init__(self, folder: Path, simulation: Simulation) -> None:
        self.folder = folder
        self.simulation = simulation
        self.path = folder / "run.h5"
        self.acknowledged: list[int] = []
        self.problems: list[str] = []
        self.process: subprocess.Popen | None = None
        self.last_words: dict = {}
        self.watchdog_pid: int | None = None

    def start(self) -> subprocess.Popen:
        """Start the run, or resume it if it has begun."""
        words = ["run", "recipe.toml", "--bench", "bench.toml", "--out", "run.h5"]
        if self.path.exists() or read_pending(self.path):
            words = ["resume", "run.h5"]
        if self.path.exists():
            repeated = points_to_repeat(Run(self.path))
            self.acknowledged = [index for index in self.acknowledged if index not in repeated]
        if sys.platform != "win32" and signal.getsignal(signal.SIGHUP) == signal.SIG_IGN:
            signal.signal(signal.SIGHUP, lambda *_: None)  # or it would inherit our nohup
        state = dict.fromkeys(("XDG_STATE_HOME", "LOCALAPPDATA"), str(self.folder.parent / "state"))
        self.process = subprocess.Popen(
            [sys.executable, "-m", "labnoise", *words, "--yes", "--json"],
            cwd=self.folder,
            env=os.environ | state,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
        )
        return self.process

    def follow(self, until=lambda event: False) -> bool:
        """Read its events up to the first that satisfies `until`; False if it ends first."""
        for line in self.process.stdout:
            if "Traceback" in line:
                self.problems.append("a traceback")
            if not (line.startswith("{") and line.endswith("}\n")):
                continue
            event = json.loads(line)
            self.watchdog_pid = event.get("watchdog_pid") or self.watchdog_pid
            if event["event"] == "point":
                self.acknowledged.append(event["index"])
            elif event["event"] == "end":
                self.last_words = event
            if until(event):
                return True
        return False

    def follow_to_point(self, count: int = 1) -> bool:
        return self.follow(
            lambda event: event["event"] == "point" and event["points_done"] >= count
        )

    def follow_to_noise(self) -> bool:
        """Up to a noise reading, during which the drain is on."""
        return self.follow(lambda event: "noise, " in event.get("activity", ""))

    def end(self, *statuses: int) -> int:
        """Wait for the process, and check its exit status and that nothing was lost."""
        self.follow()
        status = self.process.wait(_PATIENCE_S)
        self.process.stdout.close()
        if statuses and status not in statuses:
            self.problems.append(f"exit status {status}: {self.last_words.get('message')}")
        done = Run(self.path).done if self.path.exists() else []
        if lost := set(self.acknowledged) - set(done):
            self.problems.append(f"lost points {sorted(lost)}")
        return status

    def live(self, terminal: str) -> bool:
        return self.simulation.call("bias")[terminal]["mode"] != "off"

    def expect_off(self, *terminals: str, wait_s: float = 0) -> None:
        deadline = time.monotonic() + wait_s
        while live := [name for name in terminals or ("drain", "gate") if self.live(name)]:
            if time.monotonic() > deadline:
                self.problems.append(f"the {live[0]} was left on")
                return
            time.sleep(0.05)

    def add_fault(self, kind: str, instrument: str | None = None, **more) -> None:
        self.simulation.call("add_fault", fault={"kind": kind, "instrument": instrument, **more})

    def mend(self) -> None:
        self.simulation.call("clear_faults")

    def expect_reason(self, words: str) -> None:
        if words not in (message := self.last_words.get("message", "")):
            self.problems.append(f"'{words}' is not in the reason: {message}")

    def finish(self, most_error_db: float = MOST_ERROR_DB) -> None:
        """Resume to the end if need be, and check the whole run against the true transistor."""
        if not self.path.exists() or not is_complete(Run(self.path)):
            self.start()
            self.end(0)
        self.expect_off()
        run = Run(self.path)
        if run.status.state != "finished" or run.points_done != run.info.points_total:
            self.problems.append(f"{run.status.state} with {run.points_done} points")
        if len(self.acknowledged) != len(set(self.acknowledged)):
            self.problems.append("a finished point was measured again")
        self.problems += self.simulation.abuse()
        if (worst_db := self.worst_error_db()) > most_error_db:
            self.problems.append(f"NFmin is off by {worst_db:.2f} dB")

    def worst_error_db(self) -> float:
        """The largest rms error of NFmin, which is infinite if a bias has no result."""
        run = Run(self.path)
        errors = [0.0]
        for point, result in zip(run.measurement().points, run.results().points, strict=True):
            if result.noise is None:
                return float("inf")
            bias = point.bias
            true = self.simulation.truth(bias.vgs_v, bias.vds_v, result.noise.freq_hz)
            errors.append(np.sqrt(np.mean((result.noise.nfmin_db - true.noise.nfmin_db) ** 2)))
        return float(max(errors))


@contextmanager
def night(folder: Path, biases: int, recipe=None, **simulation) -> Iterator[Night]:
    """`recipe` has tables to add or replace, and `simulation` keys of that table."""
    folder.mkdir(parents=True)
    recipe = recipe or {}
    gate_v = np.linspace(-0.6, -0.2, biases).round(4).tolist()
    write_recipe(folder, **{"bias": {"vgs_v": gate_v}, "reference": {"every_s": 120}, **recipe})
    quick = {name: {"timeout_s": 1.0} for name in (*INSTRUMENTS, "path")}
    served = load_bench(write_bench(folder, simulation=simulation, **quick))
    parts = instruments_of(served), settings_of(served), layout_of(served)
    with Rack(*parts, control_port=0) as rack:
        path = write_bench(folder, simulation={**simulation, "control": rack.control}, **quick)
        with simulated(load_bench(path)) as bench:
            tonight = Night(folder, bench)
            try:
                yield tonight
            finally:
                if tonight.process is not None and tonight.process.poll() is None:
                    tonight.process.terminate()
                    tonight.end()
