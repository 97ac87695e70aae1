"""A lot for other programs: JSON and CSV, with the same names."""

from __future__ import annotations

import csv
import io
import json
from dataclasses import asdict
from typing import Any

from labnoise.formats.results_csv import as_text
from labnoise.formats.summary import plain
from labnoise.lot.comparison import Lot
from labnoise.lot.parts import Part
from labnoise.lot.quantities import QUANTITIES


def lot_json(lot: Lot) -> str:
    whole = {
        "freq_hz": lot.freq_hz,
        "simulated": lot.simulated,
        "limits": [str(limit) for limit in lot.limits],
        "notes": lot.notes,
        "devices": [_record(part) for part in lot.parts],
        "spread": [asdict(group) for group in lot.groups],
    }
    return json.dumps(plain(whole), indent=2, allow_nan=False)


def lot_csv(lot: Lot) -> str:
    """A row for each part, and a column for each limit. What is unknown is left empty."""
    rows = []
    for part in lot.parts:
        record = plain(_record(part))
        decisions = record.pop("limits")
        rows.append(record | {str(limit): decisions.get(str(limit)) for limit in lot.limits})
    text = io.StringIO()
    # Quotes keep a text in one cell wherever the spreadsheet takes semicolons as separators.
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    text.write(",".join(rows[0]) + "\n")
    writer.writerows(map(_cell, row.values()) for row in rows)
    return text.getvalue()


def _cell(value: Any) -> Any:
    if isinstance(value, list):
        value = " ".join(value)
    if isinstance(value, bool):
        return int(value)
    return as_text(value) if isinstance(value, str) else value


def _record(part: Part) -> dict[str, Any]:
    point = part.point
    record: dict[str, Any] = {
        "device": part.device,
        "file": str(part.path),
        "simulated": part.simulated,
        "verdict": part.verdict,
        "outcome": part.outcome,
        "outliers": part.outliers,
        "temperature_k": part.temperature_k,
        "freq_hz": part.freq_hz,
        "method": point and point.method,
        "bias": part.bias,
        "vds_v": point and point.bias.vds_v,
    }
    for key in QUANTITIES:
        record[key] = part.figure(key).value
        record[f"{key}_u"] = part.figure(key).u
    return record | {
        "gamma_opt_deg": part.gamma_opt_deg,
        "reasons": part.reasons,
        "warning_codes": point.warning_codes if point else (),
        "limits": part.decisions,
    }
