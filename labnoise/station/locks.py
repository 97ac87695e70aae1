"""One process per bench. The operating system frees the locks of a process that dies."""

from __future__ import annotations

import hashlib
import json
import os
import re
import tempfile
import time
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from labnoise.errors import BenchBusyError
from labnoise.sequences.config.bench_file import BenchConfig


class BenchLock:
    """A lock on each of `keys`: one per instrument, so that it follows them between files."""

    def __init__(self, keys: Iterable[str]) -> None:
        folder = Path(tempfile.gettempdir()) / "labnoise-locks"
        folder.mkdir(exist_ok=True)
        with suppress(OSError):
            folder.chmod(0o777)  # the users of one machine share its bench
        self._stems = {
            key: folder / hashlib.sha256(key.encode()).hexdigest()[:24] for key in sorted(keys)
        }

    @contextmanager
    def held(self, subject: Path, wait_s: float = 0.5, watchdog_s: float = 120.0) -> Iterator[None]:
        """Hold the bench while working on `subject`, once any watchdog has done its work."""
        deadline = time.monotonic() + wait_s
        with ExitStack() as stack:
            for key, stem in self._stems.items():
                try:
                    stack.enter_context(_acquired(stem, ".lock", deadline - time.monotonic()))
                except Timeout:
                    raise BenchBusyError(
                        f"The bench is in use: {key} is held by {_holder(stem)}. "
                        "Wait for it, or stop it with 'labnoise safe'."
                    ) from None
                _sign(stem, subject)
            with self.watching(watchdog_s):
                pass
            yield

    @contextmanager
    def watching(self, wait_s: float = 5.0) -> Iterator[None]:
        """Held by a watchdog for its life, so that no new run starts under its ramp."""
        with ExitStack() as stack:
            for key, stem in self._stems.items():
                try:
                    stack.enter_context(_acquired(stem, ".watchdog", wait_s))
                except Timeout:
                    raise BenchBusyError(
                        f"The watchdog of a killed run is still switching off {key}. "
                        "Check the supplies, then try again."
                    ) from None
            yield

    def holder(self) -> str:
        """Who had the bench last."""
        return " or ".join(dict.fromkeys(map(_holder, self._stems.values())))

    def subjects(self) -> set[Path]:
        """What the last holders worked on: where a request to stop can be sent."""
        return {Path(note["subject"]) for note in map(_signature, self._stems.values()) if note}


@contextmanager
def _acquired(stem: Path, suffix: str, wait_s: float) -> Iterator[None]:
    with FileLock(stem.with_suffix(suffix), timeout=max(wait_s, 0), mode=0o666):
        yield


def _sign(stem: Path, subject: Path) -> None:
    note, path = {"pid": os.getpid(), "subject": str(subject.resolve())}, stem.with_suffix(".json")
    with suppress(OSError):
        path.unlink(missing_ok=True)  # it may be another user's
        with path.open("x", encoding="utf-8") as file:
            json.dump(note, file)


def _signature(stem: Path) -> dict[str, str]:
    try:
        return dict(json.loads(stem.with_suffix(".json").read_text(encoding="utf-8")))
    except (OSError, ValueError):
        return {}


def _holder(stem: Path) -> str:
    note = _signature(stem)
    return f"process {note['pid']} (working on {note['subject']})" if note else "another process"


def instrument_keys(config: BenchConfig) -> set[str]:
    """One name for each instrument, the same however its address is spelt."""
    tables = [table for table in config.instrument_tables().values() if table.address]
    return {" behind ".join(map(_plain, filter(None, (t.address, t.prologix)))) for t in tables}


def _plain(address: str) -> str:
    """Without what VISA lets one leave out, or the protocol by which a LAN host is reached."""
    address = address.strip().upper().removesuffix("::INSTR").replace("LOCALHOST", "127.0.0.1")
    address = re.sub(r"^(GPIB|TCPIP|USB)::", r"\g<1>0::", address)
    address = re.sub(r"^ASRL(?=\d)", "COM", address).removeprefix("ASRL")
    if (lan := re.match(r"TCPIP\d*::([^:]+)(?:::(.*))?", address)) is None:
        return address
    host, rest = lan[1], lan[2] or "INST0"
    shared = host.startswith("127.") or "GPIB" in rest  # one host with several instruments
    return f"{host}::{rest}" if shared else host
