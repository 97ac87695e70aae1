"""The run's side of the watchdog: its heartbeat, and what it does when either side falls silent.

| What happens                   | What follows                                                  |
|--------------------------------|---------------------------------------------------------------|
| The run is killed              | The pipe closes, and the watchdog switches off                |
| The run is frozen (Ctrl-Z)     | The beats stop. After SILENCE_S the watchdog switches off     |
| Its sequence hangs             | It is asked to stop, and the beats are withheld until it does |
| It wakes                       | It waits for the watchdog, and stops if that has acted        |
| The watchdog dies or is frozen | The run starts another                                        |
"""

from __future__ import annotations

import json
import os
import subprocess
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from labnoise.errors import SafetyError
from labnoise.notices.station import WATCHDOG_REPLACED
from labnoise.sequences.config.bench_file import BenchFile
from labnoise.sequences.control import POLL_S
from labnoise.station import watchdog_process
from labnoise.station.session import Session
from labnoise.station.watchdog_process import BEAT, BIAS_OFF, DISMISS, READY

# All by judgement. A steady bias does no harm for seconds, while a false alarm costs a night.
BEAT_S = 1.0
SILENCE_S = 15.0
HUNG_S = 120.0  # without progress, on top of the longest that an instrument may take
_STARTUP_S = 120.0  # on a slow computer, with a virus scanner reading every import
_RAMP_S = 120.0  # the longest that the watchdog may need to switch off
_MOST_UNANSWERED = 15  # beats
_MOST_FAILED_STARTS = 3  # in a row

if sys.platform == "win32":
    DETACHED: dict[str, Any] = {
        "creationflags": subprocess.CREATE_NO_WINDOW | subprocess.CREATE_NEW_PROCESS_GROUP
    }
else:
    DETACHED: dict[str, Any] = {"start_new_session": True}


