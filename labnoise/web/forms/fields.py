"""A file's data as a tree of fields, for the template to draw."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from pydantic import BaseModel

from labnoise.drivers.registry import ROLES, own_models
from labnoise.web.forms.editing import is_bipolar
from labnoise.web.forms.shapes import (
    FILE,
    Key,
    Keys,
    Named,
    Single,
    Table,
    TableList,
    as_list,
    as_table,
    for_bipolar,
    value_at,
)
from labnoise.web.forms.typed_values import show
from labnoise.web.forms.wording import Wording, in_order, wording_of


@dataclass(eq=False)
class Field:
    """A box, a choice, or a group of other fields. A "file" is a box with a group of options."""

    path: Keys
    key: str  # as the file spells it
    wording: Wording
    kind: Literal["box", "choice", "file", "table", "list", "named"] = "box"
    text: str = ""
    default: str = ""
    choices: list[str] = field(default_factory=list)
    required: bool = False
    present: bool = False
    first: bool = False  # shown at once, not under "More"
    switchable: bool = False  # a table that is turned on and off
    removable: bool = False
    problem: str = ""
    children: list[Field] = field(default_factory=list)

    @property
    def id(self) -> str:
        return "-".join(["field", *map(str, self.path)]).replace(" ", "_")

    @property
    def is_group(self) -> bool:
        return self.kind in ("table", "list", "named")

    @property
    def summary(self) -> str:
        """What is set in a group, for its heading."""
        boxes = [one for one in self.walk() if one.text and one is not self]
        return "; ".join(
            f"{one.wording.label} {one.text} {one.wording.unit}".strip() for one in boxes
        )

    def trail(self, inner: Field) -> str:
        """The labels that lead to a field within this one."""
        on_the_way = (one for one in self.walk() if inner.path[: len(one.path)] == one.path)
        return " › ".join(one.wording.label for one in on_the_way if one is not self)

    def walk(self) -> Iterator[Field]:
        yield self
        for child in self.children:
            yield from child.walk()

    def blame(self, keys: Keys, reason: str) -> Field:
        """Put the reason at the deepest field on the way to `keys`, and return that field."""
        wanted = _comparable(keys)
        on_the_way = [
            one for one in self.walk() if wanted[: len(place := _comparable(one.path))] == place
        ]
        found = max(on_the_way, key=lambda one: len(_comparable(one.path)))
        found.problem = f"{found.problem} {reason[:1].upper()}{reason[1:]}".strip()
        return found


def _comparable(keys: Keys) -> Keys:
    """The same in any spelling, and whether or not a first table is written as a list."""
    return tuple(for_bipolar(str(key).lower()) for key in keys if key != 0)


def form_of(kind: str, shape: Table, data: dict[str, Any], opened: Mapping[str, Any]) -> Field:
    """`opened` is the data before any edit. What it sets is shown first, so no field moves."""
    builder = _Builder(shape, opened, is_bipolar(shape, data))
    root = Field((), "", Wording(kind.capitalize()), "table")
    root.children = builder.keys_of(shape, data, (), kind, None)
    return root


class _Builder:
    """`heading` names a table as wording.toml does: without the names and numbers of entries."""

    def __init__(self, shape: Table, opened: Mapping[str, Any], bipolar: bool) -> None:
        self._shape = shape
        self._opened = opened
        self._bipolar = bipolar

    def keys_of(
        self, shape: Table, value: Any, path: Keys, heading: str, usual: Any
    ) -> list[Field]:
        """`usual` is the model that stands for this table if the file leaves it out."""
        table = as_table(shape, value)
        fields = []
        for name in in_order(heading, list(shape.keys)):
            key = shape.keys[name]
            if value is None and isinstance(usual, BaseModel):
                key = replace(key, default=getattr(usual, name), required=False)
            if name == "model" and heading in ROLES and isinstance(key.shape, Single):
                key = replace(key, shape=Single("choice", tuple(own_models(heading))))
            wording = wording_of(heading, name)
            if self._bipolar and shape.has_bipolar_names and for_bipolar(name) != name:
                wording = replace(wording, label=for_bipolar(wording.label))
            one = Field((*path, name), shape.spelling(name, table, self._bipolar), wording)
            was_set = value_at(self._shape, self._opened, one.path) is not None
            one.first = key.required or wording.common or (was_set and bool(path))
            inner_heading = f"{heading}.{name}" if path else name
            fields.append(self._filled(one, key, table.get(one.key), inner_heading))
        return [*fields, *_unknown(table, fields, path)]

    def _filled(self, one: Field, key: Key, value: Any, heading: str) -> Field:
        shape = key.shape
        one.required = key.required
        one.present = value is not None
        if isinstance(shape, Single):
            one.text = show(value)
            one.default = show(key.default)
            if shape.kind == "choice":
                one.kind = "choice"
                one.choices = list(
                    dict.fromkeys(filter(None, [*map(show, shape.choices), one.text]))
                )
        elif isinstance(shape, Table):
            one.kind = "table"
            one.switchable = key.is_optional_table
            if one.present or not one.switchable:
                one.children = self.keys_of(shape, value, one.path, heading, key.default)
            if shape.names_file:
                _as_file(one, shape, key)
        elif isinstance(shape, TableList):
            one.kind = "list"
            for index, item in enumerate(as_list(value)):
                entry = Field((*one.path, index), "", Wording(f"Number {index + 1}"))
                one.children.append(self._entry(entry, shape, item, heading))
        else:
            one.kind = "named"
            for name, item in as_table(shape, value).items():
                entry = Field((*one.path, name), "", Wording(name))
                one.children.append(self._entry(entry, shape, item, heading))
        return one

    def _entry(self, one: Field, within: TableList | Named, value: Any, heading: str) -> Field:
        one.first = True
        one.removable = True
        shape = within.item if isinstance(within, TableList) else within.entry
        return self._filled(one, Key(shape, True, None), value, heading)


def _as_file(one: Field, shape: Table, key: Key) -> None:
    """The table's own box holds its `file`, and its other keys are that file's options."""
    name = next(child for child in one.children if child.path[-1] == FILE)
    one.children.remove(name)
    one.kind = "file"
    one.text = name.text
    one.choices = list(shape.words)
    one.default = key.default if isinstance(key.default, str) else ""


def _unknown(table: Mapping[str, Any], known: list[Field], path: Keys) -> Iterator[Field]:
    """A misspelt key is shown, so that it can be removed."""
    for name in sorted(table.keys() - {one.key for one in known}):
        one = Field((*path, name), name, Wording(name), first=True, removable=True)
        one.text = show(table[name])
        yield one
