"""Writing TOML. A file that is changed keeps its comments, its order and its spacing."""

from __future__ import annotations

import re
import tomllib
from collections.abc import Iterator, Mapping, MutableMapping
from contextlib import contextmanager, suppress
from difflib import SequenceMatcher
from typing import Any

import tomlkit
from tomlkit import items
from tomlkit.exceptions import TOMLKitError

from labnoise.errors import InputError

# A line's comment: from the first # that is outside quotes.
_COMMENT = re.compile(r"""(?:[^#"']|"(?:[^"\\]|\\.)*"|'[^']*')*(#.*)""")


def dumps(data: Mapping[str, Any]) -> str:
    """A new file's text. Raises TypeError for a value that TOML cannot hold."""
    return tomlkit.dumps(data)


def inline(value: Any) -> str:
    """One value, as it would stand after an equals sign.

    >>> inline({"file": "k1.s2p", "temperature_k": [296, 15]})
    '{file = "k1.s2p", temperature_k = [296, 15]}'
    """
    return str(_inline_item(value).as_string())


def rewritten(text: str, data: Mapping[str, Any]) -> str:
    """`text`, changed only where it differs from `data`.

    A removed line that has a comment stays, as a comment. Raises InputError if the result would
    not read back as `data`.

    >>> print(rewritten("a = 1  # volts\\nb = 2  # amperes", {"a": 5}), end="")
    a = 5  # volts
    # b = 2  # amperes
    """
    with suppress(TOMLKitError):
        document = tomlkit.parse(text)
        _merge(document, tomllib.loads(text), data)
        changed = document.as_string()
        for candidate in (_with_lost_comments(text, changed), changed):
            with suppress(tomllib.TOMLDecodeError):
                if _same(tomllib.loads(candidate), data):
                    return candidate
    raise InputError("The file's layout does not allow this change. Make it in the file's text.")


def _same(old: Any, new: Any) -> bool:
    """Like ==, but true is not 1."""
    if isinstance(old, Mapping) and isinstance(new, Mapping):
        return old.keys() == new.keys() and all(_same(old[key], new[key]) for key in old)
    if isinstance(old, list) and isinstance(new, list):
        return len(old) == len(new) and all(map(_same, old, new))
    return bool(old == new) and isinstance(old, bool) == isinstance(new, bool)


def _merge(table: MutableMapping[str, Any], old: Mapping[str, Any], new: Mapping[str, Any]) -> None:
    at_top = isinstance(table, tomlkit.TOMLDocument)
    for key in old.keys() - new.keys():
        del table[key]
    for key, value in new.items():
        if key not in old:
            with _above_closing_comments(table):
                table[key] = _item(value, at_top)
        elif _same(old[key], value):
            continue
        elif isinstance(table[key], items.InlineTable):
            table[key] = _inline_item(value)
        elif isinstance(old[key], Mapping) and isinstance(value, Mapping):
            _merge(table[key], old[key], value)
        elif isinstance(table[key], items.AoT) and _is_tables(value):
            _merge_tables(table[key], old[key], value)
        elif isinstance(table[key], items.Table) and _is_tables(value):  # [bias] to [[bias]]
            table[key] = _as_first_of_several(table[key])
            _merge_tables(table[key], [old[key]], value)
        else:
            table[key] = _inline_item(value)


def _as_first_of_several(table: items.Table) -> items.AoT:
    return items.AoT([items.Table(table.value, table.trivia, is_aot_element=True)], parsed=True)


def _merge_tables(tables: items.AoT, old: list[Any], new: list[Any]) -> None:
    """Tables that are unchanged at the end stay with their own comments."""
    kept = 0
    while kept < len(new) < len(old) and _same(old[-1 - kept], new[-1 - kept]):
        kept += 1
    for index in reversed(range(len(new) - kept, len(old) - kept)):
        del tables[index]
    for index, value in enumerate(new[: len(new) - kept]):
        if index < len(old):
            _merge(tables[index], old[index], value)
        else:
            tables.append(_table(value))


@contextmanager
def _above_closing_comments(table: MutableMapping[str, Any]) -> Iterator[None]:
    """Comments at the end of a table are often about the next one, so a new key goes above."""
    body = table.value.body if isinstance(table, items.Table) else []
    closing = []
    while body and isinstance(body[-1][1], items.Comment | items.Whitespace):
        closing.append(body.pop())
    yield
    body.extend(reversed(closing))


def _is_tables(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(v, Mapping) for v in value)


def _item(value: Any, at_top: bool) -> items.Item:
    """Only a table at the top level gets a heading."""
    if at_top and isinstance(value, Mapping):
        return _table(value)
    if at_top and _is_tables(value):
        return items.AoT([_table(one) for one in value])
    return _inline_item(value)


def _table(values: Mapping[str, Any]) -> items.Table:
    table = tomlkit.table(is_super_table=False)
    for key, value in values.items():
        table[key] = _inline_item(value)
    return table


def _inline_item(value: Any) -> items.Item:
    if isinstance(value, Mapping):
        table = tomlkit.inline_table()
        for key, inner in value.items():
            table[key] = _inline_item(inner)
        return table
    if isinstance(value, list):
        array = tomlkit.array()
        array.extend(map(_inline_item, value))
        return array
    return tomlkit.item(value)


def _comment_of(line: str) -> str | None:
    found = _COMMENT.fullmatch(line)
    return found[1].rstrip() if found else None


def _with_lost_comments(before: str, after: str) -> str:
    """`after`, with each line of `before` whose comment it has lost put back as a comment."""
    old = before.removesuffix("\n").split("\n")
    new = after.removesuffix("\n").split("\n")
    lines = []
    for _, old_start, old_end, start, end in SequenceMatcher(None, old, new).get_opcodes():
        present = {None, *map(_comment_of, new[start:end])}
        lost = [line for line in old[old_start:old_end] if _comment_of(line) not in present]
        lines += new[start:end]
        lines += [line if line.lstrip().startswith("#") else f"# {line}" for line in lost]
    return "\n".join(lines) + "\n" * after.endswith("\n")
