"""What a form needs to know of a model: which keys it has, and what each one takes.

Nothing here lists a key. One that is added to a model appears in its form.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, TypeAlias, Union, get_args, get_origin

from pydantic import BaseModel

from labnoise.formats.specs import TableSpec
from labnoise.sequences.config.bench_file import BenchConfig
from labnoise.sequences.config.limits import BiasTable, Limits
from labnoise.sim_instruments.settings import Settings

FILE = "file"  # the key of a TableSpec that a plain string stands for

# A bench file leaves this table unchecked, because only the front ends may know the simulator.
_CHECKED_LATER: dict[tuple[type, str], Any] = {(BenchConfig, "simulation"): Settings | None}
_NPN = Limits.model_construct(kind="npn")

Keys: TypeAlias = tuple[str | int, ...]


@dataclass(frozen=True)
class Single:
    """What is typed in one box, or picked from `choices`. "value" is a number, or any TOML."""

    kind: Literal["text", "words", "numbers", "value", "choice"]
    choices: tuple[Any, ...] = ()


@dataclass(frozen=True)
class Key:
    shape: Shape
    required: bool
    default: Any

    @property
    def is_optional_table(self) -> bool:
        """Whether an empty table means something other than none."""
        is_table = isinstance(self.shape, Table) and not self.shape.names_file
        return is_table and not self.required and self.default is None


@dataclass(frozen=True)
class Table:
    """One that `names_file` may be written as just the file's name, or as one of `words`."""

    keys: Mapping[str, Key]
    names_file: bool = False
    words: tuple[str, ...] = ()
    has_bipolar_names: bool = False

    def spelling(self, key: str, table: Mapping[str, Any], bipolar: bool = False) -> str:
        """The key as `table` has it, or else as it should be written there."""
        other = for_bipolar(key) if self.has_bipolar_names else key
        present = (given for given in table if given.lower() in (key.lower(), other.lower()))
        return next(present, other if bipolar else key)


@dataclass(frozen=True)
class TableList:
    """Any number of tables of one kind, as `[[bias]]`."""

    item: Shape


@dataclass(frozen=True)
class Named:
    """Entries whose names the user chooses, as a switch's `ports`."""

    entry: Shape


Shape: TypeAlias = Single | Table | TableList | Named


def for_bipolar(text: str) -> str:
    """A key or a label in a bipolar transistor's terms: vce_v for vds_v."""
    return _NPN.reworded(text)


@cache
def table_of(model: type[BaseModel], words: tuple[str, ...] = ()) -> Table:
    keys = {}
    for name, field in model.model_fields.items():
        shape = shape_of(_CHECKED_LATER.get((model, name), field.annotation))
        default = None if field.is_required() else field.get_default(call_default_factory=True)
        keys[field.alias or name] = Key(shape, field.is_required(), default)
    return Table(keys, issubclass(model, TableSpec), words, issubclass(model, BiasTable))


def shape_of(annotation: Any) -> Shape:
    members = list(_members(annotation))
    choices = tuple(choice for member in members for choice in _choices(member))
    others = [member for member in members if not _choices(member)]
    if not others:
        return Single("choice", choices)
    if len(others) > 1:
        return Single("value")
    only = others[0]
    if isinstance(only, type) and issubclass(only, BaseModel):
        return table_of(only, choices)
    if get_origin(only) is dict:
        return Named(shape_of(get_args(only)[1]))
    if get_origin(only) in (list, tuple):
        item = shape_of(get_args(only)[0])
        if not isinstance(item, Single):
            return TableList(item)
        return Single("words" if item.kind in ("text", "choice") else "numbers")
    return Single("text" if only in (str, Path) else "value")


def _members(annotation: Any) -> Iterator[Any]:
    """The alternatives of a union, without None and without their constraints."""
    if get_origin(annotation) is Annotated:
        yield from _members(get_args(annotation)[0])
    elif get_origin(annotation) in (Union, UnionType):
        for member in get_args(annotation):
            yield from _members(member)
    elif annotation is not NoneType:
        yield annotation


def _choices(member: Any) -> tuple[Any, ...]:
    if member is bool:
        return (True, False)
    return get_args(member) if get_origin(member) is Literal else ()


def as_table(shape: Table | Named, value: Any) -> dict[str, Any]:
    """The keys of a table, however the file writes it. A value that is no table has none."""
    if isinstance(shape, Table) and shape.names_file and isinstance(value, str):
        return {FILE: value}
    return dict(value) if isinstance(value, Mapping) else {}


def as_list(value: Any) -> list[Any]:
    """A file may give one table in place of a list of them."""
    if value is None:
        return []
    return list(value) if isinstance(value, list) else [value]


def value_at(shape: Shape, value: Any, keys: Keys) -> Any:
    """What the unchecked `value` has at the model's `keys`; None if nothing."""
    for key in keys:
        if isinstance(shape, TableList) and isinstance(key, int):
            value = dict(enumerate(as_list(value))).get(key)
            shape = shape.item
        elif isinstance(shape, Named):
            value = as_table(shape, value).get(str(key))
            shape = shape.entry
        elif isinstance(shape, Table) and key in shape.keys:
            table = as_table(shape, value)
            value = table.get(shape.spelling(str(key), table))
            shape = shape.keys[str(key)].shape
        else:
            return None
    return value
