"""Typical benches to start from, with two recipes and an ENR table. Each is simulated."""

from __future__ import annotations

from importlib import resources
from pathlib import Path
from typing import Literal

from labnoise.sequences.config.bench_file import BenchFile, parse_bench

TypicalBench = Literal["automatic", "by-hand", "analyser", "mixer"]

TYPICAL_BENCHES: dict[str, str] = {
    "automatic": "A noise figure meter with its test set, and switches. It runs unattended.",
    "by-hand": "No switches: a person changes loads and cables. It needs the fewest parts.",
    "analyser": "A spectrum analyser as the receiver, and no GPIB. It runs unattended.",
    "mixer": "A noise figure meter behind a mixer and an LO. It runs unattended.",
}
RECIPES = ("single.toml", "sweep.toml")
ENR_TABLE = "enr.csv"


def starter_text(name: str) -> str:
    return resources.files(__package__).joinpath("templates", name).read_text(encoding="utf-8")


def typical_bench(kind: str) -> BenchFile:
    """`kind` is one of TYPICAL_BENCHES."""
    name = f"{kind}.toml"
    return parse_bench(starter_text(name), Path(name))
