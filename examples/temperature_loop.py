"""Measure one transistor at several temperatures, set by an instrument that labnoise does not know.

labnoise holds the bench for the whole loop, and the bias is off while the temperature changes.
Here the bench is simulated and `Chuck` is a stand-in, so the transistor is not really heated.
"""

import tempfile
from pathlib import Path

import numpy as np

import labnoise
import labnoise.cli

TEMPERATURES_K = (293, 298, 303)
ROOM_K = 296


class Chuck:
    """Your thermal chuck or cryostat: replace these bodies with its PyVISA commands."""

    def go_to(self, kelvin: float) -> None:
        """Set the temperature, and return once it has settled."""
        self._kelvin = kelvin

    def read_k(self) -> float:
        return self._kelvin


def show_progress(event: dict) -> None:
    if event["event"] == "warning":
        print("Warning:", event["message"])


def main(folder: Path) -> None:
    labnoise.cli.main(["init", str(folder)])  # a simulated bench, and two recipes
    recipe = labnoise.load_recipe(folder / "single.toml")
    recipe.cold_fet = None
    recipe.noise.freq_ghz = [2, 6, 10, 14, 18]
    chuck = Chuck()
    with labnoise.open_bench(folder / "bench.toml", yes=True, progress=show_progress) as bench:
        bench.check()
        bench.calibrate(recipe)
        try:
            for kelvin in TEMPERATURES_K:
                chuck.go_to(kelvin)
                recipe.device.temperature_k = chuck.read_k()  # stored in the run, and used
                point = bench.measure(recipe, out=folder / f"{kelvin}K.h5").points[0]
                tmin_k = np.interp(10e9, point.noise.freq_hz, point.tmin_k)
                print(f"{kelvin} K: Tmin {tmin_k:.1f} K at 10 GHz ({point.verdict})")
        finally:
            chuck.go_to(ROOM_K)  # also after an error or Ctrl-C, when the bias is already off


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
