"""What a user can say about a network file that the file does not say itself."""

from dataclasses import dataclass
from typing import Literal, get_args

from labnoise.errors import InputError
from labnoise.spelling import suggestion

FrequencyUnit = Literal["Hz", "kHz", "MHz", "GHz"]
Reflection = Literal["S11", "S22"]


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """How to read a network file.

    Parameters
    ----------
    swap_ports
        Exchange the ports, as when the gate was on the analyser's port 2.
    reflection
        Keep only this column of a two-port file, S11 or S22, as a one-port.
    frequency_unit
        The unit of a file that states none: Hz, kHz, MHz or GHz.
    block
        Which block of a file that holds several, counting from 1.
    data
        Which matrix of a file that holds several, such as S_deemb. The default is S.
    columns
        The header of a table that has none, such as "frequency_mhz,s21_db,s21_deg".
    reciprocal
        Complete a cable's table: S12 equals S21, and a reflection not given is zero.
    sheet
        The sheet to read, of a workbook with tables on several.
    """

    swap_ports: bool = False
    reflection: str | None = None
    frequency_unit: str | None = None
    block: int | None = None
    data: str | None = None
    columns: str | None = None
    reciprocal: bool = False
    sheet: str | None = None

    def __post_init__(self) -> None:
        for name, choices in (("reflection", Reflection), ("frequency_unit", FrequencyUnit)):
            given = getattr(self, name)
            known = get_args(choices)
            if given is not None and given.lower() not in map(str.lower, known):
                raise InputError(f"{name} cannot be '{given}'. {suggestion(given, known)}")
        if self.block is not None and self.block < 1:
            raise InputError("block counts from 1.")


def how_to_give(option: str, value: str | None = None) -> str:
    """One option, as it is written on the command line and in a TOML file."""
    flag = "--" + option.replace("_", "-")
    if value is None:
        return f"{flag} (in a manifest or bench file: {option} = true)"
    written = value if value.isdigit() else f'"{value}"'
    typed = written if " " in value else value
    return f"{flag} {typed} (in a manifest or bench file: {option} = {written})"
