"""Lines typed on standard input, read so that waiting for one can be given up."""

from __future__ import annotations

import builtins
import os
import sys
import threading
import time
from contextlib import suppress
from types import BuiltinFunctionType

from labnoise.station.output import is_terminal


def is_redirected() -> bool:
    """Whether answers must come through `input()`, as in a notebook or an editor's console."""
    return sys.stdin is not sys.__stdin__ or not isinstance(builtins.input, BuiltinFunctionType)


def at_terminal() -> bool:
    return is_terminal(sys.stdin)


class Keyboard:
    """Reads only when a line is wanted and has begun, so it takes none that is meant for others."""

    def __init__(self) -> None:
        self._reader: threading.Thread | None = None
        self._line = b""

    def line(self, wait_s: float) -> str | None:
        """The next line, or None if it is not complete in time. Raises EOFError at the end."""
        if self._reader is None:
            if not _has_input(wait_s):
                return None
            self._reader = threading.Thread(target=self._read, daemon=True)
            self._reader.start()
        self._reader.join(wait_s)
        if self._reader.is_alive():
            return None
        self._reader = None
        if not self._line:
            raise EOFError
        return self._line.decode(errors="replace")

    def _read(self) -> None:
        """Unbuffered, so that this thread holds no lock when the process ends."""
        line = b""
        with suppress(OSError):
            while not line.endswith(b"\n") and (byte := os.read(0, 1)):
                line += byte
        self._line = line


def _has_input(wait_s: float) -> bool:
    """Also true where that cannot be known, since reading is then the only way to find out."""
    if sys.platform == "win32":
        import ctypes
        import msvcrt

        kernel32 = ctypes.WinDLL("kernel32")
        mode = ctypes.c_uint32()
        waiting = ctypes.c_uint32()  # bytes in a pipe
        with suppress(OSError):  # NUL passes for a terminal, but has no console mode
            handle = ctypes.c_void_p(msvcrt.get_osfhandle(0))
            is_console = kernel32.GetConsoleMode(handle, ctypes.byref(mode))
            # A read that waits on a pipe would hang any library that is loaded meanwhile.
            is_pipe = kernel32.PeekNamedPipe(handle, None, 0, None, ctypes.byref(waiting), None)
            if (is_console and not msvcrt.kbhit()) or (is_pipe and not waiting.value):
                time.sleep(wait_s)
                return False
    else:
        import select

        with suppress(OSError, ValueError):
            return bool(select.select([0], [], [], wait_s)[0])
    return True
