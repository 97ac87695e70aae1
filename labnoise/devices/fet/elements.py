"""The names of the equivalent circuit's elements, and the optional groups they form."""

from collections.abc import Iterable
from difflib import get_close_matches

from labnoise.errors import InputError

EXTRINSIC = ("Cpg", "Cpd", "Lg", "Ld", "Ls", "Rg", "Rd", "Rs")
INTRINSIC = ("Cgd", "Cgs", "Ri", "gm", "tau", "Rds", "Cds")
PLAIN = EXTRINSIC + INTRINSIC

ADDITIONS = {
    "inner-pads": ("Cpgi", "Cpdi"),
    "feedback": ("Cpgd",),
    "package": ("Lg_pkg", "Ld_pkg", "Ls_pkg", "Cg_pkg", "Cd_pkg", "Cgd_pkg"),
    "gate-drain": ("Rgd",),
    "gate-leakage": ("Ggs", "Ggd"),
    "dispersion": ("gm_lf", "gds_lf", "tau_lf"),
}
ELEMENTS = PLAIN + tuple(name for group in ADDITIONS.values() for name in group)

# What surrounds the transistor proper, and so does not change with bias.
FIXED_ADDITIONS = ("inner-pads", "feedback", "package")
PARASITICS = EXTRINSIC + tuple(name for group in FIXED_ADDITIONS for name in ADDITIONS[group])

_UNITS = {"C": "F", "L": "H", "R": "ohm", "G": "S", "g": "S", "t": "s"}


def unit(name: str) -> str:
    """The SI unit of an element."""
    return _UNITS[name[0]]


def groups_of(names: Iterable[str]) -> tuple[str, ...]:
    """The optional groups that have a member among `names`."""
    present = set(names)
    return tuple(group for group, members in ADDITIONS.items() if present.intersection(members))


def expand(words: Iterable[str]) -> tuple[str, ...]:
    """The elements that a user means by some names of elements and groups, in any case."""
    meanings = {**{name: (name,) for name in ELEMENTS}, **ADDITIONS}
    meanings |= dict.fromkeys(ADDITIONS["dispersion"], ADDITIONS["dispersion"])
    lowered = {word.lower(): names for word, names in meanings.items()}
    chosen: set[str] = set()
    for word in words:
        if (key := word.strip().lower().replace(" ", "-")) not in lowered:
            raise unknown_name(word, meanings)
        chosen.update(lowered[key])
    return tuple(name for name in ELEMENTS if name in chosen)


def unknown_name(word: str, choices: Iterable[str]) -> InputError:
    names = list(choices)
    close = get_close_matches(word, names, n=1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    return InputError(f"The circuit has no {word!r}.{hint} Choose from: {', '.join(names)}.")
