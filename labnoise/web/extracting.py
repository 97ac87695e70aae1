"""The form for extracting a run again. Its fields are those of `ExtractOptions`."""

from __future__ import annotations

import inspect
import re
from collections.abc import Mapping
from dataclasses import fields
from typing import get_type_hints

from labnoise.errors import InputError
from labnoise.extract.options import METHODS, ExtractOptions
from labnoise.web.forms.fields import Field
from labnoise.web.forms.shapes import Single, shape_of
from labnoise.web.forms.typed_values import read, show
from labnoise.web.forms.wording import Wording, wording_of

_PARAMETER = re.compile(r"^(\w+)\n((?: +.*\n?)+)", re.MULTILINE)  # in a docstring


def _shapes() -> dict[str, Single]:
    shapes = {name: shape_of(hint) for name, hint in get_type_hints(ExtractOptions).items()}
    options = {name: shape for name, shape in shapes.items() if isinstance(shape, Single)}
    return {"method": Single("choice", METHODS)} | options


def option_fields() -> list[Field]:
    explanations = dict(_PARAMETER.findall(inspect.getdoc(ExtractOptions) or ""))
    defaults = {option.name: option.default for option in fields(ExtractOptions)}
    found = []
    for name, shape in _shapes().items():
        usual = wording_of("options", name)
        explanation = explanations.get(name, usual.help).replace("`", "")
        one = Field((name,), flag_of(name), Wording(usual.label, usual.unit, explanation))
        one.kind = "choice" if shape.choices else "box"
        one.choices = [show(choice) for choice in shape.choices]
        one.default = show(defaults.get(name))
        one.first = usual.common
        found.append(one)
    return found


def flag_of(name: str) -> str:
    return "--" + name.replace("_", "-")


def flags(typed: Mapping[str, str]) -> list[str]:
    """The words for `labnoise extract`, which checks their values."""
    shapes = _shapes()
    words = []
    for name, text in typed.items():
        if name not in shapes:
            raise InputError(f"The request is not understood: there is no option '{name}'.")
        value = read(shapes[name], text)
        if value is True:
            words.append(flag_of(name))
        elif value is not None and value is not False:
            values = value if isinstance(value, list) else [value]
            words += [f"{flag_of(name)}={show(one)}" for one in values]
    return words
