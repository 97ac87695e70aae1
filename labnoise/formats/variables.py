"""The swept variables of a file with several blocks, and the bias that they state."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from labnoise.formats.text import TextFile, is_number
from labnoise.measurement import Bias

_SCALES = {"v": 1.0, "mv": 1e-3, "a": 1.0, "ma": 1e-3, "ua": 1e-6, "na": 1e-9}
_UNIT = "|".join(_SCALES)

# A bipolar transistor's base, collector and emitter stand for the gate, drain and source.
_BETWEEN_TERMINALS = {"vgs_v": ("vgs", "vbe"), "vds_v": ("vds", "vce")}
_TO_GROUND = {"vgs_v": ("vg", "vb", "vgate"), "vds_v": ("vd", "vc", "vdrain")}
_CURRENTS = {"ids_a": ("ids", "id", "ic"), "igs_a": ("igs", "ig", "ib")}


@dataclass(frozen=True)
class Variable:
    value: float | str
    unit: str = ""

    @classmethod
    def parse(cls, file: TextFile, line: int, text: str) -> "Variable":
        """A number, with or without a unit of voltage or current; anything else is text."""
        text = text.strip().strip('"')
        found = re.fullmatch(rf"(\S+?) ?({_UNIT})?", text[:100], re.IGNORECASE)
        if found and is_number(found[1]):
            return cls(file.number(line, found[1]), found[2] or "")
        return cls(text)

    def __str__(self) -> str:
        return self.value if isinstance(self.value, str) else f"{self.value:.9g}{self.unit}"


def label(variables: Mapping[str, Variable]) -> str:
    """The block's own name, if it has one, or else its variables."""
    if "name" in variables:
        return str(variables["name"])
    return " ".join(f"{name}={variable}" for name, variable in variables.items())


def bias_of(variables: Mapping[str, Variable]) -> Bias:
    """Voltages are in volts unless stated. A current with no unit is left out: A or mA?"""
    known: dict[str, float] = {}
    for name, variable in variables.items():
        found = re.fullmatch(rf"([a-z]+)(?:[_ (\[]+({_UNIT})[)\]]?)?", name.lower())
        if found and not isinstance(variable.value, str):
            unit = variable.unit.lower() or found[2] or "v"
            if unit.endswith("v") == found[1].startswith("v"):
                known[found[1]] = variable.value * _SCALES[unit]

    def first(names: tuple[str, ...]) -> float | None:
        return next((known[name] for name in names if name in known), None)

    values = {key: first(names) for key, names in (_BETWEEN_TERMINALS | _CURRENTS).items()}
    for key, names in _TO_GROUND.items():
        if values[key] is None and (to_ground := first(names)) is not None:
            values[key] = to_ground - (first(("ve", "vs")) or 0.0)
    return Bias(**values)
