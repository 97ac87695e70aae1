"""What a form or an upload may not put in a file.

A bench or a recipe can run a command, load a library, and read or write any file. Whoever has
the page's token may move the bench, but gets none of these powers by writing such a file. What a
file has already, from a text editor, may stay.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from labnoise.drivers.config import InstrumentConfig
from labnoise.formats.specs import TableSpec
from labnoise.sequences.config.bench_file import BenchConfig
from labnoise.sequences.config.recipe import Notify
from labnoise.station.received import OWN_VISA, installed_plug_ins, is_pyserial_url
from labnoise.web.folder import Folder
from labnoise.web.forms.shapes import FILE, Keys, Table, value_at

_USE_AN_EDITOR = "That can only be set with a text editor, not from the page."
_Restriction = tuple[Keys, Any, str]  # where, the value there, and why it is restricted


def refusals(
    checked: BaseModel, shape: Table, before: Mapping[str, Any], folder: Folder, home: Path
) -> dict[Keys, str]:
    """What `checked` may not have, by key. `home` is the folder that its file is in."""
    return {
        keys: reason
        for place, table in tables_in(checked)
        for keys, value, reason in _restrictions(place, table, folder, home)
        if value != value_at(shape, before, keys)
    }


def tables_in(value: Any, keys: Keys = ()) -> Iterator[tuple[Keys, BaseModel]]:
    if isinstance(value, BaseModel):
        yield keys, value
        value = dict(value)
    if isinstance(value, Mapping | list | tuple):
        for key, inner in value.items() if isinstance(value, Mapping) else enumerate(value):
            yield from tables_in(inner, (*keys, key))


def _restrictions(
    keys: Keys, table: BaseModel, folder: Folder, home: Path
) -> Iterator[_Restriction]:
    if isinstance(table, Notify):
        yield (*keys, "command"), table.command, f"this would run a command. {_USE_AN_EDITOR}"
    if isinstance(table, InstrumentConfig):
        yield from _of_an_instrument(keys, table)
    if isinstance(table, TableSpec) and table.file:
        yield from _of_a_file((*keys, FILE), table.file, folder, home)
    if isinstance(table, BenchConfig):
        if table.visa_library not in OWN_VISA:
            reason = f"this would load a library. {_USE_AN_EDITOR}"
            yield ("visa_library",), table.visa_library, reason
        yield from _of_a_file(("calibration", FILE), table.calibration.file, folder, home, ".h5")
        if table.transcript is not None:
            name = table.transcript.as_posix()
            yield from _of_a_file(("transcript",), name, folder, home, ".jsonl")


def _of_an_instrument(keys: Keys, table: InstrumentConfig) -> Iterator[_Restriction]:
    if table.model in installed_plug_ins():
        reason = f"this would load a lab's own driver. {_USE_AN_EDITOR}"
        yield (*keys, "model"), table.model, reason
        yield (*keys, "options"), table.options or None, reason
    for key in ("address", "prologix"):
        if is_pyserial_url(address := getattr(table, key) or ""):
            reason = f"a pyserial URL can write files. {_USE_AN_EDITOR}"
            yield (*keys, key), address, reason


def _of_a_file(
    keys: Keys, name: str, folder: Folder, home: Path, suffix: str = ""
) -> Iterator[_Restriction]:
    """A file that is written needs its `suffix`, so that it cannot be a script or a recipe."""
    if not folder.may_name(home, name):
        yield keys, name, "the page can only use files in its folder. Bring it in under Files."
    elif suffix and not name.endswith(suffix):
        yield keys, name, f"this file's name must end in {suffix}."
