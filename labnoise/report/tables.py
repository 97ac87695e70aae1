"""The report's tables, as plain text that the template escapes."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from labnoise.bench_errors import BENCH_ERRORS
from labnoise.report import wording
from labnoise.report.diagnostics import NEGLIGIBLE, rms
from labnoise.report.facts import MOST_ROWS, SUFFIXES, label
from labnoise.report.section import Table
from labnoise.report.summary import BiasRow
from labnoise.report.wording import number, polar, with_uncertainty
from labnoise.results import PointResult, Uncertainty
from labnoise.twoport import forms

_SIGNIFICANT = 2.0  # standard uncertainties
_BENCH_ERRORS = {
    "enr_db": "ENR",
    "receiver_gain_db": "receiver's gain",
    "fixture_loss_db": "input fixture's loss",
    "source_k": "noise source less loads",
    "loads_k": "loads less noise source",
    "state_gain_db": "gain between states",
    "compression_db": "compression",
    "input_delay_ps": "input delay",
    "transconductance_pct": "transconductance",
    "passband_mhz2": "passband's mean square",
    "bias_noise_us": "bias noise at 1 GHz",
}


def noise_table(point: PointResult, whose: str = "") -> Table | None:
    if not (column := point.to_table()):
        return None
    gamma_opt = column["gamma_opt_re"] + 1j * column["gamma_opt_im"]
    gamma_opt_u = np.hypot(column["gamma_opt_re_u"], column["gamma_opt_im_u"])

    def uncertain(name: str, row: int, places: int) -> str:
        return with_uncertainty(column[name][row], column[f"{name}_u"][row], places)

    every = math.ceil(len(gamma_opt) / MOST_ROWS) or 1
    rows = [
        (
            wording.frequency(column["freq_hz"][k])
            + (" (extrapolated)" if column["extrapolated"][k] else ""),
            uncertain("nfmin_db", k, 2),
            uncertain("tmin_k", k, 1),
            polar(gamma_opt[k]),
            number(gamma_opt_u[k], 3),
            wording.impedance(forms.impedance(gamma_opt[k])),
            uncertain("rn_ohm", k, 1),
            uncertain("associated_gain_db", k, 1),
            number(column["stability_k"][k]),
        )
        for k in range(0, len(gamma_opt), every)
    ]
    title = f"Noise parameters{whose}" + (f", one frequency in {every}" if every > 1 else "")
    header = (
        *("Frequency", "NFmin (dB)", "Tmin (K)", "Γopt", "u(Γopt)", "Zopt (Ω)", "Rn (Ω)"),
        *("Associated gain (dB)", "Stability K"),
    )
    return Table(title, header, rows)


def bench_errors_table(point: PointResult) -> Table | None:
    """The bench's errors as the fit estimated them."""
    rows = {}
    for key, found in point.bench_errors.items():
        finding = BENCH_ERRORS[key].finding if key in BENCH_ERRORS else None
        # Of two errors that are seen only as their difference, one is enough.
        if finding is None or finding.less in rows or not math.isfinite(found.value):
            continue
        unit = SUFFIXES.get(key.rpartition("_")[2], "")
        stands_out = abs(found.value) > max(finding.notable, _SIGNIFICANT * found.u)
        estimate = f"{with_uncertainty(found.value, found.u)} {unit}"
        rows[key] = (_BENCH_ERRORS.get(key, label(key)), estimate, "check" if stands_out else "")
    note = "Actual less stated. The results allow for these errors and for their uncertainty."
    header = ("Error", "Estimate", "")
    title = "The bench's errors, as fitted"
    return Table(title, header, list(rows.values()), note=note) if rows else None


def budget_table(point: PointResult) -> Table | None:
    parts = {**point.budget, **({"Total": point.uncertainty} if point.uncertainty else {})}
    figures = {
        name: (rms(u.nfmin_db), rms(_gamma_u(u)), rms(u.rn_ohm)) for name, u in parts.items()
    }
    order = sorted(figures, key=lambda name: (name == "Total", -figures[name][0]))
    least = NEGLIGIBLE * np.nan_to_num(list(figures.values())).max(0, initial=0)
    rows = [
        (name, *map(number, figures[name], (3, 4, 2)))
        for name in order
        if (np.array(figures[name]) > least).any()
    ]
    header = ("Source", "NFmin (dB)", "Γopt", "Rn (Ω)")
    return Table("Standard uncertainty, rms over the band", header, rows) if rows else None


def element_facts(point: PointResult) -> list[tuple[str, str]]:
    return [
        (name, wording.element(name, value, point.elements_u.get(name)))
        for name, value in point.elements.items()
    ]


def methods_table(rows: Sequence[tuple[str, BiasRow]], freq_hz: float) -> Table:
    header = ("Method", "NFmin (dB)", "Γopt", "Rn (Ω)", "Associated gain (dB)", "S misfit (%)")
    cells = [(name, *figure_cells(row), number(row.s_error_pct)) for name, row in rows]
    return Table(f"At {wording.frequency(freq_hz)}", header, cells)


def figure_cells(row: BiasRow) -> tuple[str, ...]:
    nfmin = with_uncertainty(row.nfmin_db, row.nfmin_db_u)
    return nfmin, polar(row.gamma_opt), number(row.rn_ohm, 1), number(row.gain_db, 1)


def _gamma_u(u: Uncertainty) -> np.ndarray:
    return np.hypot(u.gamma_opt_re, u.gamma_opt_im)
