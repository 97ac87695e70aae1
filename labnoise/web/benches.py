"""What the page says before a run: the instruments' state, and the estimate."""

from __future__ import annotations

import json
import subprocess
import tempfile
import threading
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any, Literal

from labnoise.drivers.config import MANUAL
from labnoise.errors import InputError
from labnoise.sequences.config.bench_file import BenchFile
from labnoise.station.ending import read_ending
from labnoise.web import jobs

_ROLES = {
    "vna": "Network analyser",
    "receiver": "Noise receiver",
    "lo": "Local oscillator",
    "loads": "Load switch",
    "path": "Path switch",
    "noise_source": "Noise source drive",
    "gate": "Gate supply",
    "drain": "Drain supply",
    "thermometer": "Thermometer",
}
_ESTIMATE_S = 120
_estimating = threading.Lock()


@dataclass(frozen=True)
class InstrumentRow:
    role: str
    model: str
    address: str
    state: Literal["in use", "ok", "fault", "by hand", "not checked"]
    detail: str = ""


def instrument_rows(
    bench: BenchFile, in_use: Mapping[str, str], check: jobs.Outcome | None
) -> list[InstrumentRow]:
    """`in_use` are the identities from work in progress, which are newer than any check."""
    checked = {found["name"]: found for found in _findings(check)}
    rows = []
    for name, table in bench.config.instrument_tables().items():
        where = (_ROLES.get(name, name), table.model, table.address or "")
        if table.model == MANUAL:
            rows.append(InstrumentRow(*where, "by hand"))
        elif name in in_use:
            rows.append(InstrumentRow(*where, "in use", in_use[name]))
        elif found := checked.get(name):
            detail = " · ".join(filter(None, (found["message"], found["identity"])))
            rows.append(InstrumentRow(*where, "ok" if found["ok"] else "fault", detail))
        else:
            rows.append(InstrumentRow(*where, "not checked"))
    return rows


def _findings(check: jobs.Outcome | None) -> list[dict[str, Any]]:
    """What `check --json` printed, among its other lines."""
    for line in check.lines if check else ():
        with suppress(ValueError, KeyError):
            if line.startswith("{"):
                return list(json.loads(line)["instruments"])
    return []


def estimate(bench: Path, recipe: Path) -> dict[str, Any]:
    """What `run --dry-run --json` says, asked again only when a file beside either changes."""
    with _estimating:
        found = _dry_run(bench, recipe, _stamp(bench.parent) | _stamp(recipe.parent))
    if isinstance(found, str):
        raise InputError(found)
    return found


def _stamp(folder: Path) -> frozenset[tuple[str, int]]:
    stamps = []
    for path in folder.iterdir():
        with suppress(OSError):
            if path.is_file() and path.suffix != ".log":
                stamps.append((path.name, path.stat().st_mtime_ns))
    return frozenset(stamps)


@lru_cache(maxsize=32)
def _dry_run(bench: Path, recipe: Path, stamp: object) -> dict[str, Any] | str:
    with tempfile.TemporaryDirectory(prefix="labnoise-") as folder:
        ending_path = Path(folder) / "ending"
        try:
            done = subprocess.run(
                jobs.command_line(["run", recipe, "--bench", bench, "--dry-run", "--json"]),
                stdin=subprocess.DEVNULL,
                capture_output=True,
                encoding="utf-8",
                env=jobs.environment(ending_path),
                timeout=_ESTIMATE_S,
            )
        except subprocess.TimeoutExpired:
            raise InputError(f"The estimate took more than {_ESTIMATE_S} s.") from None
        ending = read_ending(ending_path)
    if done.returncode:
        return ending.message if ending else done.stderr or "The dry run failed."
    return dict(json.loads(done.stdout))
