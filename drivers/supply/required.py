"""Settings that a supply's output depends on, and which of them are wrong."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

from labnoise.drivers.link import Link

ON = r"\+?1(\.0*)?(E\+0+)?|ON"  # replies, for `Required`
OFF = r"\+?0(\.0*)?(E\+0+)?|OFF"


class Required(NamedTuple):
    """A setting that the output depends on. `command` is sent only while the output is off."""

    what: str  # in words, as it should be
    query: str
    reply: str  # a pattern for the whole of the right reply, in any letter case
    command: str


def wrong_settings(link: Link, settings: Sequence[Required]) -> list[Required]:
    wrong = []
    for setting in settings:
        reply = link.query(setting.query)
        if not re.fullmatch(r"[\w\"'., +-]+", reply, re.ASCII):
            raise link.garbled(reply)
        if not re.fullmatch(setting.reply, reply.strip("\"'"), re.IGNORECASE):
            wrong.append(setting)
    return wrong


def in_words(settings: Sequence[Required]) -> str:
    return " and ".join(dict.fromkeys(setting.what for setting in settings))
