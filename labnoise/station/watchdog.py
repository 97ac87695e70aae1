"""A second process that switches the bias off if the first one is killed.

It holds the reading end of a pipe. The pipe closes however the first process ends; if
it closes without the word that all is off, the watchdog ramps the supplies down.
"""

from __future__ import annotations

import json
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from labnoise.errors import LabnoiseError, SafetyError
from labnoise.sequences.config.bench_file import BenchFile, parse_bench
from labnoise.sequences.control import Control, log
from labnoise.station.reaching import bench_lock
from labnoise.station.run_log import logging_beside
from labnoise.station.switching_off import for_switching_off, switch_off

_READY, _ALL_OFF = b"ready", b"off"


class Watchdog:
    def __init__(self, file: BenchFile, subject: Path, control: Control) -> None:
        self._orders = {
            "text": file.text,
            "path": str(file.path.resolve()),
            "subject": str(subject.resolve()),
        }
        self._control = control
        self._process: subprocess.Popen[bytes] | None = None

    def start(self) -> None:
        """Return once it is watching."""
        if self._process is not None and self._process.poll() is None:
            return
        process = self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            bufsize=0,
            **_apart(),
        )
        assert process.stdin is not None and process.stdout is not None
        with process.stdout, suppress(OSError):
            process.stdin.write(json.dumps(self._orders).encode() + b"\n")
            if process.stdout.readline().strip() == _READY:
                return
        raise SafetyError("The watchdog process did not start, so no bias was applied.")

    def release(self) -> None:
        """Send it home. If the bias may still be on, it makes one more attempt first."""
        if (process := self._process) is None or process.stdin is None:
            return
        all_off = not self._control.status.bias_on
        with suppress(OSError), process.stdin:
            if all_off:
                process.stdin.write(_ALL_OFF)
        if all_off:
            process.wait()


def _apart() -> dict[str, Any]:
    """Out of reach of what ends our console or our process group."""
    if sys.platform == "win32":
        return {"creationflags": subprocess.CREATE_NO_WINDOW | subprocess.CREATE_NEW_PROCESS_GROUP}
    return {"start_new_session": True}


def _watch() -> None:

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    orders = json.loads(sys.stdin.buffer.readline())
    file = parse_bench(orders["text"], Path(orders["path"]))
    with bench_lock(file).watching():
        print(_READY.decode(), flush=True)
        if sys.stdin.buffer.read() == _ALL_OFF:
            return
        with logging_beside(Path(orders["subject"])):
            try:
                switch_off(for_switching_off(file.text, file.path)[0], patient=True)
                log.warning("Watchdog: the process left the bias on. It is now off.")
            except LabnoiseError as error:
                log.error("Watchdog: %s", error)


if __name__ == "__main__":
    _watch()
