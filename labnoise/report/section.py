"""The parts from which a report is put together."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Table:
    """Rows under a header or, with no header, facts as (name, value). `text` is a file's.

    `note` stands under it, in small print.
    """

    title: str
    header: Sequence[str] = ()
    rows: Sequence[Sequence[str]] = ()
    text: str = ""
    note: str = ""


@dataclass(frozen=True)
class Section:
    """A heading and what goes under it. Plots and the schematic are SVG; the rest is text.

    `notes` call for attention, and `remarks` explain. `numbers` is a long table.
    """

    title: str
    notes: Sequence[str] = ()
    plots: Sequence[str] = ()
    schematic: str | None = None
    facts: Sequence[tuple[str, str]] = ()
    tables: Sequence[Table] = ()
    numbers: Table | None = None
    details: Sequence[Table] = ()
    remarks: Sequence[str] = ()


@dataclass(frozen=True)
class ByFrequency:
    """One section at several frequencies, for a selector. `sections` is keyed by their names."""

    sections: dict[str, Section]
    chosen: str
