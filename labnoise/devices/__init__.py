"""Device families: each has a circuit and noise sources of its own, behind `Family`."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Mapping, Sequence

from labnoise.devices.bipolar.family import BIPOLAR
from labnoise.devices.family import Family
from labnoise.devices.fet.family import FET
from labnoise.errors import InputError
from labnoise.spelling import suggestion

__all__ = ["BIPOLAR", "FAMILIES", "FET", "Family", "check_names", "expand", "family_of", "unit"]

FAMILIES: tuple[Family, ...] = (BIPOLAR, FET)  # the first that resembles a device is tried first

_UNITS = {"C": "F", "L": "H", "R": "ohm", "G": "S", "g": "S", "t": "s"}  # by first letter


def family_of(elements: Collection[str]) -> Family | None:
    """The family whose intrinsic elements are all among these, if there is one."""
    return next((f for f in FAMILIES if all(name in elements for name in f.intrinsic)), None)


def unit(name: str) -> str:
    """The SI unit of an element; empty for a name that no circuit has.

    >>> unit("Cgs"), unit("tau"), unit("colour")
    ('F', 's', '')
    """
    return _UNITS[name[0]] if any(name in family.elements for family in FAMILIES) else ""


def expand(family: Family, words: Iterable[str]) -> tuple[str, ...]:
    """The elements that a user means by some names of elements and groups, in any case.

    >>> expand(FET, ["Gate leakage", "rgd"])
    ('Rgd', 'Ggs', 'Ggd')
    """
    meanings = {_spelling(word): names for word, names in family.words.items()}
    chosen = {name for word in words for name in meanings[_spelling(word)]}
    return tuple(name for name in family.elements if name in chosen)


def check_names(
    add: Iterable[str], known: Mapping[str, float], families: Sequence[Family] = FAMILIES
) -> tuple[Family, ...]:
    """The families that have all the groups and elements that a user adds or holds.

    Raises InputError if there is none, or if a known element has an impossible value.
    """
    for word in add:
        having = [f for f in families if _spelling(word) in map(_spelling, f.words)]
        if not having:
            raise _unknown_name(word, families, [name for f in families for name in f.words])
        families = having
    for name, value in known.items():
        having = [family for family in families if name in family.elements]
        if not having:
            raise _unknown_name(name, families, [name for f in families for name in f.elements])
        families = having
        negative = value < 0 and (name[0] in "RG" or name == "gm")
        missing = value == 0 and name in families[0].positive
        if negative or missing or not math.isfinite(value):
            raise InputError(f"The known element {name} cannot be {value:g}.")
    return tuple(families)


def _spelling(word: str) -> str:
    return word.strip().lower().replace(" ", "-")


def _unknown_name(word: str, families: Sequence[Family], choices: Iterable[str]) -> InputError:
    whose = f"A {families[0].label}'s circuit" if len(families) == 1 else "The circuit"
    return InputError(f"{whose} has no {word!r}. {suggestion(word, choices)}")
