"""Naming the parts of a lot."""

import re


def next_part_name(name: str) -> str:
    """The name with its last number raised by one; empty if it has no number.

    >>> next_part_name("W7-A09"), next_part_name("die 3 cold"), next_part_name("spare")
    ('W7-A10', 'die 4 cold', '')
    """
    found = re.fullmatch(r"(.*?)([0-9]{1,18})([^0-9]*)", name)
    if found is None:
        return ""
    before, number, after = found.groups()
    return f"{before}{int(number) + 1:0{len(number)}d}{after}"
