"""A key's label, unit and explanation. One that wording.toml lacks is named after itself."""

from __future__ import annotations

import tomllib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from importlib import resources
from typing import Any

ANY_TABLE = "*"

# By how a key's name ends. The first that fits is taken.
_UNITS = {
    "_db_per_hour": "dB per hour",
    "_ohm_m": "Ω m",
    "_mhz2": "MHz²",
    "_v": "V",
    "_a": "A",
    "_ma": "mA",
    "_ua": "µA",
    "_w": "W",
    "_mw": "mW",
    "_hz": "Hz",
    "_ghz": "GHz",
    "_db": "dB",
    "_dbm": "dBm",
    "_k": "K",
    "_s": "s",
    "_ps": "ps",
    "_days": "days",
    "_ohm": "Ω",
    "_us": "µS",
    "_pct": "%",
    "_deg": "°",
    "_mm": "mm",
    "_um": "µm",
}


@dataclass(frozen=True)
class Wording:
    """A `common` key is shown at once. `names` are suggested for the entries of a table."""

    label: str
    unit: str = ""
    help: str = ""
    common: bool = False
    names: Sequence[str] = ()


@cache
def sections() -> dict[str, dict[str, Any]]:
    text = resources.files(__package__).joinpath("wording.toml").read_text(encoding="utf-8")
    return tomllib.loads(text)


def wording_of(table: str, key: str) -> Wording:
    """`table` is a heading such as "simulation.device", or the kind of file at the top level.

    >>> wording_of("settle", "new_wait_s")
    Wording(label='New wait', unit='s', help='', common=False, names=())
    """
    ending = next((ending for ending in _UNITS if key.endswith(ending)), "")
    own_name = key.removesuffix(ending).replace("_", " ").capitalize()
    given = sections().get(table, {}).get(key) or sections()[ANY_TABLE].get(key, {})
    return Wording(**{"label": own_name, "unit": _UNITS.get(ending, "")} | given)


def in_order(table: str, keys: Sequence[str]) -> list[str]:
    """As the table's section lists them. The others follow, in their model's order."""
    instrument = ("model", "address") if "address" in keys else ()
    listed = [key for key in sections().get(table, {}) if key in keys]
    return list(dict.fromkeys([*instrument, *listed, *keys]))
