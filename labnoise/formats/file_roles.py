"""Guess what each file of a measurement is, from its content and then from its name."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from labnoise.errors import InputError
from labnoise.formats import hp8970_log
from labnoise.formats.network import Network
from labnoise.formats.reading import gain_is_reversed, read_networks
from labnoise.formats.table import squash
from labnoise.formats.table_layout import read_tables
from labnoise.formats.text import TextFile

_LEAST_GAIN = 1.1  # of amplitude: well clear of a poor calibration's ripple
_RECEIVER = r"receiver|rcvr|rx|meter"

# A passive two-port's role, by the first of these that its name holds as a word or words.
_PASSIVE_ROLES = (
    ("holder_input", r"holder ?(in|input|1)"),
    ("holder_output", r"holder ?(out|output|2)"),
    ("forward", r"forward|fwd"),
    ("pinched", r"pinch(ed)? ?(off)?|cold ?(fet)?"),
    ("open_dummy", r"open"),
    ("short_dummy", r"short"),
    ("input", r"k ?1|in|input"),
    ("output", r"k ?2|out|output"),
)
# A table's role, by the first of these that one of its columns matches.
_TABLE_ROLES = (
    ("noise_figure", r"(nf|nf50|f50|noisefig\w*|noisefactor)(in)?(db|lin|linear)?|(te|teff)k"),
    ("powers", r"(power|y|yfactor|\w*(hot|cold)\w*|on|off)(dbm?|linear|k|mw)"),
    ("enr", r"(enr|excessnoiseratio)\w*"),
)
_BIAS_IN_A_NAME = re.compile(
    r"(?<![a-z])(vgs?|vds?|ids?)[_= ]?([-m]?\d+(?:[.p]\d+)?) ?(mv|v|ma)?(?![a-z\d])"
)


@dataclass(frozen=True)
class Guess:
    """`role` is empty if there is none, and `note` then says why. `bias` has a manifest's keys."""

    path: Path
    role: str
    note: str = ""
    bias: Mapping[str, float] = field(default_factory=dict)
    swap_ports: bool = False


def guess(path: Path) -> Guess:
    try:
        return _network(path, read_networks(path))
    except InputError as as_network:
        problem = as_network
    try:
        if role := _table_role(path):
            return Guess(path, role, bias=bias_in_name(path))
    except InputError:
        pass  # not a table either
    return Guess(path, "", str(problem).removeprefix(str(path)).lstrip(",: "))


def is_named(path: Path, pattern: str) -> bool:
    """Whether the file's name has these words, apart from other letters."""
    words = re.sub(r"[\W_]+", " ", path.stem.lower())
    return re.search(rf"(?<![a-z])(?:{pattern})(?![a-z])", words) is not None


def bias_in_name(path: Path) -> dict[str, float]:
    """What a name such as Vgs_-10mV_Vds_0p1V says. A current counts only in mA.

    >>> bias_in_name(Path("fet_vgm0p4_Vds=2V_id10mA.s2p"))
    {'vgs_v': -0.4, 'vds_v': 2.0, 'ids_ma': 10.0}
    """
    bias = {}
    for name, number, unit in _BIAS_IN_A_NAME.findall(path.stem.lower()):
        value = float(number.replace("m", "-").replace("p", "."))
        if name.startswith("v") and unit != "ma":
            bias[f"{name[:2]}s_v"] = value / 1e3 if unit == "mv" else value
        elif name.startswith("i") and unit == "ma":
            bias["ids_ma"] = value
    return bias


def _network(path: Path, networks: list[Network]) -> Guess:
    of_receiver = is_named(path, _RECEIVER)
    if networks[0].sparams.ports == 1:
        return Guess(path, "receiver" if of_receiver else "source")
    if of_receiver and networks[0].noise is not None:
        return Guess(path, "receiver_noise")
    bias = bias_in_name(path)
    swapped = any(gain_is_reversed(network.sparams) for network in networks)
    gain = max(abs(network.sparams.s[:, 1, 0]).max() for network in networks)
    if swapped or gain > _LEAST_GAIN or bias.get("vds_v"):
        return Guess(path, "device", bias=bias, swap_ports=swapped)
    for role, pattern in _PASSIVE_ROLES:
        if is_named(path, pattern):
            current = re.search(r"(\d+(?:[.p]\d+)?) ?ma(?![a-z])", path.stem.lower())
            if role == "forward" and current:
                bias = {"ig_ma": float(current[1].replace("p", "."))}
            return Guess(path, role, bias=bias)
    return Guess(path, "", "a two-port with no gain, whose name does not say what it is.")


def _table_role(path: Path) -> str:
    with TextFile(path) as file:
        if hp8970_log.is_log(file):
            return "noise_figure"
        if path.suffix.lower() == ".enr" or is_named(path, "enr"):
            return "enr"
        names = read_tables(file, lambda table: list(map(squash, table.names)))[0]
    for role, pattern in _TABLE_ROLES:
        if any(re.fullmatch(pattern, name) for name in names):
            if role != "powers":
                return role
            return "calibration" if is_named(path, f"cal|calibration|{_RECEIVER}") else "readings"
    return ""
