"""The keys that describe the bench around the device, in manifests and in bench files."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Annotated, Literal, Self, TypeAlias

import numpy as np
from pydantic import Field, model_validator

from labnoise.errors import InputError
from labnoise.formats.specs import ONE_OR_MORE, NetworkSpec, SectionSpec, TableSpec
from labnoise.formats.toml import Strict, key_error
from labnoise.measurement import Enr, Passband, Section
from labnoise.twoport import Mat2, SParams, forms
from labnoise.twoport.matrix import IDENTITY
from labnoise.twoport.sparams import within

ReadTwoPort: TypeAlias = Callable[[NetworkSpec], SParams]

# A file, or a list of sections from the source side.
FixtureSpec: TypeAlias = Annotated[tuple[SectionSpec, ...], ONE_OR_MORE, Field(max_length=20)]

_LEAST_HZ = 1e3  # an IF or a bandwidth below this was typed in MHz


def load_fixture(
    specs: Sequence[SectionSpec], read: ReadTwoPort
) -> tuple[SParams | None, tuple[Section, ...]]:
    """A fixture as a whole, and its sections unless it is all at ambient."""
    if not specs:
        return None, ()
    sections = tuple(Section(read(spec), spec.temperature_k) for spec in specs)
    whole = in_cascade([section.network for section in sections])
    return whole, sections if any(spec.temperature_k for spec in specs) else ()


def in_cascade(networks: Sequence[SParams]) -> SParams:
    """Two-ports joined in order, on the finest of their grids, over the band that they share."""
    if len(networks) == 1:
        return networks[0]
    name = " + ".join(network.name for network in networks)
    grids = [network.freq_hz for network in networks]
    for network in networks:
        grids = [grid[within(grid, network.freq_hz)] for grid in grids]
    freq_hz = max(grids, key=len)
    if not len(freq_hz):
        raise InputError(f"The sections {name} share no frequency. Check each file's unit.")
    chain = IDENTITY
    for network in networks:
        if not network.s[:, 1, 0].all():
            raise InputError(f"{network.name} transmits nothing, so it cannot be in a fixture.")
        chain = chain @ forms.s_to_a(network.at(freq_hz).matrix)
    return SParams(freq_hz, forms.a_to_s(chain).array(), name)


class PassbandSpec(Strict):
    """What one reading takes in: see `Passband`."""

    sideband: Literal["single", "upper", "lower", "double"] = "single"
    if_hz: Annotated[float, Field(gt=0, le=1e11)] | None = None
    bandwidth_hz: Annotated[float, Field(gt=0, le=1e10)] | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.sideband == "double" and self.if_hz is None:
            raise key_error("sideband", "a double-sideband mixer needs its if_hz.")
        for key in ("if_hz", "bandwidth_hz"):
            if (getattr(self, key) or _LEAST_HZ) < _LEAST_HZ:
                raise key_error(key, "this is in hertz: write 30 MHz as 30e6.")
        return self

    def passband(self) -> Passband:
        sideband: Literal["single", "double"] = "double" if self.sideband == "double" else "single"
        return Passband(sideband, self.if_hz or 0.0, self.bandwidth_hz or 0.0)


class EnrSpec(Strict):
    """The ENR at plane 1, or else that on the source's label with the path from there to plane 1.

    The path is a two-port file whose port 1 faces the noise source, or a loss: one value, or one
    for each row of a table given as [[GHz, dB], ...].
    """

    enr: TableSpec | None = None
    label_enr: TableSpec | None = None
    source_path: NetworkSpec | None = None
    source_path_loss_db: float | tuple[tuple[float, float], ...] | None = None

    @model_validator(mode="after")
    def _one_enr(self) -> Self:
        if (self.enr is None) == (self.label_enr is None):
            raise key_error(
                "enr", "give either enr (at plane 1) or label_enr (from the source's label)."
            )
        paths = [k for k in ("source_path", "source_path_loss_db") if getattr(self, k) is not None]
        if self.enr is not None and paths:
            raise key_error(paths[0], "enr is already at plane 1. Did you mean label_enr?")
        if self.label_enr is not None and len(paths) != 1:
            raise key_error(
                "label_enr",
                "give what lies between the noise source and plane 1 (cable and switch), as "
                "either source_path or source_path_loss_db. Write 0 if there is nothing.",
            )
        if self.source_path_loss_db is not None:
            self._check_loss(np.array(self.source_path_loss_db))
        return self

    @staticmethod
    def _check_loss(given: np.ndarray) -> None:
        if given.ndim and (len(given) < 2 or (np.diff(given[:, 0]) <= 0).any()):
            raise key_error("source_path_loss_db", "expected two or more rising [GHz, dB] pairs.")
        if (given < 0).any():
            raise key_error("source_path_loss_db", "a loss is a positive number of dB.")

    @property
    def enr_table(self) -> TableSpec:
        table = self.enr or self.label_enr
        assert table is not None
        return table

    def with_path(self, table: Enr, read: ReadTwoPort) -> Enr:
        """`table`, as read from `enr_table`, with the path to plane 1 if it is the label's."""
        if self.source_path is not None:
            return replace(table, to_plane_1=read(self.source_path))
        if self.source_path_loss_db is None:
            return table
        given = np.array(self.source_path_loss_db)
        if given.ndim:
            freq_hz = given[:, 0] * 1e9
            loss_db = given[:, 1]
        else:
            freq_hz = table.freq_hz
            loss_db = np.full(len(freq_hz), given)
        through = 10 ** (-loss_db / 20)
        matched = Mat2(0.0, through, through, 0.0).array()
        return replace(table, to_plane_1=SParams(freq_hz, matched, "source_path_loss_db"))
