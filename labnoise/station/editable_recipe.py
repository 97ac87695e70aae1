"""A recipe that can be changed in code. It becomes TOML text again, and is checked as a file is."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from pydantic import BaseModel

from labnoise.errors import InputError
from labnoise.formats.toml_writing import dumps
from labnoise.sequences.config.recipe import RecipeFile, parse_recipe
from labnoise.spelling import suggestion

# The first line of a changed recipe's text. It is part of the run's format: `resume` takes such
# a text as it stands, and does not compare it with the file that it began as.
CHANGED_MARK = "# labnoise: changed after loading\n"

_LONGEST_REPR = 400  # characters


class UnknownKeyError(InputError, AttributeError):
    """A misspelt key. It is an AttributeError too, as `hasattr` and notebooks expect."""


class Table:
    """One table of a recipe. Its keys are attributes, and also items. None removes a key."""

    _values: dict[str, Any]
    _model: BaseModel | None  # as loaded; None for a table that was given as a dict
    _given: set[str]  # the keys to write even if they have their default values

    def __init__(self, source: BaseModel | Mapping[str, Any]) -> None:
        model = source if isinstance(source, BaseModel) else None
        values = {key: _editable(value) for key, value in dict(source).items()}
        given = set(model.model_fields_set if model is not None else values)
        vars(self).update(_values=values, _model=model, _given=given)

    def __getattr__(self, key: str) -> Any:
        if key.startswith("_"):
            raise AttributeError(key)
        if key not in self._values:
            raise self._unknown(key)
        return self._values[key]

    def __setattr__(self, key: str, value: Any) -> None:
        if self._model is not None and key not in self._values:
            raise self._unknown(key)
        self._values[key] = _editable(value)
        self._given.add(key)

    __getitem__ = __getattr__
    __setitem__ = __setattr__

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __dir__(self) -> list[str]:
        return list(self._values)

    def __repr__(self) -> str:
        text = repr(self._as_toml())
        return text if len(text) <= _LONGEST_REPR else text[:_LONGEST_REPR] + " ...}"

    def _unknown(self, key: str) -> UnknownKeyError:
        return UnknownKeyError(f"The recipe has no '{key}' there. {suggestion(key, self._values)}")

    def _as_toml(self) -> dict[str, Any]:
        """What a file would have to say: the keys that were given, or that have changed."""
        table = {}
        for key, value in self._values.items():
            plain = _plain(value)
            given = key in self._given or plain != _plain(_editable(getattr(self._model, key)))
            if given and plain is not None:
                table[key] = plain
        return table


class Tables(list[Table]):
    """Several tables of one name, as `[[bias]]`. If there is only one, it stands for that one."""

    def __getattr__(self, key: str) -> Any:
        if key.startswith("_"):
            raise AttributeError(key)
        return getattr(self._only(key), key)

    def __setattr__(self, key: str, value: Any) -> None:
        setattr(self._only(key), key, value)

    def _only(self, key: str) -> Table:
        if len(self) != 1:
            raise UnknownKeyError(f"There are {len(self)} such tables. Pick one, as in [0].{key}.")
        return self[0]


class Recipe(Table):
    """A recipe from `load_recipe`. Change it as you would its file:

        recipe.device.temperature_k = 77
        recipe.bias.vgs_v = [-0.5, -0.4]
        recipe.noise = None

    It is checked again each time that it is used, and the run stores it as it was then.
    """

    _file: RecipeFile

    def __init__(self, file: RecipeFile) -> None:
        super().__init__(file.recipe)
        vars(self).update(_file=file)

    def __dir__(self) -> list[str]:
        return [*self._values, "check", "to_toml"]

    def __repr__(self) -> str:
        changed = ", changed" if self._is_changed() else ""
        return f"<Recipe {self._file.path.name}{changed}: {', '.join(self._as_toml())}>"

    def check(self) -> None:
        """Raise InputError for a mistake that can be found without a bench."""
        as_file(self)

    def to_toml(self) -> str:
        """The text of a recipe file that asks for the same."""
        if not self._is_changed():
            return self._file.text
        try:
            return CHANGED_MARK + dumps(self._as_toml())
        except TypeError as error:
            raise InputError(f"{self._file.path}, as changed: {error}") from None

    def _is_changed(self) -> bool:
        return self._as_toml() != Table(self._file.recipe)._as_toml()


def as_file(recipe: Recipe) -> RecipeFile:
    """The recipe as it stands, checked. Paths in it stay relative to the file it came from."""
    path = recipe._file.path
    text = recipe.to_toml()
    try:
        return parse_recipe(text, path)
    except InputError as error:
        numbered = re.escape(str(path)) + r"(, line \d+)?"  # of a text that the user never saw
        message = re.sub(numbered, lambda _: f"{path}, as changed", str(error))
        raise InputError(message) from None


def is_changed(file: RecipeFile) -> bool:
    return file.text.startswith(CHANGED_MARK)


def without_lines(file: RecipeFile) -> RecipeFile:
    """For error messages: the line numbers of a changed text are not those of its file."""
    return replace(file, text="") if is_changed(file) else file


def for_device(file: RecipeFile, name: str) -> RecipeFile:
    """The same recipe, for the part of this name."""
    if not (isinstance(name, str) and name.strip() and name.isprintable()):
        raise InputError(f"A device's name is one line of text, not {name!r}.")
    recipe = Recipe(file)
    recipe.device.name = name
    return as_file(recipe)


def _editable(value: Any) -> Any:
    if isinstance(value, BaseModel | Mapping):
        return Table(value)
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list | tuple | range):
        items = [_editable(item) for item in value]
        return Tables(items) if items and isinstance(items[0], Table) else items
    return value


def _plain(value: Any) -> Any:
    if isinstance(value, Table):
        return value._as_toml()
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, list):
        return [_plain(_editable(item)) for item in value]  # it may have been appended to
    return value
