"""A lot for other programs: JSON and CSV, with the same names."""

from __future__ import annotations

import json
from dataclasses import asdict
from typing import Any

from labnoise.formats.records_csv import records_csv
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
        record = _record(part)
        decisions = record.pop("limits")
        rows.append(record | {str(limit): decisions.get(str(limit)) for limit in lot.limits})
    return records_csv(rows)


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
