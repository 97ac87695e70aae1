"""Killing and freezing a process, on Windows as on POSIX systems."""

import os
import signal
import sys

if sys.platform == "win32":
    import ctypes

    KILLED = signal.SIGTERM  # the exit status after `kill`
    _PROCESS_SUSPEND_RESUME = 0x0800

    def _call_on(pid: int, function: str) -> None:
        kernel32 = ctypes.WinDLL("kernel32")
        handle = ctypes.c_void_p(kernel32.OpenProcess(_PROCESS_SUSPEND_RESUME, False, pid))
        status = getattr(ctypes.WinDLL("ntdll"), function)(handle)
        kernel32.CloseHandle(handle)
        if status:
            raise OSError(f"{function} failed on process {pid}, with status {status:#x}")

    def kill(pid: int) -> None:
        os.kill(pid, signal.SIGTERM)  # which no handler can catch there

    def suspend(pid: int) -> None:
        _call_on(pid, "NtSuspendProcess")

    def wake(pid: int) -> None:
        _call_on(pid, "NtResumeProcess")

else:
    KILLED = -signal.SIGKILL

    def kill(pid: int) -> None:
        os.kill(pid, signal.SIGKILL)

    def suspend(pid: int) -> None:
        os.kill(pid, signal.SIGSTOP)

    def wake(pid: int) -> None:
        os.kill(pid, signal.SIGCONT)
