"""Draft a manifest from a folder of files, for the user to check."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Mapping
from pathlib import Path

from labnoise.errors import InputError
from labnoise.formats import limits
from labnoise.formats.file_roles import Guess, guess, is_named
from labnoise.formats.text import one_line
from labnoise.formats.toml_writing import inline
from labnoise.measurement import Measurement

_NOT_DATA = (".toml", ".h5", ".json", ".md", ".html", ".pdf", ".png", ".jpg", ".py", ".cir")


class Draft:
    """`text` is the manifest, with paths from the folder `beside`. `left_out` says why, by file."""

    def __init__(self, folder: Path, beside: Path) -> None:
        self._beside = beside
        self._name = folder.resolve().name
        self._unplaced = [guess(path) for path in _data_files(folder)]
        if not any(each.role in ("device", "noise_figure") for each in self._unplaced):
            raise InputError(
                f"{folder} has no S-parameters of a transistor with gain, and no table of noise "
                "figures. `labnoise convert FILE out.s2p` says why a file cannot be read."
            )
        lines = list(self._lines())
        self.left_out = {each.path.name: each.note or _not_needed(each) for each in self._unplaced}
        if self.left_out:
            lines += ["", "# Left out:"]
            lines += [f"# {one_line(f'{name}: {why}')}" for name, why in self.left_out.items()]
        self.text = "\n".join(lines) + "\n"

    def _all(self, *roles: str) -> list[Guess]:
        return [each for each in self._unplaced if each.role in roles]

    def _place(self, each: Guess) -> str:
        """The file's path, as TOML. The file then counts as placed."""
        self._unplaced.remove(each)
        try:
            path = Path(os.path.relpath(each.path, self._beside))
        except ValueError:  # on another Windows drive
            path = each.path.absolute()
        return inline(path.as_posix())

    def _keys(self, roles: Mapping[str, str]) -> Iterator[str]:
        """A line for each key whose role some file has."""
        for key, role in roles.items():
            if found := self._all(role):
                doubt = f"  # CHECK: one of {len(found)} such files" * (len(found) > 1)
                yield f"{key} = {self._place(found[0])}{doubt}"

    def _table(self, name: str, roles: Mapping[str, str]) -> Iterator[str]:
        if lines := list(self._keys(roles)):
            yield from ("", f"[{name}]", *lines)

    def _lines(self) -> Iterator[str]:
        devices = self._all("device")
        kind = "readings" if self._all("readings") else "noise_figure"
        tables = self._all(kind)
        is_sweep = len(devices) > 1 and (len(tables) != 1 or all(each.bias for each in devices))
        yield "# A draft: each file's role is a guess from its content and name. Check them all."
        yield ""
        yield f"# ambient_k = {Measurement.ambient_k}  # CHECK: give the room's temperature"
        yield from ("", "[device]", f"name = {inline(self._name)}")
        if any(each.swap_ports for each in devices):
            yield "swap_ports = true  # CHECK: the gain is in S12"
        if devices and not is_sweep:
            device = max(devices, key=lambda each: is_named(each.path, "dut|device"))
            yield f"sparams = {self._place(device)}"
            yield from _values(device.bias)
        parts = ("holder_input", "holder_output", "open_dummy", "short_dummy")
        yield from self._keys({part: part for part in parts})
        yield from self._cold_fet()
        if kind == "readings":
            yield from self._bench()
        if is_sweep:
            for device in devices:
                yield from self._bias(device, kind)
        elif tables:
            yield from self._table(kind, {"file": kind})

    def _cold_fet(self) -> Iterator[str]:
        for each in self._all("pinched", "forward"):
            yield from ("", "[[cold_fet]]", f"sparams = {self._place(each)}")
            key = "ig_ma" if each.role == "forward" else "vgs_v"
            if key in each.bias:
                yield from _values({key: each.bias[key]})
            else:
                yield f"# {key} =  # CHECK: the file's name does not give it"

    def _bench(self) -> Iterator[str]:
        yield from self._table("fixtures", {"input": "input", "output": "output"})
        receiver = {"reflection": "receiver", "calibration": "calibration"}
        yield from self._table("receiver", receiver | {"noise": "receiver_noise"})
        sources = self._all("source")
        if self._all("enr"):
            yield from self._table("noise_source", {"enr": "enr"})
            for key, pattern in (("cold_state", "cold|off"), ("hot_state", "hot|on")):
                for each in [each for each in sources if is_named(each.path, pattern)][:1]:
                    yield f"{key} = {inline(each.path.stem)}"
        yield from ("", "[sources]  # each name must be that of its readings")
        for name, each in {each.path.stem: each for each in sources}.items():
            key = name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else inline(name)
            yield f"{key} = {self._place(each)}"

    def _bias(self, device: Guess, kind: str) -> Iterator[str]:
        yield from ("", "[[bias]]", f"name = {inline(device.path.stem)}", *_values(device.bias))
        yield f"sparams = {self._place(device)}"
        tables = self._all(kind)
        matching = [table for table in tables if _same_bias(device, table)]
        if len(matching) == 1:
            yield f"{kind} = {self._place(matching[0])}"
        elif tables:
            yield f"# {kind} =  # CHECK: the names do not say which table is at this bias"


def _not_needed(each: Guess) -> str:
    role = each.role.replace("_", " ")
    return f"its role seems to be '{role}', which the other files fill or do not need."


def _data_files(folder: Path) -> list[Path]:
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder.")
    paths = sorted(
        path
        for path in folder.iterdir()
        if path.is_file() and path.name[0] not in ".~" and path.suffix.lower() not in _NOT_DATA
    )
    if len(paths) > limits.MAX_BIASES:
        raise InputError(f"{folder} has more than the limit of {limits.MAX_BIASES:,} files.")
    return paths


def _same_bias(device: Guess, table: Guess) -> bool:
    """By the bias in their names; or else one name holds the other, or has the same numbers."""
    if device.bias or table.bias:
        return device.bias == table.bias
    if is_named(table.path, re.sub(r"[\W_]+", " ", device.path.stem.lower()) + r"(?!\d)"):
        return True
    ours, theirs = (re.findall(r"-?\d+", each.path.stem) for each in (device, table))
    return bool(ours) and ours == theirs[-len(ours) :]


def _values(bias: Mapping[str, float]) -> Iterator[str]:
    for key, value in bias.items():
        yield f"{key} = {value:g}  # from the file's name"
