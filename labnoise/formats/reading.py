"""Read any network file: tell its format, and apply what the user said about it."""

import re
from collections.abc import Callable, Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np

from labnoise.errors import InputError
from labnoise.formats import citi, limits, mdif, mdm, netlist, network_table, touchstone
from labnoise.formats.network import Block, Network
from labnoise.formats.options import ReadOptions, how_to_give
from labnoise.formats.table_layout import SECTION_START
from labnoise.formats.text import PathLike, TextFile
from labnoise.notices.files import NOISE_ROWS_CONVERTED, SUSPECT_NETWORK
from labnoise.spelling import suggestion
from labnoise.twoport import Mat2, NoiseParams, NoisyTwoPort, SParams

_Reader = Callable[[TextFile, ReadOptions], list[Block]]

_SIGNATURES: tuple[tuple[str, _Reader], ...] = (
    (r"CITIFILE\s", citi.read_blocks),
    (r"BEGIN_(HEADER|DB)\b", mdm.read_blocks),
    (SECTION_START, network_table.read_blocks),
    (r"BEGIN\s", mdif.read_blocks),
    (r"\.subckt\s", netlist.read_blocks),
    (
        r"\[Version\]|#[ \t]*(([kMG]?Hz|[SYZHG]|MA|DB|RI|R|F?TERM|-?[\d.,]+)([ \t!]+|$)){2,}$",
        touchstone.read_blocks,
    ),
)
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".prn")


def read_networks(path: PathLike, **options: Any) -> list[Network]:
    """Every sweep in a network file, at 50 ohm. `options` are the fields of ReadOptions.

    Raises InputError, naming the line at fault.
    """
    chosen = read_options(options)
    with TextFile(path, chosen.sheet) as file, np.errstate(all="ignore"):
        blocks = _reader_of(file, chosen)(file, chosen)
        file.limit(None, len(blocks), limits.MAX_BIASES, "blocks")
        file.require_some(blocks)
        if chosen.block is not None:
            if chosen.block > len(blocks):
                raise file.error(None, f"there is no block {chosen.block}: it has {len(blocks)}.")
            blocks = [blocks[chosen.block - 1]]
        shared = tuple(file.warnings.values())
        networks = []
        for block in blocks:
            file.warnings.clear()
            network = _adjusted(file, block.network(file), chosen)
            networks.append(replace(network, warnings=(*shared, *file.warnings.values())))
    return networks


def read_network(path: PathLike, *, ports: int | None = None, **options: Any) -> Network:
    """The one sweep in a network file, which must have `ports` ports if that is given."""
    return only_network(read_networks(path, **options), ports)


def only_network(networks: Sequence[Network], ports: int | None) -> Network:
    sparams = networks[0].sparams
    if len(networks) > 1:
        raise InputError(
            f"{sparams.name} holds {len(networks)} blocks, where one is needed. Choose it with "
            f"{how_to_give('block', '1')}."
        )
    if ports == 1 and sparams.ports == 2:
        column = "S22" if _holds_only_s22(sparams) else "S11"
        raise InputError(
            f"{sparams.name} is a two-port, where a reflection is needed. Say which column holds "
            f"it, as in {how_to_give('reflection', column)}."
        )
    if ports == 2 and sparams.ports == 1:
        raise InputError(f"{sparams.name} is a one-port, where a two-port is needed.")
    return networks[0]


def read_options(options: dict[str, Any]) -> ReadOptions:
    known = [field.name for field in fields(ReadOptions)]
    for name in (name for name in options if name not in known):
        raise InputError(f"There is no option '{name}'. {suggestion(name, known)}")
    return ReadOptions(**options)


def gain_is_reversed(sparams: SParams) -> bool:
    """Whether a two-port passes much more from port 2 to port 1 than the other way."""
    if sparams.ports == 1:
        return False
    forward = abs(sparams.s[:, 1, 0])
    backward = abs(sparams.s[:, 0, 1])
    return bool(backward.mean() > 1.5 * forward.mean() and backward.max() > 0.3)