class _Process:
    """One watchdog process, out of reach of what ends our console or our process group."""

    def __init__(self, orders: dict[str, Any]) -> None:
        self.is_ready = False
        self.unanswered = 0
        self._popen = subprocess.Popen(
            [sys.executable, "-P", "-m", watchdog_process.__name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            bufsize=0,
            **DETACHED,
        )
        self.pid = self._popen.pid
        threading.Thread(target=self._listen, daemon=True).start()
        self.send(_json_line(orders))

    @property
    def has_ended(self) -> bool:
        return self._popen.poll() is not None

    @property
    def is_lost(self) -> bool:
        most_unanswered = _MOST_UNANSWERED if self.is_ready else _STARTUP_S / BEAT_S
        return self.has_ended or self.unanswered > most_unanswered

    def send(self, line: bytes) -> None:
        with suppress(OSError, ValueError):  # it has died, which `is_lost` tells
            while line and self._popen.stdin is not None:
                line = line[self._popen.stdin.write(line) :]

    def _listen(self) -> None:
        assert self._popen.stdout is not None
        with suppress(OSError), self._popen.stdout as replies:
            for line in replies:
                self.is_ready = self.is_ready or line == READY
                self.unanswered = 0
        self._popen.wait()

    def close_pipe(self) -> None:
        if self._popen.stdin is not None:
            with suppress(OSError):
                self._popen.stdin.close()

    def end(self, patience_s: float) -> bool:
        """End it, by force after `patience_s`. True if it is certain to have touched nothing."""
        self.send(DISMISS)
        self.close_pipe()
        with suppress(subprocess.TimeoutExpired):
            self._popen.wait(patience_s)
        self._popen.kill()
        return self._popen.wait() == 0


class Watchdog:
    """Serves one open bench. Its process starts when the bias is first applied."""

    def __init__(self, file: BenchFile, locks: Sequence[Path]) -> None:
        self._orders = {
            "text": file.text,
            "path": str(file.path.resolve()),
            "visa_library": file.config.visa_library,
            "transcribe": file.config.transcript is not None,
            "locks": [str(path) for path in locks],
            "sys_path": [str(Path(folder).absolute()) for folder in sys.path],  # for plug-ins
            "pid": os.getpid(),
        }
        self.longest_wait_s = 0.0  # for an instrument
        self._guard = threading.RLock()
        self._process: _Process | None = None
        self._departing: _Process | None = None
        self._armed_with: bytes | None = None  # the line that says that the bias is on
        self._last_beat_s = 0.0
        self._failed_starts = 0
        self._was_replaced = False

    @contextmanager
    def beating(self, session: Session) -> Iterator[None]:
        """Keep the heartbeat for this work."""
        while self._departing is not None and not self._departing.has_ended:
            session.control.sleep(POLL_S)
        over = threading.Event()

        def keep_beating() -> None:
            while not over.wait(BEAT_S):
                self._beat(session)

        threading.Thread(target=keep_beating, daemon=True).start()
        session.control.supervisor = lambda: self._supervise(session)
        try:
            yield
        finally:
            session.control.supervisor = None
            over.set()
            if session.control.status.bias_on:
                self._hand_over()
            self.disarm()

    def arm(self, session: Session, pinch_off_v: float) -> None:
        """Return once the watchdog is watching, or raise SafetyError."""
        control = session.control
        with control.shielded(), self._guard:
            if self._process is None or self._process.is_lost:
                self._replace()
            process = self._process
        deadline = time.monotonic() + _STARTUP_S
        while process and not (process.is_ready or process.is_lost or time.monotonic() > deadline):
            control.sleep(POLL_S / 5)
        if process is None or process.is_lost or not process.is_ready:
            raise SafetyError("The watchdog process did not start, so no bias was applied.")
        subject = str(session.subject.absolute())
        with control.shielded(), self._guard:
            bias = {"subject": subject, "pinch_off_v": pinch_off_v, "silence_s": SILENCE_S}
            self._armed_with = _json_line(bias)
            self._last_beat_s = time.monotonic()
            process.send(self._armed_with)
        control.update(watchdog_pid=process.pid)

    def disarm(self) -> None:
        with self._guard:
            if self._process is not None and self._armed_with is not None:
                self._process.send(BIAS_OFF)
            self._armed_with = None

    def close(self) -> None:
        with self._guard:
            if self._process is not None:
                self._process.end(_RAMP_S if self._process.is_ready else 0)
            self._process = None

    def _hand_over(self) -> None:
        """The work is over but could not switch off: the watchdog makes one more attempt."""
        with self._guard:
            if self._armed_with is not None and self._process is not None:
                self._process.close_pipe()
                self._departing = self._process
                self._process = None
                self._armed_with = None

    @property
    def _has_lapsed(self) -> bool:
        """Whether we have been silent for so long that the watchdog may be about to act."""
        silent_s = time.monotonic() - self._last_beat_s
        return self._armed_with is not None and silent_s > SILENCE_S * 2 / 3

    def _beat(self, session: Session) -> None:
        """On the heartbeat's own thread."""
        control = session.control
        with self._guard:
            if self._armed_with is None or self._has_lapsed:
                return
            idle_s = time.monotonic() - control.last_progress_s
            if idle_s > HUNG_S + self.longest_wait_s and control.status.state != "waiting":
                reason = f"Stopped because it hung for {idle_s:.0f} s with the bias on."
                session.stop(reason, SafetyError.exit_status)
                return
            if self._process is None or self._process.is_lost:
                self._replace_or_stop(session)
            if self._process is not None:
                self._process.unanswered += 1
                self._process.send(BEAT)
            if not self._has_lapsed:  # we may have been frozen since the last look
                self._last_beat_s = time.monotonic()

    def _replace_or_stop(self, session: Session) -> None:
        worked = self._process is not None and self._process.is_ready
        self._failed_starts = 0 if worked else self._failed_starts + 1
        if self._failed_starts >= _MOST_FAILED_STARTS:
            reason = "Stopped because the watchdog process died, and no other would start."
            session.stop(reason, SafetyError.exit_status)
            return
        self._replace()
        self._was_replaced = True

    def _replace(self) -> None:
        if self._process is not None:
            self._process.end(0)
        try:
            self._process = _Process(self._orders)
        except OSError:
            self._process = None
        if self._process is not None and self._armed_with is not None:
            self._process.send(self._armed_with)

    def _supervise(self, session: Session) -> None:
        """On the sequence's thread, before it next touches an instrument."""
        control = session.control
        if self._has_lapsed:
            with control.shielded(), self._guard:
                silent_s = time.monotonic() - self._last_beat_s
                if self._process is None or not self._process.end(_RAMP_S):
                    control.request_stop(
                        f"Stopped because it was frozen for {silent_s:.0f} s with the bias on, "
                        "and the watchdog took over.",
                        SafetyError.exit_status,
                    )
                self._replace()
                self._last_beat_s = time.monotonic()
                control.last_progress_s = time.monotonic()
        if self._was_replaced:
            self._was_replaced = False
            control.warn(WATCHDOG_REPLACED("The watchdog was lost, and another was started."))
        process = self._process
        if process is not None and control.status.watchdog_pid not in (None, process.pid):
            control.update(watchdog_pid=process.pid)


def _json_line(content: dict[str, Any]) -> bytes:
    return json.dumps(content).encode() + b"\n"
