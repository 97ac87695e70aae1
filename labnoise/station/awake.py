"""Keeping the computer from going to sleep while it drives a bench. The screen may go dark."""

from __future__ import annotations

import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from labnoise.sequences.control import log

if sys.platform == "win32":
    import ctypes

    _ES_CONTINUOUS = 0x80000000  # flags of SetThreadExecutionState
    _ES_SYSTEM_REQUIRED = 0x00000001

    @contextmanager
    def kept_awake() -> Iterator[None]:
        set_state = ctypes.WinDLL("kernel32").SetThreadExecutionState
        set_state.argtypes = [ctypes.c_uint32]
        set_state.restype = ctypes.c_uint32
        earlier = set_state(_ES_CONTINUOUS | _ES_SYSTEM_REQUIRED)
        if not earlier:
            log.warning("The computer could not be kept awake.")
        try:
            yield
        finally:
            set_state(_ES_CONTINUOUS | earlier)

else:
    # Each holds off sleep while `cat` runs, which is until its pipe closes, however we end.
    if sys.platform == "darwin":
        _INHIBITOR = ["caffeinate", "-i", "cat"]
    else:
        _INHIBITOR = ["systemd-inhibit", "--what=sleep", "--who=labnoise", "--why=Measuring", "cat"]

    @contextmanager
    def kept_awake() -> Iterator[None]:
        try:
            process = subprocess.Popen(
                _INHIBITOR,
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                start_new_session=True,
            )
        except OSError as error:
            log.warning("The computer is not kept awake: %s: %s.", _INHIBITOR[0], error.strerror)
            process = None
        try:
            yield
        finally:
            if process is not None:
                _release(process)

    def _release(process: subprocess.Popen[bytes]) -> None:
        if process.poll():
            log.warning("The computer was not kept awake: %s failed.", _INHIBITOR[0])
        with suppress(subprocess.TimeoutExpired):
            process.communicate(timeout=1)
        process.kill()
        process.wait()
