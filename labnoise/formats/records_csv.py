"""Records as a CSV table that a spreadsheet can safely open."""

from __future__ import annotations

import csv
import io
from collections.abc import Mapping, Sequence
from typing import Any

from labnoise.formats.results_csv import as_text
from labnoise.formats.summary import plain


def records_csv(records: Sequence[Mapping[str, Any]]) -> str:
    """A column for each key that any record has. What is unknown is left empty.

    >>> records_csv([{"name": "=A1", "ok": True}, {"gm": 0.05}]).splitlines()
    ['name,ok,gm', '"\\'=A1",1,""', '"","",0.05']
    """
    names = list(dict.fromkeys(name for record in records for name in record))
    text = io.StringIO()
    text.write(",".join(names) + "\n")
    # Quotes keep a text in one cell wherever the spreadsheet takes semicolons as separators.
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    writer.writerows([_cell(plain(record.get(name))) for name in names] for record in records)
    return text.getvalue()


def _cell(value: Any) -> Any:
    if isinstance(value, list):
        value = " ".join(value)
    if isinstance(value, bool):
        return int(value)
    return as_text(value) if isinstance(value, str) else value
