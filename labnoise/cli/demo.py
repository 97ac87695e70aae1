"""`labnoise demo`."""

from __future__ import annotations

import os
import shutil
import tempfile
from contextlib import suppress
from dataclasses import replace
from importlib import resources
from pathlib import Path

import numpy as np
from rich.console import Console as RichConsole
from rich.table import Table

from labnoise import formats, store
from labnoise.cli.init import write_examples
from labnoise.cli.tables import number_table
from labnoise.devices import unit
from labnoise.errors import ExtractionError, InputError
from labnoise.extract.run import extract
from labnoise.report import write_run_report
from labnoise.results import PointResult
from labnoise.sequences.config.bench_file import BenchFile, load_bench
from labnoise.sequences.config.recipe import RecipeFile, parse_recipe
from labnoise.sequences.run.plan import make_plan
from labnoise.sequences.run.runner import start_run
from labnoise.sim_instruments.physics.truth import Truth, truth
from labnoise.station.opening import Station
from labnoise.station.session import Interaction, Session
from labnoise.station.simulated_rack import settings_of
from labnoise.store.summary import describe_bias, describe_duration
from labnoise.system import files

_SCALES = {"F": (1e15, "fF"), "H": (1e12, "pH"), "s": (1e12, "ps"), "S": (1e3, "mS")}


def demo(*, out: Path = Path("labnoise-demo")) -> None:
    """Calibrate a simulated bench, measure its transistor, and compare results with the truth.

    Parameters
    ----------
    out
        The folder for run.h5, results.json, the .s2p file and report.html, with F50's results
        under f50. An earlier demo's files are replaced.
    """
    text = (resources.files("labnoise.cli") / "templates" / "demo.toml").read_text(encoding="utf-8")
    path = out / "run.h5"
    with tempfile.TemporaryDirectory(prefix="labnoise-demo-") as name:
        folder = Path(name)
        recipe = parse_recipe(text, folder / "demo.toml")
        _make_room(path, recipe)
        write_examples(folder)
        bench = load_bench(folder / "bench.toml")
        measured = _measure(recipe, bench, folder / path.name)
        f50 = store.Run(measured).results("f50")
        assert f50 is not None
        f50 = replace(f50, points=list(f50.points))
        best = extract(store.load_measurement(measured), "output-power")
        store.add_results(measured, best)
        with files.replacing(path) as draft:
            shutil.copyfile(measured, draft)
    formats.export(best, out)
    formats.export(f50, out / "f50")
    write_run_report(path, out / "report.html")
    _compare(bench, best.points[0], f50.points[0])
    bench_time = describe_duration(store.Run(path).status.bench_time_s or 0)
    print(f"\nOn a real bench, measuring this takes {bench_time} after the calibration.")
    print(f"Wrote run.h5, results.json, a .s2p file and report.html in {out}")
    print("For a bench and recipes of your own to edit: labnoise init FOLDER")


def _make_room(path: Path, recipe: RecipeFile) -> None:
    """Only a demo's run may be replaced."""
    ours = not os.path.lexists(path)
    with suppress(InputError):
        setup = store.Run(path).setup
        ours = setup.simulated and setup.device.notes == recipe.recipe.device.notes
    if not ours:
        raise InputError(f"{path} exists and is not a demo's run. Choose another --out.")
    path.parent.mkdir(parents=True, exist_ok=True)


def _measure(recipe: RecipeFile, bench: BenchFile, out: Path) -> Path:
    with (
        Session(out, Interaction(yes=True, is_command=True)) as session,
        session.steered(),
        Station(bench, out) as station,
        station.work(session) as opened,
    ):
        session.say("A simulated bench: PNA, HP 8970B and 8971B, 11713A, two Keithley 2400s.")
        start_run(opened, make_plan(recipe, bench), out, simulated=True)
    return out


def _compare(bench: BenchFile, best: PointResult, f50: PointResult) -> None:
    if best.noise is None or f50.noise is None:
        raise ExtractionError(f"The demo's extraction failed. {best.failure or f50.failure}")
    bias = best.bias
    vgs_v = bias.vgs_setpoint_v or 0.0
    vds_v = bias.vds_setpoint_v or 0.0
    true = truth(settings_of(bench), vgs_v, vds_v, best.noise.freq_hz)
    console = RichConsole(markup=False, highlight=False, emoji=False)
    console.print(f"\nA SIMULATED transistor at {describe_bias(bias)}\n", style="bold")
    console.print(_elements(best, true))
    for title, point in (("output-power (every load)", best), ("f50 (50 ohm only)", f50)):
        console.print(f"\nNoise parameters by {title}, beside the true ones", style="bold")
        _print_noise(console, point, true)


def _elements(point: PointResult, true: Truth) -> Table:
    cells = []
    for name, value in point.elements.items():
        scale, label = _SCALES.get(unit(name), (1.0, unit(name)))
        known = f"{true.elements[name] * scale:.3g}" if name in true.elements else "none"
        cells += [f"{name} {label}", f"{value * scale:.3g}", known]
    table = number_table(*("Element", "extracted", "true") * 2)
    for first in range(0, len(cells), 6):
        table.add_row(*cells[first : first + 6])
    return table


def _print_noise(console: RichConsole, point: PointResult, true: Truth) -> None:
    found = point.noise
    known = true.noise
    u = point.uncertainty
    assert found is not None and u is not None
    table = number_table("GHz", "NFmin dB", "true", "Gamma-opt", "true", "Rn ohm", "true")
    for i in range(0, len(found.freq_hz), 4):
        table.add_row(
            f"{found.freq_hz[i] / 1e9:g}",
            f"{found.nfmin_db[i]:.3f} ± {u.nfmin_db[i]:.3f}",
            f"{known.nfmin_db[i]:.3f}",
            *(
                f"{abs(g):.3f} {np.angle(g, deg=True):4.0f}°"
                for g in (found.gamma_opt[i], known.gamma_opt[i])
            ),
            f"{found.rn_ohm[i]:.2f}",
            f"{known.rn_ohm[i]:.2f}",
        )
    console.print(table)
    console.print(
        f"rms error: NFmin {_rms(found.nfmin_db - known.nfmin_db):.3f} dB, "
        f"Gamma-opt {_rms(found.gamma_opt - known.gamma_opt):.3f}, "
        f"Rn {100 * _rms(found.rn_ohm / known.rn_ohm - 1):.1f} %"
    )


def _rms(errors: np.ndarray) -> float:
    return float(np.sqrt(np.mean(abs(errors) ** 2)))
