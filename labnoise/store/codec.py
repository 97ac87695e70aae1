"""Dataclasses to and from plain trees of scalars and arrays.

A tree holds field names, never class names: the reader's type hints say what to build. So a
class may be renamed or moved, and may gain fields that have defaults or lose fields, and old
files still open. Only a stored field's name and meaning must never change.
"""

import dataclasses
import json
import types
import typing
from collections.abc import Mapping, Sequence
from datetime import datetime
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, TypeAlias, TypeVar
from urllib.parse import quote

import numpy as np

from labnoise.notices import Notice, code_of

Tree: TypeAlias = dict[str, Any]  # of None, bool, int, float, complex, str, arrays and trees
T = TypeVar("T")
_Kind: TypeAlias = tuple[str, Any]

_KEYS = ".keys"  # a mapping's keys in order; no escaped key has a dot
_PLAIN = (bool, int, float, complex, str)


def encode(record: Any) -> Tree:
    cls: type = type(record)
    kinds = _kinds(cls)
    tree: Tree = {}
    for field in dataclasses.fields(record):
        value = getattr(record, field.name)
        if value is None and field.default is None:
            continue
        tree[field.name] = _encode(value, kinds[field.name])
        if isinstance(value, tuple | list) and any(isinstance(item, Notice) for item in value):
            tree[_codes_name(field.name)] = _array([code_of(item) for item in value])
    return tree


def decode(tree: Tree, cls: type[T]) -> T:
    values = {}
    for name, kind in _kinds(typing.cast(type, cls)).items():
        if name not in tree:
            continue
        value = _decode(tree[name], kind)
        if (codes := tree.get(_codes_name(name))) is not None and len(codes) == len(value):
            value = type(value)(map(Notice, value, _unicode(codes).tolist()))
        values[name] = value
    return cls(**values)


@cache
def _codes_name(field: str) -> str:
    """The codes of `warnings` stand beside them, as `warning_codes`."""
    return f"{field.removesuffix('s')}_codes"


@cache
def _kinds(cls: type) -> dict[str, _Kind]:
    hints = typing.get_type_hints(cls)
    return {field.name: _kind(hints[field.name]) for field in dataclasses.fields(cls) if field.init}


@cache
def _kind(hint: Any) -> _Kind:
    """How values of this type are stored, and the type of what is inside."""
    origin = typing.get_origin(hint) or hint
    args = typing.get_args(hint)
    if origin in (typing.Union, types.UnionType):
        kinds = {_kind(arg) for arg in args if arg is not type(None)}
        if len(kinds) == 1:
            return kinds.pop()
    elif origin is typing.Literal or origin in _PLAIN:
        return "scalar", None
    elif origin in (Mapping, dict):
        return ("json", None) if args[1] is Any else ("mapping", args[1])
    elif origin in (Sequence, list, tuple):
        return ("list" if origin is list else "tuple"), args[0]
    elif origin is np.ndarray or getattr(origin, "__name__", "") == "NDArray":
        return "array", None
    elif origin is datetime:
        return "time", None
    elif origin is Path:
        return "path", None
    elif dataclasses.is_dataclass(origin):
        return "record", origin
    raise TypeError(f"A field of type {hint} cannot be stored.")


def _encode(value: Any, kind: _Kind) -> Any:
    if value is None:
        return None
    match kind:
        case "record", _:
            return encode(value)
        case "array", _:
            return _array(value)
        case "time", _:
            return value.isoformat()
        case "path", _:
            return _text(str(value))
        case "json", _:
            return json.dumps(value, default=_jsonable)
        case "mapping", inner:
            members = {_escape(key): _encode(item, _kind(inner)) for key, item in value.items()}
            return {_KEYS: json.dumps(list(value)), **members}
        case "list" | "tuple", inner if inner in _PLAIN:
            return _array(np.array(list(value), dtype=inner))
        case "list" | "tuple", inner:
            return {str(index): _encode(item, _kind(inner)) for index, item in enumerate(value)}
    return _text(value) if isinstance(value, str) else np.asarray(value).item()


def _decode(value: Any, kind: _Kind) -> Any:
    if value is None:
        return None
    match kind:
        case "record", cls:
            return decode(value, cls)
        case "array", _:
            return _unicode(value)
        case "time", _:
            return datetime.fromisoformat(value)
        case "path", _:
            return Path(value)
        case "json", _:
            return json.loads(value)
        case "mapping", inner:
            return {
                key: _decode(value[_escape(key)], _kind(inner)) for key in json.loads(value[_KEYS])
            }
        case ("list" | "tuple") as sequence, inner:
            if isinstance(value, np.ndarray):
                items = _unicode(value).tolist()
            else:
                items = [_decode(value[str(index)], _kind(inner)) for index in range(len(value))]
            return items if sequence == "list" else tuple(items)
    return value


@lru_cache(maxsize=1024)
def _escape(key: str) -> str:
    """A name that HDF5 takes literally."""
    return quote(key, safe=" ,'()+", errors="backslashreplace").replace(".", "%2E") or "%"


def _text(value: str) -> str:
    """HDF5 strings hold neither NUL nor the stray bytes of an undecodable file name."""
    return value.replace("\0", "\ufffd").encode("utf-8", "backslashreplace").decode("utf-8")


def _array(value: Any) -> np.ndarray:
    array = np.asarray(value, order="C")
    if array.dtype.kind in "UO":
        texts = [_text(item).encode("utf-8") for item in array.ravel().tolist()]
        return np.array(texts, dtype=bytes).reshape(array.shape)
    return array


def _unicode(array: np.ndarray) -> np.ndarray:
    if array.dtype.kind != "S":
        return array
    texts = [item.decode("utf-8") for item in array.ravel().tolist()]
    return np.array(texts, dtype=str).reshape(array.shape)


def _jsonable(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return dict(value) if isinstance(value, Mapping) else str(value)
