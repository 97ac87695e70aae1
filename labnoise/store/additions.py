"""What a user added to a run with a tool of their own: attributes, datasets and groups.

They are no part of any checksum, and are kept when the file is written again.
"""

from contextlib import suppress

import h5py

from labnoise.measurement import BiasPoint, ColdFet, Measurement
from labnoise.results import PointResult
from labnoise.store import codec, contents, hdf, layout
from labnoise.store.codec import Tree

_STORED_AS: dict[str, type] = {
    layout.INFO: contents.RunInfo,
    layout.SETUP: Measurement,
    layout.POINTS: BiasPoint,
    layout.FIRST_PASS: BiasPoint,
    layout.SUPERSEDED: BiasPoint,
    layout.MARKS: contents.Mark,
    layout.COLD_FET: ColdFet,
    layout.IV_CURVES: contents.IvCurve,
    layout.DRIFT: contents.DriftReading,
    layout.EVENTS: contents.Event,
    layout.STATUS: contents.Status,
    layout.EXTRACTIONS: contents.Extraction,
}


def without_additions(key: str, tree: Tree) -> Tree:
    """The unit `key`, less any member that is not a field of its class."""
    group = key.partition("/")[0]
    cls = PointResult if layout.is_result(key) else _STORED_AS.get(key, _STORED_AS.get(group))
    if cls is None:
        return tree
    ours = codec.encode(codec.decode(tree, cls))
    if "log" in tree:
        ours["log"] = codec.encode(codec.decode(tree["log"], contents.PointLog))
    return _common(tree, ours)


def _common(tree: Tree, ours: Tree) -> Tree:
    return {
        name: _common(value, ours[name]) if isinstance(value, dict) else value
        for name, value in tree.items()
        if name in ours
    }


def carry_over(old: h5py.File, new: h5py.File) -> None:
    """Copy all that lies outside the units. What lies inside one is copied with it."""
    _copy_attributes(old, new)
    for name in hdf.members(old.id):
        with suppress(*hdf.DAMAGE):
            if not layout.is_group(name):
                hdf.copy_member(old, new, name)
            elif hdf.is_own_group(old.id, name):
                _carry_group(old[name], new.require_group(name), name)


def _carry_group(old: h5py.Group, new: h5py.Group, name: str) -> None:
    _copy_attributes(old, new)
    for member in hdf.members(old.id):
        if not layout.is_unit(f"{name}/{member}"):
            hdf.copy_member(old, new, member)


def _copy_attributes(old: h5py.Group, new: h5py.Group) -> None:
    for name in old.attrs:
        if name not in new.attrs:
            new.attrs.create(name, old.attrs[name], dtype=old.attrs.get_id(name).dtype)
