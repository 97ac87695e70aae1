"""Model names, and the driver for each: ours, or a lab's own by an entry point."""

from __future__ import annotations

import difflib
from importlib.metadata import EntryPoint, entry_points
from typing import Any

from labnoise.drivers.base import Driver
from labnoise.drivers.config import MANUAL
from labnoise.errors import InputError

ROLES = {
    "vna": "vna",
    "receiver": "receiver",
    "lo": "lo",
    "loads": "switch",
    "path": "switch",
    "gate": "supply",
    "drain": "supply",
    "thermometer": "thermometer",
}  # by table of the bench file

BUILT_IN = {
    "vna": {
        "pna": "vna.keysight_pna:Pna",
        "ena": "vna.keysight_ena:Ena",
        "zva": "vna.rs_zva:Zva",
        "znb": "vna.rs_zva:Zva",
        "hp8510c": "vna.hp:Hp8510",
        "hp8753": "vna.hp:Hp8753",
        "hp8720": "vna.hp:Hp8720",
    },
    "receiver": {
        "hp8970a": "receiver.hp8970:Hp8970A",
        "hp8970b": "receiver.hp8970:Hp8970B",
        "x-series": "receiver.spectrum_analyser:XSeries",
        "fsv": "receiver.spectrum_analyser:Fsv",
        "fsw": "receiver.spectrum_analyser:Fsv",
        "n8973a": "receiver.keysight_nfa:N8973A",
        "n8974a": "receiver.keysight_nfa:N8974A",
        "n8975a": "receiver.keysight_nfa:N8975A",
    },
    "lo": {
        "scpi": "oscillators:ScpiOscillator",
        "hp8340": "oscillators:Hp8340",
        "hp8350": "oscillators:Hp8350",
    },
    "switch": {
        "11713a": "switch.hp11713:Hp11713A",
        "11713b": "switch.hp11713:Keysight11713B",
        "11713c": "switch.hp11713:Keysight11713C",
        "minicircuits-sp4t": "switch.minicircuits:MiniCircuitsSp4t",
        "numato": "switch.numato:Numato",
    },
    "supply": {
        "keithley2400": "supply.keithley2400:Keithley2400",
        "keithley2600": "supply.keithley2600:Keithley2600",
        "b2900": "supply.keysight_b2900:B2900",
        "e3631a": "supply.e3631a:E3631A",
    },
    "thermometer": {"scpi": "thermometer:ScpiThermometer"},
}


def driver_class(table: str, model: str) -> type[Driver[Any]]:
    """The driver for the `model` named in this table of a bench file."""
    role = ROLES[table]
    group = f"labnoise.drivers.{role}"
    if model in BUILT_IN[role]:
        built_in: type[Driver[Any]] = EntryPoint(
            model, f"labnoise.drivers.{BUILT_IN[role][model]}", group
        ).load()
        return built_in
    installed = {point.name.lower(): point for point in entry_points(group=group)}
    if model in installed:
        return _load(table, installed[model])
    by_hand = [MANUAL] if role in ("switch", "supply", "thermometer") else []
    known = [*BUILT_IN[role], *by_hand, *installed]
    close = difflib.get_close_matches(model, known, n=1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    raise InputError(f"[{table}] has no model {model!r}.{hint} The models are {', '.join(known)}.")


def _load(table: str, point: EntryPoint) -> type[Driver[Any]]:
    where = f"[{table}] the driver for {point.name!r} ({point.value})"
    try:
        found = point.load()
    except Exception as error:
        raise InputError(f"{where} cannot be loaded: {type(error).__name__}: {error}") from error
    if not (isinstance(found, type) and issubclass(found, Driver)):
        raise InputError(f"{where} is not a subclass of labnoise.drivers.base.Driver")
    if found.__abstractmethods__:
        raise InputError(f"{where} lacks {', '.join(sorted(found.__abstractmethods__))}")
    return found
