"""Between a TOML value and the text in a form's box.

Text that cannot be read stays text, so the model refuses it in its usual words.
"""

from __future__ import annotations

import math
import re
import tomllib
from contextlib import suppress
from typing import Any

from labnoise.formats.toml_writing import inline
from labnoise.web.forms.shapes import Single

_RANGE_KEYS = ("start", "stop", "step")
_RANGE = re.compile(r"(\S+) +to +(\S+?),? +(?:step|by|in steps of) +(\S+)", re.IGNORECASE)
_DECIMAL_COMMA = re.compile(r"\d,\d")  # is 1,5 one voltage or two?
_MINUS_SIGNS = str.maketrans("−–", "--")  # as pasted from a data sheet


def read(shape: Single, text: str) -> Any:
    """The value that was typed; None for an empty box.

    >>> read(Single("numbers"), "-0.8 to -0.4 step .1")
    {'start': -0.8, 'stop': -0.4, 'step': 0.1}
    >>> read(Single("numbers"), "1, 2.5"), read(Single("numbers"), "1,5")
    ([1, 2.5], '1,5')
    """
    text = text.strip()
    if not text:
        return None
    if shape.kind == "text":
        return text
    if shape.kind == "choice":
        return next((choice for choice in shape.choices if show(choice) == text), text)
    if text.startswith(("[", "{", '"')) or text in ("true", "false"):
        with suppress(ValueError, RecursionError):
            return tomllib.loads(f"value = {text}")["value"]
    elif shape.kind == "words":
        return [word.strip() for word in text.split(",") if word.strip()]
    elif not _DECIMAL_COMMA.search(text):
        with suppress(ValueError):
            return _numbers(text.translate(_MINUS_SIGNS))
    return text


def _numbers(text: str) -> Any:
    if span := _RANGE.fullmatch(text):
        return dict(zip(_RANGE_KEYS, map(_number, span.groups()), strict=True))
    first, *more = map(_number, re.split(r"[,;]\s*", text.rstrip(",;")))
    return [first, *more] if more else first


def _number(text: str) -> int | float:
    if not math.isfinite(number := float(text)):
        raise ValueError(text)
    return int(text) if text.lstrip("+-").isdecimal() else number


def show(value: Any) -> str:
    """The text from which `read` gives this value again."""
    if value is None or value == ():
        return ""
    if isinstance(value, str):
        return value
    if _is_number(value):
        return f"{value:.15g}" if isinstance(value, float) else str(value)
    if isinstance(value, dict) and value.keys() == set(_RANGE_KEYS):
        return "{} to {} step {}".format(*(show(value[key]) for key in _RANGE_KEYS))
    if isinstance(value, list | tuple) and value and all(map(_is_plain, value)):
        return ", ".join(map(show, value))
    return inline(value)


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _is_plain(value: Any) -> bool:
    return _is_number(value) or (isinstance(value, str) and "," not in value)
