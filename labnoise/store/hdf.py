"""Trees as HDF5: a tree is a group, an array a dataset with `units`, a scalar an attribute.

This uses h5py's low-level calls, which are several times faster on many small objects.
"""

import hashlib
import io
import math
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from functools import cache, lru_cache
from typing import Any

import h5py
import numpy as np
from h5py import h5a, h5d, h5g, h5l, h5o, h5p, h5s, h5t

from labnoise.errors import InputError
from labnoise.store.codec import Tree

GroupWriter = Callable[[Any, str, Tree], None]  # takes the parent, a name and the content

FORMAT_VERSION = 1
# What h5py, or decoding, raises on a damaged file.
DAMAGE = (OSError, KeyError, ValueError, RuntimeError, TypeError, AttributeError)

_CHECKSUM = "sha256"
_HDF5_VERSIONS = ("v108", "v110")
_CACHE_BYTES = 256 * 1024  # HDF5's metadata cache otherwise grows with the file
_LARGEST_ARRAY_BYTES = 1 << 28  # a few bytes of file can claim an array of any size
_TEXT = h5py.string_dtype()
_UNITS = {
    **{"hz": "Hz", "db": "dB", "dbm": "dBm", "ohm": "ohm", "k": "K", "v": "V", "a": "A"},
    **{"w": "W", "s": "s", "pct": "%", "deg": "degree"},
}
_UNIT_BY_NAME = {
    "intrinsic_noise": "ohm, 1; 1, S (over 4kT0)",
    "x": "see x_label",
    "y": "see y_label",
}


class OtherKindError(InputError):
    """An HDF5 file that holds something else."""


class ChecksumError(ValueError):
    """What was read is not what was written."""


class _Unread:
    """Stands for a member that we never write, and do not follow: a link or outside storage."""


@contextmanager
def creating(stream: Any, kind: str) -> Iterator[h5py.File]:
    """A new file of ours. HDF5 only ever sees a Python stream, never the disk."""
    with h5py.File(stream, "w", libver=_HDF5_VERSIONS) as file:
        _limit_cache(file)
        file.attrs.update(format=kind, format_version=FORMAT_VERSION)
        yield file


@contextmanager
def extending(stream: Any) -> Iterator[h5py.File]:
    """A copy of a file of ours, to which more is to be written."""
    with h5py.File(stream, "r+", libver=_HDF5_VERSIONS) as file:
        _limit_cache(file)
        yield file


@contextmanager
def reading(stream: Any) -> Iterator[h5py.File]:
    with h5py.File(stream, "r") as file:
        _limit_cache(file)
        yield file


def _limit_cache(file: h5py.File) -> None:
    config = file.id.get_mdc_config()
    config.set_initial_size = True
    config.min_size = config.initial_size = config.max_size = _CACHE_BYTES
    file.id.set_mdc_config(config)


def require_format(file: h5py.File, kind: str, name: object) -> None:
    if str(file.attrs.get("format")) != kind:
        raise OtherKindError(f"{name} is an HDF5 file, but not a {kind}.")
    if (found := int(file.attrs["format_version"])) > FORMAT_VERSION:
        raise InputError(
            f"{name} is in format {found}, from a newer labnoise; this one reads formats up to "
            f"{FORMAT_VERSION}. Upgrade labnoise to open it."
        )


def image(kind: str, trees: Mapping[str, Tree]) -> bytes:
    """A whole file, built in memory."""
    stream = io.BytesIO()
    with creating(stream, kind) as file:
        for key, tree in trees.items():
            write(file, key, tree)
    return stream.getvalue()


def write(file: h5py.File, key: str, tree: Tree, inner: GroupWriter | None = None) -> None:
    """Store `tree` as the group `key`, with a checksum of its content. See `write_group`."""
    parent, _, name = key.rpartition("/")
    checked = {**tree, _CHECKSUM: _digest(tree)}
    write_group(file.require_group(parent or "/").id, name, checked, inner)


def read(file: h5py.File, key: str, ours: Callable[[Tree], Tree] | None = None) -> Tree:
    """The group `key`, verified. `ours` takes out what others have added to it."""
    tree = _read_group(_open_unit(file, key))
    checksum = tree.pop(_CHECKSUM)
    if checksum != _digest(tree):
        tree = ours(tree) if ours else tree
        if checksum != _digest(tree):
            raise ChecksumError("its checksum does not match")
    _require_read(tree)
    return tree


def read_some(file: h5py.File, key: str, names: Collection[str]) -> Tree:
    """Some members of the group `key`. The caller must have verified the whole file."""
    tree = _read_group(_open_unit(file, key), names)
    _require_read(tree)
    return tree


def _require_read(tree: Tree) -> None:
    for name, value in tree.items():
        if isinstance(value, _Unread):
            raise ChecksumError(f"{name} points outside the file, or is not an array of ours")
        if isinstance(value, dict):
            _require_read(value)


def _open_unit(file: h5py.File, key: str) -> h5g.GroupID:
    group = file.id
    for name in key.split("/"):
        if not is_own_group(group, name):
            raise ChecksumError("it is missing, or is a link to something else")
        group = h5g.open(group, name.encode())
    return group


def is_own_group(parent: h5g.GroupID, name: str) -> bool:
    """Whether `name` is a group in this very file. Links are never followed."""
    return _is_here(parent, name) and isinstance(h5o.open(parent, name.encode()), h5g.GroupID)


