"""`labnoise forecast`."""

from __future__ import annotations

import json as json_format
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
from rich.console import Console
from rich.table import Table

from labnoise import forecast as forecasting
from labnoise.cli.tables import number_table
from labnoise.forecast import Forecast
from labnoise.forecast.rehearsal import Load
from labnoise.formats import read_network
from labnoise.formats.summary import plain
from labnoise.report.diagnostics import nfmin_budget
from labnoise.report.verdict import improve_first
from labnoise.report.wording import number
from labnoise.sequences.config.bench_file import load_bench
from labnoise.sequences.config.recipe import load_recipe
from labnoise.store.summary import describe_duration

_NOTABLE_ERROR = 2.0  # standard uncertainties
_COLUMNS = ("nfmin_db_u", "tmin_k_u", "rn_ohm_u", "gamma_opt_re_u", "gamma_opt_im_u")


def forecast(
    device: Path,
    /,
    *,
    bench: Path,
    recipe: Path | None = None,
    block: int | None = None,
    swap_ports: bool = False,
    json: bool = False,
) -> None:
    """Say what a bench would achieve on a part, and what would help. No instrument is touched.

    Parameters
    ----------
    device
        The part's network file, such as a data sheet's .s2p, with or without a noise block.
    bench
        The bench file. Its saved calibration is used, if it has a suitable one.
    recipe
        The recipe. By default, one bias with every load, over the bench's band.
    block
        Which block, from 1, of a file that holds several biases.
    swap_ports
        The file has the input on port 2.
    json
        Print one JSON object.
    """
    network = read_network(device, ports=2, block=block, swap_ports=swap_ports)
    recipe_file = None if recipe is None else load_recipe(recipe)
    found = forecasting.forecast(network, load_bench(bench), recipe_file)
    if json:
        print(json_format.dumps(plain(_as_json(found)), indent=2, allow_nan=False))
    else:
        _print(found, f"Forecast for {device.name} on {bench.name} (not a measurement)")


def _columns(found: Forecast) -> dict[str, np.ndarray]:
    table = found.result.to_table()
    unknown = np.full(len(found.freq_hz), np.nan)
    columns = {name: table.get(name, unknown) for name in _COLUMNS}
    error_db = table.get("nfmin_db", unknown) - found.true_nfmin_db
    part = {"freq_hz": found.freq_hz, "nfmin_db": found.true_nfmin_db}
    return part | columns | {"nfmin_db_error": error_db}


def _as_json(found: Forecast) -> dict[str, Any]:
    result = found.result
    return {
        **_columns(found),
        "method": result.method or None,
        "verdict": result.verdict,
        "failure": result.failure,
        "warnings": result.warnings,
        "warning_codes": result.warning_codes,
        "budget": nfmin_budget(result),
        "points_total": found.biases,
        "time_s": found.time_s,
        "calibrated": found.calibrated,
        "loads": [asdict(load) for load in found.loads],
        "improvements": [
            asdict(one) | {"worthwhile": one.worthwhile} for one in found.improvements
        ],
        "assumptions": found.assumptions,
    }


def _print(found: Forecast, title: str) -> None:
    console = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
    result = found.result
    columns = _columns(found)
    console.print(title, style="bold")
    if len(known := columns["nfmin_db_u"][np.isfinite(columns["nfmin_db_u"])]):
        console.print(
            f"Expect NFmin to ± {np.sqrt(np.mean(known**2)):.3f} dB (rms over the band; from "
            f"{known.min():.3f} to {known.max():.3f}), by the {result.method} method."
        )
        console.print(_table(columns), "Each u is one standard uncertainty.", sep="\n")
        console.print(improve_first(result))
        _print_error(console, columns)
    else:
        console.print(f"Expect no result. {result.failure or ''}", style="bold yellow")
    for warning, code in zip(result.warnings, result.warning_codes, strict=True):
        console.print(f"A run would warn: {warning} [{code}]", style="yellow")
    biases = f"{found.biases} bias" + "es" * (found.biases != 1)
    console.print(f"\nTime: about {describe_duration(found.time_s)} for {biases}, once calibrated.")
    console.print("\nLoads:", *(f"  {_about(load)}" for load in found.loads), sep="\n")
    if found.improvements:
        _print_improvements(console, found)
    console.print("\nAssumed:", *(f"  {text}" for text in found.assumptions), sep="\n")


def _print_error(console: Console, columns: dict[str, np.ndarray]) -> None:
    error_db = abs(columns["nfmin_db_error"])
    if (missed := error_db > _NOTABLE_ERROR * columns["nfmin_db_u"]).any():
        console.print(
            f"Beware: at {missed.sum()} of {len(missed)} frequencies the extraction misses the "
            f"part's NFmin by more than twice its uncertainty, and by up to "
            f"{error_db[missed].max():.2f} dB. Either the file's noise is not that of a real "
            "transistor, or this part does not follow the method's models.",
            style="yellow",
        )


def _table(columns: dict[str, np.ndarray]) -> Table:
    table = number_table("GHz", "NFmin dB", "u(NFmin) dB", "u(Tmin) K", "u(Gamma-opt)", "u(Rn) ohm")
    gamma_opt_u = np.hypot(columns["gamma_opt_re_u"], columns["gamma_opt_im_u"])
    for row, freq_hz in enumerate(columns["freq_hz"]):
        table.add_row(
            f"{freq_hz / 1e9:.5g}",
            number(columns["nfmin_db"][row], 2),
            number(columns["nfmin_db_u"][row], 3),
            number(columns["tmin_k_u"][row], 1),
            number(gamma_opt_u[row], 3),
            number(columns["rn_ohm_u"][row], 2),
        )
    return table


def _about(load: Load) -> str:
    if load.freq_hz is None:
        return f"{load.name}: stable."
    gain = f"loop gain {load.loop_gain:.2f} at {load.freq_hz / 1e9:.4g} GHz"
    if load.left_out:
        return f"{load.name}: COULD OSCILLATE ({gain}). A run leaves it out."
    if load.could_oscillate:
        return (
            f"{load.name}: COULD OSCILLATE ({gain}). That is outside the sweep, so a run would "
            "not foresee it: leave this load out of the recipe's states."
        )
    return f"{load.name}: stable ({gain})."


def _print_improvements(console: Console, found: Forecast) -> None:
    if found.improvements[0].worthwhile:
        console.print("\nWhat would help, the most useful first:")
    else:
        console.print("\nNo line, further load or preamplifier would help much. The best of each:")
    for one in found.improvements:
        change = f"{one.nfmin_db_u:.3f} dB ({one.ratio - 1:+.0%})"
        console.print(
            f"  {change}{'' if one.worthwhile else ', no real gain,'} with {one.description}"
        )
