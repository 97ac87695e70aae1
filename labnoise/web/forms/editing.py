"""What was done in a form, applied to a file's data. A key that was not touched is not changed."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from labnoise.errors import InputError
from labnoise.web.forms import typed_values
from labnoise.web.forms.shapes import (
    FILE,
    Key,
    Keys,
    Named,
    Shape,
    Single,
    Table,
    TableList,
    as_list,
    as_table,
    value_at,
)

_DEEPEST = 12  # keys in a path: twice as many as any model has


class Edit(BaseModel):
    """`path` has the model's names for the keys. "add" makes an empty table or entry there."""

    model_config = ConfigDict(extra="forbid")

    action: Literal["set", "add", "remove"]
    path: Keys = Field(min_length=1, max_length=_DEEPEST)
    text: str = ""


def is_bipolar(shape: Table, data: dict[str, Any]) -> bool:
    return str(value_at(shape, data, ("limits", "kind"))).lower() == "npn"


def edited(shape: Table, data: dict[str, Any], edits: Sequence[Edit]) -> dict[str, Any]:
    for edit in edits:
        data = _Change(edit, is_bipolar(shape, data)).within(shape, data, edit.path)
    return data


class _Change:
    """Each method returns a new value in place of `value`. None is a key that is left out."""

    def __init__(self, edit: Edit, bipolar: bool) -> None:
        self._edit = edit
        self._bipolar = bipolar

    def within(self, shape: Shape, value: Any, path: Keys) -> Any:
        if not path:
            return self._here(shape, value)
        key = path[0]
        if isinstance(shape, TableList) and isinstance(key, int):
            return self._in_list(shape, value, key, path[1:])
        if isinstance(shape, Named) and isinstance(key, str):
            return self._in_named(shape, value, key, path[1:])
        if isinstance(shape, Table) and isinstance(key, str):
            return self._in_table(shape, value, key, path[1:])
        raise self._misplaced()

    def _here(self, shape: Shape, value: Any) -> Any:
        if self._edit.action == "remove":
            return None
        if self._edit.action == "add":
            return _empty(shape) if value is None else value
        if not isinstance(shape, Single):
            raise self._misplaced()
        return typed_values.read(shape, self._edit.text)

    def _in_table(self, shape: Table, value: Any, name: str, rest: Keys) -> Any:
        table = as_table(shape, value)
        key = shape.keys.get(name, Key(Single("value"), False, None))  # or a misspelt one
        spelling = shape.spelling(name, table, self._bipolar)
        inner = self.within(key.shape, table.get(spelling), rest)
        if inner is None or (inner in ({}, []) and rest and not key.is_optional_table):
            table.pop(spelling, None)
        else:
            table[spelling] = inner
        only_a_name = shape.names_file and table.keys() == {FILE}
        if only_a_name and (table[FILE] in shape.words or not (isinstance(value, dict) and value)):
            return table[FILE]
        return table

    def _in_named(self, shape: Named, value: Any, name: str, rest: Keys) -> Any:
        entries = as_table(shape, value)
        inner = self.within(shape.entry, entries.get(name), rest)
        if self._removes(rest):
            entries.pop(name, None)
        else:
            entries[name] = _empty(shape.entry) if inner is None else inner
        return entries

    def _in_list(self, shape: TableList, value: Any, index: int, rest: Keys) -> Any:
        items = as_list(value)
        if not 0 <= index <= len(items):
            raise self._misplaced()
        inner = self.within(shape.item, dict(enumerate(items)).get(index), rest)
        items[index : index + 1] = [] if self._removes(rest) else [inner]
        was_alone = value is not None and not isinstance(value, list)
        return items[0] if was_alone and len(items) == 1 else items

    def _removes(self, rest: Keys) -> bool:
        return self._edit.action == "remove" and not rest

    def _misplaced(self) -> InputError:
        return InputError(f"The request is not understood: the form has no {self._edit.path}.")


def _empty(shape: Shape) -> Any:
    if isinstance(shape, Single):
        return ""
    return [] if isinstance(shape, TableList) else {}
