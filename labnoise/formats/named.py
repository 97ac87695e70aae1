"""A block from columns with names such as S[2,1], as CITIfile, MDIF, MDM and tables have."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from labnoise.formats.network import Block, NoiseRows
from labnoise.formats.options import ReadOptions, how_to_give
from labnoise.formats.text import TextFile
from labnoise.formats.variables import Variable
from labnoise.notices.files import FORMAT_ASSUMED
from labnoise.spelling import suggestion
from labnoise.twoport import Z0, ComplexArray, FloatArray

_Entries = dict[tuple[int, int], NDArray[Any]]

_ENTRY = re.compile(r"(.+?)[\[(]?(\d),?(\d)[\])]?")
_NOISE = {"nfmin", "sopt", "rn"}
_KINDS = ("s", "y", "z", "h", "g")


def named_block(
    file: TextFile,
    lines: Sequence[int],
    freq_hz: FloatArray,
    columns: Mapping[str, NDArray[Any]],
    options: ReadOptions,
    variables: Mapping[str, Variable],
) -> Block:
    """Takes one matrix, any PortZ[n], and NFmin, Sopt and Rn (in ohms) if all are there."""
    written = {name.lower().replace(" ", ""): name for name in columns}
    columns = {key: columns[name] for key, name in written.items()}
    name, entries = _choose(file, lines[0], columns, options.data)
    ports = sorted({port for entry in entries for port in entry})
    if len(ports) > 2:
        raise file.error(lines[0], "only one- and two-port data can be read.")
    if options.reflection and len(entries) < len(ports) ** 2:
        ports = [int(options.reflection[-1])]
    reference = np.column_stack(
        [np.broadcast_to(columns.get(f"portz[{port}]", Z0), len(lines)) for port in ports]
    )
    used = {name, *(f"portz[{port}]" for port in ports)}
    noise = None
    if set(columns) >= _NOISE and len(ports) == 2:
        used |= _NOISE
        nfmin_db = columns["nfmin"].real
        rn_ohm = columns["rn"].real
        noise = NoiseRows(lines, freq_hz, nfmin_db, columns["sopt"], rn_ohm, reference[:, 0])
    values = _matrix(file, lines[0], name.upper(), entries, ports, options.reciprocal)
    others = dict.fromkeys(_stem(key) for key in columns if key not in used)
    file.report_unused(None, [written.get(stem, stem) for stem in others if stem != name])
    kind = name[0].upper() if name[0] in _KINDS else "S"
    return Block(lines, freq_hz, values, kind, reference, noise=noise, variables=variables)


def _stem(column: str) -> str:
    """The name of the matrix that this is an entry of, or else its own."""
    found = _ENTRY.fullmatch(column)
    return found[1] if found else column


def _choose(
    file: TextFile, line: int, columns: Mapping[str, NDArray[Any]], wanted: str | None
) -> tuple[str, _Entries]:
    matrices: dict[str, _Entries] = {}
    for column, values in columns.items():
        if found := _ENTRY.fullmatch(column):
            matrices.setdefault(found[1], {})[int(found[2]), int(found[3])] = values
        elif column in _KINDS:
            matrices.setdefault(column, {(1, 1): values})
    if not matrices:
        raise file.nothing_here(line, "there are no S, Y, Z, H or G parameters here")
    if wanted is not None:
        if wanted.lower() not in matrices:
            problem = file.error(line, f"there is no '{wanted}'. {suggestion(wanted, matrices)}")
            raise file.nothing_here(line, f"it has no '{wanted}'", problem)
        return wanted.lower(), matrices[wanted.lower()]
    name = next((kind for kind in _KINDS if kind in matrices), None)
    others = [other for other in matrices if other not in _KINDS]
    if name is None:
        choice = how_to_give("data", others[0])
        problem = file.error(line, f"say which of {', '.join(others)} to read, as in {choice}.")
        raise file.nothing_here(line, f"it has only {', '.join(others)}", problem)
    for other in (other for other in others if other.startswith("s")):
        file.warn(
            None,
            FORMAT_ASSUMED(
                f"{name.upper()} was read. For {other}, use {how_to_give('data', other)}."
            ),
        )
    return name, matrices[name]


def _matrix(
    file: TextFile, line: int, name: str, entries: _Entries, ports: list[int], reciprocal: bool
) -> ComplexArray:
    given = dict(entries)
    if reciprocal and len(ports) == 2 and name == "S":
        given = {(j, i): values for (i, j), values in entries.items()} | given
        for port in (port for port in ports if (port, port) not in given):
            file.warn(None, FORMAT_ASSUMED(f"S{port}{port} is not given, and was taken as zero."))
            given[port, port] = np.zeros_like(next(iter(entries.values())))
    if missing := [f"{name}{i}{j}" for i in ports for j in ports if (i, j) not in given]:
        raise file.error(
            line,
            f"the data lack {' and '.join(missing)}. For a cable or an adapter, use "
            f"{how_to_give('reciprocal')}; for one reflection, {how_to_give('reflection', 'S11')}.",
        )
    return np.array([[given[i, j] for j in ports] for i in ports], complex).transpose(2, 0, 1)
