"""TOML files checked against a model, with errors that name the file, the line and the key."""

from __future__ import annotations

import math
import re
import tomllib
from collections.abc import Iterator, Mapping
from functools import cache
from typing import Any, Literal, TypeAlias, TypeVar, get_args, get_origin

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator
from pydantic_core import ErrorDetails, PydanticCustomError

from labnoise.errors import InputError
from labnoise.formats import limits
from labnoise.formats.text import PathLike, quoted, read_text
from labnoise.formats.toml_slips import BACKSLASH_HINT, UTF8_HINT, is_garbled_path, is_misdecoded
from labnoise.spelling import suggestion

Model = TypeVar("Model", bound=BaseModel)
_Keys: TypeAlias = tuple[str | int, ...]

_MAX_PROBLEMS = 5
_KEY = r"""(?:[\w-]+|"[^"]*"|'[^']*')"""
_DOTTED = rf"{_KEY}(?:\s*\.\s*{_KEY})*"
_HEADER = re.compile(rf"\s*(\[\[?)\s*({_DOTTED})\s*\]")
_ASSIGNMENT = re.compile(rf"\s*({_DOTTED})\s*=")
_HINTS = (
    (r'"[^"]*\\', BACKSLASH_HINT),
    ("[“”‘’„]", "Use straight quotes."),
    (
        r"=\s*[+-]?\d+,\d|\d,0\d|\d\s*;\s*-?\d",
        "Write numbers with a decimal point, and no separators.",
    ),
    (r"=\s*[+-]?(\.\d|\d+\.(\s|$))", "A decimal point needs a digit on each side."),
    (r"=\s*(?!true|false)(?i:true|false|yes|no)\s*(#|$)", "Write true or false, in lower case."),
    (r"=\s*[+-]?[\d.]+\s*[a-df-zA-DF-Z]", "Give the number alone: the key names its unit."),
    (r"=\s*(?!true|false)[^\W\d]", 'Text needs "quotes".'),
    (r"^\s*(;|//|!)", "A comment starts with #."),
)


class Strict(BaseModel):
    """A TOML table: frozen, with no unknown keys and only finite numbers.

    Keys and `Literal` choices match in any letter case. A validator reports a problem by
    raising ValueError with a sentence for the user, or `key_error` to blame one key.
    """

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if not isinstance(data, Mapping) or cls.model_config.get("extra") != "forbid":
            return data
        fields = _fields(cls)
        table = {}
        for key, value in data.items():
            if str(key).lower() not in fields:
                known = [name for name, _ in fields.values()]
                raise key_error(key, f"unknown key. {suggestion(str(key), known)}")
            name, kinds = fields[str(key).lower()]
            if name in table:
                raise key_error(key, "given twice.")
            if isinstance(value, bool) and bool not in kinds and kinds & {int, float}:
                raise key_error(key, "expected a number, not true or false.")
            if isinstance(value, str) and value not in kinds and str not in kinds:
                value = next((k for k in kinds if str(k).lower() == value.lower()), value)
            table[name] = value
        return table


class LocatedError(InputError):
    """Mistakes in a TOML file. `reasons` has each one by the keys that lead to it."""

    reasons: Mapping[_Keys, str]


def located_error(text: str, name: str, reasons: Mapping[_Keys, str]) -> LocatedError:
    """An error whose message names the line and key of the first few `reasons`."""
    lines = [f"{locate(text, name, keys)}: {reason}" for keys, reason in reasons.items()]
    error = LocatedError("\n".join(lines[:_MAX_PROBLEMS]))
    error.reasons = reasons
    return error


def key_error(key: str, message: str) -> PydanticCustomError:
    """What a table's validator raises so that the error names `key` and its line."""
    return PydanticCustomError("key", "{message}", {"key": key, "message": message})


@cache
def _fields(model: type[BaseModel]) -> dict[str, tuple[str, set[Any]]]:
    """By lower-case key: the key, and the types and literal choices that it takes."""
    named = {field.alias or name: field for name, field in model.model_fields.items()}
    return {key.lower(): (key, set(_kinds(field.annotation))) for key, field in named.items()}


def _kinds(annotation: Any) -> Iterator[Any]:
    if get_origin(annotation) is Literal:
        yield from (choice for choice in get_args(annotation) if isinstance(choice, str))
    elif get_args(annotation):
        for part in get_args(annotation):
            yield from _kinds(part)
    elif isinstance(annotation, type):
        yield annotation


def load_toml(path: PathLike, model: type[Model]) -> Model:
    """Read a TOML file in any usual encoding. Raises InputError."""
    return parse_toml(read_toml_text(path), str(path), model)


def read_toml_text(path: PathLike) -> str:
    """The decoded text that `load_toml` would parse."""
    return read_text(path, limits.MAX_TOML_BYTES)


def plain_text(text: str) -> str:
    """Without what word processors and other systems leave in a text, and TOML forbids."""
    return re.sub(r"\r\n?", "\n", text.removeprefix("\ufeff")).replace("\u00a0", " ")


def parse_toml(text: str, name: str, model: type[Model]) -> Model:
    """Check TOML text against `model`; errors call the text `name`. Raises InputError."""
    if len(text) > limits.MAX_TOML_BYTES:
        raise InputError(f"{name} is larger than the limit of {limits.MAX_TOML_BYTES >> 20} MB.")
    as_read = text
    text = plain_text(text)
    try:
        data = tomllib.loads(text)
        _check_values(text, name, data)
        return model.model_validate(data)
    except tomllib.TOMLDecodeError as error:
        raise InputError(_syntax_message(as_read, name, str(error))) from None
    except RecursionError:
        raise InputError(f"{name}: tables or lists are nested too deeply.") from None
    except ValidationError as error:
        raise located_error(text, name, _reasons(data, error)) from None
    except InputError:
        raise
    except ValueError as error:  # an integer of thousands of digits
        raise InputError(f"{name}: {error}") from None


