"""What to say of a word that is not one of those expected."""

import difflib
from collections.abc import Iterable

_LONGEST_WORD = 100  # comparing takes a time that grows as the square of the length


def did_you_mean(word: str, known: Iterable[str], similarity: float = 0.6) -> str:
    """A sentence that offers the nearest known word in any letter case; empty if none is near.

    `similarity` is difflib's cutoff, from 0 to 1. A key that only lacks its unit is always near.

    >>> did_you_mean("vds", ["vds_v", "ids_ma"])
    "Did you mean 'vds_v'?"
    """
    by_lower = {name.lower(): name for name in known}
    word = word[:_LONGEST_WORD].lower()
    near = [name for name in by_lower if name.startswith(word + "_")]
    near = near or difflib.get_close_matches(word, by_lower, n=1, cutoff=similarity)
    if not near:
        return ""
    return "Did you mean " + " or ".join(f"'{by_lower[name]}'" for name in near) + "?"


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or else lists them."""
    names = list(dict.fromkeys(known))
    if not names:
        return ""
    return did_you_mean(word, names) or f"Expected one of: {', '.join(names)}."