def reversed_gain_message(swapped: bool) -> str:
    cure = "Leave out" if swapped else "If so, use"
    return (
        "the gain is in S12, not S21: the ports seem to be the wrong way round. "
        f"{cure} {how_to_give('swap_ports')}."
    )


def _reader_of(file: TextFile, options: ReadOptions) -> _Reader:
    suffix = file.path.suffix.lower()
    reader: _Reader | None = None
    if file.is_workbook:
        reader = network_table.read_blocks
    elif re.fullmatch(r"\.([syzhg]\d+p|ts)", suffix):
        reader = touchstone.read_blocks
    head = file.text[: limits.MAX_LINE_CHARACTERS]
    for signature, candidate in _SIGNATURES:
        if reader is None and re.search(rf"^[ \t]*(?:{signature})", head, re.MULTILINE | re.I):
            reader = candidate
    if reader is None:
        is_table = suffix in _TABLE_SUFFIXES or options.columns is not None
        reader = network_table.read_blocks if is_table else touchstone.read_blocks
    if options.columns is not None and reader is not network_table.read_blocks:
        raise file.error(None, "the option 'columns' is for tables, and this is not one.")
    if options.data is not None and reader is touchstone.read_blocks:
        raise file.error(None, "the option 'data' does not apply: Touchstone holds one matrix.")
    return reader


def _holds_only_s22(sparams: SParams) -> bool:
    """Some analysers fill the columns that they did not measure with a constant."""
    varies = np.any(sparams.s != sparams.s[0], axis=0)
    return sparams.ports == 2 and varies[1, 1] and not varies[0, 0] and not varies[1, 0]


def _adjusted(file: TextFile, network: Network, options: ReadOptions) -> Network:
    sparams = network.sparams
    noise = network.noise
    if sparams.ports == 1:
        if noise is not None:
            raise file.error(None, "only a two-port can have noise data.")
        return network
    if options.reflection is not None:  # names the file's column, whatever swap_ports says
        port = int(options.reflection[-1]) - 1
        gamma = SParams.one_port(sparams.freq_hz, sparams.s[:, port, port], sparams.name)
        return replace(network, sparams=gamma, noise=None)
    if _holds_only_s22(sparams):
        choice = how_to_give("reflection", "S22")
        file.warn(
            None,
            SUSPECT_NETWORK(f"S11 and S21 never change. If only S22 was measured, use {choice}."),
        )
    if options.swap_ports:
        noise = noise and _flipped_noise(file, sparams, noise)
        sparams = sparams.flipped()
    if gain_is_reversed(sparams):
        file.warn(None, SUSPECT_NETWORK(reversed_gain_message(options.swap_ports)))
    return replace(network, sparams=sparams, noise=noise)


def _flipped_noise(file: TextFile, sparams: SParams, noise: NoiseParams) -> NoiseParams | None:
    """The same noisy two-port driven from its other port."""
    inside = (noise.freq_hz >= sparams.freq_hz[0]) & (noise.freq_hz <= sparams.freq_hz[-1])
    freq_hz = noise.freq_hz[inside]
    known = np.zeros(0, bool)
    flipped = None
    if len(freq_hz):
        c = Mat2.of(noise.chain().array()[inside])
        a = NoisyTwoPort.from_params(sparams.at(freq_hz).matrix, noise).a
        flipped = NoiseParams.from_chain(
            freq_hz, (Mat2(-1.0, 0.0, 0.0, 1.0) @ a.inv()).congruence(c)
        )
        known = np.isfinite(flipped.nfmin_db + flipped.gamma_opt + flipped.rn_ohm)
    lost = len(noise.freq_hz) - known.sum()
    file.warn(
        None,
        NOISE_ROWS_CONVERTED(
            "the noise rows describe a source at the file's port 1, and were converted to a source "
            "at its port 2." + (f" {lost} rows could not be, and were left out." if lost else "")
        ),
    )
    if flipped is None or not known.any():
        return None
    return NoiseParams(*(column[known] for column in vars(flipped).values()))
