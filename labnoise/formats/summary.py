"""One bias of results.json, in plain JSON values. What is undetermined is None."""

import math
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from labnoise.results import PointResult, Residuals, Uncertainty

_UNCERTAIN = ("nfmin_db", "gamma_opt_re", "gamma_opt_im", "rn_ohm")
_DIGITS = 10
_UNCERTAINTY_DIGITS = 4


def summarise(point: PointResult) -> dict[str, Any]:
    """Everything about one bias but its S-parameters and plots."""
    entry = {
        "name": point.name,
        "bias": plain(asdict(point.bias)),
        "method": point.method or None,
        "verdict": point.verdict,
        "failure": point.failure,
        "warnings": list(point.warnings),
        "warning_codes": list(point.warning_codes),
        "elements": plain(point.elements),
        "elements_u": plain(point.elements_u, _UNCERTAINTY_DIGITS),
        "s_error_pct": plain(point.s_error_pct),
        "temperature_k": plain(point.temperature_k),
    }
    if point.noise is not None:
        for name, column in point.to_table().items():
            rough = name.endswith(("_u", "_correlation"))
            digits = 14 if name == "freq_hz" else _UNCERTAINTY_DIGITS if rough else _DIGITS
            entry[name] = plain(column, digits)
        entry["budget"] = {source: _over_the_band(part) for source, part in point.budget.items()}
        entry["bench_errors"] = {
            key: plain({"value": found.value, "u": found.u}, _UNCERTAINTY_DIGITS)
            for key, found in point.bench_errors.items()
        }
        entry["rejected"] = _rejected(point.residuals)
    return entry | {"details": plain(point.details)}


def plain(value: Any, digits: int = _DIGITS) -> Any:
    """`value` as strict JSON holds it: no NumPy types, and None for NaN and infinity."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, float):
        return float(f"{value:.{digits}g}") if math.isfinite(value) else None
    if isinstance(value, list | tuple):
        return [plain(item, digits) for item in value]
    if isinstance(value, Mapping):
        return {str(key): plain(item, digits) for key, item in value.items()}
    if isinstance(value, complex):
        return plain({"re": value.real, "im": value.imag}, digits)
    return value


def _over_the_band(part: Uncertainty) -> dict[str, float | None]:
    """The rms over frequency of one source's share in each parameter's uncertainty."""
    shares = {}
    for name in _UNCERTAIN:
        values = getattr(part, name)
        known = values[np.isfinite(values)]
        shares[name] = math.sqrt(known @ known / len(known)) if len(known) else None
    return plain(shares, _UNCERTAINTY_DIGITS)


def _rejected(residuals: Residuals | None) -> list[dict[str, Any]]:
    if residuals is None:
        return []
    names = ("freq_hz", "state", "measured_db", "modelled_db")
    return [
        {"quantity": residuals.quantity} | {n: plain(getattr(residuals, n)[row]) for n in names}
        for row in np.flatnonzero(residuals.rejected)
    ]
