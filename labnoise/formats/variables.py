"""The swept variables of a file with several blocks, and the bias that they state."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass

from labnoise.formats.text import TextFile, is_number
from labnoise.measurement import Bias

_SCALES = {"v": 1.0, "mv": 1e-3, "a": 1.0, "ma": 1e-3, "ua": 1e-6, "na": 1e-9}
_UNIT = "|".join(_SCALES)

_Names = tuple[str, ...]


@dataclass(frozen=True)
class _Terminals:
    """What files call one kind of transistor's voltages and currents, by the fields of Bias."""

    direct: Mapping[str, _Names]
    to_ground: Mapping[str, _Names]
    common: _Names

    def names(self, field: str) -> _Names:
        return (*self.direct[field], *self.to_ground.get(field, ()))


# A bipolar transistor's base, collector and emitter stand for the gate, drain and source. Vb and
# Ib are the base of a bipolar but the bulk of a FET, and Vs its substrate but a FET's source.
_FET = _Terminals(
    direct={
        "vgs_v": ("vgs", "vbe"),
        "vds_v": ("vds", "vce"),
        "ids_a": ("ids", "id", "idrain", "ic"),
        "igs_a": ("igs", "ig", "igate"),
    },
    to_ground={"vgs_v": ("vg", "vgate"), "vds_v": ("vd", "vdrain", "vc")},
    common=("vs", "vsource"),
)
_BIPOLAR = _Terminals(
    direct={
        "vgs_v": ("vbe",),
        "vds_v": ("vce",),
        "ids_a": ("ic", "icollector", "ids", "id"),
        "igs_a": ("ib", "ibase", "igs", "ig"),
    },
    to_ground={"vgs_v": ("vb", "vbase"), "vds_v": ("vc", "vcollector")},
    common=("ve", "vemitter"),
)
_ONLY_A_FET = {"vgs", "vg", "vgate", "vds", "vd", "vdrain"}
_KNOWN = {
    name
    for kind in (_FET, _BIPOLAR)
    for names in (kind.common, *map(kind.names, kind.direct))
    for name in names
}


@dataclass(frozen=True)
class Variable:
    value: float | str
    unit: str = ""

    @classmethod
    def parse(cls, file: TextFile, line: int, text: str) -> "Variable":
        """A number, with or without a unit of voltage or current; anything else is text."""
        text = text.strip().strip('"')
        found = re.fullmatch(rf"(\S+?) ?({_UNIT})?", _plain_micro(text[:100]), re.IGNORECASE)
        if found and is_number(found[1]):
            return cls(file.number(line, found[1]), found[2] or "")
        return cls(text)

    def __str__(self) -> str:
        return self.value if isinstance(self.value, str) else f"{self.value:.9g}{self.unit}"


def _plain_micro(text: str) -> str:
    return text.replace("\u00b5", "u").replace("\u03bc", "u")


def label(variables: Mapping[str, Variable]) -> str:
    """The block's own name, if it has one, or else its variables."""
    if "name" in variables:
        return str(variables["name"])
    return " ".join(f"{name}={variable}" for name, variable in variables.items())


def without_prefix(name: str) -> str:
    """IC-CAP and ADS put the name of a sweep before a variable's, as in SWEEP.freq."""
    return name.rpartition(".")[2]


def _split(name: str) -> tuple[str, str]:
    """A voltage's or current's plain name and any unit: "I_D (mA)" gives "id" and "ma"."""
    name = _plain_micro(without_prefix(name[:100]).lower())
    found = re.fullmatch(rf"([vi])_?([a-z]+)(?:[_ (\[/]+({_UNIT})[)\]]?)?", name)
    if found is None or found[1] + found[2] not in _KNOWN:
        return "", ""
    return found[1] + found[2], found[3] or ""


def bias_quantity(name: str) -> str | None:
    """The SI unit, "v" or "a", of a name that belongs to a transistor's bias."""
    return {"v": "v", "i": "a"}.get(_split(name)[0][:1])


def in_si(name: str, variable: Variable, bare_current: str = "") -> float:
    """In volts or amperes, or NaN. A voltage with no unit is in volts; a current could be in mA."""
    quantity = bias_quantity(name)
    unit = variable.unit.lower() or _split(name)[1] or ("v" if quantity == "v" else bare_current)
    if isinstance(variable.value, str) or unit[-1:] != quantity:
        return math.nan
    return variable.value * _SCALES[unit]


def unclear_values(variables: Mapping[str, Variable]) -> list[str]:
    """The voltages and currents that `bias_of` leaves out, as for want of a unit."""
    names = filter(bias_quantity, variables)
    return [name for name in names if math.isnan(in_si(name, variables[name]))]


def bias_of(variables: Mapping[str, Variable]) -> Bias:
    values = {_split(name)[0]: in_si(name, variable) for name, variable in variables.items()}
    known = {name: value for name, value in values.items() if not math.isnan(value)}
    terminals = _FET if _ONLY_A_FET & set(known) else _BIPOLAR

    def first(names: _Names) -> float | None:
        return next((known[name] for name in names if name in known), None)

    bias = {field: first(names) for field, names in terminals.direct.items()}
    for field, names in terminals.to_ground.items():
        if bias[field] is None and (to_ground := first(names)) is not None:
            bias[field] = to_ground - (first(terminals.common) or 0.0)
    return Bias(**bias)
