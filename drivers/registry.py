"""The driver for a model name: ours, or a lab's own by an entry point."""

from __future__ import annotations

import sys
from importlib import import_module
from importlib.metadata import EntryPoint, entry_points
from typing import Any

from labnoise.drivers.base import Driver
from labnoise.drivers.catalogue import BUILT_IN, built_in
from labnoise.drivers.config import MANUAL
from labnoise.drivers.defaults import ReceiverDefaults, SupplyDefaults, VnaDefaults
from labnoise.errors import InputError
from labnoise.spelling import did_you_mean

ROLES = {
    "vna": "vna",
    "receiver": "receiver",
    "noise_source": "noise_source",
    "lo": "lo",
    "loads": "switch",
    "path": "switch",
    "gate": "supply",
    "drain": "supply",
    "thermometer": "thermometer",
    "thermometers": "thermometer",
}  # by table of the bench file

_DEFAULTS = {"vna": VnaDefaults, "receiver": ReceiverDefaults, "supply": SupplyDefaults}


def _roles_for(table: str) -> list[str]:
    """The table's own role first. A supply or a relay can drive the noise source too."""
    own = ROLES[table.partition(".")[0]]
    return [own, "supply", "switch"] if own == "noise_source" else [own]


def own_models(table: str) -> list[str]:
    """The models that this table of a bench file can name without a lab's own driver."""
    roles = _roles_for(table)
    by_hand = [MANUAL] if roles[0] in ("switch", "supply", "thermometer") else []
    return [*(name for role in roles for name in BUILT_IN[role]), *by_hand]


def role_of(table: str, model: str) -> str:
    """What kind of instrument this is."""
    roles = _roles_for(table)
    for role in roles:
        if model in BUILT_IN[role]:
            return role
    for role in roles:
        if model in _installed(role):
            return role
    known = [*own_models(table), *(name for role in roles for name in _installed(role))]
    hint = f" {did_you_mean(model, known)}".rstrip()
    raise InputError(f"[{table}] has no model {model!r}.{hint} The models are {', '.join(known)}.")


def driver_class(table: str, model: str) -> type[Driver[Any]]:
    """The driver for the `model` named in this table of a bench file."""
    role = role_of(table, model)
    if model in BUILT_IN[role]:
        ours: type[Driver[Any]] = built_in(role, model)
        return ours
    found = _load(table, _installed(role)[model])
    defaults = _DEFAULTS.get(role)
    if defaults is None or issubclass(found, defaults):
        return found
    return type(found.__name__, (found, defaults), {})


def _installed(role: str) -> dict[str, EntryPoint]:
    return {point.name.lower(): point for point in entry_points(group=f"labnoise.drivers.{role}")}


def _alias_model_modules() -> None:
    """A lab's driver may extend one of ours by its short path, as labnoise.drivers.numato."""
    drivers = [driver for models in BUILT_IN.values() for driver in models.values()]
    for module in {driver.partition(":")[0] for driver in drivers}:
        short = "hp_vna" if module == "vna.hp" else module.rpartition(".")[2]
        found = import_module(f"labnoise.drivers.{module}")
        sys.modules.setdefault(f"labnoise.drivers.{short}", found)


def _load(table: str, point: EntryPoint) -> type[Driver[Any]]:
    where = f"[{table}] the driver for {point.name!r} ({point.value})"
    _alias_model_modules()
    try:
        found = point.load()
    except Exception as error:
        raise InputError(f"{where} cannot be loaded: {type(error).__name__}: {error}") from error
    if not (isinstance(found, type) and issubclass(found, Driver)):
        raise InputError(f"{where} is not a subclass of labnoise.drivers.base.Driver")
    if found.__abstractmethods__:
        raise InputError(f"{where} lacks {', '.join(sorted(found.__abstractmethods__))}")
    return found
