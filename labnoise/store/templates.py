"""Write the many results of a sweep quickly, by copying the groups that they have in common.

A result has some 300 datasets and groups, and creating each takes a call into HDF5. But from one
bias to the next, a group such as `budget` differs only in the numbers in its arrays. So such a
group is created once, in a small HDF5 file in memory. For each later bias its numbers are put into
that file's bytes, at the offsets that HDF5 reports, and HDF5 copies the group in a single call.
The outcome is the same as that of `hdf.write`, in under half the time.
"""

import io
from collections import OrderedDict
from collections.abc import Hashable, Iterator
from typing import Any

import h5py
import numpy as np
from h5py import h5f, h5o

from labnoise.store import hdf
from labnoise.store.codec import Tree

_FEWEST_ARRAYS = 4  # a smaller group is created faster than it is copied
_MOST_OUTLINES = 64  # a result has about 40 groups that are large enough
_LARGEST_GROUP_BYTES = 1 << 20  # beyond this, the time goes into the numbers themselves
_NAME = "template"


class _Template:
    def __init__(self, tree: Tree) -> None:
        stream = io.BytesIO()
        with hdf.creating(stream, _NAME) as file:
            hdf.write_group(file.id, _NAME, tree)
            self._offsets = [file[path].id.get_offset() for path, _ in _arrays(tree, _NAME)]
        self._image = bytearray(stream.getvalue())

    def write(self, parent: Any, name: str, arrays: list[np.ndarray]) -> None:
        for offset, array in zip(self._offsets, arrays, strict=True):
            if array.size:
                self._image[offset : offset + array.nbytes] = array.tobytes()
        source = h5f.open_file_image(self._image)
        h5o.copy(source, _NAME.encode(), parent, name.encode())


class TemplateWriter:
    """`hdf.write` for many similar trees. A group gets a template when it comes a second time."""

    def __init__(self, file: h5py.File) -> None:
        self._file = file
        self._seen: OrderedDict[Hashable, _Template | None] = OrderedDict()

    def write(self, key: str, tree: Tree) -> None:
        hdf.write(self._file, key, tree, self._write_inner)

    def _write_inner(self, parent: Any, name: str, tree: Tree) -> None:
        arrays = [array for _, array in _arrays(tree)]
        size = sum(array.nbytes for array in arrays)
        suitable = len(arrays) >= _FEWEST_ARRAYS and size <= _LARGEST_GROUP_BYTES
        if suitable and (template := self._template(tree)):
            template.write(parent, name, arrays)
        else:
            hdf.write_group(parent, name, tree, self._write_inner)

    def _template(self, tree: Tree) -> _Template | None:
        outline = _outline(tree)
        template = None
        if outline in self._seen:
            template = self._seen.pop(outline) or _Template(tree)
        self._seen[outline] = template
        if len(self._seen) > _MOST_OUTLINES:
            self._seen.popitem(last=False)
        return template


def _outline(value: Any) -> Hashable:
    """All of a tree but the numbers in its arrays."""
    if isinstance(value, dict):
        return tuple([(name, _outline(member)) for name, member in value.items()])
    if isinstance(value, np.ndarray):
        return value.dtype, value.shape
    return repr(value)  # which tells 1 from 1.0 and True


def _arrays(tree: Tree, path: str = "") -> Iterator[tuple[str, np.ndarray]]:
    for name, value in tree.items():
        if isinstance(value, dict):
            yield from _arrays(value, f"{path}/{name}")
        elif isinstance(value, np.ndarray):
            yield f"{path}/{name}", value
