"""Brief copies of what a summary shows, kept between the end of a file's HDF5 and its seal.

HDF5 needs about 2 ms to find the few arrays of one result, which is too slow for a summary of a
thousand. A brief holds them as one piece of JSON. It is a copy, and counts only under an intact
seal: in any other file the HDF5 groups are read, each checked by its own checksum.

    HDF5 | brief | brief | ... | index | the index's length | _MARK | seal

The index is JSON: each unit's key and the length of its brief, in order.
"""

import binascii
import json
import os
from collections.abc import Collection
from typing import IO, Any

import numpy as np

from labnoise.store import layout
from labnoise.store.codec import Tree
from labnoise.store.seal import SEAL_BYTES

RESULT_MEMBERS = frozenset(
    {"name", "bias", "elements", "s_error_pct", "noise", "uncertainty", "extrapolated"}
    | {"associated_gain_db", "associated_gain_db_u", "warnings", "warning_codes", "failure"}
    | {"method", "simulated", "noise_waves"}
)
_COPIED_WHOLE = (layout.EVENTS, layout.DRIFT, layout.MARKS)
_MARK = b"briefs-1"  # change the number with RESULT_MEMBERS, and earlier briefs are ignored
_LENGTH_BYTES = 8

Places = dict[str, tuple[int, int]]  # by a unit's key: its brief's offset and length


def covers(key: str, only: Collection[str] | None = RESULT_MEMBERS) -> bool:
    """Whether a brief of the unit `key` has these members. None asks for all of them."""
    if layout.is_result(key):
        return only is not None and RESULT_MEMBERS.issuperset(only)
    return key.partition("/")[0] in _COPIED_WHOLE


def pack(key: str, tree: Tree) -> bytes:
    if layout.is_result(key):
        tree = {name: value for name, value in tree.items() if name in RESULT_MEMBERS}
    return json.dumps(tree, default=_as_list, separators=(",", ":")).encode()


def _as_list(array: Any) -> list[Any]:
    """A tree has no lists of its own, so a list can stand for an array."""
    return [
        array.dtype.str,
        array.shape,
        binascii.b2a_base64(array.tobytes(), newline=False).decode(),
    ]


def unpack(brief: bytes) -> Tree:
    return json.loads(brief, object_hook=_with_arrays)


def _with_arrays(tree: Tree) -> Tree:
    for name, value in tree.items():
        if isinstance(value, list):
            dtype, shape, data = value
            tree[name] = np.frombuffer(bytearray(binascii.a2b_base64(data)), dtype).reshape(shape)
    return tree


class Writer:
    """Writes briefs to a stream. What follows `finish` must be the seal."""

    def __init__(self, stream: IO[bytes]) -> None:
        self._stream = stream
        self._lengths: dict[str, int] = {}

    def add(self, key: str, brief: bytes) -> None:
        self._stream.write(brief)
        self._lengths[key] = len(brief)

    def finish(self) -> None:
        index = json.dumps(self._lengths).encode()
        self._stream.write(index + len(index).to_bytes(_LENGTH_BYTES, "little") + _MARK)


def locate(file: IO[bytes]) -> Places:
    """Where the briefs are, if there are any, in a file whose seal has been checked."""
    end = file.seek(0, os.SEEK_END) - SEAL_BYTES - len(_MARK) - _LENGTH_BYTES
    file.seek(max(end, 0))
    index_length = int.from_bytes(file.read(_LENGTH_BYTES), "little")
    if file.read(len(_MARK)) != _MARK or index_length > end:
        return {}
    index_start = file.seek(end - index_length)
    lengths = json.loads(file.read(index_length))
    offset = index_start - sum(lengths.values())
    places = {}
    for key, length in lengths.items():
        places[key] = (offset, length)
        offset += length
    return places


def read(file: IO[bytes], place: tuple[int, int]) -> bytes:
    offset, length = place
    file.seek(offset)
    return file.read(length)
