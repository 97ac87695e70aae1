"""One bias of results.json, in plain JSON values. What is undetermined is None."""

import math
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from labnoise.results import PointResult, Residuals, Uncertainty

_UNCERTAIN = ("nfmin_db", "gamma_opt_re", "gamma_opt_im", "rn_ohm")
_DERIVED = ("tmin_k", "tmin_k_u", "stability_k", "stability_mu", "max_gain_db", "noise_measure")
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
        for name, column in noise_columns(point).items():
            rough = name.endswith(("_u", "_correlation"))
            digits = 14 if name == "freq_hz" else _UNCERTAINTY_DIGITS if rough else _DIGITS
            entry[name] = plain(column, digits)
        entry["budget"] = {source: _over_the_band(part) for source, part in point.budget.items()}
        entry["rejected"] = _rejected(point.residuals)
    return entry | {"details": plain(point.details)}


def noise_columns(point: PointResult) -> dict[str, Any]:
    """Each result that is given per noise frequency; NaN where it is undetermined."""
    assert point.noise is not None
    noise, u = point.noise, point.uncertainty
    unknown = np.full(len(noise.freq_hz), np.nan)
    gamma = np.where(np.isfinite(noise.gamma_opt), noise.gamma_opt, complex(np.nan, np.nan))
    columns: dict[str, Any] = {"freq_hz": noise.freq_hz}
    values = (noise.nfmin_db, gamma.real, gamma.imag, noise.rn_ohm)
    for name, column in zip(_UNCERTAIN, values, strict=True):
        columns |= {name: column, f"{name}_u": getattr(u, name) if u else unknown}
    columns["gamma_opt_correlation"] = u.gamma_opt_correlation if u else unknown
    for name in ("associated_gain_db", "associated_gain_db_u"):
        columns[name] = unknown if getattr(point, name) is None else getattr(point, name)
    columns |= {name: getattr(point, name) for name in _DERIVED}
    marks = point.extrapolated
    return columns | {"extrapolated": np.zeros(len(unknown), bool) if marks is None else marks}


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
