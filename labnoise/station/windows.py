"""Windows ends a process without a signal: when its console closes, at logoff and at shutdown.

It tells the process first, and ends it a few seconds later or as soon as it has answered. So the
answer waits for the ramp. On other systems this module does nothing.
"""

from __future__ import annotations

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

# Levels for SetProcessShutdownParameters. The highest is told first, and the watchdog must
# outlast the run. These are the ends of the range that is open to applications.
SHUT_DOWN_FIRST = 0x3FF
SHUT_DOWN_LAST = 0x100

_RAMP_PATIENCE_S = 30.0

if sys.platform == "win32":
    import ctypes
    import signal
    from ctypes import wintypes

    _WM_QUERYENDSESSION = 0x0011
    _WM_QUIT = 0x0012
    _WM_ENDSESSION = 0x0016
    _GWL_WNDPROC = -4
    _MESSAGE = (wintypes.HWND, wintypes.UINT, wintypes.WPARAM, wintypes.LPARAM)
    _WindowProcedure = ctypes.WINFUNCTYPE(wintypes.LPARAM, *_MESSAGE)
    _ConsoleHandler = ctypes.WINFUNCTYPE(wintypes.BOOL, wintypes.DWORD)
    _kernel32 = ctypes.WinDLL("kernel32")

    def set_shutdown_level(level: int) -> None:
        _kernel32.SetProcessShutdownParameters(level, 0)

    @contextmanager
    def _console_close_handled(end_work: Callable[[str], None]) -> Iterator[None]:
        @_ConsoleHandler
        def handle(event: int) -> bool:
            if event in (signal.CTRL_C_EVENT, signal.CTRL_BREAK_EVENT):
                return False  # these arrive as signals
            end_work("Stopped because its console closed.")
            return True

        _kernel32.SetConsoleCtrlHandler(handle, True)
        try:
            yield
        finally:
            _kernel32.SetConsoleCtrlHandler(handle, False)

    @contextmanager
    def _logoff_handled(end_work: Callable[[str], None]) -> Iterator[None]:
        """A process that has loaded user32.dll hears of logoff only through a window."""
        user32 = ctypes.WinDLL("user32")
        ready = threading.Event()
        thread = threading.Thread(target=_hidden_window, args=(end_work, ready), daemon=True)
        thread.start()
        ready.wait(_RAMP_PATIENCE_S)
        try:
            yield
        finally:
            user32.PostThreadMessageW(thread.native_id, _WM_QUIT, 0, 0)
            thread.join(1)

    def _hidden_window(end_work: Callable[[str], None], ready: threading.Event) -> None:
        user32 = ctypes.WinDLL("user32")
        user32.CreateWindowExW.restype = wintypes.HWND
        user32.DefWindowProcW.argtypes = _MESSAGE
        user32.DefWindowProcW.restype = wintypes.LPARAM
        set_procedure = getattr(user32, "SetWindowLongPtrW", None) or user32.SetWindowLongW

        @_WindowProcedure
        def handle(window: int, message: int, wparam: int, lparam: int) -> int:
            if message == _WM_QUERYENDSESSION or (message == _WM_ENDSESSION and wparam):
                end_work("Stopped because Windows is logging off or shutting down.")
                return 1
            return int(user32.DefWindowProcW(window, message, wparam, lparam))

        try:
            style_and_place = (0, 0, 0, 0, 0)  # never shown
            parent_menu_instance_data = (None, None, None, None)
            created = user32.CreateWindowExW(
                0, "STATIC", "labnoise", *style_and_place, *parent_menu_instance_data
            )
            if not created:  # there is no desktop, as in a service
                return
            window = wintypes.HWND(created)
            set_procedure(window, _GWL_WNDPROC, handle)
            user32.ShutdownBlockReasonCreate(window, "labnoise is switching the bias off.")
        finally:
            ready.set()
        message = wintypes.MSG()
        while user32.GetMessageW(ctypes.byref(message), None, 0, 0) > 0:
            user32.DispatchMessageW(ctypes.byref(message))
        user32.DestroyWindow(window)

    @contextmanager
    def ending_handled(stop: Callable[[str], None]) -> Iterator[None]:
        """Call `stop(reason)` if Windows is about to end us, and hold it until the block ends."""
        over = threading.Event()

        def end_work(reason: str) -> None:
            stop(reason)
            over.wait(_RAMP_PATIENCE_S)

        set_shutdown_level(SHUT_DOWN_FIRST)
        with _console_close_handled(end_work), _logoff_handled(end_work):
            try:
                yield
            finally:
                over.set()

else:

    def set_shutdown_level(level: int) -> None:
        """Other systems send SIGTERM to every process at once."""

    @contextmanager
    def ending_handled(stop: Callable[[str], None]) -> Iterator[None]:
        yield
