"""The run that a forecast is for."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from labnoise.errors import InputError
from labnoise.formats.toml_writing import dumps
from labnoise.reprs import describe_span
from labnoise.sequences.config.bench_file import BenchFile
from labnoise.sequences.config.recipe import RecipeFile, parse_recipe
from labnoise.sequences.run.plan import RunPlan
from labnoise.twoport import SParams
from labnoise.twoport.sparams import within

_FEWEST_CALIBRATED = 9  # with fewer of the receiver's frequencies in the band, others are chosen
_USUAL_FREQUENCIES = 17
_FEWEST_S_FREQUENCIES = 3
# Any supply can give this bias. It stands for the part's own, in the estimate of the time.
_ANY_BIAS = {
    "limits": {
        "kind": "enhancement",
        "pinch_off_v": 0.0,
        "vgs_min_v": 0.0,
        "vgs_max_v": 0.7,
        "vds_max_v": 3.0,
        "ids_max_ma": 20.0,
        "igs_max_ma": 1.0,
        "power_max_mw": 60.0,
    },
    "bias": {"vds_v": 2.0, "vgs_v": 0.5},
}


def usual_recipe(part: SParams, bench: BenchFile) -> RecipeFile:
    """One bias with every load, over the band that the part's file and the bench share."""
    settings = bench.config.calibration
    start_ghz = max(settings.start_ghz, float(part.freq_hz[0]) / 1e9)
    stop_ghz = min(settings.stop_ghz, float(part.freq_hz[-1]) / 1e9)
    if stop_ghz <= start_ghz:
        raise InputError(
            f"{part.name} covers {describe_span(part.freq_hz)}, and {bench.path} is for "
            f"{settings.start_ghz:g} to {settings.stop_ghz:g} GHz. They share no band."
        )
    freq_ghz = np.linspace(settings.start_ghz, settings.stop_ghz, settings.receiver_points)
    freq_ghz = freq_ghz[(freq_ghz >= start_ghz) & (freq_ghz <= stop_ghz)]
    if len(freq_ghz) < min(_FEWEST_CALIBRATED, settings.receiver_points):
        freq_ghz = np.linspace(start_ghz, stop_ghz, _USUAL_FREQUENCIES)
    tables = {
        "sparams": {"start_ghz": start_ghz, "stop_ghz": stop_ghz},
        "noise": {"freq_ghz": freq_ghz.tolist()},
    }
    recipe = parse_recipe(dumps(_ANY_BIAS | tables), bench.path)
    return replace(recipe, text="")  # an error then names the bench file, and no line of it


def within_file(plan: RunPlan, part: SParams) -> RunPlan:
    """The plan without the frequencies that the part's file does not reach."""
    if plan.recipe.noise is None or plan.method == "small-signal":
        raise InputError(f"{plan.file.path} gives no noise parameters, so it has no forecast.")
    s_freq_hz = plan.s_freq_hz[within(plan.s_freq_hz, part.freq_hz)]
    noise_freq_hz = plan.noise_freq_hz[within(plan.noise_freq_hz, part.freq_hz)]
    if len(s_freq_hz) < _FEWEST_S_FREQUENCIES or not len(noise_freq_hz):
        raise InputError(
            f"{part.name} covers {describe_span(part.freq_hz)}, but {plan.file.path} reads the "
            f"noise at {describe_span(plan.noise_freq_hz)}."
        )
    if not within(noise_freq_hz, s_freq_hz).all():  # the file ends between two points of the sweep
        ends_hz = noise_freq_hz[~within(noise_freq_hz, s_freq_hz)]
        s_freq_hz = np.union1d(s_freq_hz, ends_hz)
    return replace(plan, s_freq_hz=s_freq_hz, noise_freq_hz=noise_freq_hz)
