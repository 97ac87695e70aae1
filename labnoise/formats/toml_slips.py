"""Slips in a TOML file that are valid TOML, but do not mean what was intended."""

import json
import re
from collections.abc import Iterator

from labnoise.formats.text import LegacyText, quoted
from labnoise.notices import Notice
from labnoise.notices.files import DECIMAL_COMMA, FORMAT_ASSUMED

BACKSLASH_HINT = "Write a path with / or in 'single quotes': \\ is an escape in double quotes."
UTF8_HINT = "The file is not in UTF-8. Save it as UTF-8."

_ESCAPE_IN_A_WORD = re.compile(r"[\b\t\n\f\r]\w")
_LIKE_A_PATH = re.compile(r"^([A-Za-z]:|\.\.?[\b\t\n\f\r\\])|\w\.[A-Za-z]\w{0,4}$")
_PATH_KEYS = re.compile(r"(.*_)?(file|folder|path|dir|directory)")
_STRING_OR_COMMENT = re.compile(
    r'''"""[\s\S]*?"""|\'\'\'[\s\S]*?\'\'\'|"(?:[^"\\\n]|\\.)*"|'[^'\n]*'|#.*'''
)
_LIST_OF_INTEGERS = re.compile(r"\[[-+\d,\s]*\]")
# Western text has letters with accents one or two at a time. Shift-JIS or Cyrillic has runs.
_NOT_WESTERN = re.compile(r"[^\x00-\x7f]{3}|\ufffd")


def is_garbled_path(key: str, value: str, text: str) -> bool:
    r"""Whether `value` is a Windows path in which \n or \t, say, was read as one character."""
    if key == "notes" or not _ESCAPE_IN_A_WORD.search(value):
        return False
    was_escaped = json.dumps(value, ensure_ascii=False) in text
    return was_escaped and bool(_LIKE_A_PATH.search(value) or _PATH_KEYS.fullmatch(key))


def is_misdecoded(text: str, line: str) -> bool:
    """Whether this line, of a file that is not UTF-8, has text in some other code page.

    The second byte of a Shift-JIS character may be that of a backslash.
    """
    odd = _NOT_WESTERN.search(line) or re.search(r"[\x80-\xbf\u0100-\uffff]\\", line)
    return isinstance(text, LegacyText) and odd is not None


def slips(text: str, name: object) -> Iterator[Notice]:
    """Warnings about TOML that has been accepted."""
    for found in _STRING_OR_COMMENT.finditer(text):
        if not found[0].startswith("#") and is_misdecoded(text, found[0]):
            line = text.count("\n", 0, found.start()) + 1
            yield FORMAT_ASSUMED(f"{name}, line {line}: this text may be garbled. {UTF8_HINT}")
            break
    code = _STRING_OR_COMMENT.sub(lambda found: "\n" * found[0].count("\n"), text)
    for found in _LIST_OF_INTEGERS.finditer(code):
        if meant := _with_decimal_points(found[0]):
            line = code.count("\n", 0, found.start()) + 1
            count = len(re.findall(r"\d+", found[0]))
            yield DECIMAL_COMMA(
                f"{name}, line {line}: {quoted(' '.join(found[0].split()))} is read as {count} "
                f"values. If those are decimal commas, write decimal points: {meant}."
            )


def _with_decimal_points(numbers: str) -> str | None:
    """The list as it was probably meant, if only some of its commas have a space after them.

    >>> _with_decimal_points("[2,5, 7,5, 10]")
    '[2.5, 7.5, 10]'
    """
    items = re.split(r",\s+", numbers.strip("[], \t\n"))
    if not all(re.fullmatch(r"[-+]?\d+(,\d+)?", item) for item in items):
        return None
    has_decimals = any("," in item for item in items)
    if has_decimals and (len(items) > 1 or items[0].startswith("-0,")):
        return f"[{', '.join(item.replace(',', '.') for item in items)}]"
    return None
