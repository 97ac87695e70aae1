"""The watchdog: a second process that switches the bias off if the run is killed or frozen.

The run writes lines to its standard input:

| Line          | Meaning                                                              |
|---------------|----------------------------------------------------------------------|
| The first     | JSON: the bench file, the `locks` to hold, and the run's `pid`       |
| A JSON object | The bias is going on: `subject`, `pinch_off_v`, `silence_s`          |
| BEAT          | The run is alive and is getting on. The watchdog echoes it           |
| BIAS_OFF      | The bias is off, so silence means nothing                            |
| DISMISS       | End, without starting on anything more                               |

While the bias is on, the watchdog acts when the pipe closes, as it does however the run ends, or
after `silence_s` without a line. Its exit status is 0 only if it has touched no supply.
"""

from __future__ import annotations

import json
import os
import queue
import signal
import sys
import threading
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO

from labnoise.errors import LabnoiseError
from labnoise.station import windows
from labnoise.system.lock import FileLock

READY = b"ready\n"
BEAT = b".\n"
BIAS_OFF = b"off\n"
DISMISS = b"dismiss\n"

_CLOSED = b""
_ACTED = 10  # exit status
_LOCK_PATIENCE_S = 5.0
_TICKS = 10  # silence is counted in waits, so that time in which we too were frozen is left out


def main() -> int:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    windows.set_shutdown_level(windows.SHUT_DOWN_LAST)
    pipe = _take_standard_input()
    orders = json.loads(pipe.readline())
    lines: queue.Queue[bytes] = queue.Queue()
    threading.Thread(target=_listen, args=(pipe.readline, lines), daemon=True).start()
    with ExitStack() as stack:
        for path in orders["locks"]:
            lock = FileLock(Path(path), for_all_users=True)
            if not lock.acquire(_LOCK_PATIENCE_S):
                return 1
            stack.callback(lock.release)
        rescue = _Rescue(orders)
        _reply(READY)
        return _watch(lines, rescue)


def _take_standard_input() -> BinaryIO:
    """The pipe, with the null device left in its place.

    On Windows a read that waits holds up every other use of that pipe, and NumPy's libraries
    look at standard input as they load.
    """
    pipe = os.fdopen(os.dup(0), "rb", buffering=0, closefd=False)
    null = os.open(os.devnull, os.O_RDONLY)
    os.dup2(null, 0)
    os.close(null)
    return pipe


def _listen(read_line: Callable[[], bytes], lines: queue.Queue[bytes]) -> None:
    with suppress(OSError):
        while (line := read_line()).endswith(b"\n"):
            lines.put(line)
            if line == BEAT:
                _reply(BEAT)
    lines.put(_CLOSED)


def _reply(line: bytes) -> None:
    with suppress(OSError):  # the run has died, which is when we are needed
        os.write(1, line)


def _watch(lines: queue.Queue[bytes], rescue: _Rescue) -> int:
    bias: dict[str, Any] | None = None
    while True:
        line = lines.get() if bias is None else _line_within(lines, bias["silence_s"])
        if line == BEAT:
            continue
        if line == BIAS_OFF:
            bias = None
        elif line and line != DISMISS:
            bias = json.loads(line)
        elif line == DISMISS or bias is None:
            return 0
        else:
            rescue.act(bias, lines, frozen=line is None)
            return _ACTED


def _line_within(lines: queue.Queue[bytes], silence_s: float) -> bytes | None:
    for _ in range(_TICKS):
        with suppress(queue.Empty):
            return lines.get(timeout=silence_s / _TICKS)
    return None


class _Rescue:
    """Imports all that switching off needs at the start, but after the locks are taken."""

    def __init__(self, orders: dict[str, Any]) -> None:
        sys.path += orders["sys_path"]
        from labnoise.sequences.run.plan import offline_rack
        from labnoise.station import switching_off

        self._pid: int = orders["pid"]
        file, _ = switching_off.for_switching_off(orders["text"], Path(orders["path"]))
        # The text of a received run's bench may name what its user has not allowed.
        allowed = {
            "visa_library": orders["visa_library"],
            "transcript": file.config.transcript if orders["transcribe"] else None,
        }
        self._file = replace(file, config=file.config.model_copy(update=allowed))
        offline_rack(self._file).close()  # a driver that will not load must show itself now

    def act(self, bias: dict[str, Any], lines: queue.Queue[bytes], *, frozen: bool) -> None:
        from labnoise.sequences.control import log
        from labnoise.station.run_log import logging_beside

        with logging_beside(Path(bias["subject"])):
            what = "stopped responding" if frozen else "ended"
            log.warning("Watchdog: the process %s with the bias on.", what)
            if frozen and self._switch_off(bias, patient=False):
                return
            if frozen and lines.empty():
                # Many instruments take one connection only, and the frozen run still has it.
                log.warning("Watchdog: ending process %d, to free its connections.", self._pid)
                self._end_run()
            elif frozen and lines.get() == DISMISS:
                return  # it has woken, and switches off by itself
            self._switch_off(bias, patient=True)

    def _switch_off(self, bias: dict[str, Any], *, patient: bool) -> bool:
        from labnoise.sequences.control import log
        from labnoise.station.bias_record import record_bias_off
        from labnoise.station.switching_off import switch_off

        try:
            caution = switch_off(self._file, pinch_off_v=bias["pinch_off_v"], patient=patient)
        except LabnoiseError as error:
            log.error("Watchdog: %s", error)
            return False
        record_bias_off(self._file, Path(bias["subject"]))
        log.warning("Watchdog: the bias is off.")
        if caution:
            log.warning("Watchdog: %s", caution)
        return True

    def _end_run(self) -> None:
        with suppress(OSError):
            if sys.platform == "win32":  # its end of the pipe is open, so the id is still its own
                os.kill(self._pid, signal.SIGTERM)
            elif os.getppid() == self._pid:
                os.kill(self._pid, signal.SIGKILL)


if __name__ == "__main__":
    sys.exit(main())