def _check_values(text: str, name: str, data: Any) -> None:
    for keys, value in _values(data, ()):
        if isinstance(value, float) and not math.isfinite(value):
            raise located_error(text, name, {keys: "expected a finite number."})
        if isinstance(value, str) and is_garbled_path(str(keys[-1]).lower(), value, text):
            problem = f"{quoted(value)} has a control character in it."
            raise located_error(text, name, {keys: f"{problem} {BACKSLASH_HINT}"})


def _values(value: Any, keys: _Keys) -> Iterator[tuple[_Keys, Any]]:
    if isinstance(value, dict | list):
        for key, inner in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _values(inner, (*keys, key))
    else:
        yield keys, value


def _syntax_message(text: str, name: str, message: str) -> str:
    lines = re.split(r"\r\n?|\n", text)
    found = re.search(r"\(at line (\d+)", message)
    number = int(found[1]) if found else len(lines)
    line = lines[number - 1][:500]
    what = message.partition(" (at ")[0]
    if is_misdecoded(text, line):
        return f"{name}, line {number}: this line cannot be read. {UTF8_HINT}"
    if "overwrite" in what or "twice" in what:
        hint = "It is given twice."
    else:
        hint = next((hint for pattern, hint in _HINTS if re.search(pattern, line)), "")
    return f"{name}, line {number}: {what} in {quoted(line.strip())}. {hint}".rstrip()


def _reasons(data: Any, error: ValidationError) -> dict[_Keys, str]:
    problems: dict[_Keys, str] = {}
    for detail in error.errors(include_url=False)[:100]:
        problems.setdefault(_keys_of(detail, data), _reason(detail))
    # Each member of a union reports its own failure: the deepest is the one that was meant.
    deepest = [k for k in problems if not any(o != k and o[: len(k)] == k for o in problems)]
    return {keys: problems[keys] for keys in deepest}


def _keys_of(detail: ErrorDetails, data: Any) -> _Keys:
    """The error's place in the file, without the labels that pydantic gives union members."""
    keys: list[str | int] = []
    for part in detail["loc"]:
        if isinstance(data, dict):
            same = [key for key in data if key.lower() == str(part).lower()]
            if same:
                keys.append(part if part in data else same[0])
                data = data[keys[-1]]
        elif isinstance(data, list) and isinstance(part, int) and part < len(data):
            keys.append(part)
            data = data[part]
    if detail["type"] == "missing":
        keys.append(detail["loc"][-1])
    elif detail["type"] == "key":
        keys.append(detail["ctx"]["key"])
    return tuple(keys)


def _reason(detail: ErrorDetails) -> str:
    kind = detail["type"]
    given = detail["input"]
    context = detail.get("ctx", {})
    if kind == "key":
        return str(context["message"])
    if kind == "missing":
        return "this key is required."
    if kind in ("value_error", "assertion_error"):
        return str(context["error"])
    if kind in ("literal_error", "union_tag_invalid"):
        choices = re.findall(r"'([^']*)'", context.get("expected") or context["expected_tags"])
        word = str(context.get("tag", given))
        if choices:
            return f"{quoted(word)} is not understood. {suggestion(word, choices)}"
    wanted = (
        detail["msg"]
        .replace("Input should be", "expected")
        .replace("a valid int", "an int")
        .replace("a valid", "a")
    )
    if kind in ("model_type", "dict_type", "model_attributes_type"):
        wanted = "expected a table"
    elif kind in ("list_type", "tuple_type"):
        wanted = "expected a list" + (" (write [[...]])" if isinstance(given, dict) else "")
    shown = "" if isinstance(given, dict | list) else f", not {quoted(str(given))}"
    return f"{wanted.partition(', unable')[0]}{shown}."


def locate(text: str, name: str, keys: _Keys) -> str:
    """ "file, line 7: table.key", to start a message about that key. Lists count from 0."""
    lines = _key_lines(text)
    lower = tuple(key.lower() if isinstance(key, str) else key for key in keys)
    line = next((lines[lower[:n]] for n in range(len(keys), 0, -1) if lower[:n] in lines), None)
    dotted = "".join(f"[{key + 1}]" if isinstance(key, int) else f".{key}" for key in keys)
    return name + (f", line {line}" if line else "") + (f": {dotted[1:]}" if keys else "")


def _key_lines(text: str) -> dict[_Keys, int]:
    """The line of each table and key, in lower case."""
    lines: dict[_Keys, int] = {}
    counts: dict[_Keys, int] = {}
    table: _Keys = ()
    in_string = False
    for number, line in enumerate(text.split("\n"), 1):
        keys: _Keys = ()
        if not in_string and (header := _HEADER.match(line)):
            *parents, last = _split(header[2])
            for part in parents:
                keys += (part,)
                keys += (counts[keys],) if keys in counts else ()
            keys += (last,)
            if header[1] == "[[":
                counts[keys] = counts.get(keys, -1) + 1
                keys += (counts[keys],)
            table = keys
        elif not in_string and (assignment := _ASSIGNMENT.match(line)):
            keys = (*table, *_split(assignment[1]))
        for length in range(1, len(keys) + 1):
            lines.setdefault(keys[:length], number)
        in_string ^= (line.count('"""') + line.count("'''")) % 2 == 1
    return lines


def _split(dotted: str) -> list[str]:
    return [key.strip("\"'").lower() for key in re.findall(_KEY, dotted)]
