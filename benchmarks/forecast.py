"""Forecasts against whole simulated runs, over several parts and benches.

    python -m benchmarks.forecast [PUBLIC_DATA_FOLDER]

Each cell is the forecast's uncertainty of NFmin over the run's, both as the rms over the band.
The first figure is forecast for the same bench file with no simulation and no calibration, and the
second with the run's calibration. Without the folder, only the built-in transistors are tried.
"""

from __future__ import annotations

import sys
import tomllib
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.small_bench import NPN_LIMITS, RECIPE, write_bench, write_recipe
from labnoise import measure
from labnoise.forecast import forecast
from labnoise.formats import read_network, write_touchstone
from labnoise.formats.toml_writing import dumps
from labnoise.sequences.config.bench_file import load_bench, parse_bench
from labnoise.sequences.config.recipe import load_recipe
from labnoise.sim_instruments.physics.truth import truth
from labnoise.sim_instruments.settings import DeviceSettings, Settings
from labnoise.store import Run


@dataclass(frozen=True)
class Part:
    """A public `file` that the simulator plays, or else its built-in transistor of this `kind`.

    A built-in one is written to a file for the forecast alone, perhaps with no noise block.
    The built-in FET also has cold-FET tests, which a played file cannot.
    """

    file: str = ""
    kind: str = "depletion"
    band_ghz: tuple[float, float] = (2, 18)
    bias: dict = field(default_factory=lambda: {"vds_v": 2.0, "vgs_v": -0.4})
    with_noise: bool = True


def bipolar(file: str, ic_ma: float, stop_ghz: float, **more) -> Part:
    return Part(file, "npn", (2, stop_ghz), {"vce_v": 2.0, "ic_ma": ic_ma}, **more)


PARTS = {
    "built-in FET": Part(),
    "built-in FET, no noise block": Part(with_noise=False),
    "built-in NPN, no noise block": bipolar("", 5, 18, with_noise=False),
    "ATF-36077": Part("fet-noise/f360772a.s2p"),
    "NE321000": Part("fet-noise/NE321000_2V10mA.s2p"),
    "ATF-54143": Part("fet-noise/ATF-54143_3V60mA.s2p", band_ghz=(2, 10)),
    "CE3520K3, no noise block": Part("fet-sparams/CE3520K3.s2p"),
    "BFU725F": bipolar("bjt-mmic-noise/BFU725F_2V_5mA_S_N.s2p", 5, 10),
}
BENCHES = {
    "three loads": {},
    "four loads": {"loads": {"ports": {"noise_source": 1, "r10": 2, "r250": 3, "short": 4}}},
    "Y factors": {"receiver": {"reading": "y-factor"}},
    "no isolator, no K1": {"calibration": {"receiver_noise": "measure", "input_fixture": "none"}},
}
_COLD_FET = {"pinched_vgs_v": [-1.5, -2.0, -2.5], "forward_ig_ma": [2, 4, 8, 16]}


def rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.nanmean(values**2)))


def compare(
    folder: Path, part: Part, tables: dict, public: Path | None = None, seed: int = 0, points=17
) -> tuple[float, float, float]:
    """Forecast over run: of u(NFmin) before and after calibrating, and of the time."""
    device = {"kind": part.kind} | ({"file": str(public / part.file)} if part.file else {})
    simulation = {"ideal": False, "seed": seed, "device": device}
    calibration = {"receiver_points": points, **tables.get("calibration", {})}
    bench = write_bench(folder, **tables | {"simulation": simulation, "calibration": calibration})
    start_ghz, stop_ghz = part.band_ghz
    recipe = write_recipe(
        folder,
        RECIPE | {"bias": part.bias} | ({"limits": NPN_LIMITS} if part.kind == "npn" else {}),
        sparams={"start_ghz": start_ghz, "stop_ghz": stop_ghz, "points": 101},
        noise={"freq_ghz": [f for f in np.linspace(2, 18, points).tolist() if f <= stop_ghz]},
        cold_fet=_COLD_FET if part.kind == "depletion" and not part.file and points > 5 else None,
    )
    out = folder / f"{len(list(folder.glob('*.h5')))}.h5"
    (point,) = measure(recipe, bench, out, yes=True, progress=lambda event: None).points

    path = public / part.file if part.file else folder / "part.s2p"
    if not part.file:
        settings = Settings(device=DeviceSettings(kind=part.kind))
        true = truth(settings, point.bias.vgs_v, point.bias.vds_v, np.linspace(1e9, 20e9, 39))
        write_touchstone(path, true.sparams, true.noise if part.with_noise else None)
    unbuilt = tomllib.loads(bench.read_text(encoding="utf-8"))
    del unbuilt["simulation"]
    unbuilt["calibration"]["file"] = "none.h5"
    before, after = (
        forecast(read_network(path), file, load_recipe(recipe), improve=False)
        for file in (parse_bench(dumps(unbuilt), bench), load_bench(bench))
    )
    assert after.calibrated and not before.calibrated
    run_u = rms(point.uncertainty.nfmin_db)
    ratios = [rms(one.result.uncertainty.nfmin_db) / run_u for one in (before, after)]
    return *ratios, before.time_s / Run(out).status.bench_time_s


def main() -> None:
    public = Path(sys.argv[1]).resolve() if sys.argv[1:] else None
    parts = {name: part for name, part in PARTS.items() if public or not part.file}
    print("| Part | " + " | ".join(BENCHES) + " |\n|" + "---|" * (len(BENCHES) + 1))
    found = []
    with TemporaryDirectory() as scratch:
        for name, part in parts.items():
            cells = []
            for seed, tables in enumerate(BENCHES.values(), 1):
                folder = Path(scratch) / str(seed)
                found.append(compare(folder, part, tables, public, seed))
                cells.append("{:.2f}, {:.2f}".format(*found[-1]))
            print(f"| {name} | " + " | ".join(cells) + " |", flush=True)
    for name, ratios in zip(("Before", "After", "Time"), np.array(found).T, strict=True):
        inside = f"{(abs(ratios - 1) <= 0.3).sum()} of {len(ratios)} within 30 %"
        print(f"{name}: {inside}; from {ratios.min():.2f} to {ratios.max():.2f}")


if __name__ == "__main__":
    main()