def _is_here(parent: h5g.GroupID, name: str) -> bool:
    link = name.encode()
    return parent.links.exists(link) and parent.links.get_info(link).type == h5l.TYPE_HARD


def copy(source: h5py.File, target: h5py.File, key: str, new_key: str | None = None) -> None:
    new_key = new_key or key
    _open_unit(source, key)
    target.require_group(new_key.partition("/")[0])
    h5o.copy(source.id, key.encode(), target.id, new_key.encode())


def copy_member(source: h5py.Group, target: h5py.Group, name: str) -> None:
    """A link is copied as a link."""
    if _is_here(source.id, name):
        h5o.copy(source.id, name.encode(), target.id, name.encode())
    else:
        target[name] = source.get(name, getlink=True)


def members(group: h5g.GroupID) -> list[str]:
    names: list[bytes] = []
    group.links.iterate(names.append)
    return [name.decode("utf-8", "replace") for name in names]


def _digest(tree: Tree) -> str:
    digest = hashlib.sha256()
    for name, value in sorted(tree.items()):
        if isinstance(value, dict):
            digest.update(f"{name}/{_digest(value)}".encode())
        elif isinstance(value, np.ndarray):
            digest.update(f"{name}:{value.dtype.str}{value.shape}".encode() + value.tobytes())
        elif isinstance(value, _Unread):
            digest.update(b"unread")
        else:
            digest.update(f"{name}={value}\0".encode())
    return digest.hexdigest()


@lru_cache(maxsize=1024)
def _units(name: str) -> str:
    stem, _, suffix = name.removesuffix("_u").rpartition("_")
    return _UNIT_BY_NAME.get(name) or (stem and _UNITS.get(suffix)) or "1"


@cache
def _types(dtype: np.dtype) -> tuple[Any, Any]:
    """The HDF5 types of `dtype`, in the file and in memory."""
    return h5t.py_create(dtype, logical=True), h5t.py_create(dtype)


@cache
def _space(shape: tuple[int, ...] | None) -> Any:
    return h5s.create(h5s.NULL) if shape is None else h5s.create_simple(shape)


@cache
def _settings(kind: Any) -> Any:
    settings = h5p.create(kind)
    settings.set_obj_track_times(False)
    settings.set_attr_phase_change(1000, 1000)  # attributes stay in the object's header
    return settings


def write_group(parent: Any, name: str, tree: Tree, inner: GroupWriter | None = None) -> None:
    """Create a group, with no checksum. `inner` may create the groups inside it another way."""
    group = h5g.create(parent, name.encode(), gcpl=_settings(h5p.GROUP_CREATE))
    for member, value in tree.items():
        if isinstance(value, dict):
            (inner or write_group)(group, member, value)
        elif isinstance(value, np.ndarray):
            _write_array(group, member, value)
        else:
            _write_scalar(group, member, value)


def _write_array(group: Any, name: str, array: np.ndarray) -> None:
    stored, held = _types(array.dtype)
    settings = _settings(h5p.DATASET_CREATE)
    dataset = h5d.create(group, name.encode(), stored, _space(array.shape), dcpl=settings)
    dataset.write(h5s.ALL, h5s.ALL, array, held)
    if array.dtype.kind in "fciu":
        _write_scalar(dataset, "units", _units(name))


def _write_scalar(owner: Any, name: str, value: Any) -> None:
    if value is None:
        h5a.create(owner, name.encode(), h5t.IEEE_F64LE, _space(None))
        return
    array = np.array(value, _TEXT if isinstance(value, str) else None)
    stored, held = _types(array.dtype)
    h5a.create(owner, name.encode(), stored, _space(())).write(array, held)


def _read_group(group: Any, only: Collection[str] | None = None) -> Tree:
    tree: Tree = {}
    attributes: list[bytes] = []
    h5a.iterate(group, attributes.append)
    for name in attributes:
        if only is None or name.decode() in only:
            tree[name.decode()] = _read_scalar(h5a.open(group, name))
    for link in members(group):
        if only is None or link in only:
            tree[link] = _read_member(group, link)
    return tree


def _read_member(group: Any, name: str) -> Any:
    if group.links.get_info(name.encode()).type != h5l.TYPE_HARD:
        return _Unread()
    member = h5o.open(group, name.encode())
    if isinstance(member, h5g.GroupID):
        return _read_group(member)
    return _read_array(member) if isinstance(member, h5d.DatasetID) else _Unread()


def _read_array(dataset: Any) -> np.ndarray | _Unread:
    settings = dataset.get_create_plist()
    if settings.get_external_count() or settings.get_layout() == h5d.VIRTUAL:
        return _Unread()
    dtype = np.dtype(dataset.dtype.str)
    shape = dataset.shape
    if dtype.kind not in "biufcS" or shape is None:
        return _Unread()
    if math.prod(shape) * dtype.itemsize > _LARGEST_ARRAY_BYTES:
        return _Unread()
    array = np.empty(shape, dtype)
    dataset.read(h5s.ALL, h5s.ALL, array, _types(dtype)[1])
    return array


def _read_scalar(attribute: Any) -> Any:
    if (shape := attribute.shape) is None:
        return None
    if shape != ():
        return _Unread()
    array = np.empty(shape, attribute.dtype)
    attribute.read(array, _types(array.dtype)[1])
    value = array.item()
    return value.decode("utf-8", "replace") if isinstance(value, bytes) else value
