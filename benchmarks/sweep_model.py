"""The subcircuit of a whole sweep in ngspice, at the measured biases and half way between them.

    python -m benchmarks.sweep_model

A simulated run gives the sweep. At its biases ngspice is compared with the results, and both
there and between them with the simulated transistor. Each figure is the worst over the biases,
2 to 18 GHz and three sources. S errors are relative where |S| is above 1.
"""

from __future__ import annotations

import re
import subprocess
from itertools import pairwise, product
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy.optimize import brentq

from benchmarks.small_bench import NPN_LIMITS, RECIPE, write_bench, write_recipe
from labnoise import ExtractOptions, extract_from, measure
from labnoise.formats import export
from labnoise.sim_instruments.physics.truth import truth
from labnoise.sim_instruments.settings import DeviceSettings, Settings
from labnoise.twoport import BOLTZMANN, T0, Z0, forms

FREQ_HZ = np.linspace(2e9, 18e9, 9)
SOURCES = ((50, 1e-18), (10, 3e-10), (250, 1e-9))  # ohm and henry, in series
CASES = {
    "FET by Vgs": {"vds_v": [1.0, 1.5, 2.0], "vgs_v": [-0.7, -0.6, -0.5, -0.4]},
    "FET by Ids": {"vds_v": [1.0, 2.0], "ids_ma": [5, 10, 15, 20]},
    "NPN by Ic": {"vce_v": [1.0, 2.0], "ic_ma": [2, 4, 6, 8]},
}


def ngspice(path: Path, bias: dict, freq_hz=FREQ_HZ) -> tuple[np.ndarray, np.ndarray]:
    """S (frequency, 2, 2), and the noise figures (source, frequency). Raises if ngspice stops."""
    part = path.stem + "".join(f" {name}={value}" for name, value in bias.items())
    sweep = f"lin {len(freq_hz)} {freq_hz[0]} {freq_hz[-1]}"
    deck = ["sweep model", f".include {path.name}"]
    for name, driven, other in (("f", "f1", "f2"), ("r", "r2", "r1")):
        deck += [f"V{name} {name} 0 dc 0 ac 2", f"R{name}a {name} {driven} {Z0}"]
        deck += [f"R{name}b {other} 0 {Z0}", f"X{name} {name}1 {name}2 0 {part}"]
    control = [f"ac {sweep}"]
    for node in ("f1", "r1", "f2", "r2"):
        control += [f"print real(v({node}))", f"print imag(v({node}))"]
    for k, (ohms, henries) in enumerate(SOURCES):
        deck += [f"V{k} a{k} 0 dc 0 ac 1", f"Ra{k} a{k} b{k} {ohms} noisy=0"]
        deck += [
            f"La{k} b{k} i{k} {henries}",
            f"X{k} i{k} o{k} 0 {part}",
            f"Ro{k} o{k} 0 50 noisy=0",
        ]
        control += [f"noise v(o{k}) V{k} {sweep}", f"setplot noise{2 * k + 1}"]
        control += ["print inoise_spectrum"]
    deck += [".control", "set numdgt=10", *control, "quit", ".endc", ".end", ""]
    path.with_name("deck.sp").write_text("\n".join(deck), encoding="ascii")
    done = subprocess.run(
        ["ngspice", "-b", "deck.sp"], cwd=path.parent, capture_output=True, text=True, timeout=600
    )
    printed = np.array(re.findall(r"^\d+\s+\S+\s+(\S+)", done.stdout, re.MULTILINE), float)
    if len(printed) != (8 + len(SOURCES)) * len(freq_hz):
        raise RuntimeError((done.stdout + done.stderr)[:3000])
    rows = printed.reshape(-1, len(freq_hz))
    s = (rows[0:8:2] + 1j * rows[1:8:2]).T.reshape(-1, 2, 2) - np.eye(2)
    source_ohms = np.array(SOURCES)[:, :1]
    return s, 10 * np.log10(1 + rows[8:] ** 2 / (4 * BOLTZMANN * T0 * source_ohms))


def errors(simulated: tuple[np.ndarray, np.ndarray], sparams, noise) -> tuple[float, float, float]:
    """The worst error of S, of the noise figure in dB at 50 ohm, and of that with any source."""
    s = sparams.at(noise.freq_hz).s
    ohms = np.array([r + 2j * np.pi * noise.freq_hz * henries for r, henries in SOURCES])
    nf_db = 10 * np.log10(noise.noise_factor(forms.reflection(ohms)))
    s_error = abs(simulated[0] - s) / np.maximum(abs(s), 1)
    error_db = abs(simulated[1] - nf_db)
    return s_error.max(), error_db[0].max(), error_db.max()


def _true(settings: Settings, bias: dict):
    output_v, drive = bias.values()

    def excess_ma(input_v: float) -> float:
        return 1e3 * truth(settings, input_v, output_v, FREQ_HZ[:1]).ids_a - drive

    input_v = drive if "vgs_v" in bias else brentq(excess_ma, *_INPUT_V[settings.device.kind])
    found = truth(settings, input_v, output_v, FREQ_HZ)
    return found.sparams, found.noise


_INPUT_V = {"depletion": (-1.0, 0.0), "npn": (0.6, 0.9)}


def main() -> None:
    print("| Sweep | From the results | From the truth, at the biases | and between them |")
    print("|---|---|---|---|")
    for name, grid in CASES.items():
        kind = "npn" if "vce_v" in grid else "depletion"
        settings = Settings(device=DeviceSettings(kind=kind))
        with TemporaryDirectory() as scratch:
            folder = Path(scratch)
            simulation = {"ideal": False, "device": {"kind": kind}}
            bench = write_bench(folder, simulation=simulation, calibration={"receiver_points": 9})
            base = RECIPE | {"bias": grid} | ({"limits": NPN_LIMITS} if kind == "npn" else {})
            recipe = write_recipe(folder, base, noise={"freq_ghz": (FREQ_HZ / 1e9).tolist()})
            as_run = measure(recipe, bench, folder / "run.h5", yes=True, progress=lambda _: None)
            joint = extract_from(folder / "run.h5", options=ExtractOptions(joint=True))
            for label, results in ((name, as_run), (f"{name}, `--joint`", joint)):
                exported = export(results, folder, "spice-sweep")
                path = exported.files[1]
                at = [dict(zip(grid, pair, strict=True)) for pair in product(*grid.values())]
                halves = ([(a + b) / 2 for a, b in pairwise(axis)] for axis in grid.values())
                between = [dict(zip(grid, pair, strict=True)) for pair in product(*halves)]
                solved = [ngspice(path, bias) for bias in at]
                pairs = zip(solved, results.points, strict=True)
                columns = (
                    [errors(one, point.model_s, point.noise) for one, point in pairs],
                    [errors(one, *_true(settings, b)) for one, b in zip(solved, at, strict=True)],
                    [errors(ngspice(path, bias), *_true(settings, bias)) for bias in between],
                )
                cells = (
                    "{:.1g}, {:.3f}, {:.3f}".format(*np.max(column, axis=0)) for column in columns
                )
                print(f"| {label} | {' | '.join(cells)} |", *exported.warnings, flush=True)


if __name__ == "__main__":
    main()
