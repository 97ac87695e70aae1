"""Signals and other processes' requests, passed on to the work in hand."""

from __future__ import annotations

import _thread
import queue
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import FrameType

from labnoise.sequences.control import Control, log
from labnoise.sequences.live import Channel, Request

_POLL_S = 0.1
_REASONS = {
    "SIGINT": "Stopped by Ctrl-C.",
    "SIGTERM": "Stopped by SIGTERM.",
    "SIGHUP": "Stopped because its terminal closed (SIGHUP).",
    "SIGQUIT": "Stopped by SIGQUIT.",
    "SIGBREAK": "Stopped by Ctrl-Break.",
}


@contextmanager
def steered(subject: Path, control: Control, *, remote: bool) -> Iterator[queue.Queue[Request]]:
    """Publish the status, and obey requests and signals. Yields the answers to prompts.

    Unless the answers are to come from another process, a read-only folder is no obstacle.
    """
    answers: queue.Queue[Request] = queue.Queue()
    over = threading.Event()
    with signals_handled(control) as handled, _console_close_handled(control, over):
        if (channel := _channel(subject, control, remote)) is None:
            yield answers
            return
        thread = threading.Thread(
            target=_serve, args=(channel, control, answers, over, handled), daemon=True
        )
        thread.start()
        try:
            yield answers
        finally:
            with control.shielded():
                over.set()
                thread.join()
                channel.close()


def _channel(subject: Path, control: Control, required: bool) -> Channel | None:
    try:
        return Channel(subject)
    except OSError as error:
        if required:
            raise
        control.warn(
            f"Other processes cannot watch or stop this one: {error.filename}: {error.strerror}."
        )
        return None


def _serve(
    channel: Channel,
    control: Control,
    answers: queue.Queue[Request],
    over: threading.Event,
    may_interrupt: bool,
) -> None:
    published = None
    while not over.wait(_POLL_S):
        for request in channel.requests():
            log.info("Request from another process: %s", request.action)
            if request.action == "answer":
                answers.put(request)
            elif request.action in ("pause", "resume"):
                control.request_pause(request.action == "pause")
            elif request.action in ("abort", "bias-off"):
                what = "abort" if request.action == "abort" else "switch the bias off"
                control.request_stop(f"Stopped by a request to {what}.")
                if may_interrupt:
                    _wake_main_thread()
        if (status := control.live_status()) != published:
            channel.publish(published := status)


def _wake_main_thread() -> None:
    """Break into a long wait for an instrument."""
    if sys.platform == "win32":
        _thread.interrupt_main()
    else:
        signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGINT)


@contextmanager
def signals_handled(control: Control) -> Iterator[bool]:
    if threading.current_thread() is not threading.main_thread():
        yield False
        return
    signalled = False

    def handle(number: int, _: FrameType | None) -> None:
        nonlocal signalled
        signalled = signalled or control.stop is None
        control.request_stop(_REASONS[signal.Signals(number).name], 128 + number)
        control.interrupt()

    numbers = [getattr(signal, name) for name in _REASONS if hasattr(signal, name)]
    # Under nohup, a closed terminal is meant to leave the run going.
    wanted = [n for n in numbers if n.name != "SIGHUP" or signal.getsignal(n) != signal.SIG_IGN]
    before = {number: signal.signal(number, handle) for number in wanted}
    try:
        yield True
    finally:
        # The process is on its way out: a second Ctrl-C must not cut short its last words.
        for number, handler in before.items():
            signal.signal(number, signal.SIG_IGN if signalled else handler)


@contextmanager
def _console_close_handled(control: Control, over: threading.Event) -> Iterator[None]:
    """Windows ends a process when its close handler returns, or about five seconds later.

    So the handler waits for the ramp. If that takes too long, the watchdog finishes it.
    """
    if sys.platform == "win32":
        import ctypes
        from ctypes import wintypes

        @ctypes.WINFUNCTYPE(wintypes.BOOL, wintypes.DWORD)
        def handle(event: int) -> bool:
            if event in (signal.CTRL_C_EVENT, signal.CTRL_BREAK_EVENT):
                return False  # these arrive as signals
            control.request_stop("Stopped because its console closed.", 129)
            _wake_main_thread()
            over.wait()
            return True

        ctypes.windll.kernel32.SetConsoleCtrlHandler(handle, True)
        try:
            yield
        finally:
            over.set()
            ctypes.windll.kernel32.SetConsoleCtrlHandler(handle, False)
    else:
        yield
