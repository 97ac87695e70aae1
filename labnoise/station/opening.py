"""Taking hold of a bench, real or simulated, for one piece of work or for several."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, Self

from labnoise.errors import BenchBusyError, InputError, Stop
from labnoise.sequences.bench import Bench, opened
from labnoise.sequences.config.bench_file import BenchFile
from labnoise.sequences.control import POLL_S
from labnoise.station.awake import kept_awake
from labnoise.station.bias_record import record_bias_off, record_bias_on
from labnoise.station.prompts import AskingOperator
from labnoise.station.reaching import bench_lock, instruments_of, is_external
from labnoise.station.session import BIAS_OFF_REASON, Session
from labnoise.station.watchdog import Watchdog


class Station:
    """A bench that is locked until `close`, or until `labnoise safe` asks for it.

    The bias is only ever on inside `work`. `subject` is named to those who find the bench in
    use. A simulation that starts here has its clock at `start_s`.
    """

    def __init__(self, file: BenchFile, subject: Path | None = None, start_s: float = 0.0) -> None:
        self.file = file
        self._lock = bench_lock(file)
        self._working = threading.Lock()
        self._worker: threading.Thread | None = None
        self._session: Session | None = None
        self._closing = threading.Event()
        self._stopped_by_safe = False
        self._cabling: tuple[str, ...] | None = None
        with ExitStack() as stack:
            stack.enter_context(self._lock.held(subject or file.path))
            self._instruments = stack.enter_context(instruments_of(file, start_s))
            self._watchdog = Watchdog(file, self._lock.watchdog_paths)
            stack.callback(self._watchdog.close)
            self._resources = stack.pop_all()
        threading.Thread(target=self._obey_safe, daemon=True).start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def is_open(self) -> bool:
        return not self._closing.is_set()

    def stop(self, reason: str) -> None:
        """Stop the work in progress, if there is any. Any thread may call this."""
        session = self._session
        if session is not None:
            session.stop(reason)

    def close(self) -> None:
        """Let go of the bench. Work on another thread is stopped first."""
        if self._worker is threading.current_thread():
            raise BenchBusyError("A bench cannot be closed from its own callback. Call stop().")
        self._closing.set()
        self.stop("Stopped because the bench was closed.")
        with self._working:
            self._resources.close()

    def _obey_safe(self) -> None:
        while not self._closing.wait(POLL_S):
            if self._lock.is_asked_to_stop():
                self._stopped_by_safe = True
                self.stop(BIAS_OFF_REASON)
                self.close()

    @contextmanager
    def work(self, session: Session) -> Iterator[Bench]:
        """The instruments, watched, and with the bias ramped off on every way out."""
        instruments = self._instruments
        control = session.control
        operator = AskingOperator(session, instruments.simulated_operator)
        with ExitStack() as stack:
            stack.enter_context(self._occupied(session))
            control.update(bench=str(self.file.path.resolve()))
            instruments.clock.wait = control.sleep
            if is_external(self.file):
                stack.enter_context(kept_awake())
                self.expect_waits_of(0.0)
                stack.enter_context(self._watchdog.beating(session))
            bench = stack.enter_context(
                opened(instruments.file, instruments.clock, operator, control)
            )
            if is_external(self.file):
                self._watch_bias(bench, session)
            stack.enter_context(self._cabling_remembered(bench))
            yield bench

    def expect_waits_of(self, seconds: float) -> None:
        """Say how long one sweep or reading may take, so that it is not taken for a hang."""
        tables = self.file.config.instrument_tables().values()
        timeout_s = max(table.timeout_s for table in tables)
        self._watchdog.longest_wait_s = 2 * (seconds + timeout_s)  # as long as a link waits

    @contextmanager
    def _occupied(self, session: Session) -> Iterator[None]:
        if not self._working.acquire(blocking=False):
            self._require_open()
            raise BenchBusyError(f"{self.file.path} is busy with other work of this program.")
        try:
            self._worker = threading.current_thread()
            self._session = session
            self._require_open()
            self._lock.sign(session.subject)
            yield
        finally:
            with session.control.shielded():
                self._session = None
                self._worker = None
                self._working.release()

    def _require_open(self) -> None:
        if self._stopped_by_safe:
            raise Stop(f"{BIAS_OFF_REASON} To go on, open {self.file.path} again.")
        if not self.is_open:
            raise InputError(f"The bench {self.file.path} is closed. Open it again.")

    def _watch_bias(self, bench: Bench, session: Session) -> None:
        """While the bias is on, the watchdog is armed and the disk says so."""
        was_on = False

        def before_bias_on() -> None:
            if not bench.instruments["drain"].by_hand:
                self._watchdog.arm(session, bench.bias.limits.pinch_off_v)

        def follow_status(event: str, status: dict[str, Any]) -> None:
            nonlocal was_on
            if event != "status" or status["bias_on"] == was_on:
                return
            was_on = status["bias_on"]
            if was_on:
                record_bias_on(self.file, session.subject)
            else:
                record_bias_off(self.file, session.subject)
                self._watchdog.disarm()

        bench.bias.before_first_use = before_bias_on
        session.control.listeners.insert(0, follow_status)

    @contextmanager
    def _cabling_remembered(self, bench: Bench) -> Iterator[None]:
        """After work that left something else in its place, the transistor is asked for."""
        bench.cabling = self._cabling
        try:
            yield
        finally:
            self._cabling = None if "dut" in (bench.cabling or ()) else bench.cabling
