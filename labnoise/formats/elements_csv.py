"""elements.csv: the equivalent circuit and the noise sources against bias, a row for each."""

from __future__ import annotations

from dataclasses import asdict
from typing import Any

from labnoise.formats.records_csv import records_csv
from labnoise.results import PointResult, Results

HEADER_START = "device,method,simulated,point,name,verdict,warning_codes,"


def elements_csv(results: Results) -> str:
    """Every bias has a row, so that a failure stays in view."""
    records = []
    for number, point in enumerate(results.points, 1):
        labels = {
            "device": results.device,
            "method": point.method or results.method,
            "simulated": results.simulated,
            "point": number,
            "name": point.name,
            "verdict": point.verdict,
            "warning_codes": tuple(dict.fromkeys(point.warning_codes)),
        }
        records.append(labels | asdict(point.bias) | _model(point))
    return records_csv(records)


def _model(point: PointResult) -> dict[str, Any]:
    """Noise sources are medians over the band, named by their model: hybrid_rho, admittance_P."""
    model = {"temperature_k": point.temperature_k, "s_error_pct": point.s_error_pct}
    for name, value in point.elements.items():
        model[name] = value
        model[f"{name}_u"] = point.elements_u.get(name)
    for form, sources in point.details.get("noise_sources", {}).items():
        model |= {f"{form}_{name}": value for name, value in sources.items()}
    return model
