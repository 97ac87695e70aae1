"""`labnoise lot`."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

from rich.console import Console

from labnoise.cli.tables import number_table
from labnoise.errors import ExtractionError, InputError, LimitsNotMetError
from labnoise.formats.text import replacing
from labnoise.lot import Lot, lot_csv, lot_json, parse_limits, read_lot, render_lot, tables
from labnoise.store import is_run

_WRITERS = {".html": render_lot, ".htm": render_lot, ".csv": lot_csv, ".json": lot_json}


def lot(
    *runs: Path,
    at_ghz: float | None = None,
    limit: list[str] | None = None,
    bias: int | None = None,
    json: bool = False,
    out: list[Path] | None = None,
) -> None:
    """Compare many parts at one frequency: their spread, outliers, and pass or fail.

    Parameters
    ----------
    runs
        The runs' .h5 files, or folders of them.
    at_ghz
        The frequency to compare at. By default, the middle of the first run's band.
    limit
        Such as "nfmin_db<=0.6" or "associated_gain_db>=12", in quotes. It may be repeated.
    bias
        The number, from 1, of the bias to compare. By default, each run's best.
    json
        Print one JSON object.
    out
        Also write a report (.html), a table (.csv) or the JSON (.json). It may be repeated.
    """
    limits = parse_limits(limit or ())
    for path in out or ():
        if path.suffix.lower() not in _WRITERS or is_run(path):
            raise InputError(f"--out must end in .html, .csv or .json, and {path} does not.")
    freq_hz = None if at_ghz is None else at_ghz * 1e9
    compared = read_lot(_files(runs), freq_hz, limits, bias=bias)
    if json:
        print(lot_json(compared))
    else:
        print_lot(compared)
    for path in out or ():
        suffix = path.suffix.lower()
        with replacing(path, "utf-8-sig" if suffix == ".csv" else "utf-8") as stream:
            stream.write(_WRITERS[suffix](compared))
        print(f"Wrote {path}", file=sys.stderr if json else sys.stdout)
    _require_success(compared)


def _files(given: Iterable[Path]) -> Iterator[Path]:
    """A Windows shell leaves *.h5 to the program."""
    for path in given:
        if path.is_dir():
            found = sorted(path.glob("*.h5"))
        elif "*" in path.name and not path.exists():
            found = sorted(path.parent.glob(path.name))
        else:
            found = [path]
        if not found:
            raise InputError(f"There is no run in {path}.")
        yield from found


def print_lot(compared: Lot) -> None:
    console = Console(markup=False, highlight=False, emoji=False)
    console.print(tables.headline(compared), style="bold", soft_wrap=True)
    for table in (tables.parts_table(compared, brief=True), *tables.spread_tables(compared)):
        shown = number_table(*table.header)
        for row in table.rows:
            shown.add_row(*row)
        console.print(f"\n{table.title}", shown, table.note, sep="\n")
    if findings := list(tables.findings(compared)):
        console.print("", *findings, style="yellow", sep="\n", soft_wrap=True)


def _require_success(compared: Lot) -> None:
    parts = compared.parts
    if all(part.verdict == "unreadable" for part in parts):
        raise InputError(f"No run could be read. {parts[0].reasons[0]}")
    if not compared.counted:
        raise ExtractionError(f"No run has a result. {parts[0].path}: {parts[0].reasons[0]}")
    if compared.limits and (others := sum(part.outcome != "pass" for part in parts)):
        raise LimitsNotMetError(f"{others} of {len(parts)} runs did not pass.")
